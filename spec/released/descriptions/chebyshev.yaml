name: chebyshev
title: Chebyshev semi-iteration
operands:
  A: [Input, Matrix, NonSingular]
  b: [Input, Vector]
  X: [FirstColumnInput, Matrix]
  c: [Input, Scalar]
  g: [Input, Scalar]
  W: [Output, Diagonal]
post:
  - (I - c J W J') W = I
  - X J_ = X_ J' + (X_ - g (A X_ - b e') - X_ J') W
until: norm(X e_r - X e_{r-1}) < eps
solves: A X e_r = b
