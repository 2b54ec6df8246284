// Words mixed with terms, kept apart so that they can be typeset as well as printed.
#ifndef KINDLING_TERM_PHRASE_H
#define KINDLING_TERM_PHRASE_H

#include "term/print.h"

typedef enum { CLAUSE_WORDS, CLAUSE_TERM, CLAUSE_ASSIGNMENT, CLAUSE_EQUATION, CLAUSE_FACT } ClauseKind;

typedef struct {
  ClauseKind kind;
  Notation notation;
  const char *words; // or the property of a fact
  Term *left, *right;
} Clause;

typedef LIST(Clause) Phrase;

static inline Clause clause_words(const char *words) { return (Clause){.kind = CLAUSE_WORDS, .words = words}; }
static inline Clause clause_term(Term *term, Notation notation) {
  return (Clause){CLAUSE_TERM, notation, NULL, term, NULL};
}
static inline Clause clause_assignment(Term *target, Term *value, Notation notation) {
  return (Clause){CLAUSE_ASSIGNMENT, notation, NULL, target, value};
}
static inline Clause clause_equation(Term *left, Term *right, Notation notation) {
  return (Clause){CLAUSE_EQUATION, notation, NULL, left, right};
}
static inline Clause clause_fact(const char *property, Term *term, Notation notation) {
  return (Clause){CLAUSE_FACT, notation, property, term, NULL};
}

// `difference = 0`, with the negative summands on the right.
Clause clause_balanced(Context *context, Term *difference, Notation notation);
// In the scratch arena.
const char *clause_text(Context *context, Clause clause);
// Adds the clause to a list in the scratch arena, unless one that reads the same is there.
void clauses_add_new(Context *context, Phrase *clauses, Clause clause);

#endif
