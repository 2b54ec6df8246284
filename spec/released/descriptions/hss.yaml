name: hss
title: Hermitian and skew-Hermitian splitting
operands:
  A: [Input, Matrix, NonSingular]
  b: [Input, Vector]
  X: [FirstColumnInput, Matrix]
  H: [Input, Symmetric]
  K: [Input]
  a: [Input, Scalar]
  Y: [Output]
pre:
  - NonSingular[a I + H]
  - NonSingular[a I + K]
post:
  - (a I + H) Y = (a I - K) X_ + b e'
  - (a I + K) X J_ = (a I - H) Y + b e'
setup:
  - H = (A + A') / 2
  - K = (A - A') / 2
until: norm(X e_r - X e_{r-1}) < eps
solves: A X e_r = b
