name: qr
title: QR factorization by Gram-Schmidt
operands:
  A: [Input, Matrix]
  Q: [Output, Matrix, Orthonormal]
  R: [Output, Matrix, UpperTriangular]
post:
  - Q R = A
overwrite: {Q: A}
