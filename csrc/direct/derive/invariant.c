// Loop invariants of direct methods: the feasible subsets of the tasks (thesis 2.2), and what they say of storage.
#include <stdlib.h>

#include "direct/derive/algorithm.h"

// The moment before the loop or after it. Of each split axis, one part is then the whole and the others are empty.
typedef struct {
  const Grid *grid;
  unsigned first_is_whole; // a bit for each axis; else the last part is
} Moment;

static bool is_empty_range(Moment moment, Range range) {
  int axis = 0;
  int part = 0;
  return grid_find_range(moment.grid, range, &axis, &part) &&
         part != (moment.first_is_whole >> axis & 1 ? 0 : grid_parts(moment.grid, axis) - 1);
}

static bool is_empty(Moment moment, const Term *term) {
  return is_empty_range(moment, term->rows) || is_empty_range(moment, term->cols);
}

static bool vanishes(Moment moment, const Term *term) {
  bool all = true;
  bool any = is_empty(moment, term);
  for (int i = 0; term->kind != TERM_INVERSE && i < term->count; i++) {
    bool child = vanishes(moment, term->children[i]);
    all = all && child;
    any = any || child;
  }
  return term->kind == TERM_SUM ? all : any;
}

// Whether it makes no difference at that moment if the task is done.
static bool is_idle(const DirectPme *pme, const Task *task, Moment moment, bool before) {
  if (task->kind == TASK_TEMPORARY) {
    return true;
  }
  TermList targets = assignment_targets(pme->solution->grid->problem->direct->context, &task->written);
  bool empty = true;
  for (int i = 0; i < targets.count; i++) {
    empty = empty && is_empty(moment, targets.items[i]);
  }
  if (empty || task->kind != TASK_ADD || !vanishes(moment, task->term)) {
    return empty;
  }
  return !before || pme->accumulators.items[task->accumulator].starts_in_place;
}

typedef struct {
  DirectPme *pme;
  unsigned backward;
  bool *forbidden, *required;
  int required_count;
  bool is_possible;
  bool is_natural; // what grows to be the whole result needs nothing else
} Feasibility;

static bool reads_temporary(const Direct *direct, const Term *term) {
  for (int i = 0; i < term->count; i++) {
    if (reads_temporary(direct, term->children[i])) {
      return true;
    }
  }
  return facts_of(direct, term) && facts_of(direct, term)->meaning;
}

static bool is_complete(const DirectPme *pme, const IntList *nodes, int assignment) {
  for (int i = 0; nodes && i < pme->tasks.count; i++) {
    if (pme->tasks.items[i].assignment == assignment && !subset_has(nodes, i)) {
      return false;
    }
  }
  return true;
}

// A temporary is not kept from one step to the next, so it counts only as a part of a finished assignment.
static bool keeps_no_temporary(const DirectPme *pme, const IntList *nodes, int position) {
  const Task *task = &pme->tasks.items[nodes->items[position]];
  if (task->kind != TASK_TEMPORARY) {
    return task->kind == TASK_CALL || !reads_temporary(pme->solution->grid->problem->direct, task->term) ||
           is_complete(pme, nodes, task->assignment);
  }
  for (int i = position + 1; i < nodes->count; i++) {
    if (subset_has(&pme->graph.items[nodes->items[i]], nodes->items[position])) {
      return true;
    }
  }
  return false;
}

static bool consider(const IntList *nodes, void *data) {
  const Feasibility *feasibility = data;
  DirectPme *pme = feasibility->pme;
  int required = 0;
  for (int i = 0; i < nodes->count; i++) {
    required += feasibility->required[nodes->items[i]];
  }
  bool feasible = required == feasibility->required_count && required > 0;
  for (int i = 0; feasible && i < nodes->count; i++) {
    feasible = keeps_no_temporary(pme, nodes, i);
  }
  if (feasible && pme->invariants.count == MOST_DIRECT_INVARIANTS) {
    pme->is_truncated = true;
  } else if (feasible) {
    Arena *keep = &pme->solution->grid->problem->direct->context->keep;
    DirectInvariant *invariant = NEW(keep, DirectInvariant);
    IntList copy = {arena_copy(keep, nodes->items, (size_t)nodes->count, sizeof(int)), nodes->count, nodes->count};
    *invariant = (DirectInvariant){pme, copy, feasibility->backward};
    PUSH(keep, pme->invariants, invariant);
  }
  return !pme->is_truncated;
}

static int compare_invariants(const void *left, const void *right) {
  const IntList *a = &(*(const DirectInvariant *const *)left)->nodes;
  const IntList *b = &(*(const DirectInvariant *const *)right)->nodes;
  int order = a->count - b->count;
  for (int i = 0; !order && i < a->count; i++) {
    order = a->items[i] - b->items[i];
  }
  return order;
}

// Partitioning alone must make the invariant true, and with the guard false it must give the postcondition.
static Feasibility feasibility_of(DirectPme *pme, unsigned backward) {
  const Grid *grid = pme->solution->grid;
  Arena *scratch = &grid->problem->direct->context->scratch;
  int count = pme->tasks.count;
  Feasibility feasibility = {pme,
                             backward,
                             NEW_ARRAY(scratch, bool, count),
                             NEW_ARRAY(scratch, bool, count),
                             .is_possible = true,
                             .is_natural = true};
  for (int i = 0; i < count; i++) {
    const IntList *needs = &pme->graph.items[i];
    bool forbidden = !is_idle(pme, &pme->tasks.items[i], (Moment){grid, backward}, true);
    bool required = !is_idle(pme, &pme->tasks.items[i], (Moment){grid, ~backward}, false);
    for (int j = 0; j < needs->count; j++) {
      forbidden = forbidden || feasibility.forbidden[needs->items[j]];
      feasibility.is_natural = feasibility.is_natural && (!required || feasibility.required[needs->items[j]]);
    }
    feasibility.forbidden[i] = forbidden;
    feasibility.required[i] = required;
    feasibility.required_count += required;
    feasibility.is_possible = feasibility.is_possible && !(forbidden && required);
  }
  return feasibility;
}

static void find_in_direction(Feasibility *feasibility) {
  DirectPme *pme = feasibility->pme;
  Context *context = pme->solution->grid->problem->direct->context;
  int count = pme->tasks.count;
  int first = pme->invariants.count;
  Graph allowed = {arena_copy(&context->scratch, pme->graph.items, (size_t)count, sizeof(IntList)), count, count};
  for (int i = 0; i < count; i++) {
    if (feasibility->forbidden[i]) {
      // A node that needs itself is in no subset.
      allowed.items[i] = (IntList){arena_copy(&context->scratch, &i, 1, sizeof i), 1, 1};
    }
  }
  graph_visit_closed(context, &allowed, consider, feasibility);
  if (pme->invariants.count > first) {
    qsort(pme->invariants.items + first, (size_t)(pme->invariants.count - first), sizeof(DirectInvariant *),
          compare_invariants);
  }
}

// Where two axes are split, a traversal could also run across the flow of the data. It would repeat the algorithms that
// split one axis, so it is taken only if there is no other.
void pme_find_invariants(DirectPme *pme) {
  unsigned split = grid_split_axes(pme->solution->grid);
  bool has_choice = __builtin_popcount(split) > 1;
  for (int round = 0; round <= has_choice && pme->invariants.count == 0; round++) {
    for (unsigned backward = 0; backward <= split && !pme->is_truncated; backward++) {
      Feasibility feasibility = backward & ~split ? (Feasibility){0} : feasibility_of(pme, backward);
      if (feasibility.is_possible && (feasibility.is_natural || round == has_choice)) {
        find_in_direction(&feasibility);
      }
    }
  }
}

// NULL if none of its tasks is done.
static Term *accumulated(const DirectPme *pme, const IntList *nodes, int index) {
  Context *context = pme->solution->grid->problem->direct->context;
  const Accumulator *accumulator = &pme->accumulators.items[index];
  Term *value = NULL;
  for (int i = 0; i < nodes->count; i++) {
    const Task *task = &pme->tasks.items[nodes->items[i]];
    if (task->accumulator != index) {
      continue;
    }
    value = value ? value : accumulator->base;
    if (task->kind == TASK_ADD) {
      value = value ? term_add(context, value, task->term) : task->term;
    } else {
      bool left = task->kind == TASK_LEFT;
      value = expanded_product(context, left ? task->term : value, left ? value : task->term);
    }
  }
  return value;
}

State pme_state(const DirectPme *pme, const IntList *nodes) {
  const Solution *solution = pme->solution;
  Context *context = solution->grid->problem->direct->context;
  State state = {0};
  for (int i = 0, next = 0; i < solution->assignments.count; i++) {
    bool complete = is_complete(pme, nodes, i);
    TermList targets = complete ? assignment_targets(context, &solution->assignments.items[i]) : (TermList){0};
    for (int j = 0; j < targets.count; j++) {
      PUSH(&context->scratch, state, ((Holding){targets.items[j], targets.items[j]}));
    }
    for (int j = 0; j < pme->tasks.count; j++) {
      const Task *task = &pme->tasks.items[j];
      if (task->assignment != i || task->accumulator < next) {
        continue;
      }
      next = task->accumulator + 1;
      Term *value = complete ? NULL : accumulated(pme, nodes, task->accumulator);
      if (value) {
        PUSH(&context->scratch, state, ((Holding){pme->accumulators.items[task->accumulator].slot, value}));
      }
    }
  }
  return state;
}

State state_subdivide(const Subdivision *subdivision, const State *state) {
  const Grid *fine = subdivision->fine;
  Direct *direct = fine->problem->direct;
  State finer = {0};
  for (int i = 0; i < state->count; i++) {
    const Holding *holding = &state->items[i];
    BlockMatrix slots = subdivide(subdivision, holding->slot);
    BlockMatrix values = holding->value == holding->slot ? slots : subdivide(subdivision, holding->value);
    for (int j = 0; j < slots.rows * slots.cols; j++) {
      if (is_stored_block(direct, slots.at[j]) &&
          (values.at[j] != slots.at[j] || is_output_block(direct, slots.at[j]))) {
        const BlockFacts *facts = facts_of(direct, slots.at[j]);
        int cols = grid_parts(fine, fine->problem->parameters.items[facts->parameter].cols);
        Holding block = {fine->current[facts->parameter][facts->row * cols + facts->col], values.at[j]};
        PUSH(&direct->context->scratch, finer, block);
      }
    }
  }
  return finer;
}

AssignmentList invariant_preprocessing(const DirectInvariant *invariant) {
  const DirectPme *pme = invariant->pme;
  const Grid *grid = pme->solution->grid;
  Direct *direct = grid->problem->direct;
  State state = pme_state(pme, &invariant->nodes);
  AssignmentList zeros = {0};
  for (int i = 0; i < state.count; i++) {
    Term *slot = state.items[i].slot;
    if (!is_empty((Moment){grid, invariant->backward}, slot) && is_output_block(direct, slot) &&
        !grid_home_block(grid, slot)) {
      Term *whole = grid->problem->parameters.items[facts_of(direct, slot)->parameter].term;
      Assignment zero = {.target = whole, .value = term_zero(direct->context, whole->rows, whole->cols)};
      PUSH(&direct->context->keep, zeros, zero);
    }
  }
  return zeros;
}

// The first operand that shows the axis best: a square one if there is any.
static int witness_of(const Problem *problem, int axis) {
  int witness = -1;
  for (int i = problem->parameters.count - 1; i >= 0; i--) {
    const Parameter *parameter = &problem->parameters.items[i];
    bool square = parameter->rows == axis && parameter->cols == axis;
    bool beaten = witness >= 0 && problem->parameters.items[witness].rows == problem->parameters.items[witness].cols;
    witness = square || (!beaten && (parameter->rows == axis || parameter->cols == axis)) ? i : witness;
  }
  return witness;
}

Progress invariant_progress(const DirectInvariant *invariant, int axis) {
  const Grid *grid = invariant->pme->solution->grid;
  int index = witness_of(grid->problem, axis);
  const Parameter *witness = &grid->problem->parameters.items[index];
  int row =
      witness->rows != NO_AXIS && (invariant->backward >> witness->rows & 1) ? grid_parts(grid, witness->rows) - 1 : 0;
  int col =
      witness->cols != NO_AXIS && (invariant->backward >> witness->cols & 1) ? grid_parts(grid, witness->cols) - 1 : 0;
  const char *measure = witness->rows == witness->cols ? "size" : (witness->rows == axis ? "rows" : "columns");
  return (Progress){measure, grid->current[index][row * grid_parts(grid, witness->cols) + col], witness->term};
}

const char *invariant_guard(const DirectInvariant *invariant) {
  const Grid *grid = invariant->pme->solution->grid;
  Context *context = grid->problem->direct->context;
  Text text = {.arena = &context->scratch};
  for (int axis = 0; axis < grid->problem->axis_count; axis++) {
    if (grid_parts(grid, axis) > 1) {
      Progress progress = invariant_progress(invariant, axis);
      text_add(&text, "%s%s(%s) < %s(%s)", text.length ? " or " : "", progress.measure,
               print_term(context, progress.done, NOTATION_PME), progress.measure,
               print_term(context, progress.whole, NOTATION_PME));
    }
  }
  return text_string(&text);
}
