// Equivalence of loop invariants (thesis 2.4). A replacement joins the middle parts, which are one block wide, to their
// neighbours. So two invariants are equivalent when they are the same coarser one, written in finer blocks.
//   Cholesky's first invariant holds    L_TL
//   in three parts that is              L_TL, if the middle part goes with the last
//   or, equivalently,                   L_TL, L_ML and L_MM, if it goes with the first
#include <stdlib.h>

#include "direct/derive/algorithm.h"

typedef struct {
  uint64_t fingerprint;
  int index;
} Entry;

typedef struct {
  Context *context;
  const DirectInvariantList *invariants;
  Entry *entries; // by fingerprint
  IntList classes;
} Comparison;

// Mixes all bits into all, so that a sum of its values tells sets apart. The factors are odd, and otherwise arbitrary.
static uint64_t scramble(uint64_t value) {
  value = (value ^ value >> 31) * UINT64_C(0x9E3779B97F4A7C15);
  value = (value ^ value >> 29) * UINT64_C(0xBF58476D1CE4E5B9);
  return value ^ value >> 32;
}

// Terms are interned, so the id of a value in terms of the inputs identifies it.
static uint64_t fingerprint_of(const Solution *solution, const State *state, unsigned backward) {
  const Problem *problem = solution->grid->problem;
  uint64_t sum = scramble(backward + 1);
  for (int i = 0; i < state->count; i++) {
    const BlockFacts *facts = facts_of(problem->direct, state->items[i].slot);
    int place = (parameter_location(problem, facts->parameter) * MOST_PARTS + facts->row) * MOST_PARTS + facts->col;
    const Term *value = solution_reduce(solution, solution_unfold(solution, state->items[i].value));
    sum += scramble((uint64_t)value->id << 32 | (uint64_t)place);
  }
  return sum;
}

static int compare_entries(const void *left, const void *right) {
  const Entry *a = left;
  const Entry *b = right;
  return (a->fingerprint > b->fingerprint) - (a->fingerprint < b->fingerprint);
}

static int class_of(const Comparison *comparison, int index) {
  while (comparison->classes.items[index] != index) {
    index = comparison->classes.items[index];
  }
  return index;
}

static void join(Comparison *comparison, int a, int b) {
  a = class_of(comparison, a);
  b = class_of(comparison, b);
  comparison->classes.items[max_int(a, b)] = min_int(a, b);
}

typedef struct {
  Comparison *comparison;
  const Solution *fine;
  int index;
  State state;
  Subdivision subdivision;
} Replacement;

// Tries each way to give the parts from `part` of `axis` on their first finer part.
static void replace(Replacement *replacement, int axis, int part) {
  Comparison *comparison = replacement->comparison;
  Subdivision *subdivision = &replacement->subdivision;
  if (axis == subdivision->fine->problem->axis_count) {
    ArenaMark mark = arena_mark(&comparison->context->scratch);
    State state = state_subdivide(&comparison->context->scratch, subdivision, &replacement->state);
    Entry key = {fingerprint_of(replacement->fine, &state, comparison->invariants->items[replacement->index]->backward),
                 0};
    const Entry *found =
        bsearch(&key, comparison->entries, (size_t)comparison->invariants->count, sizeof key, compare_entries);
    if (found) {
      join(comparison, replacement->index, found->index);
    }
    arena_release(&comparison->context->scratch, mark);
    return;
  }
  int coarse = grid_parts(subdivision->coarse, axis);
  int fine = grid_parts(subdivision->fine, axis);
  if (part == coarse) {
    subdivision->first[axis][part] = fine;
    replace(replacement, axis + 1, 1);
    return;
  }
  // Only the outer parts vary in size, so only they can take in more.
  int latest = fine - (coarse - part);
  for (int first = subdivision->first[axis][part - 1] + 1; first <= latest; first++) {
    subdivision->first[axis][part] = first;
    replace(replacement, axis, part + 1);
    if (part > 1) {
      break;
    }
  }
}

static bool is_finer(const Grid *fine, const Grid *coarse) {
  bool finer = fine != coarse;
  for (int axis = 0; axis < fine->problem->axis_count; axis++) {
    int parts = grid_parts(coarse, axis);
    finer = finer && (parts == 1 ? grid_parts(fine, axis) == 1 : grid_parts(fine, axis) >= parts);
  }
  return finer;
}

IntList invariant_classes(const DirectInvariantList *invariants) {
  int count = invariants->count;
  Context *context = invariants->items[0]->pme->solution->grid->problem->direct->context;
  Comparison comparison = {context, invariants, NEW_ARRAY(&context->scratch, Entry, count),
                           (IntList){NEW_ARRAY(&context->scratch, int, count), count, count}};
  LIST(const Solution *) solutions = {0};
  for (int i = 0; i < count; i++) {
    const DirectInvariant *invariant = invariants->items[i];
    if (i == 0 || invariant->pme != invariants->items[i - 1]->pme) {
      PUSH(&context->scratch, solutions, invariant->pme->solution);
    }
    ArenaMark mark = arena_mark(&context->scratch);
    State state = pme_state(invariant->pme, &invariant->nodes);
    comparison.entries[i] = (Entry){fingerprint_of(invariant->pme->solution, &state, invariant->backward), i};
    comparison.classes.items[i] = i;
    arena_release(&context->scratch, mark);
  }
  qsort(comparison.entries, (size_t)count, sizeof(Entry), compare_entries);
  for (int i = 0; i < count; i++) {
    const DirectInvariant *invariant = invariants->items[i];
    const Solution *coarse = invariant->pme->solution;
    for (int j = 0; j < solutions.count; j++) {
      const Solution *fine = solutions.items[j];
      if (is_finer(fine->grid, coarse->grid) && fine->backward == coarse->backward) {
        Replacement replacement = {&comparison, fine, i, pme_state(invariant->pme, &invariant->nodes),
                                   (Subdivision){.coarse = coarse->grid, .fine = fine->grid}};
        replace(&replacement, 0, 1);
      }
    }
  }
  for (int i = 0; i < count; i++) {
    comparison.classes.items[i] = class_of(&comparison, i);
  }
  return comparison.classes;
}
