// Leaves out of a schedule what no result depends on: a solver returns x alone, and an iteration all of its outputs.
//
//   update     z_1 := A r_1, which the postcondition asks for, but neither x nor the guard reads
//   schedule   has no definition of z_1, so that it gets no code and no storage
#include "iterative/refine/schedule.h"

enum { DROPPED = -1 };

// An input that the setup defines may be read by an operator, which no definition shows.
static bool is_result(const System *system, const Operand *operand) {
  const Operand *solution = system->method->operation->solves.solution;
  if (operand->role == ROLE_INPUT) {
    return operand->rows.kind == RANGE_UNIT && operand->cols.kind == RANGE_UNIT;
  }
  return solution ? operand == solution : operand->role != ROLE_AUXILIARY;
}

static void mark_live(const System *system, const Operand *operand, bool *live) {
  if (live[operand->id]) {
    return;
  }
  live[operand->id] = true;
  context_spend(system->method->context, system->definitions.count);
  for (int i = 0; i < system->definitions.count; i++) {
    const Definition *definition = &system->definitions.items[i];
    if (!definition->target || definition->target->block.operand != operand) {
      continue;
    }
    for (int j = 0; j < definition->reads.count; j++) {
      mark_live(system, definition->reads.items[j].block->block.operand, live);
    }
    if (definition->kernel == KERNEL_SWEEP) {
      mark_live(system, definition->sweep.coefficients->block.operand, live);
    }
    if (definition->kernel == KERNEL_ROTATE) {
      mark_live(system, definition->rotation.rotated->block.operand, live);
    }
  }
}

// By the id of an operand.
static const bool *live_operands(const System *system) {
  Context *context = system->method->context;
  bool *live = NEW_ARRAY(&context->scratch, bool, context->operands.count);
  for (int i = 0; i < system->definitions.count; i++) {
    const Term *target = system->definitions.items[i].target;
    if (target && is_result(system, target->block.operand)) {
      mark_live(system, target->block.operand, live);
    }
  }
  const Term *at_head[] = {system->guard_square, system->reference_square};
  for (int i = 0; i < COUNT_OF(at_head) && at_head[i]; i++) {
    mark_live(system, at_head[i]->block.operand, live);
  }
  return live;
}

// `places` has the new index of each definition, or DROPPED.
static const System *system_within(const System *system, const int *places, Arena *arena) {
  System *smaller = arena_copy(arena, system, 1, sizeof(System));
  smaller->definitions.items = NULL;
  smaller->definitions.count = smaller->definitions.capacity = 0;
  for (int i = 0; i < system->definitions.count; i++) {
    if (places[i] == DROPPED) {
      continue;
    }
    Definition definition = system->definitions.items[i];
    Read *reads = arena_copy(arena, definition.reads.items, (size_t)definition.reads.count, sizeof(Read));
    for (int j = 0; j < definition.reads.count; j++) {
      reads[j].source = reads[j].source < 0 ? reads[j].source : places[reads[j].source];
    }
    definition.reads.items = reads;
    PUSH(arena, smaller->definitions, definition);
  }
  return smaller;
}

const Schedule *schedule_of_live(const Schedule *schedule, Arena *arena) {
  const System *system = schedule->system;
  const bool *live = live_operands(system);
  int *places = NEW_ARRAY(&system->method->context->scratch, int, system->definitions.count);
  int count = 0;
  for (int i = 0; i < system->definitions.count; i++) {
    const Term *target = system->definitions.items[i].target;
    places[i] = !target || live[target->block.operand->id] ? count++ : DROPPED;
  }
  if (count == system->definitions.count) {
    return schedule;
  }
  Schedule *smaller = NEW(arena, Schedule);
  *smaller = (Schedule){.system = system_within(system, places, arena),
                        .shifts = NEW_ARRAY(arena, int, count),
                        .rounds = NEW_ARRAY(arena, int, count),
                        .stages = NEW_ARRAY(arena, Stage, count),
                        .waits = schedule->waits,
                        .overlapped = schedule->overlapped};
  for (int i = 0; i < system->definitions.count; i++) {
    if (places[i] != DROPPED) {
      smaller->shifts[places[i]] = schedule->shifts[i];
      smaller->rounds[places[i]] = schedule->rounds[i];
      smaller->stages[places[i]] = schedule->stages[i];
    }
  }
  schedule_put_in_order(smaller, arena);
  return smaller;
}

bool system_computes(const System *system, const Operand *operand) {
  bool computed = false;
  for (int i = 0; !computed && i < system->definitions.count; i++) {
    computed = system->definitions.items[i].target && term_is_block_of(system->definitions.items[i].target, operand);
  }
  return computed;
}
