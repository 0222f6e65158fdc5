#include "cluster/follower.h"

#include "base/catalogue.h"
#include "base/memory.h"
#include "cluster/command.h"
#include "distributed/apply.h"

typedef struct kept_plan {
    struct kept_plan *next;
    uint64_t number;
    fmmd_mpi_plan *plan;
} kept_plan;

static kept_plan **find(kept_plan **link, uint64_t number)
{
    while (*link && (*link)->number != number)
        link = &(*link)->next;
    return link;
}

/* Errors are dropped here, because rank 0 gets the same ones and reports them. */
static kept_plan *build(fmmd_mpi_engine *engine, command *c)
{
    kept_plan *kept = fmmd_net_alloc(&engine->net, 1, sizeof *kept);
    fmmd_mpi_plan *plan;
    c->options.kernel = fmmd_catalogue[c->kernel].name;
    if (fmmd_mpi_plan_create(engine, &c->options, 0, NULL, 0, NULL, &plan, NULL) || !kept) {
        fmmd_free(kept);
        return NULL;
    }
    *kept = (kept_plan){NULL, c->plan, plan};
    return kept;
}

static void apply(fmmd_mpi_plan *plan, const command *c)
{
    const fmmd_arrays arrays = {sizeof arrays, .rhs = c->rhs, .verify = c->verify,
                                .refine = c->refine, .estimate = c->estimate};
    const fmmd_control control = {.threads = fmmd_engine_threads(plan->engine->local),
                                  .most_seconds = c->most_seconds};
    (void)fmmd_mpi_plan_run(plan, &arrays, &control, NULL, NULL);
}

static void drop(kept_plan **link)
{
    kept_plan *kept = *link;
    *link = kept->next;
    fmmd_mpi_plan_destroy(kept->plan);
    fmmd_free(kept);
}

static bool reclaim(void *engine)
{
    return fmmd_engine_trim(engine);
}

void follow_commands(fmmd_mpi_engine *engine, size_t max_memory)
{
    kept_plan *plans = NULL;
    fmmd_memory_set_budget((fmmd_budget){fmmd_counted_part(max_memory), reclaim, engine->local});
    for (command c = {0}; command_share(&c), c.kind != COMMAND_STOP;) {
        kept_plan **link = find(&plans, c.plan);
        if (c.kind == COMMAND_BUILD)
            *link = build(engine, &c);
        else if (*link && c.kind == COMMAND_APPLY)
            apply((*link)->plan, &c);
        else if (*link)
            drop(link);
    }
    while (plans)
        drop(&plans);
    fmmd_memory_set_budget((fmmd_budget){0});
}
