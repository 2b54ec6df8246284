// The first columns of the outputs that have one before any step. Their equations are those of the step at k = -1, in
// which most blocks are void, so they may need other formulas than later columns do.
//
//   equations   R = V S and A V_ = V H, with Orthonormal[V]
//   later       v_+ comes from the second, and r_+ from the first
//   at first    only r_+ = v_+ sigma_++ is left, and r_+ is given
//   so          S e_0 = norm(R e_0), and V e_0 = R e_0 / norm(R e_0), which join the setup
#include "iterative/derive/extension.h"
#include "iterative/derive/solving.h"

enum { FIRST_STEP = -1 };

static Step first_step_of(const Method *method) {
  Context *context = method->context;
  Step step = step_of(method);
  Step first = {0};
  for (int i = 0; i < step.equations.count; i++) {
    StepEquation equation = step.equations.items[i];
    if (equation.first_step <= FIRST_STEP) {
      equation.difference = term_prune(context, equation.difference, FIRST_STEP);
      PUSH(&context->scratch, first.equations, equation);
    }
  }
  for (int i = 0; i < step.unknowns.count; i++) {
    if (target_first_step(step.unknowns.items[i]) == FIRST_STEP) {
      PUSH(&context->scratch, first.unknowns, step.unknowns.items[i]);
    }
  }
  first.is_first = true;
  return first;
}

// At k = -1 a block that is not void has the index 0 alone.
static Range at_first(Range range) { return range_moves(range) ? FIRST : range; }

static Term *first_block(Context *context, Term *term, void *unused) {
  (void)unused;
  return term->kind == TERM_BLOCK
             ? block_with_ranges(context, term, at_first(block_rows(term)), at_first(block_cols(term)))
             : NULL;
}

static void promote(Extension *extension, const Statement *statement) {
  Context *context = extension->context;
  Operand *operand = statement->target->block.operand;
  Term *value = term_rewrite(context, statement->value, first_block, NULL);
  extension_setup(extension, operand, value, operand->at);
  operand->role = ROLE_FIRST_COLUMN;
  PUSH(&context->keep, extension->promoted, operand);
  Rewrite rewrite = {clause_assignment(term_first_block(context, operand), value, NOTATION_WHOLE), {0}};
  PUSH(&context->keep, rewrite.reason, clause_words("before the first step, the equations come down to this"));
  PUSH(&context->keep, extension->rewrites, rewrite);
}

// One with more columns than that at first is left to the step's own formulas.
static bool has_one_first_column(const Operand *operand) {
  return range_equal(operand->cols, HEAD(1)) && (operand->rows.kind != RANGE_HEAD || operand->rows.value == 1);
}

void extend_by_first_step(Method *method) {
  Context *context = method->context;
  method->split = method_least_split(method);
  Step step = first_step_of(method);
  StatementList without_kernel = {0};
  WayList ways = ways_to_solve(method, &step, false, &without_kernel);
  bool *known = NEW_ARRAY(&context->scratch, bool, step.unknowns.count);
  for (int i = 0; i < ways.count; i++) {
    const Way *way = &ways.items[i];
    if (!known[way->unknown] && subset_is_done(&way->needs, known) &&
        has_one_first_column(way->statement.target->block.operand)) {
      known[way->unknown] = true;
      promote(method->extension, &way->statement);
      i = -1; // an earlier way may be ready now
    }
  }
  for (int i = 0; i < method->operation->setup.count; i++) {
    // A rule's own setup may read a first column that nothing gives.
    for (int j = 0; j < step.unknowns.count; j++) {
      if (!known[j] && term_mentions(method->operation->setup.items[i].right, step.unknowns.items[j]->block.operand)) {
        step_report_stuck(method, &step, known, &without_kernel);
      }
    }
  }
}
