// The zero structure of a matrix: the set of its diagonals that may be nonzero.
//
// Diagonal d holds the entries with column - row = d, and is bit BAND_REACH + d. The two end bits also stand for every
// diagonal beyond them. Sums unite bands (|), and two facts about one term intersect them (&). In CG, U has diagonal 1,
// so I - U has 0 and 1, and its inverse all from 0 up.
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
#define BAND_OFF_DIAGONAL (BAND_FULL & ~BAND_DIAGONAL)

Band band_between(int lowest, int highest);
Band band_transpose(Band band);
Band band_product(Band a, Band b);
Band band_inverse(Band band);
// With each strict triangle that it touches filled up.
Band band_triangles(Band band);
// Of a band that is not empty; +-BAND_REACH where it has no end.
int band_lowest(Band band);
int band_highest(Band band);

static inline Band band_single(int diagonal) { return band_between(diagonal, diagonal); }
static inline bool band_has(Band band, int row, int col) { return band & band_single(col - row); }
static inline bool band_within(Band band, Band bound) { return (band & ~bound) == 0; }
static inline bool band_is_triangular(Band band) {
  return band_within(band, BAND_LOWER) || band_within(band, BAND_UPPER);
}

// How a square matrix is stored. `region` is made of the diagonal and the two strict triangles, and holds the entries
// that are stored. The others are zero, but for a mirror image or a unit diagonal. Any other matrix is GENERAL.
typedef struct {
  Band region;
  bool symmetric, unit;
} Structure;

#define GENERAL ((Structure){BAND_FULL, false, false})

// The entries that may be nonzero.
static inline Band structure_band(Structure structure) {
  return structure.symmetric ? BAND_FULL : structure.region | (structure.unit ? BAND_DIAGONAL : BAND_EMPTY);
}
static inline bool structure_equal(Structure a, Structure b) {
  return a.region == b.region && a.symmetric == b.symmetric && a.unit == b.unit;
}
static inline bool structure_is_general(Structure structure) { return structure.region == BAND_FULL; }
// Triangular or diagonal, with a diagonal that need not be zero.
static inline bool structure_is_triangular(Structure structure) {
  return band_is_triangular(structure_band(structure)) && structure_band(structure) & BAND_DIAGONAL;
}
// Whether a value of the first structure can be held in the second.
bool structure_fits(Structure value, Structure holder);

#endif
