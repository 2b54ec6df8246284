name: uzawa
title: Uzawa's method
operands:
  A: [Input, SPD]
  B: [Input]
  f: [Input, Vector]
  g: [Input, Vector]
  w: [Input, Scalar]
  X: [Output]
  Y: [FirstColumnInput]
post:
  - A X + B' Y_ = f e'
  - Y J_ = Y_ + w (B X - g e')
until: norm(Y e_r - Y e_{r-1}) < eps
