/* fmmctl: sums the particles of a file, and looks after a daemon's plans. */
#include "escape.h"
#include "eval.h"
#include "remote.h"

#include "base/error.h"
#include "base/memory.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

enum { EXIT_USAGE = 2 };

typedef struct command_row {
    const char *name, *operands;
    int fewest, most;
    fmmd_status (*run)(const arguments *given, fmmd_error *error);
} command_row;

static const command_row commands[] = {
    {"eval", "one FILE, or - for standard input", 1, 1, command_eval},
    {"plans", "only flags", 0, 0, command_plans},
    {"info", "only flags", 0, 0, command_info},
    {"ping", "only flags", 0, 0, command_ping},
    {"delete", "the ids of plans", 1, INT_MAX, command_delete},
};

static fmmd_status find_command(const arguments *given, const command_row **found,
                                fmmd_error *error)
{
    for (const command_row *row = commands;
         given->command && row < commands + FMMD_COUNT_OF(commands); row++) {
        if (strcmp(given->command, row->name) != 0)
            continue;
        *found = row;
        return given->n_operands >= row->fewest && given->n_operands <= row->most
                   ? FMMD_OK
                   : FMMD_FAIL(error, FMMD_INVALID, NULL, "%s takes %s", row->name, row->operands);
    }
    return FMMD_FAIL(
        error, FMMD_INVALID, NULL,
        "the commands are eval, plans, info, ping and delete; fmmctl --help says more");
}

static int run(const arguments *given, fmmd_error *error)
{
    const command_row *row;
    if (given->help)
        arguments_print_help(stdout);
    else if (given->version)
        puts("fmmctl " PACKAGE_VERSION);
    else if (find_command(given, &row, error))
        return EXIT_USAGE;
    else if (row->run(given, error))
        return EXIT_FAILURE;
    if (fflush(stdout) == 0 && !ferror(stdout))
        return EXIT_SUCCESS;
    fmmd_error_set(error, FMMD_IO, NULL, "cannot write standard output: %s", strerror(errno));
    return EXIT_FAILURE;
}

int main(int argc, char **argv)
{
    arguments given;
    fmmd_error error;
    const int code = arguments_read(argc, argv, &given, &error) ? EXIT_USAGE : run(&given, &error);
    json_decref(given.plan);
    if (code != EXIT_SUCCESS) {
        fputs("fmmctl: ", stderr);
        print_plain(stderr, error.message);
        fputc('\n', stderr);
    }
    return code;
}
