/* Assertions that several tests share. SUCCEEDS and FAILS are for calls that take `&error`, where
 * `error` is in scope. */
#ifndef FMMD_TESTS_CHECKS_H
#define FMMD_TESTS_CHECKS_H

#include <fmmd/types.h>

#include <check.h>
#include <string.h>

#define COUNT_OF(array) ((int)(sizeof(array) / sizeof((array)[0])))

#define SUCCEEDS(call)                                                                             \
    do {                                                                                           \
        int got = (call);                                                                          \
        ck_assert_msg(got == FMMD_OK, "status %d: %s", got, error.message);                        \
    } while (0)

/* The message must contain `words`. */
#define FAILS(call, expected, at_field, words)                                                     \
    do {                                                                                           \
        error = (fmmd_error){0};                                                                   \
        int got = (call);                                                                          \
        ck_assert_msg(got == (int)(expected) && error.status == (expected) &&                      \
                          strcmp(error.field, at_field) == 0 && strstr(error.message, words),      \
                      "status %d, field \"%s\": %s", got, error.field, error.message);             \
    } while (0)

/* A client cannot see a plan's working tolerance (see tree_use.h), but it sees the order, which
 * rises by about one for each decade of tightening. A direct sum has order 0. */
#define EXPECT_TREE(order, highest_order)                                                          \
    ck_assert_msg((order) > 0 && (order) <= (highest_order), "the plan has order %d", (int)(order))

#endif
