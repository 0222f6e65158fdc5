/* Conductors as six faces of n x n panels. Each function fills 6 n^2 panels. */
#ifndef CAPACITANCE_MESH_H
#define CAPACITANCE_MESH_H

#include "panel.h"

/* Radius 1. */
void mesh_sphere(int n, panel *panels);

/* Side 1. */
void mesh_cube(int n, panel *panels);

#endif
