#include "doubts.h"
#include "lines.h"

#include "base/memory.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

bool is_summary_label(fmmd_bytes cell)
{
    if (cell.size < 3 || !isalpha(*(const unsigned char *)cell.data))
        return false;
    cell = trimmed(text_before(cell, ':'));
    return is_one_of(cell, "sum|sums|summe|mean|average|avg|median|grand total|net charge") ||
           is_one_of(take_word(&cell), "total|totals|subtotal|gesamt");
}

/* Spreadsheets round what they show, so the match is loose. Chance is ruled out by asking for
 * several rows, and for three columns whose sums are not zero. */
fmmd_status check_last_row(const table *t, size_t line, fmmd_error *error)
{
    enum { FEWEST_ROWS = 5 };
    int telling = 0;
    for (int role = 0; role < ROLES && t->rows >= FEWEST_ROWS; role++) {
        const double *column = t->columns[role];
        if (!column)
            continue;
        double sum = 0, size = 0;
        for (size_t row = 0; row + 1 < t->rows; row++) {
            sum += column[row];
            size += fabs(column[row]);
        }
        if (fabs(column[t->rows - 1] - sum) > 1e-4 * fabs(sum) + 1e-9 * size)
            return FMMD_OK;
        telling += fabs(sum) > 1e-6 * size;
    }
    if (telling < 3)
        return FMMD_OK;
    return FMMD_FAIL(
        error, FMMD_INVALID, NULL,
        "line %zu is the total of the rows above it; remove it, or move it up if it is "
        "a particle",
        line);
}

static int compare(const void *a, const void *b)
{
    const double first = *(const double *)a, second = *(const double *)b;
    return (first > second) - (first < second);
}

/* Ids are whole, not negative, and all different. Those of sources must also leave no gaps, and be
 * more than two, since a few charges on whole coordinates are common. */
static fmmd_status find_ids(const table *t, bool are_sources, bool *found, fmmd_error *error)
{
    const double *x = t->columns[0];
    *found = t->rows > (are_sources ? 2 : 0);
    for (size_t row = 0; row < t->rows && *found; row++)
        *found = x[row] >= 0 && x[row] == floor(x[row]);
    if (!*found)
        return FMMD_OK;
    double *sorted = fmmd_alloc(t->rows, sizeof *sorted);
    if (!sorted)
        return FMMD_FAIL_MEMORY(error, "its rows");
    qsort(memcpy(sorted, x, t->rows * sizeof *sorted), t->rows, sizeof *sorted, compare);
    *found = sorted[0] <= 1 || (!are_sources && t->rows > 1);
    for (size_t row = 1; row < t->rows && *found; row++)
        *found = are_sources ? sorted[row] == sorted[row - 1] + 1 : sorted[row] > sorted[row - 1];
    fmmd_free(sorted);
    return FMMD_OK;
}

/* Whether a column has fractions, and more than one value. */
static bool is_irregular(const double *column, size_t rows)
{
    bool has_fraction = false, varies = false;
    for (size_t row = 0; row < rows; row++) {
        has_fraction |= column[row] != floor(column[row]);
        varies |= column[row] != column[0];
    }
    return has_fraction && varies;
}

fmmd_status check_first_column(table *t, const column_map *map, const reading *how,
                               fmmd_error *error)
{
    bool has_ids = false;
    if (map->is_by_place && map->width > 3 && !how->repeats_sources)
        FMMD_TRY(find_ids(t, how->offered, &has_ids, error));
    if (!has_ids)
        return FMMD_OK;
    if (!how->offered)
        return FMMD_FAIL(error, FMMD_INVALID, NULL,
                         "the first of its %d columns may be x, or an id; name them, as in "
                         "--target-columns=-,x,y,z or --target-columns=x,y,z,-",
                         map->width);
    if (is_irregular(t->columns[1], t->rows) && is_irregular(t->columns[2], t->rows))
        return FMMD_FAIL(
            error, FMMD_INVALID, NULL,
            "its first column counts the rows, like an id, which would leave it a column "
            "short; if that is x, name the columns, as in --columns=x,y,z,charge");
    table_note(t, "its first column is read as x, though it counts the rows like an id");
    return FMMD_OK;
}
