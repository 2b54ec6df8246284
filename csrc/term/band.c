// Arithmetic on bands.
#include "term/band.h"

#include "term/arena.h"

static int bit_of(int diagonal) { return BAND_REACH + max_int(-BAND_REACH, min_int(diagonal, BAND_REACH)); }

Band band_between(int lowest, int highest) {
  return lowest > highest ? BAND_EMPTY : ((Band)2 << bit_of(highest)) - ((Band)1 << bit_of(lowest));
}

int band_lowest(Band band) { return __builtin_ctzll(band) - BAND_REACH; }

int band_highest(Band band) { return 63 - __builtin_clzll(band) - BAND_REACH; }

// Reverses the bits: the bytes, and then the halves, the pairs and the bits of each. The top bit is no diagonal.
Band band_transpose(Band band) {
  band = __builtin_bswap64(band);
  band = (band & 0x0F0F0F0F0F0F0F0FU) << 4 | (band >> 4 & 0x0F0F0F0F0F0F0F0FU);
  band = (band & 0x3333333333333333U) << 2 | (band >> 2 & 0x3333333333333333U);
  return ((band & 0x5555555555555555U) << 1 | (band >> 1 & 0x5555555555555555U)) >> 1;
}

typedef struct {
  int lowest, highest;
} Run;

// Removes the lowest run of adjacent diagonals. An open end reaches so far that no sum brings it back.
static Run take_run(Band *band) {
  Band lowest_bit = *band & (~*band + 1);
  Band rest = *band & (*band + lowest_bit); // the carry clears the run
  Run run = {band_lowest(*band), band_highest(*band & ~rest)};
  *band = rest;
  return (Run){run.lowest == -BAND_REACH ? -4 * BAND_REACH : run.lowest,
               run.highest == BAND_REACH ? 4 * BAND_REACH : run.highest};
}

Band band_product(Band a, Band b) {
  Band result = BAND_EMPTY;
  while (a) {
    Run left = take_run(&a);
    for (Band rest = b; rest;) {
      Run right = take_run(&rest);
      result |= band_between(left.lowest + right.lowest, left.highest + right.highest);
    }
  }
  return result;
}

Band band_inverse(Band band) {
  return (band_within(band, BAND_LOWER) ? BAND_LOWER : BAND_FULL) &
         (band_within(band, BAND_UPPER) ? BAND_UPPER : BAND_FULL);
}

Band band_triangles(Band band) {
  return (band & BAND_DIAGONAL) | (band & BAND_STRICTLY_LOWER ? BAND_STRICTLY_LOWER : BAND_EMPTY) |
         (band & BAND_STRICTLY_UPPER ? BAND_STRICTLY_UPPER : BAND_EMPTY);
}

bool structure_fits(Structure value, Structure holder) {
  if (holder.symmetric) {
    return value.symmetric || structure_band(value) == BAND_DIAGONAL;
  }
  return band_within(structure_band(value), structure_band(holder)) && (value.unit || !holder.unit);
}
