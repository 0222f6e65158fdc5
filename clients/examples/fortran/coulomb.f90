! The potential and its gradient at charges on a coil, written to coulomb.txt. The sum runs in this
! process, or on the daemon at URL.
!
! Usage: coulomb [URL]
program coulomb
    use, intrinsic :: iso_fortran_env, only: real64
    use fmmd
    implicit none
    integer, parameter :: n = 20000
    real(real64), allocatable :: points(:, :), charges(:), potential(:), gradient(:, :)
    real(real64) :: t
    character(1000) :: url
    integer :: i, file
    type(fmmd_backend) :: backend
    type(fmmd_plan) :: plan
    type(fmmd_report) :: report
    type(fmmd_error) :: error

    allocate (points(3, n), charges(n), potential(n), gradient(3, n))
    do i = 1, n
        t = real(i, real64)/n
        points(:, i) = [cos(300*t), sin(300*t), 2*t]
        charges(i) = cos(7*t)/n
    end do

    call get_command_argument(1, url)
    if (url == '') then
        call fmmd_engine_create(backend, error)
    else
        call fmmd_client_create(backend, error, url=url)
    end if
    if (error%status /= FMMD_OK) error stop error%message

    call backend%plan(plan, points, error, options=fmmd_options( &
                      tolerance=1e-6_real64, outputs=FMMD_POTENTIAL + FMMD_GRADIENT))
    if (error%status /= FMMD_OK) error stop error%message

    ! A solver repeats this call, with new charges.
    call plan%apply(error, charges=charges, potential=potential, gradient=gradient, report=report)
    if (error%status /= FMMD_OK) error stop error%message
    call plan%destroy()
    call backend%destroy()

    print '(a, es13.6)', 'energy:', dot_product(charges, potential)/2
    print '(a, es8.1)', 'estimated error:', report%estimated_error
    open (newunit=file, file='coulomb.txt', status='replace')
    write (file, '(8es25.16)') (points(:, i), charges(i), potential(i), gradient(:, i), i=1, n)
    close (file)
end program
