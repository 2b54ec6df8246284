name: pcr
title: Preconditioned conjugate residuals
operands:
  A: [Input, Matrix, NonSingular, Symmetric]
  b: [Input, Vector]
  X: [FirstColumnInput, Matrix]
  R: [FirstColumnInput, Matrix]
  M: [Input, Matrix, SPD]
  P: [Output, Matrix]
  D: [Output, Matrix, Diagonal]
  U: [Output, Matrix, UpperDiagonal]
pre:
  - Diagonal[R' inv(M) A inv(M) R]
post:
  - A P D = R (I_ - J_)
  - P (I - U) = inv(M) R_
  - P D = X (I_ - J_)
setup:
  - R e_0 = A X e_0 - b
until: norm(R e_r) < eps
solves: A X e_r = b
