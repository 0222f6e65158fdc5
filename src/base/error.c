#include "base/error.h"

#include <stdarg.h>
#include <stdio.h>

/* After snprintf wanted `wanted` bytes of `text`, drops a UTF-8 character that it may have cut. */
static void trim_cut_character(char *text, size_t capacity, int wanted)
{
    if (wanted < 0 || (size_t)wanted < capacity)
        return;
    size_t end = capacity - 1;
    while (end > 0 && ((unsigned char)text[end - 1] & 0xC0) == 0x80)
        end--;
    if (end > 0 && (unsigned char)text[end - 1] >= 0xC0)
        end--;
    text[end] = '\0';
}

void fmmd_error_set(fmmd_error *error, fmmd_status status, const char *field, const char *format,
                    ...)
{
    if (!error)
        return;
    error->status = status;
    int wanted = snprintf(error->field, sizeof error->field, "%s", field ? field : "");
    trim_cut_character(error->field, sizeof error->field, wanted);

    va_list arguments;
    va_start(arguments, format);
    wanted = vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
    trim_cut_character(error->message, sizeof error->message, wanted);
}
