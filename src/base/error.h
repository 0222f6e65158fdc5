/* Reporting a failure to the caller. */
#ifndef FMMD_BASE_ERROR_H
#define FMMD_BASE_ERROR_H

#include <fmmd/types.h>

/* Fills `error`, unless it is NULL. `field` may be NULL. Long text is cut between characters. */
void fmmd_error_set(fmmd_error *error, fmmd_status status, const char *field, const char *format,
                    ...) __attribute__((format(printf, 4, 5)));

/* `return FMMD_FAIL(error, status, field, format, ...)`. A macro, so analysers see the status. */
#define FMMD_FAIL(error, status, ...) (fmmd_error_set(error, status, __VA_ARGS__), (status))

#define FMMD_FAIL_MEMORY(error, what)                                                              \
    FMMD_FAIL(error, FMMD_NO_MEMORY, NULL, "there is not enough memory for %s", what)

/* Returns a failure at once. Only for functions that have nothing to clean up. */
#define FMMD_TRY(call)                                                                             \
    do {                                                                                           \
        fmmd_status tried = (call);                                                                \
        if (tried != FMMD_OK)                                                                      \
            return tried;                                                                          \
    } while (0)

#endif
