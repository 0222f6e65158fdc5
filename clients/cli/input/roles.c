#include "roles.h"
#include "lines.h"

#include "base/memory.h"

#include <ctype.h>
#include <string.h>

#define ROLE_OF(bit) (FIRST_STRENGTH + FMMD_INPUT_WIDTH((bit)-1))
enum { LONGEST_NAME = 40, CHARGE = FIRST_STRENGTH };

/* A vector's name has an axis before or after it, and a matrix's has two after it. The first
 * POSITION_STEMS are for the position. */
static const struct {
    const char *stem;
    int role, quality;
} known[] = {
    {"", 0, 3},
    {"pos", 0, 2},
    {"position", 0, 2},
    {"coord", 0, 2},
    {"coordinate", 0, 2},
    {"point", 0, 2},
    {"source", 0, 3},
    {"xyz", 0, 2},
    {"target", 0, 1},
    {"r", 0, 1},
    {"q", CHARGE, 2},
    {"charge", CHARGE, 2},
    {"m", CHARGE, 1},
    {"mass", CHARGE, 1},
    {"masse", CHARGE, 1},
    {"strength", CHARGE, 1},
    {"dipole", ROLE_OF(FMMD_DIPOLES), 2},
    {"mu", ROLE_OF(FMMD_DIPOLES), 1},
    {"force", ROLE_OF(FMMD_FORCES), 2},
    {"f", ROLE_OF(FMMD_FORCES), 1},
    {"stresslet", ROLE_OF(FMMD_STRESSLETS), 2},
    {"torque", ROLE_OF(FMMD_TORQUES), 2},
    {"current", ROLE_OF(FMMD_CURRENTS), 2},
    {"electriccurrent", ROLE_OF(FMMD_CURRENTS), 2},
    {"j", ROLE_OF(FMMD_CURRENTS), 1},
    {"magneticcurrent", ROLE_OF(FMMD_MAGNETIC_CURRENTS), 2},
};

static bool cut_ending(char *word, const char *ending)
{
    const size_t length = strlen(word), cut = strlen(ending);
    if (length <= cut || strcmp(word + length - cut, ending) != 0)
        return false;
    word[length - cut] = '\0';
    return true;
}

/* Keeps the letters and digits before any unit, in lower case: "Pos. X (nm)" gives "posx". */
static bool simplify(fmmd_bytes name, char word[LONGEST_NAME])
{
    size_t length = 0;
    for (const unsigned char *c = name.data, *end = c + name.size; c < end; c++) {
        if (length > 0 && (*c == '(' || *c == '[' || *c == '/'))
            break;
        const bool is_blank = *c == 0xA0 || (*c == 0xC2 && c + 1 < end && c[1] == 0xA0);
        if (isalnum(*c) || (*c >= 0x80 && !is_blank))
            word[length++] = (char)tolower(*c);
        if (length == LONGEST_NAME)
            return false;
    }
    word[length] = '\0';
    return length > 0;
}

/* A hash of the letters and digits in a name's unit, or 0 if it has none. */
static unsigned unit_in(fmmd_bytes name)
{
    unsigned hash = 0;
    bool is_in_unit = false;
    for (const unsigned char *c = name.data, *end = c + name.size; c < end; c++) {
        is_in_unit |= c > (const unsigned char *)name.data && (*c == '(' || *c == '[' || *c == '/');
        if (is_in_unit && (isalnum(*c) || *c >= 0x80))
            hash = (hash * 257 + *c) % 1000003 + 1;
    }
    return hash;
}

/* Such as partial_charge, chg, q_e or q1. */
static bool hints_at_charge(fmmd_bytes name, const char *word)
{
    return strstr(word, "charge") || strstr(word, "chg") || strstr(word, "chrg") ||
           strcmp(word, "qe") == 0 ||
           (word[0] == 'q' && name.size > 1 && !isalpha(((const unsigned char *)name.data)[1]));
}

static bool is_stem(const char *word, size_t length, const char *stem)
{
    length -= length > 2 && length == strlen(stem) + 1 && word[length - 1] == 's';
    return length == strlen(stem) && strncmp(word, stem, length) == 0;
}

/* The axis that a word gives to a stem, or -1. ParaView numbers them, as in "Points:0". */
static int axis_in(const char *word, const char *stem)
{
    const size_t rest = strlen(word) - 1;
    if (word[rest] >= 'x' && word[rest] <= 'z' && is_stem(word, rest, stem))
        return word[rest] - 'x';
    if (word[0] >= 'x' && word[0] <= 'z' && strlen(stem) > 1 && is_stem(word + 1, rest, stem))
        return word[0] - 'x';
    if (word[rest] >= '0' && word[rest] <= '2' && rest > 5 && word[rest - 1] == 's' &&
        is_stem(word, rest, stem))
        return word[rest] - '0';
    return -1;
}

/* The same for the entries of a matrix, row by row. */
static int entry_in(const char *word, const char *stem)
{
    const size_t length = strlen(word);
    for (int entry = 0; entry < 9 && length > 2; entry++)
        if ((strcmp(word + length - 2, component_axes(9, entry)) == 0 &&
             is_stem(word, length - 2, stem)) ||
            (word[length - 1] == '0' + entry && word[length - 2] == 's' &&
             is_stem(word, length - 1, stem)))
            return entry;
    return -1;
}

/* The components of the quantity that a role belongs to. */
static int width_at(int role)
{
    return role < FIRST_STRENGTH ? 3 : fmmd_inputs[input_of_role(role)].width;
}

/* Removes the ending that names a part of a complex number. Returns whether that is imaginary. */
static bool cut_part(char *word)
{
    if (cut_ending(word, "imaginary") || cut_ending(word, "imag") || cut_ending(word, "im"))
        return true;
    (void)(cut_ending(word, "real") || cut_ending(word, "re"));
    return false;
}

static int role_named(fmmd_bytes name, const reading *how, int *stem)
{
    char word[LONGEST_NAME];
    if (!simplify(name, word) || is_one_of(name, "q/m|charge/mass"))
        return NO_ROLE;
    const bool is_imaginary = cut_part(word);
    for (size_t i = 0; i < FMMD_COUNT_OF(known); i++) {
        const int role = known[i].role;
        const int axis = width_at(role) == 1   ? is_stem(word, strlen(word), known[i].stem) - 1
                         : width_at(role) == 9 ? entry_in(word, known[i].stem)
                                               : axis_in(word, known[i].stem);
        if (axis < 0 || (role == 0 ? is_imaginary : !(how->offered >> input_of_role(role) & 1)))
            continue;
        *stem = (int)i;
        return role + axis + (is_imaginary ? STRENGTHS : 0);
    }
    return NO_ROLE;
}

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
static void choose_position(column_map *map, const reading *how)
{
    int best = 0;
    for (int stem = 0; stem < POSITION_STEMS; stem++) {
        const int *axes = map->axes[stem];
        const int count = (axes[0] >= 0) + (axes[1] >= 0) + (axes[2] >= 0);
        const bool is_wanted = !how->offered && strcmp(known[stem].stem, "target") == 0;
        const int merit = count > 0 ? 8 * count + (is_wanted ? 4 : known[stem].quality) : -1;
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
    map->doubt = doubt;
    keep_name(map->doubted, name);
}

void column_map_pass(column_map *map, fmmd_bytes name, const reading *how)
{
    char word[LONGEST_NAME];
    map->width++;
    if (!simplify(name, word))
        return;
    (void)cut_part(word);
    if (how->offered & FMMD_STRESSLETS && strstr(word, "stresslet") == word)
        note_doubt(map, name,
                   "may or may not belong to the stresslets, which are 3 x 3 matrices, or nine "
                   "columns from stresslet_xx to stresslet_zz");
    if (how->offered & FMMD_MAGNETIC_CURRENTS && axis_in(word, "m") >= 0)
        note_doubt(map, name,
                   "could be a magnetic current or a magnetic moment; the first is named "
                   "magnetic_current_x and so on");
}

void column_map_add(column_map *map, fmmd_bytes name, const reading *how)
{
    int stem = 0;
    char word[LONGEST_NAME];
    const int place = map->width;
    const int role = role_named(name, how, &stem);
    const int quality = known[stem].quality;
    if (role == NO_ROLE) {
        column_map_pass(map, name, how);
        if (!simplify(name, word))
            return;
        if (hints_at_charge(name, word)) {
            map->stray_charge = place;
            keep_name(map->stray, name);
        }
        if (is_one_of(bytes_of(word), "frame|step|timestep|time|snapshot"))
            map->frames = place;
        map->has_scaled_axis |= is_one_of(name, "xs|xsu");
        return;
    }
    map->width++;
    if (known[stem].role == CHARGE && quality == 1 && how->offered & FMMD_CURRENTS)
        note_doubt(map, name,
                   "may or may not be a charge; beside currents, that is named charge or q");
    if (role < FIRST_STRENGTH) {
        map->axis_rivals[stem][role] = map->axes[stem][role];
        map->axes[stem][role] = place;
        map->units[stem][role] = unit_in(name);
        choose_position(map, how);
    } else if (quality >= map->quality[role]) {
        map->rival[role] = quality == map->quality[role] ? map->place[role] : -1;
        map->place[role] = place;
        map->quality[role] = quality;
    }
}

/* The name of a component, as in "dipolex". */
static fmmd_bytes component_name(fmmd_bytes name, size_t width, size_t component, char word[64])
{
    (void)snprintf(word, 64, "%.*s%s", EXCERPT(name), component_axes(width, component));
    return bytes_of(word);
}

void column_map_add_array(column_map *map, fmmd_bytes name, size_t width, const reading *how)
{
    char word[64];
    if (width != 1 && width != 3 && width != 9) {
        column_map_pass(map, name, how);
        map->width += (int)width - 1;
        return;
    }
    for (size_t i = 0; i < width; i++)
        column_map_add(map, component_name(name, width, i, word), how);
}

/* A list or a vector with the name of a scalar or a vector may be something else, such as the size
 * of a dipole. Any other shape that does not suit the name is a mistake. */
fmmd_status check_array_width(fmmd_bytes name, size_t width, const reading *how, fmmd_error *error)
{
    char word[64];
    for (size_t expected = 1; expected <= 9; expected *= 3) {
        const int role = role_named(component_name(name, expected, 0, word), how, &(int){0});
        if (role < FIRST_STRENGTH || width == expected ||
            (expected < 9 && (width == 0 || width == 1 || width == 3)))
            continue;
        return FMMD_FAIL(error, FMMD_INVALID, NULL,
                         "the array of %s must have a row for each point%s",
                         fmmd_inputs[input_of_role(role)].name,
                         expected == 9 ? ", as [N, 3, 3] or [N, 9]" : "; transpose it");
    }
    return FMMD_OK;
}

void note_unread_array(fmmd_bytes name, const char *reason, const reading *how, table *notes)
{
    char word[64];
    for (size_t width = 1; width <= 9; width *= 3)
        if (role_named(component_name(name, width, 0, word), how, &(int){0}) >= FIRST_STRENGTH)
            table_note(notes, "\"%.*s\" %s, and is passed over", EXCERPT(name), reason);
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
            role_named(word, &any, &(int){0}) < 0)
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
    for (int other = first; other < first + width_at(first); other++)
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
