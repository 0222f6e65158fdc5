/* Every string here is an identifier, so none needs escapes. */
#include "tables.h"

#include "base/catalogue.h"
#include "base/options.h"

#include <stdio.h>

static const char *const type_names[] = {
    [FMMD_OPTION_KERNEL] = "kernel",   [FMMD_OPTION_REAL] = "real",
    [FMMD_OPTION_COMPLEX] = "complex", [FMMD_OPTION_POSITIVE] = "positive",
    [FMMD_OPTION_COUNT] = "count",     [FMMD_OPTION_FIELDS] = "fields",
    [FMMD_OPTION_CELL] = "cell",       [FMMD_OPTION_WORD] = "word"};

static const char *comma_before(ptrdiff_t index)
{
    return index ? "," : "";
}

/* A failed write shows in the stream's error flag, which is read once at the end. */
#define WRITE(...) (void)fprintf(out, __VA_ARGS__)

static void write_options(FILE *out)
{
    FMMD_EACH_OPTION (row) {
        WRITE("%s{\"name\":\"%s\",\"type\":\"%s\",\"is_parameter\":%d,\"choices\":[",
              comma_before(row - fmmd_option_table), row->name, type_names[row->type],
              row->is_parameter);
        for (int i = 0; fmmd_option_choice(row, i); i++)
            WRITE("%s\"%s\"", comma_before(i), fmmd_option_choice(row, i));
        WRITE("]}");
    }
}

static void write_widths(FILE *out, const fmmd_field *table, int rows)
{
    for (int i = 0; i < rows; i++)
        WRITE("%s\"%s\":%d", comma_before(i), table[i].name, table[i].width);
}

static void write_kernels(FILE *out)
{
    const fmmd_kernel_info *kernel;
    for (int i = 0; (kernel = fmmd_kernel_at(i)); i++)
        WRITE("%s\"%s\":{\"parameter\":\"%s\",\"first_input\":%d,\"is_complex\":%d}",
              comma_before(i), kernel->name, kernel->parameter ? kernel->parameter : "",
              __builtin_ctz(fmmd_first_input(kernel)), kernel->is_complex);
}

bool fmmd_bridge_tables(char *json, size_t capacity)
{
    FILE *out = fmemopen(json, capacity, "w");
    if (!out)
        return false;
    WRITE("{\"options\":[");
    write_options(out);
    WRITE("],\"inputs\":{");
    write_widths(out, fmmd_inputs, FMMD_INPUT_COUNT);
    WRITE("},\"outputs\":{");
    write_widths(out, fmmd_outputs, FMMD_OUTPUT_COUNT);
    WRITE("},\"kernels\":{");
    write_kernels(out);
    WRITE("},\"operators\":[");
    for (int i = 0; i < FMMD_OPERATOR_COUNT; i++)
        WRITE("%s\"%s\"", comma_before(i), fmmd_operator_names[i]);
    WRITE("]}");
    const bool is_whole = !ferror(out);
    return fclose(out) == 0 && is_whole;
}
