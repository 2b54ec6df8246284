// PMEs: one way for each unknown of a step, such that no formula waits for itself (thesis 4.1.1).
//
// CG has two ways for u_TR and two for delta_BR, and so four PMEs. Its second way for p_R, (x_R - x_+) / delta_BR, is
// in none: it needs x_+, whose only way needs p_R.
#include <string.h>

#include "iterative/derive/extension.h"
#include "iterative/derive/solving.h"

// The number of PMEs can be the product of the numbers of ways, so it has a limit. Those that come first
// have the textbook's ways.
enum { MOST_PMES = 1024, KEPT_PMES = 16, UNCHOSEN = -1 };

typedef struct {
  Method *method;
  Step step;
  WayList ways;
  int *chosen;   // a way for each unknown
  bool *known;   // by unknown: `propagate` solved it
  IntList order; // the ways that `propagate` took
  PmeList pmes;
} Search;

Method *method_open(Context *context, const Operation *operation, Knowledge *knowledge) {
  Method *method = NEW(&context->keep, Method);
  TermMap auxiliaries[] = {{.arena = &context->keep}, {.arena = &context->keep}};
  *method = (Method){.context = context,
                     .operation = operation,
                     .knowledge = knowledge,
                     .relations = relations_of(context, operation),
                     .refiner = NEW(&context->keep, struct Refiner *),
                     .auxiliaries = arena_copy(&context->keep, auxiliaries, COUNT_OF(auxiliaries), sizeof(TermMap))};
  if (operation->solves.matrix) {
    method->scale = operand_add(context, "scale", ROLE_AUXILIARY, UNIT, UNIT);
  }
  return method;
}

static bool is_ready(const Search *search, int index) {
  const Way *way = &search->ways.items[index];
  bool is_allowed = search->chosen[way->unknown] == UNCHOSEN || search->chosen[way->unknown] == index;
  return !search->known[way->unknown] && is_allowed && subset_is_done(&way->needs, search->known);
}

// Solves what can be solved, earlier equations first. Returns whether that is everything.
static bool propagate(Search *search) {
  memset(search->known, 0, (size_t)search->step.unknowns.count * sizeof(bool));
  search->order.count = 0;
  for (int i = 0; i < search->ways.count; i++) {
    context_spend(search->method->context, 1);
    if (is_ready(search, i)) {
      search->known[search->ways.items[i].unknown] = true;
      search->order.items[search->order.count++] = i;
      i = -1; // an earlier way may be ready now
    }
  }
  return search->order.count == search->step.unknowns.count;
}

// Whether the value reads a block that the call computes: any that grows and is not one of the unknowns.
static bool reads_call(const Search *search, const Way *way) {
  TermList blocks = {0};
  term_collect_blocks(search->method->context, way->statement.value, &blocks);
  int moving = 0;
  for (int i = 0; i < blocks.count; i++) {
    moving += operand_grows(blocks.items[i]->block.operand);
  }
  return moving > way->needs.count || way->needs.count == 0;
}

// Whether the ways that were taken solve every block that a step adds to an equation of the postcondition.
static bool ensures(const Search *search, const Relation *relation) {
  bool all = true;
  for (int i = 0; all && i < search->step.equations.count; i++) {
    const StepEquation *equation = &search->step.equations.items[i];
    all = equation->relation != relation;
    for (int j = 0; !all && j < search->order.count; j++) {
      all = search->ways.items[search->order.items[j]].ensures == equation;
    }
  }
  return all;
}

// Node 0 is the call, and node i + 1 the way at `order[i]`.
static void add_pme(Search *search) {
  Context *context = search->method->context;
  Pme *pme = NEW(&context->keep, Pme);
  pme->method = arena_copy(&context->keep, search->method, 1, sizeof(Method));
  PUSH(&context->keep, pme->assignments, (Statement){0});
  PUSH(&context->keep, pme->graph, (IntList){0});
  for (int i = 0; i < search->order.count; i++) {
    const Way *way = &search->ways.items[search->order.items[i]];
    IntList needs = {0};
    if (reads_call(search, way)) {
      PUSH(&context->keep, needs, 0);
    }
    for (int j = 0; j < i; j++) {
      if (subset_has(&way->needs, search->ways.items[search->order.items[j]].unknown)) {
        PUSH(&context->keep, needs, j + 1);
      }
    }
    PUSH(&context->keep, pme->assignments, way->statement);
    PUSH(&context->keep, pme->graph, needs);
  }
  // The first relations are the postcondition's own.
  for (int i = 0; i < search->method->knowledge->operation->post.count; i++) {
    if (ensures(search, &search->method->relations.items[i])) {
      PUSH(&context->keep, pme->ensured, i);
    }
  }
  PUSH(&context->keep, search->pmes, pme);
}

// The next way for the unknown after `previous`. Those that divide by a diagonal matrix, as textbooks do, come first.
static int next_way(const Search *search, int unknown, int previous) {
  const Way *ways = search->ways.items;
  int next = UNCHOSEN;
  for (int i = 0; i < search->ways.count; i++) {
    bool is_later = previous == UNCHOSEN || ways[i].breadth > ways[previous].breadth ||
                    (ways[i].breadth == ways[previous].breadth && i > previous);
    if (ways[i].unknown == unknown && is_later && (next == UNCHOSEN || ways[i].breadth < ways[next].breadth)) {
      next = i;
    }
  }
  return next;
}

// A choice is followed only if it can be completed, so the cost follows the number of PMEs.
static void choose(Search *search, int unknown) {
  if (unknown == search->step.unknowns.count) {
    add_pme(search);
    return;
  }
  while (search->pmes.count <= MOST_PMES &&
         (search->chosen[unknown] = next_way(search, unknown, search->chosen[unknown])) != UNCHOSEN) {
    if (propagate(search)) {
      choose(search, unknown + 1);
    }
  }
}

static int split_for(const Method *method, Reach reach) {
  int split = method_least_split(method);
  TermList unknowns = step_unknowns(method, split);
  for (int i = 0; (reach == REACH_ENTRIES || reach == REACH_ENTRIES_INVERSES) && i < unknowns.count; i++) {
    split = banded_split(method->context, unknowns.items[i], split);
  }
  return split;
}

static int unread_count(const Pme *pme) {
  const Need *needs = statements_needs(pme->method, &pme->assignments);
  int count = 0;
  for (int node = 0; node < pme->assignments.count; node++) {
    count += needs[node] == NEEDED_NEVER;
  }
  return count;
}

// An extension spares whole operands, as GMRES's R, S and G. A PME whose formulas need them after all is left out.
static void keep_sparing(PmeList *pmes) {
  int most = 0;
  int kept = 0;
  for (int i = 0; i < pmes->count; i++) {
    int unread = unread_count(pmes->items[i]);
    kept = unread > most ? 0 : kept;
    most = max_int(most, unread);
    if (unread == most) {
      pmes->items[kept++] = pmes->items[i];
    }
  }
  pmes->count = kept;
}

int pmes_first_like(const PmeList *pmes, int index) {
  const Pme *pme = pmes->items[index];
  const Need *needs = pme->method->is_extended ? statements_needs(pme->method, &pme->assignments) : NULL;
  for (int i = 0; needs && i < index; i++) {
    bool same = true;
    for (int node = 1; same && node < pme->assignments.count; node++) {
      same =
          needs[node] == NEEDED_NEVER || statements_hold(&pmes->items[i]->assignments, &pme->assignments.items[node]);
    }
    if (same) {
      return i;
    }
  }
  return index;
}

static void check_not_zero(const Method *method) {
  const Operation *operation = method->operation;
  for (int i = 0; i < operation->declarations.count; i++) {
    const Operand *operand = operation->declarations.items[i].operand;
    bool is_needed = operand->role == ROLE_FIRST_COLUMN || operand == operation->stop.operand;
    if (is_needed && operand->band == BAND_EMPTY) {
      fail(method->context, STATUS_UNDERIVABLE, operand->at,
           "cannot derive %s: the properties make %s zero, so there is nothing to iterate on", operation->name,
           operand->name);
    }
  }
}

PmeList method_pmes(Method *method, Reach reach, bool extended) {
  Context *context = method->context;
  method_retract(method);
  if (extended && !method_extend(method)) {
    return (PmeList){0};
  }
  check_not_zero(method);
  method->split = split_for(method, reach);
  Search search = {.method = method, .step = step_of(method)};
  int count = search.step.unknowns.count;
  StatementList without_kernel = {0};
  bool any_inverse = reach == REACH_INVERSES || reach == REACH_ENTRIES_INVERSES;
  search.ways = ways_to_solve(method, &search.step, any_inverse, &without_kernel);
  search.chosen = NEW_ARRAY(&context->scratch, int, count);
  search.known = NEW_ARRAY(&context->scratch, bool, count);
  search.order.items = NEW_ARRAY(&context->scratch, int, count);
  for (int i = 0; i < count; i++) {
    search.chosen[i] = UNCHOSEN;
  }
  if (!propagate(&search)) {
    step_report_stuck(method, &search.step, search.known, &without_kernel);
  }
  choose(&search, 0);
  bool is_cut = search.pmes.count > MOST_PMES;
  if (method->is_extended) {
    keep_sparing(&search.pmes);
  }
  if (is_cut) {
    context_note(context, "there are more PMEs than the limit of 1024, so only the first 16 are kept");
    search.pmes.count = min_int(search.pmes.count, KEPT_PMES);
    for (int i = 0; i < search.pmes.count; i++) {
      search.pmes.items[i]->method->is_past_limit = true;
    }
  }
  return search.pmes;
}
