! Reads the calls of kindling.suite, offers their arguments in every form, and writes results.
module calls
  use, intrinsic :: iso_fortran_env, only: dp => real64
  implicit none

  ! Each component is unallocated, and so absent as an optional argument, where the default is wanted.
  type :: argument
    integer :: form
    real(dp), allocatable :: dense(:, :), vector(:), scalar, val(:)
    integer, allocatable :: whole, row_ptr(:), col(:)
  end type argument

  type(argument), allocatable :: arg(:)
  integer :: input, output, call_count, products

  interface put
    module procedure put_matrix, put_vector, put_scalar, put_whole
  end interface put

contains

  subroutine start_job()
    integer :: argument_count
    rewind (input)
    read (input, *) call_count, argument_count
    if (.not. allocated(arg)) allocate (arg(argument_count))
  end subroutine start_job

  subroutine next_call()
    integer :: i
    do i = 1, size(arg)
      call read_argument(arg(i))
    end do
    products = 0
  end subroutine next_call

  ! The sparse rows run backwards and have each entry in two halves, which a solver must accept.
  subroutine read_argument(a)
    type(argument), intent(out) :: a
    integer :: rows, cols, i, j
    read (input, *) a%form, rows, cols
    if (a%form < 0) return
    backspace (input)
    allocate (a%dense(rows, cols), a%row_ptr(rows + 1), a%col(0), a%val(0))
    read (input, *) a%form, rows, cols, a%dense
    a%vector = reshape(a%dense, [rows * cols])
    if (size(a%vector) == 1) then
      a%scalar = a%vector(1)
      if (abs(a%scalar) < 1e9_dp) a%whole = nint(a%scalar)
    end if
    a%row_ptr(1) = 1
    do i = 1, merge(rows, 0, a%form == 1)
      do j = cols, 1, -1
        if (abs(a%dense(i, j)) <= 0) cycle
        a%col = [a%col, j, j]
        a%val = [a%val, a%dense(i, j) / 2, a%dense(i, j) / 2]
      end do
      a%row_ptr(i + 1) = size(a%col) + 1
    end do
  end subroutine read_argument

  subroutine act(position, v, w, transposed)
    integer, intent(in) :: position
    real(dp), intent(in) :: v(:)
    real(dp), intent(out) :: w(:)
    logical, intent(in) :: transposed
    real(dp), allocatable :: a(:, :)
    integer :: i, k
    allocate (a, source=arg(position)%dense)
    if (transposed) a = transpose(arg(position)%dense)
    if (arg(position)%form == 2) then
      if (position == 1) products = products + 1
      w = matmul(a, v)
      return
    end if
    w = v
    do k = 1, size(w)
      do i = 1, size(w)
        if (i == k) cycle
        w(i) = w(i) - a(i, k) / a(k, k) * w(k)
        a(i, :) = a(i, :) - a(i, k) / a(k, k) * a(k, :)
      end do
    end do
    w = w / [(a(k, k), k = 1, size(w))]
  end subroutine act

  subroutine put_matrix(name, a)
    character(*), intent(in) :: name
    real(dp), intent(in) :: a(:, :)
    write (output, '(1x, a, 2(1x, i0), *(1x, es25.17e3))', advance='no') name, shape(a), a
  end subroutine put_matrix

  subroutine put_vector(name, v)
    character(*), intent(in) :: name
    real(dp), intent(in) :: v(:)
    call put_matrix(name, reshape(v, [size(v), 1]))
  end subroutine put_vector

  subroutine put_scalar(name, x)
    character(*), intent(in) :: name
    real(dp), intent(in) :: x
    call put_vector(name, [x])
  end subroutine put_scalar

  subroutine put_whole(name, i)
    character(*), intent(in) :: name
    integer, intent(in) :: i
    call put_scalar(name, real(i, dp))
  end subroutine put_whole

  subroutine put_word(word)
    character(*), intent(in) :: word
    write (output, '(a)', advance='no') word
  end subroutine put_word

  subroutine end_result()
    write (output, '(a)') ''
    flush (output)
  end subroutine end_result

end module calls
