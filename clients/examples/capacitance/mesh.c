/* Both meshes start as a grid on each face of the cube [-1, 1]^3. */
#include "mesh.h"

/* `spacing` maps [-1, 1] onto itself, and so places the grid's lines. */
static void cover_cube(int n, double (*spacing)(double), panel *panels)
{
    static const int step[4][2] = {{0, 0}, {1, 0}, {1, 1}, {0, 1}};
    for (int face = 0; face < 6; face++)
        for (int i = 0; i < n; i++)
            for (int j = 0; j < n; j++, panels++)
                for (int k = 0; k < 4; k++) {
                    double x[3];
                    x[face % 3] = face < 3 ? -1 : 1;
                    x[(face + 1) % 3] = spacing(2.0 * (i + step[k][0]) / n - 1);
                    x[(face + 2) % 3] = spacing(2.0 * (j + step[k][1]) / n - 1);
                    panels->corner[k] = (vector){x[0], x[1], x[2]};
                }
}

static void scale(panel *p, double factor)
{
    for (int k = 0; k < 4; k++)
        p->corner[k] = times(factor, p->corner[k]);
}

/* The density grows as distance^(-1/3) towards an edge, which holds an even grid to an error of
 * order n^(-4/3). Lines that close up on the edges as a cubic give back the order n^-3. */
static double graded(double t)
{
    return copysign(1 - pow(1 - fabs(t), 3), t);
}

void mesh_cube(int n, panel *panels)
{
    cover_cube(n, graded, panels);
    for (int i = 0; i < 6 * n * n; i++)
        scale(&panels[i], 0.5);
}

static double equal_angles(double t)
{
    return tan(M_PI / 4 * t);
}

/* Four points of a sphere are seldom in one plane. */
static void flatten(panel *p)
{
    vector centre = panel_centre(p), normal = panel_normal(p);
    for (int k = 0; k < 4; k++)
        p->corner[k] = minus(p->corner[k], times(dot(minus(p->corner[k], centre), normal), normal));
}

static double mean_radius(const panel *p)
{
    vector node[PANEL_NODES];
    double weight[PANEL_NODES], moment = 0, area = 0;
    panel_quadrature(p, node, weight);
    for (int k = 0; k < PANEL_NODES; k++) {
        moment += weight[k] * length(node[k]);
        area += weight[k];
    }
    return moment / area;
}

/* Panels with their corners on the sphere lie inside it, and would make it look smaller. Each is
 * moved out until it is as much outside as inside. */
void mesh_sphere(int n, panel *panels)
{
    cover_cube(n, equal_angles, panels);
    for (panel *p = panels; p < panels + 6 * n * n; p++) {
        for (int k = 0; k < 4; k++)
            p->corner[k] = unit(p->corner[k]);
        flatten(p);
        scale(p, 1 / mean_radius(p));
    }
}
