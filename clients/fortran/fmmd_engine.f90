! The part of the module fmmd that needs libfmmd.
submodule (fmmd) fmmd_engine
    implicit none
contains

    module procedure fmmd_engine_create
        character(kind=c_char), allocatable, target :: c_isa(:)
        type(fmmd_c_engine_options) :: options
        type(fmmd_c_error) :: c_error
        integer(c_int) :: status

        options = FMMD_ENGINE_OPTIONS_INIT
        if (present(threads)) options%threads = int(threads, c_int)
        call c_string(isa, c_isa, options%isa)
        status = fmmd_c_engine_create(options, backend%handle, c_error)
        error = error_of(status, c_error)

        backend%calls%destroy => fmmd_c_engine_destroy
        backend%calls%evaluate => fmmd_c_evaluate
        backend%calls%plan_create => fmmd_c_plan_create
        backend%calls%plan_apply => fmmd_c_plan_apply
        backend%calls%plan_describe => fmmd_c_plan_describe
        backend%calls%plan_destroy => fmmd_c_plan_destroy
    end procedure

    module function fmmd_version() result(version)
        character(:), allocatable :: version

        call string_at(fmmd_c_version(), version)
    end function
end submodule
