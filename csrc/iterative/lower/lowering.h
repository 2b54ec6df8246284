// Lowering an iterative algorithm. Only `lower_algorithm` is for use outside this folder.
#ifndef KINDLING_ITERATIVE_LOWER_LOWERING_H
#define KINDLING_ITERATIVE_LOWER_LOWERING_H

#include "iterative/refine/schedule.h"
#include "program/program.h"

// The program of a scheduled algorithm, in `arena`. If `fused`, its work is gathered in passes over memory.
Program *lower_algorithm(const Algorithm *algorithm, bool fused, Arena *arena);

// Where the instances of one definition are kept: in the whole of its operand, or in one variable for each age.
typedef struct {
  Variable *whole;
  Variable **ages; // by how many steps ago the instance was computed
  int oldest;      // the greatest age that is read
  int carried;     // as `oldest`, but without what only a solver's guard reads after a step
  bool in_place;   // a new instance overwrites the last
  int position;    // in the step; negative for what is computed once
  int last_use;    // the position at which age 0 is last read, or is moved on
  int move_after;  // the position after which the instances age
  bool moved;      // whether they have, at the point where code is being written
} Home;

typedef struct {
  Context *context;
  Program *program;
  const Schedule *schedule;
  const System *system;
  const Operation *operation;
  Home *homes;         // by definition
  Variable **operands; // by id: inputs, and operands that are kept whole
  TermList operators;  // with `operator_variables`
  VariableList operator_variables;
  bool starting; // the code is for the fixed `step` before the loop, and not for the loop's
  int step;
} Lowering;

// storage.c
void storage_assign(Lowering *lowering);
// A variable with a name of its own and the size of `shape`.
Variable *storage_add(Lowering *lowering, const char *name, const Term *shape, VariableUse use);
// A vector that is free at the head of the loop.
Variable *storage_spare(Lowering *lowering, const char *name, Range axis);
// The place of a block that a definition reads or writes, or with `reader` -1, that is read at the head of the loop.
Expr *storage_place(Lowering *lowering, int reader, const Term *block);
Expr *storage_index(Lowering *lowering, int offset);

// operators.c
// The operator variable for the left factor of a product, and whether it stands transposed.
Variable *operator_for(Lowering *lowering, Term *factor, bool *transposed);
void operators_prepare(Lowering *lowering);

// kernels.c
Expr *scalar_expr(Lowering *lowering, int reader, Term *scalar);
// Adds the instructions for one case of a definition.
void kernel_emit(Lowering *lowering, int index, const Case *chosen, Code *code);

// steps.c
void steps_emit(Lowering *lowering);

// fusion.c
Code code_fused(Lowering *lowering, const Code *code);

// frame.c
void frame_declare(Lowering *lowering);
void frame_emit(Lowering *lowering);

// scaling.c
// Whether scaling the right-hand side and the initial guess scales every iterate and the guard's vector alike.
bool system_is_homogeneous(const System *system);

#endif
