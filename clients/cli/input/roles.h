/* Which column of a file has which role: by its name, by --columns, or else by its place. */
#ifndef FMMCTL_ROLES_H
#define FMMCTL_ROLES_H

#include "names.h"

typedef struct column_map {
    int width;          /* the columns so far */
    int place[ROLES];   /* of each role's column, or -1 */
    int rival[ROLES];   /* another with as good a name, or -1 */
    int quality[ROLES]; /* of that name; "charge" beats "mass" */
    /* The three axes must go by one name, or an atomic number Z could pass for a coordinate. */
    int axes[POSITION_STEMS][3], axis_rivals[POSITION_STEMS][3];
    int stem_quality[POSITION_STEMS];
    unsigned units[POSITION_STEMS][3]; /* a hash of each axis's unit, or 0 */
    bool has_mixed_units, has_scaled_axis;
    bool is_by_place;  /* the columns had no names */
    int frames;        /* a column that numbers frames or steps, or -1 */
    int stray_charge;  /* a column with "charge" in a name that means nothing here, or -1 */
    char stray[48];    /* that name */
    const char *doubt; /* what is wrong with a name that is not to be guessed at, or NULL */
    char doubted[48];  /* that name */
} column_map;

column_map column_map_start(void);

/* Offers the next column. */
void column_map_add(column_map *map, fmmd_bytes name, const reading *how);

/* Counts the next column, which holds neither a number, a vector nor a 3 x 3 matrix. */
void column_map_pass(column_map *map, fmmd_bytes name, const reading *how);

/* Offers the next `width` columns, which have one name. Only 1, 3 or 9 can get roles. */
void column_map_add_array(column_map *map, fmmd_bytes name, size_t width, const reading *how);

/* How many columns --columns has. */
size_t count_named_columns(const reading *how);

/* Whether two of x, y and z have been seen, and so the names are meant as a header. */
bool column_map_is_header(const column_map *map);

/* Settles the roles of `width` columns, from the names that were offered, if any. */
fmmd_status column_map_finish(column_map *map, size_t width, const reading *how, fmmd_error *error);

#endif
