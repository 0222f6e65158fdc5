/* Arrays of numbers as documents give them: nested lists, {"real", "imag"} pairs, or descriptors
 * that point into the data of a frame. */
#ifndef FMMD_WIRE_ARRAY_H
#define FMMD_WIRE_ARRAY_H

#include "wire/json.h"

enum { FMMD_MAX_AXES = 4 };

typedef struct fmmd_shape {
    int axes;
    size_t extent[FMMD_MAX_AXES];
} fmmd_shape;

/* Starts as {0}. */
typedef struct fmmd_array {
    const double *data; /* NULL if the array is absent, and only then */
    double *owned;      /* `data`, unless that is borrowed */
    fmmd_shape shape;
    bool is_complex;
} fmmd_array;

/* Where a frame keeps an array. */
typedef struct fmmd_descriptor {
    fmmd_shape shape;
    bool is_complex, is_single;
    size_t offset, size; /* in bytes */
} fmmd_descriptor;

/* [rhs][points][width], without the first axis if `rhs` is 0, or the last if `width` is 1. A width
 * of 9 is the two axes of a 3 x 3 matrix. */
fmmd_shape fmmd_shape_of(size_t rhs, size_t points, int width);
bool fmmd_shape_equal(const fmmd_shape *a, const fmmd_shape *b);

/* As "[2, 3]", for messages. */
fmmd_phrase fmmd_shape_phrase(const fmmd_shape *shape);

/* The bytes of an array of this shape. False if they overflow. */
bool fmmd_shape_bytes(const fmmd_shape *shape, size_t item_size, size_t *bytes);

/* Describes 64-bit data. */
json_t *fmmd_descriptor_to_json(const fmmd_shape *shape, bool is_complex, size_t offset);
fmmd_status fmmd_descriptor_from_json(const json_t *value, const char *name,
                                      fmmd_descriptor *descriptor, fmmd_error *error);

/* `frame_data` is aligned to 8 bytes, or NULL outside a frame. 64-bit numbers in it are borrowed.
 * Clear the array whatever the outcome. */
fmmd_status fmmd_array_read(const json_t *value, const char *name, const fmmd_bytes *frame_data,
                            fmmd_array *array, fmmd_error *error);

/* Gives a real array imaginary parts, from `imag` or else zeros. */
fmmd_status fmmd_array_make_complex(fmmd_array *array, const double *imag, fmmd_error *error);

/* Adds the array as nested lists, or a pair of them. */
void fmmd_array_write(fmmd_text *text, const fmmd_array *array);

void fmmd_array_clear(fmmd_array *array);

#endif
