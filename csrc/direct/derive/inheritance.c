// What the blocks of a PME inherit, Schur complements included, and what is left to be assumed.
//   Cholesky calls itself on     hat(A_BR) - L_BL L_BL'
//   the Schur complement is      hat(A_BR) - hat(A_BL) inv(hat(A_TL)) hat(A_BL)'
//   by L L' = A both are         L_BR L_BR', so the argument is SPD
#include "direct/derive/algorithm.h"

// The term with each block of the right-hand side `parameter` replaced by what the postcondition says it equals.
static Term *by_postcondition(const Grid *grid, int parameter, Term *term) {
  Direct *direct = grid->problem->direct;
  Context *context = direct->context;
  TermList stated = grid_equations(grid);
  TermList equations = with_transposes(context, &stated);
  TermList blocks = {0};
  term_collect_blocks(context, term, &blocks);
  for (int i = 0; i < blocks.count; i++) {
    const BlockFacts *facts = facts_of(direct, blocks.items[i]);
    Term *value = facts && facts->meaning ? by_postcondition(grid, parameter, facts->meaning) : NULL;
    for (int j = 0; !value && facts && facts->parameter == parameter && j < equations.count; j++) {
      Term *equation = equations.items[j];
      for (int k = 0; k < summand_count(equation); k++) {
        Word word = word_of(direct, summand_at(equation, k));
        if (word.factors.count == 1 && word.factors.items[0] == blocks.items[i]) {
          value = term_subtract(context, blocks.items[i],
                                expanded_product(context, term_inverse(context, word.scale), equation));
        }
      }
    }
    term = value && !term_is_zero(value) ? term_substitute(context, term, blocks.items[i], value) : term;
  }
  return term_expand(context, term);
}

static bool implies(const Property *known, const Property *wanted) {
  return known == wanted || known == SPD || (known == EXISTS_LU && wanted == NONSINGULAR);
}

static const char *why_holds(Grid *grid, Term *term, const Property *property) {
  const Problem *problem = grid->problem;
  const BlockFacts *facts = facts_of(problem->direct, term);
  if (facts && implies(facts->regularity, property)) {
    return facts->meaning ? "it is a Schur complement" : "it is a diagonal block";
  }
  grid_find_complements(grid);
  for (int i = 0; i < grid->complements.count; i++) {
    const Complement *complement = &grid->complements.items[i];
    const Parameter *whole = &problem->parameters.items[complement->parameter];
    if (implies(whole->regularity, property) && whole->is_right_side &&
        range_equal(complement->value->rows, term->rows) &&
        by_postcondition(grid, complement->parameter, term) ==
            by_postcondition(grid, complement->parameter, complement->value)) {
      return "by the postcondition, it is a Schur complement";
    }
  }
  return NULL;
}

InheritedList pme_inherited(const DirectPme *pme) {
  Grid *grid = pme->solution->grid;
  Context *context = grid->problem->direct->context;
  InheritedList inherited = {0};
  for (int i = 0; i < pme->solution->assignments.count; i++) {
    const Call *call = &pme->solution->assignments.items[i].call;
    for (int j = 0; call->callee && j < call->callee->parameters.count; j++) {
      const Parameter *parameter = &call->callee->parameters.items[j];
      bool is_new = parameter->regularity && !parameter->is_output;
      for (int k = 0; is_new && k < inherited.count; k++) {
        is_new = inherited.items[k].term != call->arguments[j];
      }
      if (is_new) {
        Inherited fact = {call->arguments[j], parameter->regularity,
                          why_holds(grid, call->arguments[j], parameter->regularity)};
        PUSH(&context->scratch, inherited, fact);
      }
    }
  }
  return inherited;
}

static void assume(Context *context, Phrase *assumptions, const char *property, Term *term) {
  clauses_add_new(context, assumptions, clause_fact(property, term, NOTATION_PME));
}

static void assume_of_pivots(Direct *direct, Phrase *assumptions, const Term *term) {
  if (term->kind == TERM_INVERSE || term->kind == TERM_SQRT) {
    Term *pivot = term->children[0];
    const BlockFacts *facts = facts_of(direct, pivot);
    bool is_root = term->kind == TERM_SQRT;
    if (!is_output_block(direct, pivot) && !(facts && implies(facts->regularity, is_root ? SPD : NONSINGULAR))) {
      assume(direct->context, assumptions, is_root ? "Positive" : "NonZero", pivot);
    }
  }
  for (int i = 0; i < term->count; i++) {
    assume_of_pivots(direct, assumptions, term->children[i]);
  }
}

Phrase direct_assumptions(Direct *direct) {
  Problem *root = direct_root(direct);
  const DirectPmeList *pmes = problem_pmes(root, 2);
  Phrase assumptions = {0};
  for (int i = 0; i < pmes->count; i++) {
    InheritedList inherited = pme_inherited(pmes->items[i]);
    for (int j = 0; j < inherited.count; j++) {
      if (!inherited.items[j].reason) {
        assume(direct->context, &assumptions, inherited.items[j].property->name, inherited.items[j].term);
      }
    }
  }
  const Recursion *recursion = problem_recursion(root);
  for (int i = 0; i < recursion->scalar.count; i++) {
    assume_of_pivots(direct, &assumptions, recursion->scalar.items[i].value);
  }
  bool is_factorization = false;
  for (int i = 0; i < root->parameters.count; i++) {
    const Parameter *parameter = &root->parameters.items[i];
    is_factorization = is_factorization || (parameter->is_right_side && has_lu(parameter->regularity));
  }
  for (int i = 0; !is_factorization && i < recursion->pivots.count; i++) {
    assume(direct->context, &assumptions, "NonZero", recursion->pivots.items[i]);
  }
  return assumptions;
}
