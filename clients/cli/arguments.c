#include "arguments.h"

#include "base/error.h"
#include "base/memory.h"
#include "base/options.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

typedef enum flag_type { TEXT, COUNT, ORDINAL, SWITCH } flag_type;

/* A flag of fmmctl's own. Each row of fmmd_option_table is a flag too. */
typedef struct flag {
    const char *name, *placeholder;
    flag_type type;
    size_t offset;
    bool is_general; /* or else only for eval */
    const char *help;
} flag;

#define AT(member) offsetof(arguments, member)

static const flag flags[] = {
    {"targets", "FILE", TEXT, AT(targets), false, "where to evaluate (at the sources)"},
    {"output", "FILE", TEXT, AT(output), false, "or -o; ends in .csv, .tsv, .npy, .h5 or .vtk"},
    {"format", "NAME", TEXT, AT(format), false, "one of those, whatever the ending"},
    {"verify", "N", COUNT, AT(verify), false, "measure the error at N targets"},
    {"no-refine", "", SWITCH, AT(no_refine), false,
     "keep the first sum, even if it misses the tolerance"},
    {"threads", "N", COUNT, AT(threads), false, "for a sum in this process (all processors)"},
    {"frame", "N", ORDINAL, AT(frame), false, "which of FILE's frames or models to sum, from 1"},
    {"target-frame", "N", ORDINAL, AT(target_frame), false, "the same for --targets"},
    {"periodic", "", SWITCH, AT(periodic), false, "use the cell that FILE states (free space)"},
    {"input-format", "NAME", TEXT, AT(input_format), false,
     "of a text FILE: table, xyz, pqr, orca and so on (found out)"},
    {"target-format", "NAME", TEXT, AT(target_format), false, "the same for --targets"},
    {"columns", "LIST", TEXT, AT(columns), false, "what FILE's columns are, as in -,x,y,z,charge"},
    {"target-columns", "LIST", TEXT, AT(target_columns), false, "the same for --targets"},
    {"dataset", "PATH", TEXT, AT(dataset), false,
     "the group or the matrix to read from an HDF5 or .npz FILE"},
    {"decimal", "MARK", TEXT, AT(decimal), false,
     "point or comma, where the numbers leave that open"},
    {"url", "URL", TEXT, AT(url), true, "a daemon: http://HOST:PORT or unix:PATH ($FMMD_URL)"},
    {"token-file", "FILE", TEXT, AT(token_file), true, "its token ($FMMD_TOKEN)"},
    {"ca-file", "FILE", TEXT, AT(ca_file), true,
     "the authority for its certificate ($FMMD_CA_FILE)"},
    {"json", "", SWITCH, AT(json), true, "list the plans as JSON"},
    {"help", "", SWITCH, AT(help), true, "print this text"},
    {"version", "", SWITCH, AT(version), true, "print the version"},
};

/* Such as 2, 0.5i or 3+0.1j; otherwise NULL. */
static json_t *parse_number(const char *text)
{
    char *end;
    double real = strtod(text, &end), imag = 0;
    if (end > text && !*end)
        return json_real(real);
    if (end > text && (*end == '+' || *end == '-')) {
        imag = strtod(text = end, &end);
    } else {
        imag = real;
        real = 0;
    }
    const bool is_complex = end > text && (*end == 'i' || *end == 'j') && !end[1];
    return is_complex ? json_pack("{sf sf}", "real", real, "imag", imag) : NULL;
}

static json_t *parse_words(const char *text)
{
    json_t *list = json_array();
    for (size_t length; *(text += strspn(text, ", ")); text += length)
        list = fmmd_json_append(list, json_stringn(text, length = strcspn(text, ", ")));
    return list;
}

/* ---- A periodic cell ---- */

/* Reads up to `capacity` finite numbers, with commas or blanks between, and moves `text` past them.
 */
static size_t take_numbers(const char **text, double *numbers, size_t capacity)
{
    size_t count = 0;
    for (char *end; count < capacity; count++) {
        const char *start = *text + (count > 0 && **text == ',');
        numbers[count] = strtod(start, &end);
        if (end == start || !isfinite(numbers[count]) || !strchr(",; \t\n", *end))
            break;
        *text = end + strspn(end, " \t\n");
    }
    return count;
}

/* Reads up to three vectors, each of which but the last must end with a semicolon. Returns how many
 * numbers that makes, or 0 if the text is anything else. */
static size_t read_vectors(const char *text, double numbers[9])
{
    size_t count = 0;
    for (; *text && count < 9; count += 3) {
        if (take_numbers(&text, numbers + count, 3) < 3 || (*text && *text++ != ';'))
            return 0;
        text += strspn(text, " \t\n");
    }
    return *text ? 0 : count;
}

/* Gives the plan field for "1,2,3", for "1,0,0;0,1,0" or for nine numbers. A vector of zeros is
 * left out, since programs that always write three use it for a free axis. Six numbers are refused,
 * since they could be two vectors, or lengths and angles. */
static fmmd_status parse_cell(const char *text, json_t **cell, fmmd_error *error)
{
    double numbers[9];
    const char *rest = text;
    const bool has_semicolon = strchr(text, ';') != NULL;
    const size_t count =
        has_semicolon ? read_vectors(text, numbers) : take_numbers(&rest, numbers, 9);
    if (has_semicolon ? count == 0 : *rest || (count != 3 && count != 9))
        return FMMD_FAIL(error, FMMD_INVALID, NULL,
                         "--cell takes three lengths as in 1,2,3, up to three vectors as in "
                         "\"1,0,0;0,1,0\", or nine numbers, not \"%.100s\"",
                         text);
    if (!has_semicolon && count == 3) {
        if (!(numbers[0] > 0 && numbers[1] > 0 && numbers[2] > 0))
            return FMMD_FAIL(error, FMMD_INVALID, NULL,
                             "the lengths in --cell must be above 0; for fewer periodic axes, give "
                             "their vectors, as in \"1,0,0;0,1,0\" or \"0,0,1;\"");
        *cell = json_pack("[fff]", numbers[0], numbers[1], numbers[2]);
        return FMMD_OK;
    }
    *cell = json_array();
    for (const double *v = numbers; v < numbers + count; v += 3)
        if (v[0] != 0 || v[1] != 0 || v[2] != 0)
            *cell = fmmd_json_append(*cell, json_pack("[fff]", v[0], v[1], v[2]));
    if (!*cell || json_array_size(*cell) > 0)
        return FMMD_OK;
    json_decref(*cell);
    return FMMD_FAIL(error, FMMD_INVALID, NULL,
                     "every vector in --cell is zero; for free space, leave the flag out");
}

/* ---- The plan's options ---- */

/* An option's name, with dashes for its underscores. */
static fmmd_phrase flag_name(const fmmd_option *row)
{
    fmmd_phrase name = {""};
    fmmd_phrase_add(&name, row->name);
    for (char *c = name.text; (c = strchr(c, '_'));)
        *c = '-';
    return name;
}

static const char *placeholder(const fmmd_option *row)
{
    if (fmmd_option_choice(row, 0))
        return row->type == FMMD_OPTION_FIELDS ? "LIST" : "NAME";
    if (row->type == FMMD_OPTION_CELL)
        return "CELL";
    return row->type == FMMD_OPTION_COUNT ? "N" : "X";
}

/* Only the form of the value is checked here. The code that reads a request checks the rest. */
static fmmd_status assign_option(const fmmd_option *row, const char *value, arguments *given,
                                 fmmd_error *error)
{
    if (row->type == FMMD_OPTION_CELL) {
        json_t *cell;
        FMMD_TRY(parse_cell(value, &cell, error));
        return json_object_set_new(given->plan, row->name, cell) == 0
                   ? FMMD_OK
                   : FMMD_FAIL_MEMORY(error, "the cell");
    }
    const bool takes_names = fmmd_option_choice(row, 0) != NULL;
    json_t *parsed = row->type == FMMD_OPTION_FIELDS ? parse_words(value)
                     : takes_names                   ? json_string(value)
                                                     : parse_number(value);
    if (json_object_set_new(given->plan, row->name, parsed) == 0)
        return FMMD_OK;
    return FMMD_FAIL(error, FMMD_INVALID, NULL, "--%s takes %s, not \"%.100s\"",
                     flag_name(row).text, takes_names ? "names" : "a number", value);
}

static void print_flag(FILE *out, const char *name, const char *value, const char *help)
{
    enum { NAME_AND_VALUE_WIDTH = 20 };
    fprintf(out, "  --%s %-*s%s", name, NAME_AND_VALUE_WIDTH - (int)strlen(name), value, help);
}

static void print_option(FILE *out, const fmmd_option *row)
{
    print_flag(out, flag_name(row).text, placeholder(row), row->help);
    for (int i = 0; fmmd_option_choice(row, i); i++)
        fprintf(out, "%s %s", i ? "," : ":", fmmd_option_choice(row, i));
    if (row->type == FMMD_OPTION_COMPLEX)
        fputs("; may be complex, as in 3+0.1i", out);
    if (row->type == FMMD_OPTION_CELL)
        fputs(", as in 1,2,3 or \"1,0,0;0,1,0\" or \"0,0,1;\" (free space)", out);
    const char *usual = row->default_help ? row->default_help : fmmd_option_choice(row, 0);
    if (row->fields == fmmd_inputs) /* fmmctl replaces this default. */
        usual = "those in the file";
    if (usual)
        fprintf(out, " (%s)", usual);
    fputc('\n', out);
}

/* ---- The command line ---- */

static fmmd_status assign(const flag *f, const char *value, arguments *given, fmmd_error *error)
{
    void *member = (char *)given + f->offset;
    if (f->type == TEXT) {
        *(const char **)member = value;
        return FMMD_OK;
    }
    json_t *parsed = parse_number(value);
    const bool is_valid =
        fmmd_json_count(parsed, INT_MAX, member) && (f->type == COUNT || *(size_t *)member > 0);
    json_decref(parsed);
    return is_valid
               ? FMMD_OK
               : FMMD_FAIL(error, FMMD_INVALID, NULL, "--%s takes a whole number%s, not \"%.100s\"",
                           f->name, f->type == ORDINAL ? " from 1" : "", value);
}

/* Whether `word` is "--name" or "--name=value". */
static bool is_flag(const char *word, const char *name)
{
    const size_t length = strcspn(word, "=");
    return length == strlen(name) + 2 && word[1] == '-' && strncmp(word + 2, name, length - 2) == 0;
}

static const flag *find_flag(const char *word)
{
    word = strcmp(word, "-o") == 0 ? "--output" : strcmp(word, "-h") == 0 ? "--help" : word;
    for (const flag *f = flags; f < flags + FMMD_COUNT_OF(flags); f++)
        if (is_flag(word, f->name))
            return f;
    return NULL;
}

static const fmmd_option *find_option(const char *word)
{
    FMMD_EACH_OPTION (row)
        if (is_flag(word, flag_name(row).text))
            return row;
    return NULL;
}

/* Reads "--name value" or "--name=value", and moves `next` past it. If only eval takes the flag,
 * its name goes to `eval_flag`. */
static fmmd_status read_flag(char ***next, arguments *given, fmmd_phrase *eval_flag,
                             fmmd_error *error)
{
    const char *word = *(*next)++, *equals = strchr(word, '=');
    const flag *f = find_flag(word);
    const fmmd_option *row = f ? NULL : find_option(word);
    if (f ? f->type == SWITCH && equals : !row)
        return FMMD_FAIL(error, FMMD_INVALID, NULL,
                         "there is no flag \"%.100s\"; fmmctl --help lists them", word);
    fmmd_phrase name = {""};
    fmmd_phrase_add(&name, f ? f->name : flag_name(row).text);
    if (!f || !f->is_general)
        *eval_flag = name;
    if (f && f->type == SWITCH) {
        *((bool *)given + f->offset) = true;
        return FMMD_OK;
    }
    if (!equals && !**next)
        return FMMD_FAIL(error, FMMD_INVALID, NULL, "--%s needs a value: --%s %s", name.text,
                         name.text, f ? f->placeholder : placeholder(row));
    const char *value = equals ? equals + 1 : *(*next)++;
    return f ? assign(f, value, given, error) : assign_option(row, value, given, error);
}

fmmd_status arguments_read(int argc, char **argv, arguments *given, fmmd_error *error)
{
    *given = (arguments){.operands = argv, .plan = json_object()};
    fmmd_phrase eval_flag = {""};
    bool has_flags = true;
    for (char **next = argv + 1; next < argv + argc;)
        if (has_flags && strcmp(*next, "--") == 0) {
            has_flags = false;
            next++;
        } else if (has_flags && (*next)[0] == '-' && (*next)[1]) {
            FMMD_TRY(read_flag(&next, given, &eval_flag, error));
        } else if (given->command) {
            given->operands[given->n_operands++] = *next++;
        } else {
            given->command = *next++;
        }
    if (eval_flag.text[0] && given->command && strcmp(given->command, "eval") != 0)
        return FMMD_FAIL(error, FMMD_INVALID, NULL, "--%s is only for eval", eval_flag.text);
    return FMMD_OK;
}

void arguments_print_help(FILE *out)
{
    fputs(
        "Usage: fmmctl eval FILE [FLAG]...   sum the particles of a file, or of - for standard "
        "input\n"
        "       fmmctl plans                 list a daemon's plans\n"
        "       fmmctl info                  describe a daemon\n"
        "       fmmctl ping                  succeed if a daemon answers; it needs no token\n"
        "       fmmctl delete ID...          delete plans, by their ids or the starts of those\n\n"
        "FILE is a text table with the columns x, y, z and charge; or extended XYZ, a LAMMPS\n"
        "data file or dump, PQR, PDBQT, MOL2, ORCA's .pc, ScalFMM's .fma, .npy, .npz, HDF5, or a\n"
        "Gadget or SWIFT snapshot. It may be gzipped.\n"
        "Other strengths are named dipole_x, force_x, stresslet_xx, torque_x, current_x,\n"
        "magnetic_current_x and so on, with _imag for an imaginary part.\n"
        "eval works in this process unless it has a URL, and prints CSV.\n\n",
        out);
    for (const flag *f = flags; f < flags + FMMD_COUNT_OF(flags); f++) {
        print_flag(out, f->name, f->placeholder, f->help);
        fputc('\n', out);
    }
    fputs("\nThe plan's options, for eval:\n", out);
    FMMD_EACH_OPTION (row)
        print_option(out, row);
    fputs("\nDefaults are in brackets. `man fmmctl` has more.\n", out);
}
