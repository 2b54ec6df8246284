name: second_order
title: Second-order Richardson iteration
operands:
  A: [Input, Matrix, NonSingular]
  b: [Input, Vector]
  X: [FirstColumnInput, Matrix]
  a: [Input, Scalar]
  c: [Input, Scalar]
post:
  - X J_ = X_ - a (A X_ - b e') + c (X_ - X_ J')
until: norm(X e_r - X e_{r-1}) < eps
solves: A X e_r = b
