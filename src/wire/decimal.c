/* printf and strtod follow the calling thread's locale, so it switches to the C locale for the
 * length of a conversion. No other thread can see that. */
#include "wire/decimal.h"

#include <locale.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Returns the locale to go back to, or 0 if memory is short. */
static locale_t enter_c_locale(void)
{
    locale_t c = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    return c ? uselocale(c) : (locale_t)0;
}

static void leave_c_locale(locale_t previous)
{
    freelocale(uselocale(previous));
}

/* Turns "+08" into "8", and "-08" into "-8". */
static void shorten_exponent(char *exponent)
{
    const char *digits = exponent + 1 + strspn(exponent + 1, "0");
    memmove(exponent + (*exponent == '-'), digits, strlen(digits) + 1);
}

void fmmd_decimal_write(fmmd_text *text, double number)
{
    locale_t previous = enter_c_locale();
    if (!previous) {
        text->failed = true;
        return;
    }
    char digits[32];
    (void)snprintf(digits, sizeof digits, "%.17g", number);
    leave_c_locale(previous);

    char *e = strchr(digits, 'e');
    if (e)
        shorten_exponent(e + 1);
    fmmd_text_add_string(text, digits);
    if (!e && !strchr(digits, '.')) /* Read as an integer, -0 would lose its sign. */
        fmmd_text_add_string(text, ".0");
}

bool fmmd_decimal_read(const char *string, double *number)
{
    locale_t previous = enter_c_locale();
    if (!previous)
        return false;
    char *end;
    *number = strtod(string, &end);
    leave_c_locale(previous);
    return end != string && !*end && isfinite(*number);
}
