! Interfaces to the BLAS, so that the compiler checks each call.
module kindling_blas
  use, intrinsic :: iso_fortran_env, only: dp => real64
  implicit none
  interface

    real(dp) function ddot(n, x, incx, y, incy)
      import :: dp
      integer, intent(in) :: n, incx, incy
      real(dp), intent(in) :: x(*), y(*)
    end function ddot

    real(dp) function dnrm2(n, x, incx)
      import :: dp
      integer, intent(in) :: n, incx
      real(dp), intent(in) :: x(*)
    end function dnrm2

    subroutine daxpy(n, alpha, x, incx, y, incy)
      import :: dp
      integer, intent(in) :: n, incx, incy
      real(dp), intent(in) :: alpha, x(*)
      real(dp), intent(inout) :: y(*)
    end subroutine daxpy

    subroutine dgemv(trans, m, n, alpha, a, lda, x, incx, beta, y, incy)
      import :: dp
      character, intent(in) :: trans
      integer, intent(in) :: m, n, lda, incx, incy
      real(dp), intent(in) :: alpha, a(lda, *), x(*), beta
      real(dp), intent(inout) :: y(*)
    end subroutine dgemv

    subroutine dtrmv(uplo, trans, diag, n, a, lda, x, incx)
      import :: dp
      character, intent(in) :: uplo, trans, diag
      integer, intent(in) :: n, lda, incx
      real(dp), intent(in) :: a(lda, *)
      real(dp), intent(inout) :: x(*)
    end subroutine dtrmv

    subroutine dtrsv(uplo, trans, diag, n, a, lda, x, incx)
      import :: dp
      character, intent(in) :: uplo, trans, diag
      integer, intent(in) :: n, lda, incx
      real(dp), intent(in) :: a(lda, *)
      real(dp), intent(inout) :: x(*)
    end subroutine dtrsv

    subroutine dgemm(transa, transb, m, n, k, alpha, a, lda, b, ldb, beta, c, ldc)
      import :: dp
      character, intent(in) :: transa, transb
      integer, intent(in) :: m, n, k, lda, ldb, ldc
      real(dp), intent(in) :: alpha, a(lda, *), b(ldb, *), beta
      real(dp), intent(inout) :: c(ldc, *)
    end subroutine dgemm

    subroutine dsymm(side, uplo, m, n, alpha, a, lda, b, ldb, beta, c, ldc)
      import :: dp
      character, intent(in) :: side, uplo
      integer, intent(in) :: m, n, lda, ldb, ldc
      real(dp), intent(in) :: alpha, a(lda, *), b(ldb, *), beta
      real(dp), intent(inout) :: c(ldc, *)
    end subroutine dsymm

    subroutine dsyrk(uplo, trans, n, k, alpha, a, lda, beta, c, ldc)
      import :: dp
      character, intent(in) :: uplo, trans
      integer, intent(in) :: n, k, lda, ldc
      real(dp), intent(in) :: alpha, a(lda, *), beta
      real(dp), intent(inout) :: c(ldc, *)
    end subroutine dsyrk

    subroutine dsyr2k(uplo, trans, n, k, alpha, a, lda, b, ldb, beta, c, ldc)
      import :: dp
      character, intent(in) :: uplo, trans
      integer, intent(in) :: n, k, lda, ldb, ldc
      real(dp), intent(in) :: alpha, a(lda, *), b(ldb, *), beta
      real(dp), intent(inout) :: c(ldc, *)
    end subroutine dsyr2k

    subroutine dtrmm(side, uplo, transa, diag, m, n, alpha, a, lda, b, ldb)
      import :: dp
      character, intent(in) :: side, uplo, transa, diag
      integer, intent(in) :: m, n, lda, ldb
      real(dp), intent(in) :: alpha, a(lda, *)
      real(dp), intent(inout) :: b(ldb, *)
    end subroutine dtrmm

    subroutine dtrsm(side, uplo, transa, diag, m, n, alpha, a, lda, b, ldb)
      import :: dp
      character, intent(in) :: side, uplo, transa, diag
      integer, intent(in) :: m, n, lda, ldb
      real(dp), intent(in) :: alpha, a(lda, *)
      real(dp), intent(inout) :: b(ldb, *)
    end subroutine dtrsm

  end interface
end module kindling_blas
