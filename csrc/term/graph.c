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

static bool is_ready(const Walk *walk, int node) {
  const IntList *needs = &walk->graph->items[node];
  for (int i = 0; i < needs->count; i++) {
    if (!walk->chosen[needs->items[i]]) {
      return false;
    }
  }
  return true;
}

static bool extend(Walk *walk, int first) {
  context_spend(walk->context, 1 + walk->graph->count - first);
  bool going = walk->visit(&walk->nodes, walk->data);
  for (int node = first; going && node < walk->graph->count; node++) {
    if (is_ready(walk, node)) {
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
  Walk walk = {context,
               graph,
               visit,
               data,
               NEW_ARRAY(&context->scratch, bool, graph->count),
               {NEW_ARRAY(&context->scratch, int, graph->count), 0, graph->count}};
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
