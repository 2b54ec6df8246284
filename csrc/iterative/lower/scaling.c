// A solver scales b to length 1, so that no inner product overflows. That is sound only for a homogeneous method.
#include "iterative/lower/lowering.h"

// Beyond any real degree. MIXED is that of a sum whose summands scale differently.
enum { UNKNOWN = 1 << 20, MIXED = 1 << 21 };

// The power of the scale by which the term grows.
static int degree_of(const int *degrees, const Term *term) {
  if (term->kind == TERM_BLOCK) {
    return degrees[term->block.operand->id];
  }
  int degree = term->kind == TERM_SUM || term->kind == TERM_ZERO ? UNKNOWN : 0;
  for (int i = 0; i < term->count; i++) {
    int child = degree_of(degrees, term->children[i]);
    if (child == MIXED || (term->kind == TERM_SUM && child != UNKNOWN && degree != UNKNOWN && child != degree)) {
      return MIXED;
    }
    if (term->kind == TERM_SUM) {
      degree = child == UNKNOWN ? degree : child;
    } else {
      degree = child == UNKNOWN || degree == UNKNOWN ? UNKNOWN : degree + child;
    }
  }
  if (degree == UNKNOWN || (term->kind != TERM_INVERSE && term->kind != TERM_SQRT)) {
    return degree;
  }
  return term->kind == TERM_INVERSE ? -degree : (degree % 2 ? MIXED : degree / 2);
}

bool system_is_homogeneous(const System *system) {
  Context *context = system->method->context;
  const Operation *operation = system->method->operation;
  int *degrees = NEW_ARRAY(&context->scratch, int, context->operands.count);
  for (int i = 0; i < system->statements.count; i++) {
    const Operand *operand = system->statements.items[i].target->block.operand;
    bool is_argument = operand->role == ROLE_FIRST_COLUMN && !operation_setup_of(operation, operand);
    degrees[operand->id] = is_argument ? 0 : UNKNOWN;
  }
  degrees[operation->solves.rhs->id] = degrees[operation->solves.solution->id] = 1;
  for (bool changed = true; changed;) {
    changed = false;
    for (int i = 0; i < system->statements.count; i++) {
      int *known = &degrees[system->statements.items[i].target->block.operand->id];
      int degree = degree_of(degrees, system->statements.items[i].value);
      if (degree == MIXED || (degree != UNKNOWN && *known != UNKNOWN && degree != *known)) {
        return false;
      }
      if (degree != UNKNOWN && *known == UNKNOWN) {
        *known = degree;
        changed = true;
      }
    }
  }
  // An assembled operator is built before the scale is known.
  for (int i = 0; i < operation->setup.count; i++) {
    if (term_is_operator(operation->setup.items[i].left) && degree_of(degrees, operation->setup.items[i].right) != 0) {
      return false;
    }
  }
  return degrees[operation->stop.operand->id] == 1;
}
