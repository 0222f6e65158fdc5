/* The checks and the defaults of each option, with the messages for those that are refused. */
#include "engine/options.h"

#include "base/error.h"
#include "base/fields.h"
#include "base/sized.h"
#include "kernels/kernel.h"
#include "lattice/lattice.h"
#include "operators/spec.h"
#include "operators/surface.h"
#include "tree/tree.h"

#include <math.h>
#include <string.h>

enum { DEFAULT_DEPTH = 60, MAX_LEAF_SIZE = 1 << 30 };
static const double default_tolerance = 1e-6, loosest = 1e-1, tightest = 1e-12;

static fmmd_status find_kernel(const char *name, const fmmd_kernel_info **kernel, fmmd_error *error)
{
    *kernel = fmmd_kernel_find(name);
    if (*kernel)
        return FMMD_OK;
    fmmd_phrase known = {""};
    for (int i = 0; fmmd_kernel_at(i); i++)
        fmmd_phrase_add(&known, fmmd_kernel_at(i)->name);
    return FMMD_FAIL(error, FMMD_INVALID, "kernel", "there is no kernel \"%s\"; use %s", name,
                     known.text);
}

static fmmd_status check_fields(unsigned bits, unsigned offered, const fmmd_field *table, int rows,
                                const char *field, const char *kernel, fmmd_error *error)
{
    if ((bits & ~offered) == 0)
        return FMMD_OK;
    const fmmd_phrase known = fmmd_names_phrase(table, rows, offered);
    return FMMD_FAIL(error, FMMD_INVALID, field, "the %s of the %s kernel are: %s", field, kernel,
                     known.text);
}

static fmmd_status check_parameter(const char *name, const double *values, int count,
                                   const fmmd_kernel_info *kernel, fmmd_error *error)
{
    bool taken = kernel->parameter && strcmp(kernel->parameter, name) == 0;
    for (int i = 0; i < count; i++) {
        if (values[i] != 0 && !taken)
            return FMMD_FAIL(error, FMMD_INVALID, name, "the %s kernel takes no %s", kernel->name,
                             name);
        if (!isfinite(values[i]))
            return FMMD_FAIL(error, FMMD_INVALID, name, "%s must be finite", name);
    }
    if (values[count - 1] < 0)
        return FMMD_FAIL(error, FMMD_INVALID, name,
                         "%s%s is %g, so the field would grow with distance; it must be at least 0",
                         count == 2 ? "the imaginary part of " : "", name, values[count - 1]);
    return FMMD_OK;
}

static fmmd_status check_softening(const fmmd_options *opts, const fmmd_kernel_info *kernel,
                                   fmmd_error *error)
{
    static const double least = 1e-100, most = 1e100; /* so that float64 holds its cube */
    if (opts->softening == 0)
        return FMMD_OK;
    if (!kernel->takes_softening)
        return FMMD_FAIL(error, FMMD_INVALID, "softening", "the %s kernel takes no softening",
                         kernel->name);
    if (!(opts->softening >= least && opts->softening <= most))
        return FMMD_FAIL(error, FMMD_INVALID, "softening",
                         "softening is %g; it is a radius, and must be 0, or from %g to %g",
                         opts->softening, least, most);
    if (opts->inputs != FMMD_CHARGES || opts->outputs & ~FMMD_SLOPES)
        return FMMD_FAIL(error, FMMD_UNSUPPORTED, "softening",
                         "softening is for charges, with the potential and the gradient; leave out "
                         "the other fields, or softening");
    return FMMD_OK;
}

static fmmd_status check_range(const char *name, int value, int least, int most, fmmd_error *error)
{
    if (value == 0 || (value >= least && value <= most))
        return FMMD_OK;
    return FMMD_FAIL(error, FMMD_INVALID, name, "%s is %d; use %d to %d", name, value, least, most);
}

/* Volumes and wavenumbers are powers of a cell's lengths, and must stay within float64's range. */
static const double shortest_vector = 1e-90, longest_vector = 1e90;

static fmmd_status check_lattice(const double cell[3][3], fmmd_error *error)
{
    const int axes = fmmd_cell_axes(cell);
    for (int a = 0; a < 3; a++) {
        const double length = hypot(hypot(cell[a][0], cell[a][1]), cell[a][2]);
        if (a >= axes && length != 0)
            return FMMD_FAIL(
                error, FMMD_INVALID, "cell",
                "row %d of cell is zero, but row %d is not; put the lattice vectors first",
                axes + 1, a + 1);
        if (a < axes && !(length >= shortest_vector && length <= longest_vector))
            return FMMD_FAIL(error, FMMD_INVALID, "cell",
                             "vector %d of cell has the length %g; it must be from %g to %g", a + 1,
                             length, shortest_vector, longest_vector);
    }
    fmmd_lattice lattice;
    if (!fmmd_lattice_init(&lattice, cell))
        return FMMD_FAIL(
            error, FMMD_INVALID, "cell",
            "the vectors of cell lie %s, so it has no %s; give only independent lattice vectors",
            axes == 2 ? "on one line" : "in one plane", axes == 2 ? "area" : "volume");
    return FMMD_OK;
}

static fmmd_status check_cell(const fmmd_options *opts, const fmmd_kernel_info *kernel,
                              fmmd_error *error)
{
    const int axes = fmmd_cell_axes(opts->cell);
    FMMD_TRY(check_lattice(opts->cell, error));
    if (axes == 0)
        return FMMD_OK;
    if (kernel->periodic.fewest_axes == 0)
        return FMMD_FAIL(error, FMMD_UNSUPPORTED, "cell",
                         "the %s kernel has no periodic sums; leave out cell", kernel->name);
    if (axes < kernel->periodic.fewest_axes)
        return FMMD_FAIL(error, FMMD_UNSUPPORTED, "cell",
                         "the %s kernel needs a cell with %d lattice vectors, and this has %d",
                         kernel->name, kernel->periodic.fewest_axes, axes);
    if (kernel->parameter && opts->screening == 0)
        return FMMD_FAIL(
            error, FMMD_UNSUPPORTED, "screening",
            "in a cell, screening must be above 0, or the sum diverges; use the laplace kernel");
    if (opts->inputs & ~kernel->periodic.inputs)
        return FMMD_FAIL(
            error, FMMD_UNSUPPORTED, "inputs", "in a cell, the %s kernel takes only: %s",
            kernel->name,
            fmmd_names_phrase(fmmd_inputs, FMMD_INPUT_COUNT, kernel->periodic.inputs).text);
    if (opts->outputs & ~kernel->periodic.outputs)
        return FMMD_FAIL(
            error, FMMD_UNSUPPORTED, "outputs", "in a cell, the %s kernel gives only: %s",
            kernel->name,
            fmmd_names_phrase(fmmd_outputs, FMMD_OUTPUT_COUNT, kernel->periodic.outputs).text);
    return FMMD_OK;
}

static fmmd_status resolve_accuracy(fmmd_options *opts, fmmd_error *error)
{
    if (opts->order && opts->tolerance != 0)
        return FMMD_FAIL(error, FMMD_INVALID, "order",
                         "order replaces tolerance; give only one of them");
    if (opts->rank && !opts->order)
        return FMMD_FAIL(error, FMMD_INVALID, "rank",
                         "rank needs order; give both, or tolerance alone");
    if (opts->rank && opts->m2l == FMMD_M2L_FFT)
        return FMMD_FAIL(error, FMMD_INVALID, "rank",
                         "rank belongs to m2l \"svd\"; leave out rank or m2l");
    if (opts->order) {
        fmmd_status status =
            check_range("order", opts->order, FMMD_MIN_ORDER, FMMD_MAX_ORDER, error);
        if (status != FMMD_OK)
            return status;
        opts->m2l = opts->rank ? FMMD_M2L_SVD : opts->m2l;
        return check_range("rank", opts->rank, 1,
                           fmmd_full_rank(fmmd_kernel_for(opts)->translation, opts->order), error);
    }

    opts->tolerance = opts->tolerance == 0 ? default_tolerance : opts->tolerance;
    if (opts->tolerance > 0 && opts->tolerance < tightest)
        return FMMD_FAIL(error, FMMD_TOLERANCE_UNREACHABLE, "tolerance",
                         "tolerance is %g; float64 allows %g at best", opts->tolerance, tightest);
    if (!(opts->tolerance >= tightest && opts->tolerance <= loosest))
        return FMMD_FAIL(error, FMMD_INVALID, "tolerance", "tolerance is %g; use %g to %g",
                         opts->tolerance, tightest, loosest);
    return FMMD_OK;
}

fmmd_status fmmd_options_resolve(const fmmd_options *options, fmmd_options *resolved,
                                 const fmmd_kernel_info **kernel, fmmd_error *error)
{
    fmmd_options opts;
    const fmmd_kernel_info *info;
    FMMD_TRY(fmmd_sized_read(&opts, sizeof opts, options, "fmmd_options", error));
    if (opts.reserved)
        return FMMD_FAIL(error, FMMD_UNSUPPORTED, "size",
                         "the fmmd_options sets a member that needs a newer library");
    FMMD_TRY(find_kernel(opts.kernel, &info, error));
    opts.kernel = info->name;
    opts.inputs = opts.inputs ? opts.inputs : fmmd_first_input(info);
    opts.outputs = opts.outputs ? opts.outputs : fmmd_first(info->outputs);
    FMMD_TRY(check_fields(opts.inputs, info->inputs, fmmd_inputs, FMMD_INPUT_COUNT, "inputs",
                          info->name, error));
    FMMD_TRY(check_fields(opts.outputs, info->outputs, fmmd_outputs, FMMD_OUTPUT_COUNT, "outputs",
                          info->name, error));
    FMMD_TRY(check_parameter("screening", &opts.screening, 1, info, error));
    FMMD_TRY(check_parameter("wavenumber", opts.wavenumber, 2, info, error));
    FMMD_TRY(check_range("m2l", (int)opts.m2l, FMMD_M2L_AUTO, FMMD_M2L_FFT, error));
    FMMD_TRY(check_range("method", (int)opts.method, FMMD_METHOD_AUTO, FMMD_METHOD_DIRECT, error));
    FMMD_TRY(check_range("precision", (int)opts.precision, FMMD_PRECISION_AUTO,
                         FMMD_PRECISION_FLOAT64, error));
    FMMD_TRY(check_range("depth", opts.depth, 1, FMMD_MAX_DEPTH, error));
    FMMD_TRY(check_range("leaf_size", opts.leaf_size, 1, MAX_LEAF_SIZE, error));
    FMMD_TRY(check_softening(&opts, info, error));
    FMMD_TRY(check_cell(&opts, info, error));
    FMMD_TRY(resolve_accuracy(&opts, error));

    opts.depth = opts.depth ? opts.depth : DEFAULT_DEPTH;

    *resolved = opts;
    if (kernel)
        *kernel = info;
    return FMMD_OK;
}
