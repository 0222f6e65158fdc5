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
    {MEMBER(kernel, KERNEL)},
    {MEMBER(screening, REAL), .is_parameter = true},
    {MEMBER(wavenumber, COMPLEX), .is_parameter = true},
    {MEMBER(inputs, FIELDS), .fields = fmmd_inputs, .n_fields = FMMD_INPUT_COUNT},
    {MEMBER(outputs, FIELDS), .fields = fmmd_outputs, .n_fields = FMMD_OUTPUT_COUNT},
    {MEMBER(tolerance, POSITIVE)},
    {MEMBER(order, COUNT)},
    {MEMBER(rank, COUNT)},
    {MEMBER(depth, COUNT)},
    {MEMBER(leaf_size, COUNT)},
    {MEMBER(m2l, WORD), .words = fmmd_m2l_words},
    {MEMBER(method, WORD), .words = method_words},
    {MEMBER(precision, WORD), .words = precision_words},
    {0},
};

/* How many doubles the member is made of; 0 if it is an integer or a name. */
static int doubles_in(const fmmd_option *row)
{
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
