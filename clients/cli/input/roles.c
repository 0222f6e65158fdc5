#include "roles.h"

#include "base/memory.h"

#include <string.h>

enum { CHARGE = FIRST_STRENGTH };

column_map column_map_start(void)
{
    column_map map = {.frames = -1, .stray_charge = -1};
    for (int role = 0; role < ROLES; role++)
        map.place[role] = map.rival[role] = -1;
    for (int i = 0; i < 3 * POSITION_STEMS; i++)
        map.axes[i / 3][i % 3] = map.axis_rivals[i / 3][i % 3] = -1;
    return map;
}

/* The stem with the most axes, and then the best name. Two that are as good are rivals. */
static void choose_position(column_map *map)
{
    int best = 0;
    for (int stem = 0; stem < POSITION_STEMS; stem++) {
        const int *axes = map->axes[stem];
        const int count = (axes[0] >= 0) + (axes[1] >= 0) + (axes[2] >= 0);
        const int merit = count > 0 ? 8 * count + map->stem_quality[stem] : -1;
        for (int a = 0; a < 3 && merit >= best; a++) {
            map->rival[a] = merit == best ? map->place[a] : map->axis_rivals[stem][a];
            map->place[a] = axes[a];
        }
        const unsigned *units = map->units[stem];
        if (merit >= best)
            map->has_mixed_units =
                units[0] && units[1] && units[2] && (units[0] != units[1] || units[0] != units[2]);
        best = FMMD_MAX(best, merit);
    }
}

static void keep_name(char kept[48], fmmd_bytes name)
{
    (void)snprintf(kept, 48, "%.*s", (int)FMMD_MIN(name.size, (size_t)LONGEST_NAME),
                   (const char *)name.data);
}

static void note_doubt(column_map *map, fmmd_bytes name, const char *doubt)
{
    if (!doubt)
        return;
    map->doubt = doubt;
    keep_name(map->doubted, name);
}

void column_map_pass(column_map *map, fmmd_bytes name, const reading *how)
{
    map->width++;
    note_doubt(map, name, doubt_if_passed(name, how));
}

void column_map_add(column_map *map, fmmd_bytes name, const reading *how)
{
    const meaning m = meaning_of(name, how);
    const int place = map->width++, role = m.role;
    note_doubt(map, name, m.doubt);
    map->has_scaled_axis |= m.is_scaled_axis;
    if (m.numbers_frames)
        map->frames = place;
    if (m.hints_at_charge) {
        map->stray_charge = place;
        keep_name(map->stray, name);
    }
    if (role == NO_ROLE)
        return;
    if (role < FIRST_STRENGTH) {
        map->axis_rivals[m.stem][role] = map->axes[m.stem][role];
        map->axes[m.stem][role] = place;
        map->units[m.stem][role] = m.unit;
        map->stem_quality[m.stem] = m.quality;
        choose_position(map);
    } else if (m.quality >= map->quality[role]) {
        map->rival[role] = m.quality == map->quality[role] ? map->place[role] : -1;
        map->place[role] = place;
        map->quality[role] = m.quality;
    }
}

void column_map_add_array(column_map *map, fmmd_bytes name, size_t width, const reading *how)
{
    char word[64];
    if (!is_quantity_width(width)) {
        column_map_pass(map, name, how);
        map->width += (int)width - 1;
        return;
    }
    for (size_t i = 0; i < width; i++)
        column_map_add(map, component_name(name, width, i, word), how);
}

size_t count_named_columns(const reading *how)
{
    size_t count = 1;
    for (const char *c = how->columns; *c; c++)
        count += *c == ',';
    return count;
}

bool column_map_is_header(const column_map *map)
{
    return (map->place[0] >= 0) + (map->place[1] >= 0) + (map->place[2] >= 0) >= 2;
}

static fmmd_status map_by_flag(column_map *map, size_t width, const reading *how, fmmd_error *error)
{
    *map = column_map_start();
    for (const char *name = how->columns;; name++) {
        const fmmd_bytes word = {name, strcspn(name, ",")};
        const reading any = {.offered = ~0U};
        if (word.size > 0 && strncmp(name, "-", word.size) != 0 &&
            meaning_of(word, &any).role == NO_ROLE)
            return FMMD_FAIL(error, FMMD_INVALID, NULL,
                             "%s has \"%.*s\"; use x, y, z, charge, dipole_x, force_x, "
                             "stresslet_xx, torque_x, current_x, magnetic_current_x and so on, and "
                             "- for a column to pass over",
                             columns_flag(how), (int)word.size, name);
        column_map_add(map, word, how);
        if (!*(name += word.size))
            break;
    }
    if ((size_t)map->width != width)
        return FMMD_FAIL(error, FMMD_INVALID, NULL,
                         "there are %zu columns, but %s names %d; give - for each to pass over",
                         width, columns_flag(how), map->width);
    return FMMD_OK;
}

/* The role of a component of the strengths, counting in the order of the kernel's inputs. */
static int strength_at(int index, const reading *how)
{
    return FIRST_STRENGTH + (role_of_input(how->first_input) - FIRST_STRENGTH + index) % STRENGTHS;
}

/* The role of the first component of the first strength that is offered. */
static int first_offered(const reading *how)
{
    int index = 0;
    while (!(how->offered >> input_of_role(strength_at(index, how)) & 1))
        index++;
    return strength_at(index, how);
}

/* Targets may come in the layout of the sources. */
static fmmd_status map_by_position(column_map *map, size_t width, const reading *how,
                                   fmmd_error *error)
{
    fmmd_phrase expected = {""};
    size_t count = 0;
    for (int step = 0; step < FIRST_STRENGTH + STRENGTHS; step++) {
        const int role = step < FIRST_STRENGTH ? step : strength_at(step - FIRST_STRENGTH, how);
        if (role >= FIRST_STRENGTH && !(how->assumed >> input_of_role(role) & 1))
            continue;
        if (role < FIRST_STRENGTH || how->offered) {
            map->place[role] = (int)count;
            fmmd_phrase_add(&expected, role_name(role));
        }
        count++;
    }
    map->is_by_place = true;
    map->width = (int)FMMD_MIN(width, (size_t)ROLES);
    if (width == count || (width == 3 && !how->offered))
        return FMMD_OK;
    return FMMD_FAIL(error, FMMD_INVALID, NULL,
                     "there are %zu columns without names, where %s were expected; name them in a "
                     "header, or as in %s=-,x,y,z%s",
                     width, expected.text, columns_flag(how), how->offered ? ",charge" : "");
}

/* The role that a column of some quantity cannot do without, if it is missing; or NO_ROLE. */
static int missing_beside(const column_map *map, int role)
{
    const int first = role < FIRST_STRENGTH ? 0 : role_of_input(input_of_role(role));
    for (int other = first; other < first + quantity_width(first); other++)
        if (map->place[other] < 0)
            return other;
    return NO_ROLE;
}

fmmd_status column_map_finish(column_map *map, size_t width, const reading *how, fmmd_error *error)
{
    if (how->columns)
        FMMD_TRY(map_by_flag(map, width, how, error));
    else if (map->width == 0)
        FMMD_TRY(map_by_position(map, width, how, error));

    if (map->doubt)
        return FMMD_FAIL(error, FMMD_INVALID, NULL,
                         "\"%s\" %s; rename it, or choose the strengths with --inputs",
                         map->doubted, map->doubt);
    if (map->has_scaled_axis && map->place[0] < 0)
        return FMMD_FAIL(
            error, FMMD_INVALID, NULL,
            "xs is a fraction of a box, as LAMMPS writes it; give the whole dump, which "
            "has the box, or multiply the coordinates out and name them x, y and z");
    if (map->has_mixed_units)
        return FMMD_FAIL(error, FMMD_INVALID, NULL,
                         "x, y and z have different units, and none are converted; if they are "
                         "alike, give %s",
                         columns_flag(how));
    if (map->quality[CHARGE] == 1 && map->stray_charge >= 0) /* A mass would stand in for it. */
        return FMMD_FAIL(
            error, FMMD_INVALID, NULL,
            "\"%s\" and the mass or strength in column %d could both be charge; rename "
            "one, or give --columns",
            map->stray, map->place[CHARGE] + 1);
    bool has_strengths = false;
    for (int role = 0; role < ROLES; role++) {
        const int missing =
            role == 0 || map->place[role] >= 0 ? missing_beside(map, role) : NO_ROLE;
        if (missing != NO_ROLE)
            return FMMD_FAIL(error, FMMD_INVALID, NULL,
                             "no column is named %s; rename one, or give %s", role_name(missing),
                             columns_flag(how));
        if (map->rival[role] >= 0)
            return FMMD_FAIL(error, FMMD_INVALID, NULL,
                             "columns %d and %d could both be %s; rename one, or give %s",
                             map->rival[role] + 1, map->place[role] + 1, role_name(role),
                             columns_flag(how));
        has_strengths |= role >= FIRST_STRENGTH && map->place[role] >= 0;
    }
    if (how->offered && !has_strengths)
        return FMMD_FAIL(error, FMMD_INVALID, NULL,
                         "no column is named %s; rename one, or give --columns",
                         role_name(first_offered(how)));
    return FMMD_OK;
}
