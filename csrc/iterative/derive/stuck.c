// What to tell the author of a description whose equations do not determine a step. For CG without Orthogonal[R]:
//
//   r_+ + A p_R delta_BR = r_R  leaves r_+, p_R, delta_BR
//     delta_BR would follow from a fact that makes r_+ orthogonal to known vectors, such as Orthogonal[R] ...
#include "iterative/derive/solving.h"

typedef struct {
  Context *context;
  TermList left; // the unknowns
  TermList advised;
  Text text;
} Report;

static const char *name_of(const Report *report, const Term *unknown) {
  return print_term(report->context, unknown, NOTATION_PME);
}

typedef enum { VECTORS, COEFFICIENTS, BOTH } Wanted;

// The unknowns in the term that are not determined.
static TermList left_in(const Report *report, const Term *term, Wanted wanted) {
  TermList found = {0};
  for (int i = 0; i < report->left.count; i++) {
    Term *unknown = report->left.items[i];
    Wanted kind = unknown->rows.kind == RANGE_AXIS ? VECTORS : COEFFICIENTS;
    if ((wanted == kind || wanted == BOTH) && term_holds_block(term, unknown)) {
      PUSH(&report->context->scratch, found, unknown);
    }
  }
  return found;
}

static void add_names(Report *report, const TermList *unknowns) {
  for (int i = 0; i < unknowns->count; i++) {
    text_add(&report->text, "%s%s", i ? ", " : "", name_of(report, unknowns->items[i]));
  }
}

// The vector that the equation would give once its coefficients were known: one that no unknown multiplies, if any.
static Term *subject_of(const Report *report, Term *equation) {
  TermList vectors = left_in(report, equation, VECTORS);
  for (int i = 0; i < summand_count(equation); i++) {
    TermList unknowns = left_in(report, summand_at(equation, i), BOTH);
    if (unknowns.count == 1 && unknowns.items[0]->rows.kind == RANGE_AXIS) {
      return unknowns.items[0];
    }
  }
  return vectors.count > 0 ? vectors.items[0] : NULL;
}

static void advise(Report *report, Term *equation) {
  Term *vector = subject_of(report, equation);
  TermList coefficients = left_in(report, equation, COEFFICIENTS);
  if (vector && coefficients.count == 0 && left_in(report, equation, VECTORS).count == 1) {
    text_add(&report->text,
             "\n    %s would follow if its coefficient were diagonal, triangular, or NonSingular and not the matrix of "
             "the system",
             name_of(report, vector));
  }
  for (int i = 0; vector && i < coefficients.count; i++) {
    Term *coefficient = coefficients.items[i];
    const char *name = vector->block.operand->name;
    if (!term_list_add(&report->context->scratch, &report->advised, coefficient)) {
      continue;
    }
    // If the vector vanishes along with the coefficient, the coefficient only scales it.
    Term *unscaled = term_expand(report->context, term_substitute(report->context, equation, coefficient,
                                                                  term_zero(report->context, coefficient->rows, UNIT)));
    text_add(&report->text, "\n    %s would follow from ", name_of(report, coefficient));
    if (term_holds_block(unscaled, vector)) {
      text_add(&report->text,
               "a fact that makes %s orthogonal to known vectors, such as Orthogonal[%s] or Diagonal[%s' B %s]",
               name_of(report, vector), name, name, name);
    } else {
      text_add(&report->text, "a fact that fixes the length of %s, such as Orthonormal[%s] or UnitDiagonal[%s' %s]",
               name_of(report, vector), name, name, name);
    }
  }
}

// An unknown may well be determined, by a formula that reads no other unknown but has no kernel.
static void report_missing_kernel(const Report *report, const Method *method, const StatementList *without_kernel) {
  for (int i = 0; i < without_kernel->count; i++) {
    const Statement *statement = &without_kernel->items[i];
    if (term_list_find(&report->left, statement->target) >= 0 && left_in(report, statement->value, BOTH).count == 0) {
      fail(report->context, STATUS_UNDERIVABLE, statement->target->block.operand->at,
           "cannot derive %s: its equations give %s, but kindling has no kernel for a unit vector that selects from no "
           "operand; this is a limit of kindling",
           method->operation->name, clause_text(report->context, statement_clause(method, statement, NOTATION_PME)));
    }
  }
}

void step_report_stuck(const Method *method, const Step *step, const bool *known, const StatementList *without_kernel) {
  Context *context = method->context;
  Report report = {.context = context, .text = {.arena = &context->scratch}};
  for (int i = 0; i < step->unknowns.count; i++) {
    if (!known[i]) {
      PUSH(&context->scratch, report.left, step->unknowns.items[i]);
    }
  }
  report_missing_kernel(&report, method, without_kernel);
  add_names(&report, &report.left);
  int at = NOWHERE;
  for (int i = 0; i < step->equations.count; i++) {
    const StepEquation *equation = &step->equations.items[i];
    TermList unknowns = left_in(&report, equation->difference, BOTH);
    if (unknowns.count > 0) {
      at = at == NOWHERE ? equation->relation->equation->at : at;
      text_add(&report.text, "\n  %s  leaves ", print_equation(context, equation->difference, NOTATION_PME));
      add_names(&report, &unknowns);
      advise(&report, equation->difference);
    }
  }
  for (int i = 0; i < report.left.count; i++) {
    bool occurs = false;
    for (int j = 0; j < step->equations.count; j++) {
      occurs = occurs || term_holds_block(step->equations.items[j].difference, report.left.items[i]);
    }
    if (!occurs) {
      const Operand *operand = report.left.items[i]->block.operand;
      at = at == NOWHERE ? operand->at : at;
      text_add(&report.text, "\n  %s is in no equation: %s has entries that the postcondition does not reach",
               name_of(&report, report.left.items[i]), operand->name);
    }
  }
  fail(context, STATUS_UNDERIVABLE, at, "cannot derive %s: no equation determines %s", method->operation->name,
       text_string(&report.text));
}
