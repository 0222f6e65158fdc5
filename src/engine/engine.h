/* What plans share through their engine: operator sets and workspaces. */
#ifndef FMMD_ENGINE_ENGINE_H
#define FMMD_ENGINE_ENGINE_H

#include "base/origin.h"
#include "operators/archive.h"

#include <fmmd/fmm.h>

const char *fmmd_engine_isa(const fmmd_engine *engine);
int fmmd_engine_threads(const fmmd_engine *engine);

/* The BLAS library's own words for its version, and the processor core that it chose. */
const char *fmmd_blas_version(void);
const char *fmmd_blas_core(void);

/* Sets OpenBLAS to one thread for the whole process, with which operators are built fastest. Only
 * our own programs may call it, and the Python package for the copy that it brings with it. */
void fmmd_blas_claim(void);

enum { FMMD_OPERATORS_KEY_SIZE = 216 };

/* Storage for operator sets. A key is a valid file name. The functions are called on the thread
 * that needs the set, and never at once for the same key. */
typedef struct fmmd_backing {
    void *context;
    bool (*load)(void *context, const char *key, fmmd_record *record);
    void (*save)(void *context, const char *key, const fmmd_record *record);
} fmmd_backing;

/* Call before the first plan. */
void fmmd_engine_set_backing(fmmd_engine *engine, fmmd_backing backing);

typedef struct fmmd_operators_info {
    char key[FMMD_OPERATORS_KEY_SIZE];
    const char *kernel;
    int order, rank;
    fmmd_m2l m2l;
    size_t bytes;
    size_t plans; /* how many use it */
} fmmd_operators_info;

/* Describes up to `capacity` of the operator sets in memory, and returns how many there are. */
size_t fmmd_engine_operators(fmmd_engine *engine, fmmd_operators_info *list, size_t capacity);

/* Frees idle workspaces and the operator sets that no plan uses. Returns whether there were any. */
bool fmmd_engine_trim(fmmd_engine *engine);

fmmd_isa fmmd_engine_isa_id(const fmmd_engine *engine);

/* Adds a reference, which fmmd_engine_destroy drops. */
fmmd_engine *fmmd_engine_retain(fmmd_engine *engine);

/* Finds, loads or builds a set. Callers who want the same one at once share the work. */
fmmd_status fmmd_operators_acquire(fmmd_engine *engine, const fmmd_operator_spec *spec,
                                   const fmmd_control *control, const fmmd_operators **operators,
                                   fmmd_origin *origin, fmmd_error *error);

/* Acquires a set only if some plan is using it, and otherwise returns NULL. A set that is in memory
 * but unused is freed. */
const fmmd_operators *fmmd_operators_find(fmmd_engine *engine, const fmmd_operator_spec *spec);
void fmmd_operators_release(fmmd_engine *engine, const fmmd_operators *operators);

/* A block of at least `bytes`, with any contents, or NULL. Blocks are reused because the first
 * touch of fresh memory is tens of times slower than later ones. */
void *fmmd_workspace_acquire(fmmd_engine *engine, size_t bytes);
void fmmd_workspace_release(fmmd_engine *engine, void *workspace);

#endif
