! The C headers in Fortran, member for member: <fmmd/types.h>, <fmmd/fmm.h> and <fmmd/client.h>, whose
! comments describe each. The constants keep their names; fmmd_NAME becomes fmmd_c_NAME. There is no
! code here, so it needs neither library. Most programs use the module fmmd instead.
module fmmd_c
    use, intrinsic :: iso_c_binding, only: c_char, c_double, c_int, c_null_char, c_null_ptr, c_ptr, &
                                           c_size_t, c_sizeof
    implicit none
    private :: c_char, c_double, c_int, c_null_char, c_null_ptr, c_ptr, c_size_t, c_sizeof

    integer(c_int), parameter :: &
        FMMD_OK = 0, FMMD_INVALID = 1, FMMD_UNSUPPORTED = 2, FMMD_TOLERANCE_UNREACHABLE = 3, &
        FMMD_OVERFLOW = 4, FMMD_TOO_LARGE = 5, FMMD_NO_MEMORY = 6, FMMD_CANCELLED = 7, &
        FMMD_INTERNAL = 8, FMMD_IO = 9, FMMD_TIMEOUT = 10, FMMD_MALFORMED = 11, &
        FMMD_UNKNOWN_PLAN = 12, FMMD_BUSY = 13, FMMD_UNAUTHORIZED = 14, FMMD_FORBIDDEN = 15

    integer(c_int), parameter :: &
        FMMD_CHARGES = 1, FMMD_DIPOLES = 2, FMMD_FORCES = 4, FMMD_STRESSLETS = 8, &
        FMMD_TORQUES = 16, FMMD_CURRENTS = 32, FMMD_MAGNETIC_CURRENTS = 64

    integer(c_int), parameter :: &
        FMMD_POTENTIAL = 1, FMMD_GRADIENT = 2, FMMD_HESSIAN = 4, FMMD_VELOCITY = 8, &
        FMMD_PRESSURE = 16, FMMD_VELOCITY_GRADIENT = 32, FMMD_FIELD = 64, &
        FMMD_FIELD_GRADIENT = 128, FMMD_CURL = 256, FMMD_DIVERGENCE = 512

    integer(c_int), parameter :: FMMD_M2L_AUTO = 0, FMMD_M2L_SVD = 1, FMMD_M2L_FFT = 2
    integer(c_int), parameter :: FMMD_METHOD_AUTO = 0, FMMD_METHOD_DIRECT = 1
    integer(c_int), parameter :: FMMD_PRECISION_AUTO = 0, FMMD_PRECISION_FLOAT64 = 1
    integer(c_int), parameter :: FMMD_DEFAULT = 0, FMMD_ON = 1, FMMD_OFF = 2

    integer(c_int), parameter :: &
        FMMD_P2M = 0, FMMD_M2M = 1, FMMD_M2L = 2, FMMD_P2L = 3, FMMD_L2L = 4, FMMD_L2P = 5, &
        FMMD_M2P = 6, FMMD_P2P = 7, FMMD_OPERATOR_COUNT = 8

    type, bind(c) :: fmmd_c_error
        integer(c_int) :: status = FMMD_OK
        character(kind=c_char) :: field(64) = c_null_char
        character(kind=c_char) :: message(512) = c_null_char
    end type

    type, bind(c) :: fmmd_c_options
        integer(c_size_t) :: size = 0
        type(c_ptr) :: kernel = c_null_ptr
        real(c_double) :: screening = 0, wavenumber(2) = 0, tolerance = 0
        integer(c_int) :: inputs = 0, outputs = 0
        integer(c_int) :: order = 0, rank = 0, depth = 0, leaf_size = 0
        integer(c_int) :: m2l = 0, method = 0, precision = 0, reserved = 0
        real(c_double) :: cell(3, 3) = 0, softening = 0
    end type

    type, bind(c) :: fmmd_c_arrays
        integer(c_size_t) :: size = 0, rhs = 0, verify = 0
        type(c_ptr) :: charges = c_null_ptr, dipoles = c_null_ptr, forces = c_null_ptr
        type(c_ptr) :: potential = c_null_ptr, gradient = c_null_ptr, hessian = c_null_ptr
        type(c_ptr) :: velocity = c_null_ptr
        integer(c_int) :: refine = FMMD_DEFAULT, estimate = FMMD_DEFAULT
        type(c_ptr) :: stresslets = c_null_ptr, torques = c_null_ptr
        type(c_ptr) :: currents = c_null_ptr, magnetic_currents = c_null_ptr
        type(c_ptr) :: pressure = c_null_ptr, velocity_gradient = c_null_ptr
        type(c_ptr) :: field = c_null_ptr, field_gradient = c_null_ptr
        type(c_ptr) :: curl = c_null_ptr, divergence = c_null_ptr
    end type

    type, bind(c) :: fmmd_c_report
        integer(c_size_t) :: size = 0
        real(c_double) :: seconds = 0, operator_seconds(0:FMMD_OPERATOR_COUNT - 1) = 0
        real(c_double) :: potential_error = -1, gradient_error = -1, hessian_error = -1
        real(c_double) :: velocity_error = -1
        integer(c_int) :: tolerance_met = -1, refinements = 0
        real(c_double) :: estimated_error = -1
        real(c_double) :: potential_estimate = -1, gradient_estimate = -1, hessian_estimate = -1
        real(c_double) :: velocity_estimate = -1
        real(c_double) :: pressure_error = -1, pressure_estimate = -1
        real(c_double) :: velocity_gradient_error = -1, velocity_gradient_estimate = -1
        real(c_double) :: field_error = -1, field_estimate = -1
        real(c_double) :: field_gradient_error = -1, field_gradient_estimate = -1
        real(c_double) :: curl_error = -1, curl_estimate = -1
        real(c_double) :: divergence_error = -1, divergence_estimate = -1
    end type

    type, bind(c) :: fmmd_c_plan_info
        integer(c_size_t) :: size = 0
        character(kind=c_char) :: kernel(32) = c_null_char
        integer(c_size_t) :: n_sources = 0, n_targets = 0, leaves = 0, bytes = 0
        integer(c_int) :: inputs = 0, outputs = 0, is_complex = 0, method = 0
        integer(c_int) :: order = 0, rank = 0, depth = 0, leaf_size = 0
        integer(c_int) :: m2l = 0, is_linear = 0, periodic_axes = 0, reserved = 0
    end type

    type, bind(c) :: fmmd_c_engine_options
        integer(c_size_t) :: size = 0
        type(c_ptr) :: isa = c_null_ptr
        integer(c_int) :: threads = 0
    end type

    type, bind(c) :: fmmd_c_client_options
        integer(c_size_t) :: size = 0
        real(c_double) :: connect_seconds = 0, request_seconds = 0, retry_seconds = 0
        type(c_ptr) :: token = c_null_ptr, ca_file = c_null_ptr
    end type

    type(fmmd_c_options), parameter :: &
        FMMD_OPTIONS_INIT = fmmd_c_options(size=c_sizeof(fmmd_c_options()))
    type(fmmd_c_arrays), parameter :: &
        FMMD_ARRAYS_INIT = fmmd_c_arrays(size=c_sizeof(fmmd_c_arrays()))
    type(fmmd_c_report), parameter :: &
        FMMD_REPORT_INIT = fmmd_c_report(size=c_sizeof(fmmd_c_report()))
    type(fmmd_c_plan_info), parameter :: &
        FMMD_PLAN_INFO_INIT = fmmd_c_plan_info(size=c_sizeof(fmmd_c_plan_info()))
    type(fmmd_c_engine_options), parameter :: &
        FMMD_ENGINE_OPTIONS_INIT = fmmd_c_engine_options(size=c_sizeof(fmmd_c_engine_options()))
    type(fmmd_c_client_options), parameter :: &
        FMMD_CLIENT_OPTIONS_INIT = fmmd_c_client_options(size=c_sizeof(fmmd_c_client_options()))

    ! An optional argument that is absent is NULL. `arrays` is a target lest an optimiser take its
    ! intent to cover the outputs that it points to.

    ! libfmmd
    interface
        type(c_ptr) function fmmd_c_version() bind(c, name='fmmd_version')
            import
        end function

        integer(c_int) function fmmd_c_engine_create(options, engine, error) &
            bind(c, name='fmmd_engine_create')
            import
            type(fmmd_c_engine_options), intent(in), optional :: options
            type(c_ptr), intent(out) :: engine
            type(fmmd_c_error), intent(inout), optional :: error
        end function

        subroutine fmmd_c_engine_destroy(engine) bind(c, name='fmmd_engine_destroy')
            import
            type(c_ptr), value :: engine
        end subroutine

        integer(c_int) function fmmd_c_plan_create(engine, options, n_sources, sources, n_targets, &
                                                   targets, plan, error) &
            bind(c, name='fmmd_plan_create')
            import
            type(c_ptr), value :: engine
            type(fmmd_c_options), intent(in), optional :: options
            integer(c_size_t), value :: n_sources, n_targets
            type(c_ptr), value :: sources, targets
            type(c_ptr), intent(out) :: plan
            type(fmmd_c_error), intent(inout), optional :: error
        end function

        integer(c_int) function fmmd_c_plan_apply(plan, arrays, report, error) &
            bind(c, name='fmmd_plan_apply')
            import
            type(c_ptr), value :: plan
            type(fmmd_c_arrays), intent(in), target :: arrays
            type(fmmd_c_report), intent(inout), optional :: report
            type(fmmd_c_error), intent(inout), optional :: error
        end function

        integer(c_int) function fmmd_c_evaluate(engine, options, n_sources, sources, n_targets, &
                                                targets, arrays, report, error) &
            bind(c, name='fmmd_evaluate')
            import
            type(c_ptr), value :: engine
            type(fmmd_c_options), intent(in), optional :: options
            integer(c_size_t), value :: n_sources, n_targets
            type(c_ptr), value :: sources, targets
            type(fmmd_c_arrays), intent(in), target :: arrays
            type(fmmd_c_report), intent(inout), optional :: report
            type(fmmd_c_error), intent(inout), optional :: error
        end function

        subroutine fmmd_c_plan_describe(plan, info) bind(c, name='fmmd_plan_describe')
            import
            type(c_ptr), value :: plan
            type(fmmd_c_plan_info), intent(inout) :: info
        end subroutine

        subroutine fmmd_c_plan_destroy(plan) bind(c, name='fmmd_plan_destroy')
            import
            type(c_ptr), value :: plan
        end subroutine
    end interface

    ! libfmmd-client
    interface
        integer(c_int) function fmmd_c_client_create(url, options, client, error) &
            bind(c, name='fmmd_client_create')
            import
            type(c_ptr), value :: url
            type(fmmd_c_client_options), intent(in), optional :: options
            type(c_ptr), intent(out) :: client
            type(fmmd_c_error), intent(inout), optional :: error
        end function

        subroutine fmmd_c_client_destroy(client) bind(c, name='fmmd_client_destroy')
            import
            type(c_ptr), value :: client
        end subroutine

        integer(c_int) function fmmd_c_client_evaluate(client, options, n_sources, sources, &
                                                       n_targets, targets, arrays, report, error) &
            bind(c, name='fmmd_client_evaluate')
            import
            type(c_ptr), value :: client
            type(fmmd_c_options), intent(in), optional :: options
            integer(c_size_t), value :: n_sources, n_targets
            type(c_ptr), value :: sources, targets
            type(fmmd_c_arrays), intent(in), target :: arrays
            type(fmmd_c_report), intent(inout), optional :: report
            type(fmmd_c_error), intent(inout), optional :: error
        end function

        integer(c_int) function fmmd_c_client_plan_create(client, options, n_sources, sources, &
                                                          n_targets, targets, plan, error) &
            bind(c, name='fmmd_client_plan_create')
            import
            type(c_ptr), value :: client
            type(fmmd_c_options), intent(in), optional :: options
            integer(c_size_t), value :: n_sources, n_targets
            type(c_ptr), value :: sources, targets
            type(c_ptr), intent(out) :: plan
            type(fmmd_c_error), intent(inout), optional :: error
        end function

        integer(c_int) function fmmd_c_client_plan_apply(plan, arrays, report, error) &
            bind(c, name='fmmd_client_plan_apply')
            import
            type(c_ptr), value :: plan
            type(fmmd_c_arrays), intent(in), target :: arrays
            type(fmmd_c_report), intent(inout), optional :: report
            type(fmmd_c_error), intent(inout), optional :: error
        end function

        integer(c_int) function fmmd_c_client_matvec(context, x, y) &
            bind(c, name='fmmd_client_matvec')
            import
            type(c_ptr), value :: context
            real(c_double), intent(in) :: x(*)
            real(c_double), intent(out) :: y(*)
        end function

        type(c_ptr) function fmmd_c_client_matvec_error(plan) &
            bind(c, name='fmmd_client_matvec_error')
            import
            type(c_ptr), value :: plan
        end function

        subroutine fmmd_c_client_plan_describe(plan, info) bind(c, name='fmmd_client_plan_describe')
            import
            type(c_ptr), value :: plan
            type(fmmd_c_plan_info), intent(inout) :: info
        end subroutine

        type(c_ptr) function fmmd_c_client_plan_id(plan) bind(c, name='fmmd_client_plan_id')
            import
            type(c_ptr), value :: plan
        end function

        integer(c_int) function fmmd_c_client_plan_evict(plan, error) &
            bind(c, name='fmmd_client_plan_evict')
            import
            type(c_ptr), value :: plan
            type(fmmd_c_error), intent(inout), optional :: error
        end function

        subroutine fmmd_c_client_plan_destroy(plan) bind(c, name='fmmd_client_plan_destroy')
            import
            type(c_ptr), value :: plan
        end subroutine
    end interface
end module
