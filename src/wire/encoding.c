#include "wire/encoding.h"

#include "base/memory.h"

#include <string.h>
#include <strings.h>

static const char *const types[] = {
    [FMMD_JSON] = FMMD_TYPE_JSON, [FMMD_FRAME] = FMMD_TYPE_FRAME, [FMMD_RAW] = FMMD_TYPE_RAW};

const char *fmmd_encoding_type(fmmd_encoding encoding)
{
    return types[encoding];
}

static const char *skip_blanks(const char *text)
{
    return text + strspn(text, " \t");
}

static bool starts_with_type(const char *text, const char *type)
{
    text = skip_blanks(text);
    size_t length = strcspn(text, " \t;,");
    return length == strlen(type) && strncasecmp(text, type, length) == 0;
}

static bool find_type(const char *text, fmmd_encoding *encoding)
{
    for (size_t i = 0; i < FMMD_COUNT_OF(types); i++)
        if (starts_with_type(text, types[i])) {
            *encoding = (fmmd_encoding)i;
            return true;
        }
    return false;
}

bool fmmd_encoding_from_type(const char *content_type, fmmd_encoding *encoding)
{
    *encoding = FMMD_JSON;
    /* The form type is what `curl -d` sends unless it is told otherwise. */
    return !content_type || !*skip_blanks(content_type) ||
           starts_with_type(content_type, "application/x-www-form-urlencoded") ||
           find_type(content_type, encoding);
}

/* The weight "q" of the first item in an Accept header, in thousandths. */
static int weight(const char *item)
{
    for (item += strcspn(item, ";,"); *item == ';'; item += strcspn(item, ";,")) {
        item = skip_blanks(item + 1);
        if (strncasecmp(item, "q=0", 3) != 0)
            continue;
        int thousandths = 0;
        const char *digit = item + 3 + (item[3] == '.');
        for (int unit = 100; unit > 0 && *digit >= '0' && *digit <= '9'; unit /= 10)
            thousandths += unit * (*digit++ - '0');
        return thousandths;
    }
    return 1000;
}

fmmd_encoding fmmd_encoding_accepted(const char *accept, fmmd_encoding usual)
{
    fmmd_encoding best = usual;
    int highest = 0;
    while (accept) {
        fmmd_encoding named;
        int q = weight(accept);
        if (q > 0 && find_type(accept, &named) &&
            (q > highest || (q == highest && named == usual))) {
            best = named;
            highest = q;
        }
        const char *comma = strchr(accept, ',');
        accept = comma ? comma + 1 : NULL;
    }
    return best;
}
