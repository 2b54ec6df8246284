// Floating-point arithmetic in one precision. Arrays hold its numbers; single numbers travel as doubles.
#ifndef KINDLING_RUN_PRECISION_H
#define KINDLING_RUN_PRECISION_H

#include "matrix/sparse.h"

// The pattern of a sparse matrix, with its values in a precision.
typedef struct {
  int rows, cols;
  const int *start, *col;
  const void *value;
} RealSparse;

typedef struct {
  double coefficient;
  const void *vector;
} RealTerm;

typedef struct {
  const char *name;
  size_t size;
  double epsilon, huge;
  // One operation of +, -, *, / or sqrt in double, and then this, is that operation in the precision.
  double (*round)(double value);
  double (*get)(const void *array, size_t index);
  void (*set)(void *array, size_t index, double value);
  // The target may be one of the terms' vectors.
  void (*combine)(int length, void *target, const RealTerm *terms, int count);
  double (*dot)(int length, const void *a, const void *b);
  double (*norm)(int length, const void *vector);
  bool (*bounded)(int length, const void *vector, double limit);
  void (*divide)(int length, void *target, const void *source, const void *divisors);
  void (*gather)(int length, void *target, const void *source, const int *order);
  void (*scatter)(int length, void *target, const void *source, const int *order);
  void (*multiply)(const RealSparse *matrix, bool transposed, void *target, const void *source);
  // Solves in place with a strict triangle plus a diagonal, which is all ones if NULL.
  void (*substitute)(const RealSparse *triangle, bool is_lower, const void *diagonal, bool transposed, void *vector);
} Precision;

extern const Precision SINGLE_PRECISION, DOUBLE_PRECISION;

// A dense block, stored by columns.
typedef struct {
  char *at;
  int rows, cols;
  size_t stride; // in numbers
} RealArray;

static inline RealArray real_array(Arena *arena, const Precision *precision, int rows, int cols) {
  return (RealArray){arena_allocate(arena, (size_t)rows * (size_t)cols, precision->size), rows, cols, (size_t)rows};
}
static inline char *real_at(const Precision *precision, RealArray array, int row, int col) {
  return array.at + ((size_t)col * array.stride + (size_t)row) * precision->size;
}
static inline double real_get(const Precision *precision, RealArray array, int row, int col) {
  return precision->get(real_at(precision, array, row, col), 0);
}
static inline void real_set(const Precision *precision, RealArray array, int row, int col, double value) {
  precision->set(real_at(precision, array, row, col), 0, value);
}
// target += coefficient source
static inline void real_add(const Precision *precision, int length, void *target, double coefficient,
                            const void *source) {
  precision->combine(length, target, (RealTerm[]){{1, target}, {coefficient, source}}, 2);
}

#endif
