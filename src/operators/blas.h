/* Sharing OpenBLAS among threads, whichever way it was built. */
#ifndef FMMD_OPERATORS_BLAS_H
#define FMMD_OPERATORS_BLAS_H

/* Between these calls BLAS uses one thread for each caller, so that OpenMP threads can call it and
 * its results do not depend on the machine's size. They nest, across threads too. */
void fmmd_blas_enter(void);
void fmmd_blas_leave(void);

/* Put these around each BLAS call that may take one of OpenBLAS's work buffers. They limit the
 * number of such calls at a time, because OpenBLAS ends the process when it runs out of buffers. */
void fmmd_blas_take_turn(void);
void fmmd_blas_end_turn(void);

#endif
