! Poisson's equation in one dimension, with emitted modules:
!   for method in cg pcg cholesky; do kindling emit fortran $method -o .; done
!   gfortran -O2 derived_*.f90 poisson.f90 -lblas && ./a.out
program poisson
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use derived_cg_mod
  use derived_pcg_mod
  use derived_cholesky_mod
  implicit none
  integer, parameter :: n = 50
  real(dp) :: A(n, n), val(3 * n - 2), b(n), x(n)
  integer :: row_ptr(n + 1), col(3 * n - 2), flag, iter, i, j, k

  A = 0
  k = 1
  do i = 1, n
    row_ptr(i) = k
    do j = max(1, i - 1), min(n, i + 1)
      A(i, j) = merge(2, -1, i == j)
      col(k) = j
      val(k) = A(i, j)
      k = k + 1
    end do
  end do
  row_ptr(n + 1) = k
  b = 1

  x = 0
  call derived_cg(row_ptr, col, val, b, x, flag, tol=1e-10_dp, iter=iter)
  call report('cg, sparse rows')

  x = 0
  call derived_cg(second_difference, b, x, flag, tol=1e-10_dp, iter=iter)
  call report('cg, a procedure')

  x = 0
  call derived_pcg(second_difference, b, x, flag, row_ptr, col, val, tol=1e-10_dp, iter=iter)
  call report('pcg, with A itself')

  call derived_cholesky(A, flag, block_size=16)
  print '(a, i0, a, f0.6)', 'cholesky: info ', flag, ', determinant ', product([(A(i, i)**2, i = 1, n)])

contains

  subroutine second_difference(v, w)
    real(dp), intent(in) :: v(:)
    real(dp), intent(out) :: w(:)
    w = 2 * v - eoshift(v, 1) - eoshift(v, -1)
  end subroutine second_difference

  subroutine report(what)
    character(*), intent(in) :: what
    print '(2a, i0, a, i0, a)', what, ': flag ', flag, ' after ', iter, ' steps'
  end subroutine report

end program poisson
