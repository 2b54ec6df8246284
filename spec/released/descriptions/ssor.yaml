name: ssor
title: Symmetric successive overrelaxation
operands:
  A: [Input, Matrix, NonSingular]
  b: [Input, Vector]
  X: [FirstColumnInput, Matrix]
  D: [Input, Matrix, Diagonal, NonSingular]
  L: [Input, Matrix, StrictlyLowerTriangular]
  U: [Input, Matrix, StrictlyUpperTriangular]
  w: [Input, Scalar]
  H: [Output, Matrix]
post:
  - (D - w L) H = (w U + (1 - w) D) X_ + w b e'
  - (D - w U) X J_ = (w L + (1 - w) D) H + w b e'
setup:
  - D = diagonal(A)
  - L = -strict_lower(A)
  - U = -strict_upper(A)
until: norm(X e_r - X e_{r-1}) < eps
solves: A X e_r = b
