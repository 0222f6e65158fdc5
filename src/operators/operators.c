/* Building an operator set: for each size of box, find a basis that is accurate enough, and pack
 * it. */
#include "operators/operators.h"

#include "base/memory.h"
#include "operators/blas.h"

#include <math.h>

/* From this size on, the SVD form's matrices take longer to build, and more memory, than the few
 * large boxes that use them are worth. */
enum { LARGE_SIZE = 640 };

/* How the error of a grade is shared out. The basis errs at both ends of a translation. */
static const double basis_share = 0.55, tile_share = 0.5, largest_error = 0.01;

/* Waves from smooth strengths cancel over a large box, but their errors do not. */
static double level_error(const fmmd_operator_spec *spec, int level)
{
    const fmmd_parameter parameter = fmmd_level_parameter(spec, level);
    double error = fmmd_index_error(spec->accuracy_index);
    /* An expansion's error is relative to the field of sources on the box's near side, but the
     * sources may all be on its far side, two half-widths further away. */
    error = spec->resolves_decay ? fmax(error * exp(-2 * parameter.decay), 1e-14)
                                 : fmmd_screened_error(error, parameter);
    return fmin(error / (1 + fabs(parameter.wavenumber)), largest_error);
}

/* For a grade, the order starts below its usual value, and rises until the basis is good enough. */
fmmd_basis fmmd_basis_for(fmmd_pool *pool, const fmmd_operator_spec *spec, int level,
                          const fmmd_control *control)
{
    fmmd_basis_request request = {spec->translation, fmmd_level_parameter(spec, level),
                                  .order = spec->order, .rank = spec->rank};
    if (!spec->accuracy_index) {
        request.error = 0.01 * fmmd_order_error(spec->order);
        return fmmd_basis_make(pool, &request, control->threads);
    }

    request.error = basis_share * level_error(spec, level);
    request.order = fmmd_expected_order(3 * request.error, request.parameter.wavenumber);
    for (;; request.order++) {
        fmmd_basis basis = fmmd_basis_make(pool, &request, control->threads);
        if (pool->failed || basis.floor_error <= 0.85 * request.error ||
            request.order == FMMD_MAX_ORDER)
            return basis;
        fmmd_pool_close(pool);
    }
}

bool fmmd_operators_init_level(fmmd_operators *operators, int level, int order, int rank, int size)
{
    const fmmd_operator_spec *spec = &operators->spec;
    const int last = spec->n_levels - 1;
    const fmmd_parameter parameter = fmmd_level_parameter(spec, level);
    const bool large =
        size >= LARGE_SIZE && level < last && 2 * size > 3 * operators->levels[last].size;
    const fmmd_m2l m2l = spec->m2l ? spec->m2l : large ? FMMD_M2L_FFT : FMMD_M2L_SVD;
    /* Once the field turns or decays across a box, the finest V lists hold much of it. */
    operators->levels[level] = (fmmd_level_operators){
        parameter,
        spec->precision,
        m2l,
        .coarse_leaves = spec->coarse_leaves && m2l == FMMD_M2L_SVD && parameter.decay < 0.1 &&
                         fabs(parameter.wavenumber) < 0.7,
        .has_children = level < last || !fmmd_has_scale(parameter),
        .order = order,
        .rank = rank,
        .size = size};
    return fmmd_level_init(&operators->levels[level], spec->translation);
}

fmmd_status fmmd_operators_build(fmmd_operators *operators, const fmmd_operator_spec *spec,
                                 const fmmd_control *control, fmmd_error *error)
{
    *operators =
        (fmmd_operators){*spec, fmmd_alloc_zeroed(spec->n_levels, sizeof(fmmd_level_operators))};
    fmmd_pool pools[2] = {{.cancel = control->cancel}, {.cancel = control->cancel}};
    fmmd_basis bases[2]; /* of this stage and the one below, in turns */
    bool ok = operators->levels;
    fmmd_blas_enter();
    for (int i = spec->n_levels - 1; ok && i >= 0; i--) {
        fmmd_pool_close(&pools[i % 2]);
        bases[i % 2] = fmmd_basis_for(&pools[i % 2], spec, i, control);
        const fmmd_basis *basis = &bases[i % 2];
        const fmmd_basis *child = i + 1 < spec->n_levels ? &bases[1 - i % 2] : basis;
        const double tile_error =
            spec->accuracy_index ? tile_share * level_error(spec, i) : 0.1 * basis->error;
        ok = !pools[i % 2].failed &&
             fmmd_operators_init_level(operators, i, basis->request.order, basis->rank,
                                       basis->size) &&
             fmmd_level_fill(&operators->levels[i], basis, child, tile_error, control);
    }
    fmmd_blas_leave();
    fmmd_pool_close(&pools[0]);
    fmmd_pool_close(&pools[1]);
    FMMD_TRY(fmmd_check_cancelled(control, error));
    return ok ? FMMD_OK : FMMD_FAIL_MEMORY(error, "the operators");
}

void fmmd_operators_free(fmmd_operators *operators)
{
    for (int i = 0; operators->levels && i < operators->spec.n_levels; i++)
        fmmd_level_free(&operators->levels[i]);
    fmmd_free(operators->levels);
    operators->levels = NULL;
}

size_t fmmd_operators_bytes(const fmmd_operators *operators)
{
    size_t bytes = 0;
    for (int i = 0; i < operators->spec.n_levels; i++)
        bytes += fmmd_level_bytes(&operators->levels[i]);
    return bytes;
}
