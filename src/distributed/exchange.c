/* Filling the halo during an apply. */
#include "distributed/halo.h"

#include "base/memory.h"

#include <string.h>

static size_t list_bytes(int32_t count, size_t width)
{
    return fmmd_round_up(count * width, FMMD_ALIGNMENT);
}

size_t fmmd_supply_space(const fmmd_supply *supply, size_t width)
{
    const fmmd_route *route = &supply->route;
    return list_bytes(route->n_wished, width) + list_bytes(route->n_held, width) +
           fmmd_route_space(route, width);
}

char *fmmd_supply_load(fmmd_supply *supply, size_t width, char *space)
{
    supply->wished = space;
    supply->held = space + list_bytes(supply->route.n_wished, width);
    fmmd_route_load(&supply->route, width, supply->held + list_bytes(supply->route.n_held, width));
    return space + fmmd_supply_space(supply, width);
}

/* ---- Strengths ---- */

void fmmd_rows_send(fmmd_supply *strengths, const double *own, size_t stride, int rows)
{
    fmmd_route *route = &strengths->route;
    double *items = (double *)strengths->held;
    for (int32_t i = 0; i < route->n_held; i++)
        for (int row = 0; row < rows; row++)
            *items++ = own[row * stride + route->held[i]];
    fmmd_fetch_begin(route, strengths->held);
}

void fmmd_rows_receive(fmmd_supply *strengths, double *foreign, size_t stride, int rows)
{
    const size_t count = (size_t)strengths->route.n_wished;
    const double *items = (const double *)strengths->wished;
    fmmd_fetch_end(&strengths->route, strengths->wished);
    for (int row = 0; row < rows; row++)
        for (size_t i = 0; i < stride; i++)
            foreign[row * stride + i] = i < count ? items[i * rows + row] : 0;
}

/* ---- Multipoles ---- */

static size_t real_size(const fmmd_task *task)
{
    return fmmd_real_size(task->plan->operators->recipe.precision);
}

/* An item has room for the largest expansion among them, for each right-hand side. */
static size_t item_width(const fmmd_supply *supply, const fmmd_task *task)
{
    if (!task->plan->operators)
        return 0;
    int size = 1;
    for (int level = FMMD_MAX(supply->coarsest, task->plan->tuning.top);
         level <= task->graph->tree.depth; level++)
        size = FMMD_MAX(size, fmmd_stage_at(task->plan, level)->size);
    return size * real_size(task) * task->physics.rhs;
}

/* A box that has no sources here, or lies above the plan's top, packs as zeros. */
static void copy_multipoles(const fmmd_task *task, const int32_t *boxes, int32_t count, char *items,
                            size_t width, bool packs)
{
    if (packs)
        memset(items, 0, count * width);
    for (int32_t i = 0; i < count; i++, items += width) {
        const fmmd_box *box = &task->graph->tree.boxes[boxes[i]];
        if (box->level < task->plan->tuning.top || (packs && box->sources.count == 0))
            continue;
        const size_t bytes = fmmd_stage_at(task->plan, box->level)->size * real_size(task);
        for (int rhs = 0; rhs < task->physics.rhs; rhs++) {
            char *multipole = fmmd_expansion(task, task->multipoles, box->level, boxes[i], rhs);
            memcpy(packs ? items + rhs * bytes : multipole, packs ? multipole : items + rhs * bytes,
                   bytes);
        }
    }
}

/* The sums of the top are waited for, since ranks on the way must add to them. They are few. */
static void send_multipoles(fmmd_halo *halo, const fmmd_task *task)
{
    fmmd_supply *fine = &halo->fine, *top = &halo->top;
    copy_multipoles(task, fine->held_boxes, fine->route.n_held, fine->held, fine->route.width,
                    true);
    fmmd_fetch_begin(&fine->route, fine->held);

    copy_multipoles(task, top->wished_boxes, top->route.n_wished, top->wished, top->route.width,
                    true);
    fmmd_deliver(&top->route, top->wished, top->held, real_size(task));
    fmmd_fetch_begin(&top->route, top->held);
}

static void receive_multipoles(fmmd_supply *supply, const fmmd_task *task)
{
    fmmd_fetch_end(&supply->route, supply->wished);
    copy_multipoles(task, supply->wished_boxes, supply->route.n_wished, supply->wished,
                    supply->route.width, false);
}

/* ---- The whole ---- */

static int strength_rows(const fmmd_task *task)
{
    return task->physics.rhs * task->physics.in.count;
}

size_t fmmd_halo_space(const fmmd_foreign *foreign, const fmmd_task *task)
{
    const fmmd_halo *halo = (const fmmd_halo *)foreign;
    return fmmd_supply_space(&halo->strengths, strength_rows(task) * sizeof(double)) +
           fmmd_supply_space(&halo->fine, item_width(&halo->fine, task)) +
           fmmd_supply_space(&halo->top, item_width(&halo->top, task));
}

static void load_all(fmmd_halo *halo, const fmmd_task *task)
{
    char *next = fmmd_supply_load(&halo->strengths, strength_rows(task) * sizeof(double),
                                  task->exchange_space);
    next = fmmd_supply_load(&halo->fine, item_width(&halo->fine, task), next);
    fmmd_supply_load(&halo->top, item_width(&halo->top, task), next);
}

void fmmd_halo_start(fmmd_foreign *foreign, const fmmd_task *task)
{
    fmmd_halo *halo = (fmmd_halo *)foreign;
    load_all(halo, task);
    fmmd_rows_send(&halo->strengths, task->strengths, task->physics.sources.stride,
                   strength_rows(task));
    if (task->plan->operators)
        send_multipoles(halo, task);
}

void fmmd_halo_wait(fmmd_foreign *foreign, const fmmd_task *task)
{
    fmmd_halo *halo = (fmmd_halo *)foreign;
    fmmd_rows_receive(&halo->strengths, task->halo_strengths, task->halo->tree.sources.stride,
                      strength_rows(task));
    if (task->plan->operators) {
        receive_multipoles(&halo->fine, task);
        receive_multipoles(&halo->top, task);
    }
    fmmd_route_settle(&halo->strengths.route);
    fmmd_route_settle(&halo->fine.route);
    fmmd_route_settle(&halo->top.route);
}
