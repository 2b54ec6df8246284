// What the header of a KSP type needs of PETSc.

#include <petscksp.h>

#if defined(PETSC_USE_COMPLEX) || !defined(PETSC_USE_REAL_DOUBLE)
#error "This solver needs a PETSc with real numbers in double precision."
#endif
