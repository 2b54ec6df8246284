// Places and expressions of a running program.
#include "run/store.h"

#include <limits.h>
#include <math.h>

RealStore store_open(Arena *arena, const Precision *precision, const Program *program) {
  return (RealStore){arena->context, precision, program, NEW_ARRAY(arena, RealSlot, program->variables.count)};
}

RealArray store_allocate(const RealStore *store, Arena *arena, const Variable *variable) {
  return real_array(arena, store->precision, store_size(store, variable->rows), store_size(store, variable->cols));
}

int store_size(const RealStore *store, const Expr *expr) {
  double size = expr ? store_value(store, expr) : 1;
  if (!(fabs(size) <= INT_MAX / 2.0)) {
    fail(store->context, STATUS_EXHAUSTED, NOWHERE, "a size of %.0f is more than can be stored", size);
  }
  return (int)size;
}

void store_expect(const RealStore *store, int size, int wanted) {
  if (size != wanted) {
    fail(store->context, STATUS_UNDERIVABLE, NOWHERE, "the lowered program has a size of %d where it needs %d", size,
         wanted);
  }
}

RealArray store_block(const RealStore *store, const Variable *variable, int row, int col, int rows, int cols) {
  RealArray whole = store_slot(store, variable)->array;
  if (row < 0 || col < 0 || rows < 0 || cols < 0 || row + rows > whole.rows || col + cols > whole.cols) {
    fail(store->context, STATUS_UNDERIVABLE, NOWHERE, "the lowered program leaves the bounds of %s", variable->name);
  }
  return (RealArray){rows && cols ? real_at(store->precision, whole, row, col) : whole.at, rows, cols, whole.stride};
}

static int slice_length(const RealStore *store, Slice slice, int first, int all) {
  return slice.to ? store_size(store, slice.to) - first : (slice.from ? 1 : all);
}

RealArray store_place(const RealStore *store, const Expr *place) {
  RealArray whole = store_slot(store, place->variable)->array;
  if (!place->rows.from && !place->cols.from) {
    return whole;
  }
  int row = place->rows.from ? store_size(store, place->rows.from) : 0;
  int col = place->cols.from ? store_size(store, place->cols.from) : 0;
  return store_block(store, place->variable, row, col, slice_length(store, place->rows, row, whole.rows),
                     slice_length(store, place->cols, col, whole.cols));
}

double store_get(const RealStore *store, const Variable *variable) {
  const RealSlot *slot = store_slot(store, variable);
  return variable->kind == VARIABLE_INTEGER ? slot->integer : store->precision->get(slot->array.at, 0);
}

void store_set(const RealStore *store, const Variable *variable, double value) {
  store_assign(store, &(Expr){.is_integer = variable->kind == VARIABLE_INTEGER, .variable = (Variable *)variable},
               value);
}

static char *entry_of(const RealStore *store, const Expr *place) {
  RealArray array = store_place(store, place);
  store_expect(store, array.rows > 0 && array.cols > 0, 1);
  return array.at;
}

void store_assign(const RealStore *store, const Expr *place, double value) {
  if (place->is_integer) {
    store_slot(store, place->variable)->integer = value;
  } else {
    store->precision->set(entry_of(store, place), 0, value);
  }
}

static bool is_bounded(const RealStore *store, RealArray array, double limit) {
  for (int j = 0; j < array.cols; j++) {
    if (!store->precision->bounded(array.rows, real_at(store->precision, array, 0, j), limit)) {
      return false;
    }
  }
  return true;
}

static double arithmetic(const RealStore *store, const Expr *expr) {
  double left = expr->left ? store_value(store, expr->left) : 0;
  double right = expr->right ? store_value(store, expr->right) : 0;
  switch (expr->kind) {
  case EXPR_NUMBER:
    return (double)expr->number.numerator / (double)expr->number.denominator;
  case EXPR_ADD:
    return left + right;
  case EXPR_SUBTRACT:
    return left - right;
  case EXPR_MULTIPLY:
    return left * right;
  case EXPR_DIVIDE:
    return left / right;
  case EXPR_NEGATE:
    return -left;
  case EXPR_SQRT:
    return sqrt(left);
  case EXPR_MIN:
    return fmin(left, right);
  case EXPR_MAX:
    return fmax(left, right);
  case EXPR_POWER_OF_TWO:
    return exp2(logb(left));
  case EXPR_EPSILON:
    return store->precision->epsilon;
  case EXPR_HUGE:
    return store->precision->huge;
  case EXPR_LESS:
    return left < right;
  case EXPR_LESS_EQUAL:
    return left <= right;
  case EXPR_EQUAL:
    return left == right;
  case EXPR_NOT:
    return left == 0;
  case EXPR_NAN:
    return NAN;
  default:
    fail(store->context, STATUS_UNDERIVABLE, NOWHERE, "the lowered program has an expression that cannot be run");
  }
}

double store_value(const RealStore *store, const Expr *expr) {
  switch (expr->kind) {
  case EXPR_PLACE:
    return expr->is_integer ? store_get(store, expr->variable) : store->precision->get(entry_of(store, expr), 0);
  case EXPR_AND:
    return store_value(store, expr->left) != 0 && store_value(store, expr->right) != 0;
  case EXPR_OR:
    return store_value(store, expr->left) != 0 || store_value(store, expr->right) != 0;
  case EXPR_BOUNDED:
    return is_bounded(store, store_place(store, expr->left), store_value(store, expr->right));
  case EXPR_SINGULAR:
    return store_slot(store, expr->left->variable)->linear.is_singular;
  default:
    return expr->is_integer ? trunc(arithmetic(store, expr)) : store->precision->round(arithmetic(store, expr));
  }
}
