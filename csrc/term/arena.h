// Arenas, and the lists and text that live in them. Nothing is freed singly, so a failure may unwind from anywhere.
#ifndef KINDLING_TERM_ARENA_H
#define KINDLING_TERM_ARENA_H

#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>

typedef struct Context Context;
typedef struct Chunk Chunk;

typedef struct {
  Context *context;
  Chunk *top;
  Chunk *spare; // the last released chunk, so that a loop of mark and release does not call the allocator
  size_t used;  // bytes of `top`
} Arena;

typedef struct {
  Chunk *top;
  size_t used;
} ArenaMark;

// Zeroed memory for `count` items. Fails the context when there is none.
void *arena_allocate(Arena *arena, size_t count, size_t size);
void *arena_copy(Arena *arena, const void *items, size_t count, size_t size);
// A copy of `count` items, with zeroed room for `capacity` in all.
void *arena_grow(Arena *arena, const void *items, size_t count, size_t capacity, size_t size);
ArenaMark arena_mark(const Arena *arena);
void arena_release(Arena *arena, ArenaMark mark);
void arena_free(Arena *arena);

#define NEW(arena, Type) ((Type *)arena_allocate((arena), 1, sizeof(Type)))
#define NEW_ARRAY(arena, Type, count) ((Type *)arena_allocate((arena), (size_t)(count), sizeof(Type)))
#define COUNT_OF(array) ((int)(sizeof(array) / sizeof((array)[0])))

// An array that grows in an arena. `{0}` is the empty list.
#define LIST(Type)                                                                                                     \
  struct {                                                                                                             \
    Type *items;                                                                                                       \
    int count, capacity;                                                                                               \
  }

// The items, moved to more room if there is none for one more.
void *list_reserve(Arena *arena, void *items, int count, int *capacity, size_t size);

// A list in the scratch arena must not grow between a later mark and its release.
#define PUSH(arena, list, value)                                                                                       \
  do {                                                                                                                 \
    (list).items = list_reserve((arena), (list).items, (list).count, &(list).capacity, sizeof *(list).items);          \
    (list).items[(list).count] = (value);                                                                              \
    (list).count++;                                                                                                    \
  } while (0)

#define PUSH_ALL(arena, list, others)                                                                                  \
  for (int pushed = 0; pushed < (others).count; pushed++)                                                              \
  PUSH(arena, list, (others).items[pushed])

typedef LIST(int) IntList;
typedef LIST(const char *) StringList;

// A string that grows in an arena.
typedef struct {
  Arena *arena;
  char *bytes;
  size_t length, capacity;
} Text;

void text_add(Text *text, const char *format, ...) __attribute__((format(printf, 2, 3)));
const char *text_string(const Text *text);
const char *arena_format(Arena *arena, const char *format, ...) __attribute__((format(printf, 2, 3)));

static inline int min_int(int a, int b) { return a < b ? a : b; }
static inline int max_int(int a, int b) { return a > b ? a : b; }

#endif
