/* Sharing OpenBLAS among threads, whichever way it was built. */
#ifndef FMMD_OPERATORS_BLAS_H
#define FMMD_OPERATORS_BLAS_H

/* Between these calls BLAS uses one thread for each caller, so that OpenMP threads can call it and
 * its results do not depend on the machine's size. They nest, across threads too. */
void fmmd_blas_enter(void);
void fmmd_blas_leave(void);

/* Around each call that may take one of its buffers. It ends the process when those run out. */
void fmmd_blas_take_turn(void);
void fmmd_blas_end_turn(void);

#endif
