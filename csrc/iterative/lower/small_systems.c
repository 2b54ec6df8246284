// Solves with a product such as G = W' A W, which is formed column by column and factored once before the loop.
//
//   factors   Q' G E = T, with orthogonal columns Q, a diagonal E of powers of two, and an upper triangular T
//   solve     inv(G) v = E inv(T) Q' v, and inv(G') v = Q inv(T') E' v
//
// That takes only products with the factors of G, which may thus be functions, and neither roots nor pivoting.
#include "iterative/lower/frame.h"

// A column counts as dependent if no more than so many rounding errors are left of it.
enum { ROUNDING_ERRORS = 16 };

struct SmallSystem {
  Term *matrix;
  Expr *size;
  Variable *units, *basis, *triangle; // E, Q and T
  Variable *list, *solved;            // workspace
};

static Slice at(Expr *index) { return (Slice){index, NULL}; }
static Slice before(const Lowering *lowering, Expr *end) { return (Slice){integer(lowering, 0), end}; }

static Expr *columns(const Lowering *lowering, Variable *variable, Slice which) {
  return expr_slice(lowering->program, variable, (Slice){0}, which);
}

static Expr *entries(const Lowering *lowering, Variable *list, Slice which) {
  return expr_slice(lowering->program, list, which, (Slice){0});
}

static Expr *take_vector(Lowering *lowering, Range axis) {
  VariableList *idle = &lowering->small.idle;
  for (int i = 0; i < idle->count; i++) {
    Variable *vector = idle->items[i];
    if (vector->rows->variable == axis_variable(lowering->program, axis)) {
      idle->items[i] = idle->items[--idle->count];
      return of(lowering, vector);
    }
  }
  Variable *vector = storage_add(lowering, "partial", &(Term){.rows = axis}, USE_LOCAL);
  vector->is_extra = true;
  return of(lowering, vector);
}

static void release_vector(Lowering *lowering, const Expr *vector) {
  PUSH(&lowering->context->scratch, lowering->small.idle, vector->variable);
}

static void multiply(Lowering *lowering, Code *code, Expr *target, Term *matrix, Expr *source);

static void multiply_chain(Lowering *lowering, Code *code, Expr *target, const Term *chain, Expr *source) {
  Expr *from = source;
  for (int i = chain->count - 1; i >= 0; i--) {
    Expr *to = i == 0 ? target : take_vector(lowering, chain->children[i]->rows);
    multiply(lowering, code, to, chain->children[i], from);
    if (from != source) {
      release_vector(lowering, from);
    }
    from = to;
  }
}

// Of a sum, or of a multiple.
static void multiply_summands(Lowering *lowering, Code *code, Expr *target, Term *sum, Expr *source) {
  Context *context = lowering->context;
  Expr *product = take_vector(lowering, sum->rows);
  add(lowering, code, (Instruction){OP_FILL, .target = target, .value = real(lowering, 0)});
  for (int i = 0; i < summand_count(sum); i++) {
    Monomial monomial = monomial_of(context, summand_at(sum, i));
    multiply(lowering, code, product, monomial_matrix(context, &monomial), source);
    combine_add(lowering->program, code_copy(lowering->program, code, target, NULL, target),
                scalar_expr(lowering, -1, monomial_scalar(context, &monomial)), product);
  }
  release_vector(lowering, product);
}

static void multiply(Lowering *lowering, Code *code, Expr *target, Term *matrix, Expr *source) {
  bool solves = matrix->kind == TERM_INVERSE;
  if (matrix->kind == TERM_CHAIN) {
    multiply_chain(lowering, code, target, matrix, source);
  } else if (matrix->kind == TERM_SUM || matrix->kind == TERM_PRODUCT || term_is_zero(matrix)) {
    multiply_summands(lowering, code, target, matrix, source);
  } else if (matrix == term_identity(lowering->context, matrix->rows)) {
    code_copy(lowering->program, code, target, NULL, source);
  } else if (solves && !operator_is_assembled(lowering->system->method, matrix->children[0])) {
    small_system_solve(lowering, code, target, matrix->children[0], source);
  } else {
    Instruction *product = add(lowering, code, (Instruction){solves ? OP_SOLVE : OP_APPLY, .target = target});
    product->source = source;
    product->matrix = of(lowering, operator_for(lowering, matrix, &product->transposed));
    scaling_rescale(lowering, code, product, matrix);
  }
}

// Column j of G E, at a length between 1 and 2.
static void form_column(Lowering *lowering, Code *code, const SmallSystem *system, Expr *j, Expr *column) {
  Program *program = lowering->program;
  Expr *unit = expr_slice(program, system->units, at(j), at(j));
  code_set(program, code, unit, real(lowering, 1));
  multiply(lowering, code, column, operator_written_out(lowering->system->method, system->matrix),
           columns(lowering, system->units, at(j)));
  Expr *length = scaling_measure(lowering, code, column);
  code_set(program, code, length, scaling_clamped(program, length));
  code_set(program, code, unit, expr_reciprocal(program, length));
  code_copy(program, code, column, expr_reciprocal(program, length), column);
}

// Column j of Q and of T. Meanwhile the system's list holds the squared lengths of the columns of Q.
static void factor_column(Lowering *lowering, Code *code, const SmallSystem *system, Expr *j, Expr *column) {
  Program *program = lowering->program;
  Expr *remainder = columns(lowering, system->basis, at(j));
  Expr *earlier = columns(lowering, system->basis, before(lowering, j));
  Instruction sweep = {OP_SWEEP,
                       .target = remainder,
                       .matrix = earlier,
                       .dual = earlier,
                       .divisors = entries(lowering, system->list, before(lowering, j)),
                       .coefficients = expr_slice(program, system->triangle, before(lowering, j), at(j))};
  code_copy(program, code, remainder, NULL, column);
  add(lowering, code, sweep);
  add(lowering, code, sweep)->comment = "A second sweep makes the columns orthogonal to working precision.";
  Slice so_far = before(lowering, op(lowering, j, EXPR_ADD, integer(lowering, 1)));
  add(lowering, code,
      (Instruction){OP_PROJECT, .target = expr_slice(program, system->triangle, so_far, at(j)),
                    .matrix = columns(lowering, system->basis, so_far), .source = column});
  Expr *square = entries(lowering, system->list, at(j));
  add(lowering, code, (Instruction){OP_DOT, .target = square, .other = remainder, .source = remainder});
  Expr *noise = op(lowering, real(lowering, ROUNDING_ERRORS), EXPR_MULTIPLY, call(lowering, EXPR_EPSILON, NULL));
  Expr *is_dependent = op(lowering, call(lowering, EXPR_SQRT, square), EXPR_LESS_EQUAL, noise);
  set(lowering, when(lowering, code, is_dependent), FRAME_FLAG, integer(lowering, FLAG_SINGULAR));
}

static void form(Lowering *lowering, const SmallSystem *system) {
  Program *program = lowering->program;
  Expr *j = of(lowering, frame_scalar(lowering, "unit", VARIABLE_INTEGER, USE_LOCAL));
  Code code = {0};
  code_set(program, &code, j, integer(lowering, 0))->comment = arena_format(
      program->arena, "Form and factor %s.", print_term(lowering->context, system->matrix, NOTATION_WHOLE));
  Code *loop = code_while(program, &code, op(lowering, j, EXPR_LESS, system->size));
  Expr *column = take_vector(lowering, system->matrix->rows);
  form_column(lowering, loop, system, j, column);
  factor_column(lowering, loop, system, j, column);
  release_vector(lowering, column);
  code_set(program, loop, j, op(lowering, j, EXPR_ADD, integer(lowering, 1)));
  // Any system among its factors has been appended by now, and the factors of its products are known.
  code_append(program, &lowering->small.forming, &code);
  lowering->small.factors = lowering->factors;
}

static Variable *add_storage(Lowering *lowering, const char *name, Range rows, Range cols) {
  Variable *variable = storage_add(lowering, name, &(Term){.rows = rows, .cols = cols}, USE_LOCAL);
  variable->is_extra = true;
  return variable;
}

// The system of the matrix, or of its transpose.
static const SmallSystem *system_for(Lowering *lowering, Term *matrix) {
  Context *context = lowering->context;
  Term *transposed = term_transpose(context, matrix);
  for (int i = 0; i < lowering->small.systems.count; i++) {
    const SmallSystem *known = lowering->small.systems.items[i];
    if (known->matrix == matrix || known->matrix == transposed) {
      return known;
    }
  }
  SmallSystem *system = NEW(&context->scratch, SmallSystem);
  system->matrix = operator_is_offered(lowering->system->method, matrix) ? matrix : transposed;
  system->size = of(lowering, axis_variable(lowering->program, matrix->rows));
  system->units = add_storage(lowering, "units", matrix->rows, HEAD(0));
  system->basis = add_storage(lowering, "basis", matrix->rows, HEAD(0));
  system->triangle = add_storage(lowering, "triangle", HEAD(0), HEAD(0));
  system->list = add_storage(lowering, "weights", HEAD(0), UNIT);
  system->solved = add_storage(lowering, "solved", HEAD(0), UNIT);
  PUSH(&context->scratch, lowering->small.systems, system);
  form(lowering, system);
  return system;
}

void small_system_solve(Lowering *lowering, Code *code, Expr *target, Term *matrix, Expr *source) {
  const SmallSystem *system = system_for(lowering, matrix);
  bool transposed = system->matrix != matrix;
  Slice all = before(lowering, system->size);
  Expr *projected = entries(lowering, system->list, all);
  Expr *solved = entries(lowering, system->solved, all);
  add(lowering, code,
      (Instruction){OP_PROJECT, .target = projected, .source = source,
                    .matrix = columns(lowering, transposed ? system->units : system->basis, all)});
  add(lowering, code,
      (Instruction){OP_SUBSTITUTE, .target = solved, .source = projected, .transposed = transposed,
                    .matrix = expr_slice(lowering->program, system->triangle, all, all), .structure = BAND_UPPER});
  add(lowering, code, (Instruction){OP_FILL, .target = target, .value = real(lowering, 0)});
  add(lowering, code,
      (Instruction){OP_ACCUMULATE, .target = target, .value = real(lowering, 1), .source = solved,
                    .matrix = columns(lowering, transposed ? system->basis : system->units, all)});
}

static void form_all(const Lowering *lowering, Code *code, Expr *least_capacity) {
  Expr *capacity = least_capacity;
  for (int i = 0; i < lowering->small.systems.count; i++) {
    capacity = op(lowering, capacity, EXPR_MAX, lowering->small.systems.items[i]->size);
  }
  set(lowering, code, FRAME_CAPACITY, capacity);
  add(lowering, code, (Instruction){.op = OP_GROW});
  code_append(lowering->program, code, &lowering->small.factors);
  code_append(lowering->program, code, &lowering->small.forming);
}

Code *small_systems_form(const Lowering *lowering, Code *code) {
  if (lowering->small.systems.count == 0) {
    return code;
  }
  form_all(lowering, code, program_grows(lowering->program) ? get(lowering, FRAME_CAPACITY) : integer(lowering, 1));
  return when(lowering, code, call(lowering, EXPR_NOT, flag_is(lowering, FLAG_SINGULAR)));
}

void small_systems_join_start(const Lowering *lowering) {
  if (lowering->small.systems.count > 0) {
    Code start = {0};
    form_all(lowering, &start, get(lowering, FRAME_CAPACITY));
    code_append(lowering->program, &start, &lowering->program->start);
    lowering->program->start = start;
  }
}
