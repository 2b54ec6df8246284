name: chebyshev_basis
title: Chebyshev basis of a Krylov space
operands:
  A: [Input, Matrix]
  K: [FirstColumnInput]
post:
  - K J_ = 2 A K_ - K_ J'
until: columns(K) = m
