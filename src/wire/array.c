#include "wire/array.h"

#include "base/error.h"
#include "base/memory.h"

#include <stdint.h>
#include <stdio.h>
#include <string.h>

#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "frames and raw bodies are little-endian, and are used in place"
#endif

/* Indexed by is_complex, then is_single. */
static const char *const dtypes[2][2] = {{"float64", "float32"}, {"complex128", "complex64"}};

/* ---- Shapes ---- */

fmmd_shape fmmd_shape_of(size_t rhs, size_t points, int width)
{
    fmmd_shape shape = {0};
    if (rhs > 0)
        shape.extent[shape.axes++] = rhs;
    shape.extent[shape.axes++] = points;
    if (width > 1)
        shape.extent[shape.axes++] = width == 9 ? 3 : (size_t)width;
    if (width == 9)
        shape.extent[shape.axes++] = 3;
    return shape;
}

bool fmmd_shape_equal(const fmmd_shape *a, const fmmd_shape *b)
{
    return a->axes == b->axes &&
           memcmp(a->extent, b->extent, (size_t)a->axes * sizeof *a->extent) == 0;
}

fmmd_phrase fmmd_shape_phrase(const fmmd_shape *shape)
{
    fmmd_phrase phrase = {"["};
    char *end = phrase.text + 1;
    for (int axis = 0; axis < shape->axes; axis++)
        end += snprintf(end, 32, "%s%zu", axis ? ", " : "", shape->extent[axis]);
    *end = ']';
    return phrase;
}

bool fmmd_shape_bytes(const fmmd_shape *shape, size_t item_size, size_t *bytes)
{
    *bytes = item_size;
    for (int axis = 0; axis < shape->axes; axis++)
        if (__builtin_mul_overflow(*bytes, shape->extent[axis], bytes))
            return false;
    return true;
}

/* Only for a shape whose array exists, so that the product cannot overflow. */
static size_t shape_count(const fmmd_shape *shape)
{
    size_t count;
    (void)fmmd_shape_bytes(shape, 1, &count);
    return count;
}

/* ---- Descriptors ---- */

json_t *fmmd_descriptor_to_json(const fmmd_shape *shape, bool is_complex, size_t offset)
{
    json_t *extents = json_array();
    for (int axis = 0; axis < shape->axes; axis++)
        extents = fmmd_json_append(extents, json_integer((json_int_t)shape->extent[axis]));
    return json_pack("{ss so sI}", "dtype", dtypes[is_complex][0], "shape", extents, "offset",
                     (json_int_t)offset);
}

static bool read_dtype(const char *name, fmmd_descriptor *descriptor)
{
    for (int i = 0; name && i < 4; i++)
        if (strcmp(name, dtypes[i / 2][i % 2]) == 0) {
            descriptor->is_complex = i / 2;
            descriptor->is_single = i % 2;
            return true;
        }
    return false;
}

static bool read_shape(const json_t *list, fmmd_shape *shape)
{
    size_t axes = json_array_size(list);
    if (axes == 0 || axes > FMMD_MAX_AXES)
        return false;
    shape->axes = (int)axes;
    for (size_t axis = 0; axis < axes; axis++)
        if (!fmmd_json_count(json_array_get(list, axis), SIZE_MAX, &shape->extent[axis]))
            return false;
    return true;
}

fmmd_status fmmd_descriptor_from_json(const json_t *value, const char *name,
                                      fmmd_descriptor *descriptor, fmmd_error *error)
{
    *descriptor = (fmmd_descriptor){0};
    if (json_object_size(value) != 3)
        return FMMD_FAIL(error, FMMD_INVALID, name,
                         "the descriptor of %s must have dtype, shape and offset, and no more",
                         name);
    if (!read_dtype(json_string_value(json_object_get(value, "dtype")), descriptor))
        return FMMD_FAIL(error, FMMD_INVALID, name,
                         "the dtype of %s must be float64, float32, complex128 or complex64", name);
    if (!read_shape(json_object_get(value, "shape"), &descriptor->shape))
        return FMMD_FAIL(error, FMMD_INVALID, name,
                         "the shape of %s must be a list of 1 to %d whole numbers", name,
                         FMMD_MAX_AXES);
    if (!fmmd_json_count(json_object_get(value, "offset"), SIZE_MAX, &descriptor->offset) ||
        descriptor->offset % 8 != 0)
        return FMMD_FAIL(error, FMMD_MALFORMED, name,
                         "the offset of %s must be 0 or a positive multiple of 8", name);

    size_t item_size = (descriptor->is_single ? sizeof(float) : sizeof(double))
                       << descriptor->is_complex;
    if (!fmmd_shape_bytes(&descriptor->shape, item_size, &descriptor->size))
        return FMMD_FAIL(error, FMMD_MALFORMED, name, "no frame can hold %s with the shape %s",
                         name, fmmd_shape_phrase(&descriptor->shape).text);
    return FMMD_OK;
}

/* ---- Reading ---- */

static fmmd_status read_described(const json_t *value, const char *name,
                                  const fmmd_bytes *frame_data, fmmd_array *array,
                                  fmmd_error *error)
{
    if (!frame_data)
        return FMMD_FAIL(error, FMMD_INVALID, name,
                         "%s is a descriptor, which needs a frame; in JSON give nested lists",
                         name);
    fmmd_descriptor where;
    fmmd_status status = fmmd_descriptor_from_json(value, name, &where, error);
    if (status)
        return status;
    if (where.offset > frame_data->size || where.size > frame_data->size - where.offset)
        return FMMD_FAIL(error, FMMD_MALFORMED, name,
                         "%s needs %zu bytes at offset %zu, but the frame has %zu bytes of data",
                         name, where.size, where.offset, frame_data->size);

    const void *start = (const char *)frame_data->data + where.offset;
    *array = (fmmd_array){.data = start, .shape = where.shape, .is_complex = where.is_complex};
    if (!where.is_single)
        return FMMD_OK;

    const float *singles = start;
    size_t count = where.size / sizeof *singles;
    array->data = array->owned = fmmd_alloc(count, sizeof(double));
    if (!array->owned)
        return FMMD_FAIL_MEMORY(error, name);
    for (size_t i = 0; i < count; i++)
        array->owned[i] = singles[i];
    return FMMD_OK;
}

/* Whether `value` is nested lists of numbers with just these extents. If not, `index` gets the
 * position of the first misfit along the first axis. */
static bool has_shape(const json_t *value, int axes, const size_t *extent, size_t *index)
{
    if (axes == 0)
        return json_is_number(value);
    if (!json_is_array(value) || json_array_size(value) != extent[0])
        return false;
    for (size_t i = 0; i < extent[0]; i++)
        if (!has_shape(json_array_get(value, i), axes - 1, extent + 1, index)) {
            *index = i;
            return false;
        }
    return true;
}

/* Returns the end of what it wrote. */
static double *flatten(const json_t *value, double *out)
{
    if (json_is_number(value)) {
        *out = json_number_value(value);
        return out + 1;
    }
    for (size_t i = 0; i < json_array_size(value); i++)
        out = flatten(json_array_get(value, i), out);
    return out;
}

static fmmd_status read_lists(const json_t *value, const char *name, fmmd_array *array,
                              fmmd_error *error)
{
    fmmd_shape *shape = &array->shape;
    for (const json_t *first = value; json_is_array(first); first = json_array_get(first, 0)) {
        if (shape->axes == FMMD_MAX_AXES)
            return FMMD_FAIL(error, FMMD_INVALID, name, "%s is nested more than %d lists deep",
                             name, FMMD_MAX_AXES);
        shape->extent[shape->axes++] = json_array_size(first);
    }
    /* The shape was read from the first item of each list. Check the rest before allocating, or
     * a short document could claim a huge array. */
    size_t index = 0;
    if (!has_shape(value, shape->axes, shape->extent, &index))
        return FMMD_FAIL(error, FMMD_INVALID, name,
                         "%s[%zu] does not fit an array of numbers with the shape %s; give only "
                         "numbers, in lists of equal length",
                         name, index, fmmd_shape_phrase(shape).text);

    array->data = array->owned = fmmd_alloc(shape_count(shape), sizeof(double));
    if (!array->owned)
        return FMMD_FAIL_MEMORY(error, name);
    flatten(value, array->owned);
    return FMMD_OK;
}

static fmmd_status read_whole(const json_t *value, const char *name, const fmmd_bytes *frame_data,
                              fmmd_array *array, fmmd_error *error)
{
    if (json_is_array(value))
        return read_lists(value, name, array, error);
    if (json_object_get(value, "dtype"))
        return read_described(value, name, frame_data, array, error);
    if (json_is_number(value))
        return FMMD_FAIL(error, FMMD_INVALID, name,
                         "%s is one number, but must be an array; write out every value, even if "
                         "all are equal",
                         name);
    return FMMD_FAIL(error, FMMD_INVALID, name,
                     "%s must be an array: lists of numbers, a pair {\"real\", \"imag\"} of them, "
                     "or in a frame {\"dtype\", \"shape\", \"offset\"}",
                     name);
}

fmmd_status fmmd_array_read(const json_t *value, const char *name, const fmmd_bytes *frame_data,
                            fmmd_array *array, fmmd_error *error)
{
    const json_t *real = json_object_get(value, "real"), *imag = json_object_get(value, "imag");
    if (!real || !imag || json_object_size(value) != 2)
        return read_whole(value, name, frame_data, array, error);

    fmmd_array second = {0};
    fmmd_status status = read_whole(real, name, frame_data, array, error);
    if (!status)
        status = read_whole(imag, name, frame_data, &second, error);
    if (!status &&
        (array->is_complex || second.is_complex || !fmmd_shape_equal(&array->shape, &second.shape)))
        status = FMMD_FAIL(error, FMMD_INVALID, name,
                           "the two parts of %s must be real arrays of one shape", name);
    if (!status)
        status = fmmd_array_make_complex(array, second.data, error);
    fmmd_array_clear(&second);
    return status;
}

fmmd_status fmmd_array_make_complex(fmmd_array *array, const double *imag, fmmd_error *error)
{
    size_t count = shape_count(&array->shape);
    double *pairs = fmmd_alloc(count, 2 * sizeof *pairs);
    if (!pairs)
        return FMMD_FAIL_MEMORY(error, "a complex array");
    for (size_t i = 0; i < count; i++) {
        pairs[2 * i] = array->data[i];
        pairs[2 * i + 1] = imag ? imag[i] : 0;
    }
    fmmd_free(array->owned);
    array->data = array->owned = pairs;
    array->is_complex = true;
    return FMMD_OK;
}

void fmmd_array_clear(fmmd_array *array)
{
    fmmd_free(array->owned);
    *array = (fmmd_array){0};
}

/* ---- Writing ---- */

void fmmd_array_write(fmmd_text *text, const fmmd_array *array)
{
    const fmmd_shape *shape = &array->shape;
    if (!array->is_complex) {
        fmmd_text_add_numbers(text, array->data, 1, shape->axes, shape->extent);
        return;
    }
    fmmd_text_add_string(text, "{\"real\":");
    fmmd_text_add_numbers(text, array->data, 2, shape->axes, shape->extent);
    fmmd_text_add_string(text, ",\"imag\":");
    fmmd_text_add_numbers(text, array->data + 1, 2, shape->axes, shape->extent);
    fmmd_text_add_string(text, "}");
}
