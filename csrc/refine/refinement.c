#include "refine/refinement.h"

void algorithm_schedule(Algorithm *algorithm) {
  const Method *method = algorithm->invariant->pme->method;
  Context *context = method->context;
  const System *system = system_of(method, &algorithm->update, &context->keep);
  algorithm->schedule = schedule_of(system, NEW_ARRAY(&context->scratch, int, algorithm->update.count), &context->keep);
  if (!algorithm->schedule) {
    fail(context, STATUS_UNDERIVABLE, NOWHERE, "the statements of the update wait for each other");
  }
}
AlgorithmList invariant_refine(const Invariant *invariant) {
  (void)invariant;
  return (AlgorithmList){0};
}
RewriteList algorithm_rewrites(const Algorithm *algorithm) {
  (void)algorithm;
  return (RewriteList){0};
}
