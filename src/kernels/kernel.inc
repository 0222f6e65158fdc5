/* The end of a kernel's file. That file is compiled once in plain C, and once for each instruction
 * set and arithmetic. kernels/kernel.c joins the results. */

#define PASTE_NAME(kernel, suffix) fmmd_##kernel##suffix
#define EXPORTED(kernel, suffix) PASTE_NAME(kernel, suffix)

#ifdef ISA_SCALAR
#include "kernels/scalar.inc"
#else
#include "kernels/loops.inc"
#endif
