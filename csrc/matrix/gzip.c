// Drives zlib through the members of a gzip file.
#include "matrix/gzip.h"

#define ZLIB_CONST
#include <zlib.h>

// zlib gets and gives at most SLICE bytes in a call, so that its counts fit and the host can cancel. GZIP_ONLY is what
// it wants added to the window's bits.
enum { SLICE = 1 << 16, GZIP_ONLY = 16 };

struct Gzip {
  Arena *arena;
  z_stream stream;
  const Bytef *end;
  bool has_ended;
  const char *fault;
};

// A failure unwinds through zlib, which holds nothing but this memory.
static voidpf allocate(voidpf arena, uInt count, uInt size) { return arena_allocate(arena, count, size); }

static void leave_to_arena(voidpf arena, voidpf memory) { (void)arena, (void)memory; }

Gzip *gzip_open(Arena *arena, const char *packed, size_t length) {
  Gzip *gzip = NEW(arena, Gzip);
  gzip->arena = arena;
  gzip->stream =
      (z_stream){.next_in = (const Bytef *)packed, .zalloc = allocate, .zfree = leave_to_arena, .opaque = arena};
  gzip->end = gzip->stream.next_in + length;
  if (inflateInit2(&gzip->stream, MAX_WBITS + GZIP_ONLY) != Z_OK) {
    fail(arena->context, STATUS_EXHAUSTED, NOWHERE, "zlib %s does not start", zlibVersion());
  }
  return gzip;
}

static uInt slice_of(size_t size) { return size < SLICE ? (uInt)size : SLICE; }

static void next_member(Gzip *gzip) {
  z_stream *stream = &gzip->stream;
  // Devices and archivers pad a file with zeros.
  while (stream->next_in < gzip->end && *stream->next_in == 0) {
    stream->next_in++;
  }
  gzip->has_ended = stream->next_in == gzip->end;
  inflateReset(stream);
}

size_t gzip_read(Gzip *gzip, char *buffer, size_t size) {
  z_stream *stream = &gzip->stream;
  size_t written = 0;
  while (written < size && !gzip->has_ended && !gzip->fault) {
    context_spend(gzip->arena->context, SLICE);
    stream->avail_in = slice_of((size_t)(gzip->end - stream->next_in));
    stream->next_out = (Bytef *)buffer + written;
    stream->avail_out = slice_of(size - written);
    int status = inflate(stream, Z_NO_FLUSH);
    written = (size_t)((char *)stream->next_out - buffer);
    if (status == Z_STREAM_END) {
      next_member(gzip);
    } else if (status == Z_BUF_ERROR) {
      gzip->fault = "the gzip data ends too early; is the file truncated?";
    } else if (status != Z_OK) {
      gzip->fault =
          arena_format(gzip->arena, "the gzip data is corrupt: %s", stream->msg ? stream->msg : zError(status));
    }
  }
  return written;
}

const char *gzip_fault(const Gzip *gzip) { return gzip->fault; }
