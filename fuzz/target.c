// A libFuzzer target whose test and mutator are those of the Lua module that KINDLING_FUZZ names.
#include <lauxlib.h>
#include <lualib.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

int luaopen_kindling_core(lua_State *L);
size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t max_size);

enum { TRACEBACK = 1, TARGET, LINE_COUNTERS = 1 << 16 };

static lua_State *state;

// The readers are mostly Lua, whose lines the compiler cannot instrument.
__attribute__((used, section("__libfuzzer_extra_counters"))) static uint8_t line_counters[LINE_COUNTERS];

static void count_line(lua_State *L, lua_Debug *where) {
  lua_getinfo(L, "S", where);
  size_t function = (where->srclen * 257 + (size_t)where->linedefined) * 257 + (size_t)where->lastlinedefined;
  line_counters[(function * 257 + (size_t)where->currentline) % LINE_COUNTERS] = 1;
}

static int add_traceback(lua_State *L) {
  luaL_traceback(L, L, luaL_tolstring(L, 1, NULL), 1);
  return 1;
}

static void call_or_abort(int arguments, int results) {
  if (lua_pcall(state, arguments, results, TRACEBACK) != LUA_OK) {
    fprintf(stderr, "finding: %s\n", lua_tostring(state, -1));
    abort();
  }
}

// So that the leak check at exit sees whatever the state does not own.
static void close_state(void) { lua_close(state); }

int LLVMFuzzerInitialize(int *count, char ***arguments) {
  (void)count, (void)arguments;
  state = luaL_newstate();
  atexit(close_state);
  luaL_openlibs(state);
  luaL_requiref(state, "kindling.core", luaopen_kindling_core, 0);
  lua_settop(state, 0);
  lua_pushcfunction(state, add_traceback);
  lua_getglobal(state, "require");
  lua_pushstring(state, getenv("KINDLING_FUZZ"));
  call_or_abort(1, 1);
  return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
  lua_getfield(state, TARGET, "test");
  lua_pushlstring(state, (const char *)data, size);
  lua_sethook(state, count_line, LUA_MASKLINE, 0);
  call_or_abort(1, 0);
  lua_sethook(state, NULL, 0, 0);
  return 0;
}

// The bytes are mutated when the module's `mutate` returns nothing.
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned seed) {
  lua_getfield(state, TARGET, "mutate");
  lua_pushlstring(state, (const char *)data, size);
  lua_pushinteger(state, seed);
  call_or_abort(2, 1);
  size_t length = 0;
  const char *text = lua_tolstring(state, -1, &length);
  if (text && length <= max_size) {
    memcpy(data, text, length);
  } else {
    length = LLVMFuzzerMutate(data, size, max_size);
  }
  lua_pop(state, 1);
  return length;
}
