! Support code for the matrices of an iterative method: checks, products, and sums of their parts.
module kindling_operators
  use kindling_arrays
  implicit none

  integer, parameter :: bad_structure = -2

  integer, parameter :: needs_entries = -5

  abstract interface
    subroutine one_way_action(v, w)
      import :: dp
      real(dp), intent(in) :: v(:)
      real(dp), intent(out) :: w(:)
    end subroutine one_way_action
  end interface

  abstract interface
    subroutine two_way_action(v, w, transposed)
      import :: dp
      real(dp), intent(in) :: v(:)
      real(dp), intent(out) :: w(:)
      logical, intent(in) :: transposed
    end subroutine two_way_action
  end interface

  ! A caller's matrix, in just one of its forms.
  type :: given_matrix
    real(dp), pointer, contiguous :: dense(:, :) => null(), val(:) => null()
    integer, pointer, contiguous :: row_ptr(:) => null(), col(:) => null()
    procedure(one_way_action), pointer, nopass :: one_way => null()
    procedure(two_way_action), pointer, nopass :: two_way => null()
    character(9) :: form = 'procedure'
  end type given_matrix

  type :: matrix_entry
    integer :: row, col
    real(dp) :: val
  end type matrix_entry

  type :: sparse_matrix
    integer, allocatable :: row_ptr(:), col(:)
    real(dp), allocatable :: val(:)
  end type sparse_matrix

contains

  pure subroutine check_matrix(a, rows, cols, status)
    type(given_matrix), intent(in) :: a
    integer, intent(in) :: rows, cols
    integer, intent(inout) :: status
    integer :: stored
    if (a%form == 'dense') then
      call insist(all(shape(a%dense) == [rows, cols]), bad_argument, status)
      call insist(all(is_finite(a%dense)), not_finite, status)
    else if (a%form == 'csr') then
      call insist(size(a%row_ptr) == rows + 1, bad_argument, status)
      if (status /= 0) return
      call insist(a%row_ptr(1) == 1 .and. all(a%row_ptr(2:) >= a%row_ptr(:rows)), bad_structure, status)
      if (status /= 0) return
      stored = a%row_ptr(rows + 1) - 1
      call insist(stored <= min(size(a%col), size(a%val)), bad_structure, status)
      if (status /= 0) return
      call insist(all(a%col(:stored) >= 1 .and. a%col(:stored) <= cols), bad_structure, status)
      call insist(all(is_finite(a%val(:stored))), not_finite, status)
    end if
  end subroutine check_matrix

  pure subroutine csr_product(row_ptr, col, val, v, w, transposed)
    integer, intent(in), contiguous :: row_ptr(:), col(:)
    real(dp), intent(in), contiguous :: val(:), v(:)
    real(dp), intent(out), contiguous :: w(:)
    logical, intent(in) :: transposed
    real(dp) :: total
    integer :: i, k
    if (transposed) then
      w = 0
      do i = 1, size(v)
        do k = row_ptr(i), row_ptr(i + 1) - 1
          w(col(k)) = w(col(k)) + val(k) * v(i)
        end do
      end do
    else
      do i = 1, size(w)
        total = 0
        do k = row_ptr(i), row_ptr(i + 1) - 1
          total = total + val(k) * v(col(k))
        end do
        w(i) = total
      end do
    end if
  end subroutine csr_product

  ! w := a v, or a' v. A procedure is simply called.
  recursive subroutine apply_matrix(a, v, w, transposed)
    type(given_matrix), intent(in) :: a
    real(dp), intent(in), contiguous :: v(:)
    real(dp), intent(out), contiguous :: w(:)
    logical, intent(in) :: transposed
    if (a%form == 'csr') then
      call csr_product(a%row_ptr, a%col, a%val, v, w, transposed)
    else if (associated(a%one_way)) then
      call a%one_way(v, w)
    else if (associated(a%two_way)) then
      call a%two_way(v, w, transposed)
    else if (size(a%dense) == 0) then
      w = 0
    else
      call dgemv(merge('T', 'N', transposed), size(a%dense, 1), size(a%dense, 2), 1.0_dp, a%dense, size(a%dense, 1), &
                 v, 1, 0.0_dp, w, 1)
    end if
  end subroutine apply_matrix

  ! The nonzero entries of a region of a, times the coefficient, and then transposed or not.
  pure function entries_of(a, region, coefficient, transposed) result(entries)
    type(given_matrix), intent(in) :: a
    integer, intent(in) :: region(2)
    real(dp), intent(in) :: coefficient
    logical, intent(in) :: transposed
    type(matrix_entry), allocatable :: entries(:), stored(:)
    integer :: i, j, k
    if (a%form == 'dense') then
      allocate (stored(count(abs(a%dense) > 0)))
      k = 0
      do j = 1, size(a%dense, 2)
        do i = 1, size(a%dense, 1)
          if (.not. abs(a%dense(i, j)) > 0) cycle
          k = k + 1
          stored(k) = matrix_entry(i, j, a%dense(i, j))
        end do
      end do
    else
      allocate (stored(a%row_ptr(size(a%row_ptr)) - 1))
      do i = 1, size(a%row_ptr) - 1
        do k = a%row_ptr(i), a%row_ptr(i + 1) - 1
          stored(k) = matrix_entry(i, a%col(k), a%val(k))
        end do
      end do
    end if
    entries = pack(stored, stored%col - stored%row >= region(1) .and. stored%col - stored%row <= region(2) &
                   .and. abs(stored%val) > 0)
    do k = 1, size(entries)
      entries(k)%val = coefficient * entries(k)%val
      if (transposed) entries(k) = matrix_entry(entries(k)%col, entries(k)%row, entries(k)%val)
    end do
  end function entries_of

  pure function identity_entries(n, coefficient) result(entries)
    integer, intent(in) :: n
    real(dp), intent(in) :: coefficient
    type(matrix_entry), allocatable :: entries(:)
    integer :: i
    allocate (entries(n))
    do i = 1, n
      entries(i) = matrix_entry(i, i, coefficient)
    end do
  end function identity_entries

  ! Entries at one place stay apart, and so add up.
  pure subroutine assemble_rows(a, rows, entries)
    type(sparse_matrix), intent(out) :: a
    integer, intent(in) :: rows
    type(matrix_entry), intent(in) :: entries(:)
    integer :: i, k
    allocate (a%row_ptr(rows + 1), source=0)
    allocate (a%col(size(entries)), a%val(size(entries)))
    a%row_ptr(1) = 1
    do k = 1, size(entries)
      a%row_ptr(entries(k)%row) = a%row_ptr(entries(k)%row) + 1
    end do
    do i = 1, rows
      a%row_ptr(i + 1) = a%row_ptr(i + 1) + a%row_ptr(i)
    end do
    do k = size(entries), 1, -1
      i = entries(k)%row
      a%row_ptr(i) = a%row_ptr(i) - 1
      a%col(a%row_ptr(i)) = entries(k)%col
      a%val(a%row_ptr(i)) = entries(k)%val
    end do
  end subroutine assemble_rows

end module kindling_operators
