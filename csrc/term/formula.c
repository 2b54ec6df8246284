// Formulas as text, for messages that come before there are terms, and the terms of their operators.
#include "term/formula.h"

static void write_formula(Text *text, const Formula *formula, FormulaKind parent) {
  static const char *const prefixes[] = {[FORMULA_NEGATE] = "-",
                                         [FORMULA_INVERSE] = "inv(",
                                         [FORMULA_DIAGONAL] = "diagonal(",
                                         [FORMULA_STRICT_LOWER] = "strict_lower(",
                                         [FORMULA_STRICT_UPPER] = "strict_upper("};
  FormulaKind kind = formula->kind;
  bool compound = kind == FORMULA_SUM || kind == FORMULA_PRODUCT || kind == FORMULA_NEGATE;
  bool bracketed = compound && (parent == FORMULA_TRANSPOSE || parent == FORMULA_UNDERLINE ||
                                (kind != FORMULA_PRODUCT && (parent == FORMULA_PRODUCT || parent == FORMULA_NEGATE)));
  text_add(text, "%s%s", bracketed ? "(" : "", prefixes[kind] ? prefixes[kind] : "");
  if (kind == FORMULA_NUMBER) {
    text_add(text, formula->number.denominator == 1 ? "%lld" : "%lld/", (long long)formula->number.numerator);
    if (formula->number.denominator != 1) {
      text_add(text, "%lld", (long long)formula->number.denominator);
    }
  } else if (formula->children.count == 0) {
    text_add(text, "%s", formula->operand ? formula->operand->name : formula->name);
  }
  for (int i = 0; i < formula->children.count; i++) {
    const Formula *child = formula->children.items[i];
    bool subtracted = i > 0 && kind == FORMULA_SUM && child->kind == FORMULA_NEGATE;
    text_add(text, "%s", i == 0 ? "" : (kind == FORMULA_PRODUCT ? " " : (subtracted ? " - " : " + ")));
    write_formula(text, subtracted ? child->children.items[0] : child, subtracted ? FORMULA_NEGATE : kind);
  }
  const char *suffix = kind == FORMULA_TRANSPOSE ? "'" : (kind == FORMULA_UNDERLINE ? "_" : "");
  text_add(text, "%s%s", suffix, bracketed || (prefixes[kind] && kind != FORMULA_NEGATE) ? ")" : "");
}

const char *formula_text(Context *context, const Formula *formula) {
  Text text = {.arena = &context->scratch};
  write_formula(&text, formula, FORMULA_SUM);
  return text_string(&text);
}

Term *formula_apply(Context *context, const Formula *formula, Term *const *children) {
  switch (formula->kind) {
  case FORMULA_OPERAND:
    return term_operand(context, formula->operand);
  case FORMULA_NUMBER:
    return term_number(context, formula->number);
  case FORMULA_SUM:
    return term_sum(context, children, formula->children.count);
  case FORMULA_PRODUCT:
    return term_product(context, children, formula->children.count);
  case FORMULA_NEGATE:
    return term_negate(context, children[0]);
  case FORMULA_TRANSPOSE:
    return term_transpose(context, children[0]);
  case FORMULA_INVERSE:
    if (term_is_zero(children[0])) {
      fail(context, STATUS_BAD_INPUT, formula->at, "%s divides by zero", formula_text(context, formula));
    }
    return term_inverse(context, children[0]);
  case FORMULA_DIAGONAL:
  case FORMULA_STRICT_LOWER:
  case FORMULA_STRICT_UPPER:
    return term_function(context, formula_part_kind(formula), children[0]);
  default:
    fail(context, STATUS_BAD_INPUT, formula->at, "%s is not an operand", formula_text(context, formula));
  }
}
