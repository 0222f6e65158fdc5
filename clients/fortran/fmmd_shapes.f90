! From Fortran's arrays to C's pointers. C cannot see how long an array is, so every shape is checked
! here. An array with strides is copied, by hand: with CONTIGUOUS dummies, gfortran 12 crashes in a
! caller that passes on an absent argument of its own.
!
! The arrays, point sets and requests must be targets that outlive the pointers.
module fmmd_shapes
    use, intrinsic :: iso_c_binding
    use fmmd_c
    use fmmd_types
    implicit none
    private
    public :: point_set, request, take_points, start_request
    public :: take_real, take_complex, deliver_real, deliver_complex

    type :: point_set
        integer(c_size_t) :: count = 0
        type(c_ptr) :: address = c_null_ptr
        real(c_double), allocatable :: copy(:, :)
    end type

    type :: field_copy
        real(c_double), allocatable :: reals(:)
        complex(c_double), allocatable :: complexes(:)
    end type

    ! The arrays of one sum, or in `error` the first reason to refuse them.
    type :: request
        integer(c_size_t) :: n_sources = 0, n_targets = 0
        type(fmmd_c_arrays) :: arrays = FMMD_ARRAYS_INIT
        type(fmmd_error) :: error
        integer :: n_copies = 0
        type(field_copy) :: copies(64) ! Inputs and outputs each have a bit in 32.
    end type

    ! The shape of a field at one point.
    integer, parameter :: scalar(0) = 0, vector(1) = 3, symmetric(1) = 6, matrix(2) = 3
    logical, parameter :: input = .true., output = .false.

    ! An empty array has no address, but NULL would mean that it was left out.
    real(c_double), target :: nothing = 0

contains

    character(200) function shape_text(extents) result(text)
        integer(c_size_t), intent(in) :: extents(:)

        write (text, '("(", *(i0, :, ", "))') extents
        text = trim(text)//')'
    end function

    type(fmmd_error) function no_room(name) result(error)
        character(*), intent(in) :: name

        error = failure(name, 'there is not enough memory to copy '//name//'; give it no strides')
        error%status = FMMD_NO_MEMORY
    end function

    ! Leaves `error` as it is, unless the points are refused.
    subroutine take_points(name, array, points, error)
        character(*), intent(in) :: name
        real(c_double), intent(in), target, optional :: array(:, :)
        type(point_set), intent(out), target :: points
        type(fmmd_error), intent(inout) :: error
        integer :: lack

        if (.not. present(array) .or. error%status /= FMMD_OK) return
        points%count = size(array, 2, c_size_t)
        if (size(array, 1) /= 3) then
            error = failure(name, name//' has the shape '//trim(shape_text(shape(array, c_size_t))) &
                            //', but must be (3, n), with a column for each point')
        else if (points%count == 0) then
            points%address = c_loc(nothing)
        else if (is_contiguous(array)) then
            points%address = c_loc(array(1, 1))
        else
            allocate (points%copy, source=array, stat=lack)
            if (lack == 0) points%address = c_loc(points%copy)
            if (lack /= 0) error = no_room(name)
        end if
    end subroutine

    subroutine start_request(this, n_sources, n_targets, verify, refine, estimate)
        type(request), intent(out) :: this
        integer(c_size_t), intent(in) :: n_sources, n_targets
        integer, intent(in), optional :: verify
        logical, intent(in), optional :: refine, estimate

        this%n_sources = n_sources
        this%n_targets = n_targets
        if (present(refine)) this%arrays%refine = merge(FMMD_ON, FMMD_OFF, refine)
        if (present(estimate)) this%arrays%estimate = merge(FMMD_ON, FMMD_OFF, estimate)
        if (present(verify)) this%arrays%verify = verify
        if (this%arrays%verify < 0) &
            this%error = failure('verify', 'verify is negative; give a number of targets, or 0')
    end subroutine

    logical function is_complex(kernel)
        character(*), intent(in) :: kernel

        is_complex = kernel == 'helmholtz' .or. kernel == 'maxwell'
    end function

    ! An array has the shape `each` at each point, or is that many numbers in a row, or has a further
    ! last axis of right-hand sides. The first array fixes their number.
    subroutine check_shape(this, name, found, each, is_input)
        type(request), intent(inout) :: this
        character(*), intent(in) :: name
        integer(c_size_t), intent(in) :: found(:)
        integer, intent(in) :: each(:)
        logical, intent(in) :: is_input
        integer(c_size_t) :: one(size(each) + 1), sides
        character(200) :: wanted

        if (this%error%status /= FMMD_OK) return
        one = [int(each, c_size_t), merge(this%n_sources, this%n_targets, is_input)]
        sides = 0
        if (size(found) == 1) then
            if (found(1) == product(one)) sides = 1
        else if (size(found) == size(one) .or. size(found) == size(one) + 1) then
            if (all(found(:size(one)) == one)) sides = product(found(size(one) + 1:))
        end if

        if (sides > 0 .and. (this%arrays%rhs == 0 .or. sides == this%arrays%rhs)) then
            this%arrays%rhs = sides
            return
        end if
        wanted = shape_text(one)
        if (this%arrays%rhs > 1) wanted = shape_text([one, this%arrays%rhs])
        this%error = failure(name, name//' has the shape '//trim(shape_text(found))// &
                             ', but these points and right-hand sides need '//trim(wanted))
    end subroutine

    subroutine take_real(this, kernel, charges, dipoles, forces, stresslets, torques, currents, &
                         potential, gradient, hessian, velocity, pressure, velocity_gradient, &
                         field, field_gradient)
        type(request), intent(inout), target :: this
        character(*), intent(in) :: kernel
        real(c_double), dimension(..), target, optional :: &
            charges, dipoles, forces, stresslets, torques, currents, &
            potential, gradient, hessian, velocity, pressure, velocity_gradient, field, field_gradient

        if (is_complex(kernel)) this%error = failure('kernel', &
            trim(kernel)//' takes complex arrays; give them to apply_complex or evaluate_complex')
        call take(input, 'charges', charges, scalar, this%arrays%charges)
        call take(input, 'dipoles', dipoles, vector, this%arrays%dipoles)
        call take(input, 'forces', forces, vector, this%arrays%forces)
        call take(input, 'stresslets', stresslets, matrix, this%arrays%stresslets)
        call take(input, 'torques', torques, vector, this%arrays%torques)
        call take(input, 'currents', currents, vector, this%arrays%currents)
        call take(output, 'potential', potential, scalar, this%arrays%potential)
        call take(output, 'gradient', gradient, vector, this%arrays%gradient)
        call take(output, 'hessian', hessian, symmetric, this%arrays%hessian)
        call take(output, 'velocity', velocity, vector, this%arrays%velocity)
        call take(output, 'pressure', pressure, scalar, this%arrays%pressure)
        call take(output, 'velocity_gradient', velocity_gradient, matrix, this%arrays%velocity_gradient)
        call take(output, 'field', field, vector, this%arrays%field)
        call take(output, 'field_gradient', field_gradient, matrix, this%arrays%field_gradient)
    contains
        subroutine take(is_input, name, array, each, address)
            logical, intent(in) :: is_input
            character(*), intent(in) :: name
            real(c_double), target, optional :: array(..)
            integer, intent(in) :: each(:)
            type(c_ptr), intent(inout), target :: address
            real(c_double), pointer :: copy(:)
            integer :: lack

            if (.not. present(array)) return
            call check_shape(this, name, shape(array, c_size_t), each, is_input)
            if (this%error%status /= FMMD_OK) return
            if (size(array, kind=c_size_t) == 0) then
                address = c_loc(nothing)
            else if (is_contiguous(array)) then
                address = c_loc(array)
            else
                this%n_copies = this%n_copies + 1
                allocate (this%copies(this%n_copies)%reals(size(array, kind=c_size_t)), stat=lack)
                if (lack /= 0) this%error = no_room(name)
                if (lack /= 0) return
                copy => this%copies(this%n_copies)%reals
                address = c_loc(copy)
                if (.not. is_input) return
                select rank (array)
                rank (1); copy = array
                rank (2); copy = reshape(array, shape(copy, c_size_t))
                rank (3); copy = reshape(array, shape(copy, c_size_t))
                rank (4); copy = reshape(array, shape(copy, c_size_t))
                end select
            end if
        end subroutine
    end subroutine

    subroutine take_complex(this, kernel, charges, dipoles, currents, magnetic_currents, &
                            potential, gradient, field, curl, divergence)
        type(request), intent(inout), target :: this
        character(*), intent(in) :: kernel
        complex(c_double), dimension(..), target, optional :: &
            charges, dipoles, currents, magnetic_currents, potential, gradient, field, curl, divergence

        if (.not. is_complex(kernel)) this%error = failure('kernel', &
            'only helmholtz and maxwell take complex arrays; give real ones to apply or evaluate')
        call take(input, 'charges', charges, scalar, this%arrays%charges)
        call take(input, 'dipoles', dipoles, vector, this%arrays%dipoles)
        call take(input, 'currents', currents, vector, this%arrays%currents)
        call take(input, 'magnetic_currents', magnetic_currents, vector, this%arrays%magnetic_currents)
        call take(output, 'potential', potential, scalar, this%arrays%potential)
        call take(output, 'gradient', gradient, vector, this%arrays%gradient)
        call take(output, 'field', field, vector, this%arrays%field)
        call take(output, 'curl', curl, vector, this%arrays%curl)
        call take(output, 'divergence', divergence, scalar, this%arrays%divergence)
    contains
        subroutine take(is_input, name, array, each, address)
            logical, intent(in) :: is_input
            character(*), intent(in) :: name
            complex(c_double), target, optional :: array(..)
            integer, intent(in) :: each(:)
            type(c_ptr), intent(inout), target :: address
            complex(c_double), pointer :: copy(:)
            integer :: lack

            if (.not. present(array)) return
            call check_shape(this, name, shape(array, c_size_t), each, is_input)
            if (this%error%status /= FMMD_OK) return
            if (size(array, kind=c_size_t) == 0) then
                address = c_loc(nothing)
            else if (is_contiguous(array)) then
                address = c_loc(array)
            else
                this%n_copies = this%n_copies + 1
                allocate (this%copies(this%n_copies)%complexes(size(array, kind=c_size_t)), stat=lack)
                if (lack /= 0) this%error = no_room(name)
                if (lack /= 0) return
                copy => this%copies(this%n_copies)%complexes
                address = c_loc(copy)
                if (.not. is_input) return
                select rank (array)
                rank (1); copy = array
                rank (2); copy = reshape(array, shape(copy, c_size_t))
                rank (3); copy = reshape(array, shape(copy, c_size_t))
                end select
            end if
        end subroutine
    end subroutine

    ! After a sum, these two fill the outputs for which C was given a copy.
    subroutine deliver_real(this, potential, gradient, hessian, velocity, pressure, &
                            velocity_gradient, field, field_gradient)
        type(request), intent(in), target :: this
        real(c_double), dimension(..), intent(inout), target, optional :: &
            potential, gradient, hessian, velocity, pressure, velocity_gradient, field, field_gradient

        call deliver(potential, this%arrays%potential)
        call deliver(gradient, this%arrays%gradient)
        call deliver(hessian, this%arrays%hessian)
        call deliver(velocity, this%arrays%velocity)
        call deliver(pressure, this%arrays%pressure)
        call deliver(velocity_gradient, this%arrays%velocity_gradient)
        call deliver(field, this%arrays%field)
        call deliver(field_gradient, this%arrays%field_gradient)
    contains
        subroutine deliver(array, address)
            real(c_double), intent(inout), target, optional :: array(..)
            type(c_ptr), intent(in) :: address
            real(c_double), pointer :: copy(:)

            if (.not. present(array)) return
            if (size(array, kind=c_size_t) == 0 .or. is_contiguous(array)) return
            call c_f_pointer(address, copy, [size(array, kind=c_size_t)])
            select rank (array)
            rank (1); array = copy
            rank (2); array = reshape(copy, shape(array, c_size_t))
            rank (3); array = reshape(copy, shape(array, c_size_t))
            rank (4); array = reshape(copy, shape(array, c_size_t))
            end select
        end subroutine
    end subroutine

    subroutine deliver_complex(this, potential, gradient, field, curl, divergence)
        type(request), intent(in), target :: this
        complex(c_double), dimension(..), intent(inout), target, optional :: &
            potential, gradient, field, curl, divergence

        call deliver(potential, this%arrays%potential)
        call deliver(gradient, this%arrays%gradient)
        call deliver(field, this%arrays%field)
        call deliver(curl, this%arrays%curl)
        call deliver(divergence, this%arrays%divergence)
    contains
        subroutine deliver(array, address)
            complex(c_double), intent(inout), target, optional :: array(..)
            type(c_ptr), intent(in) :: address
            complex(c_double), pointer :: copy(:)

            if (.not. present(array)) return
            if (size(array, kind=c_size_t) == 0 .or. is_contiguous(array)) return
            call c_f_pointer(address, copy, [size(array, kind=c_size_t)])
            select rank (array)
            rank (1); array = copy
            rank (2); array = reshape(copy, shape(array, c_size_t))
            rank (3); array = reshape(copy, shape(array, c_size_t))
            end select
        end subroutine
    end subroutine
end module
