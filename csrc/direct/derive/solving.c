// Solving the partitioned postcondition: by pattern matching (thesis 2.1), and where that is stuck, by projection or by
// elimination (2.2).
#include "direct/derive/algorithm.h"

typedef struct {
  Term *term;
  TermList unknowns;
  bool is_pivot; // it has served to eliminate an unknown, and waits for the others
} Pending;

typedef struct {
  Context *context;
  Direct *direct;
  Grid *grid;
  Solution *solution;
  TermList unknowns, eliminated;
  LIST(Pending) pending;
  Term *singular; // a coefficient that would have to be inverted to go on
} Solver;

// Forgets the equations that have no unknown left. Whether they hold is for the verifier to say.
static void take_stock(Solver *solver) {
  int kept = 0;
  for (int i = 0; i < solver->pending.count; i++) {
    Pending pending = {solver->pending.items[i].term, {0}, solver->pending.items[i].is_pivot};
    for (int j = 0; j < solver->unknowns.count; j++) {
      if (term_mentions(pending.term, solver->unknowns.items[j]->block.operand)) {
        PUSH(&solver->context->scratch, pending.unknowns, solver->unknowns.items[j]);
      }
    }
    if (pending.unknowns.count > 0) {
      solver->pending.items[kept++] = pending;
    }
  }
  solver->pending.count = kept;
}

static void record(Solver *solver, Assignment assignment, Factored factored) {
  Context *context = solver->context;
  PUSH(&context->keep, solver->solution->assignments, assignment);
  PUSH(&context->keep, solver->solution->factored, factored);
  int kept = 0;
  for (int i = 0; i < solver->unknowns.count; i++) {
    if (solution_find(solver->solution, solver->unknowns.items[i]) < 0) {
      solver->unknowns.items[kept++] = solver->unknowns.items[i];
    }
  }
  solver->unknowns.count = kept;
}

// The number of entries, where each range has a size that no other has.
static int64_t freedom(Solver *solver, Term *term) {
  int64_t sizes[2];
  for (int side = 0; side < 2; side++) {
    int axis = 0;
    int part = 0;
    bool found = grid_find_range(solver->grid, side ? term->cols : term->rows, &axis, &part);
    int64_t number = 3 + axis * (MOST_PARTS + 1) + part;
    sizes[side] = found ? 1000 + number * number * number : 1;
  }
  Band region = term_structure(solver->direct, term).region;
  int triangles = !!(region & BAND_STRICTLY_LOWER) + !!(region & BAND_STRICTLY_UPPER);
  return region == BAND_FULL ? sizes[0] * sizes[1]
                             : triangles * sizes[0] * (sizes[0] - 1) / 2 + (region & BAND_DIAGONAL ? sizes[0] : 0);
}

// The summands that hold the unknown.
static Term *part_with(Context *context, Term *equation, const Term *unknown) {
  Term *part = term_zero(context, equation->rows, equation->cols);
  for (int i = 0; i < summand_count(equation); i++) {
    Term *summand = summand_at(equation, i);
    part = term_mentions(summand, unknown->block.operand) ? term_add(context, part, summand) : part;
  }
  return part;
}

// The equation or its transpose, whichever has the unknown as it is stored.
static Term *oriented(Solver *solver, Term *equation, Term *unknown) {
  Term *part = part_with(solver->context, equation, unknown);
  for (int i = 0; i < summand_count(part); i++) {
    Word word = word_of(solver->direct, summand_at(part, i));
    if (term_list_find(&word.factors, unknown) >= 0) {
      return equation;
    }
  }
  return term_transpose(solver->context, equation);
}

// Takes out of the sum each square factor that all its summands start or end with.
static void strip_factors(Solver *solver, Factored *factored, bool left) {
  Context *context = solver->context;
  TermList outer = {0};
  for (bool common = !term_is_zero(factored->inner); common;) {
    Term *factor = NULL;
    Term *rest = term_zero(context, factored->inner->rows, factored->inner->cols);
    for (int i = 0; common && i < summand_count(factored->inner); i++) {
      Word word = word_of(solver->direct, summand_at(factored->inner, i));
      int count = word.factors.count;
      Term *end = count > 1 ? word.factors.items[left ? 0 : count - 1] : NULL;
      common = end && (!factor || factor == end) && is_invertible(solver->direct, end) &&
               structure_is_general(term_structure(solver->direct, factored->inner));
      factor = end;
      if (common) {
        rest = term_add(context, rest, term_multiply(context, word.scale, word_slice(context, &word, left, count - 1)));
      }
    }
    if (common) {
      PUSH(&context->scratch, outer, factor);
      factored->inner = rest;
    }
  }
  TermList *factors = left ? &factored->lefts : &factored->rights;
  TermList all = {0};
  for (int i = 0; i < outer.count + factors->count; i++) {
    PUSH(&context->keep, all, i < outer.count ? outer.items[outer.count - 1 - i] : factors->items[i - outer.count]);
  }
  *factors = all;
}

// F X G = R, where F and G can be inverted.
static bool solve_explicitly(Solver *solver, Term *equation, Term *unknown) {
  Context *context = solver->context;
  Term *part = part_with(context, equation, unknown);
  Word word = word_of(solver->direct, summand_at(part, 0));
  int at = term_list_find(&word.factors, unknown);
  if (part->kind == TERM_SUM || at < 0 || term_mentions(word.scale, unknown->block.operand)) {
    return false;
  }
  Factored factored = {
      .inner = expanded_product(context, term_inverse(context, word.scale), term_subtract(context, part, equation))};
  Term *value = factored.inner;
  for (int step = 0; step < word.factors.count - 1; step++) {
    bool left = step < at;
    Term *factor = word.factors.items[left ? step : word.factors.count - 1 - (step - at)];
    if (term_mentions(factor, unknown->block.operand) || !is_invertible(solver->direct, factor)) {
      return false;
    }
    Term *inverse = term_inverse(context, factor);
    TermList *factors = left ? &factored.lefts : &factored.rights;
    PUSH(&context->scratch, *factors, inverse);
    value = expanded_product(context, left ? inverse : value, left ? value : inverse);
  }
  if (term_is_zero(value)) {
    factored.lefts.count = factored.rights.count = 0;
  }
  strip_factors(solver, &factored, true);
  strip_factors(solver, &factored, false);
  record(solver, (Assignment){.target = unknown, .value = value}, factored);
  return true;
}

static bool call_itself(Solver *solver, const TermList *equations, const TermList *unknowns) {
  Call call = problem_match(solver->grid->problem, equations, unknowns);
  if (call.callee) {
    record(solver, (Assignment){.call = call}, (Factored){0});
  }
  return call.callee != NULL;
}

static void call_another(Solver *solver, const TermList *equations, const TermList *unknowns) {
  record(solver, (Assignment){.call = direct_call(solver->direct, equations, unknowns)}, (Factored){0});
}

static bool solve_single(Solver *solver, const Pending *pending) {
  Term *unknown = pending->unknowns.items[0];
  Term *equation = oriented(solver, pending->term, unknown);
  if (!range_equal(equation->rows, unknown->rows) || !range_equal(equation->cols, unknown->cols) ||
      freedom(solver, equation) < freedom(solver, unknown)) {
    return false;
  }
  TermList equations = {&equation, 1, 1};
  Term *part = part_with(solver->context, equation, unknown);
  bool is_bare = part->kind != TERM_SUM && word_of(solver->direct, part).factors.count == 1;
  if (!(!is_bare && call_itself(solver, &equations, &pending->unknowns)) &&
      !solve_explicitly(solver, equation, unknown)) {
    call_another(solver, &equations, &pending->unknowns);
  }
  return true;
}

// Two blocks of one operand in a group would only restate the problem, unless they mirror each other.
static bool are_apart(const Solver *solver, const TermList *unknowns) {
  for (int i = 0; i < unknowns->count; i++) {
    const BlockFacts *a = facts_of(solver->direct, unknowns->items[i]);
    for (int j = 0; j < i; j++) {
      const BlockFacts *b = facts_of(solver->direct, unknowns->items[j]);
      if (a->parameter == b->parameter &&
          (a->row != b->col || a->col != b->row || a->row == a->col ||
           !term_is_square(solver->grid->problem->parameters.items[a->parameter].term))) {
        return false;
      }
    }
  }
  return true;
}

static bool solve_group(Solver *solver, const TermList *unknowns) {
  TermList equations = {0};
  int64_t excess = 0;
  for (int i = 0; i < solver->pending.count; i++) {
    const Pending *pending = &solver->pending.items[i];
    bool within = true;
    for (int j = 0; j < pending->unknowns.count; j++) {
      within = within && term_list_find(unknowns, pending->unknowns.items[j]) >= 0;
    }
    if (within) {
      PUSH(&solver->context->scratch, equations, oriented(solver, pending->term, pending->unknowns.items[0]));
      excess += freedom(solver, pending->term);
    }
  }
  for (int i = 0; i < unknowns->count; i++) {
    excess -= freedom(solver, unknowns->items[i]);
  }
  if (call_itself(solver, &equations, unknowns)) {
    return true;
  }
  if (excess == 0) {
    call_another(solver, &equations, unknowns);
  }
  return excess == 0;
}

// Tries the unknowns of one equation, and then those of one equation and all that share any with it.
static bool solve_some_group(Solver *solver) {
  for (int i = 0; i < 2 * solver->pending.count; i++) {
    const TermList *seed = &solver->pending.items[i % solver->pending.count].unknowns;
    TermList group = {arena_copy(&solver->context->scratch, seed->items, (size_t)seed->count, sizeof(Term *)),
                      seed->count, seed->count};
    for (int j = 0; i >= solver->pending.count && j < solver->pending.count; j++) {
      const Pending *other = &solver->pending.items[j];
      int count = group.count;
      for (int k = 0; mentions_any(other->term, seed) && k < other->unknowns.count; k++) {
        if (term_list_find(&group, other->unknowns.items[k]) < 0) {
          PUSH(&solver->context->scratch, group, other->unknowns.items[k]);
        }
      }
      group.count = are_apart(solver, &group) ? group.count : count;
    }
    if (group.count > 1 && are_apart(solver, &group) && solve_group(solver, &group)) {
      return true;
    }
  }
  return false;
}

// Multiplies an equation by a known Q_L', which leaves of the unknowns only a coefficient of Q_L.
static bool project(Solver *solver) {
  Context *context = solver->context;
  for (int i = 0; i < solver->solution->reductions.count; i++) {
    const Reduction *reduction = &solver->solution->reductions.items[i];
    Term *left = chain_slice(context, reduction->product, 0, reduction->product->count - 1);
    for (int j = 0; !term_is_zero(reduction->value) && j < 2 * solver->pending.count; j++) {
      Term *equation = solver->pending.items[j / 2].term;
      equation = j % 2 ? term_transpose(context, equation) : equation;
      if (mentions_any(left, &solver->unknowns) || !range_equal(left->cols, equation->rows)) {
        continue;
      }
      equation = solution_reduce(solver->solution, expanded_product(context, left, equation));
      Term *unknown = NULL;
      int count = 0;
      for (int k = 0; k < solver->unknowns.count; k++) {
        if (term_mentions(equation, solver->unknowns.items[k]->block.operand)) {
          unknown = solver->unknowns.items[k];
          count++;
        }
      }
      if (count == 1 && solve_explicitly(solver, oriented(solver, equation, unknown), unknown)) {
        return true;
      }
    }
  }
  return false;
}

// The square F with F X (or X F) equal to all that the equation has of X, or NULL.
static Term *coefficient_of(Solver *solver, Term *equation, Term *unknown, bool left) {
  Context *context = solver->context;
  Term *part = part_with(context, equation, unknown);
  Range size = left ? unknown->rows : unknown->cols;
  Term *sum = term_zero(context, size, size);
  if (size.kind == RANGE_UNIT || !range_equal(equation->rows, unknown->rows) ||
      !range_equal(equation->cols, unknown->cols)) {
    return NULL;
  }
  for (int i = 0; i < summand_count(part); i++) {
    Word word = word_of(solver->direct, summand_at(part, i));
    int count = word.factors.count;
    if (count == 0 || word.factors.items[left ? count - 1 : 0] != unknown) {
      return NULL;
    }
    Term *factor = count == 1 ? term_identity(context, size) : word_slice(context, &word, !left, count - 1);
    sum = term_add(context, sum, term_multiply(context, word.scale, factor));
  }
  return term_is_zero(sum) || mentions_any(sum, &solver->unknowns) ? NULL : sum;
}

// A multiple of a Schur complement as one block; any other term as it is.
static Term *as_complement(Solver *solver, Term *coefficient) {
  Context *context = solver->context;
  Term *scale = word_of(solver->direct, summand_at(coefficient, 0)).scale;
  Term *sum = expanded_product(context, term_inverse(context, scale), coefficient);
  for (int i = 0; i < 2 * solver->grid->complements.count; i++) {
    Complement complement = solver->grid->complements.items[i / 2];
    if (complement.value == (i % 2 ? term_transpose(context, sum) : sum)) {
      return term_multiply(context, scale, i % 2 ? term_transpose(context, complement.block) : complement.block);
    }
  }
  return coefficient;
}

static Term *with_complements(Solver *solver, Term *equation) {
  Context *context = solver->context;
  for (int i = 0; i < 4 * solver->unknowns.count; i++) {
    Term *unknown = solver->unknowns.items[i / 4];
    bool left = i % 2;
    Term *turned = i / 2 % 2 ? term_transpose(context, equation) : equation;
    Term *coefficient = coefficient_of(solver, turned, unknown, left);
    Term *folded = coefficient ? as_complement(solver, coefficient) : NULL;
    if (folded != coefficient) {
      equation = term_add(context, term_subtract(context, turned, part_with(context, turned, unknown)),
                          term_multiply(context, left ? folded : unknown, left ? unknown : folded));
    }
  }
  return equation;
}

static bool is_nonsingular(Solver *solver, Term *coefficient) {
  if (coefficient->kind == TERM_SUM) {
    return false;
  }
  Word word = word_of(solver->direct, coefficient);
  for (int i = 0; i < word.factors.count; i++) {
    if (!is_invertible(solver->direct, word.factors.items[i])) {
      return false;
    }
  }
  return true;
}

static bool eliminate_by(Solver *solver, Pending *pivot, Term *unknown, bool left) {
  Context *context = solver->context;
  Term *equation = oriented(solver, pivot->term, unknown);
  Term *coefficient = coefficient_of(solver, equation, unknown, left);
  if (!coefficient || !is_nonsingular(solver, coefficient)) {
    solver->singular = solver->singular ? solver->singular : coefficient;
    return false;
  }
  Term *inverse = term_inverse(context, coefficient);
  Term *rest = term_subtract(context, part_with(context, equation, unknown), equation);
  Term *value = expanded_product(context, left ? inverse : rest, left ? rest : inverse);
  pivot->is_pivot = true;
  PUSH(&context->scratch, solver->eliminated, unknown);
  for (int i = 0; i < solver->pending.count; i++) {
    Pending *other = &solver->pending.items[i];
    if (!other->is_pivot) {
      other->term =
          with_complements(solver, term_expand(context, term_substitute(context, other->term, unknown, value)));
    }
  }
  return true;
}

static bool eliminate(Solver *solver) {
  grid_find_complements(solver->grid);
  for (int step = 0; step < solver->unknowns.count; step++) {
    Term *unknown = solver->unknowns.items[solver->solution->backward ? solver->unknowns.count - 1 - step : step];
    for (int i = 0; term_list_find(&solver->eliminated, unknown) < 0 && i < 2 * solver->pending.count; i++) {
      Pending *pivot = &solver->pending.items[i / 2];
      if (!pivot->is_pivot && term_list_find(&pivot->unknowns, unknown) >= 0 &&
          eliminate_by(solver, pivot, unknown, i % 2 == 0)) {
        solver->solution->first_eliminated = solver->eliminated.items[0];
        return true;
      }
    }
  }
  return false;
}

_Noreturn static void report_stuck(const Solver *solver) {
  Context *context = solver->context;
  Text text = {.arena = &context->scratch};
  for (int i = 0; i < solver->unknowns.count; i++) {
    text_add(&text, "%s%s", i ? ", " : "", solver->unknowns.items[i]->block.operand->name);
  }
  text_add(&text, solver->pending.count ? " cannot be found from " : " cannot be found: no equation is left");
  for (int i = 0; i < solver->pending.count; i++) {
    text_add(&text, "%s%s", i ? " and " : "", print_equation(context, solver->pending.items[i].term, NOTATION_PME));
  }
  if (solver->singular) {
    text_add(&text, ": %s need not be nonsingular. It would be if the matrix were triangular, SPD or ExistsLU",
             print_term(context, solver->singular, NOTATION_PME));
  } else {
    text_add(&text, "; more structure in the operands, or another equation, might determine them");
  }
  fail(context, STATUS_UNDERIVABLE, NOWHERE, "%s", text_string(&text));
}

static bool take_step(Solver *solver) {
  take_stock(solver);
  for (int i = 0; i < solver->pending.count; i++) {
    if (solver->pending.items[i].unknowns.count == 1 && solve_single(solver, &solver->pending.items[i])) {
      return true;
    }
  }
  return solve_some_group(solver) || project(solver) || eliminate(solver);
}

const Solution *grid_solve(Grid *grid, bool backward) {
  if (grid->solutions[backward]) {
    return grid->solutions[backward];
  }
  Context *context = grid->problem->direct->context;
  Solver solver = {context, grid->problem->direct, grid, NEW(&context->keep, Solution),
                   .unknowns = grid_unknowns(grid)};
  *solver.solution = (Solution){.grid = grid, .backward = backward};
  TermList equations = grid_equations(grid);
  for (int i = 0; i < equations.count; i++) {
    Reduction reduction = equation_reduction(solver.direct, equations.items[i]);
    if (reduction.product) {
      PUSH(&context->keep, solver.solution->reductions, reduction);
    }
    // Blocks are orthogonal once the coefficients are projections, so that is not solved for.
    if (!reduction.product || !term_is_zero(reduction.value)) {
      PUSH(&context->scratch, solver.pending, ((Pending){.term = equations.items[i]}));
    }
  }
  while (solver.unknowns.count > 0) {
    if (!take_step(&solver)) {
      report_stuck(&solver);
    }
  }
  return grid->solutions[backward] = solver.solution;
}
