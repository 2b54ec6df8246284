// Statements: moving them between steps, printing them, and what they assume.
#include <string.h>

#include "derive/algorithm.h"

Statement statement_shift(Context *context, Statement statement, int steps) {
  Term **terms[] = {&statement.target, &statement.value, &statement.coefficient, &statement.rhs, &statement.start};
  for (int i = 0; i < COUNT_OF(terms); i++) {
    *terms[i] = *terms[i] ? term_shift(context, *terms[i], steps) : NULL;
  }
  statement.sweep = NULL;
  return statement;
}

int target_first_step(const Term *target) {
  return target->first_step + (target->block.operand->role == ROLE_FIRST_COLUMN && target->first_step != ALWAYS);
}

static const char *call_text(const Method *method, Notation notation) {
  Context *context = method->context;
  const Operation *operation = method->operation;
  Text outputs = {.arena = &context->scratch};
  Text inputs = {.arena = &context->scratch};
  for (int i = 0; i < operation->declarations.count; i++) {
    Operand *operand = operation->declarations.items[i].operand;
    Term *whole = term_operand(context, operand);
    if (operand->role != ROLE_INPUT) {
      text_add(&outputs, "%s%s", outputs.length ? ", " : "", print_term(context, whole, notation));
    }
    bool used = false;
    for (int j = 0; j < method->relations.count; j++) {
      used = used || term_mentions(method->relations.items[j].difference, operand);
    }
    if (used && operand->role != ROLE_OUTPUT) {
      Term *input = operand->role == ROLE_INPUT ? whole : term_block(context, operand, operand->rows, FIRST);
      text_add(&inputs, "%s%s", inputs.length ? ", " : "", print_term(context, input, notation));
    }
  }
  return arena_format(&context->scratch, "{%s} := %s(%s)", text_string(&outputs), operation->name,
                      text_string(&inputs));
}

const char *statement_text(const Method *method, const Statement *statement, Notation notation) {
  Context *context = method->context;
  if (!statement->target) {
    return call_text(method, notation);
  }
  return arena_format(&context->scratch, "%s := %s", print_term(context, statement->target, notation),
                      print_term(context, statement->value, notation));
}

static void assume(Context *context, StringList *assumptions, const char *property, Term *term, Notation notation) {
  const char *text = arena_format(&context->scratch, "%s[%s]", property, print_term(context, term, notation));
  for (int i = 0; i < assumptions->count; i++) {
    if (strcmp(assumptions->items[i], text) == 0) {
      return;
    }
  }
  PUSH(&context->scratch, *assumptions, text);
}

static Term *with_meanings(Context *context, Term *term, void *unused) {
  if (term->kind != TERM_BLOCK || !term->block.operand->meaning || term->block.operand->rows.kind == RANGE_HEAD) {
    return NULL;
  }
  Term *meaning = term_rewrite(context, term->block.operand->meaning, with_meanings, unused);
  Range cols = term->block.cols;
  meaning = term_shift(context, meaning, cols.value);
  if (cols.kind == RANGE_HEAD) {
    Term *last = factor_at(meaning, factor_count(meaning) - 1);
    meaning = term_multiply(context, chain_slice(context, meaning, 0, factor_count(meaning) - 1),
                            block_with_ranges(context, last, block_rows(last), cols));
  }
  return term->block.transposed ? term_transpose(context, meaning) : meaning;
}

Term *term_with_meanings(Context *context, Term *term) { return term_rewrite(context, term, with_meanings, NULL); }

// A divisor on the diagonal of a triangular matrix is nonzero exactly when that matrix is nonsingular.
static void assume_of_divisor(const Method *method, StringList *assumptions, Term *divisor) {
  Context *context = method->context;
  Knowledge *knowledge = method->knowledge;
  divisor = term_with_meanings(context, divisor);
  Term *last = factor_at(divisor, factor_count(divisor) - 1);
  bool on_diagonal = (is_gram(divisor) || divisor->kind == TERM_BLOCK) &&
                     range_equal(block_rows(factor_at(divisor, 0)), block_cols(last));
  Term *whole = on_diagonal ? knowledge_whole(knowledge, divisor) : divisor;
  if (term_is_scalar(divisor) &&
      (term_is_scalar(whole) || !band_is_triangular(fact_band(knowledge_band(knowledge, whole))))) {
    int steps = divisor->first_step == ALWAYS ? 0 : divisor->first_step;
    assume(context, assumptions, "NonZero", term_shift(context, divisor, steps), NOTATION_LOOP);
    return;
  }
  knowledge_examine(knowledge, whole);
  if (!knowledge_holds(knowledge, NONSINGULAR, whole)) {
    assume(context, assumptions, "NonSingular", whole, NOTATION_WHOLE);
  }
}

static void assume_of_divisors(const Method *method, StringList *assumptions, Term *term) {
  if (term->kind == TERM_INVERSE) {
    assume_of_divisor(method, assumptions, term->children[0]);
  }
  for (int i = 0; i < term->count; i++) {
    assume_of_divisors(method, assumptions, term->children[i]);
  }
}

StringList method_assumptions(const Method *method, const StatementList *statements) {
  StringList assumptions = {0};
  for (int i = 0; i < method->knowledge->assumed.count; i++) {
    assume(method->context, &assumptions, "NonSingular", method->knowledge->assumed.items[i], NOTATION_WHOLE);
  }
  for (int i = 0; i < statements->count; i++) {
    if (statements->items[i].value) {
      assume_of_divisors(method, &assumptions, statements->items[i].value);
    }
  }
  return assumptions;
}
