name: craig
title: Craig's method by bidiagonalization
operands:
  A: [Input, NonSingular]
  b: [Input, Vector]
  X: [FirstColumnInput]
  R: [FirstColumnInput]
  U: [Output, Orthonormal]
  V: [Output, Orthonormal]
  B: [Output, LowerBidiagonal]
  S: [Output, Diagonal]
  D: [Output, Diagonal]
post:
  - R = U S
  - A' U_ = V (B')_
  - A V = U B
  - S (I_ - J_) = B D
  - V D = X (I_ - J_)
until: norm(S e_r) < eps
setup:
  - R e_0 = A X e_0 - b
solves: A X e_r = b
