// Reading the Matrix Market format from memory. The text needs no final NUL, and the locale changes nothing.
#ifndef KINDLING_MATRIX_MARKET_H
#define KINDLING_MATRIX_MARKET_H

#include "matrix/sparse.h"

typedef struct {
  const char *text;
  size_t length;
  // The place that a failure or `market_locate` points at. Lines count from 1; the others are offsets into the text.
  size_t line, line_start, at;
} MarketFile;

// Fails the arena's context, with STATUS_BAD_INPUT for a fault of the file.
Sparse market_read(Arena *arena, MarketFile *file);
// Points at the first line that gives this entry of a sound file, or else at the line of sizes.
void market_locate(Arena *arena, MarketFile *file, int row, int col);
// Reads only the header, so the text may be the start of a file.
int market_claimed_entries(Arena *arena, MarketFile *file);

// market_gzip.c
// The text of a gzipped file. `head` is its start, and gets the place if a failure is the header's, or else line 0.
MarketFile market_unpack(Arena *arena, const char *packed, size_t length, MarketFile *head);

// market_number.c
// A decimal number as C or Fortran write it, correctly rounded. It is infinite if it is out of range.
bool market_number(const char *text, size_t length, double *value);

#endif
