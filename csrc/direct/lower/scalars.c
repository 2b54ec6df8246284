// Scalar arithmetic in a direct method, and the tests of its pivots.
// Cholesky's L_ii := sqrt(A_ii) becomes
//   stop at this index unless A(1, 1) > 0
//   A(1, 1) = sqrt(A(1, 1))
#include "direct/lower/program.h"

static unsigned axes_in(const Body *body, const Term *term) {
  const BlockFacts *facts = facts_of(body->direct, term);
  unsigned axes = facts && facts->grid ? parameter_axes(&body->grid->problem->parameters.items[facts->parameter]) : 0;
  for (int i = 0; i < term->count; i++) {
    axes |= axes_in(body, term->children[i]);
  }
  return axes;
}

// The value of a scalar that must not be zero or, if `positive`, must be above zero.
static Expr *lower_pivot(Body *body, Term *pivot, bool positive) {
  Program *program = body->program;
  for (int i = 0; !positive && i < body->tested.count; i++) {
    if (body->tested.items[i].term == pivot) {
      return body->tested.items[i].value ? body->tested.items[i].value : lower_scalar(body, pivot);
    }
  }
  Blas test = {OP_TEST_PIVOT, .pivot = lower_scalar(body, pivot), .positive = positive};
  if (pivot->kind == TERM_NUMBER) {
    return test.pivot;
  }
  bool is_named = pivot->kind != TERM_BLOCK;
  if (is_named) {
    Variable *variable = routine_variable(body->routine, "pivot", VARIABLE_SCALAR, USE_LOCAL);
    code_assign(program, body->code, variable, test.pivot);
    test.pivot = expr_of(program, variable);
  }
  for (int axis = 0; axis < body->grid->problem->axis_count; axis++) {
    if (body->grid->parts.of[axis] == 0 && has_axis(axes_in(body, pivot), axis)) {
      Variable *origin = body->routine->origins[axis];
      PUSH(program->arena, test.index, origin ? expr_of(program, origin) : expr_integer(program, 0));
    }
  }
  body_add(body, test);
  PUSH(program->arena, body->tested, ((Tested){pivot, is_named ? test.pivot : NULL}));
  return test.pivot;
}

static Expr *inner_product(Body *body, Term *chain) {
  Blas dot = {OP_GEMM, .a = lower_operand(body, chain->children[0]), .region = BAND_FULL};
  dot.b = lower_operand(body, chain_slice(body->context, chain, 1, chain->count - 1));
  dot.target = view_of_workspace(body, UNIT, UNIT, GENERAL);
  dot.alpha = expr_real(body->program, whole_number(1));
  body_add(body, dot);
  body_charge(body, whole_number(2), chain->children[0]->cols, UNIT, UNIT);
  return view_entry(body, dot.target);
}

// Divisors and radicands are tested before they are used.
static Expr *own_way(ScalarLowering *lowering, Term *scalar, ScalarUse use) {
  Body *body = lowering->data;
  if (use != AS_VALUE) {
    return lower_pivot(body, scalar, use == AS_RADICAND);
  }
  if (scalar->kind == TERM_NUMBER && term_is_negative(scalar)) {
    return expr_new(body->program, EXPR_NEGATE, lower_scalar(body, term_negate(body->context, scalar)), NULL);
  }
  if (scalar->kind == TERM_BLOCK) {
    return view_entry(body, view_of_block(body, scalar));
  }
  return scalar->kind == TERM_CHAIN ? inner_product(body, scalar) : NULL;
}

Expr *lower_scalar(Body *body, Term *scalar) {
  ScalarLowering lowering = {body->program, own_way, body, 0};
  Expr *value = scalar_lower(&lowering, scalar, AS_VALUE);
  if (lowering.flops > 0) {
    body_charge(body, whole_number(lowering.flops), UNIT, UNIT, UNIT);
  }
  return value;
}

// Saves each input that the assignment overwrites and a later one reads.
static void save_inputs(Body *body, const AssignmentList *assignments, int index) {
  View target = view_of_block(body, assignments->items[index].target);
  TermList blocks = {0};
  for (int i = index + 1; i < assignments->count; i++) {
    term_collect_blocks(body->context, assignments->items[i].value, &blocks);
  }
  for (int i = 0; i < blocks.count; i++) {
    Term *block = blocks.items[i];
    if (is_output_block(body->direct, block) || !view_is_read(body, target, block)) {
      continue;
    }
    View copy = target;
    if (term_is_scalar(block)) {
      const char *name = arena_format(body->program->arena, "%s_old", block->block.operand->parent->name);
      copy.variable = routine_variable(body->routine, name, VARIABLE_SCALAR, USE_LOCAL);
    } else {
      copy = view_of_workspace(body, block->rows, block->cols, term_structure(body->direct, block));
      PUSH(body->program->arena, body->held, copy.variable);
    }
    lower_value(body, copy, block);
    PUSH(body->program->arena, body->placements, ((Placement){block, copy}));
  }
}

void lower_scalar_case(Body *body, const Recursion *recursion) {
  for (int i = 0; i < recursion->scalar.count; i++) {
    const Assignment *assignment = &recursion->scalar.items[i];
    save_inputs(body, &recursion->scalar, i);
    lower_assignment(body, assignment);
    if (assignment->value->kind == TERM_SQRT) {
      PUSH(body->program->arena, body->tested, ((Tested){assignment->target, NULL}));
    } else if (term_list_find(&recursion->pivots, assignment->target) >= 0) {
      lower_pivot(body, assignment->target, false);
    }
  }
}
