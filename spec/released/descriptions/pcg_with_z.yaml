name: pcg_with_z
title: Preconditioned conjugate gradients with the preconditioned residuals named
operands:
  A: [Input, Matrix, SPD]
  b: [Input, Vector]
  X: [FirstColumnInput, Matrix]
  R: [FirstColumnInput, Matrix]
  M: [Input, Matrix, SPD]
  Z: [Output, Matrix]
  P: [Output, Matrix]
  D: [Output, Matrix, Diagonal]
  U: [Output, Matrix, UpperDiagonal]
pre:
  - Diagonal[R' Z]
post:
  - A P D = R (I_ - J_)
  - M Z = R
  - P (I - U) = Z_
  - P D = X (I_ - J_)
setup:
  - R e_0 = A X e_0 - b
until: norm(R e_r) < eps
solves: A X e_r = b
