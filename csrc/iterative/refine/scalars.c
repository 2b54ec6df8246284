// Choosing which inner products to measure. Each that occurs may be replaced by a multiple of another, and the choices
// that leave the fewest distinct ones are kept.
//
//   PME      nu_01 := -p_0' A r_1 / (p_0' A p_0)      delta_11 := r_1' p_1 / (p_1' A p_1)
//   fewest   nu_01 := r_1' r_1 / (r_0' r_0)           delta_11 := r_1' r_1 / (p_1' A p_1)
//
// r_0' r_0 is the r_1' r_1 of the step before, so that measures two. The second half of the file predicts.
#include "iterative/refine/draft.h"

// Limits of the search: complete choices, and drafts that predict one inner product.
enum { MOST_LEAVES = 4000, MOST_PREDICTIONS = 6 };

// Where in the order of computation a block stands, counted in statements from the start of step 0.
static int time_of(const Draft *draft, const Term *block) {
  const StatementList *assignments = &draft->pme->assignments;
  int latest = ALWAYS;
  for (int node = 1; node < assignments->count; node++) {
    int lag = 0;
    if (target_meets(assignments->items[node].target, block, &lag)) {
      latest = max_int(latest, lag * assignments->count + node);
    }
  }
  return latest;
}

// When the last block that the term reads is computed.
static int time_ready(const Draft *draft, const Term *term) {
  if (term->kind == TERM_BLOCK && term->block.operand->meaning) {
    return time_ready(draft, term_with_meanings(draft->pme->method->context, (Term *)term));
  }
  int latest = term->kind == TERM_BLOCK ? time_of(draft, term) : ALWAYS;
  for (int i = 0; i < term->count; i++) {
    latest = max_int(latest, time_ready(draft, term->children[i]));
  }
  return latest;
}

// An inner product in a statement, and the identity that it is to be replaced by.
typedef struct {
  int statement;
  Term *product;
  const Identity *chosen;
} Occurrence;

typedef struct {
  const Draft *draft;
  Context *context;
  Identities *identities;
  LIST(Occurrence) occurrences;
  TermList measured;
  int statement, leaves;
  bool only_local;
  DraftList found;
} Search;

static void measure(Search *search, Term *product) {
  term_list_add(&search->context->scratch, &search->measured, term_at_origin(search->context, product));
}

// A length that ends the space is measured as it stands, and a Gram matrix measures its diagonal.
static void find_occurrences(Search *search, Term *term, bool fixed) {
  Context *context = search->context;
  if (is_inner_product(term) && !fixed) {
    PUSH(&context->scratch, search->occurrences, ((Occurrence){search->statement, term, NULL}));
  } else if (is_inner_product(term)) {
    measure(search, term);
  } else if (is_gram(term) && term_is_square(term) && term->rows.kind == RANGE_HEAD) {
    measure(search, gram_block(context, term, AT(0), AT(0)));
  }
  for (int i = 0; i < term->count; i++) {
    find_occurrences(search, term->children[i], fixed || term->kind == TERM_SQRT);
  }
}

// Finds the occurrences, and measures what leaves no choice.
static Search search_of(const Draft *draft, Identities *identities) {
  const Method *method = draft->pme->method;
  Search search = {.draft = draft, .context = method->context, .identities = identities};
  Term *subject = guard_subject(method);
  // The square of a sum, such as A x - b, is in no Gram matrix that identities know.
  if (method->operation->stop.kind == STOP_NORM && subject->kind != TERM_SUM) {
    measure(&search, term_multiply(search.context, term_transpose(search.context, subject), subject));
  }
  for (; search.statement < draft->statements.count; search.statement++) {
    find_occurrences(&search, draft->statements.items[search.statement].value, false);
  }
  return search;
}

static Term *as_chosen(Context *context, Term *term, void *data) {
  const Search *search = data;
  for (int i = 0; i < search->occurrences.count; i++) {
    const Occurrence *occurrence = &search->occurrences.items[i];
    if (occurrence->statement == search->statement && occurrence->product == term) {
      return term_shift(context, occurrence->chosen->value, -term->first_step);
    }
  }
  return NULL;
}

static int weight_of(const Draft *draft) {
  int weight = 0;
  for (int i = 0; i < draft->statements.count; i++) {
    weight += draft->statements.items[i].value->weight;
  }
  return weight;
}

static bool same_terms(const TermList *a, const TermList *b) {
  bool same = a->count == b->count;
  for (int i = 0; same && i < a->count; i++) {
    same = term_list_find(b, a->items[i]) >= 0;
  }
  return same;
}

// Of the drafts that measure the same, the one with the shortest formulas stays.
static void add_leaf(Search *search) {
  Context *context = search->context;
  Draft draft = {.pme = search->draft->pme};
  PUSH_ALL(&context->scratch, draft.measured, search->measured);
  for (int i = 0; i < search->occurrences.count; i++) {
    PUSH(&context->scratch, draft.used, search->occurrences.items[i].chosen);
  }
  for (search->statement = 0; search->statement < search->draft->statements.count; search->statement++) {
    const Statement *old = &search->draft->statements.items[search->statement];
    Statement statement = {.target = old->target, .value = term_rewrite(context, old->value, as_chosen, search)};
    PUSH(&context->scratch, draft.statements, statement);
  }
  for (int i = 0; i < search->found.count; i++) {
    if (same_terms(&search->found.items[i].measured, &draft.measured)) {
      search->found.items[i] = weight_of(&draft) < weight_of(&search->found.items[i]) ? draft : search->found.items[i];
      return;
    }
  }
  PUSH(&context->scratch, search->found, draft);
}

// The replacement must be ready before the statement, and void in the same steps as what it replaces.
static bool may_replace(const Search *search, const Occurrence *occurrence, const Identity *identity) {
  const Term *target = search->draft->statements.items[occurrence->statement].target;
  int from = occurrence->product->first_step;
  if (!identity->before) {
    return true; // it replaces the inner product by itself
  }
  if (identity->global && search->only_local) {
    return false;
  }
  bool same_start = identity->value->first_step == 0 || from <= target_first_step(target);
  return same_start && time_ready(search->draft, term_shift(search->context, identity->value, -from)) <
                           time_of(search->draft, target);
}

// Chooses an identity for each occurrence from `index` on, such that at most `room` more inner products are measured.
static void choose(Search *search, int index, int room) {
  if (index == search->occurrences.count) {
    search->leaves++;
    add_leaf(search);
    return;
  }
  Occurrence *occurrence = &search->occurrences.items[index];
  const IdentityList *identities =
      identities_as_multiple(search->identities, term_at_origin(search->context, occurrence->product));
  for (int i = 0; i < identities->count && search->leaves < MOST_LEAVES; i++) {
    int count = search->measured.count;
    occurrence->chosen = identities->items[i];
    if (occurrence->chosen->product) {
      measure(search, occurrence->chosen->product);
    }
    int added = search->measured.count - count;
    if (added <= room && may_replace(search, occurrence, occurrence->chosen)) {
      choose(search, index + 1, room - added);
    }
    search->measured.count = count;
  }
}

// An entry of a diagonal Gram matrix is the textbook's choice, and the one that stays positive where any does.
static int breadth_of(const Draft *draft) {
  Knowledge *knowledge = draft->pme->method->knowledge;
  int breadth = 0;
  for (int i = 0; i < draft->measured.count; i++) {
    breadth += gram_breadth(knowledge, draft->measured.items[i]);
  }
  return breadth;
}

static bool is_simpler(const Draft *a, const Draft *b) {
  int order = breadth_of(a) - breadth_of(b);
  return order != 0 ? order < 0 : weight_of(a) < weight_of(b);
}

// Equals keep their order, which qsort does not promise.
static void sort_by_simplicity(DraftList *drafts) {
  for (int i = 1; i < drafts->count; i++) {
    Draft draft = drafts->items[i];
    int j = i;
    for (; j > 0 && is_simpler(&draft, &drafts->items[j - 1]); j--) {
      drafts->items[j] = drafts->items[j - 1];
    }
    drafts->items[j] = draft;
  }
}

DraftList drafts_with_fewest_products(const Draft *draft, Identities *identities, bool only_local) {
  Search search = search_of(draft, identities);
  search.only_local = only_local;
  for (int room = 0; search.found.count == 0; room++) {
    choose(&search, 0, room);
  }
  if (search.leaves == MOST_LEAVES) {
    context_note(search.context, "the choice of inner products to measure stopped at its limit of 4000 combinations");
  }
  sort_by_simplicity(&search.found);
  return search.found;
}

// An attempt to predict one inner product by one identity of several summands. It succeeds if they need just one new
// inner product, which is ready earlier, so that its wait can be shared. In CG:
//
//   product    p_1' A p_1
//   identity   r_1' A r_1 + nu_01 (p_0' A r_1), where the second is a multiple of r_1' r_1, which is measured
//   added      r_1' A r_1, which need not wait for p_1
typedef struct {
  const Draft *draft;
  Identities *identities;
  Term *product;
  Draft result;
  Term *added; // the one inner product that is measured in its place
} Forecast;

// Whether `value`, with its inner product if it has one, needs nothing new and is ready in time. What is being
// predicted is at hand only from an earlier step.
static bool is_at_hand(const Forecast *forecast, Term *value, Term *product) {
  bool known = true;
  if (product) {
    Term *origin = term_at_origin(forecast->draft->pme->method->context, product);
    known =
        origin == forecast->product ? product->first_step > 0 : term_list_find(&forecast->draft->measured, origin) >= 0;
  }
  return known && time_ready(forecast->draft, value) <= time_ready(forecast->draft, forecast->product);
}

// The summand over inner products that are measured already, or else over one new one that is ready earlier.
static Term *resolved(Forecast *forecast, Term *summand) {
  Context *context = forecast->draft->pme->method->context;
  Term *product = inner_product_in(summand);
  if (!product) {
    return summand;
  }
  Term *origin = term_at_origin(context, product);
  const IdentityList *identities = identities_as_multiple(forecast->identities, origin);
  const Identity *best = NULL;
  for (int i = 0; i < identities->count; i++) {
    const Identity *identity = identities->items[i];
    Term *other = identity->product ? term_shift(context, identity->product, -product->first_step) : NULL;
    if (identity->value->first_step == 0 && (!best || identity->value->weight < best->value->weight) &&
        is_at_hand(forecast, term_shift(context, identity->value, -product->first_step), other)) {
      best = identity;
    }
  }
  if (best) {
    PUSH(&context->scratch, forecast->result.used, best);
    return term_substitute(context, summand, product, term_shift(context, best->value, -product->first_step));
  }
  bool earlier = time_ready(forecast->draft, product) < time_ready(forecast->draft, forecast->product);
  forecast->added = forecast->added ? forecast->added : origin;
  return earlier && forecast->added == origin ? summand : NULL;
}

// A copy with its own of each list that a prediction changes.
static Draft copy_of(Context *context, const Draft *draft) {
  Draft copy = {.pme = draft->pme, .statements = draft->statements, .products = draft->products};
  PUSH_ALL(&context->scratch, copy.measured, draft->measured);
  PUSH_ALL(&context->scratch, copy.used, draft->used);
  PUSH_ALL(&context->scratch, copy.predictions, draft->predictions);
  return copy;
}

static void add_prediction(Forecast *forecast, const Identity *identity, DraftList *drafts) {
  Context *context = forecast->draft->pme->method->context;
  PUSH(&context->scratch, forecast->result.used, identity);
  Term *value = term_zero(context, UNIT, UNIT);
  for (int i = 0; i < summand_count(identity->value); i++) {
    Term *summand = resolved(forecast, summand_at(identity->value, i));
    if (!summand) {
      return;
    }
    value = term_add(context, value, summand);
  }
  for (int i = 0; i < drafts->count; i++) {
    if (drafts->items[i].predictions.items[forecast->draft->predictions.count].value == value) {
      return;
    }
  }
  if (forecast->added && value->first_step == 0 &&
      time_ready(forecast->draft, value) <= time_ready(forecast->draft, forecast->product)) {
    Draft *result = &forecast->result;
    result->measured.items[term_list_find(&result->measured, forecast->product)] = forecast->added;
    PUSH(&context->scratch, result->predictions, ((Prediction){forecast->product, value}));
    PUSH(&context->scratch, *drafts, *result);
  }
}

DraftList drafts_with_prediction(const Draft *draft, Identities *identities) {
  Search search = search_of(draft, identities);
  DraftList drafts = {0};
  for (int i = 0; i < draft->measured.count; i++) {
    Term *product = draft->measured.items[i];
    // What the guard or the end of the space reads is always measured.
    if (term_list_find(&search.measured, product) >= 0) {
      continue;
    }
    const IdentityList *sums = identities_as_sum(identities, product);
    int limit = drafts.count + MOST_PREDICTIONS;
    for (int j = 0; j < sums->count && drafts.count < limit; j++) {
      Forecast forecast = {draft, identities, product, copy_of(search.context, draft), NULL};
      add_prediction(&forecast, sums->items[j], &drafts);
    }
  }
  return drafts;
}
