name: golub_kahan
title: Golub-Kahan bidiagonalization
operands:
  A: [Input, Matrix]
  U: [FirstColumnInput, Matrix, Orthonormal]
  V: [Output, Matrix, Orthonormal]
  B: [Output, Matrix, LowerBidiagonal]
post:
  - A' U_ = V (B')_
  - A V = U B
until: columns(U) = m
