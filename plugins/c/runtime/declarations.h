// The errors and types of emitted C. They are the same in every header, so that a program may include several.

#ifndef KINDLING_DECLARATIONS
#define KINDLING_DECLARATIONS

enum {
  KINDLING_BAD_ARGUMENT = -1,  // a size or bound is out of range, or an array is NULL
  KINDLING_BAD_STRUCTURE = -2, // row_ptr does not ascend from 0, or a column is out of range
  KINDLING_NOT_FINITE = -3,    // an input, or the result of a direct method, holds Inf or NaN
  KINDLING_NO_MEMORY = -4,
  KINDLING_NEEDS_ENTRIES = -5 // a function was given where the method reads the entries of a matrix
};

// A matrix, by its entries in compressed sparse rows or by a function. Indices count from 0. The columns of a row may
// come in any order, and entries at one place add up. If `apply` is set, it is called in place of reading entries: it
// stores the product of `in` with the matrix or its transpose in `out`, or the solution where the method solves.
typedef struct {
  const int *row_ptr, *col;
  const double *val;
  void (*apply)(void *data, int transposed, const double *in, double *out);
  void *data;
} kindling_operator;

// Column by column, without gaps.
typedef struct {
  int rows, cols;
  double *entries;
} kindling_matrix;

#endif
