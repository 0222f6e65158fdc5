! Checks the module's handles, shapes and errors, in this process or on a daemon. It stops at the
! first fault. The kernels' numbers are checked by fields.f90.
!
! Usage: calls [URL TOKEN [CA_FILE]]
program calls
    use, intrinsic :: iso_c_binding
    use fmmd
    implicit none
    integer, parameter :: dp = c_double, n = 40
    real(dp), parameter :: pi = acos(-1.0_dp)
    real(dp) :: x(3, n), q(n), exact(n), u(n)
    character(200) :: url, token, ca_file
    type(fmmd_backend) :: backend
    type(fmmd_plan) :: plan
    type(fmmd_error) :: error
    integer :: i, j

    call get_command_argument(1, url)
    call get_command_argument(2, token)
    call get_command_argument(3, ca_file)
    call random_number(x)
    call random_number(q)
    exact = 0
    do i = 1, n
        do j = 1, n
            if (i /= j) exact(i) = exact(i) + q(j)/(4*pi*norm2(x(:, i) - x(:, j)))
        end do
    end do

    call before_creation()
    if (url == '') then
        call engine_alone()
    else
        call client_alone()
    end if
    call backend%plan(plan, x, error, options=fmmd_options( &
                      method=FMMD_METHOD_DIRECT, outputs=FMMD_POTENTIAL + FMMD_GRADIENT))
    call succeeded('plan')
    call layouts()
    call strides()
    call wrong_shapes()
    call no_points()
    call reports()
    call refusals()
    call endings()
    print '(a)', 'all passed'

contains

    subroutine check(holds, what)
        logical, intent(in) :: holds
        character(*), intent(in) :: what

        if (.not. holds) error stop 'failed: '//what
    end subroutine

    subroutine succeeded(what)
        character(*), intent(in) :: what

        call check(error%status == FMMD_OK, what//': '//error%message)
        call check(len(error%field) + len(error%message) == 0, what//' left a message')
    end subroutine

    subroutine refused(status, field, words)
        integer(c_int), intent(in) :: status
        character(*), intent(in) :: field, words

        call check(error%status == status .and. error%field == field .and. &
                   index(error%message, words) > 0 .and. index(error%message, c_null_char) == 0, &
                   'expected "'//words//'", but got '//error%field//': '//error%message)
    end subroutine

    logical function near(found, wanted)
        real(dp), intent(in) :: found(:), wanted(:)

        near = norm2(found - wanted) <= 1e-13_dp*norm2(wanted)
    end function

    subroutine before_creation()
        call backend%plan(plan, x, error)
        call refused(FMMD_INVALID, 'backend', 'fmmd_engine_create')
        call backend%evaluate(x, error, charges=q, potential=u)
        call refused(FMMD_INVALID, 'backend', 'fmmd_engine_create')
        call plan%apply(error, charges=q, potential=u)
        call refused(FMMD_INVALID, 'plan', 'does not exist')
        call plan%destroy()
        call backend%destroy()
    end subroutine

    subroutine engine_alone()
        call fmmd_engine_create(backend, error, isa='abacus')
        call check(error%status /= FMMD_OK .and. error%field == 'isa', 'an unknown isa')
        call fmmd_engine_create(backend, error, threads=-1)
        call refused(FMMD_INVALID, 'threads', 'threads')
        call fmmd_engine_create(backend, error, threads=1, isa='generic   ')
        call succeeded('engine')
        call backend%plan(plan, x, error)
        call check(len(fmmd_client_plan_id(plan)) == 0, 'an id in this process')
        call fmmd_client_plan_evict(plan, error)
        call refused(FMMD_INVALID, 'plan', 'not on a daemon')
        call plan%destroy()
        print '(2a)', 'version ', fmmd_version()
    end subroutine

    subroutine client_alone()
        call fmmd_client_create(backend, error, url=url, connect_seconds=-1.0_dp)
        call refused(FMMD_INVALID, 'connect_seconds', 'positive')
        call fmmd_client_create(backend, error, url=url, request_seconds=-1.0_dp)
        call refused(FMMD_INVALID, 'request_seconds', 'positive')
        call fmmd_client_create(backend, error, url=url, token='wrong', ca_file=ca_file)
        call backend%plan(plan, x, error)
        call check(error%status == FMMD_UNAUTHORIZED, 'a wrong token')
        call backend%destroy()

        call fmmd_client_create(backend, error, url=url, token=token, ca_file=ca_file, &
                                retry_seconds=-1.0_dp)
        call succeeded('client')
        call backend%plan(plan, x, error, options=fmmd_options(tolerance=1e-2_dp))
        print '(2a)', 'evicted ', fmmd_client_plan_id(plan)
        call fmmd_client_plan_evict(plan, error)
        call succeeded('evict')
        call plan%destroy()
        call backend%plan(plan, x, error, options=fmmd_options(tolerance=1e-3_dp))
        print '(2a)', 'kept ', fmmd_client_plan_id(plan)
        call plan%destroy()
    end subroutine

    subroutine layouts()
        real(dp) :: table(5, n), rows(2, n), many(n, 2), gradients(3, n, 2), flat(3*n)
        real(dp), allocatable :: unallocated(:, :)

        call plan%apply(error, charges=reshape([q, -2*q], [n, 2]), potential=many, gradient=gradients)
        call succeeded('two right-hand sides')
        call check(near(many(:, 1), exact) .and. near(many(:, 2), -2*exact), 'two right-hand sides')
        call plan%apply(error, charges=-2*q, gradient=flat)
        call check(near(flat, reshape(gradients(:, :, 2), [3*n])), 'a flat vector')
        allocate (unallocated(3, n))
        deallocate (unallocated)
        call plan%apply(error, charges=q, potential=u, gradient=unallocated)
        call succeeded('an unallocated array is absent')

        table(1:3, :) = x
        table(5, :) = q
        rows = 7
        call plan%apply(error, charges=table(5, :), potential=rows(2, :))
        call check(near(rows(2, :), exact) .and. all(nint(rows(1, :)) == 7), 'strided arrays')
        call backend%evaluate(table(1:3, :), error, targets=table(1:3, n:1:-1), &
                              options=fmmd_options(method=FMMD_METHOD_DIRECT), &
                              charges=table(5, :), potential=rows(1, n:1:-1))
        call succeeded('strided points')
        call check(near(rows(1, :), exact), 'strided points')
        u = 0
        call pass_on(table(5, :), u)
        call check(near(u, exact), 'optional arguments passed on')
    end subroutine

    ! Each rank and type has its own copying, which must give what contiguous arrays give.
    subroutine strides()
        type :: particle
            integer :: tag
            real(dp) :: charge, potential
        end type
        type(particle) :: particles(n)
        type(fmmd_options) :: options
        real(dp) :: s(4, 3, n, 2), g(4, 3, n, 2), whole(3, 3, n, 2), v(3, n)
        complex(dp) :: z(4, n, 2), w(4, n, 2), all_w(3, n, 2), all_u(n, 2)

        particles%charge = q
        particles%tag = 7
        call plan%apply(error, charges=particles%charge, potential=particles%potential)
        call check(near(particles%potential, exact) .and. all(particles%tag == 7), 'components')

        call random_number(s)
        options = fmmd_options('stokes', method=FMMD_METHOD_DIRECT)
        call backend%evaluate(x, error, options=options, stresslets=s(:3, :, :, :) + 0, &
                              velocity_gradient=whole)
        call backend%evaluate(x, error, options=options, stresslets=s(:3, :, :, :), &
                              velocity_gradient=g(2:, :, :, :))
        call check(near([g(2:, :, :, :)], [whole]), 'strides of rank 4')
        call backend%evaluate(x, error, options=options, stresslets=s(:3, :, :, 2), &
                              velocity_gradient=g(2:, :, :, 1))
        call check(near([g(2:, :, :, 1)], [whole(:, :, :, 2)]), 'strides of rank 3')
        call backend%evaluate(x, error, options=options, forces=s(:3, 1, :, 1) + 0, velocity=v)
        call backend%evaluate(x, error, options=options, forces=s(:3, 1, :, 1), velocity=g(2:, 1, :, 1))
        call check(near([g(2:, 1, :, 1)], [v]), 'strides of rank 2')

        z = cmplx(s(:, 1, :, :), s(:, 2, :, :), dp)
        options = fmmd_options('helmholtz', wavenumber=2, method=FMMD_METHOD_DIRECT)
        call backend%evaluate_complex(x, error, options=options, charges=z(4, :, :) + 0, &
                                      dipoles=z(:3, :, :) + 0, potential=all_u, gradient=all_w)
        call backend%evaluate_complex(x, error, options=options, charges=z(4, :, :), &
                                      dipoles=z(:3, :, :), potential=w(1, :, :), gradient=w(2:, :, :))
        call check(near(transfer([w(1, :, :), w(2:, :, :)], u), transfer([all_u, all_w], u)), &
                   'complex strides')
        call backend%evaluate_complex(x, error, options=options, charges=z(4, :, 2), &
                                      dipoles=z(:3, :, 2), potential=w(1, :, 1))
        call check(near(transfer([w(1, :, 1)], u), transfer(all_u(:, 2), u)), 'complex strides of rank 1')
        call succeeded('strides')
    end subroutine

    subroutine pass_on(charges, potential, gradient, targets)
        real(dp), intent(in) :: charges(:)
        real(dp), intent(in), optional :: targets(:, :)
        real(dp), intent(out), optional :: potential(:), gradient(:, :)

        call backend%evaluate(x, error, targets, charges=charges, potential=potential)
        call succeeded('optional targets passed on')
        call plan%apply(error, charges=charges, potential=potential, gradient=gradient)
        call succeeded('optional arguments passed on')
    end subroutine

    subroutine wrong_shapes()
        real(dp) :: turned(n, 3), many(n, 2), none(n, 0)
        complex(dp) :: z(n)
        type(fmmd_plan) :: other

        many = 1
        call backend%plan(other, transpose(x), error)
        call refused(FMMD_INVALID, 'sources', 'shape (40, 3), but must be (3, n)')
        call backend%evaluate(x, error, targets=x(1:2, :), charges=q, potential=u)
        call refused(FMMD_INVALID, 'targets', 'shape (2, 40)')
        call backend%evaluate(x, error, targets=x(:, :7), charges=q, potential=u)
        call refused(FMMD_INVALID, 'potential', 'need (7)')
        call plan%apply(error, charges=q(2:), potential=u)
        call refused(FMMD_INVALID, 'charges', 'shape (39)')
        call plan%apply(error, charges=1.0_dp, potential=u)
        call refused(FMMD_INVALID, 'charges', 'shape ()')
        call plan%apply(error, charges=q, gradient=turned)
        call refused(FMMD_INVALID, 'gradient', 'need (3, 40)')
        call plan%apply(error, charges=many, potential=u)
        call refused(FMMD_INVALID, 'potential', 'need (40, 2)')
        call plan%apply(error, charges=q, potential=many)
        call refused(FMMD_INVALID, 'potential', 'need (40)')
        call plan%apply(error, charges=many(:, :0), potential=none)
        call refused(FMMD_INVALID, 'charges', 'shape (40, 0)')
        call plan%apply(error, charges=q, potential=u, verify=-1)
        call refused(FMMD_INVALID, 'verify', 'negative')
        call plan%apply_complex(error, charges=cmplx(q, kind=dp), potential=z)
        call refused(FMMD_INVALID, 'kernel', 'give real ones')
        call backend%evaluate(x, error, options=fmmd_options('helmholtz'), charges=q, potential=u)
        call refused(FMMD_INVALID, 'kernel', 'evaluate_complex')
    end subroutine

    subroutine no_points()
        u = 1
        call backend%evaluate(x(:, :0), error, targets=x, charges=q(:0), potential=u)
        call succeeded('no sources')
        call check(maxval(abs(u)) <= 0, 'the potential of no sources')
        u = 1
        call backend%evaluate(x, error, targets=x(:, :0), charges=q, potential=u(:0))
        call succeeded('no targets')
        call check(all(nint(u) == 1), 'no targets are not the sources')
    end subroutine

    subroutine reports()
        type(fmmd_plan) :: other
        type(fmmd_plan_info) :: info
        type(fmmd_report) :: report

        call backend%plan(other, x, error, targets=x(:, :7) + 0.25_dp, options=fmmd_options( &
                          'yukawa', screening=1.0_dp, tolerance=1e-3_dp, leaf_size=4, &
                          precision=FMMD_PRECISION_FLOAT64))
        call succeeded('a plan with a tree')
        info = other%describe()
        call check(info%kernel == 'yukawa' .and. info%n_sources == n .and. info%n_targets == 7 .and. &
                   info%leaf_size == 4 .and. info%is_linear .and. .not. info%is_complex, 'describe')
        call other%apply(error, charges=q, potential=u(:7), verify=7, report=report)
        call check(report%tolerance_met == 1 .and. report%potential_error >= 0 .and. &
                   report%potential_error <= 1e-3_dp .and. report%curl_error < 0, 'verify')
        call other%apply(error, charges=q, potential=u(:7), estimate=.false., report=report)
        call check(report%tolerance_met == -1 .and. report%seconds > 0, 'no estimate')
        call other%apply(error, charges=q, potential=u(:7), estimate=.false., refine=.true.)
        call refused(FMMD_INVALID, 'refine', 'estimate')
        call other%destroy()
    end subroutine

    subroutine refusals()
        type(fmmd_plan) :: other

        call backend%plan(other, x, error, options=fmmd_options(kernel='coulomb'))
        call check(error%status /= FMMD_OK .and. error%field == 'kernel', 'an unknown kernel')
        call other%destroy()
        call plan%apply(error, charges=q, dipoles=x, potential=u)
        call refused(FMMD_INVALID, 'dipoles', 'dipoles')
    end subroutine

    subroutine endings()
        call backend%destroy()
        call backend%destroy()
        call plan%apply(error, charges=q, potential=u)
        call succeeded('a plan outlives its backend')
        call check(near(u, exact), 'a plan outlives its backend')
        call plan%destroy()
        call plan%destroy()
        call plan%apply(error, charges=q, potential=u)
        call refused(FMMD_INVALID, 'plan', 'does not exist')
    end subroutine
end program
