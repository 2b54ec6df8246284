name: power
title: Power iteration, whose eigenvalue is a length and so has no sign
operands:
  A: [Input, Matrix]
  Q: [FirstColumnInput, Matrix]
  D: [Output, Matrix, Diagonal]
pre:
  - UnitDiagonal[Q' Q]
post:
  - A Q_ = Q J_ D
until: columns(Q) = m
