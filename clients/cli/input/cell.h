/* The periodic cell that a file states. */
#ifndef FMMCTL_CELL_H
#define FMMCTL_CELL_H

#include <stdbool.h>

/* Starts as {0}, which is no cell. */
typedef struct file_cell {
    double vectors[3][3]; /* as rows */
    bool is_periodic[3];
    bool lacks_symmetry_mates; /* the atoms are an asymmetric unit, which does not fill the cell */
} file_cell;

/* From the lengths a, b, c and the angles alpha, beta, gamma in degrees, with a along x and b in
 * the xy plane. Returns no cell if they make none. */
file_cell cell_from_angles(const double numbers[6]);

/* The box of LAMMPS: a = (lx, 0, 0), b = (xy, ly, 0) and c = (xz, yz, lz). */
file_cell cell_from_tilts(const double lengths[3], const double tilts[3]);

int cell_periodic_axes(const file_cell *cell);

#endif
