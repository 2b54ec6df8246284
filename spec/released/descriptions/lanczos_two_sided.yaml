name: lanczos_two_sided
title: Two-sided Lanczos iteration
operands:
  A: [Input, Matrix]
  V: [FirstColumnInput]
  W: [FirstColumnInput]
  T: [Output, Tridiagonal]
  S: [Output, Tridiagonal]
pre:
  - Identity[W' V]
  - UnitDiagonal[V' V]
post:
  - A V_ = V T
  - A' W_ = W S
until: columns(V) = m
