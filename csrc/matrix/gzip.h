// Unpacking gzip data from memory, a piece at a time. Several members are one text.
#ifndef KINDLING_MATRIX_GZIP_H
#define KINDLING_MATRIX_GZIP_H

#include "term/context.h"

typedef struct Gzip Gzip;

// All its memory is the arena's, so there is nothing to close.
Gzip *gzip_open(Arena *arena, const char *packed, size_t length);
// Returns how much it wrote, which is less than `size` only where the data ends or has a fault.
size_t gzip_read(Gzip *gzip, char *buffer, size_t size);
// What is wrong with the data that was read so far, or NULL.
const char *gzip_fault(const Gzip *gzip);

#endif
