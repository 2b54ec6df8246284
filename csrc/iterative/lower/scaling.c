// Scaling by powers of two, so that no length or inner product leaves the range of numbers. A solver scales b to about
// length 1. Any method scales an operator whose size is extreme, by multiplying each of its products.
// That is sound only where degrees.c finds the method homogeneous.
#include <stdlib.h>

#include "iterative/lower/lowering.h"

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
    bool is_operator =
        operand_is_given(operation, operand) && term_is_operator(term_operand(lowering->context, operand));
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
