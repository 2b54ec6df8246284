// Unpacks a gzipped Matrix Market file. A few kilobytes can unpack to gigabytes, so the text is first measured without
// being kept, and may be only as long as its entries need.
#include "matrix/gzip.h"
#include "matrix/market.h"

// Any text may have FREE_MEBIBYTES. An entry with two indices and 17 digits takes a third of ENTRY_BYTES.
enum { FREE_MEBIBYTES = 32, FREE_BYTES = FREE_MEBIBYTES << 20, ENTRY_BYTES = 128, PIECE_BYTES = 1 << 15 };

typedef struct {
  size_t bytes;
  int64_t data_lines; // those that are neither blank nor comments
  bool is_line_known;
} Tally;

static void add_piece(Tally *tally, const char *piece, size_t length) {
  tally->bytes += length;
  for (size_t i = 0; i < length; i++) {
    if (piece[i] == '\n' || piece[i] == '\r') {
      tally->is_line_known = false;
    } else if (!tally->is_line_known && (unsigned char)piece[i] > ' ') {
      tally->is_line_known = true;
      tally->data_lines += piece[i] != '%';
    }
  }
}

typedef struct {
  MarketFile *head;
  int entries;
} Claim;

static void read_claim(Context *context, void *data) {
  Claim *claim = data;
  claim->entries = market_claimed_entries(&context->scratch, claim->head);
}

// A header that goes on beyond the head is not wrong, but claims nothing.
static int claimed_in(Context *context, MarketFile *head) {
  Claim claim = {head, 0};
  if (!context_attempt(context, read_claim, &claim) && head->at + sizeof "\r\n" <= head->length) {
    fail_with(context, &context->failure);
  }
  head->line = 0;
  return claim.entries;
}

static size_t measure(Arena *arena, const char *packed, size_t length, MarketFile *head) {
  Gzip *gzip = gzip_open(arena, packed, length);
  char *piece = NEW_ARRAY(arena, char, PIECE_BYTES);
  Tally tally = {0};
  int64_t claimed = -1;
  for (size_t got = PIECE_BYTES; got == PIECE_BYTES;) {
    got = gzip_read(gzip, piece, PIECE_BYTES);
    add_piece(&tally, piece, got);
    if (tally.bytes <= FREE_BYTES) {
      continue;
    }
    claimed = claimed < 0 ? claimed_in(arena->context, head) : claimed;
    // A claim alone earns no room, since it costs nothing.
    int64_t entries = tally.data_lines < claimed ? tally.data_lines : claimed;
    if ((int64_t)tally.bytes > FREE_BYTES + ENTRY_BYTES * entries) {
      fail(arena->context, STATUS_BAD_INPUT, NOWHERE,
           "the file unpacks to more than the limit of %d MiB and %d bytes for each entry; if it is sound, unpack it "
           "first",
           FREE_MEBIBYTES, ENTRY_BYTES);
    }
  }
  if (gzip_fault(gzip)) {
    fail(arena->context, STATUS_BAD_INPUT, NOWHERE, "%s", gzip_fault(gzip));
  }
  return tally.bytes;
}

MarketFile market_unpack(Arena *arena, const char *packed, size_t length, MarketFile *head) {
  size_t size = measure(arena, packed, length, head);
  char *text = NEW_ARRAY(arena, char, size);
  return (MarketFile){.text = text, .length = gzip_read(gzip_open(arena, packed, length), text, size)};
}
