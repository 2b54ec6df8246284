#include "term/band.h"

#include "term/arena.h"

static int bit_of(int diagonal) { return BAND_REACH + max_int(-BAND_REACH, min_int(diagonal, BAND_REACH)); }

Band band_between(int lowest, int highest) {
  return lowest > highest ? BAND_EMPTY : ((Band)2 << bit_of(highest)) - ((Band)1 << bit_of(lowest));
}

int band_lowest(Band band) { return __builtin_ctzll(band) - BAND_REACH; }

int band_highest(Band band) { return 63 - __builtin_clzll(band) - BAND_REACH; }

Band band_transpose(Band band) {
  Band result = BAND_EMPTY;
  for (; band; band &= band - 1) {
    result |= band_single(-band_lowest(band));
  }
  return result;
}

typedef struct {
  int lowest, highest;
} Run;

// Removes the lowest run of adjacent diagonals. An open end reaches so far that
// no sum brings it back.
static Run take_run(Band *band) {
  Band rest = *band & (*band + (*band & (~*band + 1)));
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
