/* The inputs and outputs as tables, so that code loops over them and never names one. */
#ifndef FMMD_BASE_FIELDS_H
#define FMMD_BASE_FIELDS_H

#include "base/text.h"

#include <fmmd/types.h>

enum { FMMD_INPUT_COUNT = 3, FMMD_OUTPUT_COUNT = 4 };

/* Row i of a table describes the bit 1 << i. */
typedef struct fmmd_field {
    const char *name;
    int width;       /* numbers for each point; a complex number counts once */
    int derivatives; /* how often it differentiates the Green's function */
} fmmd_field;

extern const fmmd_field fmmd_inputs[FMMD_INPUT_COUNT];
extern const fmmd_field fmmd_outputs[FMMD_OUTPUT_COUNT];
extern const char *const fmmd_operator_names[FMMD_OPERATOR_COUNT];

/* The summed width of the rows whose bits are set. */
int fmmd_fields_width(const fmmd_field *table, unsigned bits);

/* Their names, among the first `rows`. */
fmmd_phrase fmmd_names_phrase(const fmmd_field *table, int rows, unsigned bits);

/* The members that belong to row i. */
const double **fmmd_arrays_input(fmmd_arrays *arrays, int i);
double **fmmd_arrays_output(fmmd_arrays *arrays, int i);
double *fmmd_report_error(fmmd_report *report, int i);
double *fmmd_report_estimate(fmmd_report *report, int i);

/* The bits of the inputs, or of the outputs, whose arrays are not NULL. */
unsigned fmmd_inputs_given(fmmd_arrays *arrays);
unsigned fmmd_outputs_given(fmmd_arrays *arrays);

/* A report of no time, with no error measured or estimated. */
fmmd_report fmmd_blank_report(void);

#endif
