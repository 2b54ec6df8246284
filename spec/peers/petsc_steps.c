// Prints the first step at which the iterate of one of PETSc's own types passes kindling's test.
// Usage: driver -tol TOL and the options of a KSP, in a folder with A.mtx and b.mtx as kindling.matrix writes them.
#include <petscksp.h>

#define CHECK(call) PetscCallAbort(PETSC_COMM_SELF, call)

enum { MOST_STEPS = 400, MOST_IN_ROW = 8 };

static Mat A;
static Vec b;

static FILE *after_banner(const char *path) {
  char banner[100];
  FILE *file = fopen(path, "r");
  CHECK(!file || !fgets(banner, sizeof banner, file));
  return file;
}

static void read_problem(void) {
  int rows, cols, count, i, j;
  double value;
  FILE *file = after_banner("A.mtx");
  CHECK(fscanf(file, "%d %d %d", &rows, &cols, &count) != 3);
  CHECK(MatCreateSeqAIJ(PETSC_COMM_SELF, rows, cols, MOST_IN_ROW, NULL, &A));
  while (count-- > 0) {
    CHECK(fscanf(file, "%d %d %lf", &i, &j, &value) != 3 || MatSetValue(A, i - 1, j - 1, value, INSERT_VALUES));
  }
  CHECK(fclose(file) || MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY) || MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  file = after_banner("b.mtx");
  CHECK(fscanf(file, "%d %d", &rows, &cols) != 2 || MatCreateVecs(A, NULL, &b));
  for (i = 0; i < rows; i++) {
    CHECK(fscanf(file, "%lf", &value) != 1 || VecSetValue(b, i, value, INSERT_VALUES));
  }
  CHECK(fclose(file) || VecAssemblyBegin(b) || VecAssemblyEnd(b));
}

// The norm of b - A x; for a rectangular A, of A' times that.
static double residual(Vec x) {
  PetscInt rows, cols;
  Vec r, normal;
  double norm;
  CHECK(MatGetSize(A, &rows, &cols) || MatCreateVecs(A, &normal, &r) || MatMult(A, x, r) || VecAYPX(r, -1, b));
  CHECK(MatMultTranspose(A, r, normal) || VecNorm(rows == cols ? r : normal, NORM_2, &norm));
  CHECK(VecDestroy(&r) || VecDestroy(&normal));
  return norm;
}

// Not every type shows a monitor its current iterate, so each number of steps gets a solve of its own.
int main(int argc, char **argv) {
  KSP ksp;
  Vec x;
  double tol = 0;
  CHECK(PetscInitialize(&argc, &argv, NULL, NULL) || PetscOptionsGetReal(NULL, NULL, "-tol", &tol, NULL));
  read_problem();
  CHECK(MatCreateVecs(A, &x, NULL) || KSPCreate(PETSC_COMM_SELF, &ksp) || KSPSetOperators(ksp, A, A));
  CHECK(KSPSetFromOptions(ksp) || KSPSetConvergenceTest(ksp, KSPConvergedSkip, NULL, NULL));
  const double goal = tol * residual(x);
  for (int steps = 1; steps <= MOST_STEPS; steps++) {
    CHECK(KSPSetTolerances(ksp, 0, 0, PETSC_DEFAULT, steps) || KSPSolve(ksp, b, x));
    if (residual(x) <= goal) {
      printf("%d\n", steps);
      break;
    }
  }
  CHECK(KSPDestroy(&ksp) || MatDestroy(&A) || VecDestroy(&x) || VecDestroy(&b));
  return PetscFinalize();
}
