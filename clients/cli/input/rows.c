#include "rows.h"
#include "../progress.h"
#include "number.h"

fmmd_status rows_start(row_reader *r, column_map *map, size_t width, size_t line,
                       const reading *how, fmmd_error *error)
{
    fmmd_error why;
    if (column_map_finish(map, width, how, &why))
        return FMMD_FAIL(error, why.status, NULL, "line %zu: %.480s", line, why.message);
    *r = (row_reader){.width = width};
    for (int role = 0; role < ROLES; role++) {
        if (map->place[role] < 0)
            continue;
        int i = r->n_used++;
        for (; i > 0 && r->used[i - 1].place > (size_t)map->place[role]; i--)
            r->used[i] = r->used[i - 1];
        r->used[i].place = (size_t)map->place[role];
        r->used[i].role = role;
    }
    return FMMD_OK;
}

fmmd_status rows_start_named(row_reader *r, const char *names, size_t width, size_t line,
                             const reading *how, fmmd_error *error)
{
    column_map map = column_map_start();
    for (fmmd_bytes rest = bytes_of(names); rest.size > 0 && (size_t)map.width < width;)
        column_map_add(&map, take_word(&rest), how);
    return rows_start(r, &map, width, line, how, error);
}

/* A file that is cut inside its last number still has every row, but no line end. The cut shows if
 * that number has fewer decimals than all those above it. */
static fmmd_status check_last_number(row_reader *r, fmmd_bytes word, const cursor *after,
                                     size_t rows_above, fmmd_error *error)
{
    const size_t decimals = word.size - text_before(word, '.').size;
    const bool is_shorter = rows_above > 1 && !r->decimals_vary && decimals < r->decimals;
    r->decimals_vary |= rows_above > 0 && decimals != r->decimals;
    r->decimals = decimals;
    if ((const char *)word.data + word.size < after->end || !(is_shorter || r->needs_line_end))
        return FMMD_OK;
    return FMMD_FAIL(
        error, FMMD_MALFORMED, NULL,
        "line %zu has no end, so \"%.*s\" seems to be cut short; if the file is whole, "
        "end it with a newline",
        after->line - 1, EXCERPT(word));
}

fmmd_status rows_take(row_reader *r, cursor *at, table *out, fmmd_error *error)
{
    const size_t line_number = at->line;
    const fmmd_bytes line = trimmed(take_line(at));
    fmmd_bytes rest = line, words[ROLES];
    size_t width = 0;
    int found = 0;
    for (fmmd_bytes word; (word = take_word(&rest)).size > 0 && *(const char *)word.data != '#';
         width++)
        if (found < r->n_used && r->used[found].place == width)
            words[found++] = word;
    if (found < r->n_used || width < r->width || (width > r->width && !r->may_be_wider))
        return FMMD_FAIL(error, FMMD_MALFORMED, NULL,
                         "line %zu has %zu cells, but a row has %zu: \"%.*s\"", line_number, width,
                         r->width, EXCERPT(line));

    for (int i = 0; i < found; i++) {
        const int role = r->used[i].role;
        FMMD_TRY(table_reserve(out, role, out->rows + 1, error));
        if (!real_read(words[i], &out->columns[role][out->rows]))
            return FMMD_FAIL(error, FMMD_INVALID, NULL,
                             "line %zu, column %zu: %s is \"%.*s\", which is not a finite number",
                             line_number, r->used[i].place + 1, role_name(role), EXCERPT(words[i]));
        if (r->used[i].place == width - 1)
            FMMD_TRY(check_last_number(r, words[i], at, out->rows, error));
    }
    out->rows++;
    return FMMD_OK;
}

fmmd_status rows_check_count(row_count count, size_t found, const char *what, fmmd_error *error)
{
    if (found == count.rows)
        return FMMD_OK;
    return FMMD_FAIL(error, FMMD_MALFORMED, NULL, "line %zu announces %zu %s, but there are %zu%s",
                     count.line, count.rows, what, found,
                     found < count.rows ? "; the file may be cut short" : "");
}

fmmd_status rows_take_all(row_reader *r, cursor *at, row_count count, table *out, fmmd_error *error)
{
    size_t taken = 0;
    for (; taken < count.rows && pass_blank_lines(at); taken++) {
        if (r)
            FMMD_TRY(rows_take(r, at, out, error));
        else
            take_line(at);
        progress_note(taken, count.rows);
    }
    return rows_check_count(count, taken, "rows", error);
}

fmmd_status rows_expect_end(cursor *at, row_count count, bool (*is_next)(fmmd_bytes line),
                            fmmd_error *error)
{
    if (!pass_blank_lines(at) || (is_next && is_next(peek_line(*at))))
        return FMMD_OK;
    const fmmd_bytes line = peek_line(*at);
    return FMMD_FAIL(error, FMMD_MALFORMED, NULL,
                     "line %zu announces %zu rows, but line %zu has more after those: \"%.*s\"",
                     count.line, count.rows, at->line, EXCERPT(line));
}

bool rows_are_as_announced(cursor at, row_count count, bool (*is_next)(fmmd_bytes line))
{
    return !rows_take_all(NULL, &at, count, NULL, NULL) &&
           !rows_expect_end(&at, count, is_next, NULL);
}
