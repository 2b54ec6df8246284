// Scaling by powers of two, so that no length or inner product leaves the range of numbers. A solver scales b to about
// length 1. Any method scales an operator whose size is extreme, by multiplying each of its products.
//
// That is sound only where the method is homogeneous. If CG's A is divided by a number, then X, D and nothing else is
// multiplied by it: their degree in A is -1.
#include <stdlib.h>
#include <string.h>

#include "iterative/lower/lowering.h"

// Beyond any real degree. MIXED is that of a sum whose summands scale differently.
enum { UNKNOWN = 1 << 20, MIXED = 1 << 21 };
// Each scalar input may have the degree 0, 1 or -1, and all 3^n choices are tried.
enum { MOST_SCALARS = 4 };

// The power of the scale by which the term grows.
static int degree_of(const int *degrees, const Term *term) {
  if (term->kind == TERM_BLOCK) {
    return degrees[term->block.operand->id];
  }
  int degree = term->kind == TERM_SUM || term->kind == TERM_ZERO ? UNKNOWN : 0;
  for (int i = 0; i < term->count; i++) {
    int child = degree_of(degrees, term->children[i]);
    if (child == MIXED || (term->kind == TERM_SUM && child != UNKNOWN && degree != UNKNOWN && child != degree)) {
      return MIXED;
    }
    if (term->kind == TERM_SUM) {
      degree = child == UNKNOWN ? degree : child;
    } else {
      degree = child == UNKNOWN || degree == UNKNOWN ? UNKNOWN : degree + child;
    }
  }
  if (degree == UNKNOWN || (term->kind != TERM_INVERSE && term->kind != TERM_SQRT)) {
    return degree;
  }
  return term->kind == TERM_INVERSE ? -degree : (degree % 2 ? MIXED : degree / 2);
}

// UNKNOWN for all that is computed, and 0 for the rest.
static int *open_degrees(const System *system) {
  Context *context = system->method->context;
  int *degrees = NEW_ARRAY(&context->scratch, int, context->operands.count);
  for (int i = 0; i < system->statements.count; i++) {
    const Operand *operand = system->statements.items[i].target->block.operand;
    bool is_argument = operand->role == ROLE_FIRST_COLUMN && !operation_setup_of(system->method->operation, operand);
    degrees[operand->id] = is_argument ? 0 : UNKNOWN;
  }
  return degrees;
}

// Gives the statement's target the degree of one of its values, once that is known. False if it has another.
static bool learn_degree(int *degrees, const Statement *statement, const Term *value, bool *changed) {
  int *known = &degrees[statement->target->block.operand->id];
  int degree = value ? degree_of(degrees, value) : UNKNOWN;
  if (degree != UNKNOWN && degree != MIXED && *known == UNKNOWN) {
    *known = degree;
    *changed = true;
  }
  return degree == UNKNOWN || degree == *known;
}

// Finds the degrees of all that is computed from those that are set. False if some operand has no single one.
static bool propagate(const System *system, int *degrees) {
  const EquationList *setup = &system->method->operation->setup;
  for (int i = 0; i < setup->count; i++) {
    if (term_is_operator(setup->items[i].left)) {
      degrees[setup->items[i].left->block.operand->id] = degree_of(degrees, setup->items[i].right);
    }
  }
  for (bool changed = true; changed;) {
    changed = false;
    for (int i = 0; i < system->statements.count; i++) {
      // A product that has a recurrence of its own gets its degree from its first instance.
      const Statement *statement = &system->statements.items[i];
      if (!learn_degree(degrees, statement, statement->value, &changed) ||
          !learn_degree(degrees, statement, statement->start, &changed)) {
        return false;
      }
    }
  }
  return true;
}

// Whether scaling the right-hand side and the initial guess scales every iterate and the guard's vector alike.
static bool is_homogeneous_in_rhs(const System *system) {
  const Operation *operation = system->method->operation;
  int *degrees = open_degrees(system);
  degrees[operation->solves.rhs->id] = degrees[operation->solves.solution->id] = 1;
  bool homogeneous = propagate(system, degrees) && degree_of(degrees, guard_subject(system->method)) == 1;
  // An assembled operator is built before the scale is known.
  for (int i = 0; homogeneous && i < operation->setup.count; i++) {
    const Term *left = operation->setup.items[i].left;
    homogeneous = !term_is_operator(left) || degrees[left->block.operand->id] == 0;
  }
  return homogeneous;
}

static bool is_given(const Operation *operation, const Operand *operand) {
  return operand->role == ROLE_INPUT && !operation_setup_of(operation, operand);
}

// Whether all that crosses the frame can be scaled by one multiplication: a square of the scale may overflow.
static bool has_small_degrees(const Method *method, const int *degrees, int power) {
  const Operation *operation = method->operation;
  bool small = abs(degree_of(degrees, guard_subject(method))) <= power;
  for (int i = 0; small && i < operation->declarations.count; i++) {
    const Operand *operand = operation->declarations.items[i].operand;
    bool crosses = !operation->solves.matrix || operand->role == ROLE_INPUT;
    small = !crosses || abs(degrees[operand->id]) <= power;
  }
  return small;
}

// The degrees of the first columns of all operands, where the setup gives one of them another than its steps do.
enum { FOLLOWED_COLUMNS = 8 };
typedef int ColumnDegrees[FOLLOWED_COLUMNS];

// The column that a block is in a step; negative if it is void or no single one.
static int column_at(const Term *block, int step) {
  Range cols = block->block.cols;
  return cols.kind == RANGE_AT ? step + cols.value : (cols.kind == RANGE_FIRST ? 0 : -1);
}

// MIXED where the value reads columns of one operand that differ in degree.
static int degree_at(Context *context, ColumnDegrees *columns, const int *steady, Term *value, int step) {
  int *degrees = arena_copy(&context->scratch, steady, (size_t)context->operands.count, sizeof(int));
  bool *is_read = NEW_ARRAY(&context->scratch, bool, context->operands.count);
  TermList blocks = {0};
  term_collect_blocks(context, value, &blocks);
  for (int i = 0; i < blocks.count; i++) {
    const Term *block = blocks.items[i];
    int id = block->block.operand->id;
    for (int column = 0; column < FOLLOWED_COLUMNS; column++) {
      if (block->block.cols.kind == RANGE_HEAD || column == column_at(block, step)) {
        degrees[id] = is_read[id] && degrees[id] != columns[id][column] ? MIXED : columns[id][column];
        is_read[id] = true;
      }
    }
  }
  return degree_of(degrees, value);
}

// Gives each column the degree of its statement. Returns whether any has changed.
static bool follow_columns(const System *system, ColumnDegrees *columns, const int *steady) {
  Context *context = system->method->context;
  bool changed = false;
  for (int i = 0; i < system->statements.count; i++) {
    const Statement *statement = &system->statements.items[i];
    const Term *target = statement->target;
    int first = i < system->setup_count ? 0 : target_first_step(target);
    for (int step = first; step < (i < system->setup_count ? 1 : FOLLOWED_COLUMNS); step++) {
      ArenaMark mark = arena_mark(&context->scratch);
      Term *value = step == first && statement->start ? statement->start : statement->value;
      int degree = degree_at(context, columns, steady, value, step);
      arena_release(&context->scratch, mark);
      // What does not move is there in every step, and so counts as the last column.
      int column = operand_grows(target->block.operand) ? column_at(target, step) : FOLLOWED_COLUMNS - 1;
      if (degree != UNKNOWN && column >= 0 && column < FOLLOWED_COLUMNS) {
        changed = changed || columns[target->block.operand->id][column] != degree;
        columns[target->block.operand->id][column] = degree;
      }
    }
  }
  return changed;
}

// Whether the `steady` degrees hold from the third column on, and for the iterates and the guard from the first.
static bool degrees_settle(const System *system, const int *steady) {
  Context *context = system->method->context;
  const Operation *operation = system->method->operation;
  ColumnDegrees *columns = NEW_ARRAY(&context->scratch, ColumnDegrees, context->operands.count);
  for (int i = 0; i < context->operands.count * FOLLOWED_COLUMNS; i++) {
    columns[i / FOLLOWED_COLUMNS][i % FOLLOWED_COLUMNS] = steady[i / FOLLOWED_COLUMNS];
  }
  // Each pass gets at least one more column right, since none is computed from itself.
  for (int pass = 0; pass < system->statements.count * FOLLOWED_COLUMNS && follow_columns(system, columns, steady);) {
    pass++;
  }
  bool settle = true;
  for (int i = 0; settle && i < context->operands.count * FOLLOWED_COLUMNS; i++) {
    const Operand *operand = context->operands.items[i / FOLLOWED_COLUMNS];
    int degree = columns[operand->id][i % FOLLOWED_COLUMNS];
    bool is_free =
        i % FOLLOWED_COLUMNS < 2 && operand != operation->solves.solution && operand != operation->stop.operand;
    settle = degree != MIXED && (is_free || degree == steady[operand->id]);
  }
  return settle;
}

// As `propagate`. A solver may also have one first column whose length does not matter: BiCGStab's first direction has
// the degree 0 in A, and all later ones -1.
static bool propagate_from_start(const System *system, int *degrees) {
  Context *context = system->method->context;
  size_t count = (size_t)context->operands.count;
  const int *given = arena_copy(&context->scratch, degrees, count, sizeof(int));
  bool holds = propagate(system, degrees);
  for (int i = 0; !holds && system->method->operation->solves.matrix && i < system->setup_count; i++) {
    System without = *system;
    without.statements.items =
        arena_copy(&context->scratch, system->statements.items, (size_t)system->statements.count, sizeof(Statement));
    without.statements.items[i].value = NULL;
    memcpy(degrees, given, count * sizeof(int));
    holds = propagate(&without, degrees) && degrees[system->statements.items[i].target->block.operand->id] != UNKNOWN &&
            degrees_settle(system, degrees);
  }
  return holds;
}

// The degrees in one operator, with each scalar input scaled as it needs, such as the shift in A - s I; or NULL.
static const int *degrees_in(const System *system, const Operand *matrix, int power) {
  const Operation *operation = system->method->operation;
  const Operand *scalars[MOST_SCALARS];
  int count = 0;
  int choices = 1;
  for (int i = 0; i < operation->declarations.count && count < MOST_SCALARS; i++) {
    const Declaration *declaration = &operation->declarations.items[i];
    if (declaration->kind == DECLARED_SCALAR && is_given(operation, declaration->operand)) {
      scalars[count++] = declaration->operand;
      choices *= 3;
    }
  }
  for (int choice = 0; choice < choices; choice++) {
    int *degrees = open_degrees(system);
    degrees[matrix->id] = power;
    if (operation->solves.matrix) {
      degrees[operation->solves.solution->id] = matrix == operation->solves.matrix ? -1 : 0;
    }
    for (int i = 0, digits = choice; i < count; i++, digits /= 3) {
      degrees[scalars[i]->id] = (const int[]){0, power, -power}[digits % 3];
    }
    if (propagate_from_start(system, degrees) && has_small_degrees(system->method, degrees, power)) {
      return degrees;
    }
  }
  return NULL;
}

// `value` times each scale to the power `sign` times the term's degree in it.
static Expr *times_scales(const Lowering *lowering, Expr *value, const Term *term, int sign) {
  Program *program = lowering->program;
  for (int i = 0; i < lowering->scales.count; i++) {
    const OperatorScale *scale = &lowering->scales.items[i];
    int degree = sign * degree_of(scale->degrees, term);
    for (int done = 0; abs(degree) <= scale->power && done < abs(degree); done++) {
      value = expr_new(program, degree > 0 ? EXPR_MULTIPLY : EXPR_DIVIDE, value, expr_of(program, scale->variable));
    }
  }
  return value;
}

Expr *scaling_unit(const Lowering *lowering, Operand *operand) {
  return times_scales(lowering, expr_whole(lowering->program, 1), term_operand(lowering->context, operand), 1);
}

Expr *scaling_guard_unit(const Lowering *lowering) {
  return times_scales(lowering, expr_whole(lowering->program, 1), guard_subject(lowering->system->method), 1);
}

// The steps read a copy of a scalar input, while operators are assembled from the input itself.
static void copy_scalars(Lowering *lowering) {
  Program *program = lowering->program;
  for (int i = 0; i < program->arguments.count; i++) {
    Variable *given = program->arguments.items[i];
    Expr *value = expr_of(program, given);
    Term *term = term_operand(lowering->context, (Operand *)given->operand);
    Expr *scaled = given->kind == VARIABLE_SCALAR ? times_scales(lowering, value, term, -1) : value;
    if (scaled != value) {
      Variable *copy = storage_add(lowering, arena_format(program->arena, "%s_scaled", given->name), term, USE_LOCAL);
      code_assign(program, &lowering->factors, copy, scaled);
      lowering->scaled_scalars[given->operand->id] = copy;
    }
  }
}

static bool multiplies_rhs(const Lowering *lowering) {
  for (int i = 0; i < lowering->system->definitions.count; i++) {
    const Definition *definition = definition_at(lowering->schedule, i);
    for (int j = 0; definition->kernel != KERNEL_COMBINE && j < definition->reads.count; j++) {
      if (definition->reads.items[j].block->block.operand == lowering->operation->solves.rhs) {
        return true;
      }
    }
  }
  return false;
}

// A sum divides b by the scale as it reads it. But `A b / scale` would overflow first, so such steps get a scaled copy
// of b, and 1 for the scale. The copy is the frame's, and so no part of the cost.
static void copy_rhs(Lowering *lowering) {
  Program *program = lowering->program;
  Variable *given = program->frame[FRAME_RHS];
  Variable *copy = storage_add(lowering, arena_format(program->arena, "%s_scaled", given->name),
                               &(Term){.rows = given->operand->rows, .cols = UNIT}, USE_LOCAL);
  Variable *one = storage_add(lowering, "unit", &(Term){0}, USE_LOCAL);
  copy->is_extra = true;
  code_copy(program, &lowering->factors, expr_of(program, copy),
            expr_reciprocal(program, expr_of(program, program->frame[FRAME_SCALE])), expr_of(program, given));
  code_assign(program, &lowering->factors, one, expr_whole(program, 1));
  lowering->operands[given->operand->id] = copy;
  lowering->operands[lowering->system->scale->id] = one;
}

void scaling_declare(Lowering *lowering) {
  Program *program = lowering->program;
  const Operation *operation = lowering->operation;
  program->scaled = operation->solves.matrix && is_homogeneous_in_rhs(lowering->system);
  for (int i = 0; (program->scaled || !operation->solves.matrix) && i < operation->declarations.count; i++) {
    Operand *operand = operation->declarations.items[i].operand;
    bool is_operator = is_given(operation, operand) && term_is_operator(term_operand(lowering->context, operand));
    int most_power = operation->solves.matrix && operand != operation->solves.matrix ? 2 : 1;
    OperatorScale scale = {0};
    while (is_operator && !scale.degrees && scale.power < most_power) {
      scale.degrees = degrees_in(lowering->system, operand, ++scale.power);
    }
    if (scale.degrees) {
      scale.variable =
          storage_add(lowering, arena_format(program->arena, "%s_scale", operand->name), &(Term){0}, USE_LOCAL);
      code_assign(program, &program->prepare, scale.variable, expr_whole(program, 1));
      PUSH(&lowering->context->scratch, lowering->scales, scale);
    }
  }
  copy_scalars(lowering);
  if (program->scaled && multiplies_rhs(lowering)) {
    copy_rhs(lowering);
  }
}

// A scale is measured with the first product that depends on it alone.
static void note_probe(Lowering *lowering, const Instruction *product, const Term *factor) {
  OperatorScale *only = NULL;
  int count = 0;
  for (int i = 0; i < lowering->scales.count; i++) {
    if (degree_of(lowering->scales.items[i].degrees, factor) != 0) {
      only = &lowering->scales.items[i];
      count++;
    }
  }
  // A' b is not zero in a least-squares solve, while A times a vector of ones may well be.
  const Operation *operation = lowering->operation;
  bool has_better = operation->solves.is_least_squares &&
                    factor == term_operand(lowering->context, operation->solves.matrix) &&
                    !operation->solves.matrix->symmetric;
  if (count == 1 && !only->probe && !has_better) {
    only->probe = product;
    only->probe_degree = degree_of(only->degrees, factor);
  }
}

// One variable for each operator and its inverse, so that no loop over a vector divides.
static Variable *factor_for(Lowering *lowering, const Instruction *product, Expr *value) {
  Program *program = lowering->program;
  Variable *matrix = product->matrix->variable;
  Variable **factor = product->op == OP_SOLVE ? &matrix->inverse_factor : &matrix->factor;
  if (!*factor) {
    const char *name = arena_format(program->arena, "%s%s_factor", product->op == OP_SOLVE ? "inv_" : "", matrix->name);
    *factor = storage_add(lowering, name, &(Term){0}, USE_LOCAL);
    code_assign(program, &lowering->factors, *factor, value);
  }
  return *factor;
}

void scaling_rescale(Lowering *lowering, Code *code, const Instruction *product, const Term *factor) {
  Program *program = lowering->program;
  Expr *one = expr_whole(program, 1);
  Expr *value = times_scales(lowering, one, factor, -1);
  if (value != one) {
    note_probe(lowering, product, factor);
    value = expr_of(program, factor_for(lowering, product, value));
    Instruction *test =
        code_if(program, code_part(program, code, PART_RESCALE, NULL), expr_differs(program, value, one));
    code_copy(program, &test->body, product->target, value, product->target);
  }
}

Expr *scaling_clamped(Program *program, Expr *size) {
  // 8 / huge is a normal number, and stays one when it is rounded down to a power of two. Its reciprocal is finite.
  Expr *huge = expr_new(program, EXPR_HUGE, NULL, NULL);
  size = expr_new(program, EXPR_MAX, size, expr_new(program, EXPR_DIVIDE, expr_whole(program, 8), huge));
  return expr_new(program, EXPR_POWER_OF_TWO, expr_new(program, EXPR_MIN, size, huge), NULL);
}

Expr *scaling_measure(Lowering *lowering, Code *code, Expr *vector) {
  Program *program = lowering->program;
  if (!lowering->size) {
    lowering->size = storage_add(lowering, "length", &(Term){0}, USE_LOCAL);
  }
  return code_add(program, code, (Instruction){OP_NORM, .target = expr_of(program, lowering->size), .source = vector})
      ->target;
}

// A vector of about length 1 that the method is likely to meet: a given one, or else all ones.
static void make_probe(Lowering *lowering, Code *code, Expr *probe) {
  Program *program = lowering->program;
  for (int i = 0; i < program->variables.count; i++) {
    Variable *given = program->variables.items[i];
    if (given->use == USE_INPUT && given->kind == VARIABLE_VECTOR &&
        given->rows->variable == probe->variable->rows->variable) {
      Expr *size = scaling_clamped(program, scaling_measure(lowering, code, expr_of(program, given)));
      code_assign(program, code, lowering->size, size);
      code_copy(program, code, probe, expr_reciprocal(program, expr_of(program, lowering->size)),
                expr_of(program, given));
      return;
    }
  }
  code_add(program, code, (Instruction){OP_FILL, .target = probe, .value = expr_whole(program, 1)});
}

// Sizes within the 16th root of the range are left alone, and so cost nothing: 2^64 either way, or 2^8 in single
// precision. An inner product with four operators then still has three quarters of the range.
static Expr *is_extreme(Program *program, Expr *size) {
  Expr *huge = expr_new(program, EXPR_HUGE, NULL, NULL);
  Expr *bound = huge;
  for (int i = 0; i < 4; i++) {
    bound = expr_new(program, EXPR_SQRT, bound, NULL);
  }
  Expr *far = expr_new(program, EXPR_LESS, bound, expr_new(program, EXPR_MAX, size, expr_reciprocal(program, size)));
  Expr *sound = expr_new(program, EXPR_AND, expr_new(program, EXPR_LESS, expr_whole(program, 0), size),
                         expr_new(program, EXPR_LESS_EQUAL, size, huge));
  return expr_new(program, EXPR_AND, sound, far);
}

void scaling_probe(Lowering *lowering, Code *code, const Variable *kept) {
  Program *program = lowering->program;
  for (int i = 0; i < lowering->scales.count; i++) {
    const OperatorScale *scale = &lowering->scales.items[i];
    if (!scale->probe) {
      continue;
    }
    Code *probing = code_part(program, code, PART_PROBE, expr_of(program, scale->variable));
    Variable *probe = storage_before_start(lowering, "probe", scale->probe->source->variable->rows, kept, NULL);
    Variable *image = storage_before_start(lowering, "image", scale->probe->target->variable->rows, kept, probe);
    make_probe(lowering, probing, expr_of(program, probe));
    probing->items[0]->comment = "An operator of extreme size is scaled by a power of two.";
    code_add(program, probing,
             (Instruction){scale->probe->op, .target = expr_of(program, image), .source = expr_of(program, probe),
                           .matrix = scale->probe->matrix, .transposed = scale->probe->transposed});
    Expr *size = scaling_measure(lowering, probing, expr_of(program, image));
    Expr *value =
        scaling_clamped(program, abs(scale->probe_degree) == 2 ? expr_new(program, EXPR_SQRT, size, NULL) : size);
    code_assign(program, &code_if(program, probing, is_extreme(program, size))->body, scale->variable,
                scale->probe_degree > 0 ? value : expr_reciprocal(program, value));
  }
}

void scaling_restore(Lowering *lowering, Code *code, Variable *output) {
  Program *program = lowering->program;
  Expr *unit = scaling_unit(lowering, (Operand *)output->operand);
  if (expr_is(unit, 1)) {
    return;
  }
  code = &code_if(program, code, expr_differs(program, unit, expr_whole(program, 1)))->body;
  Expr *capacity = expr_of(program, program->frame[FRAME_CAPACITY]);
  Slice all = {expr_integer(program, 0), capacity};
  if (output->kind == VARIABLE_LIST) {
    Expr *entries = expr_slice(program, output, all, (Slice){0});
    code_copy(program, code, entries, unit, entries);
    return;
  }
  Variable *index = storage_add(lowering, "column", &(Term){0}, USE_LOCAL);
  index->kind = VARIABLE_INTEGER;
  code_assign(program, code, index, expr_integer(program, 0));
  code = code_while(program, code, expr_new(program, EXPR_LESS, expr_of(program, index), capacity));
  Expr *column = expr_slice(program, output, output->kind == VARIABLE_TABLE ? all : (Slice){0},
                            (Slice){expr_of(program, index), NULL});
  code_copy(program, code, column, unit, column);
  code_assign(program, code, index, expr_new(program, EXPR_ADD, expr_of(program, index), expr_integer(program, 1)));
}
