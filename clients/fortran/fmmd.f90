! fmmd for Fortran 2018: sums in this process or on a daemon, through the same calls.
!
!     call fmmd_engine_create(backend, error)             ! or fmmd_client_create
!     call backend%plan(plan, points, error, options=fmmd_options(tolerance=1d-9))
!     call plan%apply(error, charges=q, potential=u)
!     call plan%destroy()
!     call backend%destroy()
!
! This file names no function of either library. Those are in the submodules fmmd_engine and
! fmmd_client, so a program links only the library that it uses. Nothing here prints or stops.
module fmmd
    use, intrinsic :: iso_c_binding, only: c_associated, c_char, c_double, c_int, c_null_ptr, c_ptr
    use fmmd_c, fmmd_report => fmmd_c_report
    use fmmd_shapes
    use fmmd_types
    implicit none
    private

    public :: fmmd_backend, fmmd_plan, fmmd_error, fmmd_options, fmmd_plan_info, fmmd_report
    public :: fmmd_engine_create, fmmd_version
    public :: fmmd_client_create, fmmd_client_plan_id, fmmd_client_plan_evict

    public :: FMMD_OK, FMMD_INVALID, FMMD_UNSUPPORTED, FMMD_TOLERANCE_UNREACHABLE, FMMD_OVERFLOW, &
              FMMD_TOO_LARGE, FMMD_NO_MEMORY, FMMD_CANCELLED, FMMD_INTERNAL, FMMD_IO, FMMD_TIMEOUT, &
              FMMD_MALFORMED, FMMD_UNKNOWN_PLAN, FMMD_BUSY, FMMD_UNAUTHORIZED, FMMD_FORBIDDEN
    public :: FMMD_CHARGES, FMMD_DIPOLES, FMMD_FORCES, FMMD_STRESSLETS, FMMD_TORQUES, &
              FMMD_CURRENTS, FMMD_MAGNETIC_CURRENTS
    public :: FMMD_POTENTIAL, FMMD_GRADIENT, FMMD_HESSIAN, FMMD_VELOCITY, FMMD_PRESSURE, &
              FMMD_VELOCITY_GRADIENT, FMMD_FIELD, FMMD_FIELD_GRADIENT, FMMD_CURL, FMMD_DIVERGENCE
    public :: FMMD_M2L_AUTO, FMMD_M2L_SVD, FMMD_M2L_FFT, FMMD_METHOD_AUTO, FMMD_METHOD_DIRECT, &
              FMMD_PRECISION_AUTO, FMMD_PRECISION_FLOAT64
    public :: FMMD_P2M, FMMD_M2M, FMMD_M2L, FMMD_P2L, FMMD_L2L, FMMD_L2P, FMMD_M2P, FMMD_P2P, &
              FMMD_OPERATOR_COUNT

    ! The functions of libfmmd, or those of libfmmd-client, which have the same signatures.
    type :: library
        logical :: is_client = .false.
        procedure(fmmd_c_engine_destroy), pointer, nopass :: destroy => null()
        procedure(fmmd_c_evaluate), pointer, nopass :: evaluate => null()
        procedure(fmmd_c_plan_create), pointer, nopass :: plan_create => null()
        procedure(fmmd_c_plan_apply), pointer, nopass :: plan_apply => null()
        procedure(fmmd_c_plan_describe), pointer, nopass :: plan_describe => null()
        procedure(fmmd_c_plan_destroy), pointer, nopass :: plan_destroy => null()
    end type

    ! An engine or a client. Like a plan it is a handle: a copy names the same thing.
    type :: fmmd_backend
        private
        type(c_ptr) :: handle = c_null_ptr
        type(library) :: calls
    contains
        procedure :: plan => backend_plan
        procedure :: evaluate => backend_evaluate
        procedure :: evaluate_complex => backend_evaluate_complex
        procedure :: destroy => backend_destroy
    end type

    type :: fmmd_plan
        private
        type(c_ptr) :: handle = c_null_ptr
        type(library) :: calls
    contains
        procedure :: apply => plan_apply
        procedure :: apply_complex => plan_apply_complex
        procedure :: describe => plan_describe
        procedure :: destroy => plan_destroy
    end type

    ! The optional arguments are the members of fmmd_engine_options and fmmd_client_options.
    interface
        module subroutine fmmd_engine_create(backend, error, threads, isa)
            type(fmmd_backend), intent(out) :: backend
            type(fmmd_error), intent(out) :: error
            integer, intent(in), optional :: threads
            character(*), intent(in), optional :: isa
        end subroutine

        ! The release of libfmmd.
        module function fmmd_version() result(version)
            character(:), allocatable :: version
        end function

        module subroutine fmmd_client_create(backend, error, url, token, ca_file, connect_seconds, &
                                             request_seconds, retry_seconds)
            type(fmmd_backend), intent(out) :: backend
            type(fmmd_error), intent(out) :: error
            character(*), intent(in), optional :: url, token, ca_file
            real(c_double), intent(in), optional :: connect_seconds, request_seconds, retry_seconds
        end subroutine

        ! The plan's name in the HTTP API; empty unless a client made the plan.
        module function fmmd_client_plan_id(plan) result(id)
            type(fmmd_plan), intent(in) :: plan
            character(:), allocatable :: id
        end function

        ! Removes the plan from the daemon's memory and disk. `plan` stays usable.
        module subroutine fmmd_client_plan_evict(plan, error)
            type(fmmd_plan), intent(in) :: plan
            type(fmmd_error), intent(out) :: error
        end subroutine
    end interface

contains

    ! Copies `sources` (3, n) and `targets` (3, m). Without `targets`, they are the sources.
    subroutine backend_plan(backend, plan, sources, error, targets, options)
        class(fmmd_backend), intent(in) :: backend
        type(fmmd_plan), intent(out) :: plan
        real(c_double), intent(in), target :: sources(:, :)
        type(fmmd_error), intent(out) :: error
        real(c_double), intent(in), target, optional :: targets(:, :)
        type(fmmd_options), intent(in), optional :: options
        character(kind=c_char), allocatable, target :: kernel(:)
        type(point_set), target :: from, to
        type(fmmd_c_options) :: c_options
        type(fmmd_c_error) :: c_error
        integer(c_int) :: status

        call check_backend(backend, error)
        call take_points('sources', sources, from, error)
        call take_points('targets', targets, to, error)
        if (error%status /= FMMD_OK) return
        call options_to_c(options, kernel, c_options)
        status = backend%calls%plan_create(backend%handle, c_options, from%count, from%address, &
                                           to%count, to%address, plan%handle, c_error)
        plan%calls = backend%calls
        error = error_of(status, c_error)
    end subroutine

    ! Plans and applies in one call, for points that are used once. The arrays that are present choose
    ! the inputs and the outputs, and `refine` is on by default.
    subroutine backend_evaluate(backend, sources, error, targets, options, charges, dipoles, forces, &
                                stresslets, torques, currents, potential, gradient, hessian, &
                                velocity, pressure, velocity_gradient, field, field_gradient, &
                                verify, refine, estimate, report)
        class(fmmd_backend), intent(in) :: backend
        real(c_double), intent(in), target :: sources(:, :)
        type(fmmd_error), intent(out) :: error
        real(c_double), intent(in), target, optional :: targets(:, :)
        type(fmmd_options), intent(in), optional :: options
        real(c_double), dimension(..), intent(in), target, optional :: &
            charges, dipoles, forces, stresslets, torques, currents
        real(c_double), dimension(..), intent(out), target, optional :: &
            potential, gradient, hessian, velocity, pressure, velocity_gradient, field, field_gradient
        integer, intent(in), optional :: verify
        logical, intent(in), optional :: refine, estimate
        type(fmmd_report), intent(out), optional :: report
        type(point_set), target :: from, to
        type(request), target :: job

        call check_backend(backend, error)
        call take_points('sources', sources, from, error)
        call take_points('targets', targets, to, error)
        if (error%status /= FMMD_OK) return
        call start_request(job, from%count, merge(to%count, from%count, present(targets)), verify, &
                           refine, estimate)
        call take_real(job, kernel_of(options), charges, dipoles, forces, stresslets, torques, &
                       currents, potential, gradient, hessian, velocity, pressure, &
                       velocity_gradient, field, field_gradient)
        call run_evaluate(backend, options, from, to, job, report, error)
        if (error%status == FMMD_OK) &
            call deliver_real(job, potential, gradient, hessian, velocity, pressure, &
                              velocity_gradient, field, field_gradient)
    end subroutine

    ! The same for the kernels whose numbers are complex.
    subroutine backend_evaluate_complex(backend, sources, error, targets, options, charges, dipoles, &
                                        currents, magnetic_currents, potential, gradient, field, &
                                        curl, divergence, verify, refine, estimate, report)
        class(fmmd_backend), intent(in) :: backend
        real(c_double), intent(in), target :: sources(:, :)
        type(fmmd_error), intent(out) :: error
        real(c_double), intent(in), target, optional :: targets(:, :)
        type(fmmd_options), intent(in), optional :: options
        complex(c_double), dimension(..), intent(in), target, optional :: &
            charges, dipoles, currents, magnetic_currents
        complex(c_double), dimension(..), intent(out), target, optional :: &
            potential, gradient, field, curl, divergence
        integer, intent(in), optional :: verify
        logical, intent(in), optional :: refine, estimate
        type(fmmd_report), intent(out), optional :: report
        type(point_set), target :: from, to
        type(request), target :: job

        call check_backend(backend, error)
        call take_points('sources', sources, from, error)
        call take_points('targets', targets, to, error)
        if (error%status /= FMMD_OK) return
        call start_request(job, from%count, merge(to%count, from%count, present(targets)), verify, &
                           refine, estimate)
        call take_complex(job, kernel_of(options), charges, dipoles, currents, magnetic_currents, &
                          potential, gradient, field, curl, divergence)
        call run_evaluate(backend, options, from, to, job, report, error)
        if (error%status == FMMD_OK) &
            call deliver_complex(job, potential, gradient, field, curl, divergence)
    end subroutine

    ! Its plans stay usable. A second call does nothing.
    subroutine backend_destroy(backend)
        class(fmmd_backend), intent(inout) :: backend

        if (c_associated(backend%handle)) call backend%calls%destroy(backend%handle)
        backend%handle = c_null_ptr
    end subroutine

    ! Give every input of the plan, and the outputs that you want. They must not overlap.
    subroutine plan_apply(plan, error, charges, dipoles, forces, stresslets, torques, currents, &
                          potential, gradient, hessian, velocity, pressure, velocity_gradient, &
                          field, field_gradient, verify, refine, estimate, report)
        class(fmmd_plan), intent(in) :: plan
        type(fmmd_error), intent(out) :: error
        real(c_double), dimension(..), intent(in), target, optional :: &
            charges, dipoles, forces, stresslets, torques, currents
        real(c_double), dimension(..), intent(out), target, optional :: &
            potential, gradient, hessian, velocity, pressure, velocity_gradient, field, field_gradient
        integer, intent(in), optional :: verify
        logical, intent(in), optional :: refine, estimate
        type(fmmd_report), intent(out), optional :: report
        type(fmmd_plan_info) :: info
        type(request), target :: job

        info = plan%describe()
        call start_request(job, info%n_sources, info%n_targets, verify, refine, estimate)
        call take_real(job, info%kernel, charges, dipoles, forces, stresslets, torques, &
                       currents, potential, gradient, hessian, velocity, pressure, &
                       velocity_gradient, field, field_gradient)
        call run_apply(plan, job, report, error)
        if (error%status == FMMD_OK) &
            call deliver_real(job, potential, gradient, hessian, velocity, pressure, &
                              velocity_gradient, field, field_gradient)
    end subroutine

    ! The same for the kernels whose numbers are complex.
    subroutine plan_apply_complex(plan, error, charges, dipoles, currents, magnetic_currents, &
                                  potential, gradient, field, curl, divergence, verify, refine, &
                                  estimate, report)
        class(fmmd_plan), intent(in) :: plan
        type(fmmd_error), intent(out) :: error
        complex(c_double), dimension(..), intent(in), target, optional :: &
            charges, dipoles, currents, magnetic_currents
        complex(c_double), dimension(..), intent(out), target, optional :: &
            potential, gradient, field, curl, divergence
        integer, intent(in), optional :: verify
        logical, intent(in), optional :: refine, estimate
        type(fmmd_report), intent(out), optional :: report
        type(fmmd_plan_info) :: info
        type(request), target :: job

        info = plan%describe()
        call start_request(job, info%n_sources, info%n_targets, verify, refine, estimate)
        call take_complex(job, info%kernel, charges, dipoles, currents, magnetic_currents, &
                          potential, gradient, field, curl, divergence)
        call run_apply(plan, job, report, error)
        if (error%status == FMMD_OK) &
            call deliver_complex(job, potential, gradient, field, curl, divergence)
    end subroutine

    ! All is zero for a plan that does not exist.
    type(fmmd_plan_info) function plan_describe(plan) result(info)
        class(fmmd_plan), intent(in) :: plan
        type(fmmd_c_plan_info) :: c_info

        c_info = FMMD_PLAN_INFO_INIT
        if (c_associated(plan%handle)) call plan%calls%plan_describe(plan%handle, c_info)
        info = info_of(c_info)
    end function

    ! A second call does nothing.
    subroutine plan_destroy(plan)
        class(fmmd_plan), intent(inout) :: plan

        if (c_associated(plan%handle)) call plan%calls%plan_destroy(plan%handle)
        plan%handle = c_null_ptr
    end subroutine

    subroutine check_backend(backend, error)
        type(fmmd_backend), intent(in) :: backend
        type(fmmd_error), intent(out) :: error

        if (.not. c_associated(backend%handle)) error = failure('backend', &
            'the backend does not exist; make it with fmmd_engine_create or fmmd_client_create')
    end subroutine

    character(32) function kernel_of(options)
        type(fmmd_options), intent(in), optional :: options

        kernel_of = ''
        if (present(options)) kernel_of = options%kernel
    end function

    subroutine run_evaluate(backend, options, from, to, job, report, error)
        type(fmmd_backend), intent(in) :: backend
        type(fmmd_options), intent(in), optional :: options
        type(point_set), intent(in) :: from, to
        type(request), intent(in), target :: job
        type(fmmd_report), intent(out), optional :: report
        type(fmmd_error), intent(out) :: error
        character(kind=c_char), allocatable, target :: kernel(:)
        type(fmmd_c_options) :: c_options
        type(fmmd_c_error) :: c_error
        integer(c_int) :: status

        error = job%error
        if (error%status /= FMMD_OK) return
        call options_to_c(options, kernel, c_options)
        if (present(report)) report = FMMD_REPORT_INIT
        status = backend%calls%evaluate(backend%handle, c_options, from%count, from%address, &
                                        to%count, to%address, job%arrays, report, c_error)
        error = error_of(status, c_error)
    end subroutine

    subroutine run_apply(plan, job, report, error)
        type(fmmd_plan), intent(in) :: plan
        type(request), intent(in), target :: job
        type(fmmd_report), intent(out), optional :: report
        type(fmmd_error), intent(out) :: error
        type(fmmd_c_error) :: c_error
        integer(c_int) :: status

        error = job%error
        if (.not. c_associated(plan%handle)) &
            error = failure('plan', 'the plan does not exist; make it with backend%plan')
        if (error%status /= FMMD_OK) return
        if (present(report)) report = FMMD_REPORT_INIT
        status = plan%calls%plan_apply(plan%handle, job%arrays, report, c_error)
        error = error_of(status, c_error)
    end subroutine
end module
