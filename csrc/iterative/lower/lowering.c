// From a schedule to a program, and the cost that is read off it.
#include "iterative/lower/lowering.h"

static Program *lower(const Schedule *schedule, int restart, bool fused, Arena *arena) {
  const System *system = schedule->system;
  Context *context = system->method->context;
  const Operation *operation = system->method->operation;
  Lowering lowering = {.context = context,
                       .program =
                           program_open(context, arena, operation->solves.matrix ? PROGRAM_SOLVER : PROGRAM_ITERATION),
                       .schedule = schedule,
                       .system = system,
                       .operation = operation,
                       .homes = NEW_ARRAY(&context->scratch, Home, system->definitions.count),
                       .operands = NEW_ARRAY(&context->scratch, Variable *, context->operands.count)};
  lowering.program->scaled = operation->solves.matrix && system_is_homogeneous(system);
  lowering.program->restart = restart;
  frame_declare(&lowering, restart);
  storage_assign(&lowering);
  steps_emit(&lowering);
  if (fused) {
    lowering.program->start = code_fused(&lowering, &lowering.program->start);
    lowering.program->step = code_fused(&lowering, &lowering.program->step);
  }
  operators_prepare(&lowering);
  frame_emit(&lowering, restart);
  return lowering.program;
}

Program *lower_algorithm(const Schedule *schedule, int restart, Arena *arena) {
  return lower(schedule, restart, false, arena);
}

Program *lower_fused(const Schedule *schedule, int restart, Arena *arena) {
  return lower(schedule, restart, true, arena);
}

static bool is_long(const Expr *place) {
  return place->variable->kind == VARIABLE_VECTOR || place->variable->kind == VARIABLE_COLUMNS;
}

// Counts the branch that all but the first steps take.
static void count(const Code *code, Cost *cost) {
  for (int i = 0; i < code->count; i++) {
    const Instruction *instruction = code->items[i];
    int applications = cost->products + cost->solves;
    cost->widening += instruction->matrix && instruction->matrix->variable->kind == VARIABLE_COLUMNS;
    switch (instruction->op) {
    case OP_APPLY:
      cost->products++;
      break;
    case OP_SOLVE:
      cost->solves++;
      break;
    case OP_DOT:
    case OP_PROJECT:
      cost->dots += is_long(instruction->source);
      break;
    case OP_COMBINE:
      if (is_long(instruction->target)) {
        cost->updates += max_int(instruction->terms.count - 1, !expr_is(instruction->terms.items[0].coefficient, 1));
      }
      break;
    case OP_ACCUMULATE:
      cost->updates += is_long(instruction->target);
      break;
    case OP_SWEEP:
      cost->sweeps++;
      cost->dots++;
      cost->updates++;
      cost->reductions++;
      cost->overlapped = false;
      break;
    case OP_REDUCE:
      cost->reductions++;
      count(&instruction->body, cost);
      count(&instruction->otherwise, cost);
      cost->overlapped = cost->overlapped && cost->products + cost->solves > applications;
      break;
    case OP_IF:
      cost->branches += instruction->value->kind == EXPR_LESS;
      count(&instruction->body, cost);
      break;
    default:
      break;
    }
  }
}

Cost program_cost(const Program *program) {
  Cost cost = {.overlapped = true, .grows = program_grows(program)};
  count(&program->step, &cost);
  cost.overlapped = cost.overlapped && cost.reductions > 0;
  for (int i = 0; i < program->variables.count; i++) {
    const Variable *variable = program->variables.items[i];
    cost.vectors += variable->storage == variable && variable->use != USE_INPUT &&
                    (variable->kind == VARIABLE_VECTOR || variable->kind == VARIABLE_COLUMNS);
  }
  return cost;
}
