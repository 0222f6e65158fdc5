! The structs that hold text, with Fortran's strings, logicals and complex numbers, and their
! conversion to and from C's. Programs get the types from the module fmmd.
module fmmd_types
    use, intrinsic :: iso_c_binding
    use fmmd_c
    implicit none
    private
    public :: fmmd_error, fmmd_options, fmmd_plan_info
    public :: c_string, error_of, failure, info_of, options_to_c, string_at

    ! After a success, `status` is FMMD_OK and both strings are empty.
    type :: fmmd_error
        integer :: status = FMMD_OK
        character(:), allocatable :: field, message
    end type

    ! Zero, or a blank kernel, means the default.
    type :: fmmd_options
        character(32) :: kernel = ''
        real(c_double) :: screening = 0
        complex(c_double) :: wavenumber = 0
        real(c_double) :: tolerance = 0
        integer :: inputs = 0, outputs = 0
        integer :: order = 0, rank = 0, depth = 0, leaf_size = 0
        integer :: m2l = FMMD_M2L_AUTO, method = FMMD_METHOD_AUTO, precision = FMMD_PRECISION_AUTO
        real(c_double) :: cell(3, 3) = 0 ! cell(:, k) is lattice vector k
        real(c_double) :: softening = 0
    end type

    type :: fmmd_plan_info
        character(32) :: kernel = ''
        integer(c_size_t) :: n_sources = 0, n_targets = 0, leaves = 0, bytes = 0
        integer :: inputs = 0, outputs = 0
        logical :: is_complex = .false.
        integer :: method = FMMD_METHOD_AUTO
        integer :: order = 0, rank = 0, depth = 0, leaf_size = 0
        integer :: m2l = FMMD_M2L_AUTO
        logical :: is_linear = .false.
        integer :: periodic_axes = 0
    end type

    interface
        integer(c_size_t) function strlen(text) bind(c, name='strlen')
            import
            type(c_ptr), value :: text
        end function
    end interface

contains

    ! Points `address` at a copy of `text` in `storage`, or at NULL if `text` is absent or blank.
    subroutine c_string(text, storage, address)
        character(*), intent(in), optional :: text
        character(kind=c_char), allocatable, target, intent(out) :: storage(:)
        type(c_ptr), intent(out) :: address

        address = c_null_ptr
        if (.not. present(text)) return
        if (len_trim(text) == 0) return
        storage = transfer(trim(text)//c_null_char, c_null_char, len_trim(text) + 1)
        address = c_loc(storage)
    end subroutine

    ! These two are subroutines since gfortran keeps the length of a function's allocatable string
    ! in a static variable, which threads would share.
    subroutine string_in(characters, text)
        character(kind=c_char), intent(in) :: characters(:)
        character(:), allocatable, intent(out) :: text
        integer :: length

        do length = 0, size(characters) - 1
            if (characters(length + 1) == c_null_char) exit
        end do
        allocate (character(length) :: text)
        if (length > 0) text(:) = transfer(characters(:length), text)
    end subroutine

    subroutine string_at(address, text)
        type(c_ptr), intent(in) :: address
        character(:), allocatable, intent(out) :: text
        character(kind=c_char), pointer :: characters(:)

        call c_f_pointer(address, characters, [strlen(address)])
        call string_in(characters, text)
    end subroutine

    type(fmmd_error) function failure(field, message) result(error)
        character(*), intent(in) :: field, message

        error%status = FMMD_INVALID
        error%field = field
        error%message = message
    end function

    type(fmmd_error) function error_of(status, theirs) result(error)
        integer(c_int), intent(in) :: status
        type(fmmd_c_error), intent(in) :: theirs

        error%status = status
        call string_in(theirs%field, error%field)
        call string_in(theirs%message, error%message)
    end function

    ! `theirs` points into `kernel`, which must outlive it.
    subroutine options_to_c(ours, kernel, theirs)
        type(fmmd_options), intent(in), optional :: ours
        character(kind=c_char), allocatable, target, intent(out) :: kernel(:)
        type(fmmd_c_options), intent(out) :: theirs

        theirs = FMMD_OPTIONS_INIT
        if (.not. present(ours)) return
        call c_string(ours%kernel, kernel, theirs%kernel)
        theirs%screening = ours%screening
        theirs%wavenumber = [real(ours%wavenumber), aimag(ours%wavenumber)]
        theirs%tolerance = ours%tolerance
        theirs%inputs = int(ours%inputs, c_int)
        theirs%outputs = int(ours%outputs, c_int)
        theirs%order = int(ours%order, c_int)
        theirs%rank = int(ours%rank, c_int)
        theirs%depth = int(ours%depth, c_int)
        theirs%leaf_size = int(ours%leaf_size, c_int)
        theirs%m2l = int(ours%m2l, c_int)
        theirs%method = int(ours%method, c_int)
        theirs%precision = int(ours%precision, c_int)
        theirs%cell = ours%cell
        theirs%softening = ours%softening
    end subroutine

    type(fmmd_plan_info) function info_of(theirs) result(ours)
        type(fmmd_c_plan_info), intent(in) :: theirs
        character(:), allocatable :: kernel

        call string_in(theirs%kernel, kernel)
        ours%kernel = kernel
        ours%n_sources = theirs%n_sources
        ours%n_targets = theirs%n_targets
        ours%leaves = theirs%leaves
        ours%bytes = theirs%bytes
        ours%inputs = theirs%inputs
        ours%outputs = theirs%outputs
        ours%is_complex = theirs%is_complex /= 0
        ours%method = theirs%method
        ours%order = theirs%order
        ours%rank = theirs%rank
        ours%depth = theirs%depth
        ours%leaf_size = theirs%leaf_size
        ours%m2l = theirs%m2l
        ours%is_linear = theirs%is_linear /= 0
        ours%periodic_axes = theirs%periodic_axes
    end function
end module
