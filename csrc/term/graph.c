// Lists the subsets of a dependency graph that hold all that their nodes need.
//
//   graph     1 needs 0, and 2 needs 0
//   subsets   {}, {0}, {0, 1}, {0, 1, 2}, {0, 2}
#include "term/graph.h"

#include <stdlib.h>

typedef struct {
  Context *context;
  const Graph *graph;
  bool (*visit)(const IntList *, void *);
  void *data;
  bool *chosen;
  IntList nodes;
} Walk;

bool subset_is_done(const IntList *nodes, const bool *done) {
  for (int i = 0; i < nodes->count; i++) {
    if (!done[nodes->items[i]]) {
      return false;
    }
  }
  return true;
}

// Visits the chosen nodes, and then every way to add nodes from `first` on.
static bool extend(Walk *walk, int first) {
  context_spend(walk->context, 1 + walk->graph->count - first);
  bool going = walk->visit(&walk->nodes, walk->data);
  for (int node = first; going && node < walk->graph->count; node++) {
    if (subset_is_done(&walk->graph->items[node], walk->chosen)) {
      walk->chosen[node] = true;
      walk->nodes.items[walk->nodes.count++] = node;
      going = extend(walk, node + 1);
      walk->nodes.count--;
      walk->chosen[node] = false;
    }
  }
  return going;
}

bool graph_visit_closed(Context *context, const Graph *graph, bool (*visit)(const IntList *, void *), void *data) {
  Walk walk = {.context = context, .graph = graph, .visit = visit, .data = data};
  walk.chosen = NEW_ARRAY(&context->scratch, bool, graph->count);
  walk.nodes = (IntList){NEW_ARRAY(&context->scratch, int, graph->count), 0, graph->count};
  return extend(&walk, 0);
}

static int compare_subsets(const void *left, const void *right) {
  const IntList *a = left;
  const IntList *b = right;
  int order = a->count - b->count;
  for (int i = 0; !order && i < a->count; i++) {
    order = a->items[i] - b->items[i];
  }
  return order;
}

void subsets_sort(SubsetList *subsets) {
  if (subsets->count > 1) {
    qsort(subsets->items, (size_t)subsets->count, sizeof(IntList), compare_subsets);
  }
}

bool subset_has(const IntList *nodes, int node) {
  for (int i = 0; i < nodes->count; i++) {
    if (nodes->items[i] == node) {
      return true;
    }
  }
  return false;
}
