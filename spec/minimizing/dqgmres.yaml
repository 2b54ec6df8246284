name: dqgmres
title: Direct quasi-GMRES, with each vector orthogonal to the two before it
operands:
  A: [Input, NonSingular]
  b: [Input, Vector]
  X: [FirstColumnInput]
  R: [FirstColumnInput]
  V: [Output]
  H: [Output, Tridiagonal]
  G: [Output, Orthonormal, UpperHessenberg]
  T: [Output, UpperTriangular]
  S: [Output, UpperTriangular]
  D: [Output, Diagonal]
  P: [Output]
pre:
  - UnitDiagonal[V' V]
  - ZeroDiagonal[V' V J]
  - ZeroDiagonal[V' V J J]
  - LowerTriangular[G' S]
post:
  - R = V S
  - A V_ = V H
  - H = G T
  - S (I_ - J_) = G D
  - P T = V_
  - P D = X (I_ - J_)
until: norm(R e_r) < eps
setup:
  - R e_0 = A X e_0 - b
solves: A X e_r = b
