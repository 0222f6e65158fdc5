! Uses the module fmmd_c alone, as C would: an apply in this process, and a matvec on the daemon at
! FMMD_URL. Charges of 4 pi and 8 pi, two units apart, see potentials of 1 and 1/2.
program raw
    use, intrinsic :: iso_c_binding
    use fmmd_c
    implicit none
    real(c_double), target :: x(3, 2) = reshape([0, 0, 0, 0, 0, 2], [3, 2])
    real(c_double), target :: q(2) = [4, 8]*acos(-1.0_c_double), u(2)
    integer(c_size_t), parameter :: n = 2, none = 0
    type(fmmd_c_arrays) :: arrays = FMMD_ARRAYS_INIT
    type(c_ptr) :: client, plan

    arrays%charges = c_loc(q)
    arrays%potential = c_loc(u)
    u = 0
    if (fmmd_c_plan_create(c_null_ptr, FMMD_OPTIONS_INIT, n, c_loc(x), none, c_null_ptr, plan) &
        /= FMMD_OK) error stop 'plan'
    if (fmmd_c_plan_apply(plan, arrays) /= FMMD_OK) error stop 'apply'
    print '(2f8.5)', u
    call fmmd_c_plan_destroy(plan)

    u = 0
    if (fmmd_c_client_create(c_null_ptr, client=client) /= FMMD_OK) error stop 'client'
    if (fmmd_c_client_plan_create(client, FMMD_OPTIONS_INIT, n, c_loc(x), none, c_null_ptr, plan) &
        /= FMMD_OK) error stop 'client plan'
    if (fmmd_c_client_matvec(plan, q, u) /= FMMD_OK) error stop 'matvec'
    if (c_associated(fmmd_c_client_matvec_error(plan))) error stop 'matvec error'
    print '(2f8.5)', u
    call fmmd_c_client_plan_destroy(plan)
    call fmmd_c_client_destroy(client)
end program
