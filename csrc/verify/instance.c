// Random instances of an iterative method.
#include "verify/iterative.h"

// More indices than steps, for the work that invariants do ahead and so that no Krylov space ends.
enum { SPARE_INDICES = 5, SPARE_ROWS = 3 };

// Scales a given first column so that the product has 1 in its corner at step 0.
static void normalize(Valuation *valuation, const Method *method, Term *gram) {
  const Operation *operation = method->operation;
  const Term *first = gram->children[0];
  const Term *last = gram->children[gram->count - 1];
  bool keeps_first = operation_setup_of(operation, first->block.operand) ||
                     unit_metrics(method->knowledge, first->block.operand).count > 0;
  Operand *scaled = keeps_first ? last->block.operand : first->block.operand;
  if (first->block.operand->role != ROLE_FIRST_COLUMN || last->block.operand->role != ROLE_FIRST_COLUMN ||
      operation_setup_of(operation, scaled)) {
    return;
  }
  // At step 1 the product has that corner whether it is over R or over R_.
  valuation->step = 1;
  Element length = *valuation_of(valuation, gram).at;
  valuation->step = 0;
  if (first->block.operand == last->block.operand && !field_sqrt(length, &length)) {
    valuation->undefined = gram;
  }
  Matrix column = matrix_view(valuation->operands[scaled->id], 0, 0, valuation_size(valuation, scaled->rows), 1);
  matrix_add_scaled(column, field_subtract(field_inverse(length), 1), column);
}

static void apply_setup(Valuation *valuation, const Operation *operation) {
  for (int i = 0; i < operation->setup.count; i++) {
    valuation_assign(valuation, operation->setup.items[i].left,
                     valuation_of(valuation, operation->setup.items[i].right));
  }
}

Valuation instance_draw(const Method *method, int steps, uint64_t seed) {
  const Operation *operation = method->operation;
  Valuation valuation = valuation_open(method->context, steps + SPARE_ROWS, steps + SPARE_INDICES, seed);
  for (int i = 0; i < operation->declarations.count; i++) {
    valuation_draw(&valuation, operation->declarations.items[i].operand);
  }
  apply_setup(&valuation, operation);
  instance_constrain(&valuation, method);
  apply_setup(&valuation, operation);
  const FactList *given = &method->knowledge->given;
  // Lengths come first, and then the products of one operand with another.
  for (int pass = 0; pass < 2; pass++) {
    for (int i = 0; i < given->count; i++) {
      Term *gram = given->items[i]->term;
      if (given->items[i]->property == UNIT_DIAGONAL && is_gram(gram) &&
          term_is_block_of(gram->children[0], gram->children[gram->count - 1]->block.operand) == (pass == 0)) {
        normalize(&valuation, method, gram);
        apply_setup(&valuation, operation);
      }
    }
  }
  return valuation;
}
