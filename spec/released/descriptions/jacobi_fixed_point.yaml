name: jacobi_fixed_point
title: Jacobi as a fixed-point iteration
operands:
  A: [Input, Matrix, NonSingular]
  b: [Input, Vector]
  X: [FirstColumnInput, Matrix]
  D: [Input, Matrix, Diagonal, NonSingular]
  G: [Input, Matrix]
  c: [Input, Vector]
post:
  - X J_ = G X_ + c e'
setup:
  - D = diagonal(A)
  - G = I - inv(D) A
  - c = inv(D) b
until: norm(X e_r - X e_{r-1}) < eps
solves: A X e_r = b
