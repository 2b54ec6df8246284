// An arena is a stack of chunks. Allocating moves a mark up the top chunk, and releasing moves it back.
#include "term/arena.h"

#include <stdalign.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include "term/context.h"

// AddressSanitizer sees only whole chunks, so it is told what is in use, and each allocation gets a gap behind it.
#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
enum { RED_ZONE = 16 };
#else
#define ASAN_POISON_MEMORY_REGION(address, size) ((void)(address), (void)(size))
#define ASAN_UNPOISON_MEMORY_REGION(address, size) ((void)(address), (void)(size))
enum { RED_ZONE = 0 };
#endif

enum { CHUNK_BYTES = 64 * 1024, ALIGNMENT = alignof(max_align_t) };

struct Chunk {
  Chunk *below;
  size_t capacity;
  alignas(max_align_t) char bytes[];
};

static void free_chunk(Arena *arena, Chunk *chunk) {
  if (chunk) {
    ASAN_UNPOISON_MEMORY_REGION(chunk->bytes, chunk->capacity);
    context_free_bytes(arena->context, chunk, sizeof(Chunk) + chunk->capacity);
  }
}

static void add_chunk(Arena *arena, size_t needed) {
  Chunk *chunk = arena->spare;
  if (chunk && chunk->capacity >= needed) {
    arena->spare = NULL;
  } else {
    size_t capacity = needed > CHUNK_BYTES ? needed : CHUNK_BYTES;
    chunk = context_allocate_bytes(arena->context, sizeof(Chunk) + capacity);
    chunk->capacity = capacity;
  }
  ASAN_POISON_MEMORY_REGION(chunk->bytes, chunk->capacity);
  chunk->below = arena->top;
  arena->top = chunk;
  arena->used = 0;
}

void *arena_allocate(Arena *arena, size_t count, size_t size) {
  size_t bytes = 0;
  // Half the range leaves room for the padding and the chunk's header.
  if (__builtin_mul_overflow(count, size, &bytes) || bytes > SIZE_MAX / 2) {
    fail(arena->context, STATUS_EXHAUSTED, NOWHERE, "out of memory");
  }
  size_t padded = (bytes + RED_ZONE + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
  if (!arena->top || arena->top->capacity - arena->used < padded) {
    add_chunk(arena, padded);
  }
  char *memory = arena->top->bytes + arena->used;
  arena->used += padded;
  ASAN_UNPOISON_MEMORY_REGION(memory, bytes);
  return memset(memory, 0, bytes);
}

void *arena_grow(Arena *arena, const void *items, size_t count, size_t capacity, size_t size) {
  void *copy = arena_allocate(arena, capacity, size);
  return count ? memcpy(copy, items, count * size) : copy;
}

void *arena_copy(Arena *arena, const void *items, size_t count, size_t size) {
  return arena_grow(arena, items, count, count, size);
}

ArenaMark arena_mark(const Arena *arena) { return (ArenaMark){arena->top, arena->used}; }

void arena_release(Arena *arena, ArenaMark mark) {
  while (arena->top != mark.top) {
    Chunk *chunk = arena->top;
    arena->top = chunk->below;
    arena->used = arena->top ? arena->top->capacity : 0;
    free_chunk(arena, arena->spare);
    arena->spare = chunk;
  }
  if (arena->top) {
    ASAN_POISON_MEMORY_REGION(arena->top->bytes + mark.used, arena->used - mark.used);
  }
  arena->used = mark.used;
}

void arena_free(Arena *arena) {
  arena_release(arena, (ArenaMark){0});
  free_chunk(arena, arena->spare);
  arena->spare = NULL;
}

void *list_reserve(Arena *arena, void *items, int count, int *capacity, size_t size) {
  if (count < *capacity) {
    return items;
  }
  int wanted = count ? 2 * count : 4;
  void *grown = arena_grow(arena, items, (size_t)count, (size_t)wanted, size);
  *capacity = wanted;
  return grown;
}

__attribute__((format(printf, 2, 0))) static void text_add_list(Text *text, const char *format, va_list arguments) {
  va_list again;
  va_copy(again, arguments);
  size_t added = (size_t)vsnprintf(NULL, 0, format, again);
  va_end(again);
  if (text->length + added >= text->capacity) {
    size_t capacity = 2 * text->length + added + 1;
    text->bytes = arena_grow(text->arena, text->bytes, text->length, capacity, 1);
    text->capacity = capacity;
  }
  text->length += (size_t)vsnprintf(text->bytes + text->length, added + 1, format, arguments);
}

void text_add(Text *text, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  text_add_list(text, format, arguments);
  va_end(arguments);
}

const char *text_string(const Text *text) { return text->bytes ? text->bytes : ""; }

const char *arena_format(Arena *arena, const char *format, ...) {
  Text text = {.arena = arena};
  va_list arguments;
  va_start(arguments, format);
  text_add_list(&text, format, arguments);
  va_end(arguments);
  return text.bytes;
}
