// An equation of an iterative method in one form, however it was arranged: a sum of bases times coefficients that is
// zero.
#ifndef KINDLING_INFER_RELATION_H
#define KINDLING_INFER_RELATION_H

#include "infer/operation.h"

// In `A P D`, the map is A, the vectors are P and the coefficient is D. Without vectors, all is coefficient.
typedef struct {
  Term *map, *vectors, *coefficient; // 1 where there is none
} Group;

typedef struct {
  const Equation *equation;
  LIST(Group) groups;
  Term *difference; // the sum of the groups
} Relation;

typedef LIST(Relation) RelationList;

// One for each equation, and one for each update that the equations imply and do not state.
RelationList relations_of(Context *context, const Operation *operation);

#endif
