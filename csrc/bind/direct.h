// Direct methods, for Lua.
#ifndef KINDLING_BIND_DIRECT_H
#define KINDLING_BIND_DIRECT_H

#include "bind/engine.h"
#include "direct/lower/program.h"

void direct_program_push(lua_State *L, const DirectProgram *program);

#endif
