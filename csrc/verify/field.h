// The prime field of 2^61 - 1 elements, and matrices over it.
#ifndef KINDLING_VERIFY_FIELD_H
#define KINDLING_VERIFY_FIELD_H

#include "term/band.h"
#include "term/rational.h"

typedef uint64_t Element;

#define FIELD_PRIME ((UINT64_C(1) << 61) - 1)

static inline Element field_add(Element a, Element b) { return a + b >= FIELD_PRIME ? a + b - FIELD_PRIME : a + b; }
static inline Element field_negate(Element a) { return a ? FIELD_PRIME - a : 0; }
static inline Element field_subtract(Element a, Element b) { return field_add(a, field_negate(b)); }
static inline Element field_multiply(Element a, Element b) {
  __extension__ unsigned __int128 product = (unsigned __int128)a * b;
  return field_add((Element)(product & FIELD_PRIME), (Element)(product >> 61));
}
// 0 for 0.
Element field_inverse(Element a);
// False where there is no root. Equal arguments give equal roots.
bool field_sqrt(Element a, Element *root);
Element field_of(Rational value);
// The next element of the sequence that `state` seeds; never 0.
Element field_random(uint64_t *state);

// A view: entry (i, j) is at[i * row_stride + j * col_stride].
typedef struct {
  Element *at;
  int rows, cols, row_stride, col_stride;
} Matrix;

static inline Element *matrix_entry(Matrix matrix, int row, int col) {
  return matrix.at + (ptrdiff_t)row * matrix.row_stride + (ptrdiff_t)col * matrix.col_stride;
}
static inline Matrix matrix_transposed(Matrix matrix) {
  return (Matrix){matrix.at, matrix.cols, matrix.rows, matrix.col_stride, matrix.row_stride};
}
static inline Matrix matrix_view(Matrix matrix, int row, int col, int rows, int cols) {
  return (Matrix){rows && cols ? matrix_entry(matrix, row, col) : matrix.at, rows, cols, matrix.row_stride,
                  matrix.col_stride};
}

Matrix matrix_zero(Arena *arena, int rows, int cols);
Matrix matrix_random(Arena *arena, int rows, int cols, uint64_t *random);
Matrix matrix_identity(Arena *arena, int rows, int cols);
// The matrix that stored entries with this structure stand for.
Matrix matrix_unpacked(Arena *arena, Matrix stored, Structure structure);
Matrix matrix_copy(Arena *arena, Matrix matrix);
Matrix matrix_product(Arena *arena, Matrix a, Matrix b);
// Replaces `rhs` by inv(matrix) rhs; false if the matrix is singular.
bool matrix_solve(Arena *arena, Matrix matrix, Matrix rhs);
void matrix_assign(Matrix target, Matrix source);
// target += factor source
void matrix_add_scaled(Matrix target, Element factor, Matrix source);
bool matrix_equal(Matrix a, Matrix b);

#endif
