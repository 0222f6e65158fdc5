! Sums every input of every kernel to every output, by a plan and in one shot, and writes each array
! to a file, for test_fortran.py to check.
!
! Usage: fields [URL TOKEN]
program fields
    use, intrinsic :: iso_fortran_env, only: dp => real64
    use fmmd
    implicit none
    integer, parameter :: n = 30, m = 20
    real(dp) :: x(3, n), y(3, m), q(n), a(3, n), b(3, n), s(3, 3, n)
    real(dp) :: u(m), v(3, m), h(6, m), g(3, 3, m)
    complex(dp) :: zq(n), za(3, n), zb(3, n), zu(m), zv(3, m), zw(3, m)
    character(200) :: url, token
    type(fmmd_backend) :: backend
    type(fmmd_plan) :: plan
    type(fmmd_options) :: options
    type(fmmd_error) :: error

    call get_command_argument(1, url)
    call get_command_argument(2, token)
    if (url == '') call fmmd_engine_create(backend, error)
    if (url /= '') call fmmd_client_create(backend, error, url=url, token=token)
    call random_number(x)
    call random_number(y)
    call random_number(q)
    call random_number(a)
    call random_number(b)
    call random_number(s)
    zq = cmplx(q, a(1, :), dp)
    za = cmplx(a, s(1, :, :), dp)
    zb = cmplx(b, s(2, :, :), dp)
    call save('given', [x, y, q, a, b, s])

    call prepare('laplace', FMMD_CHARGES + FMMD_DIPOLES, FMMD_POTENTIAL + FMMD_GRADIENT + FMMD_HESSIAN)
    call plan%apply(error, charges=q, dipoles=a, potential=u, gradient=v, hessian=h)
    call save('laplace.apply', [u, v, h])
    call backend%evaluate(x, error, y, options, charges=q, dipoles=a, potential=u, gradient=v, &
                          hessian=h)
    call save('laplace.evaluate', [u, v, h])

    call prepare('yukawa', FMMD_CHARGES + FMMD_DIPOLES, FMMD_POTENTIAL + FMMD_GRADIENT)
    call plan%apply(error, charges=q, dipoles=a, potential=u, gradient=v)
    call save('yukawa.apply', [u, v])
    call backend%evaluate(x, error, y, options, charges=q, dipoles=a, potential=u, gradient=v)
    call save('yukawa.evaluate', [u, v])

    call prepare('stokes', FMMD_FORCES + FMMD_STRESSLETS + FMMD_TORQUES, &
                 FMMD_VELOCITY + FMMD_PRESSURE + FMMD_VELOCITY_GRADIENT)
    call plan%apply(error, forces=a, stresslets=s, torques=b, velocity=v, pressure=u, &
                    velocity_gradient=g)
    call save('stokes.apply', [v, u, g])
    call backend%evaluate(x, error, y, options, forces=a, stresslets=s, torques=b, velocity=v, &
                          pressure=u, velocity_gradient=g)
    call save('stokes.evaluate', [v, u, g])

    call prepare('biot_savart', FMMD_CURRENTS, FMMD_FIELD + FMMD_FIELD_GRADIENT)
    call plan%apply(error, currents=a, field=v, field_gradient=g)
    call save('biot_savart.apply', [v, g])
    call backend%evaluate(x, error, y, options, currents=a, field=v, field_gradient=g)
    call save('biot_savart.evaluate', [v, g])

    call prepare('helmholtz', FMMD_CHARGES + FMMD_DIPOLES, FMMD_POTENTIAL + FMMD_GRADIENT)
    call plan%apply_complex(error, charges=zq, dipoles=za, potential=zu, gradient=zv)
    call save('helmholtz.apply', transfer([zu, zv], u))
    call backend%evaluate_complex(x, error, y, options, charges=zq, dipoles=za, potential=zu, &
                                  gradient=zv)
    call save('helmholtz.evaluate', transfer([zu, zv], u))

    call prepare('maxwell', FMMD_CURRENTS + FMMD_MAGNETIC_CURRENTS + FMMD_CHARGES, &
                 FMMD_FIELD + FMMD_CURL + FMMD_DIVERGENCE)
    call plan%apply_complex(error, currents=za, magnetic_currents=zb, charges=zq, field=zv, curl=zw, &
                            divergence=zu)
    call save('maxwell.apply', transfer([zv, zw, zu], u))
    call backend%evaluate_complex(x, error, y, options, currents=za, magnetic_currents=zb, &
                                  charges=zq, field=zv, curl=zw, divergence=zu)
    call save('maxwell.evaluate', transfer([zv, zw, zu], u))

    ! The columns are the lattice vectors, and the third is left zero.
    options = fmmd_options('yukawa', screening=6.0_dp, tolerance=1e-9_dp, method=FMMD_METHOD_DIRECT)
    options%cell(:, 1) = [1.0_dp, 0.0_dp, 0.25_dp]
    options%cell(:, 2) = [0.5_dp, 1.0_dp, 0.0_dp]
    call backend%evaluate(x, error, y, options, charges=q, potential=u)
    call save('cell', u)

    call plan%destroy()
    call backend%destroy()

contains

    subroutine prepare(kernel, inputs, outputs)
        character(*), intent(in) :: kernel
        integer(kind(FMMD_CHARGES)), intent(in) :: inputs, outputs

        options = fmmd_options(kernel, inputs=inputs, outputs=outputs, method=FMMD_METHOD_DIRECT)
        if (kernel == 'yukawa') options%screening = 1.5_dp
        if (kernel == 'helmholtz' .or. kernel == 'maxwell') options%wavenumber = (3.0_dp, 0.5_dp)
        call plan%destroy()
        call backend%plan(plan, x, error, y, options)
        if (error%status /= FMMD_OK) error stop error%message
    end subroutine

    ! Clears the outputs too, so that no sum can pass on the results of the one before.
    subroutine save(name, values)
        character(*), intent(in) :: name
        real(dp), intent(in) :: values(:)
        integer :: file

        if (error%status /= FMMD_OK) error stop error%message
        open (newunit=file, file=name, access='stream', status='replace')
        write (file) values
        close (file)
        u = 0; v = 0; h = 0; g = 0; zu = 0; zv = 0; zw = 0
    end subroutine
end program
