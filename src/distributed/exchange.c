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

static size_t real_size(const fmmd_evaluation *eval)
{
    return fmmd_real_size(eval->plan->operators->spec.precision);
}

/* An item has room for the largest expansion among them, for each right-hand side. */
static size_t item_width(const fmmd_supply *supply, const fmmd_evaluation *eval)
{
    if (!eval->plan->operators)
        return 0;
    int size = 1;
    for (int level = FMMD_MAX(supply->coarsest, eval->plan->tuning.top);
         level <= eval->graph->tree.depth; level++)
        size = FMMD_MAX(size, fmmd_operators_at(eval->plan, level)->size);
    return size * real_size(eval) * eval->context.rhs;
}

/* A box that has no sources here, or lies above the plan's top, packs as zeros. */
static void copy_multipoles(const fmmd_evaluation *eval, const int32_t *boxes, int32_t count,
                            char *items, size_t width, bool packs)
{
    if (packs)
        memset(items, 0, count * width);
    for (int32_t i = 0; i < count; i++, items += width) {
        const fmmd_box *box = &eval->graph->tree.boxes[boxes[i]];
        if (box->level < eval->plan->tuning.top || (packs && box->sources.count == 0))
            continue;
        const size_t bytes = fmmd_operators_at(eval->plan, box->level)->size * real_size(eval);
        for (int rhs = 0; rhs < eval->context.rhs; rhs++) {
            char *multipole = fmmd_expansion(eval, eval->multipoles, box->level, boxes[i], rhs);
            memcpy(packs ? items + rhs * bytes : multipole, packs ? multipole : items + rhs * bytes,
                   bytes);
        }
    }
}

/* The sums of the top are waited for, since ranks on the way must add to them. They are few. */
static void send_multipoles(fmmd_halo *halo, const fmmd_evaluation *eval)
{
    fmmd_supply *fine = &halo->fine, *top = &halo->top;
    copy_multipoles(eval, fine->held_boxes, fine->route.n_held, fine->held, fine->route.width,
                    true);
    fmmd_fetch_begin(&fine->route, fine->held);

    copy_multipoles(eval, top->wished_boxes, top->route.n_wished, top->wished, top->route.width,
                    true);
    fmmd_deliver(&top->route, top->wished, top->held, real_size(eval));
    fmmd_fetch_begin(&top->route, top->held);
}

static void receive_multipoles(fmmd_supply *supply, const fmmd_evaluation *eval)
{
    fmmd_fetch_end(&supply->route, supply->wished);
    copy_multipoles(eval, supply->wished_boxes, supply->route.n_wished, supply->wished,
                    supply->route.width, false);
}

/* ---- The whole ---- */

static int strength_rows(const fmmd_evaluation *eval)
{
    return eval->context.rhs * eval->context.in.count;
}

size_t fmmd_halo_space(const fmmd_foreign *foreign, const fmmd_evaluation *eval)
{
    const fmmd_halo *halo = (const fmmd_halo *)foreign;
    return fmmd_supply_space(&halo->strengths, strength_rows(eval) * sizeof(double)) +
           fmmd_supply_space(&halo->fine, item_width(&halo->fine, eval)) +
           fmmd_supply_space(&halo->top, item_width(&halo->top, eval));
}

static void load_all(fmmd_halo *halo, const fmmd_evaluation *eval)
{
    char *next = fmmd_supply_load(&halo->strengths, strength_rows(eval) * sizeof(double),
                                  eval->exchange_space);
    next = fmmd_supply_load(&halo->fine, item_width(&halo->fine, eval), next);
    fmmd_supply_load(&halo->top, item_width(&halo->top, eval), next);
}

void fmmd_halo_start(fmmd_foreign *foreign, const fmmd_evaluation *eval)
{
    fmmd_halo *halo = (fmmd_halo *)foreign;
    load_all(halo, eval);
    fmmd_rows_send(&halo->strengths, eval->strengths, eval->context.sources.stride,
                   strength_rows(eval));
    if (eval->plan->operators)
        send_multipoles(halo, eval);
}

void fmmd_halo_wait(fmmd_foreign *foreign, const fmmd_evaluation *eval)
{
    fmmd_halo *halo = (fmmd_halo *)foreign;
    fmmd_rows_receive(&halo->strengths, eval->foreign_strengths, eval->foreign->tree.sources.stride,
                      strength_rows(eval));
    if (eval->plan->operators) {
        receive_multipoles(&halo->fine, eval);
        receive_multipoles(&halo->top, eval);
    }
    fmmd_route_settle(&halo->strengths.route);
    fmmd_route_settle(&halo->fine.route);
    fmmd_route_settle(&halo->top.route);
}
