#include "atom_styles.h"
#include "number.h"

#include "base/memory.h"

#include <ctype.h>

/* A density is above zero. Three whole image flags may follow the columns of any
 * style. A rare style is deduced only if no other fits, since its last columns may look like such
 * flags. */
static const struct style {
    const char *names, *columns;
    bool is_rare;
} styles[] = {
    {"charge", "id type q x y z", false},
    {"full", "id mol type q x y z", false},
    {"atomic", "id type x y z", false},
    {"molecular|bond|angle", "id mol type x y z", false},
    {"sphere|ellipsoid|peri|body", "id type size density x y z", false},
    {"line|tri", "id mol type flag density x y z", false},
    {"dipole", "id type q x y z mux muy muz", true},
    {"electron", "id type q spin radius x y z", true},
};

static bool is_whole(fmmd_bytes word)
{
    return count_read(text_after(word, starts_with(word, "-")), &(size_t){0});
}

/* A type is a number from 1, or a label. */
static bool suits(fmmd_bytes word, fmmd_bytes column, size_t types)
{
    size_t type;
    double density;
    if (word.size == 0)
        return false;
    if (is_one_of(column, "type"))
        return isalpha(*(const unsigned char *)word.data) ||
               (count_read(word, &type) && type >= 1 && (type <= types || types == 0));
    if (is_one_of(column, "density"))
        return real_read(word, &density) && density > 0;
    return !is_one_of(column, "id|mol|spin|flag") || is_whole(word);
}

/* Only the columns before x can tell one style from another of the same width. */
static bool row_fits(fmmd_bytes line, const struct style *style, size_t types)
{
    bool is_telling = true;
    for (fmmd_bytes columns = bytes_of(style->columns); columns.size > 0;) {
        const fmmd_bytes column = take_word(&columns), word = take_word(&line);
        is_telling &= *(const char *)column.data != 'x';
        if (is_telling ? !suits(word, column, types) : word.size == 0)
            return false;
    }
    size_t flags = 0;
    for (fmmd_bytes word; (word = take_word(&line)).size > 0; flags++)
        if (!is_whole(word))
            return false;
    return flags == 0 || flags == 3;
}

/* The line of the first row that does not fit, or 0. */
static size_t first_misfit(const atom_section *atoms, const struct style *style)
{
    for (cursor at = atoms->rows; at.next < at.end;) {
        const fmmd_bytes line = without_comment(take_line(&at));
        if (line.size > 0 && !row_fits(line, style, atoms->types))
            return at.line - 1;
    }
    return 0;
}

static fmmd_status find_named(const atom_section *atoms, const reading *how,
                              const struct style **found, fmmd_error *error)
{
    const fmmd_bytes name = text_before(atoms->style, '/'); /* as in full/kk */
    for (const struct style *style = styles; style < styles + FMMD_COUNT_OF(styles); style++) {
        if (!is_one_of(name, style->names))
            continue;
        const size_t misfit = first_misfit(atoms, style);
        *found = style;
        return misfit ? FMMD_FAIL(error, FMMD_MALFORMED, NULL,
                                  "line %zu is not a row of the atom style %.*s, which has: %s",
                                  misfit, EXCERPT(name), style->columns)
                      : FMMD_OK;
    }
    return FMMD_FAIL(
        error, FMMD_UNSUPPORTED, NULL,
        "line %zu: the columns of the atom style \"%.*s\" are not known here; name each with %s%s",
        atoms->heading, EXCERPT(atoms->style), columns_flag(how),
        is_one_of(name, "hybrid") ? ", which begins -,-,x,y,z and goes on as its sub-styles do"
                                  : "");
}

static fmmd_status deduce(const atom_section *atoms, const reading *how, const struct style **found,
                          fmmd_error *error)
{
    fmmd_phrase fitting = {""};
    int count = 0;
    for (const struct style *style = styles; style < styles + FMMD_COUNT_OF(styles); style++) {
        if ((style->is_rare && count > 0) ||
            (atoms->has_bonds && !contains(bytes_of(style->columns), "mol")) ||
            first_misfit(atoms, style))
            continue;
        char name[16];
        const fmmd_bytes first = text_before(bytes_of(style->names), '|');
        (void)snprintf(name, sizeof name, "%.*s", (int)first.size, style->names);
        fmmd_phrase_add(&fitting, name);
        *found = style;
        count++;
    }
    if (count == 1)
        return FMMD_OK;
    return FMMD_FAIL(
        error, FMMD_INVALID, NULL,
        "line %zu names no atom style, and the rows fit %s%s; write it as in \"Atoms # "
        "charge\", or give %s",
        atoms->heading, count ? "several: " : "none that is known", fitting.text,
        columns_flag(how));
}

fmmd_status columns_of_atoms(const atom_section *atoms, const reading *how, const char **columns,
                             table *out, fmmd_error *error)
{
    const struct style *style = styles;
    FMMD_TRY((atoms->style.size > 0 ? find_named : deduce)(atoms, how, &style, error));
    const fmmd_bytes name =
        atoms->style.size > 0 ? atoms->style : text_before(bytes_of(style->names), '|');
    *columns = style->columns;
    if (how->offered && !contains(bytes_of(style->columns), "q"))
        return FMMD_FAIL(error, FMMD_INVALID, NULL,
                         "line %zu: the atoms have the style %.*s, which has no charges",
                         atoms->heading, EXCERPT(name));
    if (atoms->style.size == 0)
        table_note(out, "line %zu names no atom style; the rows are read as %.*s: %s",
                   atoms->heading, EXCERPT(name), style->columns);
    return FMMD_OK;
}
