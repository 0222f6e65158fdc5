/* The sums of a base kernel that make up the far field of a kernel with copies. They are taken as
 * so many right-hand sides, and share the base's operator sets. */
#ifndef FMMD_KERNELS_COPIES_H
#define FMMD_KERNELS_COPIES_H

#include "base/span.h"
#include "kernels/context.h"

enum { FMMD_MAX_COPIES = 5 };

typedef struct fmmd_copies {
    int count;
    int places[FMMD_MAX_COPIES]; /* the right-hand side of each `of`, or -1 if it is not needed */
    unsigned own_inputs, own_outputs; /* that are wanted of the kernel */
    unsigned inputs, outputs;         /* that this takes of its base */
} fmmd_copies;

/* A copy is needed if it links one of the inputs to one of the outputs. There is always one at
 * least, which for a kernel without copies is the sum itself. */
fmmd_copies fmmd_copies_for(const fmmd_kernel *kernel, unsigned inputs, unsigned outputs);

/* These take one right-hand side of `own`, over some of its points. The first writes the strengths
 * of `base`, which are at `strengths`. The second adds the results of `base` to those of `own`. */
void fmmd_spread_strengths(const fmmd_copies *copies, const fmmd_eval_context *own,
                           const fmmd_eval_context *base, fmmd_span points, double *strengths);
void fmmd_combine_results(const fmmd_copies *copies, const fmmd_eval_context *own,
                          const fmmd_eval_context *base, fmmd_span points);

#endif
