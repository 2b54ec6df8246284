-- The macros of a worksheet. They are local to a group, so that several fragments can stand in one document.
return [[
\parindent=0pt \parskip=0pt \arraycolsep=3pt \fboxsep=4pt \def\arraystretch{1.2}
\def\kdRagged{\rightskip=0pt plus 1fil \lineskip=3pt \lineskiplimit=2pt \binoppenalty=400 \relpenalty=800 }
\def\kdBreak{\penalty600 }
\def\kdAnd{\nobreak\ $\land$\penalty0\ }
\def\kdThickBar{\vrule width 1.3pt}
\def\kdThickRule{\noalign{\hrule height 1.3pt}}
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
\def\kdPair#1#2{{\sbox0{#1\quad}\hangindent=9em\noindent\ifdim\wd0<9em\makebox[9em][l]{#1}\else #1\quad\fi #2\par}}
% The worksheet stays on one page if it fits, and else breaks between rows.
\def\kdSheet{\par\setbox2=\vbox\bgroup\hsize=\linewidth\hrule}
\def\kdEndSheet{\egroup\ifdim\ht2<.9\textheight\noindent\box2\par\else\unvbox2\fi}
\def\kdLine{\hrule\penalty0 }
\def\kdRow#1#2#3#4#5{\nointerlineskip\hbox{\vrule{\fboxsep=0pt\colorbox{#1}{\kern\dimexpr 5pt+#2em\relax
  \parbox[b]{\dimexpr\linewidth-10.8pt-#2em\relax}{\kdRagged\vbox to #3{}\nointerlineskip #5\par\nointerlineskip
  \vbox to #4{}}\kern 5pt}}\vrule}}
\def\kdCode#1#2{\kdRow{white}{#1}{3pt}{3pt}{\kdHang{\strut #2}}}
\def\kdStep#1#2{\kdRow{white}{#1}{1.5pt}{1.5pt}{#2}\penalty200 }
\def\kdClaim#1#2{\kdRow{black!9}{#1}{3pt}{3pt}{\hangindent=1em\noindent\strut #2}}
\kdRagged]]
