name: symmlq
title: SYMMLQ
# The columns of W are an orthonormal basis of A times the Krylov space, in which the error is least.
operands:
  A: [Input, Symmetric, NonSingular]
  b: [Input, Vector]
  X: [FirstColumnInput]
  R: [FirstColumnInput]
  V: [FirstColumnInput, Orthonormal]
  H: [Output, UpperHessenberg]
  G: [Output, Orthonormal, UpperHessenberg]
  T: [Output, UpperTriangular]
  W: [Output]
  D: [Output, Diagonal]
  beta: [Input, Scalar]
post:
  - A V_ = V H
  - H = G T
  - W = V G
  - e' D T = beta e_0'
  - W D = X (I_ - J_)
  - A W D = R (I_ - J_)
until: norm(R e_r) < eps
setup:
  - R e_0 = A X e_0 - b
  - beta = norm(R e_0)
  - V e_0 = R e_0 / beta
solves: A X e_r = b
