#include "bind/worksheet.h"

void set_term(lua_State *L, const char *key, Term *term, Notation notation) {
  if (term) {
    term_push(L, term, notation);
    lua_setfield(L, -2, key);
  }
}

static void push_clause(lua_State *L, Context *context, Clause clause) {
  if (clause.kind == CLAUSE_WORDS) {
    lua_pushstring(L, clause.words);
    return;
  }
  statement_push(L, clause.kind == CLAUSE_ASSIGNMENT ? clause.left : NULL, clause.right, clause_text(context, clause),
                 clause.notation);
  if (clause.kind == CLAUSE_EQUATION) {
    set_term(L, "left", clause.left, clause.notation);
    set_term(L, "right", clause.right, clause.notation);
  } else if (clause.kind != CLAUSE_ASSIGNMENT) {
    set_string(L, "property", clause.words);
    set_term(L, "term", clause.left, clause.notation);
  }
}

static void set_clauses(lua_State *L, Context *context, const char *key, const Phrase *clauses) {
  lua_newtable(L);
  for (int i = 0; i < clauses->count; i++) {
    push_clause(L, context, clauses->items[i]);
    append_value(L);
  }
  lua_setfield(L, -2, key);
}

void set_assumed(lua_State *L, Context *context, const Phrase *facts) {
  lua_newtable(L);
  for (int i = 0; i < facts->count; i++) {
    lua_pushstring(L, clause_text(context, facts->items[i]));
    append_value(L);
  }
  lua_setfield(L, -2, "assumptions");
  set_clauses(L, context, "assumed", facts);
}

void push_rewrite(lua_State *L, Context *context, const Rewrite *rewrite) {
  Text reason = {.arena = &context->scratch};
  for (int i = 0; i < rewrite->reason.count; i++) {
    text_add(&reason, "%s", clause_text(context, rewrite->reason.items[i]));
  }
  lua_newtable(L);
  set_string(L, "claim", clause_text(context, rewrite->claim));
  set_string(L, "reason", text_string(&reason));
  push_clause(L, context, rewrite->claim);
  lua_setfield(L, -2, "statement");
  set_clauses(L, context, "because", &rewrite->reason);
}

static void set_call_side(lua_State *L, bool outputs, const TermList *terms, Notation notation) {
  lua_newtable(L);
  for (int i = 0; i < terms->count; i++) {
    term_push(L, terms->items[i], notation);
    append_value(L);
  }
  lua_setfield(L, -2, outputs ? "targets" : "arguments");
}

void set_method_call(lua_State *L, const Method *method, Notation notation) {
  set_string(L, "call", method->operation->name);
  for (int outputs = 0; outputs < 2; outputs++) {
    TermList terms = call_terms(method, outputs);
    set_call_side(L, outputs, &terms, notation);
  }
}

static void set_equations(lua_State *L, Context *context, const char *key, const EquationList *equations) {
  Phrase clauses = {0};
  for (int i = 0; i < equations->count; i++) {
    PUSH(&context->scratch, clauses,
         clause_equation(equations->items[i].left, equations->items[i].right, NOTATION_WHOLE));
  }
  set_clauses(L, context, key, &clauses);
}

void push_operation(lua_State *L, Engine *engine) {
  Context *context = &engine->context;
  const Operation *operation = &engine->operation;
  lua_newtable(L);
  if (engine->method) {
    set_method_call(L, engine->method, NOTATION_WHOLE);
  } else {
    TermList sides[2] = {{0}, {0}};
    for (int i = 0; i < operation->declarations.count; i++) {
      Operand *operand = operation->declarations.items[i].operand;
      PUSH(&context->scratch, sides[operand->role == ROLE_OUTPUT], term_operand(context, operand));
    }
    set_string(L, "call", operation->name);
    set_call_side(L, false, &sides[0], NOTATION_WHOLE);
    set_call_side(L, true, &sides[1], NOTATION_WHOLE);
  }
  Phrase facts = {0};
  for (int i = 0; i < operation->pre.count; i++) {
    const Claim *claim = &operation->pre.items[i];
    if (claim->term) {
      PUSH(&context->scratch, facts, clause_fact(claim->property->name, claim->term, NOTATION_WHOLE));
    }
  }
  set_clauses(L, context, "pre", &facts);
  set_equations(L, context, "post", &operation->post);
  set_equations(L, context, "setup", &operation->setup);
}

void push_problem(lua_State *L, const Problem *problem) {
  Context *context = problem->direct->context;
  TermList sides[2] = {{0}, {0}};
  for (int i = 0; i < problem->parameters.count; i++) {
    PUSH(&context->scratch, sides[problem->parameters.items[i].is_output], problem->parameters.items[i].term);
  }
  Phrase equations = {0};
  for (int i = 0; i < problem->equations.count; i++) {
    PUSH(&context->scratch, equations, clause_balanced(context, problem->equations.items[i], NOTATION_WHOLE));
  }
  lua_newtable(L);
  set_string(L, "call", problem->name);
  set_call_side(L, false, &sides[0], NOTATION_WHOLE);
  set_call_side(L, true, &sides[1], NOTATION_WHOLE);
  set_clauses(L, context, "post", &equations);
}

static void push_test(lua_State *L, const char *measure, Term *subject) {
  lua_newtable(L);
  set_string(L, "measure", measure);
  set_term(L, "subject", subject, NOTATION_PME);
}

void set_method_guard(lua_State *L, const Method *method) {
  lua_newtable(L);
  push_test(L, method->operation->stop.kind == STOP_COLUMNS ? "columns" : "norm", guard_subject(method));
  set_string(L, "bound", method->operation->stop.bound);
  append_value(L);
  lua_setfield(L, -2, "tests");
}

void set_direct_guard(lua_State *L, const DirectAlgorithm *loop) {
  lua_newtable(L);
  for (int axis = 0; loop && axis < loop->grid->problem->axis_count; axis++) {
    if (grid_parts(loop->grid, axis) > 1) {
      Progress progress = invariant_progress(loop->invariant, axis);
      push_test(L, progress.measure, progress.done);
      set_term(L, "whole", progress.whole, NOTATION_PME);
      append_value(L);
    }
  }
  lua_setfield(L, -2, "tests");
}
