// Arithmetic is that of the field. A magnitude such as max(a, b) is a number that depends on a and b and on nothing
// else, so that it spoils any result that it reaches. A power of two is such a number that is a square.
#include "verify/expression.h"

_Noreturn static void unknown(const Evaluator *evaluator, const Expr *expr, const char *wanted) {
#define EXPR_NAME(KIND, name) name,
  static const char *const names[] = {EXPRESSIONS(EXPR_NAME)};
  fail(evaluator->context, STATUS_UNDERIVABLE, NOWHERE, "the check cannot take the lowered expression `%s` for %s",
       names[expr->kind], wanted);
}

static Element arbitrary(ExprKind kind, Element left, Element right) {
  uint64_t state = (uint64_t)kind;
  const Element parts[] = {left, left >> 64, right, right >> 64};
  for (int i = 0; i < COUNT_OF(parts); i++) {
    state = (uint64_t)field_random(&state) ^ (uint64_t)parts[i];
  }
  return field_random(&state);
}

Element exact_huge(void) { return arbitrary(EXPR_HUGE, 0, 0); }

Element exact_value(Evaluator *evaluator, const Expr *expr) {
  if (expr->is_integer) {
    return field_of(whole_number(exact_integer(evaluator, expr)));
  }
  Element left = expr->left ? exact_value(evaluator, expr->left) : 0;
  Element right = expr->right ? exact_value(evaluator, expr->right) : 0;
  Element result = 0;
  switch (expr->kind) {
  case EXPR_NUMBER:
    return field_of(expr->number);
  case EXPR_PLACE:
    return evaluator->read(evaluator, expr);
  case EXPR_ADD:
    return field_add(left, right);
  case EXPR_SUBTRACT:
    return field_subtract(left, right);
  case EXPR_NEGATE:
    return field_negate(left);
  case EXPR_MULTIPLY:
    return field_multiply(left, right);
  case EXPR_DIVIDE:
    return field_multiply(left, field_inverse(right));
  case EXPR_SQRT:
    return field_sqrt(left, &result) ? result : arbitrary(expr->kind, left, right);
  case EXPR_POWER_OF_TWO:
    result = arbitrary(expr->kind, left, right);
    return field_multiply(result, result);
  case EXPR_NAN:
    evaluator->made_nan = true;
    return arbitrary(expr->kind, left, right);
  case EXPR_MIN:
  case EXPR_MAX:
  case EXPR_EPSILON:
  case EXPR_HUGE:
    return arbitrary(expr->kind, left, right);
  default:
    unknown(evaluator, expr, "a number");
  }
}

int exact_integer(Evaluator *evaluator, const Expr *expr) {
  if (!expr->is_integer) {
    unknown(evaluator, expr, "an integer");
  }
  int left = expr->left ? exact_integer(evaluator, expr->left) : 0;
  int right = expr->right ? exact_integer(evaluator, expr->right) : 0;
  switch (expr->kind) {
  case EXPR_NUMBER:
    return (int)expr->number.numerator;
  case EXPR_PLACE:
    return evaluator->read_integer(evaluator, expr->variable);
  case EXPR_ADD:
    return left + right;
  case EXPR_SUBTRACT:
    return left - right;
  case EXPR_MULTIPLY:
    return left * right;
  case EXPR_DIVIDE:
    return right ? left / right : 0;
  case EXPR_MIN:
    return min_int(left, right);
  case EXPR_MAX:
    return max_int(left, right);
  default:
    unknown(evaluator, expr, "an integer");
  }
}

static bool compare(Evaluator *evaluator, const Expr *test) {
  if (test->left->is_integer && test->right->is_integer) {
    int difference = exact_integer(evaluator, test->left) - exact_integer(evaluator, test->right);
    return difference == 0 ? test->kind != EXPR_LESS : difference < 0 && test->kind != EXPR_EQUAL;
  }
  Element left = exact_value(evaluator, test->left);
  Element right = exact_value(evaluator, test->right);
  return test->kind == EXPR_EQUAL ? left == right : evaluator->decide(evaluator, test, left, right);
}

bool exact_holds(Evaluator *evaluator, const Expr *condition) {
  switch (condition->kind) {
  case EXPR_AND:
    return exact_holds(evaluator, condition->left) && exact_holds(evaluator, condition->right);
  case EXPR_OR:
    return exact_holds(evaluator, condition->left) || exact_holds(evaluator, condition->right);
  case EXPR_NOT:
    return !exact_holds(evaluator, condition->left);
  case EXPR_LESS:
  case EXPR_LESS_EQUAL:
  case EXPR_EQUAL:
    return compare(evaluator, condition);
  case EXPR_BOUNDED:
    return evaluator->decide(evaluator, condition, 0, exact_value(evaluator, condition->right));
  case EXPR_SINGULAR:
    return evaluator->decide(evaluator, condition, 0, 0);
  default:
    unknown(evaluator, condition, "a condition");
  }
}

// Of a number and its product with one that is no square, just one has a root.
Element exact_norm(Arena *arena, Matrix vector) {
  Element square = *matrix_product(arena, matrix_transposed(vector), vector).at;
  Element root = 0;
  if (!field_sqrt(square, &root)) {
    field_sqrt(field_multiply(square, FIELD_NO_SQUARE), &root);
  }
  return root;
}
