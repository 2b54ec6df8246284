name: flexible_gcr
title: Flexible generalized conjugate residuals
# Z keeps what the preconditioner returned. The images A P of the directions are orthogonal to each other, and to all
# later residuals.
operands:
  A: [Input, NonSingular]
  b: [Input, Vector]
  M: [Input, Varying]
  X: [FirstColumnInput]
  R: [FirstColumnInput]
  Z: [Output]
  P: [Output]
  D: [Output, Diagonal]
  U: [Output, StrictlyUpperTriangular]
pre:
  - Diagonal[P' A' A P]
  - UpperTriangular[R' A P]
post:
  - A P D = R (I_ - J_)
  - Z = inv(M) R_
  - P (I - U) = Z
  - P D = X (I_ - J_)
until: norm(R e_r) < eps
setup:
  - R e_0 = A X e_0 - b
solves: A X e_r = b
