/* The watcher alone, with limits that are short enough to wait for. */
#include "harness.h"

#include "daemon/watch.h"

#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

enum { NEVER = 1000000 };

typedef struct call {
    int ends[2]; /* the daemon's and the caller's */
    watched *watched;
} call;

static watcher *all;

static call dial(watch_phase phase, size_t bytes)
{
    call c;
    ck_assert_int_eq(socketpair(AF_UNIX, SOCK_STREAM, 0, c.ends), 0);
    ck_assert_ptr_nonnull(c.watched = watch_add(all, c.ends[0]));
    watch_note(all, c.watched, phase, bytes);
    return c;
}

static bool is_cut(const call *c, int milliseconds)
{
    return poll(&(struct pollfd){c->ends[1], .events = POLLRDHUP}, 1, milliseconds) > 0;
}

static void finish(call *a, call *b)
{
    watch_remove(all, a->watched);
    watch_remove(all, b->watched);
    ck_assert_uint_eq(watch_count(all), 0);
    watch_stop(all);
}

START_TEST(a_trickle_is_cut_and_a_flow_is_not)
{
    const watch_phase phase = _i ? WATCH_SENDING : WATCH_RECEIVING;
    ck_assert(!watch_start((watch_limits){NEVER, 0.2, 1000, NEVER, 64}, &all, NULL));
    call flow = dial(phase, NEVER), trickle = dial(phase, 0);
    for (size_t bytes = 1; !is_cut(&trickle, 20); bytes++)
        watch_note(all, trickle.watched, phase, bytes);
    ck_assert(!is_cut(&flow, 0));
    finish(&flow, &trickle);
}
END_TEST

START_TEST(an_idle_connection_is_cut_and_a_working_one_is_not)
{
    ck_assert(!watch_start((watch_limits){0.3, 0, 1, NEVER, 64}, &all, NULL));
    call working = dial(WATCH_WORKING, 0), idle = dial(WATCH_IDLE, 0);
    ck_assert(is_cut(&idle, -1));
    ck_assert(!is_cut(&working, 0) && !atomic_load(watch_cancel_flag(working.watched)));
    finish(&working, &idle);
}
END_TEST

int main(void)
{
    Suite *suite = suite_create("watch");
    TCase *tests = add_case(suite, "watch");
    tcase_add_loop_test(tests, a_trickle_is_cut_and_a_flow_is_not, 0, 2);
    tcase_add_test(tests, an_idle_connection_is_cut_and_a_working_one_is_not);
    return run_suite(suite);
}
