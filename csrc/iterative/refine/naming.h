// A system while it is being built: what system.c asks of sharing.c.
#ifndef KINDLING_ITERATIVE_REFINE_NAMING_H
#define KINDLING_ITERATIVE_REFINE_NAMING_H

#include "iterative/refine/sharing.h"

// A formula, and the block that holds its value. Both are at step 0.
typedef struct {
  Term *formula, *block;
} Named;

typedef struct {
  const Method *method;
  Context *context;
  Arena *arena;
  System *system;
  LIST(Named) named;
  int statement;
  bool on_demand;
} Sharing;

// A block that holds the value of the term.
Term *sharing_name(Sharing *sharing, Term *term);
// Of a value that is one kernel already. It has one case for each early step in which the value differs.
Definition *sharing_define(Sharing *sharing, Term *target, Term *value, Term *start, Term *floor);
// Of any value. A target that is one product serves as the name of that product from then on.
Definition *sharing_assign(Sharing *sharing, Term *target, Term *value, Term *start, Term *floor);

#endif
