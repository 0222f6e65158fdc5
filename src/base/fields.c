#include "base/fields.h"

const fmmd_field fmmd_inputs[FMMD_INPUT_COUNT] = {
    {"charges", 1, 0},
    {"dipoles", 3, 1},
    {"forces", 3, 0},
};

const fmmd_field fmmd_outputs[FMMD_OUTPUT_COUNT] = {
    {"potential", 1, 0},
    {"gradient", 3, 1},
    {"hessian", 6, 2},
    {"velocity", 3, 0},
};

const char *const fmmd_operator_names[FMMD_OPERATOR_COUNT] = {"p2m", "m2m", "m2l", "p2l",
                                                              "l2l", "l2p", "m2p", "p2p"};

int fmmd_fields_width(const fmmd_field *table, unsigned bits)
{
    int width = 0;
    for (; bits; bits &= bits - 1)
        width += table[__builtin_ctz(bits)].width;
    return width;
}

const double **fmmd_arrays_input(fmmd_arrays *arrays, int i)
{
    const double **members[] = {&arrays->charges, &arrays->dipoles, &arrays->forces};
    return members[i];
}

double **fmmd_arrays_output(fmmd_arrays *arrays, int i)
{
    double **members[] = {&arrays->potential, &arrays->gradient, &arrays->hessian,
                          &arrays->velocity};
    return members[i];
}

double *fmmd_report_error(fmmd_report *report, int i)
{
    double *members[] = {&report->potential_error, &report->gradient_error, &report->hessian_error,
                         &report->velocity_error};
    return members[i];
}

fmmd_phrase fmmd_names_phrase(const fmmd_field *table, int rows, unsigned bits)
{
    fmmd_phrase phrase = {""};
    for (int i = 0; i < rows; i++)
        if (bits >> i & 1)
            fmmd_phrase_add(&phrase, table[i].name);
    return phrase;
}
