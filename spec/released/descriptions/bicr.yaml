name: bicr
title: Biconjugate residuals
operands:
  A: [Input, Matrix, NonSingular]
  b: [Input, Vector]
  X: [FirstColumnInput, Matrix]
  R: [FirstColumnInput, Matrix]
  Rt: [FirstColumnInput, Matrix]
  Pt: [Output, Matrix]
  P: [Output, Matrix]
  D: [Output, Matrix, Diagonal]
  U: [Output, Matrix, UpperDiagonal]
pre:
  - Diagonal[Rt' A R]
post:
  - A P D = R (I_ - J_)
  - P (I - U) = R_
  - P D = X (I_ - J_)
  - A' Pt D = Rt (I_ - J_)
  - Pt (I - U) = Rt_
setup:
  - R e_0 = A X e_0 - b
  - Rt e_0 = R e_0
until: norm(R e_r) < eps
solves: A X e_r = b
