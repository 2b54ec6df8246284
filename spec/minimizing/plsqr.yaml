name: plsqr
title: LSQR, preconditioned on the right
operands:
  A: [Input]
  b: [Input, Vector]
  M: [Input, NonSingular]
  X: [FirstColumnInput]
  R: [FirstColumnInput]
  U: [Output, Orthonormal]
  V: [Output, Orthonormal]
  B: [Output, LowerBidiagonal]
  G: [Output, Orthonormal, UpperHessenberg]
  T: [Output, UpperTriangular]
  S: [Output, UpperTriangular]
  D: [Output, Diagonal]
  P: [Output]
pre:
  - LowerTriangular[G' S]
post:
  - R = U S
  - inv(M') A' U_ = V (B')_
  - A inv(M) V = U B
  - B = G T
  - S (I_ - J_) = G D
  - P T = inv(M) V
  - P D = X (I_ - J_)
until: norm(A' R e_r) < eps
setup:
  - R e_0 = A X e_0 - b
solves: A' A X e_r = A' b
