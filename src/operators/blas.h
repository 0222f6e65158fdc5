/* Calling OpenBLAS from many threads, whichever way it was built, and without changing its thread
 * count, which belongs to the host program. */
#ifndef FMMD_OPERATORS_BLAS_H
#define FMMD_OPERATORS_BLAS_H

#include <stdbool.h>

typedef struct fmmd_blas_turn {
    int openmp_threads; /* the caller's setting, to be restored */
    bool may_thread;    /* whether OpenBLAS would still give a large call to its own threads */
} fmmd_blas_turn;

/* Put these around each BLAS call that may take one of OpenBLAS's work buffers. They limit the
 * number of such calls at a time, because OpenBLAS ends the process when it runs out of buffers. */
fmmd_blas_turn fmmd_blas_take_turn(void);
void fmmd_blas_end_turn(fmmd_blas_turn turn);

#endif
