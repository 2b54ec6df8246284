// Gives a KSP type a scalar input by its setter and by its option, which examples/petsc_poisson.c does not.
#include "derived_sor.h"

// On the identity, one step from 0 gives x = omega b.
static PetscErrorCode check_step(KSP ksp, Vec b, Vec x, PetscReal omega) {
  PetscReal error;
  PetscFunctionBeginUser;
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(VecAXPY(x, -omega, b));
  PetscCall(VecNorm(x, NORM_INFINITY, &error));
  PetscCheck(error < 1e-12, PETSC_COMM_WORLD, PETSC_ERR_PLIB, "wrong: sor with omega = %g", omega);
  PetscFunctionReturn(0);
}

int main(int argc, char **argv) {
  Mat A;
  Vec x, b;
  KSP ksp;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(derived_sor_register());
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, 4, 4, 1, NULL, 0, NULL, &A));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatShift(A, 1));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecSet(b, 1));

  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetType(ksp, "derived_sor"));
  PetscCall(KSPSetTolerances(ksp, 1e-8, PETSC_DEFAULT, PETSC_DEFAULT, 1));
  PetscCall(derived_sor_set_omega(ksp, 1.5));
  PetscCall(check_step(ksp, b, x, 1.5));

  PetscCall(PetscOptionsSetValue(NULL, "-ksp_derived_sor_omega", "0.5"));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(check_step(ksp, b, x, 0.5));

  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&A));
  return PetscFinalize();
}
