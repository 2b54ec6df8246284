name: lanczos_m
title: Lanczos iteration in the inner product of M
operands:
  A: [Input, Matrix, Symmetric]
  M: [Input, Matrix, SPD]
  Q: [FirstColumnInput, Matrix]
  H: [Output, Matrix, UpperHessenberg]
pre:
  - Identity[Q' M Q]
post:
  - inv(M) A Q_ = Q H
until: columns(Q) = m
