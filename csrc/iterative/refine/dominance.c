// The Pareto front of a list of costs. Of (2 products, 1 wait), (1, 2) and (2, 2), it keeps the first two.
#include "iterative/refine/dominance.h"

bool counts_come_before(const int *a, const int *b) {
  int i = 0;
  while (i < MOST_COUNTS - 1 && a[i] == b[i]) {
    i++;
  }
  return a[i] < b[i];
}

static bool is_as_good(const Standing *a, const Standing *b) {
  for (int i = 0; i < MOST_COUNTS; i++) {
    if (a->counts[i] > b->counts[i]) {
      return false;
    }
  }
  return true;
}

// Both are in one array, whose order breaks ties.
static bool beats(const Standing *a, const Standing *b) {
  bool comes_first = counts_come_before(a->order, b->order) || (a < b && !counts_come_before(b->order, a->order));
  return is_as_good(a, b) && (comes_first || !is_as_good(b, a));
}

IntList standings_undominated(Context *context, const Standing *standings, int count) {
  IntList kept = {0};
  for (int i = 0; i < count; i++) {
    bool beaten = false;
    for (int other = 0; !beaten && other < count; other++) {
      beaten = beats(&standings[other], &standings[i]);
    }
    if (beaten) {
      continue;
    }
    PUSH(&context->scratch, kept, i);
    for (int at = kept.count - 1; at > 0 && counts_come_before(standings[i].order, standings[kept.items[at - 1]].order);
         at--) {
      kept.items[at] = kept.items[at - 1];
      kept.items[at - 1] = i;
    }
  }
  return kept;
}
