#include "daemon/log.h"

#include <stdarg.h>
#include <stdio.h>

void log_line(const char *level, const char *format, ...)
{
    char text[1024], escaped[4 * sizeof text];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);

    char *end = escaped;
    for (const unsigned char *c = (const unsigned char *)text; *c; c++) {
        if (*c < ' ' || *c == 0x7F)
            end += snprintf(end, 5, "\\x%02x", *c);
        else
            *end++ = (char)*c;
    }
    *end = '\0';
    (void)fprintf(stderr, "fmmd: %s: %s\n", level, escaped);
}
