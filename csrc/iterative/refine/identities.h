// Identities between inner products (thesis 4.4): substitute an update, solved for one of its terms, and drop what is
// known to be zero.
#ifndef KINDLING_ITERATIVE_REFINE_IDENTITIES_H
#define KINDLING_ITERATIVE_REFINE_IDENTITIES_H

#include "iterative/refine/sharing.h"

// Some inner product at step 0 equals `value`. The last move that shows it turned `from` into `to`, as here:
//
//   from       p_1' A p_1
//   move       the vector A p_1 has the replacement (r_1 - r_2) / delta_11
//   to         r_1' p_1 / delta_11, since p_1' r_2 = 0
typedef struct Identity Identity;
struct Identity {
  Term *value;
  Term *product;          // the one inner product in a value of one summand, if it has any
  const Identity *before; // the moves up to `from`; NULL for the inner product itself
  Term *from, *to;
  Term *vector, *replacement;
  Term *expanded; // `to`, before what is known to be zero was dropped
  bool global;    // this move or an earlier one drops products with all earlier columns, such as r_1' W_0
};

typedef LIST(const Identity *) IdentityList;

// The updates of vectors that identities come from, and what has been found with them.
typedef struct {
  const Method *method;
  StatementList updates;
  int longest;      // no inner product grows beyond this many factors
  TermMap closures; // what has been found, by inner product at step 0
} Identities;

// Whether the term is v' O w for single columns v and w.
bool is_inner_product(const Term *term);

// The identities of one summand for an inner product at step 0, itself first. They involve no subtraction.
const IdentityList *identities_as_multiple(Identities *identities, Term *product);
// Those of several summands.
const IdentityList *identities_as_sum(Identities *identities, Term *product);
// Adds each move of the identity to a list that lives as long as the context.
void identity_explain(const Method *method, const Identity *identity, RewriteList *rewrites);

#endif
