// Calls each shape of signature that emitted C had at the release, on problems whose answers are known.
#include "derived_arnoldi.h"
#include "derived_cg.h"
#include "derived_cholesky.h"
#include "derived_golub_kahan.h"
#include "derived_inverse_iteration.h"
#include "derived_pbicg.h"
#include "derived_qr.h"
#include "derived_sor.h"
#include "derived_spd_system.h"
#include "derived_sylvester.h"

#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

// Compiled callers hold these numbers.
_Static_assert(KINDLING_BAD_ARGUMENT == -1 && KINDLING_BAD_STRUCTURE == -2 && KINDLING_NOT_FINITE == -3 &&
                   KINDLING_NO_MEMORY == -4 && KINDLING_NEEDS_ENTRIES == -5,
               "the errors keep their numbers");

// The second difference of order 3, and a system with it.
static const int ROW_PTR[] = {0, 2, 5, 7}, COL[] = {0, 1, 0, 1, 2, 1, 2};
static const double VAL[] = {2, -1, -1, 2, -1, -1, 2}, RHS[] = {0, 0, 4}, SOLUTION[] = {1, 2, 3};
static const kindling_operator SPARSE = {.row_ptr = ROW_PTR, .col = COL, .val = VAL};
static const double FIRST_UNIT[] = {1, 0, 0};

static int failures;

static void check(const char *what, bool holds) {
  if (!holds) {
    fprintf(stderr, "wrong: %s\n", what);
    failures++;
  }
}

static bool near(int count, const double *got, const double *wanted) {
  for (int i = 0; i < count; i++) {
    if (!(fabs(got[i] - wanted[i]) < 1e-8)) {
      return false;
    }
  }
  return true;
}

// Compares an iteration's output, and frees it.
static void check_output(const char *what, kindling_matrix got, int rows, int cols, const double *wanted) {
  check(what, got.rows == rows && got.cols == cols && near(rows * cols, got.entries, wanted));
  free(got.entries);
}

// The product with the dense 3 x 3 matrix at `data`.
static void multiply(void *data, int transposed, const double *in, double *out) {
  const double *A = data;
  for (int i = 0; i < 3; i++) {
    out[i] = 0;
    for (int j = 0; j < 3; j++) {
      out[i] += (transposed ? A[j + 3 * i] : A[i + 3 * j]) * in[j];
    }
  }
}

static void solvers(void) {
  double x[3] = {0}, relres = 1;
  int iter = 0, flag = derived_cg_csr(3, ROW_PTR, COL, VAL, RHS, x, 1e-10, 30, &iter, &relres);
  check("cg", flag == 0 && iter == 3 && relres <= 1e-10 && near(3, x, SOLUTION));
  check("cg from a guess", derived_cg(3, &SPARSE, RHS, x, 1e-8, 30, &iter, NULL) == 0 && iter == 0);
  check("cg at maxit", derived_cg(3, &SPARSE, RHS, (double[3]){0}, 1e-10, 1, NULL, NULL) == 1);
  check("cg of a negative size", derived_cg(-1, &SPARSE, RHS, x, 1e-10, 30, NULL, NULL) == KINDLING_BAD_ARGUMENT);

  double y[3] = {0};
  check("sor", derived_sor_csr(3, ROW_PTR, COL, VAL, RHS, y, 1e-10, 99, 1.2, NULL, NULL) == 0 && near(3, y, SOLUTION));

  // Neither is symmetric, so three steps suffice only if `transposed` is right. M's function applies its inverse.
  double entries[] = {4, 2, 0, 1, 5, 1, 0, 1, 3}, inverse[] = {1, 0.5, 0, 0, 1, 0, 0, 0, 2}, z[3] = {0};
  kindling_operator A = {.apply = multiply, .data = entries}, M = {.apply = multiply, .data = inverse};
  flag = derived_pbicg(3, &A, (double[]){6, 15, 11}, z, 1e-10, 3, &M, NULL, NULL);
  check("pbicg", flag == 0 && near(3, z, SOLUTION));
  check("sor of a function", derived_sor(3, &A, RHS, y, 1e-10, 99, 1.2, NULL, NULL) == KINDLING_NEEDS_ENTRIES);
}

static void iterations(void) {
  kindling_matrix Q = {0}, H = {0};
  check("arnoldi", derived_arnoldi(3, &SPARSE, FIRST_UNIT, 3, &Q, &H) == 0);
  check_output("arnoldi's Q", Q, 3, 3, (double[]){1, 0, 0, 0, -1, 0, 0, 0, 1});
  check_output("arnoldi's H", H, 3, 2, (double[]){2, 1, 0, 1, 2, 1});

  // A lower bidiagonal matrix is its own bidiagonal form.
  kindling_operator tall = {.row_ptr = (int[]){0, 1, 3, 4}, .col = (int[]){0, 0, 1, 1}, .val = (double[]){1, 2, 3, 4}};
  kindling_matrix V = {0}, B = {0};
  check("golub_kahan", derived_golub_kahan(3, 2, &tall, FIRST_UNIT, 3, NULL, &V, &B) == 0);
  check_output("golub_kahan's V", V, 2, 2, (double[]){1, 0, 0, 1});
  check_output("golub_kahan's B", B, 3, 2, (double[]){1, 2, 0, 0, 3, 4});

  // The last column is the eigenvector of the least eigenvalue.
  kindling_matrix vectors = {0};
  int flag = derived_inverse_iteration(3, &SPARSE, 0.5, FIRST_UNIT, 1e-10, 99, &vectors, NULL);
  check("inverse_iteration",
        flag == 0 && near(3, vectors.entries + 3 * (vectors.cols - 1), (double[]){0.5, sqrt(0.5), 0.5}));
  free(vectors.entries);
}

// The entries 9 are padding or an unread triangle, and must stay.
static void direct_methods(void) {
  double A[] = {4, 2, 9, 9, 10, 9}, x[2];
  check("spd_system", derived_spd_system(2, A, 3, (double[]){8, 22}, x, 1) == 0 && near(2, x, SOLUTION));
  check("cholesky", derived_cholesky(2, A, 3, 1) == 0 && near(6, A, (double[]){2, 1, 9, 9, 3, 9}));
  check("cholesky's pivot", derived_cholesky(2, (double[]){1, 2, 9, 1}, 2, 1) == 2);

  double Q[] = {3, 4, 0, 3, 4, 2}, R[4] = {0};
  check("qr", derived_qr(3, 2, Q, 3, R, 2, 1) == 0 && near(6, Q, (double[]){0.6, 0.8, 0, 0, 0, 1}) &&
                  near(4, R, (double[]){5, 0, 5, 2}));

  double C[] = {5, 14};
  check("sylvester",
        derived_sylvester(2, 1, (double[]){1, 0, 9, 3}, 2, (double[]){4}, 1, C, 2, 1) == 0 && near(2, C, SOLUTION));
}

int main(void) {
  solvers();
  iterations();
  direct_methods();
  return failures ? EXIT_FAILURE : EXIT_SUCCESS;
}
