#include "daemon/gate.h"

#include "base/clock.h"
#include "base/control.h"
#include "base/error.h"

#include <math.h>

/* How long a stopping daemon gives clients to collect their replies. */
static const double farewell_seconds = 10;

/* A caller who was turned away is expected back within this time: twice its Retry-After. */
static const double return_seconds = 2;

void gate_init(request_gate *gate, size_t places)
{
    *gate = (request_gate){places, PTHREAD_MUTEX_INITIALIZER, .calmer = PTHREAD_COND_INITIALIZER};
}

fmmd_status gate_refuse_closed(fmmd_error *error)
{
    return FMMD_FAIL(error, FMMD_BUSY, NULL, "the daemon is shutting down; try again shortly");
}

/* A solver sends its next request as soon as it has a reply, so it would always win back the place
 * that it has just left. For each caller who is turned away, one who has had a turn is therefore
 * turned away too, which leaves a place for the first to come back to. */
static bool may_enter(request_gate *gate, const gate_pass *pass)
{
    const double now = fmmd_now();
    if (now - gate->last_turned_away > return_seconds)
        gate->turned_away = 0;
    if (gate->taken == gate->places) {
        gate->turned_away += gate->turned_away < gate->places;
        gate->last_turned_away = now;
        return false;
    }
    if (pass->had_turn && gate->turned_away > 0) {
        gate->turned_away--;
        return false;
    }
    return true;
}

fmmd_status gate_take_place(request_gate *gate, gate_pass *pass, fmmd_error *error)
{
    pthread_mutex_lock(&gate->lock);
    const bool is_closed = gate->is_closed;
    pass->had_turn = pass->has_place = !is_closed && may_enter(gate, pass);
    gate->taken += pass->has_place;
    pthread_mutex_unlock(&gate->lock);
    if (is_closed)
        return gate_refuse_closed(error);
    if (!pass->has_place)
        return FMMD_FAIL(error, FMMD_BUSY, NULL,
                         "there are more callers than the %zu that this daemon serves at once; "
                         "try again shortly",
                         gate->places);
    return FMMD_OK;
}

bool gate_move(request_gate *gate, gate_pass *pass, gate_stage stage)
{
    pthread_mutex_lock(&gate->lock);
    if (pass->stage != GATE_OUTSIDE && --gate->at_stage[pass->stage] == 0)
        pthread_cond_signal(&gate->calmer);
    pass->stage = stage;
    if (stage != GATE_OUTSIDE) {
        gate->at_stage[stage]++;
    } else {
        gate->taken -= pass->has_place;
        pass->has_place = false;
    }
    const bool is_open = !gate->is_closed;
    pthread_mutex_unlock(&gate->lock);
    return is_open;
}

static void await_empty(request_gate *gate, gate_stage stage, double seconds)
{
    const double end = fmmd_now() + seconds;
    while (gate->at_stage[stage] > 0 && fmmd_now() < end)
        fmmd_wait_briefly(&gate->calmer, &gate->lock);
}

void gate_close(request_gate *gate, double upload_seconds)
{
    pthread_mutex_lock(&gate->lock);
    gate->is_closed = true;
    await_empty(gate, GATE_RECEIVING, upload_seconds);
    await_empty(gate, GATE_WORKING, INFINITY);
    await_empty(gate, GATE_REPLYING, farewell_seconds);
    pthread_mutex_unlock(&gate->lock);
}
