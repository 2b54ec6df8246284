// Modified Gram-Schmidt: projections that are taken from a vector at once are taken one after another instead.
#include "iterative/refine/draft.h"

static bool has_summand(Term *sum, const Term *summand) {
  bool has = false;
  for (int i = 0; i < summand_count(sum); i++) {
    has = has || summand_at(sum, i) == summand;
  }
  return has;
}

// h := sign inv(G) V' y, or without G, and w := y - sign W h + ..., where G = V' W is diagonal or I.
typedef struct {
  Statement *projection, *update;
  Term *sign, *from, *dual, *basis, *gram;
  bool divides;
} Match;

static bool find_basis(const Method *method, Match *match, Term *inverse) {
  Context *context = method->context;
  for (int i = 0; i < summand_count(match->update->value); i++) {
    Term *part = term_negate(context, term_multiply(context, match->sign, summand_at(match->update->value, i)));
    if (part->kind != TERM_CHAIN || part->count != 2 || part->children[1] != match->projection->target) {
      continue;
    }
    match->basis = part->children[0];
    match->gram = term_multiply(context, term_transpose(context, match->dual), match->basis);
    Term *meaning = term_with_meanings(context, match->gram);
    return inverse ? inverse->children[0] == match->gram && gram_breadth(method->knowledge, meaning) == 1
                   : knowledge_simplify(method->knowledge, meaning) == term_identity(context, meaning->rows);
  }
  return false;
}

static bool find_match(const Method *method, Match *match) {
  Context *context = method->context;
  Monomial monomial = monomial_of(context, match->projection->value);
  Term **chain = monomial.chain.items;
  match->divides = monomial.chain.count == 3 && chain[0]->kind == TERM_INVERSE;
  if (match->projection->target->rows.kind != RANGE_HEAD || match->projection->sweep || match->update->sweep ||
      monomial.chain.count != 2 + match->divides || monomial.scalars.count > 0 ||
      chain[match->divides]->cols.kind != RANGE_AXIS ||
      !(rational_is(monomial.coefficient, 1) || rational_is(monomial.coefficient, -1))) {
    return false;
  }
  match->sign = term_number(context, monomial.coefficient);
  match->dual = term_transpose(context, chain[match->divides]);
  match->from = chain[match->divides + 1];
  return has_summand(match->update->value, match->from) && find_basis(method, match, match->divides ? chain[0] : NULL);
}

static Term *column_at_origin(Context *context, const Term *columns) {
  return block_with_ranges(context, columns, block_rows(columns), AT(0));
}

// The coefficients are the projection's own target where its sign allows, and the remainder is the update's where
// nothing else is left of that.
static Sweep sweep_of(const Method *method, const Match *match) {
  Context *context = method->context;
  Term *target = match->projection->target;
  Sweep sweep = {match->from, match->basis, match->dual, target, match->update->target, NULL};
  if (term_is_negative(match->sign)) {
    Term *meaning = term_at_origin(context, term_negate(context, match->projection->value));
    sweep.coefficients = term_block(context, auxiliary_for(method, meaning, true), target->rows, block_cols(target));
  }
  if (match->update->value->count > 2 || match->update->start) {
    Term *taken = term_multiply(context, sweep.basis, sweep.coefficients);
    sweep.remainder = auxiliary_block(method, term_subtract(context, sweep.from, taken), true);
  }
  if (match->divides) {
    Term *dual = term_transpose(context, column_at_origin(context, sweep.dual));
    sweep.divisors = term_multiply(context, dual, column_at_origin(context, sweep.basis));
  }
  return sweep;
}

// Later coefficients are taken from the remainder too, wherever that changes nothing in exact arithmetic.
static void take_from_remainder(const Method *method, StatementList *statements, const Sweep *sweep) {
  Context *context = method->context;
  for (int i = 0; i < statements->count; i++) {
    Term *value = statements->items[i].value;
    value = value->kind == TERM_PRODUCT ? inner_product_in(value) : value;
    for (int side = 0; value && is_inner_product(value) && value->count == 2 && side < 2; side++) {
      Term *left = side ? term_transpose(context, value->children[1]) : value->children[0];
      Term *overlap = range_equal(left->cols, sweep->from->rows) && term_multiply(context, left, sweep->from) == value
                          ? term_with_meanings(context, term_multiply(context, left, sweep->basis))
                          : NULL;
      if (overlap && term_is_zero(knowledge_simplify(method->knowledge, overlap))) {
        statements->items[i].value =
            term_substitute(context, statements->items[i].value, value, term_multiply(context, left, sweep->remainder));
      }
    }
  }
}

// As a formula, taking them in turn is solving with the lower triangle of the computed Gram matrix.
static void take_in_turn(const Method *method, StatementList *statements, const Match *match, RewriteList *rewrites) {
  Context *context = method->context;
  Sweep found = sweep_of(method, match);
  const Sweep *sweep = arena_copy(&context->keep, &found, 1, sizeof found);
  Term *diagonal =
      match->divides ? term_function(context, TERM_DIAGONAL, match->gram) : term_identity(context, match->gram->rows);
  Term *triangle = term_add(context, diagonal, term_function(context, TERM_STRICT_LOWER, match->gram));
  Term *factors[] = {term_inverse(context, triangle), term_transpose(context, sweep->dual), sweep->from};
  Statement coefficients = {.target = sweep->coefficients, .value = term_product(context, factors, 3), .sweep = sweep};
  Statement remainder = {
      .target = sweep->remainder,
      .sweep = sweep,
      .value = term_subtract(context, sweep->from, term_multiply(context, sweep->basis, sweep->coefficients))};
  Term *taken = term_product(context, (Term *[]){match->sign, sweep->basis, match->projection->target}, 3);
  Term *others = term_add(context, term_subtract(context, match->update->value, sweep->from), taken);
  Statement *changed[] = {match->projection, match->update};
  Statement replacements[] = {coefficients, remainder};
  match->projection->value = term_multiply(context, match->sign, sweep->coefficients);
  match->update->value = term_add(context, others, sweep->remainder);
  for (int i = 0; i < COUNT_OF(changed); i++) {
    if (changed[i]->target == replacements[i].target) {
      *changed[i] = replacements[i];
      replacements[i].target = NULL;
    }
  }
  if (!term_is_zero(others)) {
    take_from_remainder(method, statements, sweep);
  }
  for (int i = 0; i < COUNT_OF(replacements); i++) {
    if (replacements[i].target) {
      PUSH(&context->keep, *statements, replacements[i]);
    }
  }
  Clause reason[] = {
      clause_term(match->gram, NOTATION_LOOP),
      clause_words(
          " is diagonal, so each coefficient may be taken from what the earlier ones leave: modified Gram-Schmidt")};
  rewrites_add(context, rewrites, &coefficients, reason, COUNT_OF(reason));
}

bool statements_orthogonalize_in_turn(const Method *method, StatementList *statements, RewriteList *rewrites) {
  bool changed = false;
  for (int i = 0, count = statements->count; i < count * count; i++) {
    Match match = {.projection = &statements->items[i / count], .update = &statements->items[i % count]};
    if (find_match(method, &match)) {
      take_in_turn(method, statements, &match, rewrites);
      changed = true;
    }
  }
  return changed;
}
