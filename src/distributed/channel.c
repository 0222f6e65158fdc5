#include "distributed/channel.h"

#include "base/memory.h"
#include "distributed/transfer.h"

static size_t list_bytes(int32_t count, size_t width)
{
    return fmmd_round_up(count * width, FMMD_ALIGNMENT);
}

size_t fmmd_channel_space(const fmmd_channel *channel, size_t width)
{
    const fmmd_route *route = &channel->route;
    return list_bytes(route->n_needed, width) + list_bytes(route->n_owned, width) +
           fmmd_route_space(route, width);
}

char *fmmd_channel_attach(fmmd_channel *channel, size_t width, char *space)
{
    channel->needed = space;
    channel->owned = space + list_bytes(channel->route.n_needed, width);
    fmmd_route_attach(&channel->route, width,
                      channel->owned + list_bytes(channel->route.n_owned, width));
    return space + fmmd_channel_space(channel, width);
}

void fmmd_rows_send(fmmd_channel *strengths, const double *own, size_t stride, int rows)
{
    fmmd_route *route = &strengths->route;
    double *items = (double *)strengths->owned;
    for (int32_t i = 0; i < route->n_owned; i++)
        for (int row = 0; row < rows; row++)
            *items++ = own[row * stride + route->owned[i]];
    fmmd_fetch_begin(route, strengths->owned);
}

void fmmd_rows_receive(fmmd_channel *strengths, double *foreign, size_t stride, int rows)
{
    const size_t count = (size_t)strengths->route.n_needed;
    const double *items = (const double *)strengths->needed;
    fmmd_fetch_end(&strengths->route, strengths->needed);
    for (int row = 0; row < rows; row++)
        for (size_t i = 0; i < stride; i++)
            foreign[row * stride + i] = i < count ? items[i * rows + row] : 0;
}
