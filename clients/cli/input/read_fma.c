/* ScalFMM's .fma:
 *
 *     bytes_per_number  numbers_per_row  [dimension  inputs_per_particle]
 *     particles  half_width  centre_x  centre_y  centre_z
 *     x y z q [potential fx fy fz]
 *
 * Version 3 has the part in brackets on the first line. Version 1 lacks that line, and may break
 * the next after the count. The box is that of the tree, and no periodic cell. */
#include "read_fma.h"
#include "number.h"
#include "rows.h"

typedef struct header {
    size_t width, dimension, inputs;
    row_count count;
    bool has_first_line;
} header;

static bool take_header(cursor *at, header *h)
{
    *h = (header){.width = 4, .dimension = 3, .inputs = 1};
    pass_blank_lines(at);
    fmmd_bytes line = peek_line(*at);
    const size_t words = count_words(line);
    h->has_first_line = words == 2 || words == 4;
    if (h->has_first_line) {
        if (!is_one_of(take_word(&line), "4|8") || !count_read(take_word(&line), &h->width) ||
            (words == 4 && !(count_read(take_word(&line), &h->dimension) &&
                             count_read(take_word(&line), &h->inputs))))
            return false;
        take_line(at);
        pass_blank_lines(at);
    }
    h->count.line = at->line;
    line = trimmed(take_line(at));
    if (!count_read(take_word(&line), &h->count.rows))
        return false;
    if (line.size == 0)
        line = trimmed(take_line(at));
    double box[5];
    return take_reals(&line, box, 5) == h->dimension + 1 && line.size == 0;
}

/* In two dimensions the header looks like two rows of a table, so the count must agree as well. */
bool is_fma(fmmd_bytes text)
{
    cursor at = cursor_at(text);
    header h;
    return take_header(&at, &h) && h.has_first_line && pass_blank_lines(&at) &&
           count_words(peek_line(at)) == h.width &&
           (h.dimension == 3 || (h.dimension == 2 && h.inputs <= h.width - 2 &&
                                 rows_are_as_announced(at, h.count, NULL)));
}

fmmd_status read_fma(fmmd_bytes file, const reading *how, table *out, fmmd_error *error)
{
    cursor at = cursor_at(file);
    header h;
    if (!take_header(&at, &h))
        return FMMD_FAIL(
            error, FMMD_MALFORMED, NULL,
            "it does not begin with the header of a .fma file; for a plain table, give "
            "%s table",
            format_flag(how));
    if (h.dimension != 3)
        return FMMD_FAIL(error, FMMD_UNSUPPORTED, NULL,
                         "its header gives the dimension as %zu, and the sums here are in three",
                         h.dimension);
    if (h.inputs != 1 && how->offered && !how->columns)
        return FMMD_FAIL(error, FMMD_INVALID, NULL,
                         "its header gives each particle %zu inputs; say what its %zu columns are "
                         "with --columns",
                         h.inputs, h.width);
    row_reader r;
    FMMD_TRY(rows_start_named(&r, "x y z q", h.width, 1, how, error));
    FMMD_TRY(rows_take_all(&r, &at, h.count, out, error));
    return rows_expect_end(&at, h.count, NULL, error);
}
