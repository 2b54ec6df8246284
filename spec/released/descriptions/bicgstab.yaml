name: bicgstab
title: BiCGSTAB
operands:
  A: [Input, Matrix, NonSingular]
  b: [Input, Vector]
  c: [Input, Vector]
  X: [FirstColumnInput, Matrix]
  R: [FirstColumnInput, Matrix]
  P: [FirstColumnInput, Matrix]
  S: [Output, Matrix]
  Y: [Output, Matrix]
  D: [Output, Matrix, Diagonal]
  W: [Output, Matrix, Diagonal]
  B: [Output, Matrix, Diagonal]
pre:
  - Zero[c' S]
  - ZeroDiagonal[S' A' R J_]
  - Zero[c' A Y]
post:
  - S = R_ - A P_ D
  - R J_ = S - A S W
  - Y = S + P_ B
  - P J_ = Y - A Y W
  - X J_ = X_ - P_ D - S W
until: norm(R e_r) < eps
setup:
  - R e_0 = A X e_0 - b
  - P e_0 = R e_0
  - c = R e_0
solves: A X e_r = b
