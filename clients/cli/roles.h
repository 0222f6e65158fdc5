/* Which column of a file has which role: by its name, by --columns, or else by its place. */
#ifndef FMMCTL_ROLES_H
#define FMMCTL_ROLES_H

#include "table.h"

enum { POSITION_STEMS = 10 };

typedef struct casting {
    int width;          /* the columns so far */
    int place[ROLES];   /* of each role's column, or -1 */
    int rival[ROLES];   /* another with as good a name, or -1 */
    int quality[ROLES]; /* of that name; "charge" beats "mass" */
    /* The three axes must go by one name, or an atomic number Z could pass for a coordinate. */
    int axes[POSITION_STEMS][3], axis_rivals[POSITION_STEMS][3];
    int stray_charge; /* a column with "charge" in a name that means nothing here, or -1 */
} casting;

casting casting_start(void);

/* Offers the next column. */
void casting_add(casting *cast, fmmd_bytes name, const reading *how);

/* Whether two of x, y and z have been seen, and so the names are meant as a header. */
bool casting_is_header(const casting *cast);

/* Settles the roles of `width` columns, from the names that were offered, if any. */
fmmd_status casting_finish(casting *cast, size_t width, const reading *how, fmmd_error *error);

#endif
