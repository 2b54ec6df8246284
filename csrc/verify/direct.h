// The exact check of a direct method's program, on random inputs over the prime field.
#ifndef KINDLING_VERIFY_DIRECT_H
#define KINDLING_VERIFY_DIRECT_H

#include "direct/lower/program.h"
#include "verify/expression.h"
#include "verify/valuation.h"

// Tests the postcondition, the precondition's facts about outputs, and the invariant at every loop head. Fails with
// the condition that does not hold.
void verify_direct(const DirectProgram *program);

// One call of a routine. Arrays and integers are by the ids of its variables.
typedef struct Activation Activation;
struct Activation {
  Context *context;
  const Routine *routine;
  Matrix *arrays;
  int *integers;
  uint64_t *random;
  int depth;
  void (*at_loop_head)(const Activation *, void *);
  void *data;
};

typedef enum { RAN_THROUGH, RAN_TO_RETURN, RAN_TO_ZERO_PIVOT, RAN_TO_MISSING_ROOT } RunEnd;

Activation activation_open(Context *context, const Routine *routine, uint64_t *random);
// Gives the workspace random contents, and runs the code.
RunEnd activation_run(Activation *activation);
int activation_integer(const Activation *activation, const Expr *expr);

#endif
