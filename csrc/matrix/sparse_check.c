// Tests that take one pass over a matrix. Only a matrix without a property fails the test of that property.
#include <math.h>

#include "matrix/sparse.h"

// Differences below these are put down to rounding: relative to the entries, and to the diagonal entries beside them.
static const double ENTRY_SLACK = 1e-8, DIAGONAL_SLACK = 1e-13;

static const char *entry_text(Arena *arena, Triplet entry) {
  return arena_format(arena, "entry (%d, %d) is %.10g", entry.row + 1, entry.col + 1, entry.value);
}

static double diagonal_mean(const Sparse *matrix, Triplet entry) {
  return sqrt(fabs(sparse_entry(matrix, entry.row, entry.row))) *
         sqrt(fabs(sparse_entry(matrix, entry.col, entry.col)));
}

static const char *entry_fault(Arena *arena, const Sparse *matrix, const Property *property, Triplet entry) {
  Band band = property == IDENTITY ? BAND_DIAGONAL : property->band;
  if (!band_has(band, entry.row, entry.col)) {
    return entry_text(arena, entry);
  }
  if (entry.row == entry.col || (property != SYMMETRIC && property != SPD)) {
    return NULL;
  }
  Triplet mirror = {entry.col, entry.row, sparse_entry(matrix, entry.col, entry.row)};
  double difference = fabs(entry.value - mirror.value);
  if (difference > ENTRY_SLACK * fabs(entry.value) && difference > DIAGONAL_SLACK * diagonal_mean(matrix, entry)) {
    return arena_format(arena, "%s and %s", entry_text(arena, entry), entry_text(arena, mirror));
  }
  if (property == SPD && fabs(entry.value) > (1 + ENTRY_SLACK) * diagonal_mean(matrix, entry)) {
    return arena_format(arena, "%s, which outweighs the diagonal entries %d and %d", entry_text(arena, entry),
                        entry.row + 1, entry.col + 1);
  }
  return NULL;
}

static const char *empty_line(Arena *arena, const Sparse *matrix, Triplet *witness) {
  for (int i = 0; i < matrix->rows; i++) {
    if (matrix->start[i] == matrix->start[i + 1]) {
      *witness = (Triplet){i, i, 0};
      return arena_format(arena, "row %d is zero", i + 1);
    }
  }
  bool *used = NEW_ARRAY(arena, bool, matrix->cols);
  for (int k = 0; k < sparse_count(matrix); k++) {
    used[matrix->col[k]] = true;
  }
  for (int j = 0; j < matrix->cols; j++) {
    if (!used[j]) {
      return arena_format(arena, "column %d is zero", j + 1);
    }
  }
  return NULL;
}

const char *sparse_lacks(Arena *arena, const Sparse *matrix, const Property *property, Triplet *witness) {
  *witness = (Triplet){-1, -1, 0};
  if (property->outline == OUTLINE_SQUARE && matrix->rows != matrix->cols) {
    return arena_format(arena, "it is %d x %d", matrix->rows, matrix->cols);
  }
  bool is_unit = property == IDENTITY || property == UNIT_DIAGONAL;
  for (int i = 0; (is_unit || property == SPD) && i < min_int(matrix->rows, matrix->cols); i++) {
    Triplet entry = {i, i, sparse_entry(matrix, i, i)};
    if (is_unit ? fabs(entry.value - 1) > ENTRY_SLACK : entry.value <= 0) {
      *witness = entry;
      return entry_text(arena, entry);
    }
  }
  for (int i = 0; i < matrix->rows; i++) {
    for (int k = matrix->start[i]; k < matrix->start[i + 1]; k++) {
      Triplet entry = {i, matrix->col[k], matrix->value[k]};
      const char *fault = entry_fault(arena, matrix, property, entry);
      if (fault) {
        *witness = entry;
        return fault;
      }
    }
  }
  return property == NONSINGULAR || property == EXISTS_LU ? empty_line(arena, matrix, witness) : NULL;
}

bool sparse_is_noise(const Sparse *matrix, const Sparse *column, double ratio) {
  for (int i = 0; i < matrix->rows; i++) {
    double largest = 0;
    for (int k = matrix->start[i]; k < matrix->start[i + 1]; k++) {
      largest = fmax(largest, fabs(matrix->value[k]));
    }
    if (fabs(sparse_entry(column, i, 0)) > ratio * largest) {
      return false;
    }
  }
  return true;
}
