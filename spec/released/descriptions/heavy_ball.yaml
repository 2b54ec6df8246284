name: heavy_ball
title: Polyak's heavy ball method
operands:
  A: [Input, Matrix, NonSingular]
  b: [Input, Vector]
  X: [FirstColumnInput, Matrix]
  R: [FirstColumnInput, Matrix]
  alpha: [Input, Scalar]
  beta: [Input, Scalar]
  P: [Output, Matrix]
post:
  - alpha A P = R (I_ - J_)
  - P (I - beta J') = R_
  - alpha P = X (I_ - J_)
setup:
  - R e_0 = A X e_0 - b
until: norm(R e_r) < eps
solves: A X e_r = b
