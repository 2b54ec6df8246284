// Calls of derived routines: handing over the arguments, and the sub-problems that only lowering meets.
#include "direct/lower/program.h"

typedef struct {
  Body *body;
  const Call *call;
  const Problem *callee;
  View *outputs; // by parameter
} Handover;

static bool is_written(const Parameter *parameter) { return parameter->is_output || parameter->is_overwritten; }

static bool is_stored_at(const Handover *handover, int output, int location) {
  return handover->callee->parameters.items[output].is_output &&
         parameter_location(handover->callee, output) == location;
}

static bool is_overwritten(const Handover *handover, Term *argument) {
  for (int i = 0; i < handover->callee->parameters.count; i++) {
    if (handover->callee->parameters.items[i].is_output &&
        view_is_read(handover->body, handover->outputs[i], argument)) {
      return true;
    }
  }
  return false;
}

static View copy_of_argument(const Handover *handover, int index) {
  const Parameter *parameter = &handover->callee->parameters.items[index];
  Term *argument = handover->call->arguments[index];
  View copy = view_of_workspace(handover->body, argument->rows, argument->cols, parameter->structure);
  if (!parameter->is_output) {
    lower_value(handover->body, copy, argument);
  }
  return copy;
}

static View read_argument(const Handover *handover, int index) {
  Term *argument = handover->call->arguments[index];
  if (is_stored_block(handover->body->direct, argument) && !is_overwritten(handover, argument)) {
    View view = view_of_block(handover->body, argument);
    if (structure_equal(view.structure, handover->callee->parameters.items[index].structure)) {
      return view;
    }
  }
  return copy_of_argument(handover, index);
}

// The caller's own block, if all that the callee leaves in this array belongs there; else a view without a variable.
static View place_for(const Handover *handover, int location) {
  const Problem *callee = handover->callee;
  View place = {0};
  for (int i = 0; i < callee->parameters.count; i++) {
    if (is_stored_at(handover, i, location)) {
      View output = handover->outputs[i];
      if ((place.variable && !views_coincide(place, output)) ||
          !structure_equal(output.structure, callee->parameters.items[i].structure)) {
        return (View){0};
      }
      place = output;
    }
  }
  place.structure = callee->parameters.items[location].structure;
  for (int i = 0; i < callee->parameters.count; i++) {
    if (i != location && callee->parameters.items[i].is_overwritten &&
        view_is_read(handover->body, place, handover->call->arguments[i])) {
      return (View){0};
    }
  }
  return place;
}

static void add_sizes(const Handover *handover, Blas *blas) {
  Body *body = handover->body;
  const Problem *callee = handover->callee;
  Range sizes[MOST_AXES] = {{0}};
  for (int i = 0; i < callee->parameters.count; i++) {
    const Term *argument = handover->call->arguments[i];
    parameter_ranges(&callee->parameters.items[i], argument->rows, argument->cols, sizes);
  }
  for (int axis = 0; axis < callee->axis_count; axis++) {
    PUSH(body->program->arena, blas->sizes, body_extent(body, sizes[axis])->size);
    PUSH(body->program->arena, blas->origins, body_origin(body, sizes[axis]));
  }
  charge_call(body, blas->callee, sizes);
}

static void note_callee(Routine *routine, const Routine *callee) {
  routine->may_fail = routine->may_fail || callee->may_fail;
  for (int i = 0; i < routine->callees.count; i++) {
    if (routine->callees.items[i] == callee) {
      return;
    }
  }
  PUSH(routine->program->arena, routine->callees, callee);
}

// What is only read comes first, and then what goes into workspace, so that no argument is overwritten before its use.
static View *hand_over(const Handover *handover, Expr **scalars) {
  Body *body = handover->body;
  int count = handover->callee->parameters.count;
  View *arrays = NEW_ARRAY(&body->context->scratch, View, count);
  for (int round = 0; round < 2 * count; round++) {
    int i = round % count;
    const Parameter *parameter = &handover->callee->parameters.items[i];
    Term *argument = handover->call->arguments[i];
    if (parameter->home != NO_HOME || arrays[i].variable || scalars[i]) {
      continue;
    }
    View place = is_written(parameter) ? place_for(handover, i) : (View){0};
    if (!is_written(parameter) && term_is_scalar(argument)) {
      scalars[i] = lower_scalar(body, argument);
    } else if (!place.variable) {
      arrays[i] = is_written(parameter) ? copy_of_argument(handover, i) : read_argument(handover, i);
    } else if (round >= count) {
      arrays[i] = place;
      if (!parameter->is_output) {
        lower_value(body, place, argument);
      }
    }
  }
  return arrays;
}

void lower_call(Body *body, const Call *call, const View *target) {
  int count = call->callee->parameters.count;
  Handover handover = {body, call, call->callee, NEW_ARRAY(&body->context->scratch, View, count)};
  for (int i = 0; i < count; i++) {
    if (call->callee->parameters.items[i].is_output) {
      handover.outputs[i] = target ? *target : view_of_block(body, call->arguments[i]);
    }
  }
  Blas blas = {OP_CALL, .callee = problem_routine(call->callee)};
  note_callee(body->routine, blas.callee);
  add_sizes(&handover, &blas);
  Expr **scalars = NEW_ARRAY(&body->context->scratch, Expr *, count);
  View *arrays = hand_over(&handover, scalars);
  for (int i = 0; i < count; i++) {
    if (call->callee->parameters.items[i].home == NO_HOME) {
      PUSH(body->program->arena, blas.arrays, arrays[i]);
      PUSH(body->program->arena, blas.scalars, scalars[i]);
    }
  }
  body_add(body, blas);
  for (int i = 0; i < count; i++) {
    View result = arrays[parameter_location(call->callee, i)];
    if (call->callee->parameters.items[i].is_output && !views_coincide(result, handover.outputs[i])) {
      result.structure = call->callee->parameters.items[i].structure;
      lower_copy(body, handover.outputs[i], term_one(body->context), result, false);
    }
  }
}

// Whether the one equation has the output by itself, as in X = A B.
static bool is_explicit(const Problem *problem) {
  Term *equation = problem->equations.items[0];
  for (int i = 0; problem->equations.count == 1 && i < summand_count(equation); i++) {
    Word word = word_of(problem->direct, summand_at(equation, i));
    if (word.factors.count == 1 && is_output_block(problem->direct, word.factors.items[0])) {
      return true;
    }
  }
  return false;
}

bool lower_as_instance(Body *body, View target, Term *value) {
  Problem *root = direct_root(body->direct);
  if (!is_explicit(root) || body->grid->problem != root) {
    return false;
  }
  // The block may have more room than the result needs.
  for (int i = 0; i < root->parameters.count; i++) {
    const Parameter *output = &root->parameters.items[i];
    Structure structure = output->structure;
    if (!output->is_output || (!structure_is_general(structure) && !term_is_square(value))) {
      continue;
    }
    Term *unknown = direct_temporary(body->direct, output->name, value->rows, value->cols, structure);
    Term *equation = term_subtract(body->context, unknown, value);
    Call call = problem_match(root, &(TermList){&equation, 1, 1}, &(TermList){&unknown, 1, 1});
    if (call.callee) {
      lower_call(body, &call, &target);
      return true;
    }
  }
  return false;
}

void lower_inverse(Body *body, View target, Term *inverse) {
  Context *context = body->context;
  Structure structure = term_structure(body->direct, inverse->children[0]);
  if (!structure_is_triangular(structure)) {
    Factorization factors = lower_factorization(body, inverse->children[0]);
    lower_value(body, target, term_inverse(context, term_multiply(context, factors.lower, factors.upper)));
    return;
  }
  Term *matrix = inverse->children[0];
  if (!facts_of(body->direct, matrix)) {
    matrix = direct_temporary(body->direct, "T", inverse->rows, inverse->cols, structure);
    lower_value(body, view_of_block(body, matrix), inverse->children[0]);
  }
  if (lower_as_instance(body, target, term_inverse(context, matrix))) {
    return;
  }
  Term *unknown = direct_temporary(body->direct, "X", inverse->rows, inverse->cols, structure);
  Term *equation = term_subtract(context, unknown, term_inverse(context, matrix));
  Call call = direct_call(body->direct, &(TermList){&equation, 1, 1}, &(TermList){&unknown, 1, 1});
  lower_call(body, &call, &target);
}

static Factorization factor(Body *body, Term *matrix) {
  Context *context = body->context;
  const BlockFacts *facts = facts_of(body->direct, matrix);
  if (!facts || (facts->regularity != SPD && facts->regularity != EXISTS_LU)) {
    fail(context, STATUS_UNDERIVABLE, NOWHERE, "%s is inverted, but is not known to be triangular, SPD or ExistsLU",
         print_term(context, matrix, NOTATION_PME));
  }
  bool is_spd = facts->regularity == SPD;
  Term *factors[2];
  View view = view_of_workspace(body, matrix->rows, matrix->cols, GENERAL);
  PUSH(body->program->arena, body->held, view.variable);
  for (int upper = 0; upper < (is_spd ? 1 : 2); upper++) {
    view.structure =
        (Structure){upper ? BAND_UPPER : (is_spd ? BAND_LOWER : BAND_STRICTLY_LOWER), false, !upper && !is_spd};
    factors[upper] = direct_block(body->direct, upper ? "U" : "L", ROLE_OUTPUT, matrix->rows, matrix->cols,
                                  (BlockFacts){.structure = view.structure});
    PUSH(body->program->arena, body->placements, ((Placement){factors[upper], view}));
  }
  Factorization found = {matrix, factors[0], is_spd ? term_transpose(context, factors[0]) : factors[1]};
  Term *equation = term_subtract(context, term_multiply(context, found.lower, found.upper), matrix);
  Call call = direct_call(body->direct, &(TermList){&equation, 1, 1}, &(TermList){factors, is_spd ? 1 : 2, 2});
  lower_call(body, &call, NULL);
  PUSH(body->program->arena, body->factorizations, found);
  return found;
}

Factorization lower_factorization(Body *body, Term *matrix) {
  Context *context = body->context;
  if (matrix->kind == TERM_BLOCK && matrix->block.transposed) {
    Factorization mirror = lower_factorization(body, term_transpose(context, matrix));
    return (Factorization){matrix, term_transpose(context, mirror.upper), term_transpose(context, mirror.lower)};
  }
  for (int i = 0; i < body->factorizations.count; i++) {
    if (body->factorizations.items[i].matrix == matrix) {
      return body->factorizations.items[i];
    }
  }
  return factor(body, matrix);
}

// What is known of a block's contents ends when it is written.
static void forget(Body *body, Term *target) {
  for (int i = 0; i < body->factorizations.count; i++) {
    Factorization *factors = &body->factorizations.items[i];
    factors->matrix = factors->matrix && blocks_overlap(body->direct, factors->matrix, target) ? NULL : factors->matrix;
  }
}

void lower_assignment(Body *body, const Assignment *assignment) {
  int first = body->code->count;
  if (assignment->call.callee) {
    lower_call(body, &assignment->call, NULL);
  } else {
    lower_value(body, view_of_block(body, assignment->target), assignment->value);
  }
  body->busy.count = 0;
  TermList targets = assignment_targets(body->context, assignment);
  for (int i = 0; i < targets.count; i++) {
    forget(body, targets.items[i]);
  }
  if (body->code->count > first) {
    body->code->items[first]->equation = assignment_clause(body->program->arena, assignment);
  }
}
