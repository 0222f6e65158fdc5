/* The requests that are under way. The gate limits their number, and lets a stopping daemon wait
 * for them. Any thread may call. */
#ifndef FMMD_DAEMON_GATE_H
#define FMMD_DAEMON_GATE_H

#include <fmmd/types.h>
#include <pthread.h>
#include <stdbool.h>

typedef enum gate_stage {
    GATE_OUTSIDE,
    GATE_RECEIVING,
    GATE_WORKING,
    GATE_REPLYING,
    GATE_STAGES
} gate_stage;

/* What the gate knows of one connection, and of its current request. Starts as {0}. */
typedef struct gate_pass {
    gate_stage stage;
    bool has_place;
    bool had_turn; /* an earlier request had a place */
} gate_pass;

typedef struct request_gate {
    size_t places;
    pthread_mutex_t lock; /* guards what follows */
    pthread_cond_t calmer;
    size_t taken, at_stage[GATE_STAGES];
    size_t turned_away; /* callers for whom nobody has given up a place yet */
    double last_turned_away;
    bool is_closed;
} request_gate;

void gate_init(request_gate *gate, size_t places);

/* Gives the request a place, or fails with FMMD_BUSY. */
fmmd_status gate_take_place(request_gate *gate, gate_pass *pass, fmmd_error *error);

/* Moves the request to a stage; GATE_OUTSIDE gives its place back. Returns whether the gate is
 * still open. */
bool gate_move(request_gate *gate, gate_pass *pass, gate_stage stage);

/* Fails with the FMMD_BUSY that a closed gate gives. */
fmmd_status gate_refuse_closed(fmmd_error *error);

/* Closes the gate. Then waits for uploads, for up to `upload_seconds`; for all work; and briefly
 * for the replies to be collected. */
void gate_close(request_gate *gate, double upload_seconds);

#endif
