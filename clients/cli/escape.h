/* Printing text from a file or a server, which must not be able to control the terminal. */
#ifndef FMMCTL_ESCAPE_H
#define FMMCTL_ESCAPE_H

#include <stdio.h>

/* Writes the text with its control characters escaped. */
void print_plain(FILE *out, const char *text);

#endif
