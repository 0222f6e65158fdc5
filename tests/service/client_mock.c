#include "client_mock.h"

#include <arpa/inet.h>
#include <check.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

static bool read_request(FILE *in, mock_request *request)
{
    static const char length_header[] = "Content-Length:";
    *request = (mock_request){0};
    size_t used = 0, length = 0;
    for (const char *line = ""; strcmp(line, "\r\n") != 0; used += strlen(line)) {
        line = fgets(request->head + used, (int)(sizeof request->head - used), in);
        if (!line)
            return false;
        if (strncmp(line, length_header, strlen(length_header)) == 0)
            length = strtoul(line + strlen(length_header), NULL, 10);
    }
    for (size_t i = 0; i < length; i++) {
        int byte = getc(in);
        if (byte == EOF)
            return false;
        if (i < sizeof request->body - 1)
            request->body[i] = (char)byte;
        request->body_hash = 31 * request->body_hash + (unsigned)byte;
    }
    return true;
}

/* Returns whether the connection stays open. */
static bool answer(int peer, const mock_step *step)
{
    if (step->manner == MOCK_HANG_UP || step->manner == MOCK_SILENCE)
        return step->manner == MOCK_SILENCE;
    const char *body = step->body;
    size_t size = step->size ? step->size : strlen(body);
    dprintf(peer, "HTTP/1.1 %d Scripted\r\n", step->status);
    if (step->manner == MOCK_FOREIGN)
        dprintf(peer, "fmmd-request-id: of-another\r\n");

    if (step->manner != MOCK_DRIBBLE) {
        dprintf(peer, "Content-Length: %zu\r\n\r\n", size);
        return send(peer, body, size - (step->manner == MOCK_CUT), 0) == (ssize_t)size;
    }
    dprintf(peer, "Transfer-Encoding: chunked\r\n\r\n");
    for (size_t done = 0; done < size; done += 3) {
        size_t count = size - done < 3 ? size - done : 3;
        dprintf(peer, "%zx\r\n", count);
        send(peer, body + done, count, 0);
        dprintf(peer, "\r\n");
    }
    return dprintf(peer, "0\r\n\r\n") > 0;
}

static void *serve(void *context)
{
    /* A client that refuses a reply leaves in the middle of it. */
    sigset_t broken_pipe;
    sigemptyset(&broken_pipe);
    sigaddset(&broken_pipe, SIGPIPE);
    pthread_sigmask(SIG_BLOCK, &broken_pipe, NULL);

    mock_server *mock = context;
    for (int peer; (peer = accept(mock->listener, NULL, NULL)) >= 0;) {
        mock->connections++;
        FILE *in = fdopen(peer, "r");
        ck_assert_ptr_nonnull(in);
        mock_request request;
        for (bool open = true; open && read_request(in, &request);) {
            int number = mock->n_requests++;
            if (number < MOCK_MOST_STEPS)
                mock->requests[number] = request;
            open = answer(peer, &mock->steps[number < mock->n_steps ? number : mock->n_steps - 1]);
        }
        fclose(in);
    }
    return NULL;
}

void mock_start(mock_server *mock, const mock_step *steps, int n_steps)
{
    *mock = (mock_server){
        .steps = steps, .n_steps = n_steps, .listener = socket(AF_INET, SOCK_STREAM, 0)};
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    socklen_t size = sizeof address;
    ck_assert_int_eq(bind(mock->listener, (struct sockaddr *)&address, size), 0);
    ck_assert_int_eq(listen(mock->listener, 4), 0);
    ck_assert_int_eq(getsockname(mock->listener, (struct sockaddr *)&address, &size), 0);
    snprintf(mock->url, sizeof mock->url, "http://127.0.0.1:%d", ntohs(address.sin_port));
    ck_assert_int_eq(pthread_create(&mock->thread, NULL, serve, mock), 0);
}

void mock_stop(mock_server *mock)
{
    shutdown(mock->listener, SHUT_RDWR);
    ck_assert_int_eq(pthread_join(mock->thread, NULL), 0);
    close(mock->listener);
}
