// The forms of an algorithm: the unrefined one, and those that rewriting finds.
#ifndef KINDLING_ITERATIVE_REFINE_REFINEMENT_H
#define KINDLING_ITERATIVE_REFINE_REFINEMENT_H

#include "iterative/refine/schedule.h"

// A rewritten PME: recurrences for its unknowns and for auxiliary vectors and scalars. Every invariant can use it.
typedef struct Plan {
  StatementList statements;
  const System *system;
  RewriteList rewrites;
  int predicted; // inner products that come from a recurrence
} Plan;

typedef LIST(const Plan *) PlanList;

typedef struct Refinement {
  RewriteList rewrites; // those that come before any plan's own
  PlanList plans;
} Refinement;

const Refinement *pme_refinement(Pme *pme);
// The least shift of each statement: 1 if the invariant holds it, which a NULL invariant never does, and else 0.
const int *statements_pins(const StatementList *statements, const Invariant *invariant, Context *context);

// Schedules the update as it stands. Fails if some statement has no kernel.
void algorithm_schedule(Algorithm *algorithm);
// The refined forms of an invariant, scheduled; in the scratch arena.
AlgorithmList invariant_refine(const Invariant *invariant);
// How the algorithm arose from its PME; in the scratch arena.
RewriteList algorithm_rewrites(const Algorithm *algorithm);

#endif
