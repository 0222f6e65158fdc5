#include "wire/json.h"

#include "base/error.h"
#include "base/memory.h"
#include "wire/decimal.h"

#include <stdint.h>
#include <string.h>

static int add_dumped(const char *bytes, size_t size, void *text)
{
    fmmd_text_add(text, bytes, size);
    return 0;
}

static void add_value(fmmd_text *text, json_t *value);

static void add_members(fmmd_text *text, json_t *object)
{
    const char *separator = "";
    fmmd_text_add_string(text, "{");
    for (void *at = json_object_iter(object); at; at = json_object_iter_next(object, at)) {
        fmmd_text_add_string(text, separator);
        fmmd_text_add_json(text, json_string(json_object_iter_key(at)));
        fmmd_text_add_string(text, ":");
        add_value(text, json_object_iter_value(at));
        separator = ",";
    }
    fmmd_text_add_string(text, "}");
}

static void add_items(fmmd_text *text, const json_t *list)
{
    fmmd_text_add_string(text, "[");
    for (size_t i = 0; i < json_array_size(list); i++) {
        fmmd_text_add_string(text, i > 0 ? "," : "");
        add_value(text, json_array_get(list, i));
    }
    fmmd_text_add_string(text, "]");
}

/* jansson never gets to write a real, since it may take another thread's decimal point. */
static void add_value(fmmd_text *text, json_t *value)
{
    if (json_is_object(value))
        add_members(text, value);
    else if (json_is_array(value))
        add_items(text, value);
    else if (json_is_real(value))
        fmmd_decimal_write(text, json_real_value(value));
    else if (!value || json_dump_callback(value, add_dumped, text, JSON_ENCODE_ANY) != 0)
        text->failed = true;
}

void fmmd_text_add_json(fmmd_text *text, json_t *value)
{
    add_value(text, value);
    json_decref(value);
}

/* Returns the first number that it did not write. */
static const double *add_list(fmmd_text *text, const double *numbers, size_t stride, int axes,
                              const size_t *shape)
{
    if (axes == 0) {
        fmmd_decimal_write(text, *numbers);
        return numbers + stride;
    }
    fmmd_text_add(text, "[", 1);
    for (size_t i = 0; i < shape[0] && !text->failed; i++) {
        if (i > 0)
            fmmd_text_add(text, ",", 1);
        numbers = add_list(text, numbers, stride, axes - 1, shape + 1);
    }
    fmmd_text_add(text, "]", 1);
    return numbers;
}

void fmmd_text_add_numbers(fmmd_text *text, const double *numbers, size_t stride, int axes,
                           const size_t *shape)
{
    add_list(text, numbers, stride, axes, shape);
}

/* jansson allocates each value, and doubles a list's table as it grows. A string is held up to
 * three times while it is read. */
size_t fmmd_json_parsed_bytes(fmmd_bytes text)
{
    enum { VALUE = 64, MEMBER = 128, LIST = 192, OBJECT = 320, STRING = 32, CHARACTER = 4 };
    size_t bytes = 0, token = 0, longest = 0;
    bool quoted = false;
    for (const char *c = text.data, *end = c + text.size; c < end; c++) {
        if (quoted) {
            quoted = *c != '"';
            c += *c == '\\' && c + 1 < end;
            bytes += CHARACTER;
            continue;
        }
        quoted = *c == '"';
        bytes += *c == ','   ? VALUE
                 : *c == ':' ? MEMBER
                 : *c == '[' ? LIST
                 : *c == '{' ? OBJECT
                             : quoted * STRING;
        token = *c == ',' || *c == ' ' ? 0 : token + 1;
        longest = FMMD_MAX(longest, token);
    }
    return bytes + CHARACTER * longest;
}

/* Where an allocation fails, jansson often gives no reason at all. */
bool fmmd_json_lacked_memory(const json_error_t *why)
{
    return !why->text[0] || json_error_code(why) == json_error_out_of_memory;
}

fmmd_status fmmd_json_parse(fmmd_bytes text, json_t **object, fmmd_error *error)
{
    *object = NULL;
    if (text.size >= 3 && memcmp(text.data, "\xEF\xBB\xBF", 3) == 0)
        text = (fmmd_bytes){(const char *)text.data + 3, text.size - 3};
    if (text.size == 0)
        return FMMD_FAIL(error, FMMD_MALFORMED, NULL, "the document is empty; send a JSON object");

    json_error_t why = {0};
    json_t *value =
        json_loadb(text.data, text.size,
                   JSON_DECODE_ANY | JSON_DECODE_INT_AS_REAL | JSON_REJECT_DUPLICATES, &why);

    if (json_is_object(value)) {
        *object = value;
        return FMMD_OK;
    }
    if (value) {
        json_decref(value);
        return FMMD_FAIL(error, FMMD_MALFORMED, NULL,
                         "the document must be a JSON object of fields");
    }
    if (fmmd_json_lacked_memory(&why))
        return FMMD_FAIL_MEMORY(error, "the parsed JSON; send large arrays in a frame");
    if (json_error_code(&why) == json_error_stack_overflow)
        return FMMD_FAIL(
            error, FMMD_MALFORMED, NULL,
            "the JSON is nested past the parser's limit of %d levels; no field needs more than 5",
            JSON_PARSER_MAX_DEPTH);
    if (json_error_code(&why) == json_error_numeric_overflow)
        return FMMD_FAIL(error, FMMD_INVALID, NULL,
                         "the number at line %d, column %d is too large for float64", why.line,
                         why.column);
    return FMMD_FAIL(error, FMMD_MALFORMED, NULL, "this is not JSON: %s at line %d, column %d",
                     why.text, why.line, why.column);
}

json_t *fmmd_json_with(json_t *object, const char *key, json_t *value)
{
    if (json_object_set_new(object, key, value) == 0)
        return object;
    json_decref(object);
    return NULL;
}

json_t *fmmd_json_append(json_t *list, json_t *value)
{
    if (json_array_append_new(list, value) == 0)
        return list;
    json_decref(list);
    return NULL;
}

bool fmmd_json_count(const json_t *value, size_t most, size_t *count)
{
    double number = json_number_value(value);
    if (!json_is_number(value) || number < 0 || number >= (double)SIZE_MAX)
        return false;
    *count = (size_t)number;
    return (double)*count == number && *count <= most;
}

json_t *fmmd_names_to_json(const fmmd_field *table, int rows, unsigned bits)
{
    json_t *list = json_array();
    for (int i = 0; i < rows; i++)
        if (bits >> i & 1)
            list = fmmd_json_append(list, json_string(table[i].name));
    return list;
}

fmmd_status fmmd_names_from_json(const json_t *list, const char *field, const fmmd_field *table,
                                 int rows, unsigned *bits, fmmd_error *error)
{
    fmmd_phrase all = fmmd_names_phrase(table, rows, ~0U);
    if (json_array_size(list) == 0)
        return FMMD_FAIL(error, FMMD_INVALID, field, "%s must be a list of one or more of %s",
                         field, all.text);
    *bits = 0;
    for (size_t k = 0; k < json_array_size(list); k++) {
        const char *name = json_string_value(json_array_get(list, k));
        if (!name)
            return FMMD_FAIL(error, FMMD_INVALID, field, "%s[%zu] must be one of the names %s",
                             field, k, all.text);
        int i = 0;
        while (i < rows && strcmp(name, table[i].name) != 0)
            i++;
        if (i == rows)
            return FMMD_FAIL(error, FMMD_INVALID, field, "%s must be chosen from %s, not \"%s\"",
                             field, all.text, name);
        *bits |= 1U << i;
    }
    return FMMD_OK;
}
