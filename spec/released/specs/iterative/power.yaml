name: power
title: Power method
operands:
  A: [Input, Matrix]
  Q: [FirstColumnInput, Matrix]
  D: [Output, Matrix, Diagonal]
pre:
  - UnitDiagonal[Q' Q]
post:
  - A Q_ = Q J_ D
until: columns(Q) = m
