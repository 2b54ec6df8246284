// Building and printing clauses.
#include "term/phrase.h"

#include <string.h>

Clause clause_balanced(Context *context, Term *difference, Notation notation) {
  Term *sides[2];
  sides[0] = sides[1] = term_zero(context, difference->rows, difference->cols);
  for (int i = 0; i < summand_count(difference); i++) {
    Term *summand = summand_at(difference, i);
    bool right = term_is_negative(summand);
    sides[right] = term_add(context, sides[right], right ? term_negate(context, summand) : summand);
  }
  bool swapped = term_is_zero(sides[0]);
  return clause_equation(sides[swapped], sides[!swapped], notation);
}

void clause_add_to_call(Arena *arena, Clause *call, Term *term, bool is_target) {
  TermList *side = is_target ? &call->targets : &call->arguments;
  PUSH(arena, *side, term);
}

static const char *listed(Context *context, const TermList *terms, Notation notation) {
  Text text = {.arena = &context->scratch};
  for (int i = 0; i < terms->count; i++) {
    text_add(&text, "%s%s", i ? ", " : "", print_term(context, terms->items[i], notation));
  }
  return text_string(&text);
}

const char *clause_text(Context *context, Clause clause) {
  if (clause.kind == CLAUSE_CALL) {
    return arena_format(&context->scratch,
                        clause.braced || clause.targets.count > 1 ? "{%s} := %s(%s)" : "%s := %s(%s)",
                        listed(context, &clause.targets, clause.notation), clause.words,
                        listed(context, &clause.arguments, clause.notation));
  }
  if (clause.kind == CLAUSE_WORDS) {
    return clause.words;
  }
  const char *left = print_term(context, clause.left, clause.notation);
  if (!clause.right) {
    return clause.kind == CLAUSE_FACT ? arena_format(&context->scratch, "%s[%s]", clause.words, left) : left;
  }
  return arena_format(&context->scratch, "%s %s %s", left,
                      clause.kind == CLAUSE_EQUATION ? "=" : ":=", print_term(context, clause.right, clause.notation));
}

void clauses_add_new(Context *context, Phrase *clauses, Clause clause) {
  const char *text = clause_text(context, clause);
  for (int i = 0; i < clauses->count; i++) {
    if (strcmp(clause_text(context, clauses->items[i]), text) == 0) {
      return;
    }
  }
  PUSH(&context->scratch, *clauses, clause);
}
