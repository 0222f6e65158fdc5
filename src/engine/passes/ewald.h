/* The short part of Ewald's sum, which is the direct sum in a periodic cell. lattice/splitting.h
 * describes the two parts, and engine/passes/fourier.h has the other. */
#ifndef FMMD_ENGINE_PASSES_EWALD_H
#define FMMD_ENGINE_PASSES_EWALD_H

#include "engine/passes/evaluation.h"
#include "lattice/splitting.h"

/* Consecutive points, and a box around them. */
typedef struct fmmd_chunk {
    fmmd_span points;
    double centre[3], half_widths[3];
} fmmd_chunk;

/* Lengths in `sum` and `splitting` are multiples of the evaluation's unit. */
typedef struct fmmd_ewald {
    fmmd_lattice_sum sum;
    fmmd_splitting splitting;
    int32_t n_chunks;
    fmmd_chunk *chunks; /* of the sources */
    /* The smooth part includes pairs at one point, which are to be left out. This undoes it. */
    double at_one_point[FMMD_MAX_OUT][FMMD_MAX_IN];
} fmmd_ewald;

/* Fills in the rest of a sum that has its first two members. Free its chunks whatever the outcome.
 * False if memory is short. */
bool fmmd_ewald_prepare(fmmd_ewald *ewald, const fmmd_evaluation *eval);

/* Adds the short part to some of the context's targets, at most FMMD_EWALD_TARGETS, from the chunks
 * that start among `sources`. */
enum { FMMD_EWALD_TARGETS = 128 };
void fmmd_ewald_add_short_part(const fmmd_ewald *ewald, const fmmd_evaluation *eval,
                               const fmmd_eval_context *context, fmmd_arithmetic arithmetic,
                               fmmd_span targets, fmmd_span sources);

#endif
