// Dependency graphs, and the subsets of them that are candidates for loop invariants.
#ifndef KINDLING_TERM_GRAPH_H
#define KINDLING_TERM_GRAPH_H

#include "term/context.h"

// Nodes count from 0, and need only nodes before them.
typedef LIST(IntList) Graph;

typedef LIST(IntList) SubsetList;

// Calls `visit` with each subset that holds all that its nodes need, the empty one too, until it returns false.
// Returns whether every subset was visited.
bool graph_visit_closed(Context *context, const Graph *graph, bool (*visit)(const IntList *nodes, void *data),
                        void *data);
// Puts smaller subsets first, as the thesis lists them.
void subsets_sort(SubsetList *subsets);
bool subset_has(const IntList *nodes, int node);
// Whether `done` is true at each of the nodes.
bool subset_is_done(const IntList *nodes, const bool *done);

#endif
