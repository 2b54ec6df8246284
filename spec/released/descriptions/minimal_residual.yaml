name: minimal_residual
title: Minimal residual iteration
operands:
  A: [Input, Matrix, NonSingular]
  b: [Input, Vector]
  X: [FirstColumnInput, Matrix]
  R: [FirstColumnInput, Matrix]
  D: [Output, Matrix, Diagonal]
pre:
  - ZeroDiagonal[R' A' R J]
post:
  - A R_ D = R (I_ - J_)
  - R_ D = X (I_ - J_)
setup:
  - R e_0 = A X e_0 - b
until: norm(R e_r) < eps
solves: A X e_r = b
