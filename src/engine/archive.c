/* Writing a plan to a record, and reading it back.
 *
 * The request comes first: the options, and the points with their order. Those entries never change
 * their meaning. The rest is derived from them, and is tagged with the revision of this code and
 * the instruction set that tested it. Under another tag it is ignored, and the plan is built again.
 */
#include "engine/archive.h"

#include "base/memory.h"
#include "engine/equip.h"
#include "engine/planner.h"
#include "engine/stored_options.h"
#include "engine/tuning/accuracy.h"
#include "tree/check.h"

#include <stdio.h>
#include <string.h>

enum { REVISION = 6, TAG_SIZE = 64, N_ARRAYS = 11 };

/* The columns of the entry "choices". */
enum {
    WORKING_TOLERANCE,
    NEAR_TOLERANCE,
    RANGE,
    SUMS_DIRECTLY,
    IS_TIGHTENED,
    LEAF_SIZE_IN_USE,
    N_CHOICES
};

/* One stored array of the graph. `pointer` is the address of the plan's pointer to it. */
typedef struct derived_array {
    const char *name;
    fmmd_element element;
    size_t columns;
    void *pointer;
    int32_t *count;          /* the plan's count of its rows, which an import sets; or NULL */
    const int32_t *per_box;  /* otherwise the rows are the tree's count of boxes, */
    int extra;               /* plus this many, */
    const fmmd_list *listed; /* or else the number of items in this list */
} derived_array;

static void list_arrays(fmmd_plan *plan, derived_array arrays[N_ARRAYS])
{
    fmmd_tree *tree = &plan->graph.tree;
    fmmd_lists *lists = &plan->graph.lists;
    fmmd_schedule *schedule = &plan->graph.schedule;
    const int32_t *boxes = &tree->n_boxes;
    const derived_array all[N_ARRAYS] = {
        {"boxes", FMMD_INT32, sizeof(fmmd_box) / 4, &tree->boxes, .count = &tree->n_boxes},
        {"cubes", FMMD_FLOAT64, 4, &tree->cubes, .per_box = boxes},
        {"colleagues", FMMD_INT32, FMMD_COLLEAGUES, &tree->colleagues, .per_box = boxes},
        {"u_start", FMMD_INT32, 1, &lists->u.start, .per_box = boxes, .extra = 1},
        {"w_start", FMMD_INT32, 1, &lists->w.start, .per_box = boxes, .extra = 1},
        {"x_start", FMMD_INT32, 1, &lists->x.start, .per_box = boxes, .extra = 1},
        {"u_items", FMMD_INT32, 1, &lists->u.items, .per_box = boxes, .listed = &lists->u},
        {"w_items", FMMD_INT32, 1, &lists->w.items, .per_box = boxes, .listed = &lists->w},
        {"x_items", FMMD_INT32, 1, &lists->x.items, .per_box = boxes, .listed = &lists->x},
        {"leaves", FMMD_INT32, 1, &schedule->leaves, .count = &schedule->n_leaves},
        {"tasks", FMMD_INT32, 3, &schedule->tasks, .count = &schedule->n_tasks},
    };
    memcpy(arrays, all, sizeof all);
}

static size_t rows_of(const derived_array *array)
{
    return array->count    ? (size_t)*array->count
           : array->listed ? (size_t)array->listed->start[*array->per_box]
                           : (size_t)*array->per_box + array->extra;
}

static void make_tag(const fmmd_engine *engine, char tag[TAG_SIZE])
{
    (void)snprintf(tag, TAG_SIZE, "r%d-%s", REVISION, fmmd_engine_isa(engine));
}

static void write_points(fmmd_record *record, const char *name, const char *order_name,
                         const double *xyz, size_t count)
{
    double *rows = fmmd_record_add(record, name, FMMD_FLOAT64, 3, count);
    int32_t *order = fmmd_record_add(record, order_name, FMMD_INT32, count, 1);
    for (size_t i = 0; rows && order && i < count; i++) {
        order[i] = (int32_t)i;
        for (size_t a = 0; a < 3; a++)
            rows[a * count + i] = xyz[3 * i + a];
    }
}

static void write_coincidence(fmmd_record *record, double coincidence)
{
    if (coincidence > 0)
        fmmd_record_copy(record, "coincidence", FMMD_FLOAT64, 1, &coincidence);
}

static double read_coincidence(const fmmd_record *record)
{
    const double *stored = fmmd_record_row(record, "coincidence", FMMD_FLOAT64, 1);
    return stored && *stored > 0 && isfinite(*stored) ? *stored : 0;
}

fmmd_status fmmd_problem_export(const fmmd_options *options, const fmmd_geometry *geometry,
                                fmmd_record *record, fmmd_error *error)
{
    fmmd_options_export(options, record);
    write_coincidence(record, geometry->coincidence);
    write_points(record, "sources", "source_order", geometry->sources, geometry->n_sources);
    if (geometry->targets)
        write_points(record, "targets", "target_order", geometry->targets, geometry->n_targets);
    return record->failed ? FMMD_FAIL_MEMORY(error, "the plan's record") : FMMD_OK;
}

fmmd_status fmmd_plan_export(const fmmd_plan *plan, fmmd_record *record, fmmd_error *error)
{
    const fmmd_tree *tree = &plan->graph.tree;
    fmmd_options_export(&plan->options, record);
    write_coincidence(record, plan->cell.coincidence);
    fmmd_record_lend(record, "sources", FMMD_FLOAT64, 3, tree->sources.stride, tree->sources.xyz);
    fmmd_record_lend(record, "source_order", FMMD_INT32, tree->sources.count, 1,
                     tree->sources.order);
    if (!tree->targets_are_sources) {
        fmmd_record_lend(record, "targets", FMMD_FLOAT64, 3, tree->targets.stride,
                         tree->targets.xyz);
        fmmd_record_lend(record, "target_order", FMMD_INT32, tree->targets.count, 1,
                         tree->targets.order);
    }

    char tag[TAG_SIZE];
    make_tag(plan->engine, tag);
    if (!plan->is_draft) /* Without a tag, the import builds and tests the plan. */
        fmmd_record_copy(record, "tag", FMMD_TEXT, strlen(tag), tag);
    fmmd_record_copy(record, "choices", FMMD_FLOAT64, N_CHOICES,
                     (double[]){plan->tuning.working_tolerance, plan->tuning.near_tolerance,
                                plan->tuning.range, plan->tuning.sums_directly,
                                plan->tuning.is_tightened, plan->leaf_size});
    derived_array arrays[N_ARRAYS];
    list_arrays((fmmd_plan *)plan, arrays);
    for (const derived_array *array = arrays; array < arrays + N_ARRAYS; array++) {
        void *data;
        memcpy(&data, array->pointer, sizeof data);
        fmmd_record_lend(record, array->name, array->element, rows_of(array), array->columns, data);
    }
    return record->failed ? FMMD_FAIL_MEMORY(error, "the plan's record") : FMMD_OK;
}

static fmmd_status broken(const char *what, fmmd_error *error)
{
    return FMMD_FAIL(error, FMMD_MALFORMED, NULL, "the stored plan has no usable \"%s\"", what);
}

static fmmd_status read_point_set(const fmmd_record *record, const char *name,
                                  const char *order_name, fmmd_point_set *set, fmmd_error *error)
{
    fmmd_entry *xyz = fmmd_record_find(record, name, FMMD_FLOAT64);
    fmmd_entry *order = fmmd_record_find(record, order_name, FMMD_INT32);
    if (!xyz || !order || xyz->rows != 3 || order->columns != 1 || order->rows > xyz->columns ||
        xyz->columns > INT32_MAX)
        return broken(name, error);
    *set = (fmmd_point_set){(int32_t)order->rows, xyz->columns, fmmd_entry_take(xyz),
                            fmmd_entry_take(order)};
    if (!set->xyz || !set->order)
        return FMMD_FAIL_MEMORY(error, "the stored plan");
    return fmmd_point_set_check(set, error);
}

bool fmmd_record_is_stale(const fmmd_engine *engine, const fmmd_record *record)
{
    char tag[TAG_SIZE];
    make_tag(engine, tag);
    const char *stored = fmmd_record_row(record, "tag", FMMD_TEXT, strlen(tag));
    return !stored || memcmp(stored, tag, strlen(tag)) != 0;
}

/* Takes the tuning and the graph from the record. Returns false if they are stale or damaged. */
static bool read_derived(fmmd_plan *plan, const fmmd_record *record)
{
    const double *choices = fmmd_record_row(record, "choices", FMMD_FLOAT64, N_CHOICES);
    if (fmmd_record_is_stale(plan->engine, record) || !choices ||
        !(choices[WORKING_TOLERANCE] >= fmmd_lowest_tolerance &&
          choices[WORKING_TOLERANCE] <= plan->tuning.working_tolerance) ||
        !(choices[NEAR_TOLERANCE] >= choices[WORKING_TOLERANCE] &&
          choices[NEAR_TOLERANCE] <= plan->first_tolerance) ||
        !(choices[RANGE] == 0 || (choices[RANGE] > 0 && plan->parameter.decay > 0)) ||
        !(choices[LEAF_SIZE_IN_USE] >= 0 && choices[LEAF_SIZE_IN_USE] <= INT32_MAX))
        return false;
    plan->tuning.working_tolerance = choices[WORKING_TOLERANCE];
    plan->tuning.near_tolerance = choices[NEAR_TOLERANCE];
    plan->tuning.range = choices[RANGE];
    plan->tuning.sums_directly = choices[SUMS_DIRECTLY] != 0;
    plan->tuning.is_tightened = choices[IS_TIGHTENED] != 0;
    plan->cell.coincidence = read_coincidence(record);
    plan->leaf_size = (int)choices[LEAF_SIZE_IN_USE];

    derived_array arrays[N_ARRAYS];
    list_arrays(plan, arrays);
    for (const derived_array *array = arrays; array < arrays + N_ARRAYS; array++) {
        fmmd_entry *entry = fmmd_record_find(record, array->name, array->element);
        if (!entry || entry->columns != array->columns || entry->rows >= INT32_MAX)
            return false;
        if (array->count)
            *array->count = (int32_t)entry->rows;
        void *data = entry->rows == rows_of(array) ? fmmd_entry_take(entry) : NULL;
        if (!data)
            return false;
        memcpy(array->pointer, &data, sizeof data);
    }
    fmmd_graph *graph = &plan->graph;
    if (!fmmd_tree_restore(&graph->tree) || !fmmd_lists_are_sound(&graph->lists, &graph->tree) ||
        !fmmd_schedule_is_sound(&graph->schedule, &graph->tree))
        return false;
    plan->pairs = fmmd_graph_pairs(graph);
    return true;
}

static double *in_callers_order(const fmmd_point_set *set)
{
    double *xyz = fmmd_alloc(set->count, 3 * sizeof(double));
    for (size_t i = 0; xyz && i < (size_t)set->count; i++)
        for (size_t a = 0; a < 3; a++)
            xyz[(size_t)3 * set->order[i] + a] = set->xyz[a * set->stride + i];
    return xyz;
}

/* Reads the sources and targets of a tree, which must be freed whatever the outcome. */
static fmmd_status read_point_sets(const fmmd_record *record, fmmd_tree *tree, fmmd_error *error)
{
    tree->targets_are_sources = !fmmd_record_find(record, "targets", FMMD_FLOAT64);
    FMMD_TRY(read_point_set(record, "sources", "source_order", &tree->sources, error));
    if (!tree->targets_are_sources)
        return read_point_set(record, "targets", "target_order", &tree->targets, error);
    tree->targets = tree->sources;
    return FMMD_OK;
}

static fmmd_status restore_geometry(const fmmd_tree *tree, double coincidence,
                                    fmmd_geometry *geometry, fmmd_error *error)
{
    *geometry = (fmmd_geometry){
        tree->sources.count, tree->targets.count, in_callers_order(&tree->sources),
        tree->targets_are_sources ? NULL : in_callers_order(&tree->targets), coincidence};
    return geometry->sources && (geometry->targets || tree->targets_are_sources)
               ? FMMD_OK
               : FMMD_FAIL_MEMORY(error, "the plan's points");
}

fmmd_status fmmd_plan_points(const fmmd_plan *plan, fmmd_geometry *geometry, fmmd_error *error)
{
    return restore_geometry(&plan->graph.tree, plan->cell.coincidence, geometry, error);
}

size_t fmmd_record_points(const fmmd_record *record)
{
    const fmmd_entry *sources = fmmd_record_find(record, "source_order", FMMD_INT32);
    const fmmd_entry *targets = fmmd_record_find(record, "target_order", FMMD_INT32);
    return FMMD_MAX(sources ? sources->rows : 0, targets ? targets->rows : 0);
}

fmmd_status fmmd_problem_import(fmmd_record *record, fmmd_options *options, fmmd_geometry *geometry,
                                fmmd_error *error)
{
    fmmd_tree tree = {0};
    *geometry = (fmmd_geometry){0};
    FMMD_TRY(fmmd_options_import(record, options, error));
    fmmd_status status = read_point_sets(record, &tree, error);
    if (status == FMMD_OK)
        status = restore_geometry(&tree, read_coincidence(record), geometry, error);
    fmmd_tree_free(&tree);
    return status;
}

fmmd_status fmmd_plan_import(fmmd_engine *engine, fmmd_record *record, const fmmd_control *control,
                             fmmd_plan **plan, fmmd_origin *operators, fmmd_error *error)
{
    fmmd_options options;
    *plan = NULL;
    FMMD_TRY(fmmd_options_import(record, &options, error));
    fmmd_plan *stored = fmmd_plan_new(engine, &options);
    if (!stored)
        return FMMD_FAIL_MEMORY(error, "the stored plan");

    fmmd_status status = read_point_sets(record, &stored->graph.tree, error);
    if (status == FMMD_OK && !read_derived(stored, record)) {
        fmmd_geometry geometry;
        if ((status = restore_geometry(&stored->graph.tree, read_coincidence(record), &geometry,
                                       error)) == FMMD_OK)
            status = fmmd_plan_build(engine, &options, &geometry, control, plan, operators, error);
        fmmd_geometry_free(&geometry);
    } else if (status == FMMD_OK &&
               (status = fmmd_plan_equip(stored, control, operators, error)) == FMMD_OK) {
        *plan = stored;
        return FMMD_OK;
    }
    fmmd_plan_destroy(stored);
    return status;
}
