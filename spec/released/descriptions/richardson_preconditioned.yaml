name: richardson_preconditioned
title: Preconditioned Richardson iteration
operands:
  A: [Input, Matrix, NonSingular]
  b: [Input, Vector]
  X: [FirstColumnInput, Matrix]
  M: [Input, Matrix, NonSingular]
post:
  - M X J_ = (M - A) X_ + b e'
until: norm(X e_r - X e_{r-1}) < eps
solves: A X e_r = b
