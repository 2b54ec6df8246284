name: mr2
title: MR-II, which is MINRES on the range of A
operands:
  A: [Input, Symmetric]
  b: [Input, Vector]
  X: [FirstColumnInput]
  R: [FirstColumnInput]
  V: [FirstColumnInput, Orthonormal]
  H: [Output, UpperHessenberg]
  G: [Output, Orthonormal, UpperHessenberg]
  T: [Output, UpperTriangular]
  W: [Output, Orthonormal]
  P: [Output]
  D: [Output, Diagonal]
pre:
  - LowerTriangular[W' R]
post:
  - A V_ = V H
  - H = G T
  - W = V G
  - P T = V_
  - W D = R (I_ - J_)
  - P D = X (I_ - J_)
until: norm(R e_r) < eps
setup:
  - R e_0 = A X e_0 - b
  - V e_0 = A R e_0 / norm(A R e_0)
solves: A X e_r = b
