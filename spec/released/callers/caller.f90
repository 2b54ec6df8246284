! Calls the shapes of signature that examples/poisson.f90 lacks, on problems whose answers are known.
program caller
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use derived_arnoldi_mod
  use derived_golub_kahan_mod
  use derived_inverse_iteration_mod
  use derived_pbicg_mod
  use derived_qr_mod
  use derived_sor_mod
  use derived_sylvester_mod
  implicit none
  real(dp), parameter :: second_difference(3, 3) = reshape([2, -1, 0, -1, 2, -1, 0, -1, 2], [3, 3])
  real(dp), parameter :: unsymmetric(3, 3) = reshape([4, 2, 0, 1, 5, 1, 0, 1, 3], [3, 3])
  real(dp), parameter :: solution(3) = [1, 2, 3], first_unit(3) = [1, 0, 0]
  real(dp) :: x(3), relres, tall(3, 2), R(2, 2), C(2, 1)
  real(dp), allocatable :: resvec(:), Q(:, :), H(:, :), V(:, :)
  integer :: flag, iter, pivot(2)

  x = 0
  call derived_sor(second_difference, matmul(second_difference, solution), x, flag, 1.2_dp, 1e-10_dp, 99, relres, &
      iter, resvec)
  call check('sor', flag == 0 .and. near(x, solution) .and. relres <= 1e-10_dp)
  call check('resvec', size(resvec) == iter + 1 .and. near(resvec(:1), [4.0_dp]))
  call derived_sor(second_difference, solution(:2), x, flag, omega=1.2_dp)
  call check('sizes that disagree', flag == -1)

  ! Three steps suffice only if `transposed` is right.
  x = 0
  call derived_pbicg(multiply, matmul(unsymmetric, solution), x, flag, second_difference, tol=1e-10_dp, maxit=3)
  call check('pbicg', flag == 0 .and. near(x, solution))

  call derived_arnoldi(second_difference, first_unit, 3, Q, H, flag)
  call check('arnoldi', flag == 0 .and. near([Q], [real(dp) :: 1, 0, 0, 0, -1, 0, 0, 0, 1]) &
      .and. near([H], [real(dp) :: 2, 1, 0, 1, 2, 1]))

  ! A lower bidiagonal matrix is its own bidiagonal form.
  call derived_golub_kahan([1, 2, 4, 5], [1, 1, 2, 2], [real(dp) :: 1, 2, 3, 4], first_unit, 3, Q, V, H, flag, 2)
  call check('golub_kahan', flag == 0 .and. near([V], [real(dp) :: 1, 0, 0, 1]) &
      .and. near([H], [real(dp) :: 1, 2, 0, 0, 3, 4]))

  ! The last column is the eigenvector of the least eigenvalue.
  call derived_inverse_iteration(second_difference, 0.5_dp, first_unit, 1e-10_dp, Q, H, flag, maxit=99)
  call check('inverse_iteration', flag == 0 .and. near(Q(:, size(Q, 2)), [0.5_dp, sqrt(0.5_dp), 0.5_dp]))

  tall = reshape([3, 4, 0, 3, 4, 2], [3, 2])
  call derived_qr(tall, R, flag)
  call check('qr', flag == 0 .and. near([tall], [real(dp) :: 3, 4, 0, 0, 0, 5] / 5) &
      .and. near([R(1, 1), R(:, 2)], [real(dp) :: 5, 5, 2]))

  R = reshape([1, 0, 0, 3], [2, 2])
  C = reshape([5, 14], [2, 1])
  call derived_sylvester(R, reshape([4.0_dp], [1, 1]), C, flag, block_size=1)
  call check('sylvester', flag == 0 .and. near([C], solution(:2)))
  call derived_sylvester(R, reshape([-3.0_dp], [1, 1]), C, flag, pivot_index=pivot)
  call check('the pivot of sylvester', flag > 0 .and. all(pivot == [2, 1]))

contains

  subroutine multiply(v, w, transposed)
    real(dp), intent(in) :: v(:)
    real(dp), intent(out) :: w(:)
    logical, intent(in) :: transposed
    w = matmul(merge(transpose(unsymmetric), unsymmetric, transposed), v)
  end subroutine multiply

  logical function near(got, wanted)
    real(dp), intent(in) :: got(:), wanted(:)
    near = size(got) == size(wanted)
    if (near) near = all(abs(got - wanted) < 1e-8_dp)
  end function near

  subroutine check(what, holds)
    character(*), intent(in) :: what
    logical, intent(in) :: holds
    if (.not. holds) error stop 'wrong: ' // what
  end subroutine check

end program caller
