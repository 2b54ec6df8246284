// From a draft to statements: its products and predictions get names of their own.
#include "iterative/refine/draft.h"

typedef struct {
  const Draft *draft;
  const Method *method;
  bool shown;
} Naming;

// NULL for a product that the draft does not provide.
static Term *named_vector(const Naming *naming, Term *vector) {
  if (vector->kind != TERM_CHAIN) {
    return vector;
  }
  Term *origin = term_at_origin(naming->method->context, vector);
  for (int i = 0; i < naming->draft->products.count; i++) {
    if (naming->draft->products.items[i].vector == origin) {
      return auxiliary_block(naming->method, vector, naming->shown);
    }
  }
  return NULL;
}

static Term *named_run(Context *context, Term *run, void *data) {
  const Naming *naming = data;
  if (run->rows.kind == RANGE_AXIS) {
    return named_vector(naming, run);
  }
  for (int i = 0; term_is_scalar(run) && i < naming->draft->predictions.count; i++) {
    if (naming->draft->predictions.items[i].product == term_at_origin(context, run)) {
      return auxiliary_block(naming->method, run, naming->shown);
    }
  }
  for (int cut = 1; cut < run->count; cut++) {
    Term *left = named_vector(naming, term_transpose(context, chain_slice(context, run, 0, cut)));
    Term *right = left ? named_vector(naming, chain_slice(context, run, cut, run->count - cut)) : NULL;
    if (right) {
      return term_multiply(context, term_transpose(context, left), right);
    }
  }
  return NULL;
}

static Term *named(Naming *naming, Term *term) {
  return rewrite_runs(naming->method->context, term, named_run, naming);
}

static Term *application(const Naming *naming, Term *vector) {
  Context *context = naming->method->context;
  return term_multiply(context, vector->children[0],
                       named_vector(naming, chain_slice(context, vector, 1, vector->count - 1)));
}

static Statement product_statement(Naming *naming, Product product) {
  Context *context = naming->method->context;
  if (!product.recurs) {
    return (Statement){.target = named_vector(naming, product.vector), .value = application(naming, product.vector)};
  }
  Statement recurrence = product_recurrence(naming->draft, product.vector);
  Statement statement = {.target = auxiliary_block(naming->method, recurrence.target, naming->shown),
                         .value = named(naming, recurrence.value)};
  if (product.vector->children[product.vector->count - 1]->block.operand->role == ROLE_FIRST_COLUMN) {
    statement.start = term_shift(context, application(naming, product.vector), -statement.target->first_step);
  }
  return statement;
}

StatementList draft_statements(const Draft *draft, bool shown, Arena *arena) {
  Naming naming = {draft, draft->pme->method, shown};
  StatementList statements = {0};
  for (int i = 0; i < draft->products.count; i++) {
    PUSH(arena, statements, product_statement(&naming, draft->products.items[i]));
  }
  for (int i = 0; i < draft->predictions.count; i++) {
    const Prediction *prediction = &draft->predictions.items[i];
    PUSH(arena, statements,
         ((Statement){.target = named(&naming, prediction->product), .value = named(&naming, prediction->value)}));
  }
  for (int i = 0; i < draft->statements.count; i++) {
    PUSH(arena, statements,
         ((Statement){.target = draft->statements.items[i].target,
                      .value = named(&naming, draft->statements.items[i].value)}));
  }
  return statements;
}
