/* Writing options to a record by name, and reading them by name or in the layout of release
 * 0.1.0. */
#include "engine/stored_options.h"

#include "base/error.h"
#include "base/options.h"
#include "engine/options.h"

#include <stdint.h>
#include <stdio.h>
#include <string.h>

#define PREFIX "option_"

void fmmd_options_export(const fmmd_options *options, fmmd_record *record)
{
    FMMD_EACH_OPTION (row) {
        char name[sizeof record->entries->name];
        double numbers[FMMD_OPTION_NUMBERS];
        const int count = fmmd_option_get(row, options, numbers);
        bool is_set = false;
        for (int i = 0; i < count; i++)
            is_set |= numbers[i] != 0;
        (void)snprintf(name, sizeof name, PREFIX "%s", row->name);
        if (row->type == FMMD_OPTION_KERNEL)
            fmmd_record_copy(record, name, FMMD_TEXT, strlen(options->kernel), options->kernel);
        else if (is_set)
            fmmd_record_copy(record, name, FMMD_FLOAT64, count, numbers);
    }
}

static fmmd_status broken(fmmd_error *error)
{
    return FMMD_FAIL(error, FMMD_MALFORMED, NULL, "the stored plan has no usable \"options\"");
}

static fmmd_status too_new(const char *what, fmmd_error *error)
{
    return FMMD_FAIL(error, FMMD_UNSUPPORTED, NULL,
                     "the stored plan has %s that this release lacks; use a later release", what);
}

static fmmd_status read_kernel(const fmmd_entry *entry, fmmd_options *options, fmmd_error *error)
{
    if (!entry || entry->element != FMMD_TEXT || entry->rows != 1)
        return broken(error);
    for (int i = 0; fmmd_kernel_at(i); i++) {
        options->kernel = fmmd_kernel_at(i)->name;
        if (entry->columns == strlen(options->kernel) &&
            memcmp(entry->data, options->kernel, entry->columns) == 0)
            return FMMD_OK;
    }
    return too_new("a kernel", error);
}

static fmmd_status read_entry(const fmmd_entry *entry, fmmd_options *options, fmmd_error *error)
{
    FMMD_EACH_OPTION (row) {
        if (strcmp(entry->name + strlen(PREFIX), row->name) != 0)
            continue;
        if (row->type == FMMD_OPTION_KERNEL)
            return read_kernel(entry, options, error);
        double numbers[FMMD_OPTION_NUMBERS];
        const size_t count = fmmd_option_get(row, options, numbers);
        if (entry->element != FMMD_FLOAT64 || entry->rows != 1 || entry->columns != count)
            return broken(error);
        memcpy(numbers, entry->data, count * sizeof *numbers);
        return fmmd_option_set(row, options, numbers) ? FMMD_OK : broken(error);
    }
    return too_new("an option", error);
}

/* Release 0.1.0 kept its options by position, in the entries "integers" and "reals". */
static fmmd_status read_positions(const fmmd_record *record, fmmd_options *options,
                                  fmmd_error *error)
{
    const int32_t *integers = fmmd_record_row(record, "integers", FMMD_INT32, 8);
    const double *reals = fmmd_record_row(record, "reals", FMMD_FLOAT64, 4);
    if (!integers || !reals)
        return broken(error);
    *options = (fmmd_options){.size = sizeof *options,
                              .inputs = (unsigned)integers[0],
                              .outputs = (unsigned)integers[1],
                              .order = integers[2],
                              .rank = integers[3],
                              .depth = integers[4],
                              .leaf_size = integers[5],
                              .m2l = (fmmd_m2l)integers[6],
                              .method = (fmmd_method)integers[7],
                              .tolerance = reals[0],
                              .screening = reals[1],
                              .wavenumber = {reals[2], reals[3]}};
    return read_kernel(fmmd_record_find(record, "kernel", FMMD_TEXT), options, error);
}

fmmd_status fmmd_options_import(const fmmd_record *record, fmmd_options *options, fmmd_error *error)
{
    fmmd_options stored = FMMD_OPTIONS_INIT;
    for (size_t i = 0; i < record->count; i++)
        if (strncmp(record->entries[i].name, PREFIX, strlen(PREFIX)) == 0)
            FMMD_TRY(read_entry(&record->entries[i], &stored, error));
    if (!stored.kernel)
        FMMD_TRY(read_positions(record, &stored, error));
    return fmmd_options_resolve(&stored, options, NULL, NULL) ? broken(error) : FMMD_OK;
}
