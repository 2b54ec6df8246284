name: fom
title: The full orthogonalization method
# L T is the LU factorization of H, and each residual is a multiple of a column of V.
operands:
  A: [Input, NonSingular]
  b: [Input, Vector]
  X: [FirstColumnInput]
  R: [FirstColumnInput]
  V: [Output, Orthonormal]
  H: [Output, UpperHessenberg]
  L: [Output, LowerBidiagonal, UnitDiagonal]
  T: [Output, UpperTriangular]
  S: [Output, Diagonal]
  D: [Output, Diagonal]
  Y: [Output, UpperTriangular]
post:
  - R = V S
  - A V_ = V H
  - H = L T
  - S (I_ - J_) = L D
  - T Y (I - J') = D
  - X J_ = X e_0 e' - V_ Y
until: norm(S e_r) < eps
setup:
  - R e_0 = A X e_0 - b
solves: A X e_r = b
