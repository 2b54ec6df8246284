#include "refine/schedule.h"

enum { UNPLACED = -1, MOST_ADVANCE = 2 };

static const Definition *definition_at(const Schedule *schedule, int index) {
  return &schedule->system->definitions.items[index];
}

static int definition_of(const System *system, const Term *block, int *lag) {
  int index = 0;
  while (!system->definitions.items[index].target ||
         !target_meets(system->definitions.items[index].target, block, lag)) {
    index++;
  }
  return index;
}

int schedule_find(const Schedule *schedule, const Term *block, int *age) {
  int lag = 0;
  int index = definition_of(schedule->system, block, &lag);
  *age = schedule->shifts[index] - lag;
  return index;
}

static int pin_of(const System *system, const int *pins, int index) {
  const Definition *definition = &system->definitions.items[index];
  if (definition->kernel == KERNEL_ACCEPT) {
    return 0;
  }
  bool is_update = definition->assigns && definition->statement >= system->setup_count;
  return is_update ? pins[definition->statement - system->setup_count] : UNPINNED;
}

// Each definition as late as its readers allow. False if some cycle needs a value before it exists.
static bool shift_late(Schedule *schedule, const int *pins) {
  const System *system = schedule->system;
  int count = system->definitions.count;
  for (int i = 0; i < count; i++) {
    schedule->shifts[i] = pin_of(system, pins, i);
  }
  const Term *at_head[] = {system->guard_square, system->reference_square};
  for (int i = 0; i < COUNT_OF(at_head) && at_head[i]; i++) {
    int lag = 0;
    int source = definition_of(system, at_head[i], &lag);
    schedule->shifts[source] = max_int(schedule->shifts[source], lag + 1);
  }
  for (int pass = 0; pass <= count; pass++) {
    bool changed = false;
    for (int i = count - 1; i >= 0; i--) {
      const Definition *reader = definition_at(schedule, i);
      context_spend(system->method->context, reader->reads.count);
      for (int j = 0; schedule->shifts[i] != UNPINNED && j < reader->reads.count; j++) {
        const Read *read = &reader->reads.items[j];
        if (read_repeats(schedule, read) && read_age(schedule, i, read) < 0) {
          schedule->shifts[read->source] = schedule->shifts[i] + read->lag;
          changed = true;
        }
      }
    }
    if (!changed) {
      return true;
    }
  }
  return false;
}

// Moves each intermediate result a step ahead where all that it reads is there, or moves ahead with it.
static void shift_early(Schedule *schedule, const int *pins) {
  const System *system = schedule->system;
  int count = system->definitions.count;
  bool *moved = NEW_ARRAY(&system->method->context->scratch, bool, count);
  for (int i = 0; i < count; i++) {
    moved[i] = schedule->shifts[i] != UNPINNED && pin_of(system, pins, i) == UNPINNED;
    schedule->shifts[i] += moved[i];
  }
  for (bool changed = true; changed;) {
    changed = false;
    for (int i = 0; i < count; i++) {
      const Definition *reader = definition_at(schedule, i);
      for (int j = 0; moved[i] && j < reader->reads.count; j++) {
        if (read_repeats(schedule, &reader->reads.items[j]) && read_age(schedule, i, &reader->reads.items[j]) < 0) {
          moved[i] = false;
          schedule->shifts[i]--;
          changed = true;
        }
      }
    }
  }
}

static bool waits(const Definition *definition) {
  return definition->kernel == KERNEL_REDUCTION || definition->kernel == KERNEL_SWEEP;
}

static bool in_step(const Schedule *schedule, int index) {
  return definition_repeats(definition_at(schedule, index)) && schedule->shifts[index] != UNPINNED;
}

// Whether `read` is of this step's own instance.
static bool is_fresh(const Schedule *schedule, int reader, const Read *read) {
  return read_repeats(schedule, read) && read_age(schedule, reader, read) == 0;
}

// False if the definitions of one step wait for each other.
static bool find_round(Schedule *schedule, int index, int depth) {
  const Definition *reader = definition_at(schedule, index);
  int round = 0;
  for (int i = 0; schedule->rounds[index] == UNPLACED && i < reader->reads.count; i++) {
    const Read *read = &reader->reads.items[i];
    if (is_fresh(schedule, index, read)) {
      if (depth > schedule->system->definitions.count || !find_round(schedule, read->source, depth + 1)) {
        return false;
      }
      round = max_int(round, schedule->rounds[read->source] + waits(definition_at(schedule, read->source)));
    }
  }
  schedule->rounds[index] = max_int(schedule->rounds[index], round);
  return true;
}

static bool depends_on(const Schedule *schedule, int reader, int source) {
  const Definition *definition = definition_at(schedule, reader);
  context_spend(schedule->system->method->context, definition->reads.count);
  for (int i = 0; i < definition->reads.count; i++) {
    const Read *read = &definition->reads.items[i];
    if (is_fresh(schedule, reader, read) && schedule->rounds[read->source] >= schedule->rounds[source] &&
        (read->source == source || depends_on(schedule, read->source, source))) {
      return true;
    }
  }
  return false;
}

static bool in_round(const Schedule *schedule, int index, int round) {
  return in_step(schedule, index) && schedule->rounds[index] == round;
}

// An operator that no inner product of its round needs is applied while they wait, and so is all that follows from it.
static bool stage_round(Schedule *schedule, int round) {
  int count = schedule->system->definitions.count;
  bool overlapped = false;
  for (int i = 0; i < count; i++) {
    Kernel kernel = definition_at(schedule, i)->kernel;
    bool spare = in_round(schedule, i, round) && (kernel == KERNEL_APPLY || kernel == KERNEL_SOLVE);
    for (int j = 0; spare && j < count; j++) {
      spare = !(in_round(schedule, j, round) && waits(definition_at(schedule, j)) && depends_on(schedule, j, i));
    }
    for (int j = 0; spare && j < count; j++) {
      if (in_round(schedule, j, round) && (j == i || depends_on(schedule, j, i))) {
        schedule->stages[j] = STAGE_MEANWHILE;
      }
    }
    overlapped = overlapped || spare;
  }
  for (int i = 0; i < count; i++) {
    if (in_round(schedule, i, round) && waits(definition_at(schedule, i))) {
      schedule->stages[i] = STAGE_REDUCTION;
      overlapped = overlapped && definition_at(schedule, i)->kernel != KERNEL_SWEEP;
    }
  }
  return overlapped;
}

// Where not every wait can be hidden, an operator is applied just before it is needed, which saves a vector.
static void give_up_overlap(Schedule *schedule) {
  int count = schedule->system->definitions.count;
  for (int i = count - 1; i >= 0; i--) {
    Kernel kernel = definition_at(schedule, i)->kernel;
    int needed = schedule->waits;
    for (int j = 0; schedule->stages[i] == STAGE_MEANWHILE && j < count; j++) {
      for (int k = 0; in_step(schedule, j) && k < definition_at(schedule, j)->reads.count; k++) {
        const Read *read = &definition_at(schedule, j)->reads.items[k];
        needed = read->source == i && is_fresh(schedule, j, read) ? min_int(needed, schedule->rounds[j]) : needed;
      }
    }
    if (schedule->stages[i] == STAGE_MEANWHILE) {
      schedule->rounds[i] = kernel == KERNEL_APPLY || kernel == KERNEL_SOLVE ? needed : schedule->rounds[i];
      schedule->stages[i] = STAGE_BEFORE;
    }
  }
}

static bool assign_rounds(Schedule *schedule) {
  int count = schedule->system->definitions.count;
  for (int i = 0; i < count; i++) {
    schedule->rounds[i] = UNPLACED;
  }
  for (int i = 0; i < count; i++) {
    if (in_step(schedule, i)) {
      if (!find_round(schedule, i, 0)) {
        return false;
      }
      schedule->waits = max_int(schedule->waits, schedule->rounds[i] + waits(definition_at(schedule, i)));
    }
  }
  schedule->overlapped = schedule->waits > 0;
  for (int round = 0; round < schedule->waits; round++) {
    schedule->overlapped = stage_round(schedule, round) && schedule->overlapped;
  }
  if (!schedule->overlapped) {
    give_up_overlap(schedule);
  }
  return true;
}

// How a definition's vector is read within the step.
typedef struct {
  bool carried;     // its value of an earlier step is
  bool old_pending; // its last value is still needed, other than by `except`
  bool new_pending; // likewise, its value of this step
} Demand;

static Demand demand_for(const Schedule *schedule, const bool *placed, int source, int except) {
  Demand demand = {0};
  for (int i = 0; i < schedule->system->definitions.count; i++) {
    const Definition *reader = definition_at(schedule, i);
    for (int j = 0; in_step(schedule, i) && j < reader->reads.count; j++) {
      if (reader->reads.items[j].source == source) {
        int age = read_age(schedule, i, &reader->reads.items[j]);
        bool pending = !placed[i] && i != except;
        demand.carried = demand.carried || age > 0;
        demand.old_pending = demand.old_pending || age > 1 || (age == 1 && pending);
        demand.new_pending = demand.new_pending || (age == 0 && pending);
      }
    }
  }
  return demand;
}

static bool is_vector(const Definition *definition) {
  return definition->target && definition->target->rows.kind == RANGE_AXIS;
}

static bool frees_a_vector(const Schedule *schedule, const bool *placed, int index) {
  const Definition *definition = definition_at(schedule, index);
  bool frees = false;
  for (int i = 0; !frees && i < definition->reads.count; i++) {
    const Read *read = &definition->reads.items[i];
    if (is_fresh(schedule, index, read) && is_vector(definition_at(schedule, read->source))) {
      Demand demand = demand_for(schedule, placed, read->source, index);
      frees = !demand.carried && !demand.new_pending;
    }
  }
  return frees;
}

// Lower goes first. Within a stage: what can be updated in place, what frees a vector as it takes one, what soon gives
// its old vector back, and last what takes a vector of its own.
static int urgency(const Schedule *schedule, const bool *placed, int index) {
  enum { IN_PLACE, EXCHANGES, BORROWS, TAKES, NEEDS, STAGES = STAGE_MEANWHILE + 1 };
  int need = IN_PLACE;
  if (is_vector(definition_at(schedule, index))) {
    Demand demand = demand_for(schedule, placed, index, index);
    if (!demand.carried || demand.old_pending) {
      need = frees_a_vector(schedule, placed, index) ? EXCHANGES : (demand.carried ? BORROWS : TAKES);
    }
  }
  return (schedule->rounds[index] * STAGES + (int)schedule->stages[index]) * NEEDS + need;
}

static bool is_ready(const Schedule *schedule, const bool *placed, int index) {
  const Definition *definition = definition_at(schedule, index);
  bool ready = in_step(schedule, index) && !placed[index];
  for (int i = 0; ready && i < definition->reads.count; i++) {
    ready = !is_fresh(schedule, index, &definition->reads.items[i]) || placed[definition->reads.items[i].source];
  }
  return ready;
}

static void put_in_order(Schedule *schedule, Arena *arena) {
  Context *context = schedule->system->method->context;
  int count = schedule->system->definitions.count;
  bool *placed = NEW_ARRAY(&context->scratch, bool, count);
  for (;;) {
    int next = UNPLACED;
    int least = 0;
    context_spend(context, count);
    for (int i = 0; i < count; i++) {
      if (is_ready(schedule, placed, i) && (next == UNPLACED || schedule->rounds[i] <= schedule->rounds[next])) {
        int rank = urgency(schedule, placed, i);
        if (next == UNPLACED || rank < least) {
          next = i;
          least = rank;
        }
      }
    }
    if (next == UNPLACED) {
      return;
    }
    placed[next] = true;
    PUSH(arena, schedule->order, next);
  }
}

static Schedule *timed(const System *system, const int *pins, int advance, Arena *arena) {
  int count = system->definitions.count;
  Schedule *schedule = NEW(arena, Schedule);
  *schedule = (Schedule){.system = system,
                         .shifts = NEW_ARRAY(arena, int, count),
                         .rounds = NEW_ARRAY(arena, int, count),
                         .stages = NEW_ARRAY(arena, Stage, count)};
  if (!shift_late(schedule, pins)) {
    return NULL;
  }
  for (int i = 0; i < advance; i++) {
    shift_early(schedule, pins);
  }
  return assign_rounds(schedule) ? schedule : NULL;
}

Schedule *schedule_late(const System *system, const int *pins, Arena *arena) {
  Schedule *schedule = timed(system, pins, 0, arena);
  if (schedule) {
    put_in_order(schedule, arena);
  }
  return schedule;
}

Schedule *schedule_early(const Schedule *late, const int *pins, Arena *arena) {
  Schedule *best = NULL;
  for (int advance = 1; advance <= MOST_ADVANCE; advance++) {
    const Schedule *rival = best ? best : late;
    if (rival->waits == 0 || (rival->waits == 1 && rival->overlapped)) {
      break;
    }
    Schedule *early = timed(late->system, pins, advance, arena);
    if (early && (early->waits != rival->waits ? early->waits < rival->waits : early->overlapped > rival->overlapped)) {
      best = early;
    }
  }
  if (best) {
    put_in_order(best, arena);
  }
  return best;
}
