// Operators that may differ at each call.
#ifndef KINDLING_INFER_VARYING_H
#define KINDLING_INFER_VARYING_H

#include "infer/operation.h"

// Gives each application of a varying operator an output and an equation of its own, and puts that output in its place
// in all other equations. The sizes must be settled, and the terms not yet built.
void operation_name_applications(Context *context, Operation *operation);

// Whether it holds a varying operator. No law of matrices may be used on such a term.
bool term_varies(const Term *term);
// Whether `target := value` leaves the applications alone: the result of one comes from its call, and from nowhere
// else, and no other formula makes a call.
bool assignment_respects_calls(Context *context, const Term *target, const Term *value);

#endif
