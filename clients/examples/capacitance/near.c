/* Finds the close pairs of panels with a grid of cells, and integrates them exactly. */
#include "near.h"

#include <stdlib.h>

/* In diameters of the source panel. The Gauss rule's error falls as the fourth power of this. */
static const double reach = 1.5;

/* The targets of each cell, as a linked list that ends with -1. */
typedef struct grid {
    int side;
    int *first, *next;
} grid;

static int slab(const grid *g, double coordinate)
{
    return (int)fmin(fmax((coordinate + 1) / 2 * g->side, 0), g->side - 1);
}

static int *cell(const grid *g, int x, int y, int z)
{
    return &g->first[(x * g->side + y) * g->side + z];
}

static bool append(near_field *near, near_entry entry)
{
    if (near->count == near->capacity) {
        size_t capacity = 2 * near->capacity + 1024;
        near_entry *entries = realloc(near->entries, capacity * sizeof *entries);
        if (!entries)
            return false;
        near->entries = entries;
        near->capacity = capacity;
    }
    near->entries[near->count++] = entry;
    return true;
}

static bool add_source(near_field *near, const grid *g, int source, const panel *p,
                       const vector *centres)
{
    vector node[PANEL_NODES], c = centres[source];
    double weight[PANEL_NODES], radius = reach * panel_diameter(p);
    panel_quadrature(p, node, weight);

    for (int x = slab(g, c.x - radius); x <= slab(g, c.x + radius); x++)
        for (int y = slab(g, c.y - radius); y <= slab(g, c.y + radius); y++)
            for (int z = slab(g, c.z - radius); z <= slab(g, c.z + radius); z++)
                for (int i = *cell(g, x, y, z); i >= 0; i = g->next[i]) {
                    if (length(minus(centres[i], c)) > radius)
                        continue;
                    double value = panel_potential(p, centres[i]);
                    for (int k = 0; k < PANEL_NODES; k++)
                        value -= weight[k] / (4 * M_PI * length(minus(centres[i], node[k])));
                    if (!append(near, (near_entry){i, source, value}))
                        return false;
                }
    return true;
}

bool near_field_build(near_field *near, int n, const panel *panels, const vector *centres)
{
    grid g = {.side = 2 * (int)cbrt(n)};
    size_t cells = (size_t)g.side * g.side * g.side;
    g.first = malloc((cells + n) * sizeof *g.first);
    if (!g.first)
        return false;
    g.next = g.first + cells;

    for (size_t i = 0; i < cells; i++)
        g.first[i] = -1;
    for (int i = 0; i < n; i++) {
        vector c = centres[i];
        int *first = cell(&g, slab(&g, c.x), slab(&g, c.y), slab(&g, c.z));
        g.next[i] = *first;
        *first = i;
    }

    bool built = true;
    for (int i = 0; i < n && built; i++)
        built = add_source(near, &g, i, &panels[i], centres);
    free(g.first);
    return built;
}

void near_field_add(const near_field *near, const double *density, double *potential)
{
    for (size_t i = 0; i < near->count; i++) {
        const near_entry *entry = &near->entries[i];
        potential[entry->target] += entry->value * density[entry->source];
    }
}
