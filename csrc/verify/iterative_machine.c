// Runs the start and the steps of a program over the prime field, with its storage shared as an emitter would share it.
#include <string.h>

#include "verify/iterative.h"

typedef struct {
  Context *context;
  Arena *arena;
  const Method *method;
  const Program *program;
  Valuation *expected;
  Matrix *values;           // by the id of a variable's storage
  const Variable **holders; // likewise: the variable whose value it has, if any
  int step;
} Machine;

static Matrix *value_of(const Machine *machine, const Variable *variable) {
  return &machine->values[variable->storage->id];
}

static int integer_of(const Machine *machine, const Expr *expr) {
  if (expr->kind == EXPR_NUMBER) {
    return (int)expr->number.numerator;
  }
  if (expr->kind != EXPR_PLACE) {
    return integer_of(machine, expr->left) + integer_of(machine, expr->right) * (expr->kind == EXPR_ADD ? 1 : -1);
  }
  for (int i = 0; expr->variable->use == USE_SIZE && i < machine->context->axes.count; i++) {
    if (machine->context->axes.items[i] == expr->variable->name) {
      return machine->expected->axes[i];
    }
  }
  return expr->variable == machine->program->frame[FRAME_STEP] ? machine->step : machine->expected->capacity;
}

_Noreturn static void differs(const Machine *machine, const char *what) {
  fail(machine->context, STATUS_UNDERIVABLE, NOWHERE,
       "the lowered program differs from its algorithm in %s after %d steps", what, machine->step);
}

typedef struct {
  int first, count;
} Span;

static Span span_of(const Machine *machine, const Expr *place, Slice slice, int size) {
  if (!slice.from) {
    return (Span){0, size};
  }
  int first = integer_of(machine, slice.from);
  int end = slice.to ? integer_of(machine, slice.to) : first + 1;
  if (first < 0 || end < first || end > min_int(size, machine->step + machine->program->steps_ahead)) {
    differs(machine, arena_format(machine->arena, "the bounds of %s", place->variable->name));
  }
  return (Span){first, end - first};
}

// One row of a table is a vector like any other.
static Matrix place_of(const Machine *machine, const Expr *place) {
  Matrix whole = *value_of(machine, place->variable);
  if (machine->holders[place->variable->storage->id] != place->variable) {
    differs(machine, arena_format(machine->arena, "reading %s, which has no value", place->variable->name));
  }
  Span rows = span_of(machine, place, place->rows, whole.rows);
  Span cols = span_of(machine, place, place->cols, whole.cols);
  Matrix view = matrix_view(whole, rows.first, cols.first, rows.count, cols.count);
  return place->cols.to && place->rows.from && !place->rows.to ? matrix_transposed(view) : view;
}

Element exact_scalar(const Expr *expr, Element (*read)(const void *data, const Expr *place), const void *data) {
  Element left = expr->left ? exact_scalar(expr->left, read, data) : 0;
  Element right = expr->right ? exact_scalar(expr->right, read, data) : 0;
  switch (expr->kind) {
  case EXPR_NUMBER:
    return field_of(expr->number);
  case EXPR_PLACE:
    return read(data, expr);
  case EXPR_ADD:
    return field_add(left, right);
  case EXPR_SUBTRACT:
  case EXPR_NEGATE:
    return expr->right ? field_subtract(left, right) : field_negate(left);
  case EXPR_MULTIPLY:
    return field_multiply(left, right);
  case EXPR_DIVIDE:
    return field_multiply(left, field_inverse(right));
  default:
    field_sqrt(left, &left);
    return left;
  }
}

static Element read_place(const void *machine, const Expr *place) { return *place_of(machine, place).at; }

static Element scalar_of(const Machine *machine, const Expr *expr) { return exact_scalar(expr, read_place, machine); }

static Matrix matrix_of(const Machine *machine, const Instruction *instruction) {
  Matrix matrix = place_of(machine, instruction->matrix);
  return instruction->transposed || instruction->op == OP_PROJECT ? matrix_transposed(matrix) : matrix;
}

static Matrix kept_to(const Machine *machine, Matrix matrix, Band band) {
  return matrix_unpacked(machine->arena, matrix, (Structure){.region = band});
}

static void assemble(const Machine *machine, const Variable *variable) {
  Matrix *sum = value_of(machine, variable);
  *sum = matrix_zero(machine->arena, sum->rows, sum->cols);
  machine->holders[variable->id] = variable;
  for (int i = 0; i < variable->parts.count; i++) {
    const OperatorPart *part = &variable->parts.items[i];
    Matrix source =
        part->source ? *value_of(machine, part->source) : matrix_identity(machine->arena, sum->rows, sum->cols);
    source = kept_to(machine, source, part->part);
    matrix_add_scaled(*sum, scalar_of(machine, part->coefficient),
                      part->transposed ? matrix_transposed(source) : source);
  }
}

static Element dot(const Machine *machine, Matrix a, Matrix b) {
  return *matrix_product(machine->arena, matrix_transposed(a), b).at;
}

static void sweep(const Machine *machine, const Instruction *instruction, Matrix target) {
  Matrix basis = place_of(machine, instruction->matrix);
  Matrix dual = place_of(machine, instruction->dual);
  for (int j = 0; j < basis.cols; j++) {
    Element coefficient = dot(machine, matrix_view(dual, 0, j, dual.rows, 1), target);
    if (instruction->divisors) {
      coefficient =
          field_multiply(coefficient, field_inverse(*matrix_entry(place_of(machine, instruction->divisors), j, 0)));
    }
    *matrix_entry(place_of(machine, instruction->coefficients), j, 0) = coefficient;
    matrix_add_scaled(target, field_negate(coefficient), matrix_view(basis, 0, j, basis.rows, 1));
  }
}

// The target is written before the source is read, as a kernel may do, so that an overlap of the two shows.
static void multiply(const Machine *machine, const Instruction *instruction, Matrix target) {
  Matrix matrix = matrix_of(machine, instruction);
  if (instruction->op != OP_ACCUMULATE) {
    matrix_assign(target, matrix_zero(machine->arena, target.rows, 1));
  }
  Matrix source = place_of(machine, instruction->source);
  if (instruction->op == OP_SOLVE || instruction->op == OP_SUBSTITUTE) {
    Band band = instruction->op == OP_SOLVE ? instruction->matrix->variable->band : instruction->structure;
    matrix_assign(target, source);
    matrix_solve(machine->arena, kept_to(machine, matrix, instruction->transposed ? band_transpose(band) : band),
                 target);
  } else {
    matrix_add_scaled(target, instruction->value ? scalar_of(machine, instruction->value) : 1,
                      matrix_product(machine->arena, matrix, source));
  }
}

static Matrix target_of(const Machine *machine, const Instruction *instruction) {
  machine->holders[instruction->target->variable->storage->id] = instruction->target->variable;
  return place_of(machine, instruction->target);
}

static void compute(const Machine *machine, const Instruction *instruction) {
  const Variable *variable = instruction->target->variable;
  Matrix result = matrix_zero(machine->arena, value_of(machine, variable)->rows, 1);
  switch (instruction->op) {
  case OP_ASSIGN:
  case OP_FILL:
    for (int i = 0; i < result.rows; i++) {
      result.at[i] = scalar_of(machine, instruction->value);
    }
    break;
  case OP_COMBINE:
    for (int i = 0; i < instruction->terms.count; i++) {
      const ScaledPlace *term = &instruction->terms.items[i];
      Matrix source = place_of(machine, term->source);
      matrix_add_scaled(matrix_view(result, 0, 0, source.rows, 1), scalar_of(machine, term->coefficient), source);
    }
    break;
  case OP_DOT:
    *result.at = dot(machine, place_of(machine, instruction->other), place_of(machine, instruction->source));
    break;
  case OP_SWEEP:
    sweep(machine, instruction, place_of(machine, instruction->target));
    return;
  default:
    multiply(machine, instruction, target_of(machine, instruction));
    return;
  }
  matrix_assign(target_of(machine, instruction), result);
}

// Every other row of the target keeps its value.
static void compute_row(const Machine *machine, const Instruction *instruction, int row) {
  ArenaMark mark = arena_mark(machine->arena);
  Matrix whole = *value_of(machine, instruction->target->variable);
  Matrix kept = matrix_copy(machine->arena, whole);
  compute(machine, instruction);
  matrix_assign(matrix_view(kept, row, 0, 1, kept.cols), matrix_view(whole, row, 0, 1, whole.cols));
  matrix_assign(whole, kept);
  arena_release(machine->arena, mark);
}

// One row after the other, so that it shows if anything in the pass needs a row that is not yet there, or no longer.
static void run_pass(const Machine *machine, const Code *body) {
  size_t count = (size_t)machine->program->variables.count;
  const Variable **holders = arena_copy(machine->arena, machine->holders, count, sizeof(const Variable *));
  Element *sums = NEW_ARRAY(machine->arena, Element, body->count);
  const Instruction *first = body->items[0];
  int rows = value_of(machine, (first->op == OP_DOT ? first->source : first->target)->variable)->rows;
  for (int row = 0; row < rows; row++) {
    memcpy(machine->holders, holders, count * sizeof *holders);
    for (int i = 0; i < body->count; i++) {
      const Instruction *member = body->items[i];
      if (member->op == OP_DOT) {
        sums[i] = field_add(sums[i], field_multiply(*matrix_entry(place_of(machine, member->other), row, 0),
                                                    *matrix_entry(place_of(machine, member->source), row, 0)));
      } else {
        compute_row(machine, member, row);
      }
    }
  }
  for (int i = 0; i < body->count; i++) {
    if (body->items[i]->op == OP_DOT) {
      *target_of(machine, body->items[i]).at = sums[i];
    }
  }
}

static void run(const Machine *machine, const Code *code) {
  for (int i = 0; i < code->count; i++) {
    const Instruction *instruction = code->items[i];
    const Expr *condition = instruction->condition;
    context_spend(machine->context, 1);
    if (instruction->op == OP_IF) {
      // Any other test is for a floating-point failure.
      bool holds =
          condition->kind == EXPR_LESS && integer_of(machine, condition->left) < integer_of(machine, condition->right);
      run(machine, holds ? &instruction->body : &instruction->otherwise);
    } else if (instruction->op == OP_REDUCE || instruction->op == OP_PART) {
      run(machine, &instruction->body);
      run(machine, &instruction->meanwhile);
    } else if (instruction->op == OP_PASS) {
      run_pass(machine, &instruction->body);
    } else if (instruction->op == OP_MOVE) {
      Matrix *source = value_of(machine, instruction->source->variable);
      Matrix *target = value_of(machine, instruction->target->variable);
      Matrix old = *target;
      place_of(machine, instruction->source);
      machine->holders[instruction->source->variable->storage->id] = NULL;
      machine->holders[instruction->target->variable->storage->id] = instruction->target->variable;
      *target = *source;
      *source = old;
    } else if (instruction->op == OP_ASSEMBLE) {
      assemble(machine, instruction->target->variable);
    } else if (instruction->op != OP_FACTOR) {
      compute(machine, instruction);
    }
  }
}

static void load(Machine *machine, const Variable *variable, Element scale) {
  const Operand *operand = variable->operand;
  Matrix *value = value_of(machine, variable);
  bool is_argument = operand && (variable->use == USE_INPUT || variable->use == USE_INPUT_OUTPUT);
  bool is_scale = variable == machine->program->frame[FRAME_SCALE];
  *value = matrix_zero(machine->arena, variable->rows ? integer_of(machine, variable->rows) : 1,
                       variable->cols ? integer_of(machine, variable->cols) : 1);
  machine->holders[variable->id] = is_argument || is_scale || variable_grows(variable) ? variable : NULL;
  if (is_argument) {
    Matrix given = machine->expected->operands[operand->id];
    given = operand->rows.kind == RANGE_UNIT ? matrix_transposed(given) : given;
    matrix_add_scaled(*value, variable == machine->program->frame[FRAME_RHS] ? scale : 1,
                      matrix_view(given, 0, 0, value->rows, value->cols));
  } else if (is_scale) {
    *value->at = scale;
  }
}

static void compare_square(const Machine *machine, const Expr *square, Term *vector, const char *what) {
  Matrix value = valuation_of(machine->expected, vector);
  if (scalar_of(machine, square) != dot(machine, value, value)) {
    differs(machine, what);
  }
}

static void compare(const Machine *machine) {
  const Program *program = machine->program;
  Context *context = machine->context;
  machine->expected->step = machine->step;
  if (program->kind == PROGRAM_SOLVER) {
    Operand *solution = machine->method->operation->solves.solution;
    Term *iterate = term_block(context, solution, solution->rows, AT(0));
    if (!matrix_equal(place_of(machine, &(Expr){.variable = program->frame[FRAME_SOLUTION]}),
                      valuation_of(machine->expected, iterate))) {
      differs(machine, solution->name);
    }
    if (program->reference_square && machine->step > 0) {
      Operand *operand = machine->method->operation->stop.operand;
      compare_square(machine, program->reference_square,
                     term_block(context, operand, operand->rows, AT(operand->cols.value - 1)), "the guard's bound");
    }
  }
  for (int i = 0; i < program->results.count; i++) {
    Operand *operand = (Operand *)program->results.items[i]->variable->operand;
    Matrix wanted = valuation_of(machine->expected, term_operand(context, operand));
    if (!matrix_equal(place_of(machine, program->results.items[i]),
                      operand->rows.kind == RANGE_UNIT ? matrix_transposed(wanted) : wanted)) {
      differs(machine, operand->name);
    }
  }
  if (program->guard_square && machine->step >= max_int(program->guard_first_step, program->kind == PROGRAM_SOLVER)) {
    compare_square(machine, program->guard_square, guard_subject(machine->method), "the guard");
  }
}

void verify_program(const Method *method, const Program *program, Valuation *expected, int steps) {
  Context *context = method->context;
  Machine machine = {context, &context->scratch, method, program, .expected = expected};
  machine.values = NEW_ARRAY(&context->scratch, Matrix, program->variables.count);
  machine.holders = NEW_ARRAY(&context->scratch, const Variable *, program->variables.count);
  Element scale = program->scaled ? field_random(&expected->random) : 1;
  for (int i = 0; i < program->variables.count; i++) {
    const Variable *variable = program->variables.items[i];
    if (variable->storage == variable && variable->kind != VARIABLE_INTEGER) {
      load(&machine, variable, scale);
    }
  }
  run(&machine, &program->prepare);
  run(&machine, &program->start);
  compare(&machine);
  while (machine.step < steps) {
    run(&machine, &program->step);
    machine.step++;
    compare(&machine);
  }
}
