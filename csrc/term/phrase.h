// What both engines say of their work: statements, equations, facts, and words mixed with terms. The terms are kept
// apart, so that they can be typeset as well as printed.
#ifndef KINDLING_TERM_PHRASE_H
#define KINDLING_TERM_PHRASE_H

#include "term/print.h"

typedef enum { CLAUSE_WORDS, CLAUSE_TERM, CLAUSE_ASSIGNMENT, CLAUSE_CALL, CLAUSE_EQUATION, CLAUSE_FACT } ClauseKind;

typedef struct {
  ClauseKind kind;
  Notation notation;
  const char *words; // or the property of a fact, or the name in a call
  Term *left, *right;
  TermList targets, arguments; // of a call
  bool braced;                 // its targets are written as a set even if there is only one
} Clause;

typedef LIST(Clause) Phrase;

static inline Clause clause_words(const char *words) { return (Clause){.kind = CLAUSE_WORDS, .words = words}; }
static inline Clause clause_term(Term *term, Notation notation) {
  return (Clause){CLAUSE_TERM, notation, .left = term};
}
static inline Clause clause_assignment(Term *target, Term *value, Notation notation) {
  return (Clause){CLAUSE_ASSIGNMENT, notation, .left = target, .right = value};
}
static inline Clause clause_equation(Term *left, Term *right, Notation notation) {
  return (Clause){CLAUSE_EQUATION, notation, .left = left, .right = right};
}
static inline Clause clause_fact(const char *property, Term *term, Notation notation) {
  return (Clause){CLAUSE_FACT, notation, property, .left = term};
}
// Without its terms, which clause_add_to_call adds.
static inline Clause clause_call(const char *name, Notation notation) {
  return (Clause){CLAUSE_CALL, notation, .words = name};
}
void clause_add_to_call(Arena *arena, Clause *call, Term *term, bool is_target);

// `difference = 0`, with the negative summands on the right.
Clause clause_balanced(Context *context, Term *difference, Notation notation);
// In the scratch arena.
const char *clause_text(Context *context, Clause clause);
// Adds the clause to a list in the scratch arena, unless one that reads the same is there.
void clauses_add_new(Context *context, Phrase *clauses, Clause clause);

#endif
