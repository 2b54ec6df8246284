// What the shared suite cannot ask of emitted solvers. Usage: driver TEST. Link with --wrap=calloc.
#include <omp.h>

#include "arnoldi.h"
#include "cg.h"
#include "gcr.h"
#include "matrices.h"
#include "pbicg.h"
#include "sor.h"
#include "spd_system.h"

enum { N = 20011 };

static double b[N], x[N], relres;
static int iter, allocations, failing = -1;

void *__real_calloc(size_t count, size_t size);
void *__wrap_calloc(size_t count, size_t size) { return allocations++ == failing ? NULL : __real_calloc(count, size); }

static void start(void) {
  for (int i = 0; i < N; i++) {
    b[i] = weight(i, 3) - 0.5;
    x[i] = 0.25;
  }
  iter = -7;
  relres = -7;
}

static int is_untouched(void) {
  int same = iter == -7 && relres == -7;
  for (int i = 0; i < N; i++) {
    same &= x[i] == 0.25;
  }
  return same;
}

static double true_ratio(Sparse A) {
  static double product[N];
  double residual = 0, rhs = 0;
  plain_product(A, 0, x, product);
  for (int i = 0; i < A.rows; i++) {
    residual += (b[i] - product[i]) * (b[i] - product[i]);
    rhs += b[i] * b[i];
  }
  return sqrt(residual / rhs);
}

static int diagonal(int i, int cols, int *col, double *val) {
  (void)cols;
  *col = i, *val = 4 + weight(i, 0);
  return 1;
}

enum { CG, PBICG, GCR, SOR, METHODS };

static int solve(int method, Sparse A, Sparse M, double tol, int maxit) {
  const kindling_operator given = {M.row_ptr, M.col, M.val, NULL, NULL};
  int n = A.rows;
  start();
  switch (method) {
  case CG:
    return cg_csr(n, A.row_ptr, A.col, A.val, b, x, tol, maxit, &iter, &relres);
  case PBICG:
    return pbicg_csr(n, A.row_ptr, A.col, A.val, b, x, tol, maxit, &given, &iter, &relres);
  case GCR:
    return gcr_csr(n, A.row_ptr, A.col, A.val, b, x, tol, maxit, &iter, &relres);
  default:
    return sor_csr(n, A.row_ptr, A.col, A.val, b, x, tol, maxit, 1.1, &iter, &relres);
  }
}

static void threads(void) {
  static double alone[N];
  Row *const rows[] = {symmetric_band, skewed_band, irregular};
  for (int method = 0; method < METHODS; method++) {
    for (int kind = 0; kind < (method == CG ? 1 : 3); kind++) {
      Sparse A = sparse(N, N, rows[kind]), M = sparse(N, N, diagonal);
      omp_set_num_threads(1);
      EXPECT(solve(method, A, M, 1e-9, 200) == 0 && true_ratio(A) <= 1e-9);
      memcpy(alone, x, sizeof x);
      omp_set_num_threads(2);
      EXPECT(solve(method, A, M, 1e-9, 200) == 0 && memcmp(alone, x, sizeof x) == 0);
      discard(A), discard(M);
    }
  }
}

// Had the solver mirrored either triangle, it would report the residual of another matrix.
static void asymmetry(void) {
  for (int k = 0; k < 2; k++) {
    Sparse A = sparse(3000, 3000, k ? skewed_band : symmetric_band);
    A.val[A.row_ptr[2999] + 1] += 0.01;
    int flag = solve(CG, A, A, 1e-10, 60);
    EXPECT(flag == (true_ratio(A) > 1e-10) && fabs(relres - true_ratio(A)) <= 1e-3 * relres);
    discard(A);
  }
}

static int lower(int i, int cols, int *col, double *val) {
  skewed_band(i, cols, col, val);
  val[1] = val[3] = 0;
  return 5;
}

static int upper(int i, int cols, int *col, double *val) {
  skewed_band(i, cols, col, val);
  col[2] = col[4] = -1;
  return 5;
}

// Rows are exchanged in pairs, which leaves small entries and zeros on the diagonal.
static int exchanged(int i, int cols, int *col, double *val) {
  skewed_band(i ^ 1, cols, col, val);
  val[i % 2 ? 3 : 2] *= i % 3 != 0;
  return 5;
}

// With M = A, one step is exact only if the solve with M is. A later step reads the solve with its transpose.
static void preconditioners(void) {
  Row *const rows[] = {diagonal, lower, upper, skewed_band, exchanged};
  for (int kind = 0; kind < 5; kind++) {
    Sparse A = sparse(600, 600, rows[kind]), M = sparse(600, 600, rows[kind]);
    EXPECT(solve(PBICG, A, M, 1e-13, 50) == 0 && iter == 1 && true_ratio(A) <= 1e-13);
    A.val[A.row_ptr[40]] *= 2;
    A.val[A.row_ptr[41]] *= 3;
    EXPECT(solve(PBICG, A, M, 1e-11, 50) == 0 && iter == 3);
    memset(M.val + M.row_ptr[77], 0, (M.row_ptr[78] - M.row_ptr[77]) * sizeof(double));
    EXPECT(solve(PBICG, A, M, 1e-11, 50) == 2 && iter == 0);
    discard(A), discard(M);
  }
}

static void malformed(void) {
  Sparse A = sparse(40, 40, symmetric_band), M = sparse(40, 40, diagonal);
  const struct {
    int *place, value;
  } faults[] = {{A.row_ptr, 1},  {A.row_ptr, -1},  {A.row_ptr + 9, 2}, {A.row_ptr + 40, -5}, {A.row_ptr + 3, 1 << 30},
                {A.col + 5, 40}, {A.col + 60, -1}, {M.col + 39, 40},   {M.row_ptr + 1, 3}};
  for (int k = 0; k < 9; k++) {
    int kept = *faults[k].place;
    *faults[k].place = faults[k].value;
    for (int method = 0; method < METHODS; method++) {
      EXPECT((k >= 7 && method != PBICG) || (solve(method, A, M, 1e-6, 9) == KINDLING_BAD_STRUCTURE && is_untouched()));
    }
    *faults[k].place = kept;
  }
  EXPECT(solve(CG, (Sparse){-1, -1, A.row_ptr, A.col, A.val}, M, 1e-6, 9) == KINDLING_BAD_ARGUMENT && is_untouched());
  EXPECT(solve(CG, (Sparse){40, 40, NULL, A.col, A.val}, M, 1e-6, 9) == KINDLING_BAD_STRUCTURE && is_untouched());
  EXPECT(solve(CG, (Sparse){40, 40, A.row_ptr, NULL, A.val}, M, 1e-6, 9) == KINDLING_BAD_STRUCTURE && is_untouched());
  EXPECT(solve(CG, A, M, -1, 9) == KINDLING_BAD_ARGUMENT && is_untouched());
  EXPECT(cg(40, NULL, b, x, 1e-6, 9, &iter, &relres) == KINDLING_BAD_ARGUMENT && is_untouched());
  EXPECT(cg_csr(40, A.row_ptr, A.col, A.val, NULL, x, 1e-6, 9, &iter, &relres) == KINDLING_BAD_ARGUMENT);
  EXPECT(cg_csr(40, A.row_ptr, A.col, A.val, b, x, 1e-6, 99, NULL, NULL) == 0 && true_ratio(A) <= 1e-6);
  EXPECT(cg_csr(0, A.row_ptr, NULL, NULL, NULL, NULL, 1e-6, 9, &iter, &relres) == 0 && iter == 0 && relres == 0);
  discard(A), discard(M);
}

// Each allocation fails in turn. The leak checker sees to the others.
static void memory(void) {
  for (int method = 0; method < METHODS; method++) {
    for (int kind = 0; kind < 2; kind++) {
      Sparse A = sparse(90, 90, kind ? irregular : skewed_band), M = sparse(90, 90, kind ? skewed_band : diagonal);
      allocations = 0, failing = -1;
      EXPECT(solve(method, A, M, 0, 10) == 1);
      int for_ten = allocations;
      allocations = 0;
      EXPECT(solve(method, A, M, 0, 18) == 1 && (allocations == for_ten) == (method != GCR));
      for (int needed = allocations; needed > 0; needed--) {
        allocations = 0, failing = needed - 1;
        EXPECT(solve(method, A, M, 0, 18) == KINDLING_NO_MEMORY && is_untouched());
      }
      discard(A), discard(M);
    }
  }
}

static void workspace(void) {
  Sparse A = sparse(30, 30, irregular);
  kindling_matrix Q = {0}, H = {0};
  const kindling_operator given = {A.row_ptr, A.col, A.val, NULL, NULL};
  const double first[30] = {1};
  int flag = 0;
  for (failing = 0; allocations = 0, (flag = arnoldi(30, &given, first, 9, &Q, &H)) != 0; failing++) {
    EXPECT(flag == KINDLING_NO_MEMORY && !Q.entries && !H.entries);
  }
  EXPECT(failing == allocations && Q.rows == 30 && Q.cols == 9 && H.rows == 9 && H.cols == 8);
  free(Q.entries), free(H.entries);
  failing = -1;
  EXPECT(arnoldi(30, &given, first, 2147483647, NULL, NULL) == KINDLING_NO_MEMORY);
  discard(A);

  for (failing = 0, flag = 1; flag; failing++) {
    double S[9] = {4, 1, 0, 1, 4, 1, 0, 1, 4}, rhs[3] = {5, 6, 5}, y[3];
    allocations = 0;
    flag = spd_system(3, S, 3, rhs, y, 2);
    EXPECT(flag == (failing < allocations ? KINDLING_NO_MEMORY : 0));
    EXPECT(flag || (failing > 0 && fabs(y[0] - 1) + fabs(y[1] - 1) + fabs(y[2] - 1) < 1e-14));
  }
}

int main(int count, char **arguments) {
  const char *const names[] = {"threads", "asymmetry", "preconditioners", "malformed", "memory", "workspace"};
  void (*const tests[])(void) = {threads, asymmetry, preconditioners, malformed, memory, workspace};
  for (int i = 0; count == 2 && i < 6; i++) {
    if (strcmp(arguments[1], names[i]) == 0) {
      tests[i]();
      return 0;
    }
  }
  return 2;
}
