// The instructions on vectors, columns, lists and tables. Temporaries go into the scratch arena.
#include "run/store.h"

// Of a column or a row.
static int length_of(RealArray vector) { return vector.rows * vector.cols; }

static char *entry_at(const RealStore *store, RealArray vector, int index) {
  return vector.cols == 1 ? real_at(store->precision, vector, index, 0) : real_at(store->precision, vector, 0, index);
}

// Its entries side by side. A short one is copied, since a row of a table is spread out and may cross the target.
static void *vector_of(const RealStore *store, const Expr *place, int length) {
  const Precision *precision = store->precision;
  RealArray vector = store_place(store, place);
  store_expect(store, length_of(vector), length);
  if (place_is_long(place)) {
    return vector.at;
  }
  RealArray copy = real_array(&store->context->scratch, precision, length, 1);
  for (int i = 0; i < length; i++) {
    precision->set(copy.at, (size_t)i, precision->get(entry_at(store, vector, i), 0));
  }
  return copy.at;
}

static void write_back(const RealStore *store, const Expr *place, const void *entries) {
  RealArray vector = store_place(store, place);
  for (int i = 0; !place_is_long(place) && i < length_of(vector); i++) {
    store->precision->set(entry_at(store, vector, i), 0, store->precision->get(entries, (size_t)i));
  }
}

static double dot(const RealStore *store, int length, const void *a, const void *b) {
  context_spend(store->context, length);
  return store->precision->dot(length, a, b);
}

static void add(const RealStore *store, int length, void *target, double coefficient, const void *source) {
  context_spend(store->context, length);
  real_add(store->precision, length, target, coefficient, source);
}

static void combine(const RealStore *store, const Instruction *instruction, int length, void *target) {
  int count = instruction->terms.count;
  RealTerm *terms = NEW_ARRAY(&store->context->scratch, RealTerm, count);
  for (int i = 0; i < count; i++) {
    const ScaledPlace *term = &instruction->terms.items[i];
    terms[i] = (RealTerm){store_value(store, term->coefficient), vector_of(store, term->source, length)};
    context_spend(store->context, i > 0 || count == 1 ? length : 0);
  }
  store->precision->combine(length, target, terms, count);
}

// OP_PROJECT and OP_ACCUMULATE.
static void multiply(const RealStore *store, const Instruction *instruction, int length, void *target) {
  const Precision *precision = store->precision;
  RealArray matrix = store_place(store, instruction->matrix);
  bool adds = instruction->op == OP_ACCUMULATE;
  bool transposed = instruction->transposed || !adds;
  double factor = adds ? store_value(store, instruction->value) : 1;
  const void *source = vector_of(store, instruction->source, transposed ? matrix.rows : matrix.cols);
  store_expect(store, length, transposed ? matrix.cols : matrix.rows);
  for (int j = 0; j < matrix.cols; j++) {
    const void *column = real_at(precision, matrix, 0, j);
    if (transposed) {
      double product = precision->round(factor * dot(store, matrix.rows, column, source));
      precision->set(target, (size_t)j, product + (adds ? precision->get(target, (size_t)j) : 0));
    } else {
      add(store, length, target, factor * precision->get(source, (size_t)j), column);
    }
  }
}

static void substitute(const RealStore *store, const Instruction *instruction, int length, char *target) {
  const Precision *precision = store->precision;
  RealArray table = store_place(store, instruction->matrix);
  store_expect(store, table.rows, length);
  store_expect(store, table.cols, length);
  precision->combine(length, target, &(RealTerm){1, vector_of(store, instruction->source, length)}, 1);
  bool is_lower = band_within(instruction->structure, BAND_LOWER);
  for (int done = 0; done < length; done++) {
    int j = is_lower != instruction->transposed ? done : length - 1 - done;
    int first = is_lower ? j + 1 : 0;
    int count = band_within(instruction->structure, BAND_DIAGONAL) ? 0 : (is_lower ? length - first : j);
    const void *column = real_at(precision, table, first, j);
    char *others = target + (size_t)first * precision->size;
    double rest = precision->get(target, (size_t)j) - (instruction->transposed ? dot(store, count, column, others) : 0);
    precision->set(target, (size_t)j, precision->round(rest) / real_get(precision, table, j, j));
    if (!instruction->transposed) {
      add(store, count, others, -precision->get(target, (size_t)j), column);
    }
  }
}

static void sweep(const RealStore *store, const Instruction *instruction, int length, void *target) {
  const Precision *precision = store->precision;
  RealArray basis = store_place(store, instruction->matrix);
  RealArray dual = store_place(store, instruction->dual);
  store_expect(store, basis.rows, length);
  store_expect(store, dual.rows, length);
  store_expect(store, dual.cols, basis.cols);
  void *coefficients = vector_of(store, instruction->coefficients, basis.cols);
  const void *divisors = instruction->divisors ? vector_of(store, instruction->divisors, basis.cols) : NULL;
  for (int j = 0; j < basis.cols; j++) {
    double product = dot(store, length, real_at(precision, dual, 0, j), target);
    precision->set(coefficients, (size_t)j, divisors ? product / precision->get(divisors, (size_t)j) : product);
    add(store, length, target, -precision->get(coefficients, (size_t)j), real_at(precision, basis, 0, j));
  }
  write_back(store, instruction->coefficients, coefficients);
}

static void fill(const RealStore *store, int length, void *target, double value) {
  for (int i = 0; i < length; i++) {
    store->precision->set(target, (size_t)i, value);
  }
}

static double reduce(const RealStore *store, const Instruction *instruction) {
  int length = length_of(store_place(store, instruction->source));
  const void *source = vector_of(store, instruction->source, length);
  if (instruction->op == OP_DOT) {
    return dot(store, length, vector_of(store, instruction->other, length), source);
  }
  context_spend(store->context, length);
  return store->precision->norm(length, source);
}

void store_compute(const RealStore *store, const Instruction *instruction) {
  if (instruction->op == OP_DOT || instruction->op == OP_NORM) {
    store_assign(store, instruction->target, reduce(store, instruction));
    return;
  }
  int length = length_of(store_place(store, instruction->target));
  void *target = vector_of(store, instruction->target, length);
  switch (instruction->op) {
  case OP_FILL:
    fill(store, length, target, store_value(store, instruction->value));
    break;
  case OP_COMBINE:
    combine(store, instruction, length, target);
    break;
  case OP_PROJECT:
  case OP_ACCUMULATE:
    multiply(store, instruction, length, target);
    break;
  case OP_SUBSTITUTE:
    substitute(store, instruction, length, target);
    break;
  case OP_SWEEP:
    sweep(store, instruction, length, target);
    break;
  default:
    fail(store->context, STATUS_UNDERIVABLE, NOWHERE, "the lowered program has an instruction that cannot be run");
  }
  write_back(store, instruction->target, target);
}
