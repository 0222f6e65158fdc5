#include "distributed/exchange.h"

#include "base/memory.h"
#include "distributed/transfer.h"
#include "engine/passes/evaluation.h"

#include <string.h>

/* ---- Multipoles ---- */

static size_t real_size(const fmmd_evaluation *eval)
{
    return fmmd_real_size(eval->plan->operators->spec.precision);
}

/* The bytes of one item. Levels may have expansions of different sizes, so an item has room for
 * the largest in the channel, once for each right-hand side. */
static size_t item_width(const fmmd_channel *channel, const fmmd_evaluation *eval)
{
    if (!eval->plan->operators)
        return 0;
    int size = 1;
    for (int level = FMMD_MAX(channel->coarsest, eval->plan->tuning.top);
         level <= eval->graph->tree.depth; level++)
        size = FMMD_MAX(size, fmmd_operators_at(eval->plan, level)->size);
    return size * real_size(eval) * fmmd_far_rhs(eval);
}

/* Copies the boxes' multipoles into `items` if `packs`, or else out of them. A box without local
 * sources, or above the first level that has expansions, is packed as zeros. */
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
        for (int rhs = 0; rhs < fmmd_far_rhs(eval); rhs++) {
            char *multipole = fmmd_expansion(eval, eval->multipoles, box->level, boxes[i], rhs);
            memcpy(packs ? items + rhs * bytes : multipole, packs ? multipole : items + rhs * bytes,
                   bytes);
        }
    }
}

/* Fine multipoles are complete on their owner, so they are only sent. A top multipole is a sum
 * over the ranks that share its box, so it is first reduced to its owner and then fetched. The
 * reduction blocks, since ranks on the way must add to it, but top boxes are few. */
static void send_multipoles(fmmd_halo *halo, const fmmd_evaluation *eval)
{
    fmmd_channel *fine = &halo->fine, *top = &halo->top;
    copy_multipoles(eval, fine->owned_boxes, fine->route.n_owned, fine->owned, fine->route.width,
                    true);
    fmmd_fetch_begin(&fine->route, fine->owned);

    copy_multipoles(eval, top->needed_boxes, top->route.n_needed, top->needed, top->route.width,
                    true);
    fmmd_deliver(&top->route, top->needed, top->owned, real_size(eval));
    fmmd_fetch_begin(&top->route, top->owned);
}

static void receive_multipoles(fmmd_channel *channel, const fmmd_evaluation *eval)
{
    fmmd_fetch_end(&channel->route, channel->needed);
    copy_multipoles(eval, channel->needed_boxes, channel->route.n_needed, channel->needed,
                    channel->route.width, false);
}

/* ---- The hooks ---- */

static int strength_rows(const fmmd_evaluation *eval)
{
    return eval->context.rhs * eval->context.in.count;
}

static size_t exchange_space(const fmmd_foreign *foreign, const fmmd_evaluation *eval)
{
    const fmmd_halo *halo = (const fmmd_halo *)foreign;
    return fmmd_channel_space(&halo->strengths, strength_rows(eval) * sizeof(double)) +
           fmmd_channel_space(&halo->fine, item_width(&halo->fine, eval)) +
           fmmd_channel_space(&halo->top, item_width(&halo->top, eval));
}

static void attach_buffers(fmmd_halo *halo, const fmmd_evaluation *eval)
{
    char *next = fmmd_channel_attach(&halo->strengths, strength_rows(eval) * sizeof(double),
                                     eval->exchange_space);
    next = fmmd_channel_attach(&halo->fine, item_width(&halo->fine, eval), next);
    fmmd_channel_attach(&halo->top, item_width(&halo->top, eval), next);
}

static void start_exchange(fmmd_foreign *foreign, const fmmd_evaluation *eval)
{
    fmmd_halo *halo = (fmmd_halo *)foreign;
    attach_buffers(halo, eval);
    fmmd_rows_send(&halo->strengths, eval->strengths, eval->context.sources.stride,
                   strength_rows(eval));
    if (eval->plan->operators)
        send_multipoles(halo, eval);
}

static void finish_exchange(fmmd_foreign *foreign, const fmmd_evaluation *eval)
{
    fmmd_halo *halo = (fmmd_halo *)foreign;
    fmmd_rows_receive(&halo->strengths, eval->foreign_strengths, eval->foreign->tree.sources.stride,
                      strength_rows(eval));
    if (eval->plan->operators) {
        receive_multipoles(&halo->fine, eval);
        receive_multipoles(&halo->top, eval);
    }
    fmmd_route_wait_sends(&halo->strengths.route);
    fmmd_route_wait_sends(&halo->fine.route);
    fmmd_route_wait_sends(&halo->top.route);
}

void fmmd_exchange_set_hooks(fmmd_halo *halo)
{
    halo->foreign.space = exchange_space;
    halo->foreign.start = start_exchange;
    halo->foreign.wait = finish_exchange;
}
