// The order of the definitions within a step, chosen so that few vectors are live at once.
//
// Of those whose reads are ready, the most urgent goes next. x_2 := x_1 - p_1 delta_11 needs no vector of its own once
// nothing else reads x_1, so it goes before a definition of its stage that does.
#include <limits.h>

#include "iterative/refine/schedule.h"

enum { NONE = -1 };

// A definition is read by `reader`, `age` steps after it was computed.
typedef struct {
  int reader, age;
} Use;

typedef LIST(Use) UseList;

typedef struct {
  const Schedule *schedule;
  UseList *uses; // by definition
  bool *placed;
} Order;

// Whether a value of the definition that is at least `age` steps old is still needed, other than by `except`.
static bool is_needed(const Order *order, int source, int except, int age) {
  for (int i = order->uses[source].count - 1; i >= 0; i--) {
    Use use = order->uses[source].items[i];
    if (use.age > age || (use.age == age && !order->placed[use.reader] && use.reader != except)) {
      return true;
    }
  }
  return false;
}

// Whether a later step reads it.
static bool is_carried(const Order *order, int source) {
  bool carried = false;
  for (int i = 0; !carried && i < order->uses[source].count; i++) {
    carried = order->uses[source].items[i].age > 0;
  }
  return carried;
}

static bool is_vector(const Definition *definition) {
  return definition->target && definition->target->rows.kind == RANGE_AXIS;
}

static bool frees_a_vector(const Order *order, int index) {
  const Schedule *schedule = order->schedule;
  const Definition *definition = definition_at(schedule, index);
  bool frees = false;
  for (int i = 0; !frees && i < definition->reads.count; i++) {
    const Read *read = &definition->reads.items[i];
    frees = is_fresh(schedule, index, read) && is_vector(definition_at(schedule, read->source)) &&
            !is_needed(order, read->source, index, 0);
  }
  return frees;
}

// Lower goes first. Within a stage: what can be updated in place, what frees a vector as it takes one, what soon gives
// its old vector back, and last what takes a vector of its own.
static int urgency(const Order *order, int index) {
  const Schedule *schedule = order->schedule;
  enum { IN_PLACE, EXCHANGES, BORROWS, TAKES, NEEDS, STAGES = STAGE_MEANWHILE + 1 };
  int need = IN_PLACE;
  bool carried = is_carried(order, index);
  if (is_vector(definition_at(schedule, index)) && (!carried || is_needed(order, index, index, 1))) {
    need = carried ? BORROWS : TAKES;
    need = frees_a_vector(order, index) ? EXCHANGES : need;
  }
  // The round, the stage and the need are the digits of one number.
  return (schedule->rounds[index] * STAGES + (int)schedule->stages[index]) * NEEDS + need;
}

static bool is_ready(const Order *order, int index) {
  const Schedule *schedule = order->schedule;
  const Definition *definition = definition_at(schedule, index);
  bool ready = in_step(schedule, index) && !order->placed[index];
  for (int i = 0; ready && i < definition->reads.count; i++) {
    ready = !is_fresh(schedule, index, &definition->reads.items[i]) || order->placed[definition->reads.items[i].source];
  }
  return ready;
}

// NONE when all are placed.
static int most_urgent(const Order *order) {
  const Schedule *schedule = order->schedule;
  int next = NONE;
  int least = INT_MAX;
  context_spend(schedule->system->method->context, schedule->system->definitions.count);
  for (int i = 0; i < schedule->system->definitions.count; i++) {
    bool may_win = next == NONE || schedule->rounds[i] <= schedule->rounds[next]; // saves ranking later rounds
    int rank = may_win && is_ready(order, i) ? urgency(order, i) : INT_MAX;
    if (rank < least) {
      next = i;
      least = rank;
    }
  }
  return next;
}

void schedule_put_in_order(Schedule *schedule, Arena *arena) {
  Context *context = schedule->system->method->context;
  int count = schedule->system->definitions.count;
  Order order = {schedule, NEW_ARRAY(&context->scratch, UseList, count), NEW_ARRAY(&context->scratch, bool, count)};
  for (int i = 0; i < count; i++) {
    for (int j = 0; in_step(schedule, i) && j < definition_at(schedule, i)->reads.count; j++) {
      const Read *read = &definition_at(schedule, i)->reads.items[j];
      if (read_repeats(schedule, read)) {
        PUSH(&context->scratch, order.uses[read->source], ((Use){i, read_age(schedule, i, read)}));
      }
    }
  }
  for (int next = most_urgent(&order); next != NONE; next = most_urgent(&order)) {
    order.placed[next] = true;
    PUSH(arena, schedule->order, next);
  }
}
