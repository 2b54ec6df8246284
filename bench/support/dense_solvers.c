// Times emitted Cholesky and Sylvester solvers beside LAPACK's, taking turns. Usage: dense_solvers BLOCK_SIZE
// Prints the name of the BLAS kernels; then the operation, size, and both times.
#define _XOPEN_SOURCE 700
#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "cholesky.h"
#include "sylvester.h"

void dpotrf_(const char *uplo, const int *n, double *A, const int *lda, int *info, size_t length);
void dtrsyl_(const char *transa, const char *transb, const int *sign, const int *m, const int *n, const double *A,
             const int *lda, const double *B, const int *ldb, double *C, const int *ldc, double *scale, int *info,
             size_t length_a, size_t length_b);
char *openblas_get_corename(void);

enum { LARGEST = 2000 };

static double A[LARGEST * LARGEST], B[LARGEST * LARGEST], given[LARGEST * LARGEST], wanted[LARGEST * LARGEST],
    result[LARGEST * LARGEST];

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &time);
  return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

// A is lower triangular and B upper. LAPACK wants both upper, so it is given the transpose of A, which is B.
static double seconds(bool is_emitted, bool is_cholesky, int n, int block_size) {
  double *X = is_emitted ? result : wanted, scale = 1;
  int info = 0;
  memcpy(X, given, sizeof(double) * n * n);
  double start = now();
  if (is_emitted) {
    info = is_cholesky ? cholesky(n, X, n, block_size) : sylvester(n, n, A, n, B, n, X, n, block_size);
  } else if (is_cholesky) {
    dpotrf_("L", &n, X, &n, &info, 1);
  } else {
    dtrsyl_("T", "N", &(int){1}, &n, &n, B, &n, B, &n, X, &n, &scale, &info, 1, 1);
  }
  double elapsed = now() - start;
  for (int i = 0; i < n * n; i++) {
    if (info || scale != 1 || !(fabs(X[i] - wanted[i]) <= 1e-11)) {
      fprintf(stderr, "%s has a wrong answer\n", is_emitted ? "The emitted code" : "LAPACK");
      exit(1);
    }
  }
  return elapsed;
}

// LAPACK goes first in each round, since its result is the one that is wanted.
static void compete(bool is_cholesky, int n, int block_size, int rounds) {
  for (int j = 0; j < n; j++) {
    for (int i = 0; i < n; i++) {
      given[i + j * n] = drand48() - 0.5 + (i == j) * n;
      A[i + j * n] = B[j + i * n] = i < j ? 0 : drand48() - 0.5 + (i == j) * n;
    }
  }
  double theirs = INFINITY, ours = INFINITY;
  for (int round = 0; round < rounds; round++) {
    theirs = fmin(theirs, seconds(false, is_cholesky, n, 0));
    ours = fmin(ours, seconds(true, is_cholesky, n, block_size));
  }
  printf("%s %d %.6f %.6f\n", is_cholesky ? "cholesky" : "sylvester", n, ours, theirs);
}

int main(int count, char **arguments) {
  if (count != 2) {
    fputs("Usage: dense_solvers BLOCK_SIZE\n", stderr);
    return 2;
  }
  int block_size = atoi(arguments[1]);
  printf("%s\n", openblas_get_corename());
  compete(true, LARGEST, block_size, 15);
  compete(false, 1000, block_size, 5);
  return 0;
}
