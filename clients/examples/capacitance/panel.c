/* Geometry, quadrature and the exact potential of one panel. */
#include "panel.h"

static vector between(vector a, vector b, double t)
{
    return plus(a, times(t, minus(b, a)));
}

/* The bilinear map from the unit square. */
static vector point_at(const panel *p, double u, double v)
{
    const vector *c = p->corner;
    return between(between(c[0], c[1], u), between(c[3], c[2], u), v);
}

vector panel_centre(const panel *p)
{
    return point_at(p, 0.5, 0.5);
}

vector panel_normal(const panel *p)
{
    return unit(cross(minus(p->corner[2], p->corner[0]), minus(p->corner[3], p->corner[1])));
}

double panel_diameter(const panel *p)
{
    const vector *c = p->corner;
    return fmax(length(minus(c[2], c[0])), length(minus(c[3], c[1])));
}

void panel_quadrature(const panel *p, vector node[PANEL_NODES], double weight[PANEL_NODES])
{
    const double gauss[] = {0.5 - sqrt(3) / 6, 0.5 + sqrt(3) / 6};
    for (int k = 0; k < PANEL_NODES; k++) {
        double u = gauss[k % 2], v = gauss[k / 2];
        vector du = minus(point_at(p, 1, v), point_at(p, 0, v));
        vector dv = minus(point_at(p, u, 1), point_at(p, u, 0));
        node[k] = point_at(p, u, v);
        weight[k] = length(cross(du, dv)) / PANEL_NODES;
    }
}

/* The divergence theorem in the panel's plane turns the integral of 1 / r into one along the edge.
 * This is its antiderivative at position s on a line that passes x at a distance d within the
 * plane and h out of it. With asinh in place of the usual logarithm, nothing cancels for s < 0. */
static double edge_term(double s, double d, double h)
{
    double closest2 = d * d + h * h;
    double r = sqrt(s * s + closest2);
    return d * asinh(s / sqrt(closest2)) - h * atan(d * s / (closest2 + h * r));
}

double panel_potential(const panel *p, vector x)
{
    vector normal = panel_normal(p);
    double h = fabs(dot(normal, minus(p->corner[0], x)));
    double sum = 0;
    for (int k = 0; k < 4; k++) {
        vector from = minus(p->corner[k], x), to = minus(p->corner[(k + 1) % 4], x);
        vector along = unit(minus(to, from));
        double d = dot(from, cross(along, normal));
        if (d != 0)
            sum += edge_term(dot(to, along), d, h) - edge_term(dot(from, along), d, h);
    }
    return sum / (4 * M_PI);
}
