/* The vector pair loops of kernels/loops.h, made from a kernel's radial_terms and add_field.
 *
 * A block of up to four held points stays in registers while the run streams past it. The run is
 * long, so only its last vector has idle lanes. Every sum is taken in the order of the points,
 * whatever the sizes of the block and of the batch of right-hand sides. So a right-hand side gives
 * the same bits alone as in a batch.
 */
#include "base/memory.h"
#include "kernels/buffers.h"

#include <stdint.h>
#include <string.h>

enum { MAX_BLOCK = 4 };

/* A scalar kernel may give the operations of a wide loop, and then gets one in each float32
 * variant. */
#if REAL_IS_FLOAT && defined(WIDE_OPERATIONS)
#define HAS_WIDE_LOOP 1
#else
#define HAS_WIDE_LOOP 0
#endif

/* A loop is "heavy" if one pair takes more vector operations than the first limit. Most of those
 * get smaller blocks and batches, for lack of registers. Up to the second limit, a loop is compiled
 * a second time without its guard. Above it the guard costs too little to be worth the compiler's
 * time. The limits are lower where the square root is a true one, which is slow.
 * tests/bench/profile shows their effect. */
#if ESTIMATE_BITS > 20
enum { MOST_LIGHT_OPERATIONS = 14, MOST_UNGUARDED_OPERATIONS = 14 };
#elif FMMD_SANITIZED
enum { MOST_LIGHT_OPERATIONS = 0, MOST_UNGUARDED_OPERATIONS = 0 };
#else
enum { MOST_LIGHT_OPERATIONS = 24, MOST_UNGUARDED_OPERATIONS = 40 };
#endif

/* A mutual loop that is not heavy is "middling" if it has more operations than this. */
enum { MOST_SHORT_OPERATIONS = 14 };

/* The potential of a charge needs only r^2, and not the vector r. Taking that as |x|^2 + |y|^2 - 2
 * x . y saves two operations in each pair, but its relative rounding error grows as 1 / r^2 in
 * place of 1 / r. That is harmless for a surface, which is far from the particles. The near field
 * does it only in variants with digits to spare: float64, and rough float32. */
#define IS_RADIAL(inputs, outputs) ((inputs) == FMMD_CHARGES && (outputs) == FMMD_POTENTIAL)
#define EXPANDS_NEAR(inputs, outputs)                                                              \
    (IS_RADIAL(inputs, outputs) && !(REAL_IS_FLOAT && REFINES) && ESTIMATE_BITS < 20)

/* The settings of one loop. They are all constants once it is inlined, so its tests vanish. */
typedef struct loop_config {
    signature signature;
    bool pulls, pushes, guarded, always_guarded;
    bool heavy, middling;
    bool is_wide;     /* see add_wide_field; a component is then half a vector of float64 */
    bool expands;     /* takes |x - y|^2 as |x|^2 + |y|^2 - 2 x . y */
    int in, out;      /* components */
    int lead;         /* by how many vectors distances are taken ahead of fields; see `stream` */
    int batch, block; /* the right-hand sides and the held points that are taken together */
} loop_config;

#if defined(ISA_AVX512) && REAL_IS_FLOAT
typedef uint16_t lane_bits;
#else
typedef uint8_t lane_bits;
#endif

/* A zero bit for each lane left out, as [vector of the run][point of the block]. It is searched a
 * word at a time, and has room for one more word at its end. */
typedef uint64_t close_word __attribute__((vector_size(16)));
typedef lane_bits close_lanes[RUN_CAPACITY / LANES * MAX_BLOCK + sizeof(close_word)];

typedef struct block {
    vec xyz[MAX_BLOCK][4]; /* x, y and z; or -2 x, -2 y, -2 z and |x|^2 if the loop expands */
    vec in[MAX_BLOCK][FMMD_MAX_BATCH][FMMD_MAX_IN];
    vec out[MAX_BLOCK][FMMD_MAX_BATCH][FMMD_MAX_OUT];
} block;

#define TAKES_CUBIC_STEP(inputs, outputs, takes_gain)                                              \
    ((takes_gain) && HAS_CUBIC_STEP && IS_RADIAL(inputs, outputs))

/* 1 / r times the loop's gain. The cubic step is good only to 6e-13, so just the loops that expand
 * r^2 use it. The others, which direct sums use, keep every digit and multiply by the same gain. */
INLINE vec inverse_distance(const loop_config s, vec squared, vec estimate)
{
    if (!s.signature.takes_gain)
        return v_refine(squared, estimate);
    if (!TAKES_CUBIC_STEP(s.signature.inputs, s.signature.outputs, true))
        return v_refine_with_gain(squared, estimate);
    if (s.expands)
        return v_refine_cubic(squared, estimate);
    return v_set((real)CUBIC_GAIN) * v_refine(squared, estimate);
}

/* r and |r|^2, from a held point to the run's vector at j. In that direction, a held coordinate
 * that has no register can be an operand in memory. */
INLINE separation separate(const loop_config s, const fmmd_lanes *run, const vec held[4],
                           ptrdiff_t j)
{
    const real *xyz = (const real *)run->xyz + j;
    separation pair = {0};
    EACH (a, 3)
        pair.r[a] = v_load(xyz + a * run->stride) - held[a];
    pair.squared = v_dot(pair.r, pair.r);
    if (s.expands) {
        pair.squared = held[3] + v_load(xyz + 3 * run->stride);
        EACH (a, 3)
            pair.squared = v_fma(held[a], v_load(xyz + a * run->stride), pair.squared);
    }
    return pair;
}

/* The same with 1 / |r|, which is zero in the lanes that the guard leaves out. */
INLINE separation measure(const loop_config s, const fmmd_lanes *run, const vec held[4],
                          ptrdiff_t j, vec guard, close_lanes close, int b)
{
    separation pair = separate(s, run, held, j);
    vec estimate;
    if (s.guarded) {
        const mask near = v_below(pair.squared, guard);
        close[(size_t)j / LANES * s.block + b] = (lane_bits)v_other_bits(near);
        estimate = v_estimate_unless(near, pair.squared);
    } else {
        estimate = v_estimate(pair.squared);
    }
    pair.inverse = inverse_distance(s, pair.squared, estimate);
    return pair;
}

/* Where component c of a right-hand side has the vector that starts at point j. */
INLINE real *row_at(const loop_config s, const void *rows, ptrdiff_t rhs_start, ptrdiff_t stride,
                    int c, ptrdiff_t j)
{
    if (s.is_wide)
        return (real *)rows + 2 * (rhs_start + c / 2 * stride + j) + (ptrdiff_t)(c % 2) * LANES;
    return (real *)rows + rhs_start + c * stride + j;
}

/* A held point's strength, in every lane. */
INLINE vec held_strength(const loop_config s, const real *strength)
{
#if HAS_WIDE_LOOP
    if (s.is_wide) {
        double value;
        memcpy(&value, strength, sizeof value);
        return (vec)w_set(value);
    }
#endif
    (void)s;
    return v_set(*strength);
}

/* Adds the sum of all lanes to a held point's result. */
INLINE void add_lanes(const loop_config s, vec lanes, real *result)
{
    double sum, halves[sizeof lanes / sizeof sum];
    if (!s.is_wide) {
        *result += v_sum(lanes);
        return;
    }
    memcpy(&sum, result, sizeof sum);
    memcpy(halves, &lanes, sizeof halves);
    EACH (i, sizeof halves / sizeof sum)
        sum += halves[i];
    memcpy(result, &sum, sizeof sum);
}

INLINE void add_pair(const loop_config s, const separation *pair, const radial *terms,
                     bool from_held, const vec in[], vec out[])
{
#if HAS_WIDE_LOOP
    if (s.is_wide) {
        add_wide_field(terms, from_held, in, out);
        return;
    }
#endif
    add_field(s.signature, pair, terms, !from_held, in, out);
}

/* Sums a block of held points against the run's points from `begin` to `end`.
 *
 * A long pair is a chain of dependent operations that the processor cannot overlap with the next.
 * So a heavy loop is a pipeline of three stages. While it adds the fields of one vector, it takes
 * the radial terms of the next, and measures the one after that. A middling loop has two stages,
 * and only measures the next vector.
 */
INLINE void stream(const loop_config s, const fmmd_pair_job *job, int rhs, block *held, int begin,
                   int end, close_lanes close)
{
    if (begin >= end)
        return;
    const fmmd_lanes run = job->run;
    const medium around = medium_of(job->parameter);
    const vec guard = v_set((real)(job->guard * job->guard));
    const ptrdiff_t last = (ptrdiff_t)(end - 1) / LANES * LANES;
    separation pairs[MAX_BLOCK] = {0}, next[MAX_BLOCK] = {0};
    radial terms[MAX_BLOCK] = {0};
    EACH (b, s.lead > 0 ? s.block : 0)
        pairs[b] = measure(s, &run, held->xyz[b], begin, guard, close, b);
    EACH (b, s.lead > 1 ? s.block : 0) {
        terms[b] = radial_terms(&pairs[b], &around);
        next[b] = measure(s, &run, held->xyz[b], FMMD_MIN(begin + LANES, last), guard, close, b);
    }

    for (ptrdiff_t j = begin; j < end; j += LANES) {
        vec in[FMMD_MAX_BATCH][FMMD_MAX_IN], out[FMMD_MAX_BATCH][FMMD_MAX_OUT];
        EACH (r, s.batch) {
            EACH (c, s.pulls ? s.in : 0)
                in[r][c] = v_load(row_at(s, run.in, (rhs + r) * run.in_step, run.stride, c, j));
            EACH (c, s.pushes ? s.out : 0)
                out[r][c] = v_load(row_at(s, run.out, (rhs + r) * run.out_step, run.stride, c, j));
        }
        EACH (b, s.block) {
            const ptrdiff_t ahead = s.lead ? FMMD_MIN(j + (ptrdiff_t)s.lead * LANES, last) : j;
            const separation newest = measure(s, &run, held->xyz[b], ahead, guard, close, b);
            const separation after = s.lead > 1 ? next[b] : newest;
            separation pair = s.lead ? pairs[b] : newest;
            const radial newest_terms = radial_terms(s.lead > 1 ? &after : &pair, &around);
            const radial *used = s.lead > 1 ? &terms[b] : &newest_terms;
            EACH (a, s.lead ? 3 : 0) /* Subtracting again is cheaper than keeping r. */
                pair.r[a] = separate(s, &run, held->xyz[b], j).r[a];
            EACH (r, s.batch) {
                if (s.pulls)
                    add_pair(s, &pair, used, false, in[r], held->out[b][r]);
                if (s.pushes)
                    add_pair(s, &pair, used, true, held->in[b][r], out[r]);
            }
            pairs[b] = after;
            terms[b] = newest_terms;
            next[b] = newest;
        }
        EACH (r, s.batch)
            EACH (c, s.pushes ? s.out : 0)
                v_store(row_at(s, run.out, (rhs + r) * run.out_step, run.stride, c, j), out[r][c]);
    }
}

static void report_close(const fmmd_pair_job *job, int first, int count, int vectors,
                         close_lanes close)
{
    for (int b = 0; b < count; b++)
        for (int v = 0; v < vectors; v++)
            for (unsigned lanes = (lane_bits)~close[v * count + b]; lanes; lanes &= lanes - 1)
                job->on_close(job, first + b, v * LANES + __builtin_ctz(lanes));
}

/* Whether the guard left out any pair but those of a point with itself. Mostly it has not. */
INLINE bool any_close(const int count, const fmmd_pair_job *job, int first, int vectors,
                      close_lanes close)
{
    EACH (b, count) {
        const unsigned self = (unsigned)(job->self + first + b);
        if (job->self >= 0)
            close[self / LANES * count + b] |= 1U << self % LANES;
    }
    const lane_bits *end = close + (ptrdiff_t)vectors * count;
    memset(close + (ptrdiff_t)vectors * count, 0xFF, sizeof(close_word));
    close_word all = {UINT64_MAX, UINT64_MAX}, word;
    for (const lane_bits *at = close; at < end; at += sizeof word / sizeof *at) {
        memcpy(&word, at, sizeof word);
        all &= word;
    }
    return (all[0] & all[1]) != UINT64_MAX;
}

/* How many of the run's points need the guard. If every point of the block is more than `guard`
 * from the box's faces, no point outside the box can be close to it. The extra 1% covers
 * rounding. */
INLINE int guarded_length(const loop_config s, const fmmd_pair_job *job, int first)
{
    const real *xyz = job->held.xyz;
    const real limit = (real)(1 - 1.01 * job->guard);
    bool deep = true;
    EACH (a, 3)
        EACH (b, s.block) {
            real x = xyz[a * job->held.stride + first + b];
            deep &= x * x < limit * limit;
        }
    return deep && !s.always_guarded ? job->inside : job->run.count;
}

INLINE void sum_block(const loop_config s, const fmmd_pair_job *job, int rhs, int first)
{
    const fmmd_lanes *points = &job->held;
    block held;
    EACH (b, s.block) {
        EACH (a, 3 + s.expands)
            held.xyz[b][a] = v_set(
                ((const real *)points->xyz)[(a + 3 * s.expands) * points->stride + first + b]);
        EACH (r, s.batch) {
            EACH (c, s.pushes ? s.in : 0)
                held.in[b][r][c] =
                    held_strength(s, row_at(s, points->in, (rhs + r) * points->in_step,
                                            points->stride, s.is_wide ? c - c % 2 : c, first + b));
            EACH (c, s.out)
                held.out[b][r][c] = v_set(0);
        }
    }

    close_lanes close;
    int vectors = s.guarded ? (guarded_length(s, job, first) + LANES - 1) / LANES : 0;
    if (s.guarded)
        stream(s, job, rhs, &held, 0, vectors * LANES, close);
    loop_config unguarded = s;
    unguarded.guarded = false;
    if (!s.always_guarded)
        stream(unguarded, job, rhs, &held, vectors * LANES, job->run.count, close);

    EACH (b, s.block)
        EACH (r, s.batch)
            EACH (c, s.pulls ? s.out : 0)
                if (!s.is_wide || c % 2 == 0)
                    add_lanes(s, held.out[b][r][c],
                              row_at(s, points->out, (rhs + r) * points->out_step, points->stride,
                                     c, first + b));
    if (s.guarded && rhs == 0 && any_close(s.block, job, first, vectors, close))
        report_close(job, first, s.block, vectors, close);
}

/* Sums all the held points, for `batch` right-hand sides from `rhs` on. A block is as large as the
 * registers allow. A pipeline with few components takes the largest block all the same, since that
 * gains more than spilling the held points costs. */
INLINE void sum_batch(loop_config s, const fmmd_pair_job *job, int rhs, const int batch)
{
    const int sums =
        s.pulls ? batch * s.out >> s.is_wide : batch; /* registers that each point holds */
    s.batch = batch;
    s.block = 8 * sums <= REGISTERS ? MAX_BLOCK : 2 * sums < REGISTERS ? 2 : 1;
    if (REGISTERS <= 16 && s.pushes && s.pulls && !s.expands)
        s.block = FMMD_MIN(s.block, 2);
    s.lead = s.heavy ? 2 : s.middling && batch == 1;
    if (s.heavy)
        s.block = batch == 1 && s.in + s.out <= REGISTERS / 4 ? 2 : 1;
    if (s.lead == 1 ||
        (s.heavy && s.pulls && s.pushes && batch == 1 && s.in + s.out <= 4 && REGISTERS > 16))
        s.block = MAX_BLOCK;
    int first = 0;
    for (; first + s.block <= job->held.count; first += s.block)
        sum_block(s, job, rhs, first);
    if (s.block == 1)
        return;
    s.block = 1;
    for (; first < job->held.count; first++)
        sum_block(s, job, rhs, first);
}

INLINE void sum_all(const signature fields, int operations, bool pulls, bool pushes, bool guarded,
                    bool is_wide, const fmmd_pair_job *job)
{
    const unsigned i = fields.inputs, o = fields.outputs;
    const int in = (PARTS * FMMD_INPUT_WIDTH(i) + !!(i & FMMD_SINKS)) << is_wide,
              out = PARTS * FMMD_OUTPUT_WIDTH(o) << is_wide;
    const bool expands = guarded ? pushes && EXPANDS_NEAR(i, o) : IS_RADIAL(i, o);
    const bool heavy = operations > MOST_LIGHT_OPERATIONS;
    const loop_config s = {.signature = fields,
                           .pulls = pulls,
                           .pushes = pushes,
                           .guarded = guarded,
                           .heavy = heavy,
                           .middling = pulls && pushes && operations > MOST_SHORT_OPERATIONS,
                           .always_guarded = guarded && operations > MOST_UNGUARDED_OPERATIONS,
                           .is_wide = is_wide,
                           .expands = expands,
                           .in = in,
                           .out = out};

    /* Take as many right-hand sides together as the registers have room for. Guarded loops that
     * only pull take two, which saves the compiler's time. */
    const int most = heavy || is_wide || (guarded && !pushes) ? 2 : FMMD_MAX_BATCH;
    const int batch = in > 8 ? 1 : 6 * out <= REGISTERS ? most : 1 + (4 * out <= REGISTERS);
    int rhs = 0;
    for (; batch > 1 && rhs + batch <= job->rhs; rhs += batch)
        sum_batch(s, job, rhs, batch);
    for (; rhs < job->rhs; rhs++)
        sum_batch(s, job, rhs, 1);
}

#define PAIR_LOOP(name, cost, pulls, pushes, guarded, is_wide, ...)                                \
    HOT static void name(const fmmd_pair_job *job)                                                 \
    {                                                                                              \
        sum_all((signature){__VA_ARGS__}, cost, pulls, pushes, guarded, is_wide, job);             \
    }

#define GAIN(in, out, gains)                                                                       \
    (TAKES_CUBIC_STEP(in, out, gains) ? CUBIC_GAIN : (gains) ? REFINE_GAIN : 1)

/* A kernel lists its loops as rows of
 *
 *     NEAR_LOOPS:    LOOP(name, operations, inputs, outputs, takes_gain)
 *     SOURCE_LOOPS:  LOOP(name, operations, inputs, takes_gain)
 *     TARGET_LOOPS:  LOOP(name, operations, outputs, takes_gain)
 *
 * `operations` is about how many vector operations a mutual pair takes. Each choice of inputs among
 * the near loops needs a source loop, and each choice of outputs a target loop.
 *
 * `takes_gain` lets `inverse` be too large by a constant factor; see simd/vector.h. That factor can
 * be divided out afterwards only if every term with n derivatives holds `inverse` to the power 2 n
 * + 1. Second derivatives mix the powers 3 and 5, so they cannot take a gain.
 */
#ifndef TRANSLATION
#define SOURCE_LOOPS(LOOP)
#define TARGET_LOOPS(LOOP)
#endif
#ifdef ONLY_DIRECT_SUMS
#define MUTUAL(name) NULL
#define DEFINE_MUTUAL(...)
#else
#define MUTUAL(name) name##_mutual
#define DEFINE_MUTUAL(name, cost, in, out, gains)                                                  \
    PAIR_LOOP(name##_mutual, cost, true, true, true, false, in, out, gains)
#endif
#define DEFINE_NEAR(name, cost, in, out, gains)                                                    \
    DEFINE_MUTUAL(name, cost, in, out, gains)                                                      \
    PAIR_LOOP(name##_pull, cost, true, false, true, false, in, out, gains)
#define DEFINE_SOURCE(name, cost, in, gains)                                                       \
    PAIR_LOOP(name##_source, cost, false, true, false, false, in, FIRST_OUTPUT, gains)
#define DEFINE_TARGET(name, cost, out, gains)                                                      \
    PAIR_LOOP(name##_target, cost, true, false, false, false, FIRST_INPUT, out, gains)
NEAR_LOOPS(DEFINE_NEAR)
SOURCE_LOOPS(DEFINE_SOURCE)
TARGET_LOOPS(DEFINE_TARGET)

#define LIST_NEAR(name, cost, in, out, gains)                                                      \
    {in, out, cost, GAIN(in, out, gains), EXPANDS_NEAR(in, out), MUTUAL(name), name##_pull, false},
#define LIST_SOURCE(name, cost, in, gains) {in, GAIN(in, (int)FIRST_OUTPUT, gains), name##_source},
#define LIST_TARGET(name, cost, out, gains)                                                        \
    {out, GAIN((int)FIRST_INPUT, out, gains), name##_target},
static const fmmd_near_loops near_loops[] = {NEAR_LOOPS(LIST_NEAR){0}};
static const fmmd_surface_loop source_loops[] = {SOURCE_LOOPS(LIST_SOURCE){0}};
static const fmmd_surface_loop target_loops[] = {TARGET_LOOPS(LIST_TARGET){0}};

#if HAS_WIDE_LOOP
PAIR_LOOP(wide_mutual, WIDE_OPERATIONS, true, true, true, true, FMMD_CHARGES, FMMD_POTENTIAL, true)
PAIR_LOOP(wide_pull, WIDE_OPERATIONS, true, false, true, true, FMMD_CHARGES, FMMD_POTENTIAL, true)
static const fmmd_near_loops wide_loops = {FMMD_CHARGES,
                                           FMMD_POTENTIAL,
                                           WIDE_OPERATIONS,
                                           REFINE_GAIN,
                                           EXPANDS_NEAR(FMMD_CHARGES, FMMD_POTENTIAL),
                                           wide_mutual,
                                           wide_pull,
                                           true};
#define WIDE_LOOPS &wide_loops
#else
#define WIDE_LOOPS NULL
#endif

const fmmd_kernel_loops VARIANT(EXPORTED(KERNEL, )) = {near_loops, source_loops, target_loops,
                                                       WIDE_LOOPS};
