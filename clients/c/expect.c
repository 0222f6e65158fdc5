#include "expect.h"

#include "base/catalogue.h"
#include "base/error.h"

fmmd_plan_info fmmd_expect_plan(const fmmd_options *options, const fmmd_geometry *geometry)
{
    /* A name that is not listed is left for the daemon to judge. */
    const fmmd_kernel_info *listed = fmmd_kernel_find(options->kernel);
    const fmmd_kernel_info *kernel = listed ? listed : fmmd_kernel_at(0);
    return (fmmd_plan_info){
        .size = sizeof(fmmd_plan_info),
        .n_sources = geometry->n_sources,
        .n_targets = geometry->targets ? geometry->n_targets : geometry->n_sources,
        .inputs = options->inputs ? options->inputs : fmmd_first(kernel->inputs),
        .outputs = options->outputs ? options->outputs : fmmd_first(kernel->outputs),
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
