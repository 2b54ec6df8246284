name: orthores
title: Orthores
operands:
  A: [Input, Matrix, NonSingular]
  b: [Input, Vector]
  X: [FirstColumnInput, Matrix]
  R: [FirstColumnInput, Matrix]
  T: [Output, Matrix, UpperHessenberg]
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
