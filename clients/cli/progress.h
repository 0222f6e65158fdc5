/* A line on the terminal that says what is taking so long. It shows only after half a second, and
 * only if standard error is a terminal. */
#ifndef FMMCTL_PROGRESS_H
#define FMMCTL_PROGRESS_H

#include <stddef.h>

/* `activity` must outlive the next call. */
void progress_begin(const char *activity);

/* Cheap enough to call for each row. */
void progress_note(size_t done, size_t total);

/* Wipes the line. */
void progress_end(void);

#endif
