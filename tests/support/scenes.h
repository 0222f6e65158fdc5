/* Sums in periodic cells, and their errors. */
#ifndef FMMD_TESTS_SCENES_H
#define FMMD_TESTS_SCENES_H

#include "jobs.h"
#include "workloads.h"

#include <stdbool.h>

typedef enum layout {
    FILLING,   /* the cell, and a unit width along each free axis */
    ON_FACES,  /* the same, but each point is on a face, an edge or a corner */
    UNWRAPPED, /* each point is up to a thousand cells away */
    CLUSTERED, /* a tight cluster about a corner of the cell, so that wrapping cuts it up */
    SHIFTED,   /* each target is a source plus a lattice vector */
    APART,     /* the targets fill the cell as well */
    OPPOSITE,  /* the sources are near a corner, and the targets near the middle */
    BESIDE,    /* the targets are about 3 units along a free axis */
    FAR_OFF,   /* they are about 300 units along it */
    LAYOUTS
} layout;

typedef struct scene {
    const char *work, *cell; /* see jobs.c and scenes.c */
    double tolerance;
    layout layout;
    double screening; /* in place of the job's */
    bool is_net;      /* whether all strengths are positive */
    double unit;      /* of length; 1 by default. Cells are about 1 across */
    size_t n;         /* 1000 by default */
    int leaf_size;    /* 30 by default */
} scene;

const char *cell_name(int index); /* NULL past the last */

/* The tightening (see tree_use.h) that a plan may need. In a cell, the velocity of smooth forces
 * cancels, and so does the field opposite a cluster. Both need 5 to 8. */
double scene_tightening(scene s);

/* Free it with workload_free. */
workload scene_make(scene s);

/* The largest relative error of the results in the workload's arrays, at all targets, against the
 * engine's direct sum. It is infinite unless that sum agrees with ewald.h at a few targets. */
double scene_error(const workload *w);

#endif
