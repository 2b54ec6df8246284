// Properties and their proofs, for Lua.
#include "bind/worksheet.h"

static void push_names(lua_State *L, Engine *engine, Term *term, const FactList *facts) {
  StringList names = {0};
  for (int i = 0; i < facts->count; i++) {
    if (facts->items[i]->property) {
      PUSH(&engine->context.scratch, names, facts->items[i]->property->name);
    } else {
      names = band_names(&engine->context, term, facts->items[i]->band);
    }
  }
  push_strings(L, &names);
}

static void push_entry(lua_State *L, Engine *engine, Term *term, const FactList *facts) {
  lua_newtable(L);
  set_term(L, "term", term, NOTATION_WHOLE);
  push_names(L, engine, term, facts);
  lua_setfield(L, -2, "is");
}

static bool is_claimed(const Operation *operation, const Term *term) {
  bool claimed = false;
  for (int i = 0; i < operation->pre.count; i++) {
    claimed = claimed || operation->pre.items[i].term == term;
  }
  return claimed;
}

// Of the operands, the terms of the precondition, and the products of vectors.
static int properties(lua_State *L, Engine *engine) {
  Knowledge *knowledge = engine->knowledge;
  lua_newtable(L);
  for (int i = 0; i < knowledge->subjects.count; i++) {
    Term *term = knowledge->subjects.items[i];
    bool is_operand = term->kind == TERM_BLOCK && term == term_operand(&engine->context, term->block.operand) &&
                      term->block.operand->role != ROLE_CONSTANT;
    FactList facts = is_operand || is_gram(term) || is_claimed(&engine->operation, term)
                         ? knowledge_about(knowledge, term)
                         : (FactList){0};
    if (facts.count > 0) {
      push_entry(L, engine, term, &facts);
      append_value(L);
    }
  }
  return 1;
}

static int read_term(lua_State *L, Engine *engine) {
  term_push(L, formula_read(&engine->context, formula_check(L, engine, 2)), NOTATION_WHOLE);
  return 1;
}

static int explain(lua_State *L, Engine *engine) {
  Context *context = &engine->context;
  Term *term = term_check(L, engine, 2);
  knowledge_examine(engine->knowledge, term);
  FactList facts = knowledge_about(engine->knowledge, term);
  FactList steps = facts_in_order(context, &facts);
  push_entry(L, engine, term, &facts);
  lua_newtable(L);
  for (int i = 0; i < steps.count; i++) {
    IntList from = {0};
    for (int premise = 0; premise < steps.items[i]->count; premise++) {
      int earlier = 0;
      while (steps.items[earlier] != steps.items[i]->from[premise]) {
        earlier++;
      }
      PUSH(&context->scratch, from, earlier);
    }
    lua_newtable(L);
    set_string(L, "claim", fact_text(context, steps.items[i]));
    set_string(L, "reason", steps.items[i]->reason);
    push_nodes(L, &from);
    lua_setfield(L, -2, "from");
    append_value(L);
  }
  lua_setfield(L, -2, "steps");
  return 1;
}

static int holds(lua_State *L, Engine *engine) {
  const Property *property = property_named(&engine->context, &engine->operation.introduced, luaL_checkstring(L, 2));
  Term *term = term_check(L, engine, 3);
  knowledge_examine(engine->knowledge, term);
  lua_pushboolean(L, knowledge_holds(engine->knowledge, property, term) != NULL);
  return 1;
}

static int operation(lua_State *L, Engine *engine) {
  push_operation(L, engine);
  return 1;
}

const Binding knowledge_bindings[] = {{"operation", operation}, {"properties", properties}, {"read_term", read_term},
                                      {"explain", explain},     {"holds", holds},           {NULL, NULL}};
