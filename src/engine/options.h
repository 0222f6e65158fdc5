/* Validating a plan's options, and filling in their defaults. */
#ifndef FMMD_ENGINE_OPTIONS_H
#define FMMD_ENGINE_OPTIONS_H

#include "base/catalogue.h"

/* Validates `options` and fills in the defaults, so that equal requests give equal structs. The
 * kernel's name then has static storage. What the engine tunes (`order`, `leaf_size`) stays 0, as
 * does `tolerance` beside an `order`. Resolving twice changes nothing. `kernel` may be NULL. */
fmmd_status fmmd_options_resolve(const fmmd_options *options, fmmd_options *resolved,
                                 const fmmd_kernel_info **kernel, fmmd_error *error);

/* Whether the options set a parameter of the tree or its operators. Such a plan gets a tree,
 * however few its points are. */
static inline bool fmmd_options_are_tuned(const fmmd_options *options)
{
    return options->order || options->leaf_size || options->m2l != FMMD_M2L_AUTO;
}

#endif
