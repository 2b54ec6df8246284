// Support code for a KSP type whose method assembles matrices from parts of others, or solves with one.
#include "frame.c"

// `factor` times the entries of `source` whose column minus row is from `lowest` to `highest`; or times the identity.
typedef struct {
  PetscScalar factor;
  Mat source;
  PetscInt lowest, highest;
  int transposed;
} Part;

// Counts this rank's entries of a part, and stores them if there are `values`.
static PetscErrorCode add_part(Solver *solver, Part part, PetscCount *count, PetscInt *rows, PetscInt *cols,
                               PetscScalar *values) {
  const PetscScalar one = 1;
  PetscInt first, end;
  Mat A;
  PetscBool has_rows = PETSC_TRUE;
  PetscFunctionBegin;
  PetscCall(KSPGetOperators(solver->ksp, &A, NULL));
  if (part.source) PetscCall(MatHasOperation(part.source, MATOP_GET_ROW, &has_rows));
  PetscCheck(has_rows, PetscObjectComm((PetscObject)A), PETSC_ERR_SUP,
             "%s needs the entries of its matrix, so it has no matrix-free form",
             ((PetscObject)solver->ksp)->type_name);
  int mirrors = part.source == A && solver->ksp->transpose_solve;
  PetscCall(VecGetOwnershipRange(solver->residual, &first, &end));
  for (PetscInt i = first; i < end; i++) {
    PetscInt length = 1;
    const PetscInt *col = &i;
    const PetscScalar *val = &one;
    if (part.source) PetscCall(MatGetRow(part.source, i, &length, &col, &val));
    for (PetscInt k = 0; k < length; k++) {
      PetscInt offset = mirrors ? i - col[k] : col[k] - i;
      if (offset < part.lowest || offset > part.highest) continue;
      if (values) {
        rows[*count] = mirrors != part.transposed ? col[k] : i;
        cols[*count] = mirrors != part.transposed ? i : col[k];
        values[*count] = part.factor * val[k];
      }
      ++*count;
    }
    if (part.source) PetscCall(MatRestoreRow(part.source, i, &length, &col, &val));
  }
  PetscFunctionReturn(0);
}

// The diagonal is always stored, as PETSc's sweeps and factorizations need.
static PetscErrorCode assemble(Solver *solver, Mat *sum, int count, const Part *parts) {
  MPI_Comm comm = PetscObjectComm((PetscObject)solver->ksp);
  const Part diagonal = {0, NULL, 0, 0, 0};
  PetscInt *rows = NULL, *cols = NULL, size;
  PetscScalar *values = NULL;
  PetscCount total = 0;
  PetscFunctionBegin;
  for (int p = -1; p < count; p++) PetscCall(add_part(solver, p < 0 ? diagonal : parts[p], &total, NULL, NULL, NULL));
  PetscCall(hold(solver, NULL, (size_t)total * sizeof *rows, &rows));
  PetscCall(hold(solver, NULL, (size_t)total * sizeof *cols, &cols));
  PetscCall(hold(solver, NULL, (size_t)total * sizeof *values, &values));
  total = 0;
  for (int p = -1; p < count; p++) PetscCall(add_part(solver, p < 0 ? diagonal : parts[p], &total, rows, cols, values));
  int is_finite = all_finite(total, values);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &is_finite, 1, MPI_INT, MPI_LAND, comm));
  if (!is_finite) solver->ksp->reason = KSP_DIVERGED_NANORINF;
  PetscCall(VecGetLocalSize(solver->residual, &size));
  PetscCall(MatCreate(comm, sum));
  PetscCall(hold(solver, (PetscObject)*sum, 0, NULL));
  PetscCall(MatSetSizes(*sum, size, size, PETSC_DETERMINE, PETSC_DETERMINE));
  PetscCall(MatSetType(*sum, MATAIJ));
  PetscCall(MatSetPreallocationCOO(*sum, total, rows, cols));
  PetscCall(MatSetValuesCOO(*sum, values, INSERT_VALUES));
  PetscFunctionReturn(0);
}

// How a matrix that is not the KSP's preconditioner is solved with.
typedef struct {
  Mat matrix;
  enum { IS_GENERAL, IS_DIAGONAL, IS_LOWER, IS_UPPER } structure;
  PC factors;
  int singular;
} Inverse;

static PetscErrorCode factor(Solver *solver, Inverse *inverse, Mat matrix, int structure, int transposed) {
  MPI_Comm comm = PetscObjectComm((PetscObject)solver->ksp);
  const Part whole = {1, matrix, structure == IS_GENERAL || structure == IS_LOWER ? PETSC_MIN_INT : 0,
                      structure == IS_GENERAL || structure == IS_UPPER ? PETSC_MAX_INT : 0, transposed};
  PetscReal least;
  PCFailedReason failure;
  KSP inner;
  PC lu;
  PetscFunctionBegin;
  PetscCall(assemble(solver, &inverse->matrix, 1, &whole));
  inverse->structure = transposed && structure >= IS_LOWER ? IS_LOWER + IS_UPPER - structure : structure;
  if (structure != IS_GENERAL) {
    PetscCall(MatGetDiagonal(inverse->matrix, solver->residual));
    PetscCall(VecAbs(solver->residual));
    PetscCall(VecMin(solver->residual, NULL, &least));
    inverse->singular = least == 0;
    PetscFunctionReturn(0);
  }
  PetscCall(PCCreate(comm, &inverse->factors));
  PetscCall(hold(solver, (PetscObject)inverse->factors, 0, NULL));
  PetscCall(PCSetOperators(inverse->factors, inverse->matrix, inverse->matrix));
  PetscCall(PCSetType(inverse->factors, PCREDUNDANT));
  PetscCall(PCRedundantGetKSP(inverse->factors, &inner));
  PetscCall(KSPGetPC(inner, &lu));
  PetscCall(PCFactorSetZeroPivot(lu, 0));
  PetscCall(PCSetUp(inverse->factors));
  PetscCall(PCGetFailedReasonRank(lu, &failure));
  inverse->singular = failure != PC_NOERROR;
  PetscFunctionReturn(0);
}

// Each sweep over a triangle finishes the rows of one more rank.
static PetscErrorCode solve_with(const Inverse *inverse, Vec b, Vec x) {
  int direction = inverse->structure == IS_UPPER ? SOR_LOCAL_BACKWARD_SWEEP : SOR_LOCAL_FORWARD_SWEEP;
  PetscMPIInt ranks;
  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)b), &ranks));
  if (inverse->structure == IS_GENERAL) {
    PetscCall(PCApply(inverse->factors, b, x));
  } else {
    PetscCall(MatSOR(inverse->matrix, b, 1, (MatSORType)(direction | SOR_ZERO_INITIAL_GUESS), 0,
                     inverse->structure == IS_DIAGONAL ? 1 : ranks, 1, x));
  }
  PetscFunctionReturn(0);
}
