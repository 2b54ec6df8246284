name: rayleigh_ritz
title: Lanczos with a projected matrix and vector
operands:
  A: [Input, Matrix, Symmetric]
  Q: [FirstColumnInput, Orthonormal]
  H: [Output, UpperHessenberg]
  T: [Output, Symmetric]
  c: [Input, Vector]
  y: [Output, Vector]
post:
  - A Q_ = Q H
  - T = Q_' A Q_
  - y = Q' c
until: columns(Q) = m
