/* Text that is put together piece by piece. */
#ifndef FMMD_BASE_TEXT_H
#define FMMD_BASE_TEXT_H

#include <stdbool.h>
#include <stddef.h>

/* Bytes that belong to someone else. */
typedef struct fmmd_bytes {
    const void *data;
    size_t size;
} fmmd_bytes;

/* Growing text, with no terminator. Starts as {0}; release `data` with fmmd_free. */
typedef struct fmmd_text {
    char *data;
    size_t size;
    bool failed; /* something could not be added for lack of memory */
} fmmd_text;

void fmmd_text_add(fmmd_text *text, const void *bytes, size_t size);
void fmmd_text_add_string(fmmd_text *text, const char *string);

/* Words as "a, b, c", for messages. Starts as {""}; what does not fit is cut off. */
typedef struct fmmd_phrase {
    char text[256];
} fmmd_phrase;

void fmmd_phrase_add(fmmd_phrase *phrase, const char *word);

#endif
