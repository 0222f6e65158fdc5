/* kernels/interact.h for one variant. It fills the two buffers of a pair loop, the held points and
 * the run, calls the loop, and adds its sums to the results. */
#include "kernels/interact.h"

#include "base/memory.h"
#include "kernels/buffers.h"
#include "kernels/prefetch.h"

#include <string.h>

enum {
    MAX_PIECES = 64, /* spans of particles in one run */
    IN_ROWS = FMMD_MAX_BATCH * FMMD_MAX_IN,
    OUT_ROWS = FMMD_MAX_BATCH * FMMD_MAX_OUT
};

/* The factors between the evaluation's units and those of a box's frame.
 *
 * Let zoom = unit / half-width. A strength with n derivatives is multiplied by zoom^n on its way
 * in, and a result with n derivatives by zoom^(1 + n) on its way out. The same factors remove the
 * loop's gain: gain^(2 n) on the way in, and gain^(1 + 2 n) on the way out.
 */
typedef struct conversion {
    const double *centre;
    double inverse;
    int in_rows, out_rows;
    int width; /* the `real`s that a strength or a result takes: 2 for a wide loop, or else 1 */
    double in[IN_ROWS], out[OUT_ROWS];
} conversion;

/* `job` is the first member, so that on_close can get from its address to the rest. */
typedef struct buffers {
    fmmd_pair_job job;
    const fmmd_eval_context *context;
    conversion convert;
    fmmd_span held;
    fmmd_span pieces[MAX_PIECES]; /* the particles in the run, in order */
    int n_pieces;
    bool mutual;
    _Alignas(FMMD_ALIGNMENT) real held_xyz[7][HELD_STRIDE];
    real held_in[IN_ROWS][HELD_STRIDE], held_out[OUT_ROWS][HELD_STRIDE];
    real run_xyz[4][RUN_STRIDE], run_in[IN_ROWS * RUN_STRIDE], run_out[OUT_ROWS * RUN_STRIDE];
} buffers;

static buffers *begin(void *scratch, const fmmd_eval_context *context, double gain,
                      fmmd_frame frame, fmmd_parameter in_frame)
{
    buffers *b = scratch;
    conversion *convert = &b->convert;
    b->context = context;
    convert->centre = frame.centre;
    convert->inverse = 1 / frame.half_width;
    double zoom = context->unit * convert->inverse, loss = 1 / gain, scale[3];
    for (int n = 0; n < 3; n++) {
        scale[n] = n ? scale[n - 1] * zoom * loss * loss : zoom * loss;
    }
    convert->in_rows = convert->out_rows = 0;
    convert->width = 1;
    for (int rhs = 0; rhs < context->rhs; rhs++) {
        for (int c = 0; c < context->in.count; c++)
            convert->in[convert->in_rows++] =
                context->in.component[c].derivatives ? zoom * loss * loss : 1;
        for (int c = 0; c < context->out.count; c++)
            convert->out[convert->out_rows++] = scale[context->out.component[c].derivatives];
    }

    ptrdiff_t in = context->in.count, out = context->out.count;
    b->job.held = (fmmd_lanes){b->held_xyz, b->held_in,       b->held_out,      0,
                               HELD_STRIDE, in * HELD_STRIDE, out * HELD_STRIDE};
    b->job.run = (fmmd_lanes){b->run_xyz, b->run_in,       b->run_out,      0,
                              RUN_STRIDE, in * RUN_STRIDE, out * RUN_STRIDE};
    b->job.rhs = context->rhs;
    b->job.parameter = fmmd_parameter_times(in_frame, loss);
    return b;
}

/* Writes whole vectors, so up to LANES - 1 values past `count`. */
INLINE void load_points(const conversion *convert, const fmmd_particles *from, fmmd_span span,
                        real *xyz, real *in, ptrdiff_t stride)
{
    const double *x = from->xyz + span.first, *y = x + from->stride, *z = y + from->stride;
    const double centre[3] = {convert->centre[0], convert->centre[1], convert->centre[2]};
    const double inverse = convert->inverse;
    const double *strengths = in ? from->in + span.first : NULL;
    const ptrdiff_t from_stride = (ptrdiff_t)from->stride;
    ptrdiff_t rows = in ? convert->in_rows : 0;
    for (; convert->width > 1 && rows > 0; rows--) /* Charges need no scaling. */
        for (ptrdiff_t i = 0; i < span.count; i += LANES)
            memcpy(in + 2 * ((rows - 1) * stride + i), strengths + (rows - 1) * from_stride + i,
                   sizeof(double[LANES]));
    for (ptrdiff_t i = 0; i < span.count; i += LANES) {
        v_store(xyz + i, v_narrow(x + i, centre[0], inverse));
        v_store(xyz + stride + i, v_narrow(y + i, centre[1], inverse));
        v_store(xyz + 2 * stride + i, v_narrow(z + i, centre[2], inverse));
        for (ptrdiff_t row = 0; row < rows; row++)
            v_store(in + row * stride + i,
                    v_narrow(strengths + row * from_stride + i, 0, convert->in[row]));
    }
}

/* `sums` holds numbers in float64. */
INLINE void add_wide(double *restrict results, const real *restrict sums, double scale, int count)
{
    typedef double half __attribute__((vector_size(sizeof(vec)), aligned(sizeof(real)), may_alias));
    enum { STEP = sizeof(half) / sizeof(double) };
    ptrdiff_t i = 0;
    for (; i + STEP <= count; i += STEP)
        *(half *)(results + i) += scale * *(const half *)(sums + 2 * i);
    for (; i < count; i++)
        results[i] += scale * (*(const half *)(sums + 2 * i))[0];
}

INLINE void add_results(const conversion *convert, const real *out, ptrdiff_t stride,
                        const fmmd_particles *to, fmmd_span span)
{
    for (int row = 0; row < convert->out_rows; row++) {
        double *results = to->out + row * to->stride + span.first, scale = convert->out[row];
        if (convert->width > 1)
            add_wide(results, out + 2 * stride * row, scale, span.count);
        else
            for (int i = 0; i < span.count; i += LANES)
                v_accumulate(results + i, v_load(out + row * stride + i), scale, span.count - i);
    }
}

/* Zeroes the results of `count` points. */
INLINE void clear_rows(const conversion *convert, real *rows, ptrdiff_t stride, int count)
{
    for (int row = 0; row < convert->out_rows; row++)
        memset(rows + row * stride * convert->width, 0,
               fmmd_round_up(count, LANES) * convert->width * sizeof(real));
}

/* Loads the next points of `span`, from number `done` on, as the held points, and returns how many
 * they are. A span that is too long for the buffer is cut into about equal shares. */
static int hold_points(buffers *b, const fmmd_particles *from, fmmd_span span, int done,
                       bool strengths)
{
    int left = span.count - done, shares = (left + HELD_CAPACITY - 1) / HELD_CAPACITY;
    int count = shares == 1 ? left : (int)fmmd_round_up(left / shares, 4);
    b->held = (fmmd_span){span.first + done, count};
    b->job.held.count = count;
    load_points(&b->convert, from, b->held, b->held_xyz[0], strengths ? b->held_in[0] : NULL,
                HELD_STRIDE);
    for (int i = 0; i < count; i += LANES) {
        vec x[3];
        EACH (a, 3) {
            x[a] = v_load(&b->held_xyz[a][i]);
            v_store(&b->held_xyz[3 + a][i], v_set(-2) * x[a]);
        }
        v_store(&b->held_xyz[6][i], v_dot(x, x));
    }
    return count;
}

/* ---- Particles with particles ---- */

/* Sums a pair that the guard left out: held point i, and point j of the run. A pair of two held
 * points is reported in both orders, so it is summed one way only. */
static void on_close(const fmmd_pair_job *job, int i, int j)
{
    const buffers *b = (const buffers *)job;
    if (j >= job->run.count)
        return;
    bool both_ways = b->mutual && (job->self < 0 || j >= b->held.count);
    const fmmd_span *piece = b->pieces;
    for (; j >= piece->count; piece++)
        j -= piece->count;
    fmmd_close_pair(b->context, b->held.first + i, piece->first + j);
    if (both_ways)
        fmmd_close_pair(b->context, piece->first + j, b->held.first + i);
}

/* Sums the run against the held points, and empties it. */
static void sum_run(buffers *b, const fmmd_near_loops *loops)
{
    fmmd_pair_job *job = &b->job;
    const int count = job->run.count;
    if (count == 0)
        return;
    /* Fill the last vector with points of zero strength at (4, 4, 4), well outside the box. */
    for (int a = 0; a < 3; a++)
        v_store(&b->run_xyz[a][count], v_set(4));
    const ptrdiff_t width = b->convert.width;
    for (ptrdiff_t row = 0; row < b->convert.in_rows; row++)
        for (ptrdiff_t part = 0; part < width; part++)
            v_store(b->run_in + width * (row * RUN_STRIDE + count) + part * LANES, v_set(0));

    if (!b->mutual) {
        loops->pull(job);
    } else {
        clear_rows(&b->convert, b->run_out, RUN_STRIDE, count);
        for (int i = 0; i < count && loops->expands; i += LANES) {
            const vec x[3] = {v_load(&b->run_xyz[0][i]), v_load(&b->run_xyz[1][i]),
                              v_load(&b->run_xyz[2][i])};
            v_store(&b->run_xyz[3][i], v_dot(x, x));
        }
        loops->mutual(job);
        /* Where the run starts with the held points themselves, their pairs were taken in both
         * orders. What they received as members of the run would count twice, so skip it. */
        for (int p = 0, at = 0; p < b->n_pieces; at += b->pieces[p++].count)
            if (p > 0 || job->self < 0)
                add_results(&b->convert, b->run_out + width * at, RUN_STRIDE, &b->context->targets,
                            b->pieces[p]);
    }
    job->run.count = job->inside = b->n_pieces = 0;
    job->self = -1;
}

/* Appends sources to the run, and sums it whenever it is full. `inside` says whether they lie in
 * the box, and those that do must come first. */
static void extend_run(buffers *b, const fmmd_near_loops *loops, fmmd_span sources, bool inside)
{
    const fmmd_particles *targets = &b->context->targets;
    fmmd_lanes *run = &b->job.run;
    while (sources.count > 0) {
        fmmd_span piece = {sources.first, FMMD_MIN(sources.count, RUN_CAPACITY - run->count)};
        load_points(&b->convert, &b->context->sources, piece, &b->run_xyz[0][run->count],
                    b->run_in + (ptrdiff_t)b->convert.width * run->count, RUN_STRIDE);
        if (b->mutual) /* The run's results arrive while the loop works. */
            fmmd_prefetch_rows(targets->out, b->convert.out_rows, targets->stride, piece);
        b->pieces[b->n_pieces++] = piece;
        run->count += piece.count;
        if (inside)
            b->job.inside = run->count;
        if (run->count == RUN_CAPACITY || b->n_pieces == MAX_PIECES)
            sum_run(b, loops);
        sources = (fmmd_span){fmmd_span_end(piece), sources.count - piece.count};
    }
}

static void p2p(const fmmd_eval_context *context, const fmmd_near_loops *loops,
                const fmmd_neighbourhood *around, void *scratch)
{
    buffers *b = begin(scratch, context, loops->gain, around->frame,
                       fmmd_parameter_times(context->parameter, around->frame.half_width));
    b->convert.width = loops->is_wide ? 2 : 1;
    b->mutual = around->mutual;
    b->n_pieces = b->job.inside = 0;
    b->job.guard = around->guard;
    b->job.on_close = on_close;

    for (int done = 0; done < around->targets.count && !fmmd_cancelled(around->control);) {
        done += hold_points(b, around->mutual ? &context->sources : &context->targets,
                            around->targets, done, around->mutual);
        clear_rows(&b->convert, b->held_out[0], HELD_STRIDE, b->held.count);
        fmmd_span inside = around->inside;
        b->job.self = -1;
        /* The box's earlier points were held before, and have exchanged fields with these. */
        if (around->mutual && inside.count > 0) {
            b->job.self = 0;
            extend_run(b, loops, b->held, true);
            inside = (fmmd_span){inside.first + done, inside.count - done};
        }
        extend_run(b, loops, inside, true);
        for (int i = 0; i < around->n_outside; i++)
            extend_run(b, loops, around->outside[i], false);
        sum_run(b, loops);
        add_results(&b->convert, b->held_out[0], HELD_STRIDE, &context->targets, b->held);
    }
}

/* ---- Particles with surfaces ---- */

static void collect(const fmmd_eval_context *context, const fmmd_surface_loop *loop,
                    fmmd_frame frame, fmmd_span sources, const fmmd_packed_surface *surface,
                    double *values, void *scratch)
{
    buffers *b = begin(scratch, context, loop->gain, frame, surface->parameter);
    const int dimension = context->kernel->translation->dimension;
    const ptrdiff_t stride = surface->stride, step = dimension * stride;
    real *field = (real *)(b + 1);
    b->job.run = (fmmd_lanes){surface->xyz, NULL, field, surface->count, stride, 0, step};

    for (int done = 0; done < sources.count;) {
        done += hold_points(b, &context->sources, sources, done, true);
        memset(field, 0, context->rhs * step * sizeof(real));
        loop->sum(&b->job);
        for (int rhs = 0; rhs < context->rhs; rhs++) {
            double *sum = values + (ptrdiff_t)rhs * surface->values, loss = 1 / loop->gain;
            for (ptrdiff_t i = 0; i < step; i += LANES)
                v_accumulate(sum + i, v_load(field + rhs * step + i), loss, LANES);
        }
    }
}

static void emit(const fmmd_eval_context *context, const fmmd_surface_loop *loop, fmmd_frame frame,
                 fmmd_span targets, const fmmd_packed_surface *surface, const void *values,
                 void *scratch)
{
    buffers *b = begin(scratch, context, loop->gain, frame, surface->parameter);
    const ptrdiff_t stride = surface->stride, step = surface->values;
    b->job.run = (fmmd_lanes){surface->xyz, values, NULL, surface->count, stride, step, 0};

    for (int done = 0; done < targets.count;) {
        done += hold_points(b, &context->targets, targets, done, false);
        clear_rows(&b->convert, b->held_out[0], HELD_STRIDE, b->held.count);
        loop->sum(&b->job);
        add_results(&b->convert, b->held_out[0], HELD_STRIDE, &context->targets, b->held);
    }
}

static void drain(double *from, void *to, int count)
{
    for (int i = 0; i < count; i += LANES)
        v_store((real *)to + i, v_narrow(from + i, 0, 1));
    memset(from, 0, count * sizeof(double));
}

const fmmd_interactions VARIANT(fmmd_interactions) = {sizeof(buffers), p2p, collect, emit, drain};
