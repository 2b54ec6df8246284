// Arithmetic in the field, and dense linear algebra over it.
#include "verify/field.h"

static Element square_times(Element a, int times) {
  for (int i = 0; i < times; i++) {
    a = field_multiply(a, a);
  }
  return a;
}

// a^(p - 2), where p - 2 is 59 ones, a zero and a one. `ones_N` is a to the power of N ones.
Element field_inverse(Element a) {
  if (a <= 1) {
    return a;
  }
  Element ones_2 = field_multiply(square_times(a, 1), a);
  Element ones_3 = field_multiply(square_times(ones_2, 1), a);
  Element ones_7 = field_multiply(square_times(field_multiply(square_times(ones_3, 3), ones_3), 1), a);
  Element ones_14 = field_multiply(square_times(ones_7, 7), ones_7);
  Element ones_28 = field_multiply(square_times(ones_14, 14), ones_14);
  Element ones_56 = field_multiply(square_times(ones_28, 28), ones_28);
  Element ones_59 = field_multiply(square_times(ones_56, 3), ones_3);
  return field_multiply(square_times(ones_59, 2), a);
}

// As p is 3 modulo 4, a root is a^((p + 1) / 4).
bool field_sqrt(Element a, Element *root) {
  *root = square_times(a, 59);
  return field_multiply(*root, *root) == a;
}

static Element of_integer(int64_t value) {
  Element magnitude = (Element)(value < 0 ? -value : value) % FIELD_PRIME;
  return value < 0 ? field_negate(magnitude) : magnitude;
}

Element field_of(Rational value) {
  return field_multiply(of_integer(value.numerator), field_inverse(of_integer(value.denominator)));
}

// SplitMix64.
Element field_random(uint64_t *state) {
  uint64_t mixed = *state += 0x9E3779B97F4A7C15U;
  mixed = (mixed ^ (mixed >> 30)) * 0xBF58476D1CE4E5B9U;
  mixed = (mixed ^ (mixed >> 27)) * 0x94D049BB133111EBU;
  return (mixed ^ (mixed >> 31)) % (FIELD_PRIME - 1) + 1;
}

Matrix matrix_zero(Arena *arena, int rows, int cols) {
  return (Matrix){NEW_ARRAY(arena, Element, rows * cols), rows, cols, 1, rows};
}

Matrix matrix_copy(Arena *arena, Matrix matrix) {
  Matrix copy = matrix_zero(arena, matrix.rows, matrix.cols);
  matrix_assign(copy, matrix);
  return copy;
}

Matrix matrix_product(Arena *arena, Matrix a, Matrix b) {
  Matrix product = matrix_zero(arena, a.rows, b.cols);
  for (int j = 0; j < b.cols; j++) {
    for (int i = 0; i < a.rows; i++) {
      // Sixty-four products of 61-bit numbers fit in 128 bits.
      __extension__ unsigned __int128 sum = 0;
      for (int k = 0; k < a.cols; k++) {
        sum += (__extension__(unsigned __int128) * matrix_entry(a, i, k)) * *matrix_entry(b, k, j);
        sum = k % 32 == 31 ? (sum & FIELD_PRIME) + (sum >> 61) : sum;
      }
      sum = (sum & FIELD_PRIME) + (sum >> 61);
      *matrix_entry(product, i, j) = field_add((Element)(sum & FIELD_PRIME), (Element)(sum >> 61));
    }
  }
  return product;
}

static Matrix row_of(Matrix matrix, int row) { return matrix_view(matrix, row, 0, 1, matrix.cols); }

static void scale_row(Matrix matrix, int row, Element factor) {
  for (int j = 0; j < matrix.cols; j++) {
    *matrix_entry(matrix, row, j) = field_multiply(*matrix_entry(matrix, row, j), factor);
  }
}

bool matrix_solve(Arena *arena, Matrix matrix, Matrix rhs) {
  Matrix work = matrix_copy(arena, matrix);
  for (int col = 0; col < work.cols; col++) {
    for (int row = col + 1; *matrix_entry(work, col, col) == 0 && row < work.rows; row++) {
      matrix_add_scaled(row_of(work, col), 1, row_of(work, row));
      matrix_add_scaled(row_of(rhs, col), 1, row_of(rhs, row));
    }
    Element factor = field_inverse(*matrix_entry(work, col, col));
    if (factor == 0) {
      return false;
    }
    scale_row(work, col, factor);
    scale_row(rhs, col, factor);
    for (int row = 0; row < work.rows; row++) {
      factor = field_negate(*matrix_entry(work, row, col));
      if (row != col && factor != 0) {
        matrix_add_scaled(row_of(work, row), factor, row_of(work, col));
        matrix_add_scaled(row_of(rhs, row), factor, row_of(rhs, col));
      }
    }
  }
  return true;
}

void matrix_assign(Matrix target, Matrix source) {
  for (int j = 0; j < target.cols; j++) {
    for (int i = 0; i < target.rows; i++) {
      *matrix_entry(target, i, j) = *matrix_entry(source, i, j);
    }
  }
}

void matrix_add_scaled(Matrix target, Element factor, Matrix source) {
  for (int j = 0; j < target.cols; j++) {
    for (int i = 0; i < target.rows; i++) {
      Element *entry = matrix_entry(target, i, j);
      *entry = field_add(*entry, field_multiply(factor, *matrix_entry(source, i, j)));
    }
  }
}

bool matrix_equal(Matrix a, Matrix b) {
  bool equal = a.rows == b.rows && a.cols == b.cols;
  for (int j = 0; equal && j < a.cols; j++) {
    for (int i = 0; equal && i < a.rows; i++) {
      equal = *matrix_entry(a, i, j) == *matrix_entry(b, i, j);
    }
  }
  return equal;
}

Matrix matrix_random(Arena *arena, int rows, int cols, uint64_t *random) {
  Matrix matrix = matrix_zero(arena, rows, cols);
  for (int i = 0; i < rows * cols; i++) {
    matrix.at[i] = field_random(random);
  }
  return matrix;
}

Matrix matrix_unpacked(Arena *arena, Matrix stored, Structure structure) {
  Matrix matrix = matrix_copy(arena, stored);
  for (int j = 0; !structure_is_general(structure) && j < matrix.cols; j++) {
    for (int i = 0; i < matrix.rows; i++) {
      if (!band_has(structure.region, i, j)) {
        *matrix_entry(matrix, i, j) = structure.symmetric ? *matrix_entry(stored, j, i) : structure.unit && i == j;
      }
    }
  }
  return matrix;
}

Matrix matrix_identity(Arena *arena, int rows, int cols) {
  return matrix_unpacked(arena, matrix_zero(arena, rows, cols), (Structure){.unit = true});
}
