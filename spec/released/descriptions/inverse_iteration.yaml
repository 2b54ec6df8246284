name: inverse_iteration
title: Inverse iteration with a shift
operands:
  A: [Input, Matrix]
  s: [Input, Scalar]
  Q: [FirstColumnInput]
  D: [Output, Diagonal]
pre:
  - UnitDiagonal[Q' Q]
  - NonSingular[A - s I]
post:
  - (A - s I) Q J_ D = Q_
until: norm(Q e_r - Q e_{r-1}) < eps
