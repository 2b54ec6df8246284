// Leaving out what is beaten on every count: drafts during the search, and the forms of an invariant after it.
#ifndef KINDLING_ITERATIVE_REFINE_DOMINANCE_H
#define KINDLING_ITERATIVE_REFINE_DOMINANCE_H

#include "term/context.h"

enum { MOST_COUNTS = 11 };

// Less is better, and what is not used is 0.
typedef struct {
  int order[MOST_COUNTS];  // decides who comes first, the most important count first
  int counts[MOST_COUNTS]; // decide who is beaten
} Standing;

bool counts_come_before(const int *a, const int *b);
// The indices of those that no other beats, in their order; of equals, only the first. In the scratch arena.
IntList standings_undominated(Context *context, const Standing *standings, int count);

#endif
