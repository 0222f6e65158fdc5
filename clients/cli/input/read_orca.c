/* ORCA's point charges: their number, and then a row of q, x, y and z for each. Nothing in the file
 * says that the charge comes first, so it is known by its ending. */
#include "read_orca.h"
#include "number.h"
#include "rows.h"
#include "sniff.h"

fmmd_status read_orca(fmmd_bytes file, const reading *how, table *out, fmmd_error *error)
{
    cursor at = cursor_at(file);
    next_content(&at);
    row_count count = {.line = at.line};
    if (!count_read(without_comment(take_line(&at)), &count.rows))
        return FMMD_FAIL(
            error, FMMD_MALFORMED, NULL,
            "line %zu should count the charges, as ORCA's .pc files begin; for a plain "
            "table, give %s table",
            count.line, format_flag(how));
    row_reader r;
    const size_t width = how->columns ? count_named_columns(how) : 4;
    FMMD_TRY(rows_start_named(&r, "q x y z", width, count.line, how, error));
    FMMD_TRY(rows_take_all(&r, &at, count, out, error));
    return rows_expect_end(&at, count, NULL, error);
}
