#include "base/text.h"

#include "base/memory.h"

#include <stdio.h>
#include <string.h>

void fmmd_text_add(fmmd_text *text, const void *bytes, size_t size)
{
    if (text->failed || !fmmd_reserve(&text->data, text->size + size, 1)) {
        text->failed = true;
        return;
    }
    memcpy(text->data + text->size, bytes, size);
    text->size += size;
}

void fmmd_text_add_string(fmmd_text *text, const char *string)
{
    fmmd_text_add(text, string, strlen(string));
}

void fmmd_phrase_add(fmmd_phrase *phrase, const char *word)
{
    size_t used = strlen(phrase->text);
    (void)snprintf(phrase->text + used, sizeof phrase->text - used, "%s%s", used ? ", " : "", word);
}
