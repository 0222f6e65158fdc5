/* To convert a real, jansson up to 2.14 calls localeconv, which fills one struct for the whole
 * process. If another thread calls it too, each may get the other's decimal point, whatever
 * uselocale has set, and jansson then aborts. It reads integers without the locale. So each number
 * is converted here, and passes through jansson as the integer that has the same 64 bits. */
#include "wire/reply_json.h"

#include "base/error.h"
#include "base/memory.h"
#include "wire/decimal.h"

#include <stdio.h>
#include <string.h>

typedef union number_bits {
    double real;
    json_int_t integer;
} number_bits;
_Static_assert(sizeof(json_int_t) == sizeof(double), "an integer must hold a double's bits");

static bool starts_number(char c)
{
    return c == '-' || (c >= '0' && c <= '9');
}

/* The end of the string or the number that starts at `c`, or else of that one character. */
static const char *token_end(const char *c, const char *end)
{
    if (*c == '"') {
        for (c++; c < end && *c != '"'; c++)
            c += *c == '\\' && c + 1 < end;
        return c + (c < end);
    }
    if (!starts_number(*c))
        return c + 1;
    while (c < end && (starts_number(*c) || *c == '+' || *c == '.' || *c == 'e' || *c == 'E'))
        c++;
    return c;
}

/* Replaces the number that ends `text`, from `start` on. */
static bool replace_by_bits(fmmd_text *text, size_t start)
{
    number_bits number;
    fmmd_text_add(text, "", 1);
    if (text->failed || !fmmd_decimal_read(text->data + start, &number.real))
        return false;
    char digits[24];
    (void)snprintf(digits, sizeof digits, "%" JSON_INTEGER_FORMAT, number.integer);
    text->size = start;
    fmmd_text_add_string(text, digits);
    return true;
}

static bool copy_without_reals(fmmd_bytes text, fmmd_text *copy)
{
    const char *bytes = text.data;
    for (size_t done = 0, size; done < text.size; done += size) {
        const char *token = bytes + done;
        size = (size_t)(token_end(token, bytes + text.size) - token);
        fmmd_text_add(copy, token, size);
        if (copy->failed || (starts_number(*token) && !replace_by_bits(copy, copy->size - size)))
            return false;
    }
    return !copy->failed;
}

/* Returns a new reference to `value` with reals for its integers, or NULL if memory is short. */
static json_t *with_reals(json_t *value)
{
    if (json_is_integer(value))
        return json_real((number_bits){.integer = json_integer_value(value)}.real);
    for (size_t i = 0; i < json_array_size(value); i++)
        if (json_array_set_new(value, i, with_reals(json_array_get(value, i))) != 0)
            return NULL;
    for (void *at = json_object_iter(value); at; at = json_object_iter_next(value, at))
        if (json_object_iter_set_new(value, at, with_reals(json_object_iter_value(at))) != 0)
            return NULL;
    return json_incref(value);
}

fmmd_status fmmd_reply_json_parse(fmmd_bytes text, json_t **object, fmmd_error *error)
{
    fmmd_text copy = {0};
    json_t *parsed = NULL;
    bool lacks_memory = false;
    if (copy_without_reals(text, &copy) && copy.size > 0) {
        json_error_t why = {0};
        parsed = json_loadb(copy.data, copy.size, JSON_REJECT_DUPLICATES, &why);
        lacks_memory = !parsed && fmmd_json_lacked_memory(&why);
    }
    const bool is_object = json_is_object(parsed);
    *object = is_object ? with_reals(parsed) : NULL;
    json_decref(parsed);
    fmmd_free(copy.data);

    if (*object)
        return FMMD_OK;
    if (is_object || lacks_memory || copy.failed)
        return FMMD_FAIL_MEMORY(error, "the reply");
    return FMMD_FAIL(error, FMMD_MALFORMED, NULL,
                     "the reply is not JSON; check that the URL is that of an fmmd");
}
