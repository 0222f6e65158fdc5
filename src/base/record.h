/* A record is a list of named arrays: the way in which the engine hands a plan or an operator set
 * to storage, and takes it back. Neither side needs to know more of the other. */
#ifndef FMMD_BASE_RECORD_H
#define FMMD_BASE_RECORD_H

#include <stdbool.h>
#include <stddef.h>

typedef enum fmmd_element {
    FMMD_FLOAT64,
    FMMD_INT32,
    FMMD_TEXT, /* one row of UTF-8 bytes, with no terminator */
    FMMD_FLOAT32,
} fmmd_element;

typedef struct fmmd_entry {
    char name[48];
    fmmd_element element;
    size_t rows, columns; /* row-major; either may be 0 */
    void *data;
    bool owned; /* whether `data` is a block from fmmd_alloc that goes with the record */
} fmmd_entry;

/* Starts as {0}. */
typedef struct fmmd_record {
    fmmd_entry *entries;
    size_t count;
    bool failed; /* an entry could not be added for lack of memory */
} fmmd_record;

size_t fmmd_element_size(fmmd_element element);

/* Adds an entry that points to the caller's data. */
void fmmd_record_lend(fmmd_record *record, const char *name, fmmd_element element, size_t rows,
                      size_t columns, const void *data);

/* Adds an entry with data of its own, for the caller to fill. NULL on failure. */
void *fmmd_record_add(fmmd_record *record, const char *name, fmmd_element element, size_t rows,
                      size_t columns);

/* Adds an entry of one row, with a copy of `data`. */
void fmmd_record_copy(fmmd_record *record, const char *name, fmmd_element element, size_t count,
                      const void *data);

/* The data of such an entry; NULL unless it is there, and has `count` columns. */
const void *fmmd_record_row(const fmmd_record *record, const char *name, fmmd_element element,
                            size_t count);

/* NULL unless there is an entry with this name and element type. */
fmmd_entry *fmmd_record_find(const fmmd_record *record, const char *name, fmmd_element element);

/* Gives the caller an entry's data as a block to free: moved if the record owns it, or else copied.
 * NULL on failure. */
void *fmmd_entry_take(fmmd_entry *entry);

void fmmd_record_clear(fmmd_record *record);

#endif
