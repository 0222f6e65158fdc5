/* A flat quadrilateral that carries a uniform charge density, and integrals over it. */
#ifndef CAPACITANCE_PANEL_H
#define CAPACITANCE_PANEL_H

#include "vector.h"

enum { PANEL_NODES = 4 };

typedef struct panel {
    vector corner[4]; /* in order around the edge */
} panel;

vector panel_centre(const panel *p);
vector panel_normal(const panel *p);
double panel_diameter(const panel *p);

/* The 2 x 2 Gauss rule. Its weights add up to the area. */
void panel_quadrature(const panel *p, vector node[PANEL_NODES], double weight[PANEL_NODES]);

/* The exact potential of unit density, the integral of 1 / (4 pi |x - y|) over y, at any x. */
double panel_potential(const panel *p, vector x);

#endif
