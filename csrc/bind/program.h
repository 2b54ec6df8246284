// Lowered programs as the Lua tables that docs/reference/program.md describes.
#ifndef KINDLING_BIND_PROGRAM_H
#define KINDLING_BIND_PROGRAM_H

#include "bind/engine.h"
#include "direct/lower/program.h"

// Unless it `keeps_parts`, the body of each named part stands in its place.
void program_push(lua_State *L, const Program *program, bool keeps_parts);
void direct_program_push(lua_State *L, const DirectProgram *program);

// The rest is shared by program.c and direct_program.c. Those named `set_` add a field to the table on top of the
// stack.
typedef struct {
  lua_State *L;
  int variables; // the stack index of their list
  Context *context;
  bool keeps_parts;
} Converter;

void push_expr(const Converter *converter, const Expr *expr);
void set_expr(const Converter *converter, const char *key, const Expr *expr);
void set_variable(const Converter *converter, const char *key, const Variable *variable);
void set_variables(const Converter *converter, const char *key, Variable *const *variables, int count);
void set_blas_field(const Converter *converter, const Instruction *instruction, const Field *field);
const char *region_name(Band region);

#endif
