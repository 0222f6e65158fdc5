#include "arguments.h"

#include "base/error.h"
#include "base/memory.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

/* The last three are options of the plan, and their names are those of its fields. */
typedef enum flag_type { TEXT, COUNT, SWITCH, WORD, WORDS, NUMBER } flag_type;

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
    {"kernel", "NAME", WORD, 0, false, "laplace, yukawa, helmholtz or stokes (laplace)"},
    {"screening", "X", NUMBER, 0, false, "for yukawa"},
    {"wavenumber", "X", NUMBER, 0, false, "for helmholtz; may be complex, as in 3+0.1i"},
    {"outputs", "LIST", WORDS, 0, false,
     "of potential, gradient, hessian, velocity (the kernel's first)"},
    {"inputs", "LIST", WORDS, 0, false, "of charges, dipoles, forces (those in the file)"},
    {"tolerance", "X", NUMBER, 0, false, "the relative error, from 1e-1 to 1e-12 (1e-6)"},
    {"no-refine", "", SWITCH, AT(no_refine), false,
     "keep the first sum, even if it misses the tolerance"},
    {"precision", "NAME", WORD, 0, false, "auto, or float64 to rule out float32 (auto)"},
    {"order", "N", NUMBER, 0, false, "the order of the expansions, in place of a tolerance"},
    {"rank", "N", NUMBER, 0, false, "the rank of M2L; needs --order"},
    {"depth", "N", NUMBER, 0, false, "the deepest level of the tree"},
    {"leaf-size", "N", NUMBER, 0, false, "a box with more points is split"},
    {"m2l", "NAME", WORD, 0, false, "auto, svd or fft"},
    {"method", "NAME", WORD, 0, false, "auto or direct"},
    {"threads", "N", COUNT, AT(threads), false, "for a sum in this process (all processors)"},
    {"columns", "LIST", TEXT, AT(columns), false, "what FILE's columns are, as in -,x,y,z,charge"},
    {"target-columns", "LIST", TEXT, AT(target_columns), false, "the same for --targets"},
    {"dataset", "PATH", TEXT, AT(dataset), false,
     "the group or the matrix to read from an HDF5 FILE"},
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

static fmmd_status assign(const flag *f, const char *value, arguments *given, fmmd_error *error)
{
    void *member = (char *)given + f->offset;
    if (f->type == TEXT) {
        *(const char **)member = value;
        return FMMD_OK;
    }
    json_t *parsed = f->type == WORD    ? json_string(value)
                     : f->type == WORDS ? parse_words(value)
                                        : parse_number(value);
    bool is_valid;
    if (f->type == COUNT) {
        is_valid = fmmd_json_count(parsed, INT_MAX, member);
        json_decref(parsed);
    } else {
        char field[32];
        (void)snprintf(field, sizeof field, "%s", f->name);
        for (char *dash = field; (dash = strchr(dash, '-'));)
            *dash = '_';
        is_valid = json_object_set_new(given->plan, field, parsed) == 0;
    }
    return is_valid ? FMMD_OK
                    : FMMD_FAIL(error, FMMD_INVALID, NULL, "--%s takes %s, not \"%.100s\"", f->name,
                                f->type == COUNT    ? "a whole number"
                                : f->type == NUMBER ? "a number"
                                                    : "names",
                                value);
}

static const flag *find_flag(const char *word, size_t length)
{
    const char *name = strcmp(word, "-o") == 0   ? "--output"
                       : strcmp(word, "-h") == 0 ? "--help"
                                                 : NULL;
    word = name ? name : word;
    length = name ? strlen(name) : length;
    for (const flag *f = flags; f < flags + FMMD_COUNT_OF(flags); f++)
        if (length == strlen(f->name) + 2 && word[1] == '-' &&
            strncmp(word + 2, f->name, length - 2) == 0)
            return f;
    return NULL;
}

/* Reads "--name value" or "--name=value", and moves `next` past it. */
static fmmd_status read_flag(char ***next, arguments *given, const flag **found, fmmd_error *error)
{
    const char *word = *(*next)++;
    const size_t length = strcspn(word, "=");
    const flag *f = *found = find_flag(word, length);
    if (!f || (f->type == SWITCH && word[length]))
        return FMMD_FAIL(error, FMMD_INVALID, NULL,
                         "there is no flag \"%.100s\"; fmmctl --help lists them", word);
    if (f->type == SWITCH) {
        *((bool *)given + f->offset) = true;
        return FMMD_OK;
    }
    if (!word[length] && !**next)
        return FMMD_FAIL(error, FMMD_INVALID, NULL, "--%s needs a value: --%s %s", f->name, f->name,
                         f->placeholder);
    return assign(f, word[length] ? word + length + 1 : *(*next)++, given, error);
}

fmmd_status arguments_read(int argc, char **argv, arguments *given, fmmd_error *error)
{
    *given = (arguments){.operands = argv, .plan = json_object()};
    const flag *special = NULL, *f;
    bool has_flags = true;
    for (char **next = argv + 1; next < argv + argc;)
        if (has_flags && strcmp(*next, "--") == 0) {
            has_flags = false;
            next++;
        } else if (has_flags && (*next)[0] == '-' && (*next)[1]) {
            FMMD_TRY(read_flag(&next, given, &f, error));
            special = f->is_general ? special : f;
        } else if (given->command) {
            given->operands[given->n_operands++] = *next++;
        } else {
            given->command = *next++;
        }
    if (special && given->command && strcmp(given->command, "eval") != 0)
        return FMMD_FAIL(error, FMMD_INVALID, NULL, "--%s is only for eval", special->name);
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
        "FILE is a text table with the columns x, y, z and charge, or else PQR, .npy or HDF5.\n"
        "eval works in this process unless it has a URL, and prints CSV.\n\n",
        out);
    for (const flag *f = flags; f < flags + FMMD_COUNT_OF(flags); f++)
        fprintf(out, "  --%s %-*s%s\n", f->name, 20 - (int)strlen(f->name), f->placeholder,
                f->help);
    fputs("\nDefaults are in brackets. `man fmmctl` has more.\n", out);
}
