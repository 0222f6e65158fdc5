#include "base/options.h"

#include "base/catalogue.h"

#include <limits.h>
#include <string.h>

const char *const fmmd_m2l_words[] = {"auto", "svd", "fft", NULL};
static const char *const method_words[] = {"auto", "direct", NULL};
static const char *const precision_words[] = {"auto", "float64", NULL};

_Static_assert(sizeof(fmmd_m2l) == sizeof(int), "an enumeration is accessed as an int");

#define MEMBER(member, kind) #member, offsetof(fmmd_options, member), .type = FMMD_OPTION_##kind
const fmmd_option fmmd_option_table[] = {
    {MEMBER(kernel, KERNEL), .help = "the Green's function"},
    {MEMBER(screening, REAL), .is_parameter = true,
     .help = "the inverse screening length, for yukawa"},
    {MEMBER(wavenumber, COMPLEX), .is_parameter = true, .help = "for helmholtz and maxwell"},
    {MEMBER(inputs, FIELDS), .fields = fmmd_inputs, .n_fields = FMMD_INPUT_COUNT,
     .help = "the strengths", .default_help = "the kernel's first"},
    {MEMBER(outputs, FIELDS), .fields = fmmd_outputs, .n_fields = FMMD_OUTPUT_COUNT,
     .help = "the results", .default_help = "the kernel's first"},
    {MEMBER(tolerance, POSITIVE), .help = "the relative error, from 1e-1 to 1e-12",
     .default_help = "1e-6"},
    {MEMBER(order, COUNT), .help = "the order of the expansions, in place of a tolerance"},
    {MEMBER(rank, COUNT), .help = "the rank of M2L; needs an order"},
    {MEMBER(depth, COUNT), .help = "the deepest level of the tree"},
    {MEMBER(leaf_size, COUNT), .help = "a box with more points is split"},
    {MEMBER(m2l, WORD), .words = fmmd_m2l_words, .help = "how M2L is computed"},
    {MEMBER(method, WORD), .words = method_words, .help = "whether to use the tree"},
    {MEMBER(precision, WORD), .words = precision_words, .help = "whether to rule out float32"},
    {MEMBER(cell, CELL), .help = "a periodic cell: three lengths, or one to three lattice vectors"},
    {MEMBER(softening, REAL), .help = "the radius that each charge is spread over, for laplace"},
    {0},
};

const char *fmmd_option_choice(const fmmd_option *row, int index)
{
    if (row->type == FMMD_OPTION_KERNEL)
        return fmmd_kernel_at(index) ? fmmd_kernel_at(index)->name : NULL;
    if (row->type == FMMD_OPTION_FIELDS)
        return index < row->n_fields ? row->fields[index].name : NULL;
    const char *const *word = row->words;
    while (word && *word && index-- > 0)
        word++;
    return word ? *word : NULL;
}

/* How many doubles the member is made of; 0 if it is an integer or a name. */
static int doubles_in(const fmmd_option *row)
{
    if (row->type == FMMD_OPTION_CELL)
        return 9;
    if (row->type == FMMD_OPTION_COMPLEX)
        return 2;
    return row->type == FMMD_OPTION_REAL || row->type == FMMD_OPTION_POSITIVE;
}

int fmmd_option_get(const fmmd_option *row, const fmmd_options *options,
                    double numbers[FMMD_OPTION_NUMBERS])
{
    const void *member = (const char *)options + row->offset;
    memset(numbers, 0, FMMD_OPTION_NUMBERS * sizeof *numbers);
    if (doubles_in(row) > 0) {
        memcpy(numbers, member, doubles_in(row) * sizeof *numbers);
        return doubles_in(row);
    }
    numbers[0] = row->type == FMMD_OPTION_KERNEL
                     ? (double)(fmmd_kernel_find(options->kernel) - fmmd_catalogue)
                     : *(const int *)member;
    return 1;
}

bool fmmd_option_set(const fmmd_option *row, fmmd_options *options,
                     const double numbers[FMMD_OPTION_NUMBERS])
{
    void *member = (char *)options + row->offset;
    if (doubles_in(row) > 0) {
        memcpy(member, numbers, doubles_in(row) * sizeof *numbers);
        return true;
    }
    if (!(numbers[0] >= 0 && numbers[0] <= INT_MAX))
        return false;
    if (row->type != FMMD_OPTION_KERNEL) {
        *(int *)member = (int)numbers[0];
        return true;
    }
    const fmmd_kernel_info *kernel = fmmd_kernel_at((int)numbers[0]);
    options->kernel = kernel ? kernel->name : NULL;
    return kernel;
}
