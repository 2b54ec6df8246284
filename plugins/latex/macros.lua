-- The macros of a worksheet. They are local to a group, so that several fragments can stand in one document.
return [[
\parindent=0pt \parskip=0pt \arraycolsep=3pt \fboxsep=4pt \def\arraystretch{1.2}
\def\kdRagged{\rightskip=0pt plus 1fil \lineskip=3pt \lineskiplimit=2pt \binoppenalty=400 \relpenalty=800 }
\def\kdBreak{\penalty600 }
\def\kdAnd{\nobreak\ $\land$\penalty0\ }
\def\kdThickBar{\vrule width 1.3pt}
\def\kdThickRule{\noalign{\hrule height 1.3pt}}
\def\kdBlocks#1#2{\left(\begin{array}{@{\,}#1@{\,}}#2\end{array}\right)}
\def\kdColumns#1#2{\bigl({\def\arraystretch{1}\begin{array}{@{\,}#1@{\,}}#2\end{array}}\bigr)}
\def\kdHeading#1{\par\addpenalty{-300}\addvspace{2.5ex}{\large\bfseries #1\par}\nobreak\vskip 1ex\relax}
\def\kdCyrillic#1{{\font\kdFont=wncyr10 at 1.46\fontcharht\font`\X
  \kdFont\char#1}}
% What cannot be broken shrinks to the line.
\def\kdFit#1{\leavevmode{\sbox0{#1}\ifdim\wd0>\dimexpr\linewidth-1em\relax
  \resizebox{\dimexpr\linewidth-1em\relax}{!}{\usebox0}\else\usebox0\fi}}
% A line that hangs, with its label flush right in the width of the widest of \kdLabels.
\def\kdLabels#1{{\sbox0{\begin{tabular}{@{}l@{}}#1\end{tabular}}\expandafter}\expandafter
  \def\expandafter\kdWidth\expandafter{\the\wd0}}
\def\kdHang#1{{\hangindent=2em\noindent #1\par}}
\def\kdItem#1#2{{\hangindent=\dimexpr\kdWidth+2em\relax\noindent\makebox[\kdWidth][r]{#1}#2\par}}
% Two of these stand side by side where the line is wide enough.
\def\kdPair#1#2{\leavevmode\parbox[t]{\ifdim\linewidth>44em .47\linewidth\else\linewidth\fi}{\kdRagged\sbox0{#1\quad}%
  \hangindent=6em\noindent\strut\ifdim\wd0<6em\makebox[6em][l]{#1}\else #1\quad\fi #2\strut}\hskip .05\linewidth}
% The worksheet stays on one page if it fits, nearly fits or is in a figure, and else breaks between rows.
\def\kdSheet{\par\setbox2=\vbox\bgroup\small\hsize=\linewidth\kdLine}
\def\kdEndSheet{\egroup\edef\kdRoom{\the\dimexpr\textheight-5.5\baselineskip\relax}%
  \ifdim\ht2>\ifinner\maxdimen\else\dimexpr\kdRoom*6/5\relax\fi\unvbox2 \else\ifdim\ht2>\kdRoom
  {\centering\resizebox*{!}{\kdRoom}{\box2}\par}\else\noindent\box2\par\fi\fi}
\def\kdLine{\hrule\penalty0 \def\kdTop{.4pt}}
% The rules around a row are drawn over its shade, which would else hide them on a screen.
\def\kdRow#1#2#3#4{\nointerlineskip\hbox{\sbox0{\kern\dimexpr 5pt+#2em\relax\parbox[b]{\dimexpr\linewidth-10pt-#2em}{%
  \kdRagged\vbox to #3{}\nointerlineskip #4\par\nointerlineskip\vbox to #3{}}\kern 5pt}#1%
  \vrule\kern-.4pt\copy0\kern-.4pt\vrule\ifdim\kdTop>0pt\kern-\wd0
  \raise\ht0\vbox to 0pt{\vss\hrule width\wd0}\fi}\def\kdTop{0pt}}
\def\kdCode#1#2{\kdRow{}{#1}{2.5pt}{\kdHang{\strut #2}}}
\def\kdStep#1#2{\kdRow{}{#1}{2pt}{#2}\penalty200 }
\def\kdClaim#1#2{\kdRow{{\color{black!9}\vrule width\wd0}\kern-\wd0 }{#1}{3pt}{\hangindent=1em\noindent\strut #2}}
\kdRagged]]
