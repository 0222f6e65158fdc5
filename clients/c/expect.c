#include "expect.h"

#include "base/error.h"
#include "base/memory.h"

#include <string.h>

typedef struct kernel_shape {
    const char *name;
    unsigned first_input, first_output;
    bool is_complex;
} kernel_shape;

/* The first row also serves every name that is not listed, which the daemon is left to judge. */
static const kernel_shape kernels[] = {
    {"laplace", FMMD_CHARGES, FMMD_POTENTIAL, false},
    {"helmholtz", FMMD_CHARGES, FMMD_POTENTIAL, true},
    {"stokes", FMMD_FORCES, FMMD_VELOCITY, false},
};

fmmd_plan_info fmmd_expect_plan(const fmmd_options *options, const fmmd_geometry *geometry)
{
    const kernel_shape *kernel = &kernels[0];
    for (size_t i = 0; options->kernel && i < FMMD_COUNT_OF(kernels); i++)
        if (strcmp(options->kernel, kernels[i].name) == 0)
            kernel = &kernels[i];
    return (fmmd_plan_info){
        .size = sizeof(fmmd_plan_info),
        .n_sources = geometry->n_sources,
        .n_targets = geometry->targets ? geometry->n_targets : geometry->n_sources,
        .inputs = options->inputs ? options->inputs : kernel->first_input,
        .outputs = options->outputs ? options->outputs : kernel->first_output,
        .is_complex = kernel->is_complex,
    };
}

fmmd_status fmmd_expect_match(const fmmd_plan_info *expected, const fmmd_plan_info *found,
                              fmmd_error *error)
{
    if (found->n_sources == expected->n_sources && found->n_targets == expected->n_targets &&
        found->inputs == expected->inputs && found->outputs == expected->outputs &&
        found->is_complex == expected->is_complex)
        return FMMD_OK;
    return FMMD_FAIL(error, FMMD_MALFORMED, NULL,
                     "the daemon describes a plan with other arrays than were asked for; check "
                     "that this library is as new as the daemon");
}
