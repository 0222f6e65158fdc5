/* Building an operator set: for each size of box, find a basis that is accurate enough, and pack
 * it; or copy a twin. */
#include "operators/operators.h"

#include "base/memory.h"
#include "operators/m2l.h"
#include "operators/pairs.h"

#include <math.h>

/* Where the choice is free, a level takes the FFT M2L if its expansions have at least this size,
 * and are over 1.5 times as large as those of the smallest boxes. Few boxes are that large, so the
 * SVD M2L's matrices would not repay their memory and the time to build them. */
enum { LARGE_SIZE = 640 };

/* The constants below are empirical. tests/bench/calibrate measures the errors that they lead
 * to. */

/* The shares of a level's error that go to truncating the basis, to cutting the series of P2M and
 * L2P, and to dropping tiles. The first two err at both ends of a translation, and independent
 * errors add in squares: 2 basis_share^2 + 2 series_share^2 + tile_share^2 = 0.98. */
static const double basis_share = 0.55, series_share = 0.25, tile_share = 0.5;

/* The search for an order starts at the one expected for `first_order_slack` times the error. It
 * ends when all the modes of an order leave at most `floor_share` of the error, so that there is
 * room to drop some of them. */
static const double first_order_slack = 3, floor_share = 0.85;

/* Where the caller gives the order, the fit and the dropped tiles should add little to its error.
 * The fit aims at this share of the order's error, and the tiles at this share of the basis's. */
static const double given_order_fit_share = 0.01, given_order_tile_share = 0.1;

/* M2L into leaves may be coarser only while the decay and the phase over a half-width are below
 * these. Beyond them, the finest V lists hold much of the field. */
static const double coarse_leaf_decay = 0.1, coarse_leaf_phase = 0.7;

/* Unless the order is given, it starts below its usual value, and rises until the basis is good
 * enough. */
fmmd_basis fmmd_basis_for(fmmd_pool *pool, const fmmd_operator_spec *spec, int level,
                          const fmmd_control *control)
{
    fmmd_basis_request request = {spec->translation, fmmd_level_parameter(spec, level),
                                  .order = spec->order, .rank = spec->rank};
    if (!spec->accuracy_index) {
        request.error = given_order_fit_share * fmmd_order_error(spec->order);
        return fmmd_basis_make(pool, &request, control->threads);
    }

    request.is_paired = fmmd_has_real_modes(spec->translation, spec->parameter);
    request.error = basis_share * fmmd_level_error(spec, level);
    request.order =
        fmmd_expected_order(first_order_slack * request.error, request.parameter.wavenumber);
    for (;; request.order++) {
        fmmd_basis basis = fmmd_basis_make(pool, &request, control->threads);
        if (pool->failed || basis.floor_error <= floor_share * request.error ||
            request.order == FMMD_MAX_ORDER)
            return basis;
        fmmd_pool_close(pool);
    }
}

/* The smallest boxes' level must have been started, unless this is it. */
static fmmd_m2l m2l_for(const fmmd_operators *operators, int level, int size)
{
    const int last = operators->spec.n_levels - 1;
    const bool large =
        size >= LARGE_SIZE && level < last && 2 * size > 3 * operators->levels[last].size;
    return operators->spec.m2l ? operators->spec.m2l : large ? FMMD_M2L_FFT : FMMD_M2L_SVD;
}

bool fmmd_operators_init_level(fmmd_operators *operators, int level, fmmd_level_sizes sizes,
                               const int32_t *parity)
{
    const fmmd_operator_spec *spec = &operators->spec;
    const int last = spec->n_levels - 1;
    const fmmd_parameter parameter = fmmd_level_parameter(spec, level);
    const fmmd_m2l m2l = m2l_for(operators, level, sizes.size);
    operators->levels[level] =
        (fmmd_level_operators){parameter,
                               spec->precision,
                               spec->sum_bytes,
                               m2l,
                               .coarse_leaves = spec->coarse_leaves && m2l == FMMD_M2L_SVD &&
                                                parameter.decay < coarse_leaf_decay &&
                                                fabs(parameter.wavenumber) < coarse_leaf_phase,
                               .has_children = level < last || !fmmd_has_scale(parameter),
                               .is_mixed = spec->is_mixed && m2l == FMMD_M2L_SVD,
                               .narrow_leaves = spec->narrow_leaves && m2l == FMMD_M2L_SVD,
                               .order = sizes.order,
                               .rank = sizes.rank,
                               .degree = sizes.degree,
                               .size = sizes.size};
    return fmmd_level_init(&operators->levels[level], spec->translation, parity);
}

static bool build_level(fmmd_operators *operators, int level, const fmmd_basis *basis,
                        const fmmd_basis *child, const fmmd_control *control)
{
    const fmmd_operator_spec *spec = &operators->spec;
    const double error = spec->accuracy_index ? fmmd_level_error(spec, level)
                                              : fmax(basis->error, fmmd_smallest_error);
    const double tile_error = (spec->accuracy_index ? tile_share : given_order_tile_share) * error;
    fmmd_pool pool = {.cancel = control->cancel};
    const fmmd_series series = fmmd_series_of(&pool, basis, series_share * error, control->threads);
    const int parts = fmmd_mode_parts(basis), *classes = fmmd_paired_classes(&pool, basis);
    const fmmd_level_sizes sizes = {basis->request.order, parts * basis->rank, series.degree,
                                    parts * basis->size};
    fmmd_level_operators *ops = &operators->levels[level];
    const bool ok =
        !pool.failed && fmmd_operators_init_level(operators, level, sizes, classes) &&
        fmmd_level_fill(ops, basis, &series, child, control) &&
        (ops->m2l == FMMD_M2L_FFT
             ? fmmd_convolution_fill(&ops->convolution, &basis->request, ops->precision, control)
             : fmmd_pack_m2l(ops, basis, tile_error, control));
    fmmd_pool_close(&pool);
    return ok;
}

/* A set under construction, from its smallest boxes up. */
typedef struct set_builder {
    fmmd_operators *operators;
    const fmmd_operators *donor;
    const fmmd_control *control;
    bool has_other_modes; /* the donor's are not those that this machine finds */

    /* For a level and the one below it, in turns. */
    struct level_state {
        const fmmd_level_operators *twin; /* that it is copied from, or NULL */
        bool has_basis;
        fmmd_pool pool;
        fmmd_basis basis;
    } states[2];
} set_builder;

static const fmmd_level_operators *twin_of(const set_builder *b, int level)
{
    const int index = b->donor ? fmmd_twin_level(&b->operators->spec, level, &b->donor->spec) : -1;
    const fmmd_level_operators *twin = index < 0 ? NULL : &b->donor->levels[index];
    return twin && twin->m2l == m2l_for(b->operators, level, twin->size) ? twin : NULL;
}

/* A level's basis, or NULL. A copied level needs it only to be linked to another. */
static const fmmd_basis *basis_of(set_builder *b, int level)
{
    struct level_state *state = &b->states[level % 2];
    if (!state->has_basis) {
        state->basis = fmmd_basis_for(&state->pool, &b->operators->spec, level, b->control);
        state->has_basis = true;
        b->has_other_modes |=
            !state->pool.failed && state->twin && !fmmd_level_has_modes(state->twin, &state->basis);
    }
    return state->pool.failed || b->has_other_modes ? NULL : &state->basis;
}

/* A twin's M2M and L2L serve only if the level below was copied from the twin's own child. */
static bool add_level(set_builder *b, int level)
{
    const int below = FMMD_MIN(level + 1, b->operators->spec.n_levels - 1);
    fmmd_level_operators *ops = &b->operators->levels[level];
    const fmmd_level_operators *twin = twin_of(b, level);
    fmmd_pool_close(&b->states[level % 2].pool);
    b->states[level % 2] = (struct level_state){twin, .pool.cancel = b->control->cancel};
    if (twin) {
        const bool keeps_link =
            below == level || (twin->has_children && b->states[below % 2].twin == twin + 1);
        const fmmd_level_sizes sizes = {twin->order, twin->rank, twin->degree, twin->size};
        if (!fmmd_operators_init_level(b->operators, level, sizes, twin->parity) ||
            !fmmd_level_copy(ops, twin, keeps_link))
            return false;
        if (keeps_link)
            return true;
    }
    const fmmd_basis *child = basis_of(b, below), *basis = child ? basis_of(b, level) : NULL;
    return basis && (twin ? fmmd_level_link(ops, basis, child, b->control)
                          : build_level(b->operators, level, basis, child, b->control));
}

fmmd_far_request fmmd_far_request_of(const fmmd_operator_spec *spec)
{
    return (fmmd_far_request){spec->lattice,
                              spec->parameter.decay,
                              spec->translation->dimension,
                              {spec->cubes[0], spec->cubes[1], spec->cubes[2]},
                              fmmd_surface_edge(FMMD_INNER, spec->order) - 1,
                              fmmd_inner_spacing(spec->order)};
}

static bool build_far_table(fmmd_operators *operators, const fmmd_control *control)
{
    const fmmd_far_request request = fmmd_far_request_of(&operators->spec);
    operators->far_table = fmmd_alloc_zeroed(fmmd_far_table_count(&request), sizeof(double));
    return operators->far_table && fmmd_far_table_fill(&request, operators->far_table, control);
}

static bool build_set(set_builder *b, const fmmd_operator_spec *spec)
{
    *b->operators = (fmmd_operators){
        *spec, fmmd_alloc_zeroed(spec->n_levels, sizeof(fmmd_level_operators)), NULL};
    bool ok = b->operators->levels &&
              (spec->lattice.axes == 0 || build_far_table(b->operators, b->control));
    for (int level = spec->n_levels - 1; ok && level >= 0; level--)
        ok = add_level(b, level);
    fmmd_pool_close(&b->states[0].pool);
    fmmd_pool_close(&b->states[1].pool);
    return ok;
}

fmmd_status fmmd_operators_build(fmmd_operators *operators, const fmmd_operator_spec *spec,
                                 const fmmd_operators *donor, const fmmd_control *control,
                                 fmmd_error *error)
{
    set_builder builder = {operators, donor, .control = control};
    bool ok = build_set(&builder, spec);
    if (builder.has_other_modes) {
        fmmd_operators_free(operators);
        ok = build_set(&(set_builder){operators, .control = control}, spec);
    }
    FMMD_TRY(fmmd_check_cancelled(control, error));
    return ok ? FMMD_OK : FMMD_FAIL_MEMORY(error, "the operators");
}

void fmmd_operators_free(fmmd_operators *operators)
{
    for (int i = 0; operators->levels && i < operators->spec.n_levels; i++)
        fmmd_level_free(&operators->levels[i]);
    fmmd_free(operators->levels);
    fmmd_free(operators->far_table);
    operators->levels = NULL;
    operators->far_table = NULL;
}

size_t fmmd_operators_bytes(const fmmd_operators *operators)
{
    size_t bytes = fmmd_block_size(operators->far_table);
    for (int i = 0; i < operators->spec.n_levels; i++)
        bytes += fmmd_level_bytes(&operators->levels[i]);
    return bytes;
}
