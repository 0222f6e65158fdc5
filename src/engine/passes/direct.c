/* The direct sum, shared among threads and ranks. It serves plans without a tree, and gives the
 * exact values for every check of an answer. */
#include "engine/passes/direct.h"

#include "base/memory.h"
#include "engine/passes/fourier.h"
#include "engine/tuning/cost.h"

#include <math.h>
#include <string.h>

/* One thread's piece of the sum. */
typedef struct sum_piece {
    const fmmd_evaluation *eval;
    fmmd_eval_context context; /* with the targets, and the place for this piece's results */
    fmmd_arithmetic arithmetic;
    fmmd_span targets, sources;
} sum_piece;

static void sum_span(const sum_piece *piece, fmmd_span sources, fmmd_frame frame, double guard)
{
    const fmmd_evaluation *eval = piece->eval;
    const fmmd_near_loops *loops =
        fmmd_near_loops_for(piece->context.kernel, eval->isa, piece->arithmetic,
                            piece->context.in.fields, piece->context.out.fields);
    const fmmd_neighbourhood all = {frame, guard, piece->targets, sources,
                                    .control = &eval->control};
    fmmd_interactions_for(eval->isa, piece->arithmetic)
        ->p2p(&piece->context, loops, &all, fmmd_my_scratch(eval)->interact);
}

/* In float64, one frame serves all the points. Coordinates, and so their differences, lose nothing
 * in it: the scale is a power of two, and the centre is either zero or so near to every point that
 * subtracting it is exact. */
static void sum_in_float64(const sum_piece *piece)
{
    const fmmd_cube *root = &piece->eval->graph->tree.cubes[0];
    double centre[3];
    for (int a = 0; a < 3; a++)
        centre[a] = fabs(root->centre[a]) / 4 > root->half_width ? root->centre[a] : 0;
    sum_span(piece, piece->sources, (fmmd_frame){centre, piece->context.unit}, FMMD_RANGE_GUARD);
}

/* A check must not round the coordinates as the near field did, or the errors of the two would
 * cancel and go unseen. So its frame is moved a little, by a length that is no multiple of
 * float32's steps. */
static void sum_in_moved_frame(const sum_piece *piece, fmmd_span sources, fmmd_frame frame)
{
    static const double guard = 0.125; /* Nearer pairs are summed in float64. */
    static const double shift[3] = {M_PI / 512, -M_E / 512, M_SQRT2 / 512};
    double centre[3];
    for (int a = 0; a < 3; a++)
        centre[a] = frame.centre[a] + shift[a] * frame.half_width;
    frame.centre = centre;
    sum_span(piece, sources, frame, guard);
}

/* In float32, a distance keeps its digits only in a frame that is not much larger than it is. So
 * the sources are taken box by box, each in the frame of its box. */
static void sum_in_float32(const sum_piece *piece, int32_t index)
{
    enum { MOST_IN_A_FRAME = 8192 };
    const fmmd_tree *tree = &piece->eval->graph->tree;
    const fmmd_box *box = &tree->boxes[index];
    const int32_t first = FMMD_MAX(box->sources.first, piece->sources.first);
    const int32_t end = FMMD_MIN(fmmd_span_end(box->sources), fmmd_span_end(piece->sources));
    if (first >= end)
        return;
    if (box->children && box->sources.count > MOST_IN_A_FRAME)
        for (int c = 0; c < fmmd_child_count(box); c++)
            sum_in_float32(piece, box->first_child + c);
    else
        sum_in_moved_frame(piece, (fmmd_span){first, end - first}, fmmd_frame_of(tree, index));
}

/* The work is cut by targets. Where those are too few to share out, the sources are cut into slices
 * too, each with sums of its own. The cuts do not depend on the number of threads. */
static fmmd_status sum_pairs(const fmmd_evaluation *eval, const fmmd_ewald *ewald,
                             fmmd_particles targets, int32_t count, fmmd_summation summation,
                             fmmd_error *error)
{
    /* The targets in a piece, the pieces that keep any team busy, and the fewest sources in one. */
    enum { TARGETS = FMMD_EWALD_TARGETS, WANTED_PIECES = 256, SHORTEST_SLICE = 4096 };
    const int64_t sources = eval->graph->tree.sources.count;
    const int64_t groups = (count + TARGETS - 1) / TARGETS;
    int64_t slices =
        FMMD_MAX(1, FMMD_MIN(WANTED_PIECES / FMMD_MAX(groups, 1), sources / SHORTEST_SLICE));
    /* Other cuts add the same terms in another order. */
    if (summation == FMMD_REORDERED)
        slices = 2 * slices + 1;
    const size_t results = (size_t)eval->context.rhs * eval->context.out.count * targets.stride;
    double *partial = fmmd_alloc_zeroed((slices - 1) * results, sizeof(double));
    if (!partial)
        return FMMD_FAIL_MEMORY(error, "a direct sum");

    fmmd_team team = FMMD_TEAM_INIT;
#pragma omp parallel num_threads(eval->control.threads)
    {
        unsigned mode = fmmd_float_mode_enter();
#pragma omp for schedule(dynamic) nowait
        for (int64_t i = 0; i < groups * slices; i++) {
            const int64_t slice = i / groups;
            const int64_t begin = sources * slice / slices, end = sources * (slice + 1) / slices;
            const int32_t first = (int32_t)(i % groups * TARGETS);
            sum_piece piece = {eval,
                               eval->context,
                               summation == FMMD_IN_FLOAT32 ? FMMD_SINGLE : FMMD_DOUBLE,
                               {first, FMMD_MIN(TARGETS, count - first)},
                               {(int32_t)begin, (int32_t)(end - begin)}};
            piece.context.targets = targets;
            if (slice > 0)
                piece.context.targets.out = partial + (slice - 1) * results;
            if (ewald)
                fmmd_ewald_add_short_part(ewald, eval, &piece.context, piece.arithmetic,
                                          piece.targets, piece.sources);
            else if (summation == FMMD_IN_FLOAT32)
                sum_in_float32(&piece, 0);
            else
                sum_in_float64(&piece);
        }
        fmmd_team_barrier(&team);
#pragma omp for nowait
        for (size_t i = 0; i < (slices > 1 ? results : 0); i++)
            for (int64_t slice = 1; slice < slices; slice++)
                targets.out[i] += partial[(slice - 1) * results + i];
        fmmd_float_mode_leave(mode);
    }
    fmmd_team_free(&team);
    fmmd_free(partial);
    return fmmd_check_cancelled(&eval->control, error);
}

static fmmd_status sum_own_sources(const fmmd_evaluation *eval, fmmd_particles targets,
                                   int32_t count, fmmd_summation summation, fmmd_error *error)
{
    /* Another splitting gives other terms, and so shows all the errors of the first. */
    static const double other_cutoff = 1.2;
    if (!fmmd_is_periodic(eval->plan) || count == 0 || eval->graph->tree.sources.count == 0)
        return sum_pairs(eval, NULL, targets, count, summation, error);
    fmmd_ewald ewald = {
        .sum = fmmd_lattice_sum_of(eval->plan, eval->context.unit, count,
                                   summation == FMMD_IN_FLOAT32 ? FMMD_SINGLE : FMMD_DOUBLE,
                                   summation == FMMD_IN_FLOAT64 || summation == FMMD_REORDERED)};
    ewald.splitting = fmmd_cheapest_splitting(&ewald.sum);
    if (summation == FMMD_REORDERED && ewald.splitting.alpha > 0)
        ewald.splitting = fmmd_splitting_at(&ewald.sum, other_cutoff * ewald.splitting.cutoff);
    const bool has_memory =
        fmmd_ewald_prepare(&ewald, eval) &&
        (ewald.splitting.alpha == 0 || fmmd_add_smooth_part(&ewald, eval, targets, count));
    const fmmd_status status = has_memory
                                   ? sum_pairs(eval, &ewald, targets, count, summation, error)
                                   : FMMD_FAIL_MEMORY(error, "Ewald's sum");
    fmmd_free(ewald.chunks);
    return status;
}

/* The targets of all ranks are numbered consecutively, and taken a window at a time. Every rank
 * gets the window's coordinates and sums its own sources there, and then the ranks add their sums.
 * A window is short enough for a cancellation to be seen soon. */
static fmmd_status sum_over_ranks(const fmmd_evaluation *eval, fmmd_particles targets,
                                  int32_t count, fmmd_summation summation, fmmd_error *error)
{
    static const double pairs_in_window = 3e8, narrowest = 128, widest = 16384;
    fmmd_comm *comm = eval->plan->comm;
    const size_t rows = (size_t)eval->context.rhs * eval->context.out.count;
    const int64_t before = (int64_t)fmmd_sum_before(comm, count);
    double total = count, sources = eval->graph->tree.sources.count;
    fmmd_combine(comm, &total, 1, FMMD_SUM);
    fmmd_combine(comm, &sources, 1, FMMD_LARGEST);
    /* Ewald's sum goes over all the sources for each window, so its windows are as wide as can be.
     */
    const double affordable =
        fmmd_is_periodic(eval->plan) ? widest : pairs_in_window / (sources + 1) / (double)rows;
    const int32_t window = (int32_t)fmin(fmin(fmax(affordable, narrowest), widest), total);
    const size_t stride = fmmd_point_stride(window);
    double *xyz = fmmd_alloc((3 + rows) * stride, sizeof *xyz);

    fmmd_status status = fmmd_agree_on_memory(comm, xyz, "a direct sum", error);
    for (int64_t start = 0; status == FMMD_OK && start < (int64_t)total; start += window) {
        const int64_t end = FMMD_MIN(start + window, (int64_t)total);
        const int64_t first = FMMD_MAX(start, before), last = FMMD_MIN(end, before + count);
        double *sums = xyz + 3 * stride;
        memset(xyz, 0, (3 + rows) * stride * sizeof *xyz);
        for (size_t a = 0; a < 3; a++)
            for (int64_t i = first; i < last; i++)
                xyz[a * stride + (i - start)] = targets.xyz[a * targets.stride + (i - before)];
        fmmd_combine(comm, xyz, (int)(3 * stride), FMMD_SUM);
        status = sum_own_sources(eval, (fmmd_particles){xyz, NULL, sums, stride},
                                 (int32_t)(end - start), summation, error);
        status = fmmd_agree(comm, status, error);
        fmmd_combine(comm, sums, (int)(rows * stride), FMMD_SUM);
        for (size_t row = 0; row < rows; row++)
            for (int64_t i = first; i < last; i++)
                targets.out[row * targets.stride + (i - before)] +=
                    sums[row * stride + (i - start)];
    }
    fmmd_free(xyz);
    return status;
}

fmmd_status fmmd_direct_sum(const fmmd_evaluation *eval, fmmd_particles targets, int32_t count,
                            fmmd_summation summation, fmmd_error *error)
{
    return (eval->plan->comm ? sum_over_ranks : sum_own_sources)(eval, targets, count, summation,
                                                                 error);
}
