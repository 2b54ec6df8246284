// Solving the equations of a step, in every way that the properties allow (thesis 4.1.1).
#ifndef KINDLING_ITERATIVE_DERIVE_SOLVING_H
#define KINDLING_ITERATIVE_DERIVE_SOLVING_H

#include "iterative/derive/partitioning.h"

// One formula for an unknown. Unknowns are indices into the step's list.
typedef struct {
  int unknown;
  Statement statement;
  int breadth;   // the number of diagonals of the Gram matrix that it divides by; 0 if there is none
  IntList needs; // the other unknowns that it reads
  // The equation that the formula makes true in every step, whatever the other unknowns are; NULL if there is none.
  const StepEquation *ensures;
} Way;

typedef LIST(Way) WayList;

// In the scratch arena. With `any_inverse`, a coefficient need only be nonsingular. Formulas that no kernel computes
// are no ways, and are added to `without_kernel`.
WayList ways_to_solve(const Method *method, const Step *step, bool any_inverse, StatementList *without_kernel);

// Fails with the unknowns that are not `known`, their equations, and the kind of fact that would determine them.
_Noreturn void step_report_stuck(const Method *method, const Step *step, const bool *known,
                                 const StatementList *without_kernel);

#endif
