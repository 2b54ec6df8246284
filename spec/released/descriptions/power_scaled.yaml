name: power_scaled
title: Power method scaled by a fixed vector
operands:
  A: [Input]
  c: [Input, Vector]
  Q: [FirstColumnInput]
  D: [Output, Diagonal]
post:
  - A Q_ = Q J_ D
  - c' Q J_ = e'
until: columns(Q) = m
