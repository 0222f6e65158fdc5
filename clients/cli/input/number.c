#include "number.h"
#include "lines.h"

#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum { LONGEST = 400 };

/* The text is rewritten in the spelling of strtod. */
typedef struct scanner {
    const char *next, *end;
    char *plain;
} scanner;

static bool accept(scanner *s, const char *word)
{
    const size_t length = strlen(word);
    const bool found = (size_t)(s->end - s->next) >= length && memcmp(s->next, word, length) == 0;
    s->next += found ? length : 0;
    return found;
}

static int copy_digits(scanner *s)
{
    const char *start = s->next;
    while (s->next < s->end && *s->next >= '0' && *s->next <= '9')
        *s->plain++ = *s->next++;
    return (int)(s->next - start);
}

static bool copy_sign(scanner *s)
{
    if (!accept(s, "-") && !accept(s, "\xE2\x88\x92"))
        return accept(s, "+");
    *s->plain++ = '-';
    return true;
}

/* Takes the groups of three digits that `separator` divides, and returns how many there were. */
static int copy_groups(scanner *s, const char *separator)
{
    for (int groups = 0;; groups++) {
        scanner ahead = *s;
        if (!accept(&ahead, separator) || copy_digits(&ahead) != 3)
            return groups;
        *s = ahead;
    }
}

/* One group after a point or a comma is a fraction, unless something shows otherwise. Returns the
 * decimal mark that the grouping implies, or else `decimal`. */
static char copy_thousands(scanner *s, char decimal, bool *is_sure)
{
    static const char *const separators[] = {" ", "'", "\xC2\xA0", "\xE2\x80\xAF", ",", "."};
    for (size_t i = 0; i < sizeof separators / sizeof *separators; i++) {
        const char mark = *separators[i], other = (char)(mark == ',' ? '.' : mark == '.' ? ',' : 0);
        scanner ahead = *s;
        const int groups = mark == decimal ? 0 : copy_groups(&ahead, separators[i]);
        if (groups == 0)
            continue;
        if (other && !decimal && groups == 1 && (ahead.next == s->end || *ahead.next != other)) {
            *is_sure = ahead.next < s->end;
            break;
        }
        *s = ahead;
        return (char)(other ? other : decimal);
    }
    return decimal;
}

/* Fortran leaves out the letter to make room for a third digit. */
static bool copy_exponent(scanner *s, bool has_fraction)
{
    const bool has_letter = accept(s, "e") || accept(s, "E") || accept(s, "D") || accept(s, "d");
    *s->plain++ = 'e';
    const bool has_sign = copy_sign(s);
    const int digits = copy_digits(s);
    return has_letter ? digits > 0 : has_fraction && has_sign && digits == 3;
}

bool number_read(fmmd_bytes text, char decimal, number *out)
{
    char plain[LONGEST + 2];
    if (text.size > LONGEST)
        return false;
    scanner s = {text.data, (const char *)text.data + text.size, plain};
    *out = (number){.is_sure = true};
    copy_sign(&s);
    const char *first = s.next;
    int digits = copy_digits(&s);
    if (digits >= 1 && digits <= 3 && *first != '0' && s.next < s.end)
        out->mark = decimal = copy_thousands(&s, decimal, &out->is_sure);

    const bool has_fraction =
        s.next < s.end && (*s.next == '.' || *s.next == ',') && (!decimal || *s.next == decimal);
    if (has_fraction) {
        out->mark = *s.next++;
        *s.plain++ = '.';
        digits += copy_digits(&s);
    }
    if (digits == 0 || (s.next < s.end && !copy_exponent(&s, has_fraction)) || s.next < s.end)
        return false;
    *s.plain = '\0';
    out->value = strtod(plain, NULL);
    return true;
}

/* A comma is refused: it might be a decimal mark, from a program that followed the locale. */
bool real_read(fmmd_bytes text, double *value)
{
    number n;
    if (memchr(text.data, ',', text.size) || !number_read(text, '.', &n) || !isfinite(n.value))
        return false;
    *value = n.value;
    return true;
}

bool count_read(fmmd_bytes text, size_t *count)
{
    const char *digits = text.data;
    size_t value = 0;
    for (size_t i = 0; i < text.size; i++) {
        if (digits[i] < '0' || digits[i] > '9' || value >= SIZE_MAX / 16)
            return false;
        value = 10 * value + (size_t)(digits[i] - '0');
    }
    *count = value;
    return text.size > 0;
}

size_t take_reals(fmmd_bytes *text, double *values, size_t most)
{
    size_t count = 0;
    for (fmmd_bytes rest = *text; count < most && real_read(take_word(&rest), &values[count]);
         *text = rest)
        count++;
    return count;
}
