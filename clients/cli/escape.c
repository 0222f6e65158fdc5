#include "escape.h"

void print_plain(FILE *out, const char *text)
{
    for (const unsigned char *c = (const unsigned char *)text; *c; c++)
        if (*c < ' ' || *c == 0x7F || (*c == 0xC2 && c[1] >= 0x80 && c[1] < 0xA0 && c++))
            fprintf(out, "\\x%02x", *c);
        else
            fputc(*c, out);
}
