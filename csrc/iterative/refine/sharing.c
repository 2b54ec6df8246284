// Cuts statements into definitions of one kernel each, and names each intermediate result once.
//
//   statement     delta_11 := r_1' r_1 / (p_1' t_1)
//   definitions   r_r_1 := r_1' r_1,  p_t_1 := p_1' t_1,  delta_11 := r_r_1 / p_t_1
//   shared        nu_01 := r_r_1 / r_r_0 needs no inner product of its own
#include "iterative/refine/sharing.h"

#include "iterative/derive/extension.h"
#include "iterative/derive/partitioning.h"

// A formula, and the block that holds its value. Both are at step 0.
typedef struct {
  Term *formula, *block;
} Named;

typedef struct {
  const Method *method;
  Context *context;
  Arena *arena;
  System *system;
  LIST(Named) named;
  int statement;
  bool on_demand;
} Sharing;

static Term *name(Sharing *sharing, Term *term);
static Term *as_kernel(Sharing *sharing, Term *term);
static Term *scalars_named(Sharing *sharing, Term *scalar);

Kernel kernel_of(const Term *value) {
  if (value->kind != TERM_CHAIN) {
    return term_is_scalar(value) ? KERNEL_SCALAR : KERNEL_COMBINE;
  }
  const Term *left = value->children[0];
  if (left->kind == TERM_INVERSE) {
    return term_is_operator(left) ? KERNEL_SOLVE : KERNEL_SUBSTITUTE;
  }
  if (left->cols.kind == RANGE_AXIS) {
    return term_is_operator(left) ? KERNEL_APPLY : KERNEL_REDUCTION;
  }
  return term_is_scalar(value) ? KERNEL_SHORT_DOT : KERNEL_COMBINE;
}

void no_kernel(const Method *method, const Term *term) {
  fail(method->context, STATUS_UNDERIVABLE, NOWHERE, "cannot write code for %s: no kernel computes %s",
       method->operation->name, print_term(method->context, term, NOTATION_LOOP));
}

// With one case for each early step in which the value differs.
static Definition *add_definition(Sharing *sharing, Term *target, Term *value, Term *start, Term *floor) {
  Context *context = sharing->context;
  Definition definition = {
      .target = target, .kernel = kernel_of(value), .statement = sharing->statement, .on_demand = sharing->on_demand};
  int first = target_first_step(target);
  if (start) {
    PUSH(sharing->arena, definition.cases, ((Case){first++, start, NULL}));
  }
  int last = first == ALWAYS ? first : max_int(first, max_int(term_settled_step(value), term_settled_step(floor)));
  for (int step = first; step <= last; step++) {
    Case now = {step, term_prune(context, value, step), floor ? term_prune(context, floor, step) : NULL};
    const Case *before = definition.cases.count ? &definition.cases.items[definition.cases.count - 1] : NULL;
    if (!before || before->value != now.value || before->floor != now.floor) {
      PUSH(sharing->arena, definition.cases, now);
    }
  }
  PUSH(sharing->arena, sharing->system->definitions, definition);
  return &sharing->system->definitions.items[sharing->system->definitions.count - 1];
}

static Term *named_already(const Sharing *sharing, const Term *formula) {
  context_spend(sharing->context, sharing->named.count);
  for (int i = 0; i < sharing->named.count; i++) {
    if (sharing->named.items[i].formula == formula) {
      return sharing->named.items[i].block;
    }
  }
  return NULL;
}

static void remember(Sharing *sharing, Term *formula, Term *block) {
  PUSH(sharing->arena, sharing->named, ((Named){formula, block}));
}

// A target that is one product serves as the name of that product from then on.
static Definition *assign(Sharing *sharing, Term *target, Term *value, Term *start, Term *floor) {
  Context *context = sharing->context;
  bool is_name = value->kind == TERM_CHAIN && !start && target->block.operand->role != ROLE_FIRST_COLUMN &&
                 target->first_step == term_anchor(value);
  Term *origin = is_name ? term_at_origin(context, value) : NULL;
  Term *kernel = origin && named_already(sharing, origin) ? name(sharing, value) : as_kernel(sharing, value);
  if (origin && !named_already(sharing, origin)) {
    remember(sharing, origin, term_at_origin(context, target));
  }
  return add_definition(sharing, target, kernel, start ? as_kernel(sharing, start) : NULL,
                        floor ? scalars_named(sharing, floor) : NULL);
}

// A Gram matrix gains a row, a column and a diagonal entry each step, as far as its band has them.
static Term *name_gram(Sharing *sharing, Term *gram) {
  Context *context = sharing->context;
  Knowledge *knowledge = sharing->method->knowledge;
  Term *whole = knowledge_whole(knowledge, gram);
  Operand *table = auxiliary_for(sharing->method, whole, false);
  table->band = fact_band(knowledge_band(knowledge, knowledge_whole(knowledge, term_with_meanings(context, whole))));
  const Range pieces[][2] = {{AT(0), AT(0)}, {HEAD(0), AT(0)}, {AT(0), HEAD(0)}};
  for (int i = 0; !named_already(sharing, whole) && i < COUNT_OF(pieces); i++) {
    Term *target = term_block(context, table, pieces[i][0], pieces[i][1]);
    Term *value = gram_block(context, whole, pieces[i][0], pieces[i][1]);
    bool is_row = target->cols.kind == RANGE_HEAD;
    if (!term_is_zero(target)) {
      assign(sharing, is_row ? term_transpose(context, target) : target,
             is_row ? term_transpose(context, value) : value, NULL, NULL);
    }
  }
  remember(sharing, whole, term_operand(context, table));
  return term_block(context, table, gram->rows, gram->cols);
}

// A block that holds the value of the term.
static Term *name(Sharing *sharing, Term *term) {
  Context *context = sharing->context;
  if (term->kind == TERM_BLOCK && term->block.operand->role != ROLE_CONSTANT) {
    return term;
  }
  if (term->rows.kind == RANGE_HEAD && term->cols.kind == RANGE_HEAD) {
    if (!is_gram(term)) {
      no_kernel(sharing->method, term);
    }
    return name_gram(sharing, term);
  }
  if (term->cols.kind != RANGE_UNIT && term->rows.kind != RANGE_AXIS) {
    return term_transpose(context, name(sharing, term_transpose(context, term)));
  }
  bool columns = term->cols.kind == RANGE_HEAD;
  if (term->cols.kind == RANGE_AXIS || (columns && last_factor(term)->kind != TERM_BLOCK)) {
    no_kernel(sharing->method, term);
  }
  Term *origin = term_at_origin(context, term);
  Term *block = named_already(sharing, origin);
  if (!block) {
    block = auxiliary_block(sharing->method, origin, false);
    Term *kernel = origin->kind == TERM_BLOCK ? origin : as_kernel(sharing, origin);
    remember(sharing, origin, block);
    add_definition(sharing, block, kernel, NULL, NULL);
  }
  if (columns) {
    return block_with_ranges(context, block, block_rows(block), term->cols);
  }
  return term_moves(term) ? term_shift(context, block, -term_anchor(term)) : block;
}

// What it would add to apply the operators of a chain to its vector.
static int added_work(const Sharing *sharing, Term *chain) {
  // A caller may be unable to apply the transpose of an operator, so that counts as more than any chain of others.
  enum { UNWANTED = 10 };
  Context *context = sharing->context;
  if (chain->kind != TERM_CHAIN || named_already(sharing, term_at_origin(context, chain))) {
    return 0;
  }
  return (operator_is_offered(sharing->method, chain->children[0]) ? 1 : UNWANTED) +
         added_work(sharing, chain_slice(context, chain, 1, chain->count - 1));
}

// V' O W as the inner product of two named vectors, with the operators on whichever side costs least.
static Term *as_reduction(Sharing *sharing, Term *gram) {
  Context *context = sharing->context;
  Term *best[2] = {NULL, NULL};
  int least = 0;
  for (int cut = 1; cut < gram->count; cut++) {
    Term *left = term_transpose(context, chain_slice(context, gram, 0, cut));
    Term *right = chain_slice(context, gram, cut, gram->count - cut);
    bool same = left->kind == TERM_CHAIN && right->kind == TERM_CHAIN &&
                term_at_origin(context, left) == term_at_origin(context, right);
    int work = added_work(sharing, right) + (same ? 0 : added_work(sharing, left));
    if (!best[0] || work < least) {
      best[0] = left;
      best[1] = right;
      least = work;
    }
  }
  Term *left = name(sharing, best[0]);
  return term_multiply(context, term_transpose(context, left), name(sharing, best[1]));
}

static bool reads_only_setup(const Sharing *sharing, const Term *matrix) {
  bool only = matrix->kind != TERM_BLOCK || !term_is_operator(matrix) || matrix->block.operand->role == ROLE_CONSTANT ||
              operation_setup_of(sharing->method->operation, matrix->block.operand);
  for (int i = 0; only && i < matrix->count; i++) {
    only = reads_only_setup(sharing, matrix->children[i]);
  }
  return only;
}

static Term *as_application(Sharing *sharing, Term *matrix, Term *vector) {
  Context *context = sharing->context;
  Term *inner = matrix->kind == TERM_INVERSE ? matrix->children[0] : matrix;
  // A sum that holds a caller's matrix is applied term by term, since that matrix may be a function.
  if (operator_is_assembled(sharing->method, inner) &&
      (matrix->kind != TERM_SUM || reads_only_setup(sharing, matrix))) {
    return term_multiply(context, matrix, vector);
  }
  // An operand that cannot be assembled is replaced by its setup.
  if (inner->kind == TERM_BLOCK) {
    Term *value = operation_setup_of(sharing->method->operation, inner->block.operand)->right;
    Term *whole = term_operand(context, inner->block.operand);
    return as_kernel(sharing, term_multiply(context, term_substitute(context, matrix, whole, value), vector));
  }
  if (matrix->kind == TERM_INVERSE && operator_is_small_system(sharing->method, inner)) {
    return term_multiply(context, matrix, vector);
  }
  if (matrix->kind != TERM_SUM) {
    no_kernel(sharing->method, matrix);
  }
  return as_kernel(sharing, term_expand(context, term_multiply(context, matrix, vector)));
}

// Products are taken from the right, so that each is a matrix times a vector.
static Term *chain_as_kernel(Sharing *sharing, Term *chain) {
  Context *context = sharing->context;
  Term *first = chain->children[0];
  int length = 1;
  while (!term_is_operator(first) && length < chain->count && chain->children[length]->rows.kind == RANGE_AXIS) {
    length++;
  }
  if (length == chain->count) {
    return as_reduction(sharing, chain);
  }
  Term *right = name(sharing, chain_slice(context, chain, length, chain->count - length));
  if (term_is_operator(first)) {
    return as_application(sharing, first, right);
  }
  Term *left = first->kind == TERM_INVERSE ? term_inverse(context, name(sharing, first->children[0]))
                                           : name(sharing, chain_slice(context, chain, 0, length));
  return term_multiply(context, left, right);
}

static Term *scalars_named(Sharing *sharing, Term *scalar) {
  if (scalar->kind == TERM_CHAIN) {
    return name(sharing, scalar);
  }
  Term **children = NEW_ARRAY(&sharing->context->scratch, Term *, scalar->count);
  for (int i = 0; i < scalar->count; i++) {
    children[i] = scalars_named(sharing, scalar->children[i]);
  }
  return term_rebuild(sharing->context, scalar, children);
}

static Term *as_summand(Sharing *sharing, Term *summand) {
  Context *context = sharing->context;
  Monomial monomial = monomial_of(context, summand);
  Term *vector = monomial_matrix(context, &monomial);
  bool accumulates = vector->kind == TERM_CHAIN && kernel_of(vector) == KERNEL_COMBINE;
  vector = accumulates ? chain_as_kernel(sharing, vector) : name(sharing, vector);
  return term_multiply(context, scalars_named(sharing, monomial_scalar(context, &monomial)), vector);
}

// The term as one kernel over blocks.
static Term *as_kernel(Sharing *sharing, Term *term) {
  if (term->kind == TERM_CHAIN) {
    return chain_as_kernel(sharing, term);
  }
  if (term_is_scalar(term)) {
    return scalars_named(sharing, term);
  }
  Term *sum = term_zero(sharing->context, term->rows, term->cols);
  for (int i = 0; i < summand_count(term); i++) {
    sum = term_add(sharing->context, sum, as_summand(sharing, summand_at(term, i)));
  }
  return sum;
}

// The squares of the coefficients of the unit vectors in a sum. A length far below them is rounding error.
static Term *cancelled_square(const Sharing *sharing, Term *sum, Term *metric) {
  Context *context = sharing->context;
  Term *square = term_zero(context, UNIT, UNIT);
  for (int i = 0; i < summand_count(sum); i++) {
    Monomial monomial = monomial_of(context, summand_at(sum, i));
    const Term *vectors = monomial.chain.items[0];
    TermList metrics =
        vectors->kind == TERM_BLOCK ? unit_metrics(sharing->method->knowledge, vectors->block.operand) : (TermList){0};
    if (term_list_find(&metrics, metric) >= 0) {
      Term *part = term_multiply(context, monomial_scalar(context, &monomial),
                                 term_product(context, monomial.chain.items + 1, monomial.chain.count - 1));
      square = term_add(context, square, term_multiply(context, term_transpose(context, part), part));
    }
  }
  return square;
}

static Term *floor_of(const Sharing *sharing, Term *value) {
  Term *square =
      value->kind == TERM_SQRT ? inner_product_in(term_with_meanings(sharing->context, value->children[0])) : NULL;
  return square ? cancelled_square(sharing, last_factor(square),
                                   chain_slice(sharing->context, square, 1, square->count - 2))
                : NULL;
}

static void share_sweep(Sharing *sharing, const Statement *remainder) {
  Context *context = sharing->context;
  const Sweep *sweep = remainder->sweep;
  Sweep named = {.coefficients = sweep->coefficients, .remainder = sweep->remainder};
  named.from = name(sharing, sweep->from);
  named.basis = name(sharing, sweep->basis);
  named.dual = name(sharing, sweep->dual);
  // One term holds all that the sweep reads.
  Term *factors[] = {named.basis, term_transpose(context, named.dual), named.from};
  Term *value = term_subtract(context, named.from, term_product(context, factors, 3));
  if (sweep->divisors) {
    Operand *divisors = name(sharing, sweep->divisors)->block.operand;
    if (divisors->rows.kind != RANGE_UNIT) {
      no_kernel(sharing->method, sweep->divisors);
    }
    named.divisors = term_block(context, divisors, UNIT, named.basis->cols);
    value = term_subtract(context, value, term_multiply(context, named.basis, term_transpose(context, named.divisors)));
  }
  Definition *definition = add_definition(sharing, remainder->target, value, NULL, NULL);
  definition->kernel = KERNEL_SWEEP;
  definition->sweep = named;
  definition->assigns = true;
}

static bool has_target(const StatementList *statements, const Term *target) {
  bool has = false;
  for (int i = 0; !has && i < statements->count; i++) {
    has = statements->items[i].target == target;
  }
  return has;
}

// The rotating that the target is part of, unless an invariant has cut its blocks in other ways.
static const Rotating *rotating_of(const Sharing *sharing, const Term *target) {
  const StatementList *statements = &sharing->system->statements;
  for (int i = 0; sharing->method->is_extended && i < sharing->method->extension->rotatings.count; i++) {
    const Rotating *rotating = &sharing->method->extension->rotatings.items[i];
    if ((target == rotating->partial || target == rotating->rotated || target == rotating->carried) &&
        has_target(statements, rotating->partial) && has_target(statements, rotating->rotated) &&
        has_target(statements, rotating->carried)) {
      return rotating;
    }
  }
  return NULL;
}

// All earlier instances of a scalar, as a row.
static Term *listed(Sharing *sharing, Term *scalar) {
  Term *entry = auxiliary_block(sharing->method, scalar, false);
  add_definition(sharing, entry, scalar, NULL, NULL)->statement = -1;
  return block_with_ranges(sharing->context, entry, UNIT, HEAD(0));
}

// One loop takes the place of three statements with tables that are nearly all zeros.
static void share_rotating(Sharing *sharing, const Rotating *rotating, Term *target) {
  Context *context = sharing->context;
  if (target == rotating->rotated) {
    Definition *swept = add_definition(sharing, target, rotating->carried, NULL, NULL);
    swept->kernel = KERNEL_SWEPT;
    swept->assigns = true;
  } else if (target == rotating->carried) {
    Rotation rotation = {listed(sharing, rotating->cosine), listed(sharing, rotating->sine), rotating->column,
                         rotating->rotated};
    // One term holds all that the loop reads.
    Term *above = block_with_ranges(context, rotation.column, HEAD(0), AT(0));
    Term *reads[] = {term_multiply(context, rotation.cosines, above), term_multiply(context, rotation.sines, above),
                     block_with_ranges(context, rotation.column, AT(0), AT(0))};
    Definition *definition = add_definition(sharing, target, reads[2], NULL, NULL);
    definition->cases.items[0].value = term_sum(context, reads, COUNT_OF(reads));
    definition->kernel = KERNEL_ROTATE;
    definition->rotation = rotation;
    definition->assigns = true;
  }
}

static void share_statement(Sharing *sharing, const Statement *statement) {
  const Rotating *rotating = rotating_of(sharing, statement->target);
  if (rotating) {
    share_rotating(sharing, rotating, statement->target);
  } else if (!statement->sweep) {
    Term *value = system_value(sharing->system, statement->target, statement->value);
    Term *start = statement->start ? system_value(sharing->system, statement->target, statement->start) : NULL;
    assign(sharing, statement->target, value, start, floor_of(sharing, value))->assigns = true;
  } else if (statement->target->rows.kind == RANGE_AXIS) {
    share_sweep(sharing, statement);
  } else {
    Definition *swept = add_definition(sharing, statement->target, statement->sweep->remainder, NULL, NULL);
    swept->kernel = KERNEL_SWEPT;
    swept->assigns = true;
  }
}

static Term *named_square(Sharing *sharing, Term *vector) {
  Term *named = name(sharing, vector);
  return name(sharing, term_multiply(sharing->context, term_transpose(sharing->context, named), named));
}

static void share_guard(Sharing *sharing) {
  Context *context = sharing->context;
  const Operation *operation = sharing->method->operation;
  Term *subject = guard_subject(sharing->method);
  if (operation->stop.kind == STOP_COLUMNS) {
    return;
  }
  if (operation->stop.kind == STOP_NORM) {
    Term *known = sharing->method->is_extended ? sharing->method->extension->guard_square : NULL;
    if (!known && sharing->method->is_extended && subject->rows.kind == RANGE_HEAD) {
      // A banded column has few entries, and needs no list.
      known = term_piece(context, term_multiply(context, term_transpose(context, subject), subject), UNIT, UNIT,
                         banded_split(context, subject, sharing->method->split));
    }
    sharing->system->guard_square = known ? name(sharing, known) : named_square(sharing, system_value(sharing->system, NULL, subject));
    return;
  }
  // The difference exists only when both of its columns do.
  Term *later = term_shift(context, subject, term_settled_step(subject));
  Term *difference = auxiliary_block(sharing->method, later, false);
  difference = block_with_ranges(context, difference, difference->rows, AT(0));
  add_definition(sharing, difference, later, NULL, NULL);
  sharing->system->guard_square = named_square(sharing, term_shift(context, difference, -term_settled_step(subject)));
  if (operation->solves.matrix) {
    Operand *operand = operation->stop.operand;
    sharing->system->reference_square =
        named_square(sharing, term_block(context, operand, operand->rows, AT(operand->cols.value - 1)));
  }
}

static void add_acceptance(Sharing *sharing, const TermList *tested) {
  Definition accept = {.kernel = KERNEL_ACCEPT, .statement = -1, .on_demand = sharing->on_demand};
  for (int i = 0; i < tested->count; i++) {
    PUSH(sharing->arena, accept.cases, ((Case){0, tested->items[i], NULL}));
  }
  PUSH(sharing->arena, sharing->system->definitions, accept);
}

// The blocks that must be finite for the step to count.
static TermList tested_in_step(const Sharing *sharing, const StatementList *update, const Need *needs) {
  Context *context = sharing->context;
  Operand *solution = sharing->method->operation->solves.solution;
  if (!solution) {
    return step_unknowns(sharing->method, sharing->method->split);
  }
  if (sharing->system->has_recovery) {
    return coefficients_of_recovery(context, update, needs);
  }
  // Reading the old iterate keeps it until the new one has passed.
  TermList tested = {0};
  PUSH(&context->scratch, tested, term_block(context, solution, solution->rows, AT(1)));
  PUSH(&context->scratch, tested, term_block(context, solution, solution->rows, AT(0)));
  return tested;
}

static void share_recovery(Sharing *sharing, const Need *needs) {
  System *system = sharing->system;
  Operand *solution = sharing->method->operation->solves.solution;
  sharing->on_demand = true;
  for (sharing->statement = system->setup_count; sharing->statement < system->statements.count; sharing->statement++) {
    if (needs[sharing->statement - system->setup_count] == NEEDED_ON_DEMAND) {
      Statement statement = system->statements.items[sharing->statement];
      statement.value = with_operators_outside(sharing->context, statement.value);
      share_statement(sharing, &statement);
    }
  }
  Term *iterate = term_block(sharing->context, solution, solution->rows, AT(1));
  add_acceptance(sharing, &(TermList){&iterate, 1, 1});
}

System *system_of(const Method *method, const StatementList *update, Arena *arena) {
  Context *context = method->context;
  System *system = NEW(arena, System);
  *system = (System){.method = method, .scale = method->scale};
  system_add_setup(system, arena);
  system->setup_count = system->statements.count;
  PUSH_ALL(arena, system->statements, *update);
  Sharing sharing = {.method = method, .context = context, .arena = arena, .system = system};
  // A released invariant may hold what nothing reads, so that is scheduled too, and dropped later.
  const Need *needs =
      method->is_extended ? statements_needs(method, update) : NEW_ARRAY(&context->scratch, Need, update->count);
  for (; sharing.statement < system->statements.count; sharing.statement++) {
    Need need =
        sharing.statement < system->setup_count ? NEEDED_EACH_STEP : needs[sharing.statement - system->setup_count];
    system->has_recovery = system->has_recovery || need == NEEDED_ON_DEMAND;
    if (need == NEEDED_EACH_STEP) {
      share_statement(&sharing, &system->statements.items[sharing.statement]);
    }
  }
  sharing.statement = -1;
  TermList tested = tested_in_step(&sharing, update, needs);
  add_acceptance(&sharing, &tested);
  share_guard(&sharing);
  if (system->has_recovery) {
    share_recovery(&sharing, needs);
  }
  system_link(system, arena);
  return system;
}
