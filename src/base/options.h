/* The members of fmmd_options, as a table.
 *
 * The table drives everything that handles options without knowing what they mean: JSON, a plan's
 * id, stored plans, the comparison between MPI ranks, fmmctl's flags and GET /v1/info. A new option
 * needs a member at the end of the struct and a row here. Its default must be zero, so that older
 * plans keep their ids.
 */
#ifndef FMMD_BASE_OPTIONS_H
#define FMMD_BASE_OPTIONS_H

#include "base/fields.h"

typedef enum fmmd_option_type {
    FMMD_OPTION_KERNEL,   /* const char *, the name of a kernel */
    FMMD_OPTION_REAL,     /* double */
    FMMD_OPTION_COMPLEX,  /* double[2] */
    FMMD_OPTION_POSITIVE, /* double, above zero if it is given */
    FMMD_OPTION_COUNT,    /* int, above zero if it is given */
    FMMD_OPTION_FIELDS,   /* unsigned, with a bit for each row of a table of fields */
    FMMD_OPTION_CELL,     /* double[3][3], whose rows are lattice vectors or zero */
    FMMD_OPTION_WORD      /* an enumeration, whose values have names */
} fmmd_option_type;

typedef struct fmmd_option {
    const char *name;
    size_t offset; /* of its member in fmmd_options */
    fmmd_option_type type;
    bool is_parameter;        /* whether it belongs to some kernels only */
    const fmmd_field *fields; /* for FMMD_OPTION_FIELDS: the table, */
    int n_fields;             /* and its length */
    const char *const *words; /* for FMMD_OPTION_WORD: the name of each value, and then NULL */
    const char *help;         /* a phrase for users; the choices are listed after it */
    const char *default_help; /* the default, if it has a value that is not the first choice */
} fmmd_option;

/* Ends with a row whose name is NULL. The order is that of the JSON that a plan's id hashes. */
extern const fmmd_option fmmd_option_table[];

/* NOLINTNEXTLINE(bugprone-macro-parentheses): `row` is being declared. */
#define FMMD_EACH_OPTION(row) for (const fmmd_option *row = fmmd_option_table; row->name; row++)

extern const char *const fmmd_m2l_words[];

/* Name number `index` among those that an option takes: kernels, fields or words. NULL past the
 * last, and for an option that is a number. */
const char *fmmd_option_choice(const fmmd_option *row, int index);

/* Any option fits in this many numbers. */
enum { FMMD_OPTION_NUMBERS = 9 };

/* An option's value as numbers, and how many there are. A kernel counts as its row in the
 * catalogue, so it must be a known one. */
int fmmd_option_get(const fmmd_option *row, const fmmd_options *options,
                    double numbers[FMMD_OPTION_NUMBERS]);

/* The inverse. It returns false if the member cannot hold the value. */
bool fmmd_option_set(const fmmd_option *row, fmmd_options *options,
                     const double numbers[FMMD_OPTION_NUMBERS]);

#endif
