#include "eval.h"
#include "escape.h"
#include "input/input.h"
#include "output.h"
#include "progress.h"
#include "remote.h"

#include "base/memory.h"
#include "engine/host.h"
#include "wire/options.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

typedef struct job {
    const arguments *given;
    fmmd_options options; /* resolved */
    const fmmd_kernel_info *kernel;
    size_t n_sources, n_targets;
    double *sources, *targets, *strengths[FMMD_INPUT_COUNT];
    fmmd_arrays arrays;
    fmmd_report report;
} job;

static fmmd_status read_options(job *j, reading *how, fmmd_error *error)
{
    const arguments *given = j->given;
    fmmd_options asked;
    FMMD_TRY(fmmd_options_from_json(given->plan, NULL, &asked, error));
    FMMD_TRY(fmmd_options_resolve(&asked, &j->options, &j->kernel, error));
    if (given->periodic && json_object_get(given->plan, "cell"))
        return FMMD_FAIL(error, FMMD_INVALID, NULL,
                         "--periodic takes the file's cell, and --cell gives another; choose one");
    *how = (reading){asked.inputs ? asked.inputs : j->kernel->inputs,
                     j->options.inputs,
                     given->columns,
                     given->dataset,
                     given->input_format,
                     given->frame,
                     given->periodic,
                     .first_input = __builtin_ctz(fmmd_first_input(j->kernel))};
    if (!given->decimal)
        return FMMD_OK;
    how->decimal = (char)(strcmp(given->decimal, "point") == 0   ? '.'
                          : strcmp(given->decimal, "comma") == 0 ? ','
                                                                 : 0);
    return how->decimal ? FMMD_OK
                        : FMMD_FAIL(error, FMMD_INVALID, NULL, "--decimal takes point or comma");
}

static fmmd_status take_strengths(job *j, table *t, fmmd_error *error)
{
    const unsigned found = table_inputs(t), missing = j->options.inputs & ~found;
    if (missing && json_object_get(j->given->plan, "inputs"))
        return FMMD_FAIL(error, FMMD_INVALID, NULL,
                         "--inputs asks for %s, but no column is named %s",
                         fmmd_inputs[__builtin_ctz(missing)].name,
                         role_name(role_of_input(__builtin_ctz(missing))));
    j->options.inputs = found;
    for (int i = 0; i < FMMD_INPUT_COUNT; i++)
        if (found >> i & 1) {
            FMMD_TRY(table_take(t, role_of_input(i), fmmd_inputs[i].width, j->kernel->is_complex,
                                &j->strengths[i], error));
            *fmmd_arrays_input(&j->arrays, i) = j->strengths[i];
        }
    return FMMD_OK;
}

static void print_note(const char *file, const char *note)
{
    progress_end();
    fputs("fmmctl: note: ", stderr);
    print_plain(stderr, file);
    fputs(": ", stderr);
    print_plain(stderr, note);
    fputc('\n', stderr);
}

static void print_notes(const char *file, const table *t)
{
    for (size_t i = 0; i < FMMD_MIN(t->n_notes, (size_t)MOST_NOTES); i++)
        print_note(file, t->notes[i]);
    if (t->n_notes <= MOST_NOTES)
        return;
    char rest[64];
    (void)snprintf(rest, sizeof rest, "and %zu more notes", t->n_notes - MOST_NOTES);
    print_note(file, rest);
}

/* The periodic vectors come first, in the file's order. */
static fmmd_status take_cell(job *j, const char *file, const file_cell *cell, fmmd_error *error)
{
    if (!j->given->periodic) {
        if (cell_periodic_axes(cell) > 0 && !json_object_get(j->given->plan, "cell"))
            print_note(file, "its periodic cell is ignored; --periodic would use it");
        return FMMD_OK;
    }
    if (cell_periodic_axes(cell) == 0)
        return FMMD_FAIL(error, FMMD_INVALID, NULL,
                         "--periodic needs a periodic cell, and it has none; give one with --cell");
    if (cell->lacks_symmetry_mates)
        return FMMD_FAIL(
            error, FMMD_INVALID, NULL,
            "its space group is not P 1, so its atoms may fill only a part of the cell; "
            "if they fill it all, give the cell with --cell");
    for (int a = 0, row = 0; a < 3; a++) {
        const double *vector = cell->vectors[a];
        if (!cell->is_periodic[a])
            continue;
        if (vector[0] == 0 && vector[1] == 0 && vector[2] == 0)
            return FMMD_FAIL(error, FMMD_INVALID, NULL,
                             "vector %d of its cell is periodic, but is zero", a + 1);
        memcpy(j->options.cell[row++], vector, sizeof cell->vectors[a]);
    }
    return FMMD_OK;
}

static bool is_same_file(const char *a, const char *b)
{
    struct stat first, second;
    return a && b && stat(a, &first) == 0 && stat(b, &second) == 0 && S_ISREG(first.st_mode) &&
           first.st_dev == second.st_dev && first.st_ino == second.st_ino;
}

static fmmd_status load(job *j, const char *path, const reading *how, size_t *count,
                        double **points, fmmd_error *error)
{
    if (is_same_file(path, j->given->output))
        return FMMD_FAIL(error, FMMD_INVALID, NULL,
                         "the results would replace %.300s; give them another name", path);
    const bool is_standard = strcmp(path, "-") == 0;
    if (!is_standard || !isatty(STDIN_FILENO))
        progress_begin(how->offered ? "reading the sources" : "reading the targets");
    const char *file = is_standard ? "standard input" : path;
    table t = {0};
    fmmd_error why;
    const bool failed =
        input_load(path, how, &t, &why) || table_take(&t, 0, 3, false, points, &why) ||
        (how->offered && (take_strengths(j, &t, &why) || take_cell(j, file, &t.cell, &why)));
    if (!failed)
        print_notes(file, &t);
    *count = t.rows;
    table_free(&t);
    return failed ? FMMD_FAIL(error, why.status, NULL, "%.150s: %.350s", file, why.message)
                  : FMMD_OK;
}

static fmmd_status sum_here(job *j, fmmd_error *error)
{
    fmmd_engine_options options = FMMD_ENGINE_OPTIONS_INIT;
    options.threads = (int)j->given->threads;
    fmmd_engine *engine;
    FMMD_TRY(fmmd_engine_create(&options, &engine, error));
    progress_begin("summing");
    const fmmd_status status =
        fmmd_evaluate(engine, &j->options, j->n_sources, j->sources, j->n_targets, j->targets,
                      &j->arrays, &j->report, error);
    fmmd_engine_destroy(engine);
    return status;
}

static fmmd_status sum_there(job *j, fmmd_error *error)
{
    fmmd_client *client;
    FMMD_TRY(connect_to_daemon(j->given, &client, error));
    progress_begin("waiting for the daemon");
    const fmmd_status status =
        fmmd_client_evaluate(client, &j->options, j->n_sources, j->sources, j->n_targets,
                             j->targets, &j->arrays, &j->report, error);
    fmmd_client_destroy(client);
    return status;
}

static fmmd_status run(job *j, output *out, fmmd_error *error)
{
    const arguments *given = j->given;
    const char *path = given->operands[0], *variable = getenv("FMMD_URL");
    reading how;
    FMMD_TRY(read_options(j, &how, error));
    FMMD_TRY(output_open(out, given->output, given->format, error));
    FMMD_TRY(load(j, path, &how, &j->n_sources, &j->sources, error));
    j->n_targets = j->n_sources;
    how = (reading){.assumed = how.assumed,
                    .columns = given->target_columns,
                    .format = given->target_format,
                    .frame = given->target_frame,
                    .repeats_sources = is_same_file(path, given->targets),
                    .decimal = how.decimal,
                    .first_input = how.first_input};
    if (given->targets)
        FMMD_TRY(load(j, given->targets, &how, &j->n_targets, &j->targets, error));

    results r = {j->n_targets, j->targets ? j->targets : j->sources,
                 .is_complex = j->kernel->is_complex};
    for (int i = 0; i < FMMD_OUTPUT_COUNT; i++)
        if (j->options.outputs >> i & 1 &&
            !(r.outputs[i] = *fmmd_arrays_output(&j->arrays, i) =
                  fmmd_alloc(r.count, fmmd_outputs[i].width * sizeof(double) << r.is_complex)))
            return FMMD_FAIL_MEMORY(error, "the results");
    FMMD_TRY((given->url || (variable && *variable) ? sum_there : sum_here)(j, error));
    progress_begin("writing");
    if (isatty(fileno(out->stream)))
        progress_end();
    return output_write(out, &r, error);
}

static void print_errors(job *j)
{
    for (int i = 0; i < FMMD_OUTPUT_COUNT; i++) {
        if (!(j->options.outputs >> i & 1))
            continue;
        const double estimate = *fmmd_report_estimate(&j->report, i);
        fprintf(stderr, "measured error of the %s, at %zu targets: %.1e\n", fmmd_outputs[i].name,
                FMMD_MIN(j->given->verify, j->n_targets), *fmmd_report_error(&j->report, i));
        if (!(estimate < 0))
            fprintf(stderr, "estimated error of the %s, over all targets: %.1e\n",
                    fmmd_outputs[i].name, estimate);
    }
}

static void warn_of_miss(job *j)
{
    int worst = 0;
    for (int i = 1; i < FMMD_OUTPUT_COUNT; i++)
        if (*fmmd_report_estimate(&j->report, i) > *fmmd_report_estimate(&j->report, worst))
            worst = i;
    fprintf(
        stderr,
        "fmmctl: warning: the %s misses the tolerance of %g, with an estimated error of %.1e; %s\n",
        fmmd_outputs[worst].name, j->options.tolerance, j->report.estimated_error,
        j->given->no_refine ? "leave out --no-refine to keep the tolerance"
                            : "the sum cancels further than float64 can hold, so only a larger "
                              "tolerance can be met");
}

static void warn_if_parameter_is_missing(const job *j)
{
    const char *parameter = j->kernel->parameter;
    if (parameter && !json_object_get(j->given->plan, parameter))
        fprintf(stderr,
                "fmmctl: warning: the %s kernel has no --%s, so it has Laplace's Green's function; "
                "give one, or "
                "--%s=0 if that is what you mean\n",
                j->kernel->name, parameter, parameter);
}

fmmd_status command_eval(const arguments *given, fmmd_error *error)
{
    job j = {given, .arrays = FMMD_ARRAYS_INIT, .report = fmmd_blank_report()};
    j.arrays.verify = given->verify;
    j.arrays.refine = given->no_refine ? FMMD_OFF : FMMD_DEFAULT;
    output out = {0};
    const fmmd_status status = run(&j, &out, error);
    progress_end();
    output_close(&out);
    if (!status)
        warn_if_parameter_is_missing(&j);
    if (!status && given->verify)
        print_errors(&j);
    if (!status && j.report.tolerance_met == 0)
        warn_of_miss(&j);

    for (int i = 0; i < FMMD_OUTPUT_COUNT; i++)
        fmmd_free(*fmmd_arrays_output(&j.arrays, i));
    for (int i = 0; i < FMMD_INPUT_COUNT; i++)
        fmmd_free(j.strengths[i]);
    fmmd_free(j.sources);
    fmmd_free(j.targets);
    return status;
}
