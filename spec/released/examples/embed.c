// A host that derives and emits two methods at once, each in its own Lua state on its own thread.
//
//   cc embed.c $(pkg-config --cflags --libs lua5.4) -pthread -o embed
//   ./embed [SECONDS]
//
// Derivations that have not finished after SECONDS are cancelled.
#include <lauxlib.h>
#include <lualib.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static const char SCRIPT[] =
    "local name, cancel = ...\n"
    "local kindling = require 'kindling'\n"
    "local description, message = kindling.load(name)\n"
    "if not description then return nil, message end\n"
    "local derivation, message = description:derive { max_memory = 64 << 20, cancel = cancel }\n"
    "if not derivation then return nil, message end\n"
    "return derivation:best():emit 'matlab'\n";

typedef struct {
  const char *name;
  time_t deadline;
  pthread_t thread;
  bool succeeded;
} Job;

static int is_late(lua_State *L) {
  const Job *job = lua_touserdata(L, lua_upvalueindex(1));
  lua_pushboolean(L, time(NULL) >= job->deadline);
  return 1;
}

// Runs in protected mode, since any call of Lua's may run out of memory. Returns the code.
static int derive(lua_State *L) {
  Job *job = lua_touserdata(L, 1);
  luaL_openlibs(L);
  if (luaL_loadstring(L, SCRIPT) != LUA_OK) {
    return lua_error(L);
  }
  lua_pushstring(L, job->name);
  lua_pushlightuserdata(L, job);
  lua_pushcclosure(L, is_late, 1);
  lua_call(L, 2, 2);
  if (lua_isnil(L, -2)) {
    return lua_error(L);
  }
  lua_pop(L, 1);
  return 1;
}

static void *work(void *data) {
  Job *job = data;
  lua_State *L = luaL_newstate();
  if (!L) {
    fprintf(stderr, "%s: not enough memory\n", job->name);
    return NULL;
  }
  lua_pushcfunction(L, derive);
  lua_pushlightuserdata(L, job);
  job->succeeded = lua_pcall(L, 1, 1, 0) == LUA_OK;
  fprintf(job->succeeded ? stdout : stderr, "%s\n", lua_tostring(L, -1));
  lua_close(L);
  return NULL;
}

int main(int count, char **arguments) {
  time_t deadline = time(NULL) + (count > 1 ? strtol(arguments[1], NULL, 10) : 60);
  Job jobs[] = {{.name = "cg", .deadline = deadline}, {.name = "cholesky", .deadline = deadline}};
  int started = 0;
  while (started < 2 && pthread_create(&jobs[started].thread, NULL, work, &jobs[started]) == 0) {
    started++;
  }
  for (int i = 0; i < started; i++) {
    pthread_join(jobs[i].thread, NULL);
  }
  return jobs[0].succeeded && jobs[1].succeeded ? EXIT_SUCCESS : EXIT_FAILURE;
}
