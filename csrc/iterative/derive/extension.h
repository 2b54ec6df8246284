// What kindling adds to a description that has no PME as it stands: operands and equations that follow from its own,
// and first columns. The method's `operation` is then a copy with these appended, so the check tests them too.
#ifndef KINDLING_ITERATIVE_DERIVE_EXTENSION_H
#define KINDLING_ITERATIVE_DERIVE_EXTENSION_H

#include "iterative/derive/algorithm.h"

// An operand that a rule has added for another. It is kept, since a longer search applies the rules again.
typedef struct {
  const void *owner;
  const char *letter;
  Operand *operand;
} Added;

// The blocks of one step in which all rotations so far are applied to a full column.
typedef struct {
  Term *cosine, *sine;     // of the new rotation
  Term *column;            // down to the diagonal
  Term *partial;           // its entries above the diagonal, each after the rotations before its own
  Term *rotated, *carried; // those entries, and the one on the diagonal, after all earlier rotations
} Rotating;

struct Extension {
  Context *context;
  const Operation *described;
  Operation operation;
  LIST(Added) added;
  LIST(Operand *) promoted; // outputs whose first column the setup now gives
  StatementList formulas;   // each is the only way for its target
  LIST(Rotating) rotatings;
  RewriteList rewrites; // how all this arose
  Term *guard_square;   // at the head of the loop, where it is had without the guard's own vector
};

// extension.c
// Takes back any earlier extension.
void method_retract(Method *method);
// False, and the method as it was, if there is nothing to add.
bool method_extend(Method *method);
// Adds an operand with a free name like `letter`.
Operand *extension_operand(Extension *extension, const void *owner, const char *letter, Operand shape);
// Adds an equation that is solved for the operand alone, or for none if that is NULL.
void extension_equation(Extension *extension, Term *left, Term *right, const Operand *defines, int at);
void extension_setup(Extension *extension, Operand *operand, Term *value, int at);
// Gives the reason for the equation that was added last.
void extension_explain(Extension *extension, const Clause *reason, int count);

// rotations.c
// Whether it is a small output that is orthonormal and upper Hessenberg.
bool is_rotations(Knowledge *knowledge, Term *term);
void extend_by_rotations(Method *method);
// first_step.c
void extend_by_first_step(Method *method);

#endif
