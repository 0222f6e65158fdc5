/* A scripted HTTP server on loopback, for the replies that a real daemon never gives. It serves one
 * connection at a time, on a thread of the test's process. */
#ifndef FMMD_TESTS_CLIENT_MOCK_H
#define FMMD_TESTS_CLIENT_MOCK_H

#include <pthread.h>
#include <stddef.h>

enum { MOCK_MOST_STEPS = 16 };

typedef enum mock_manner {
    MOCK_PLAIN,
    MOCK_DRIBBLE, /* in chunks of three bytes */
    MOCK_FOREIGN, /* with the id of another request */
    MOCK_CUT,     /* closes before the last byte */
    MOCK_HANG_UP, /* closes without a word */
    MOCK_SILENCE  /* says nothing until the client leaves */
} mock_manner;

/* The answer to one request. The last step answers all further ones. */
typedef struct mock_step {
    int status;
    const void *body;
    size_t size; /* by default the body is a string */
    mock_manner manner;
} mock_step;

typedef struct mock_request {
    char head[1024];
    char body[256]; /* its start, and then zeros */
    unsigned long body_hash;
} mock_request;

typedef struct mock_server {
    char url[64];
    /* Read these after mock_stop. */
    int connections, n_requests;
    mock_request requests[MOCK_MOST_STEPS];

    const mock_step *steps;
    int n_steps, listener;
    pthread_t thread;
} mock_server;

void mock_start(mock_server *mock, const mock_step *steps, int n_steps);

/* Destroy the client first. */
void mock_stop(mock_server *mock);

#endif
