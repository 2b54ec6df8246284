// Splitting off the last columns, and flattening (thesis 4.1.1).
#ifndef KINDLING_ITERATIVE_DERIVE_PARTITIONING_H
#define KINDLING_ITERATIVE_DERIVE_PARTITIONING_H

#include "iterative/derive/algorithm.h"

// One block of a term, with every product in it taken over the pieces of its inner size.
Term *term_piece(Context *context, Term *term, Range rows, Range cols, int split);

// Adds the statement to a list in `arena`, as one statement for each piece of its target that is not zero.
void statement_flatten(const Method *method, const Statement *statement, int split, Arena *arena, StatementList *flat);
// The split that sets apart the nonzero entries of each banded column in the term; `otherwise` if there is none.
int banded_split(Context *context, Term *term, int otherwise);

// A block of a relation that one more step adds, as a term that is zero.
typedef struct {
  const Relation *relation;
  Term *difference;
  int first_step;  // the first that has this block
  bool uses_facts; // to simplify it
} StepEquation;

typedef struct {
  LIST(StepEquation) equations;
  TermList unknowns; // scalars and columns
  bool is_first;     // it is the step at k = -1, without all that is void in it
} Step;

// The split must lie at or below every size that occurs, so that each is made of whole pieces.
int method_least_split(const Method *method);
// The blocks of the partitioned postcondition that the operation's own function does not match; in the scratch arena.
Step step_of(const Method *method);
// The blocks that one more step adds to the outputs; in the scratch arena.
TermList step_unknowns(const Method *method, int split);

#endif
