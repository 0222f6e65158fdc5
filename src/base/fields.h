/* The inputs and outputs, as tables, so that code loops over them and never names one.
 *
 * A new field needs a bit and its members in <fmmd/types.h>, a row here, and its formula in the
 * kernels that have it. docs/extending.md has an example.
 */
#ifndef FMMD_BASE_FIELDS_H
#define FMMD_BASE_FIELDS_H

#include "base/text.h"

#include <fmmd/types.h>

/* ROW(name, bit, width, derivatives, ...), in the order of the bits. `width` is how many numbers a
 * point has, and 9 is a 3 x 3 matrix. `derivatives` is how often the field differentiates the
 * Green's function, which fixes its units and the accuracy that it needs: at most 1 for an input,
 * and 2 for an output. */
/* clang-format off */
#define FMMD_INPUTS(ROW, ...)                                          \
    ROW(charges,           FMMD_CHARGES,           1, 0, __VA_ARGS__)  \
    ROW(dipoles,           FMMD_DIPOLES,           3, 1, __VA_ARGS__)  \
    ROW(forces,            FMMD_FORCES,            3, 0, __VA_ARGS__)  \
    ROW(stresslets,        FMMD_STRESSLETS,        9, 1, __VA_ARGS__)  \
    ROW(torques,           FMMD_TORQUES,           3, 1, __VA_ARGS__)  \
    ROW(currents,          FMMD_CURRENTS,          3, 0, __VA_ARGS__)  \
    ROW(magnetic_currents, FMMD_MAGNETIC_CURRENTS, 3, 1, __VA_ARGS__)
#define FMMD_OUTPUTS(ROW, ...)                                         \
    ROW(potential,         FMMD_POTENTIAL,         1, 0, __VA_ARGS__)  \
    ROW(gradient,          FMMD_GRADIENT,          3, 1, __VA_ARGS__)  \
    ROW(hessian,           FMMD_HESSIAN,           6, 2, __VA_ARGS__)  \
    ROW(velocity,          FMMD_VELOCITY,          3, 0, __VA_ARGS__)  \
    ROW(pressure,          FMMD_PRESSURE,          1, 1, __VA_ARGS__)  \
    ROW(velocity_gradient, FMMD_VELOCITY_GRADIENT, 9, 1, __VA_ARGS__)  \
    ROW(field,             FMMD_FIELD,             3, 0, __VA_ARGS__)  \
    ROW(field_gradient,    FMMD_FIELD_GRADIENT,    9, 1, __VA_ARGS__)  \
    ROW(curl,              FMMD_CURL,              3, 1, __VA_ARGS__)  \
    ROW(divergence,        FMMD_DIVERGENCE,        1, 1, __VA_ARGS__)
/* clang-format on */

/* Sums over a table, as constant expressions. Each row expands to a term with its plus sign. */
/* NOLINTBEGIN(bugprone-macro-parentheses) */
#define FMMD_PLUS_ONE(...) +1
#define FMMD_PLUS_WIDTH(name, bit, width, derivatives, bits) +((bits) & (bit) ? (width) : 0)
/* NOLINTEND(bugprone-macro-parentheses) */
enum {
    FMMD_INPUT_COUNT = 0 FMMD_INPUTS(FMMD_PLUS_ONE, 0),
    FMMD_OUTPUT_COUNT = 0 FMMD_OUTPUTS(FMMD_PLUS_ONE, 0)
};
#define FMMD_INPUT_WIDTH(bits) (0 FMMD_INPUTS(FMMD_PLUS_WIDTH, bits))
#define FMMD_OUTPUT_WIDTH(bits) (0 FMMD_OUTPUTS(FMMD_PLUS_WIDTH, bits))

/* Row i of a table describes the bit 1 << i. */
typedef struct fmmd_field {
    const char *name;
    int width;                  /* numbers for each point; a complex number counts once */
    int derivatives;            /* how often it differentiates the Green's function */
    size_t array;               /* the offset of its member in fmmd_arrays */
    size_t measured, estimated; /* for an output, the offsets of its errors in fmmd_report */
} fmmd_field;

extern const fmmd_field fmmd_inputs[FMMD_INPUT_COUNT];
extern const fmmd_field fmmd_outputs[FMMD_OUTPUT_COUNT];
extern const char *const fmmd_operator_names[FMMD_OPERATOR_COUNT];

/* The summed width of the rows whose bits are set. */
int fmmd_fields_width(const fmmd_field *table, unsigned bits);

/* The names of the rows whose bits are set, as "a, b, c". The table has `rows` rows. */
fmmd_phrase fmmd_names_phrase(const fmmd_field *table, int rows, unsigned bits);

/* The address of the struct's member for row i of fmmd_inputs or fmmd_outputs. */
const double **fmmd_arrays_input(fmmd_arrays *arrays, int i);
double **fmmd_arrays_output(fmmd_arrays *arrays, int i);
double *fmmd_report_error(fmmd_report *report, int i);
double *fmmd_report_estimate(fmmd_report *report, int i);

/* The bits of the inputs, or of the outputs, whose arrays are not NULL. */
unsigned fmmd_inputs_given(fmmd_arrays *arrays);
unsigned fmmd_outputs_given(fmmd_arrays *arrays);

/* A report whose times are zero, and whose errors and estimates are all -1, for "not known". */
fmmd_report fmmd_blank_report(void);

#endif
