// Exact coefficients. A result that does not fit in 64 bits fails the context.
#ifndef KINDLING_TERM_RATIONAL_H
#define KINDLING_TERM_RATIONAL_H

#include "term/context.h"

typedef struct {
  int64_t numerator, denominator; // coprime, with a positive denominator
} Rational;

Rational rational(Context *context, int64_t numerator, int64_t denominator);
Rational rational_add(Context *context, Rational a, Rational b);
Rational rational_multiply(Context *context, Rational a, Rational b);

static inline Rational whole_number(int64_t value) { return (Rational){value, 1}; }
static inline bool rational_is(Rational a, int64_t value) { return a.numerator == value && a.denominator == 1; }

#endif
