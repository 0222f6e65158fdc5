#include "base/fields.h"

#define INPUT(name, bit, width, derivatives, ...)                                                  \
    {#name, width, derivatives, offsetof(fmmd_arrays, name), 0, 0},
const fmmd_field fmmd_inputs[FMMD_INPUT_COUNT] = {FMMD_INPUTS(INPUT, 0)};

#define OUTPUT(name, bit, width, derivatives, ...)                                                 \
    {#name,                                                                                        \
     width,                                                                                        \
     derivatives,                                                                                  \
     offsetof(fmmd_arrays, name),                                                                  \
     offsetof(fmmd_report, name##_error),                                                          \
     offsetof(fmmd_report, name##_estimate)},
const fmmd_field fmmd_outputs[FMMD_OUTPUT_COUNT] = {FMMD_OUTPUTS(OUTPUT, 0)};

const char *const fmmd_operator_names[FMMD_OPERATOR_COUNT] = {"p2m", "m2m", "m2l", "p2l",
                                                              "l2l", "l2p", "m2p", "p2p"};

int fmmd_fields_width(const fmmd_field *table, unsigned bits)
{
    int width = 0;
    for (; bits; bits &= bits - 1)
        width += table[__builtin_ctz(bits)].width;
    return width;
}

static void *member_at(void *structure, size_t offset)
{
    return (char *)structure + offset;
}

const double **fmmd_arrays_input(fmmd_arrays *arrays, int i)
{
    return member_at(arrays, fmmd_inputs[i].array);
}

double **fmmd_arrays_output(fmmd_arrays *arrays, int i)
{
    return member_at(arrays, fmmd_outputs[i].array);
}

double *fmmd_report_error(fmmd_report *report, int i)
{
    return member_at(report, fmmd_outputs[i].measured);
}

double *fmmd_report_estimate(fmmd_report *report, int i)
{
    return member_at(report, fmmd_outputs[i].estimated);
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
