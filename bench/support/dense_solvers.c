// Times emitted Cholesky and Sylvester solvers beside LAPACK's, taking turns. variants.h lists the emitted ones.
// Prints the name of the BLAS kernels; then the operation, size, best variant, its block size, and both times.
#define _XOPEN_SOURCE 700
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

typedef struct {
  const char *id;
  int (*cholesky)(int, double *, int, int);
  int (*sylvester)(int, int, const double *, int, const double *, int, double *, int, int);
} Variant;

#include "variants.h"

void dpotrf_(const char *uplo, const int *n, double *A, const int *lda, int *info, size_t length);
void dtrsyl_(const char *transa, const char *transb, const int *sign, const int *m, const int *n, const double *A,
             const int *lda, const double *B, const int *ldb, double *C, const int *ldc, double *scale, int *info,
             size_t length_a, size_t length_b);
char *openblas_get_corename(void);

enum { VARIANTS = sizeof variants / sizeof *variants, SIZES = 6, LARGEST = 2000 };

static const int BLOCK_SIZES[SIZES] = {64, 96, 128, 192, 256, 384};
static double A[LARGEST * LARGEST], B[LARGEST * LARGEST], given[LARGEST * LARGEST], wanted[LARGEST * LARGEST],
    result[LARGEST * LARGEST];

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &time);
  return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

// A is lower triangular and B upper. LAPACK wants both upper, so it is given the transpose of A, which is B.
static double seconds(const Variant *variant, int is_cholesky, int n, int block_size) {
  double *X = variant ? result : wanted, scale = 1;
  int info = 0;
  memcpy(X, given, sizeof(double) * n * n);
  double start = now();
  if (variant) {
    info =
        is_cholesky ? variant->cholesky(n, X, n, block_size) : variant->sylvester(n, n, A, n, B, n, X, n, block_size);
  } else if (is_cholesky) {
    dpotrf_("L", &n, X, &n, &info, 1);
  } else {
    dtrsyl_("T", "N", &(int){1}, &n, &n, B, &n, B, &n, X, &n, &scale, &info, 1, 1);
  }
  double elapsed = now() - start;
  for (int i = 0; i < n * n; i++) {
    if (info || scale != 1 || !(fabs(X[i] - wanted[i]) <= 1e-11)) {
      fprintf(stderr, "%s has a wrong answer\n", variant ? variant->id : "LAPACK");
      exit(1);
    }
  }
  return elapsed;
}

// One round over all variants and block sizes finds the best, which then takes turns with LAPACK.
static void compete(int is_cholesky, int n, int rounds) {
  for (int j = 0; j < n; j++) {
    for (int i = 0; i < n; i++) {
      given[i + j * n] = drand48() - 0.5 + (i == j) * n;
      A[i + j * n] = B[j + i * n] = i < j ? 0 : drand48() - 0.5 + (i == j) * n;
    }
  }
  const Variant *best = NULL;
  int best_size = 0;
  double theirs = seconds(NULL, is_cholesky, n, 0), ours = INFINITY;
  for (const Variant *variant = variants; variant < variants + VARIANTS; variant++) {
    for (int s = 0; s < SIZES && is_cholesky == !!variant->cholesky; s++) {
      double time = seconds(variant, is_cholesky, n, BLOCK_SIZES[s]);
      if (time < ours) {
        best = variant, best_size = BLOCK_SIZES[s], ours = time;
      }
    }
  }
  theirs = ours = INFINITY;
  for (int round = 0; round < rounds; round++) {
    theirs = fmin(theirs, seconds(NULL, is_cholesky, n, 0));
    ours = fmin(ours, seconds(best, is_cholesky, n, best_size));
  }
  printf("%s %d %s %d %.6f %.6f\n", is_cholesky ? "cholesky" : "sylvester", n, best->id, best_size, ours, theirs);
}

int main(void) {
  printf("%s\n", openblas_get_corename());
  compete(1, 2000, 15);
  compete(0, 1000, 5);
  return 0;
}
