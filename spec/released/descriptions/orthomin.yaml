name: orthomin
title: Orthomin(1)
operands:
  A: [Input, Matrix, NonSingular]
  b: [Input, Vector]
  X: [FirstColumnInput, Matrix]
  R: [FirstColumnInput, Matrix]
  P: [Output, Matrix]
  D: [Output, Matrix, Diagonal]
  U: [Output, Matrix, UpperDiagonal]
pre:
  - ZeroDiagonal[P' A' A P J]
  - ZeroDiagonal[P' A' R J_]
post:
  - A P D = R (I_ - J_)
  - P (I - U) = R_
  - P D = X (I_ - J_)
setup:
  - R e_0 = A X e_0 - b
until: norm(R e_r) < eps
solves: A X e_r = b
