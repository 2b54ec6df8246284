// A PME on its way to a plan: its formulas as rewritten so far, and how its products will be had.
#ifndef KINDLING_ITERATIVE_REFINE_DRAFT_H
#define KINDLING_ITERATIVE_REFINE_DRAFT_H

#include "iterative/refine/identities.h"
#include "iterative/refine/refinement.h"

// An operator times a vector, at step 0: either the operator is applied, or the vector's update is multiplied by it.
typedef struct {
  Term *vector;
  bool recurs;
} Product;

// An inner product at step 0 that follows from others.
typedef struct {
  Term *product, *value;
} Prediction;

// The lists are never changed in place once another draft may share them.
typedef struct {
  const Pme *pme;
  StatementList statements;
  TermList measured; // the distinct inner products, at step 0
  IdentityList used;
  LIST(Prediction) predictions;
  LIST(Product) products;
} Draft;

typedef LIST(Draft) DraftList;

// vectors.c: calls `rewriter` on each run `O w` or `v' O w` of operators between blocks of vectors, with the run as a
// term.
Term *rewrite_runs(Context *context, Term *term, Rewriter rewriter, void *data);
// draft.c
Draft draft_of(const Pme *pme, RewriteList *rewrites);
// The update that gives the columns of an operand; NULL if there is none.
const Statement *draft_update_of(const Draft *draft, const Operand *operand);

// scalars.c: the drafts that measure the fewest inner products without predicting any, simplest first.
DraftList drafts_with_fewest_products(const Draft *draft, Identities *identities);
// The drafts that predict one more inner product from ones that are ready earlier.
DraftList drafts_with_prediction(const Draft *draft, Identities *identities);

// vectors.c: each way to have the draft's products with exactly `applications` of operators a step.
DraftList drafts_with_applications(const Draft *draft, int applications);
// The operator times the update of the vector, with the instance that it gives as its target.
Statement product_recurrence(const Draft *draft, Term *vector);

// plan.c: the statements of a draft, with auxiliary operands that are `shown` or not; in `arena`.
StatementList draft_statements(const Draft *draft, bool shown, Arena *arena);

// gram_schmidt.c: takes projections one after another. False if there is none to take so.
bool statements_orthogonalize_in_turn(const Method *method, StatementList *statements, RewriteList *rewrites);

#endif
