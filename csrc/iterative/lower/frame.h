// What the frames of solvers and of other iterations share. A frame is one long formula, hence the shorthands.
#ifndef KINDLING_ITERATIVE_LOWER_FRAME_H
#define KINDLING_ITERATIVE_LOWER_FRAME_H

#include "iterative/lower/lowering.h"

static inline Expr *of(const Lowering *lowering, Variable *variable) { return expr_of(lowering->program, variable); }
static inline Expr *get(const Lowering *lowering, FrameVariable which) {
  return of(lowering, lowering->program->frame[which]);
}
static inline Expr *integer(const Lowering *lowering, int value) { return expr_integer(lowering->program, value); }
static inline Expr *real(const Lowering *lowering, int value) { return expr_whole(lowering->program, value); }
static inline Expr *op(const Lowering *lowering, Expr *left, ExprKind kind, Expr *right) {
  return expr_new(lowering->program, kind, left, right);
}
static inline Expr *call(const Lowering *lowering, ExprKind kind, Expr *argument) {
  return op(lowering, argument, kind, NULL);
}
static inline Expr *huge(const Lowering *lowering) { return call(lowering, EXPR_HUGE, NULL); }
static inline Expr *flag_is(const Lowering *lowering, int flag) {
  return op(lowering, get(lowering, FRAME_FLAG), EXPR_EQUAL, integer(lowering, flag));
}
static inline Instruction *set(const Lowering *lowering, Code *code, FrameVariable which, Expr *value) {
  return code_set(lowering->program, code, get(lowering, which), value);
}
static inline Instruction *add(const Lowering *lowering, Code *code, Instruction instruction) {
  return code_add(lowering->program, code, instruction);
}
static inline Code *part(const Lowering *lowering, Code *code, const char *name) {
  return code_part(lowering->program, code, name, NULL);
}
static inline Code *when(const Lowering *lowering, Code *code, Expr *condition) {
  return &code_if(lowering->program, code, condition)->body;
}

// The steps that storage starts with. It doubles, so this only spares the first few copies.
enum { FIRST_CAPACITY = 16 };

// frame.c
Variable *frame_scalar(Lowering *lowering, const char *name, VariableKind kind, VariableUse use);
// Sets the flag, and then breaks or returns.
void frame_leave_if(const Lowering *lowering, Code *code, Expr *condition, int flag, Opcode how);
// Gives the variables that grow room for so many steps.
void frame_first_capacity(const Lowering *lowering, Code *code, Expr *steps);
// Makes room, takes the step, and counts it.
void frame_step(const Lowering *lowering, Code *code, bool may_outgrow);
bool frame_factors(const Lowering *lowering);

// solver_frame.c, iteration_frame.c
void solver_frame(Lowering *lowering);
void iteration_frame(Lowering *lowering);

#endif
