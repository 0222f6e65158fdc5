! The part of the module fmmd that needs libfmmd-client.
submodule (fmmd) fmmd_client
    implicit none
contains

    module procedure fmmd_client_create
        character(kind=c_char), allocatable, target :: c_url(:), c_token(:), c_ca_file(:)
        type(c_ptr) :: address
        type(fmmd_c_client_options) :: options
        type(fmmd_c_error) :: c_error
        integer(c_int) :: status

        options = FMMD_CLIENT_OPTIONS_INIT
        if (present(connect_seconds)) options%connect_seconds = connect_seconds
        if (present(request_seconds)) options%request_seconds = request_seconds
        if (present(retry_seconds)) options%retry_seconds = retry_seconds
        call c_string(token, c_token, options%token)
        call c_string(ca_file, c_ca_file, options%ca_file)
        call c_string(url, c_url, address)
        status = fmmd_c_client_create(address, options, backend%handle, c_error)
        error = error_of(status, c_error)

        backend%calls%is_client = .true.
        backend%calls%destroy => fmmd_c_client_destroy
        backend%calls%evaluate => fmmd_c_client_evaluate
        backend%calls%plan_create => fmmd_c_client_plan_create
        backend%calls%plan_apply => fmmd_c_client_plan_apply
        backend%calls%plan_describe => fmmd_c_client_plan_describe
        backend%calls%plan_destroy => fmmd_c_client_plan_destroy
    end procedure

    module function fmmd_client_plan_id(plan) result(id)
        type(fmmd_plan), intent(in) :: plan
        character(:), allocatable :: id

        id = ''
        if (is_on_daemon(plan)) call string_at(fmmd_c_client_plan_id(plan%handle), id)
    end function

    module procedure fmmd_client_plan_evict
        type(fmmd_c_error) :: c_error
        integer(c_int) :: status

        if (is_on_daemon(plan)) then
            status = fmmd_c_client_plan_evict(plan%handle, c_error)
            error = error_of(status, c_error)
        else
            error = failure('plan', 'the plan is not on a daemon; give one that a client made')
        end if
    end procedure

    logical function is_on_daemon(plan)
        type(fmmd_plan), intent(in) :: plan

        is_on_daemon = c_associated(plan%handle) .and. plan%calls%is_client
    end function
end submodule
