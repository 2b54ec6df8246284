// The zero structure of a matrix: the set of its diagonals that may be nonzero.
//
// Diagonal d holds the entries with column - row = d, and is bit BAND_REACH +
// d. The two end bits also stand for every diagonal beyond them. Sums unite
// bands (|), and two facts about one term intersect them (&).
#ifndef KINDLING_TERM_BAND_H
#define KINDLING_TERM_BAND_H

#include <stdbool.h>
#include <stdint.h>

typedef uint64_t Band;

enum { BAND_REACH = 31 };

#define BAND_EMPTY ((Band)0)
#define BAND_FULL (((Band)1 << (2 * BAND_REACH + 1)) - 1)
#define BAND_DIAGONAL ((Band)1 << BAND_REACH)
#define BAND_STRICTLY_LOWER (BAND_DIAGONAL - 1)
#define BAND_LOWER (BAND_STRICTLY_LOWER | BAND_DIAGONAL)
#define BAND_UPPER (BAND_FULL & ~BAND_STRICTLY_LOWER)
#define BAND_STRICTLY_UPPER (BAND_FULL & ~BAND_LOWER)

Band band_between(int lowest, int highest);
Band band_transpose(Band band);
Band band_product(Band a, Band b);
Band band_inverse(Band band);
// Of a band that is not empty; +-BAND_REACH where it has no end.
int band_lowest(Band band);
int band_highest(Band band);

static inline Band band_single(int diagonal) { return band_between(diagonal, diagonal); }
static inline bool band_within(Band band, Band bound) { return (band & ~bound) == 0; }
static inline bool band_is_triangular(Band band) {
  return band_within(band, BAND_LOWER) || band_within(band, BAND_UPPER);
}

#endif
