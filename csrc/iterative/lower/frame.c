// The frame around the steps: arguments, scaling, the guard, flags, and the true residual. It is made of named parts,
// so that a host with a frame of its own can pick from them.
#include "iterative/lower/lowering.h"

// How many times in a row the guard may fire without a better true residual. CG's residual does not fall monotonically,
// and may rise for dozens of steps before it passes.
enum { PATIENCE = 50 };
// The steps that storage starts with. It doubles, so this only spares the first few copies.
enum { FIRST_CAPACITY = 16 };

static Variable *add_scalar(Lowering *lowering, const char *name, VariableKind kind, VariableUse use) {
  Variable *variable = storage_add(lowering, name, &(Term){0}, use);
  variable->kind = kind;
  return variable;
}

static Variable *add_argument(Lowering *lowering, Operand *operand, VariableUse use) {
  bool is_column = operand->role == ROLE_FIRST_COLUMN;
  const char *name =
      !is_column ? operand->name
                 : arena_format(lowering->program->arena, "%s%s", operand->vector_stem, use == USE_INPUT ? "0" : "");
  Variable *variable =
      storage_add(lowering, name, &(Term){.rows = operand->rows, .cols = is_column ? UNIT : operand->cols}, use);
  variable->operand = operand;
  variable->band = operand->band;
  variable->symmetric = operand->symmetric;
  lowering->operands[operand->id] = is_column ? NULL : variable;
  return variable;
}

static void declare_arguments(Lowering *lowering, Role role) {
  const Operation *operation = lowering->operation;
  for (int i = 0; i < operation->declarations.count; i++) {
    Operand *operand = operation->declarations.items[i].operand;
    if (operand->role == role && !operation_setup_of(operation, operand) && !lowering->operands[operand->id] &&
        operand != operation->solves.solution) {
      PUSH(lowering->program->arena, lowering->program->arguments, add_argument(lowering, operand, USE_INPUT));
    }
  }
}

void frame_declare(Lowering *lowering) {
  Program *program = lowering->program;
  const Operation *operation = lowering->operation;
  Variable **frame = program->frame;
  bool counts_columns = operation->stop.kind == STOP_COLUMNS;
  frame[FRAME_FLAG] = add_scalar(lowering, "flag", VARIABLE_INTEGER, USE_OUTPUT);
  frame[FRAME_ITER] =
      add_scalar(lowering, "iter", VARIABLE_INTEGER, program->kind == PROGRAM_SOLVER ? USE_OUTPUT : USE_LOCAL);
  frame[FRAME_STEP] = program->restart ? add_scalar(lowering, "k", VARIABLE_INTEGER, USE_LOCAL) : frame[FRAME_ITER];
  frame[FRAME_MAXIT] = counts_columns ? NULL : add_scalar(lowering, "maxit", VARIABLE_INTEGER, USE_INPUT);
  frame[FRAME_CAPACITY] = add_scalar(lowering, "capacity", VARIABLE_INTEGER, USE_LOCAL);
  if (program->kind == PROGRAM_SOLVER) {
    frame[FRAME_TOL] = add_scalar(lowering, "tol", VARIABLE_SCALAR, USE_INPUT);
    frame[FRAME_RELRES] = add_scalar(lowering, "relres", VARIABLE_SCALAR, USE_OUTPUT);
    frame[FRAME_MATRIX] = add_argument(lowering, operation->solves.matrix, USE_INPUT);
    frame[FRAME_RHS] = add_argument(lowering, operation->solves.rhs, USE_INPUT);
    frame[FRAME_SOLUTION] = add_argument(lowering, operation->solves.solution, USE_INPUT_OUTPUT);
    frame[FRAME_MATRIX]->applied = true;
  }
  declare_arguments(lowering, ROLE_INPUT);
  declare_arguments(lowering, ROLE_FIRST_COLUMN);
  if (program->kind == PROGRAM_SOLVER) {
    frame[FRAME_SCALE] = lowering->operands[lowering->system->scale->id] =
        add_scalar(lowering, "scale", VARIABLE_SCALAR, USE_LOCAL);
    frame[FRAME_LIMIT] = add_scalar(lowering, "limit", VARIABLE_SCALAR, USE_LOCAL);
  } else {
    frame[FRAME_BOUND] =
        add_scalar(lowering, operation->stop.bound, counts_columns ? VARIABLE_INTEGER : VARIABLE_SCALAR, USE_INPUT);
  }
}

// Shorthands, since the frame is one long formula.
typedef struct {
  Lowering *lowering;
  Program *program;
  bool grows;
  Variable *residual, *norm_b, *norm_r, *best, *stalled;
} Frame;

static Expr *get(const Frame *frame, FrameVariable which) {
  return expr_of(frame->program, frame->program->frame[which]);
}
static Expr *of(const Frame *frame, Variable *variable) { return expr_of(frame->program, variable); }
static Expr *integer(const Frame *frame, int value) { return expr_integer(frame->program, value); }
static Expr *real(const Frame *frame, int value) { return expr_real(frame->program, whole_number(value)); }
static Expr *op(const Frame *frame, Expr *left, ExprKind kind, Expr *right) {
  return expr_new(frame->program, kind, left, right);
}
static Expr *call(const Frame *frame, ExprKind kind, Expr *argument) {
  return expr_new(frame->program, kind, argument, NULL);
}
static Instruction *set(const Frame *frame, Code *code, FrameVariable which, Expr *value) {
  return code_assign(frame->program, code, frame->program->frame[which], value);
}
static Instruction *add(const Frame *frame, Code *code, Instruction instruction) {
  return code_add(frame->program, code, instruction);
}
static Code *part(const Frame *frame, Code *code, const char *name) {
  return code_part(frame->program, code, name, NULL);
}
static Code *repeat(const Frame *frame, Code *code, Expr *condition) {
  return &add(frame, code, (Instruction){.op = OP_WHILE, .condition = condition})->body;
}

static Instruction *leave_if(const Frame *frame, Code *code, Expr *condition, int flag, Opcode how) {
  Instruction *test = code_if(frame->program, code, condition);
  set(frame, &test->body, FRAME_FLAG, integer(frame, flag));
  add(frame, &test->body, (Instruction){.op = how});
  return test;
}

static Expr *is_not_finite(const Frame *frame, Expr *magnitude) {
  return call(frame, EXPR_NOT, op(frame, magnitude, EXPR_LESS_EQUAL, call(frame, EXPR_HUGE, NULL)));
}

static Expr *has_converged(const Frame *frame) {
  return op(frame, get(frame, FRAME_RELRES), EXPR_LESS_EQUAL, get(frame, FRAME_TOL));
}

static void first_capacity(const Frame *frame, Code *code, Expr *steps) {
  if (frame->grows) {
    code = part(frame, code, PART_GROWTH);
    set(frame, code, FRAME_CAPACITY, op(frame, steps, EXPR_ADD, integer(frame, frame->program->steps_ahead)));
    add(frame, code, (Instruction){.op = OP_GROW});
  }
}

// Makes room, takes the step, and counts it.
static void take_step(const Frame *frame, Code *code, bool may_outgrow) {
  Program *program = frame->program;
  if (frame->grows && may_outgrow) {
    Expr *needed = op(frame, get(frame, FRAME_STEP), EXPR_ADD, integer(frame, program->steps_ahead));
    Instruction *test =
        code_if(program, part(frame, code, PART_GROWTH), op(frame, get(frame, FRAME_CAPACITY), EXPR_LESS, needed));
    set(frame, &test->body, FRAME_CAPACITY, op(frame, integer(frame, 2), EXPR_MULTIPLY, get(frame, FRAME_CAPACITY)));
    add(frame, &test->body, (Instruction){.op = OP_GROW});
  }
  code_append(program, code, &program->step);
  code = part(frame, code, PART_COUNT);
  set(frame, code, FRAME_ITER, op(frame, get(frame, FRAME_ITER), EXPR_ADD, integer(frame, 1)));
  if (program->restart) {
    set(frame, code, FRAME_STEP, op(frame, get(frame, FRAME_STEP), EXPR_ADD, integer(frame, 1)));
  }
}

// relres, from the x that is `scale` times too small.
static Instruction *true_residual(const Frame *frame, Code *code, Expr *scale) {
  Program *program = frame->program;
  Expr *residual = of(frame, frame->residual);
  Instruction *first = add(frame, code,
                           (Instruction){.op = OP_APPLY,
                                         .target = residual,
                                         .matrix = get(frame, FRAME_MATRIX),
                                         .source = get(frame, FRAME_SOLUTION)});
  Instruction *difference =
      code_copy(program, code, residual, op(frame, real(frame, 1), EXPR_DIVIDE, scale), get(frame, FRAME_RHS));
  combine_add(program, difference, call(frame, EXPR_NEGATE, real(frame, 1)), residual);
  add(frame, code, (Instruction){.op = OP_NORM, .target = of(frame, frame->norm_r), .source = residual});
  set(frame, code, FRAME_RELRES,
      op(frame, of(frame, frame->norm_r), EXPR_DIVIDE, op(frame, of(frame, frame->norm_b), EXPR_DIVIDE, scale)));
  return first;
}

static void solver_entry(const Frame *frame, Code *code) {
  Program *program = frame->program;
  set(frame, code, FRAME_ITER, integer(frame, 0));
  set(frame, code, FRAME_FLAG, integer(frame, FLAG_CONVERGED));
  add(frame, code, (Instruction){.op = OP_NORM, .target = of(frame, frame->norm_b), .source = get(frame, FRAME_RHS)});
  Instruction *trivial = code_if(program, code, op(frame, of(frame, frame->norm_b), EXPR_LESS_EQUAL, real(frame, 0)));
  add(frame, &trivial->body,
      (Instruction){.op = OP_FILL, .target = get(frame, FRAME_SOLUTION), .value = real(frame, 0)});
  set(frame, &trivial->body, FRAME_RELRES, real(frame, 0));
  add(frame, &trivial->body, (Instruction){.op = OP_RECORD, .value = real(frame, 0)});
  add(frame, &trivial->body, (Instruction){.op = OP_RETURN});
  true_residual(frame, code, real(frame, 1));
  add(frame, code, (Instruction){.op = OP_RECORD, .value = of(frame, frame->norm_r)});
  add(frame, &code_if(program, code, has_converged(frame))->body, (Instruction){.op = OP_RETURN});
  leave_if(frame, code, is_not_finite(frame, of(frame, frame->norm_r)), FLAG_BREAKDOWN, OP_RETURN);
}

static void solver_preparation(const Frame *frame, Code *code) {
  Program *program = frame->program;
  code_append(program, code, &program->prepare);
  if (program->prepare.count > 0) {
    Expr *singular = op(frame, get(frame, FRAME_FLAG), EXPR_EQUAL, integer(frame, FLAG_SINGULAR));
    add(frame, &code_if(program, code, singular)->body, (Instruction){.op = OP_RETURN});
  }
}

static void solver_scaling(const Frame *frame, Code *code) {
  Program *program = frame->program;
  Expr *huge = call(frame, EXPR_HUGE, NULL);
  if (!program->scaled) {
    set(frame, code, FRAME_SCALE, real(frame, 1));
    set(frame, code, FRAME_LIMIT, huge);
    return;
  }
  // Its reciprocal must be finite too, even after it is rounded down to a power of two: 8 / huge is a normal number.
  Expr *size = op(frame, op(frame, of(frame, frame->norm_b), EXPR_MAX, of(frame, frame->norm_r)), EXPR_MAX,
                  op(frame, real(frame, 8), EXPR_DIVIDE, huge));
  set(frame, code, FRAME_SCALE, call(frame, EXPR_POWER_OF_TWO, size))->comment =
      "Scaling by a power of two is exact, and keeps the inner products in range.";
  set(frame, code, FRAME_LIMIT,
      op(frame, huge, EXPR_DIVIDE, op(frame, get(frame, FRAME_SCALE), EXPR_MAX, real(frame, 1))));
  code_copy(program, code, get(frame, FRAME_SOLUTION), op(frame, real(frame, 1), EXPR_DIVIDE, get(frame, FRAME_SCALE)),
            get(frame, FRAME_SOLUTION));
}

static Expr *wants_accuracy(const Frame *frame) { return op(frame, real(frame, 0), EXPR_LESS, get(frame, FRAME_TOL)); }

static void solver_guard(const Frame *frame, Code *code) {
  Program *program = frame->program;
  if (program->guard_first_step > 1) {
    code = &code_if(program, code,
                    op(frame, integer(frame, program->guard_first_step - 1), EXPR_LESS, get(frame, FRAME_STEP)))
                ->body;
  }
  Variable *estimate = add_scalar(frame->lowering, "estimate", VARIABLE_SCALAR, USE_LOCAL);
  Code *estimating = part(frame, code, PART_ESTIMATE);
  code_assign(program, estimating, estimate, call(frame, EXPR_SQRT, program->guard_square))->comment =
      arena_format(program->arena, "Guard: %s", guard_text(frame->lowering->system->method));
  add(frame, estimating,
      (Instruction){.op = OP_RECORD, .value = op(frame, get(frame, FRAME_SCALE), EXPR_MULTIPLY, of(frame, estimate))});
  leave_if(frame, estimating, is_not_finite(frame, of(frame, estimate)), FLAG_BREAKDOWN, OP_BREAK);
  Expr *reference = program->reference_square
                        ? call(frame, EXPR_SQRT, program->reference_square)
                        : op(frame, of(frame, frame->norm_b), EXPR_DIVIDE, get(frame, FRAME_SCALE));
  Expr *threshold = op(frame, get(frame, FRAME_TOL), EXPR_MULTIPLY, reference);
  Code *fired = &code_if(program, part(frame, code, PART_TRUE_RESIDUAL),
                         op(frame, of(frame, estimate), EXPR_LESS_EQUAL, threshold))
                     ->body;
  true_residual(frame, fired, get(frame, FRAME_SCALE))->comment =
      "Only the true residual ends the solve: by passing, or by no longer improving.";
  Instruction *better = code_if(program, fired, op(frame, get(frame, FRAME_RELRES), EXPR_LESS, of(frame, frame->best)));
  code_assign(program, &better->body, frame->best, get(frame, FRAME_RELRES));
  code_assign(program, &better->body, frame->stalled, integer(frame, 0));
  code_assign(program, &better->otherwise, frame->stalled,
              op(frame, of(frame, frame->stalled), EXPR_ADD, integer(frame, 1)));
  Expr *stagnant = op(frame, wants_accuracy(frame), EXPR_AND,
                      op(frame, integer(frame, PATIENCE), EXPR_LESS_EQUAL, of(frame, frame->stalled)));
  leave_if(frame, fired, op(frame, has_converged(frame), EXPR_OR, stagnant), FLAG_STAGNATION, OP_BREAK);
}

// A preconditioner that is a function shows that it is singular only in what it returns.
static void blame_preconditioners(const Frame *frame, Code *code) {
  Program *program = frame->program;
  for (int i = 0; i < program->arguments.count; i++) {
    Variable *matrix = program->arguments.items[i];
    if (matrix->solved && !matrix->needs_entries && matrix->rows->variable == frame->residual->rows->variable) {
      Code *test =
          &code_if(program, code, op(frame, get(frame, FRAME_FLAG), EXPR_EQUAL, integer(frame, FLAG_BREAKDOWN)))->body;
      Expr *result = of(frame, frame->residual);
      add(frame, test,
          (Instruction){
              .op = OP_SOLVE, .target = result, .matrix = of(frame, matrix), .source = get(frame, FRAME_RHS)});
      Expr *unsound = call(frame, EXPR_NOT, op(frame, result, EXPR_BOUNDED, call(frame, EXPR_HUGE, NULL)));
      set(frame, &code_if(program, test, unsound)->body, FRAME_FLAG, integer(frame, FLAG_SINGULAR));
    }
  }
}

static void solver_exit(const Frame *frame, Code *code) {
  Program *program = frame->program;
  if (program->scaled) {
    code_copy(program, code, get(frame, FRAME_SOLUTION), get(frame, FRAME_SCALE), get(frame, FRAME_SOLUTION));
  }
  true_residual(frame, code, real(frame, 1))->comment = "The flag is 0 exactly when the returned solution passes.";
  Instruction *passed = code_if(program, code, has_converged(frame));
  set(frame, &passed->body, FRAME_FLAG, integer(frame, FLAG_CONVERGED));
  // Once the guard has fired, the recurrences divide rounding errors by each other.
  Expr *had_fired = op(frame, wants_accuracy(frame), EXPR_AND,
                       op(frame, of(frame, frame->best), EXPR_LESS, call(frame, EXPR_HUGE, NULL)));
  Expr *broke_down = op(frame, get(frame, FRAME_FLAG), EXPR_EQUAL, integer(frame, FLAG_BREAKDOWN));
  set(frame, &code_if(program, &passed->otherwise, op(frame, broke_down, EXPR_AND, had_fired))->body, FRAME_FLAG,
      integer(frame, FLAG_STAGNATION));
  blame_preconditioners(frame, code);
}

static void solver_frame(Frame *frame) {
  Program *program = frame->program;
  Lowering *lowering = frame->lowering;
  Code *code = &program->main;
  frame->residual = storage_spare(lowering, "residual", lowering->operation->solves.rhs->rows);
  frame->norm_b = add_scalar(lowering, "norm_b", VARIABLE_SCALAR, USE_LOCAL);
  frame->norm_r = add_scalar(lowering, "norm_r", VARIABLE_SCALAR, USE_LOCAL);
  frame->best = add_scalar(lowering, "best", VARIABLE_SCALAR, USE_LOCAL);
  frame->stalled = add_scalar(lowering, "stalled", VARIABLE_INTEGER, USE_LOCAL);
  solver_entry(frame, part(frame, code, PART_ENTRY));
  solver_preparation(frame, part(frame, code, PART_PREPARE));
  Expr *steps = program->restart ? op(frame, get(frame, FRAME_MAXIT), EXPR_MIN, integer(frame, program->restart))
                                 : integer(frame, FIRST_CAPACITY);
  first_capacity(frame, code, steps);
  solver_scaling(frame, part(frame, code, PART_SCALING));
  Code *no_verdict = part(frame, code, PART_TRUE_RESIDUAL);
  set(frame, no_verdict, FRAME_FLAG, integer(frame, FLAG_MAXIT));
  code_assign(program, no_verdict, frame->best, call(frame, EXPR_HUGE, NULL));
  code_assign(program, no_verdict, frame->stalled, integer(frame, 0));
  Expr *going = op(frame, get(frame, FRAME_ITER), EXPR_LESS, get(frame, FRAME_MAXIT));
  if (program->restart) {
    Expr *unfinished = op(frame, get(frame, FRAME_FLAG), EXPR_EQUAL, integer(frame, FLAG_MAXIT));
    code = repeat(frame, part(frame, code, PART_RESTART), op(frame, unfinished, EXPR_AND, going));
    set(frame, code, FRAME_STEP, integer(frame, 0))->comment = "Start afresh from the last iterate.";
    going = op(frame, going, EXPR_AND, op(frame, get(frame, FRAME_STEP), EXPR_LESS, integer(frame, program->restart)));
  }
  code = part(frame, code, PART_CYCLE);
  code_append(program, part(frame, code, PART_START), &program->start);
  Code *loop = repeat(frame, part(frame, code, PART_LOOP), going);
  take_step(frame, loop, !program->restart);
  solver_guard(frame, part(frame, loop, PART_GUARD));
  solver_exit(frame, part(frame, &program->main, PART_EXIT));
}

static void iteration_frame(const Frame *frame) {
  Program *program = frame->program;
  const Operation *operation = frame->lowering->operation;
  bool counts_columns = operation->stop.kind == STOP_COLUMNS;
  Code *code = &program->main;
  set(frame, code, FRAME_ITER, integer(frame, 0));
  set(frame, code, FRAME_FLAG, integer(frame, FLAG_CONVERGED));
  first_capacity(frame, code, counts_columns ? get(frame, FRAME_BOUND) : integer(frame, FIRST_CAPACITY));
  code_append(program, part(frame, code, PART_PREPARE), &program->prepare);
  if (program->prepare.count > 0) {
    code = &code_if(program, code, op(frame, get(frame, FRAME_FLAG), EXPR_EQUAL, integer(frame, FLAG_CONVERGED)))->body;
  }
  code_append(program, part(frame, code, PART_START), &program->start);
  Expr *going = NULL;
  if (counts_columns) {
    going = op(frame, storage_index(frame->lowering, operation->stop.operand->cols.value), EXPR_LESS,
               get(frame, FRAME_BOUND));
  } else {
    going = call(frame, EXPR_NOT,
                 op(frame, call(frame, EXPR_SQRT, program->guard_square), EXPR_LESS, get(frame, FRAME_BOUND)));
  }
  if (program->guard_first_step > 0) {
    going = op(frame, op(frame, get(frame, FRAME_STEP), EXPR_LESS, integer(frame, program->guard_first_step)), EXPR_OR,
               going);
  }
  Instruction *loop = add(frame, part(frame, code, PART_LOOP), (Instruction){.op = OP_WHILE, .condition = going});
  loop->comment = arena_format(program->arena, "Guard: %s", guard_text(frame->lowering->system->method));
  if (!counts_columns) {
    leave_if(frame, &loop->body, op(frame, get(frame, FRAME_MAXIT), EXPR_LESS_EQUAL, get(frame, FRAME_ITER)),
             FLAG_MAXIT, OP_BREAK);
  }
  take_step(frame, &loop->body, !counts_columns);
}

void frame_emit(Lowering *lowering) {
  Program *program = lowering->program;
  const System *system = lowering->system;
  Frame frame = {.lowering = lowering, .program = program, .grows = program_grows(program)};
  if (system->guard_square) {
    program->guard_square = storage_place(lowering, -1, system->guard_square);
    program->guard_first_step = max_int(0, system->guard_square->first_step);
  }
  if (system->reference_square) {
    program->reference_square = storage_place(lowering, -1, system->reference_square);
  }
  for (int i = 0; program->kind != PROGRAM_SOLVER && i < lowering->operation->declarations.count; i++) {
    Operand *operand = lowering->operation->declarations.items[i].operand;
    if (operand->role != ROLE_INPUT) {
      Term whole = {.block = {operand, operand->rows, operand->cols, false}};
      PUSH(program->arena, program->results, storage_place(lowering, -1, &whole));
    }
  }
  if (program->kind == PROGRAM_SOLVER) {
    solver_frame(&frame);
  } else {
    iteration_frame(&frame);
  }
}
