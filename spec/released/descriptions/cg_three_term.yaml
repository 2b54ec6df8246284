name: cg_three_term
title: Conjugate gradients by a three-term recurrence
operands:
  A: [Input, Matrix, NonSingular, Symmetric]
  b: [Input, Vector]
  X: [FirstColumnInput, Matrix]
  R: [FirstColumnInput, Matrix]
  T: [Output, Matrix, Tridiagonal]
pre:
  - Orthogonal[R]
post:
  - A R_ = R T
  - R_ = X T
  - e' T = 0
setup:
  - R e_0 = A X e_0 - b
until: norm(R e_r) < eps
solves: A X e_r = b
