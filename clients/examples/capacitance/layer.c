/* The part of the example that talks to the daemon: one plan, and one matvec for each iteration. */
#include "layer.h"

#include <stdlib.h>

_Static_assert(sizeof(vector) == 3 * sizeof(double), "an array of vectors is an [n][3] array");

fmmd_status layer_create(layer *s, fmmd_client *client, int n, const panel *panels,
                         double tolerance, fmmd_error *error)
{
    size_t n_nodes = (size_t)n * PANEL_NODES;
    *s = (layer){
        .n = n,
        .diagonal = calloc(n, sizeof(double)),
        .density = calloc(n, sizeof(double)),
        .weights = calloc(n_nodes, sizeof(double)),
        .charges = calloc(n_nodes, sizeof(double)),
    };
    vector *nodes = calloc(n_nodes, sizeof *nodes), *centres = calloc(n, sizeof *centres);
    bool allocated = s->diagonal && s->density && s->weights && s->charges && nodes && centres;

    for (int i = 0; i < n && allocated; i++) {
        panel_quadrature(&panels[i], nodes + i * PANEL_NODES, s->weights + i * PANEL_NODES);
        centres[i] = panel_centre(&panels[i]);
        s->diagonal[i] = panel_potential(&panels[i], centres[i]);
    }

    fmmd_status status = FMMD_NO_MEMORY;
    if (allocated && near_field_build(&s->near, n, panels, centres)) {
        fmmd_options options = FMMD_OPTIONS_INIT;
        options.tolerance = tolerance;
        /* GMRES needs a linear operator. A default plan may work in float32, and is then linear
         * only to about 3e-7, where the solver would stall. */
        options.precision = FMMD_PRECISION_FLOAT64;
        status = fmmd_client_plan_create(client, &options, n_nodes, (const double *)nodes, n,
                                         (const double *)centres, &s->plan, error);
    } else {
        *error = (fmmd_error){.status = status, .message = "there is not enough memory"};
    }
    free(nodes);
    free(centres);
    return status;
}

/* Sets the density D^-1 x, and the point charges that stand for it. */
static void spread(layer *s, const double *x)
{
    for (int i = 0; i < s->n; i++) {
        s->density[i] = x[i] / s->diagonal[i];
        for (int k = i * PANEL_NODES; k < (i + 1) * PANEL_NODES; k++)
            s->charges[k] = s->weights[k] * s->density[i];
    }
}

int layer_matvec(void *context, const double *x, double *y)
{
    layer *s = context;
    spread(s, x);
    int status = fmmd_client_matvec(s->plan, s->charges, y);
    near_field_add(&s->near, s->density, y);
    return status;
}

double layer_charge(layer *s, const double *x)
{
    spread(s, x);
    double total = 0;
    for (int k = 0; k < s->n * PANEL_NODES; k++)
        total += s->charges[k];
    return total;
}

void layer_destroy(layer *s)
{
    fmmd_client_plan_destroy(s->plan);
    free(s->near.entries);
    free(s->diagonal);
    free(s->density);
    free(s->weights);
    free(s->charges);
}
