// Support code for iterative methods: memory, vectors, and the loops of a pass.
#include "declarations.h"
#include "numbers.c"
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

// What a call has allocated, and the first error that it met.
typedef struct {
  void *newest;
  size_t count;
  int error;
} Work;

static void require(Work *work, int holds, int error) {
  if (!holds && !work->error) work->error = error;
}

// Zeroed and aligned; NULL after any error. Large arrays start at different offsets, so that they share no cache sets.
static void *allocate(Work *work, ptrdiff_t rows, ptrdiff_t cols, size_t size) {
  require(work, (double)rows * (double)cols * (double)size < (double)(PTRDIFF_MAX / 2), KINDLING_NO_MEMORY);
  if (work->error) return NULL;
  // The offsets step by 9 cache lines of 64 bytes, and so visit each line of a page. 128 bytes hold the link and align.
  size_t bytes = (size_t)rows * (size_t)cols * size, shift = bytes < 65536 ? 0 : work->count++ * 576 % 4096;
  void **link = calloc(bytes + shift + 128, 1);
  require(work, link != NULL, KINDLING_NO_MEMORY);
  if (!link) return NULL;
  *link = work->newest;
  work->newest = link;
  return (char *)link + 128 - (uintptr_t)link % 64 + shift;
}

static void release(Work *work) {
  while (work->newest) {
    void **link = work->newest;
    work->newest = *link;
    free(link);
  }
}

// A pack is as many entries as a vector register holds, and has the arithmetic of a number.
#if defined(__GNUC__) && defined(__AVX512F__)
typedef double pack __attribute__((vector_size(64)));
#elif defined(__GNUC__) && defined(__AVX__)
typedef double pack __attribute__((vector_size(32)));
#elif defined(__GNUC__) && (defined(__SSE2__) || defined(__aarch64__))
typedef double pack __attribute__((vector_size(16)));
#else
typedef double pack;
#endif

// A vector is padded with zeros, so that no loop has a rest. A pass takes it in blocks that stay in the nearest cache.
// PADDING is the longest STRIP, that of packs of 8.
enum { LANES = sizeof(pack) / sizeof(double), STRIP = 4 * LANES, PADDING = 32, BLOCK = 512 };

static ptrdiff_t padded(ptrdiff_t rows) { return (rows + PADDING - 1) / PADDING * PADDING; }

static ptrdiff_t block_count(ptrdiff_t rows) { return (rows + BLOCK - 1) / BLOCK; }

static ptrdiff_t block_end(ptrdiff_t block, ptrdiff_t rows) {
  return (block + 1) * BLOCK < rows ? (block + 1) * BLOCK : padded(rows);
}

// A few blocks are not worth waking the threads.
#ifdef _OPENMP
#define PRAGMA(text) _Pragma(#text)
#define IN_PARALLEL(rows) PRAGMA(omp parallel for schedule(static) if (rows > 16 * BLOCK))
#else
#define IN_PARALLEL(rows)
#endif
#define FOR_BLOCKS(block, rows) IN_PARALLEL(rows) for (ptrdiff_t block = 0; block < block_count(rows); block++)

#define FOR_PACKS(i, block, rows) \
  for (ptrdiff_t i = block * (BLOCK / LANES), i##_end = block_end(block, rows) / LANES; i < i##_end; i++)

static double sum_of_lanes(pack sums) {
  double lanes[LANES];
  memcpy(lanes, &sums, sizeof sums);
  for (int half = LANES / 2; half > 0; half /= 2) {
    for (int i = 0; i < half; i++) lanes[i] += lanes[i + half];
  }
  return lanes[0];
}

// In a fixed order, so that no result depends on the number of threads.
static double sum_of_blocks(const double *sums, ptrdiff_t rows) {
  double sum = 0;
  for (ptrdiff_t block = 0; block < block_count(rows); block++) sum += sums[block];
  return sum;
}

static pack *new_vector(Work *work, ptrdiff_t rows) { return allocate(work, padded(rows), 1, sizeof(double)); }

static pack *given_vector(Work *work, ptrdiff_t rows, const double *entries) {
  require(work, entries || rows == 0, KINDLING_BAD_ARGUMENT);
  require(work, work->error || all_finite(rows, entries), KINDLING_NOT_FINITE);
  pack *vector = new_vector(work, rows);
  if (vector && rows > 0) memcpy(vector, entries, (size_t)rows * sizeof(double));
  return vector;
}

static void fill(ptrdiff_t rows, pack *vector, double value) {
  for (ptrdiff_t i = 0; i < padded(rows); i++) ((double *)vector)[i] = i < rows ? value : 0;
}

static double inner(double *sums, ptrdiff_t rows, const pack *u, const pack *v) {
  FOR_BLOCKS(block, rows) {
    pack sum = {0};
    FOR_PACKS(i, block, rows) sum += u[i] * v[i];
    sums[block] = sum_of_lanes(sum);
  }
  return sum_of_blocks(sums, rows);
}

// Entries are scaled only if their squares overflow or underflow.
static double norm(double *sums, ptrdiff_t rows, const pack *vector) {
  const double *entries = (const double *)vector;
  double square = inner(sums, rows, vector, vector), largest = 0;
  if (isnan(square) || (square > DBL_MIN / DBL_EPSILON / DBL_EPSILON && square <= DBL_MAX)) return sqrt(square);
  for (ptrdiff_t i = 0; i < rows; i++) largest = fmax(largest, fabs(entries[i]));
  if (largest == 0 || isinf(largest)) return largest;
  square = 0;
  for (ptrdiff_t i = 0; i < rows; i++) square += (entries[i] / largest) * (entries[i] / largest);
  return largest * sqrt(square);
}

// target += factor * the sum of weights[j * stride] * columns[j].
static void add_columns(ptrdiff_t rows, pack *target, double factor, ptrdiff_t count, pack *const *columns,
                        const double *weights, ptrdiff_t stride) {
  FOR_BLOCKS(block, rows) {
    for (ptrdiff_t j = 0; j < count; j++) {
      const pack *column = columns[j];
      double weight = factor * weights[j * stride];
      FOR_PACKS(i, block, rows) target[i] += weight * column[i];
    }
  }
}

// The columns that there are stay where they are.
static pack **more_columns(Work *work, pack **old, ptrdiff_t rows, ptrdiff_t held, ptrdiff_t capacity) {
  pack *added = allocate(work, padded(rows), capacity - held, sizeof(double));
  pack **columns = allocate(work, capacity, 1, sizeof *columns);
  for (ptrdiff_t j = 0; columns && j < capacity; j++) {
    columns[j] = j < held ? old[j] : added + (j - held) * (padded(rows) / LANES);
  }
  return columns;
}

// A list, or with `square` a table.
static double *more_entries(Work *work, const double *old, int square, ptrdiff_t held, ptrdiff_t capacity) {
  double *entries = allocate(work, capacity, square ? capacity : 1, sizeof *entries);
  for (ptrdiff_t j = 0; entries && held > 0 && j < (square ? held : 1); j++) {
    memcpy(entries + j * capacity, old + j * held, (size_t)held * sizeof *entries);
  }
  return entries;
}

// A matrix for the caller to free.
static kindling_matrix new_result(Work *work, ptrdiff_t rows, ptrdiff_t cols) {
  kindling_matrix result = {(int)rows, (int)cols, calloc((size_t)rows * (size_t)cols + 1, sizeof(double))};
  require(work, result.entries != NULL, KINDLING_NO_MEMORY);
  return result;
}
