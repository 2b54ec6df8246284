// The exact check of iterative algorithms and their programs, on random inputs over the prime field.
#ifndef KINDLING_VERIFY_ITERATIVE_H
#define KINDLING_VERIFY_ITERATIVE_H

#include "iterative/derive/algorithm.h"
#include "program/program.h"
#include "verify/valuation.h"

// Runs the algorithm and tests the postcondition, the precondition's facts and the invariant at every loop head.
// Then runs the program, if there is one, and compares. Fails with the condition that does not hold.
// `seed` is where to start drawing, and becomes the seed of a draw on which every inverse and root existed.
void verify_algorithm(const Algorithm *algorithm, const Program *program, uint64_t *seed);

// Facts that hold by the form of their term, or that the field cannot express, need no test.
bool fact_is_testable(const Fact *fact);
// Changes the inputs so that they satisfy the facts about them, as far as each is linear in one input or makes one
// orthonormal.
void instance_constrain(Valuation *valuation, const Method *method);
// Random inputs and first columns that satisfy the setup and have the lengths that the precondition asks for.
Valuation instance_draw(const Method *method, int steps, uint64_t seed);
// Fails unless `steps` steps of the program give the values that the algorithm left in `expected`.
void verify_program(const Method *method, const Program *program, Valuation *expected, int steps);
// The value of a scalar expression, where `read` gives that of each place.
Element exact_scalar(const Expr *expr, Element (*read)(const void *data, const Expr *place), const void *data);

#endif
