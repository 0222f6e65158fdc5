#include "names.h"
#include "lines.h"

#include "base/memory.h"

#include <ctype.h>
#include <string.h>

#define ROLE_OF(bit) (FIRST_STRENGTH + FMMD_INPUT_WIDTH((bit)-1))
enum { CHARGE = FIRST_STRENGTH };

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

int quantity_width(int role)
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
        const int axis = quantity_width(role) == 1 ? is_stem(word, strlen(word), known[i].stem) - 1
                         : quantity_width(role) == 9 ? entry_in(word, known[i].stem)
                                                     : axis_in(word, known[i].stem);
        if (axis < 0 || (role == 0 ? is_imaginary : !(how->offered >> input_of_role(role) & 1)))
            continue;
        *stem = (int)i;
        return role + axis + (is_imaginary ? STRENGTHS : 0);
    }
    return NO_ROLE;
}

const char *doubt_if_passed(fmmd_bytes name, const reading *how)
{
    char word[LONGEST_NAME];
    if (!simplify(name, word))
        return NULL;
    (void)cut_part(word);
    if (how->offered & FMMD_STRESSLETS && strstr(word, "stresslet") == word)
        return "may or may not belong to the stresslets, which are 3 x 3 matrices, or nine "
               "columns from stresslet_xx to stresslet_zz";
    if (how->offered & FMMD_MAGNETIC_CURRENTS && axis_in(word, "m") >= 0)
        return "could be a magnetic current or a magnetic moment; the first is named "
               "magnetic_current_x and so on";
    return NULL;
}

meaning meaning_of(fmmd_bytes name, const reading *how)
{
    enum { BEST = 4 };
    char word[LONGEST_NAME];
    meaning m = {.unit = unit_in(name)};
    m.role = role_named(name, how, &m.stem);
    if (m.role != NO_ROLE) {
        const bool is_wanted = !how->offered && strcmp(known[m.stem].stem, "target") == 0;
        m.quality = is_wanted ? BEST : known[m.stem].quality;
        if (known[m.stem].role == CHARGE && m.quality == 1 && how->offered & FMMD_CURRENTS)
            m.doubt = "may or may not be a charge; beside currents, that is named charge or q";
    } else if (simplify(name, word)) {
        m.doubt = doubt_if_passed(name, how);
        m.hints_at_charge = hints_at_charge(name, word);
        m.numbers_frames = is_one_of(bytes_of(word), "frame|step|timestep|time|snapshot");
        m.is_scaled_axis = is_one_of(name, "xs|xsu");
    }
    return m;
}

bool is_quantity_width(size_t width)
{
    return width == 1 || width == 3 || width == 9;
}

fmmd_bytes component_name(fmmd_bytes name, size_t width, size_t component, char word[64])
{
    (void)snprintf(word, 64, "%.*s%s", EXCERPT(name), component_axes(width, component));
    return bytes_of(word);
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
