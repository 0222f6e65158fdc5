#include "daemon/affinity.h"

#include <omp.h>
#include <sched.h>
#include <stdbool.h>

static cpu_set_t first_mask[8]; /* for the 8,192 processors that Linux allows */
static bool has_first_mask;

static void note_first_mask(void)
{
    has_first_mask = sched_getaffinity(0, sizeof first_mask, first_mask) == 0;
}

/* libgomp pins the process in its constructor. Only a program's .preinit_array runs before that. */
__attribute__((used, section(".preinit_array"))) static void (*preinit)(void) = note_first_mask;

void affinity_unbind(void)
{
    static _Thread_local bool is_unbound;
    if (is_unbound || !has_first_mask || omp_get_proc_bind() == omp_proc_bind_false)
        return;
        /* OpenMP pins a thread only once, so let it do so now. */
#pragma omp parallel num_threads(1)
    is_unbound = true;
    (void)sched_setaffinity(0, sizeof first_mask, first_mask);
}
