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

double *fmmd_report_estimate(fmmd_report *report, int i)
{
    double *members[] = {&report->potential_estimate, &report->gradient_estimate,
                         &report->hessian_estimate, &report->velocity_estimate};
    return members[i];
}

unsigned fmmd_inputs_given(fmmd_arrays *arrays)
{
    unsigned bits = 0;
    for (int i = 0; i < FMMD_INPUT_COUNT; i++)
        bits |= *fmmd_arrays_input(arrays, i) ? 1U << i : 0;
    return bits;
}

unsigned fmmd_outputs_given(fmmd_arrays *arrays)
{
    unsigned bits = 0;
    for (int i = 0; i < FMMD_OUTPUT_COUNT; i++)
        bits |= *fmmd_arrays_output(arrays, i) ? 1U << i : 0;
    return bits;
}

fmmd_report fmmd_blank_report(void)
{
    fmmd_report report = {.size = sizeof report, .tolerance_met = -1, .estimated_error = -1};
    for (int i = 0; i < FMMD_OUTPUT_COUNT; i++)
        *fmmd_report_error(&report, i) = *fmmd_report_estimate(&report, i) = -1;
    return report;
}

fmmd_phrase fmmd_names_phrase(const fmmd_field *table, int rows, unsigned bits)
{
    fmmd_phrase phrase = {""};
    for (int i = 0; i < rows; i++)
        if (bits >> i & 1)
            fmmd_phrase_add(&phrase, table[i].name);
    return phrase;
}
