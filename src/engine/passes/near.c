/* P2P over the near field's schedule.
 *
 * Where the targets are the sources, a leaf also adds to its neighbours' results. The tasks of
 * tree/schedule.h say which must finish before each may start, so no two threads write to one point
 * at once, and the order of additions is fixed.
 */
#include "engine/passes/near.h"

#include <omp.h>

/* The code and the guard for one arithmetic. */
typedef struct near_method {
    const fmmd_interactions *interactions;
    const fmmd_near_loops *loops;
    double guard;
} near_method;

/* A leaf's methods: in the plan's arithmetic or in float64, and without or with the kernel's own
 * loops for softening. */
typedef struct near_methods {
    near_method of[2][2];
} near_methods;

static near_method method_for(const fmmd_evaluation *eval, const fmmd_kernel *kernel,
                              fmmd_arithmetic precision, bool is_mutual)
{
    const fmmd_eval_context *context = &eval->context;
    const fmmd_near_loops *loops =
        fmmd_near_loops_for(kernel, eval->isa, precision, context->in.fields, context->out.fields);
    if (eval->plan->tuning.is_wide && !fmmd_is_float64(precision))
        loops = kernel->loops[eval->isa][precision]->wide;
    return (near_method){fmmd_interactions_for(eval->isa, precision), loops,
                         eval->plan->tuning.guards[precision][loops->expands && is_mutual]};
}

static near_methods methods_for(const fmmd_evaluation *eval, bool is_mutual)
{
    const fmmd_kernel *kernel = eval->context.kernel;
    const fmmd_kernel *plain = eval->context.parameter.softness > 0 ? kernel->base : kernel;
    near_methods methods;
    for (int i = 0; i < 4; i++)
        methods.of[i / 2][i % 2] = method_for(
            eval, i % 2 ? kernel : plain, i / 2 ? FMMD_DOUBLE : eval->plan->tuning.near, is_mutual);
    return methods;
}

/* Where the radius of softening is small beside a leaf, few pairs are within it. The guard then
 * takes those out of the plain loops, which are about three times as fast as the softened ones. */
static void sum_around(const fmmd_evaluation *eval, const near_methods *methods, int32_t leaf,
                       fmmd_neighbourhood *around)
{
    static const double largest_guarded_radius = 0.15;
    const double radius = fmmd_softening_in(&eval->context, around->frame);
    const bool is_softened = radius > largest_guarded_radius;
    const near_method *method = &methods->of[eval->plan->needs_float64[leaf]][is_softened];
    around->guard =
        fmmd_guard_in(&eval->context, fmax(method->guard, is_softened ? 0 : radius), around->frame);
    method->interactions->p2p(&eval->context, method->loops, around,
                              fmmd_my_scratch(eval)->interact);
}

static void sum_leaf(const fmmd_evaluation *eval, const near_methods *methods, int32_t leaf)
{
    const fmmd_tree *tree = &eval->graph->tree;
    const fmmd_box *box = &tree->boxes[leaf];
    fmmd_neighbourhood around = {.frame = fmmd_frame_of(tree, leaf),
                                 .targets = box->targets,
                                 .inside = box->coincident ? (fmmd_span){0, 0} : box->sources,
                                 .mutual = tree->targets_are_sources,
                                 .control = &eval->control};
    around.outside = fmmd_u_list(&eval->graph->lists, leaf, &around.n_outside);
    sum_around(eval, methods, leaf, &around);
}

/* Waits until all tasks before `end` have finished. A task waits only for earlier ones, so the
 * first unfinished task never waits, and there is no deadlock. */
static void wait_for_tasks(const fmmd_evaluation *eval, int32_t end)
{
    for (int t = 0; t < omp_get_num_threads(); t++)
        fmmd_team_await(eval->team, eval->scratch[t].progress, end);
}

void fmmd_pass_p2p(const fmmd_evaluation *eval)
{
    const fmmd_schedule *schedule = &eval->graph->schedule;
    const near_methods methods = methods_for(eval, eval->graph->tree.targets_are_sources);
    const fmmd_scratch *scratch = fmmd_my_scratch(eval);
    atomic_store(scratch->progress, 0);
    fmmd_team_barrier(eval->team);
#pragma omp for schedule(monotonic : dynamic) nowait
    for (int32_t t = 0; t < schedule->n_tasks; t++) {
        const fmmd_span leaves = schedule->tasks[t].leaves;
        fmmd_team_post(eval->team, scratch->progress, t);
        wait_for_tasks(eval, schedule->tasks[t].after);
        for (int32_t i = leaves.first; i < fmmd_span_end(leaves); i++)
            sum_leaf(eval, &methods, schedule->leaves[i]);
    }
    fmmd_team_post(eval->team, scratch->progress, schedule->n_tasks);
    fmmd_team_barrier(eval->team);
}

void fmmd_pass_foreign_p2p(const fmmd_evaluation *eval)
{
    const fmmd_evaluation view = fmmd_foreign_view(eval);
    fmmd_pass_p2p(&view);
}

/* The image boxes at and around a leaf are its near field. */
static void sum_images(const fmmd_evaluation *view, const near_methods *methods,
                       const fmmd_tree *own, int32_t leaf)
{
    fmmd_span outside[FMMD_COLLEAGUES];
    fmmd_neighbourhood around = {.frame = fmmd_frame_of(own, leaf),
                                 .targets = own->boxes[leaf].targets,
                                 .outside = outside,
                                 .control = &view->control};
    for (int column = 0; column < FMMD_COLLEAGUES; column++) {
        const int32_t other = view->plan->images.colleagues[leaf][column];
        if (other >= 0)
            *(column == FMMD_SELF ? &around.inside : &outside[around.n_outside++]) =
                view->graph->tree.boxes[other].sources;
    }
    if (around.inside.count > 0 || around.n_outside > 0)
        sum_around(view, methods, leaf, &around);
}

void fmmd_pass_image_p2p(const fmmd_evaluation *eval)
{
    const fmmd_evaluation view = fmmd_image_view(eval);
    const fmmd_schedule *schedule = &eval->graph->schedule;
    const near_methods methods = methods_for(&view, false);
#pragma omp for schedule(dynamic, 16) nowait
    for (int32_t i = 0; i < schedule->n_leaves; i++)
        sum_images(&view, &methods, &eval->graph->tree, schedule->leaves[i]);
    fmmd_team_barrier(eval->team);
}
