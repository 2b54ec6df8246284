name: cg_defined_residual
title: Conjugate gradients with the residual defined, not updated
operands:
  A: [Input, Matrix, NonSingular, Symmetric]
  b: [Input, Vector]
  X: [FirstColumnInput, Matrix]
  R: [FirstColumnInput, Matrix]
  P: [Output, Matrix]
  D: [Output, Matrix, Diagonal]
  U: [Output, Matrix, UpperDiagonal]
pre:
  - Orthogonal[R]
post:
  - R = A X - b e'
  - P (I - U) = R_
  - P D = X (I_ - J_)
setup:
  - R e_0 = A X e_0 - b
until: norm(R e_r) < eps
solves: A X e_r = b
