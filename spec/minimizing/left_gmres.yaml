name: left_gmres
title: GMRES, preconditioned on the left
operands:
  A: [Input, NonSingular]
  b: [Input, Vector]
  M: [Input, NonSingular]
  X: [FirstColumnInput]
  Z: [FirstColumnInput]
  Q: [Output, Orthonormal]
  H: [Output, UpperHessenberg]
  G: [Output, Orthonormal, UpperHessenberg]
  U: [Output, UpperTriangular]
  C: [Output, UpperTriangular]
  D: [Output, Diagonal]
  Y: [Output, UpperTriangular]
pre:
  - UpperTriangular[C' G]
post:
  - Q C = Z
  - inv(M) A Q_ = Q H
  - G U = H
  - C J_ = C I_ - G D
  - H Y + C J_ = C e_0 e'
  - X J_ = X e_0 e' + Q_ Y
until: norm(Z e_r) < eps
setup:
  - Z e_0 = inv(M) (b - A X e_0)
solves: A X e_r = b
