#include "wire/options.h"

#include "base/error.h"
#include "base/memory.h"
#include "wire/array.h"

#include <limits.h>
#include <math.h>
#include <string.h>

int fmmd_word_index(const char *const *words, const json_t *value)
{
    for (int i = 0; words[i] && json_is_string(value); i++)
        if (strcmp(words[i], json_string_value(value)) == 0)
            return i;
    return -1;
}

/* ---- Reading ---- */

static fmmd_status refuse(const fmmd_option *row, const char *expected, fmmd_error *error)
{
    return FMMD_FAIL(error, FMMD_INVALID, row->name, "%s must be %s", row->name, expected);
}

static fmmd_status refuse_word(const fmmd_option *row, fmmd_error *error)
{
    fmmd_phrase all = {""};
    for (const char *const *word = row->words; *word; word++)
        fmmd_phrase_add(&all, *word);
    return FMMD_FAIL(error, FMMD_INVALID, row->name, "%s must be one of %s", row->name, all.text);
}

static bool read_complex(const json_t *value, double number[2])
{
    const json_t *real = json_object_get(value, "real"), *imag = json_object_get(value, "imag");
    number[0] = json_number_value(real ? real : value);
    number[1] = json_number_value(imag);
    return json_is_number(value) ||
           (json_object_size(value) == 2 && json_is_number(real) && json_is_number(imag));
}

static fmmd_status take_cell(const fmmd_option *row, const fmmd_array *array, double cell[3][3],
                             fmmd_error *error)
{
    const fmmd_shape *shape = &array->shape;
    const bool has_lengths = shape->axes == 1 && shape->extent[0] == 3;
    if (array->is_complex || !(has_lengths || (shape->axes == 2 && shape->extent[1] == 3 &&
                                               shape->extent[0] >= 1 && shape->extent[0] <= 3)))
        return FMMD_FAIL(error, FMMD_INVALID, row->name,
                         "%s has the shape %s, but must be three real lengths, or one to three "
                         "lattice vectors as [D, 3]",
                         row->name, fmmd_shape_phrase(shape).text);
    for (size_t i = 0; i < (has_lengths ? 3 : 3 * shape->extent[0]); i++)
        if (!isfinite(array->data[i]))
            return refuse(row, "finite", error);
    for (size_t a = 0; a < shape->extent[0]; a++) {
        for (size_t x = 0; x < 3; x++) /* Adding 0 turns -0 into 0, so that both give one id. */
            cell[a][x] = 0.0 + (!has_lengths ? array->data[3 * a + x]
                                : a == x     ? array->data[a]
                                             : 0);
        if (has_lengths ? !(cell[a][a] > 0) : cell[a][0] == 0 && cell[a][1] == 0 && cell[a][2] == 0)
            return FMMD_FAIL(error, FMMD_INVALID, row->name,
                             "%s %zu of %s is %s; for fewer periodic axes, give just their "
                             "vectors, as in [[1, 0, 0], [0, 1, 0]]",
                             has_lengths ? "length" : "vector", a + 1, row->name,
                             has_lengths ? "not above 0" : "zero");
    }
    return FMMD_OK;
}

static fmmd_status read_cell(const fmmd_option *row, const json_t *value,
                             const fmmd_bytes *frame_data, double cell[3][3], fmmd_error *error)
{
    fmmd_array array = {0};
    fmmd_status status = fmmd_array_read(value, row->name, frame_data, &array, error);
    if (status == FMMD_OK)
        status = take_cell(row, &array, cell, error);
    fmmd_array_clear(&array);
    return status;
}

static fmmd_status read_option(const fmmd_option *row, const json_t *value,
                               const fmmd_bytes *frame_data, void *member, fmmd_error *error)
{
    size_t count;
    int index;
    switch (row->type) {
    case FMMD_OPTION_KERNEL:
        *(const char **)member = json_string_value(value);
        return json_string_length(value) > 0 ? FMMD_OK : refuse(row, "a name in quotes", error);
    case FMMD_OPTION_REAL:
        *(double *)member = json_number_value(value);
        return json_is_number(value) ? FMMD_OK : refuse(row, "a real number", error);
    case FMMD_OPTION_COMPLEX:
        return read_complex(value, member)
                   ? FMMD_OK
                   : refuse(row, "a number, or {\"real\": number, \"imag\": number}", error);
    case FMMD_OPTION_POSITIVE:
        *(double *)member = json_number_value(value);
        return json_number_value(value) > 0
                   ? FMMD_OK
                   : refuse(row, "a number above 0; leave it out for the default", error);
    case FMMD_OPTION_COUNT:
        if (!fmmd_json_count(value, INT_MAX, &count) || count == 0)
            return refuse(
                row, "a whole number above 0 and below 2^31; leave it out for the default", error);
        *(int *)member = (int)count;
        return FMMD_OK;
    case FMMD_OPTION_FIELDS:
        return fmmd_names_from_json(value, row->name, row->fields, row->n_fields, member, error);
    case FMMD_OPTION_CELL:
        return read_cell(row, value, frame_data, member, error);
    case FMMD_OPTION_WORD:
        index = fmmd_word_index(row->words, value);
        if (index < 0)
            return refuse_word(row, error);
        *(unsigned *)member = (unsigned)index;
        return FMMD_OK;
    }
    return FMMD_OK;
}

fmmd_status fmmd_options_from_json(const json_t *object, const fmmd_bytes *frame_data,
                                   fmmd_options *options, fmmd_error *error)
{
    *options = (fmmd_options)FMMD_OPTIONS_INIT;
    fmmd_status status = FMMD_OK;
    for (const fmmd_option *row = fmmd_option_table; row->name && !status; row++) {
        const json_t *value = json_object_get(object, row->name);
        if (value)
            status = read_option(row, value, frame_data, (char *)options + row->offset, error);
    }
    return status;
}

/* ---- Writing ---- */

static fmmd_status put(json_t **object, const fmmd_option *row, json_t *value, fmmd_error *error)
{
    *object = fmmd_json_with(*object, row->name, value);
    return *object ? FMMD_OK : FMMD_FAIL_MEMORY(error, "the options");
}

static fmmd_status write_name(const fmmd_option *row, const char *name, json_t **object,
                              fmmd_error *error)
{
    if (!name)
        return FMMD_OK;
    json_t *value = json_string(name);
    return value ? put(object, row, value, error) : refuse(row, "a name in UTF-8", error);
}

static fmmd_status write_number(const fmmd_option *row, double real, double imag, json_t **object,
                                fmmd_error *error)
{
    if (!isfinite(real) || !isfinite(imag))
        return refuse(row, "finite", error);
    if (imag != 0)
        return put(object, row, json_pack("{sf sf}", "real", real, "imag", imag), error);
    return real != 0 ? put(object, row, json_real(real), error) : FMMD_OK;
}

static fmmd_status write_bits(const fmmd_option *row, unsigned bits, json_t **object,
                              fmmd_error *error)
{
    if (bits >> row->n_fields)
        return FMMD_FAIL(error, FMMD_INVALID, row->name, "%s must be made of the bits for %s",
                         row->name, fmmd_names_phrase(row->fields, row->n_fields, ~0U).text);
    return bits ? put(object, row, fmmd_names_to_json(row->fields, row->n_fields, bits), error)
                : FMMD_OK;
}

static fmmd_status write_word(const fmmd_option *row, unsigned index, json_t **object,
                              fmmd_error *error)
{
    for (unsigned i = 0; i <= index; i++)
        if (!row->words[i])
            return refuse_word(row, error);
    return index ? put(object, row, json_string(row->words[index]), error) : FMMD_OK;
}

/* Writes the rows up to the last that is not zero. */
static fmmd_status write_cell(const fmmd_option *row, const double *numbers, json_t **object,
                              fmmd_error *error)
{
    int count = 0;
    for (int i = 0; i < 9; i++) {
        if (!isfinite(numbers[i]))
            return refuse(row, "finite", error);
        count = numbers[i] != 0 ? i / 3 + 1 : count;
    }
    if (count == 0)
        return FMMD_OK;
    json_t *vectors = json_array();
    for (; count > 0; count--, numbers += 3)
        if (json_array_append_new(vectors,
                                  json_pack("[fff]", numbers[0], numbers[1], numbers[2])) != 0) {
            json_decref(vectors);
            return put(object, row, NULL, error);
        }
    return put(object, row, vectors, error);
}

static fmmd_status write_option(const fmmd_option *row, const void *member, json_t **object,
                                fmmd_error *error)
{
    const double *number = member;
    const int *count = member;
    switch (row->type) {
    case FMMD_OPTION_KERNEL:
        return write_name(row, *(const char *const *)member, object, error);
    case FMMD_OPTION_REAL:
    case FMMD_OPTION_POSITIVE:
        return write_number(row, number[0], 0, object, error);
    case FMMD_OPTION_COMPLEX:
        return write_number(row, number[0], number[1], object, error);
    case FMMD_OPTION_COUNT:
        return *count ? put(object, row, json_integer(*count), error) : FMMD_OK;
    case FMMD_OPTION_FIELDS:
        return write_bits(row, *(const unsigned *)member, object, error);
    case FMMD_OPTION_CELL:
        return write_cell(row, number, object, error);
    case FMMD_OPTION_WORD:
        return write_word(row, *(const unsigned *)member, object, error);
    }
    return FMMD_OK;
}

fmmd_status fmmd_options_to_json(const fmmd_options *options, json_t **object, fmmd_error *error)
{
    fmmd_status status = *object ? FMMD_OK : FMMD_FAIL_MEMORY(error, "the options");
    for (const fmmd_option *row = fmmd_option_table; row->name && !status; row++)
        status = write_option(row, (const char *)options + row->offset, object, error);
    if (status) {
        json_decref(*object);
        *object = NULL;
    }
    return status;
}
