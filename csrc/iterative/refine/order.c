// The order of the definitions within a step, chosen so that few vectors are live at once.
#include "iterative/refine/schedule.h"

enum { NONE = -1 };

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
    need = frees_a_vector(order, index) ? EXCHANGES : (carried ? BORROWS : TAKES);
  }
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
  for (;;) {
    int next = NONE;
    int least = 0;
    context_spend(context, count);
    for (int i = 0; i < count; i++) {
      if (is_ready(&order, i) && (next == NONE || schedule->rounds[i] <= schedule->rounds[next])) {
        int rank = urgency(&order, i);
        if (next == NONE || rank < least) {
          next = i;
          least = rank;
        }
      }
    }
    if (next == NONE) {
      return;
    }
    order.placed[next] = true;
    PUSH(arena, schedule->order, next);
  }
}
