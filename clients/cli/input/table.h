/* Particles as every reader gives them: columns of numbers, each with a role. */
#ifndef FMMCTL_TABLE_H
#define FMMCTL_TABLE_H

#include "cell.h"

#include "base/error.h"
#include "wire/json.h"

/* The roles: x, y and z; each component of fmmd_inputs; and then their imaginary parts. */
enum {
    NO_ROLE = -1,
    FIRST_STRENGTH = 3,
    STRENGTHS = FMMD_INPUT_WIDTH(~0U),
    ROLES = FIRST_STRENGTH + 2 * STRENGTHS
};

enum { MOST_NOTES = 6, NOTE_SIZE = 256 };

/* Starts as {0}. */
typedef struct table {
    size_t rows;
    double *columns[ROLES]; /* NULL where there is none */
    file_cell cell;
    char notes[MOST_NOTES][NOTE_SIZE]; /* for the user: what was passed over, or deduced */
    size_t n_notes;                    /* with those that found no room */
} table;

/* What a reader is asked for. */
typedef struct reading {
    unsigned offered;     /* the strengths to read where they are named; none for targets */
    unsigned assumed;     /* those that follow x, y and z in columns without names */
    const char *columns;  /* the user's names for them, with commas between; or NULL */
    const char *dataset;  /* in an HDF5 or .npz file; or NULL */
    const char *format;   /* the user's name for it; or NULL to find out */
    size_t frame;         /* from 1; or 0 if the file must have just one */
    bool is_periodic;     /* the file's cell will be used */
    bool repeats_sources; /* these are targets, from the file that had the sources */
    char decimal;         /* '.' or ',', or 0 to find out */
    int first_input;      /* the row of fmmd_inputs from which the kernel lists its inputs */
} reading;

/* The flags that settle a doubt, which differ between the sources and the targets. */
const char *columns_flag(const reading *how);
const char *format_flag(const reading *how);
const char *frame_flag(const reading *how);

/* Refuses a sum that takes no charges. `file` is what has nothing else, as in "a PQR file". */
fmmd_status expect_charges(const char *file, const reading *how, fmmd_error *error);

typedef fmmd_status table_reader(fmmd_bytes file, const reading *how, table *out,
                                 fmmd_error *error);

/* The role of the first component of a row of fmmd_inputs. */
int role_of_input(int input);

/* The row of fmmd_inputs that a strength belongs to. */
int input_of_role(int role);

const char *role_name(int role);

/* The axes of a component: "" of a scalar, "y" of a vector, or "yx" of a 3 x 3 matrix. */
const char *component_axes(size_t width, size_t component);

/* Makes room for `rows` in a column. */
fmmd_status table_reserve(table *t, int role, size_t rows, fmmd_error *error);

/* Adds a row of x, y and z, and of a charge too unless the rows are targets. */
fmmd_status table_add_charge(table *t, const double values[4], const reading *how,
                             fmmd_error *error);

void table_note(table *t, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* The strengths that it has, as bits. */
unsigned table_inputs(const table *t);

/* Refuses a table without points, or with a number that is not finite. Notes one whose strengths
 * are all zero, which is what many programs write when they have computed none. */
fmmd_status table_check(table *t, fmmd_error *error);

/* Moves `width` columns into a block [rows][width], with both parts of each if `is_complex`. */
fmmd_status table_take(table *t, int role, int width, bool is_complex, double **block,
                       fmmd_error *error);

void table_free(table *t);

#endif
