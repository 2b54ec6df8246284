// From a draft to statements: its products and predictions get names of their own.
#include "refine/draft.h"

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
  Statement statement = {.target = named_vector(naming, recurrence.target), .value = named(naming, recurrence.value)};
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

static bool has_summand(Term *sum, const Term *summand) {
  bool has = false;
  for (int i = 0; i < summand_count(sum); i++) {
    has = has || summand_at(sum, i) == summand;
  }
  return has;
}

static Term *simplified_meaning(const Method *method, Term *left, Term *right) {
  Context *context = method->context;
  return knowledge_simplify(method->knowledge, term_with_meanings(context, term_multiply(context, left, right)));
}

// For h := V' y and w := y - W h - ..., with V' W = I: the sweep, or one without a remainder.
static Sweep sweep_of(const Method *method, const Statement *projection, const Statement *update) {
  Context *context = method->context;
  const Term *value = projection->value;
  if (value->kind != TERM_CHAIN || value->count != 2 || value->rows.kind != RANGE_HEAD ||
      !has_summand(update->value, value->children[1])) {
    return (Sweep){0};
  }
  for (int i = 0; i < summand_count(update->value); i++) {
    Term *part = term_negate(context, summand_at(update->value, i));
    if (part->kind == TERM_CHAIN && part->count == 2 && part->children[1] == projection->target &&
        simplified_meaning(method, value->children[0], part->children[0]) == term_identity(context, value->rows)) {
      Term *remainder = auxiliary_block(method, term_subtract(context, value->children[1], part), true);
      return (Sweep){value->children[1], part->children[0], term_transpose(context, value->children[0]),
                     projection->target, remainder};
    }
  }
  return (Sweep){0};
}

// Later coefficients are taken from the remainder too, wherever that changes nothing in exact arithmetic.
static void take_from_remainder(const Method *method, StatementList *statements, const Sweep *sweep) {
  Context *context = method->context;
  for (int i = 0; i < statements->count; i++) {
    Term *value = statements->items[i].value;
    for (int side = 0; is_inner_product(value) && value->count == 2 && side < 2; side++) {
      Term *left = side ? term_transpose(context, value->children[1]) : value->children[0];
      if (term_multiply(context, left, sweep->from) == value &&
          term_is_zero(simplified_meaning(method, left, sweep->basis))) {
        statements->items[i].value = term_multiply(context, left, sweep->remainder);
      }
    }
  }
}

bool statements_orthogonalize_in_turn(const Method *method, StatementList *statements, RewriteList *rewrites) {
  Context *context = method->context;
  bool changed = false;
  for (int i = 0, count = statements->count; i < count * count; i++) {
    Statement *projection = &statements->items[i / count];
    Statement *update = &statements->items[i % count];
    Sweep found = sweep_of(method, projection, update);
    if (!found.remainder) {
      continue;
    }
    const Sweep *sweep = arena_copy(&context->keep, &found, 1, sizeof found);
    Term *rest = term_subtract(context, sweep->from, term_multiply(context, sweep->basis, sweep->coefficients));
    Term *gram = term_multiply(context, term_transpose(context, sweep->dual), sweep->basis);
    Term *triangle =
        term_add(context, term_identity(context, gram->rows), term_function(context, TERM_STRICT_LOWER, gram));
    update->value = term_add(context, term_subtract(context, update->value, rest), sweep->remainder);
    projection->value = term_multiply(context, term_inverse(context, triangle), projection->value);
    projection->sweep = sweep;
    Rewrite rewrite = {
        arena_format(&context->keep, "%s", statement_text(method, projection, NOTATION_LOOP)),
        arena_format(&context->keep,
                     "%s = I, so each coefficient may be taken from what the earlier ones leave: modified Gram-Schmidt",
                     print_term(context, gram, NOTATION_LOOP))};
    PUSH(&context->keep, *rewrites, rewrite);
    take_from_remainder(method, statements, sweep);
    PUSH(&context->keep, *statements, ((Statement){.target = sweep->remainder, .value = rest, .sweep = sweep}));
    changed = true;
  }
  return changed;
}
