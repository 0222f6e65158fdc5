/* A LAMMPS dump. Each frame is a run of items, of which the atoms come last:
 *
 *     ITEM: UNITS, TIME or TIMESTEP     one line each
 *     ITEM: NUMBER OF ATOMS
 *     ITEM: BOX BOUNDS [xy xz yz | abc origin] pp pp pp
 *     ITEM: ATOMS id type q x y z */
#include "read_lammps_dump.h"
#include "number.h"
#include "rows.h"

#include "base/memory.h"

#include <math.h>

typedef struct frame {
    row_count count;
    double origin[3];
    bool has_box;
} frame;

static bool is_item(fmmd_bytes line)
{
    return starts_with(line, "ITEM:");
}

bool is_lammps_dump(fmmd_bytes text)
{
    cursor at = cursor_at(text);
    return pass_blank_lines(&at) &&
           is_one_of(peek_line(at), "ITEM: UNITS|ITEM: TIME|ITEM: TIMESTEP|ITEM: NUMBER OF ATOMS");
}

/* A tilted box is written as the bounds of the upright box around it, and xy, xz and yz. */
static file_cell cell_within_bounds(double lines[3][4], double origin[3])
{
    const double xy = lines[0][2], xz = lines[1][2], yz = lines[2][2];
    const double below[3] = {fmin(xy, 0) + fmin(xz, 0), fmin(yz, 0), 0};
    const double overhang[3] = {fabs(xy) + fabs(xz), fabs(yz), 0};
    double lengths[3];
    for (int a = 0; a < 3; a++) {
        origin[a] = lines[a][0] - below[a];
        lengths[a] = lines[a][1] - lines[a][0] - overhang[a];
    }
    return cell_from_tilts(lengths, (double[]){xy, xz, yz});
}

/* `style` is what follows BOX BOUNDS. Old dumps have no flags there, and count as periodic. */
static fmmd_status take_box(cursor *at, fmmd_bytes style, frame *f, file_cell *cell,
                            fmmd_error *error)
{
    const size_t heading = at->line - 1;
    const bool is_tilted = starts_with(style, "xy xz yz"),
               is_general = starts_with(style, "abc origin");
    const size_t width = is_general ? 4 : is_tilted ? 3 : 2;
    double lines[3][4] = {{0}};
    for (int a = 0; a < 3; a++) {
        fmmd_bytes line = trimmed(take_line(at));
        if (take_reals(&line, lines[a], width) < width || line.size > 0)
            return FMMD_FAIL(error, FMMD_MALFORMED, NULL,
                             "line %zu should have %zu numbers of the box", at->line - 1, width);
    }
    if (!is_general)
        *cell = cell_within_bounds(lines, f->origin);
    for (int a = 0; a < 3 && is_general; a++) {
        for (int b = 0; b < 3; b++)
            cell->vectors[a][b] = lines[a][b];
        f->origin[a] = lines[a][3];
    }

    fmmd_bytes flags = text_after(style, is_general  ? sizeof "abc origin"
                                         : is_tilted ? sizeof "xy xz yz"
                                                     : 0);
    const bool has_flags = flags.size > 0;
    for (int a = 0; a < 3; a++) {
        const fmmd_bytes flag = take_word(&flags);
        cell->is_periodic[a] = !has_flags || is_one_of(flag, "pp");
        if (!cell->is_periodic[a] && !is_one_of(flag, "ff|fs|fm|sf|ss|sm|mf|ms|mm"))
            return FMMD_FAIL(error, FMMD_MALFORMED, NULL,
                             "line %zu: \"%.*s\" is not three boundary flags, such as pp pp ff",
                             heading, EXCERPT(style));
    }
    f->has_box = true;
    return FMMD_OK;
}

/* The kinds of coordinates, in order of preference: plain, unwrapped, scaled, and both. */
static const char *const coordinates[] = {"x|y|z", "xu|yu|zu", "xs|ys|zs", "xsu|ysu|zsu"};
enum { FIRST_SCALED = 2, KINDS = 4 };

static int kind_of(fmmd_bytes name)
{
    int kind = 0;
    while (kind < KINDS && !is_one_of(name, coordinates[kind]))
        kind++;
    return kind;
}

/* Only the best kind of coordinates gets a role. An atom's mass does not stand in for its charge.
 */
static column_map name_columns(fmmd_bytes names, const reading *how)
{
    int counts[KINDS + 1] = {0}, best = 0;
    for (fmmd_bytes rest = names; rest.size > 0;)
        counts[kind_of(take_word(&rest))]++;
    for (int kind = 1; kind < KINDS; kind++)
        best = counts[kind] > counts[best] ? kind : best;
    column_map map = column_map_start();
    for (fmmd_bytes name; (name = take_word(&names)).size > 0;) {
        if (kind_of(name) == best)
            name.size = 1;
        else if (kind_of(name) < KINDS || is_one_of(name, "mass"))
            name = bytes_of("-");
        column_map_add(&map, name, how);
    }
    return map;
}

/* Goes by the file's own names, so it holds for columns that the user picked too. */
static int count_scaled_axes(fmmd_bytes names, const column_map *map)
{
    int count = 0;
    for (int place = 0; names.size > 0; place++) {
        const int kind = kind_of(take_word(&names));
        count += kind >= FIRST_SCALED && kind < KINDS &&
                 (place == map->place[0] || place == map->place[1] || place == map->place[2]);
    }
    return count;
}

/* r = origin + xs a + ys b + zs c */
static void unscale(table *t, const double origin[3])
{
    for (size_t row = 0; row < t->rows; row++) {
        const double scaled[3] = {t->columns[0][row], t->columns[1][row], t->columns[2][row]};
        for (int a = 0; a < 3; a++) {
            t->columns[a][row] = origin[a];
            for (int b = 0; b < 3; b++)
                t->columns[a][row] += scaled[b] * t->cell.vectors[b][a];
        }
    }
}

static fmmd_status take_atoms(cursor *at, fmmd_bytes names, const frame *f, const reading *how,
                              table *out, fmmd_error *error)
{
    const size_t heading = at->line - 1;
    if (names.size == 0)
        return FMMD_FAIL(error, FMMD_INVALID, NULL,
                         "line %zu does not name the columns; write the names after ITEM: ATOMS",
                         heading);
    column_map map = name_columns(names, how);
    row_reader r;
    FMMD_TRY(rows_start(&r, &map, (size_t)map.width, heading, how, error));
    r.needs_line_end = true;
    const int scaled = count_scaled_axes(names, &map);
    if (scaled > 0 && (scaled < 3 || !f->has_box))
        return FMMD_FAIL(error, FMMD_INVALID, NULL, "line %zu: %s", heading,
                         f->has_box ? "only some of the coordinates are scaled"
                                    : "the coordinates are scaled, but there are no BOX BOUNDS");
    FMMD_TRY(rows_take_all(&r, at, f->count, out, error));
    if (scaled)
        unscale(out, f->origin);
    return FMMD_OK;
}

fmmd_status take_lammps_dump(cursor *at, bool is_wanted, const reading *how, table *out,
                             fmmd_error *error)
{
    frame f = {0};
    out->cell = (file_cell){0};
    while (pass_blank_lines(at)) {
        const fmmd_bytes line = trimmed(take_line(at));
        if (starts_with(line, "ITEM: ATOMS") && f.count.line) {
            const fmmd_bytes names = trimmed(text_after(line, sizeof "ITEM: ATOMS"));
            FMMD_TRY(is_wanted ? take_atoms(at, names, &f, how, out, error)
                               : rows_take_all(NULL, at, f.count, out, error));
            return rows_expect_end(at, f.count, is_item, error);
        }
        if (starts_with(line, "ITEM: BOX BOUNDS")) {
            const fmmd_bytes style = trimmed(text_after(line, sizeof "ITEM: BOX BOUNDS"));
            FMMD_TRY(take_box(at, style, &f, &out->cell, error));
        } else if (is_one_of(line, "ITEM: NUMBER OF ATOMS")) {
            f.count.line = at->line;
            if (!count_read(trimmed(take_line(at)), &f.count.rows))
                return FMMD_FAIL(error, FMMD_MALFORMED, NULL, "line %zu should count the atoms",
                                 f.count.line);
        } else if (is_one_of(line, "ITEM: UNITS|ITEM: TIME|ITEM: TIMESTEP")) {
            take_line(at);
        } else {
            return FMMD_FAIL(
                error, FMMD_MALFORMED, NULL,
                "line %zu: \"%.*s\" does not belong here in a dump of atoms, whose items "
                "are TIMESTEP, NUMBER OF ATOMS, BOX BOUNDS and ATOMS",
                at->line - 1, EXCERPT(line));
        }
    }
    return FMMD_FAIL(error, FMMD_MALFORMED, NULL,
                     "it ends before ITEM: ATOMS; the file may be cut short");
}
