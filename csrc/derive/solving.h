// Solving the equations of a step, in every way that the properties allow (thesis 4.1.1).
#ifndef KINDLING_DERIVE_SOLVING_H
#define KINDLING_DERIVE_SOLVING_H

#include "derive/partitioning.h"

// One formula for an unknown. Unknowns and equations are indices into the step's lists.
typedef struct {
  int unknown, equation;
  Statement statement;
  IntList needs; // the other unknowns that it reads
} Way;

typedef LIST(Way) WayList;

// In the scratch arena. With `any_inverse`, a coefficient need only be nonsingular.
WayList ways_to_solve(const Method *method, const Step *step, bool any_inverse);

#endif
