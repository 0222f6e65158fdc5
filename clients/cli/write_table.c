/* Results as one table, in text or in .npy, with a row for each target. */
#include "write_table.h"
#include "progress.h"

#include <string.h>

/* The doubles that an output has for each target. */
static size_t row_length(const results *r, int output)
{
    return r->outputs[output] ? (size_t)fmmd_outputs[output].width << r->is_complex : 0;
}

static void write_text(FILE *stream, const results *r, const char *delimiter)
{
    const char *before = "";
    for (int i = 0; i < FMMD_OUTPUT_COUNT; i++)
        for (int k = 0; k < (int)row_length(r, i); k++, before = delimiter)
            fprintf(stream, "%s%s%s%s", before, fmmd_outputs[i].name,
                    component_suffix(i, k >> r->is_complex).text, part_suffix(r, k % 2));
    for (size_t row = 0; row < r->count && !ferror(stream); row++) {
        before = "\n";
        for (int i = 0; i < FMMD_OUTPUT_COUNT; i++)
            for (size_t k = 0, length = row_length(r, i); k < length; k++, before = delimiter)
                fprintf(stream, "%s%.17g", before, r->outputs[i][row * length + k]);
        progress_note(row, r->count);
    }
    fputc('\n', stream);
}

fmmd_status write_csv(FILE *stream, const results *r, fmmd_error *error)
{
    (void)error;
    write_text(stream, r, ",");
    return FMMD_OK;
}

fmmd_status write_tsv(FILE *stream, const results *r, fmmd_error *error)
{
    (void)error;
    write_text(stream, r, "\t");
    return FMMD_OK;
}

fmmd_status write_npy(FILE *stream, const results *r, fmmd_error *error)
{
    (void)error;
    enum { PREFIX = 10, HEADER = 128 - PREFIX };
    size_t columns = 0;
    for (int i = 0; i < FMMD_OUTPUT_COUNT; i++)
        columns += row_length(r, i) >> r->is_complex;
    char width[24] = "", header[HEADER];
    if (columns > 1)
        (void)snprintf(width, sizeof width, " %zu", columns);
    (void)snprintf(header, sizeof header,
                   "{'descr': '<%s', 'fortran_order': False, 'shape': (%zu,%s), }",
                   r->is_complex ? "c16" : "f8", r->count, width);
    fprintf(stream, "\x93NUMPY%c%c%c%c%-*s\n", 1, 0, HEADER, 0, HEADER - 1, header);
    for (size_t row = 0; row < r->count && !ferror(stream); row++)
        for (int i = 0; i < FMMD_OUTPUT_COUNT; i++)
            if (r->outputs[i])
                fwrite(r->outputs[i] + row * row_length(r, i), sizeof(double), row_length(r, i),
                       stream);
    return FMMD_OK;
}
