/* One table gives the flags, their environment variables, their defaults and the help. */
#include "daemon/settings.h"

#include "base/error.h"
#include "base/memory.h"
#include "daemon/machine.h"

#include <ctype.h>
#include <errno.h>
#include <limits.h>
#include <math.h>
#include <omp.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

typedef enum setting_type {
    TEXT,
    COUNT,
    SECONDS,
    BYTES,
    MODE,
    SWITCH,
    COMMAND /* a switch with no variable */
} setting_type;

typedef struct setting {
    const char *name;
    setting_type type;
    size_t offset;
    const char *placeholder, *fallback, *help;
} setting;

#define AT(member) offsetof(daemon_settings, member)
static const setting table[] = {
    {"listen", TEXT, AT(listen), "ADDRESS", "127.0.0.1:8642",
     "HOST:PORT or unix:PATH; port 0 picks a free one"},
    {"socket-mode", MODE, AT(socket_mode), "MODE", "600",
     "the permissions of a Unix socket, in octal"},
    {"token-file", TEXT, AT(token_file), "FILE", NULL, "the bearer token that requests must carry"},
    {"tls-cert", TEXT, AT(tls_cert), "FILE", NULL, "a PEM certificate chain, to serve HTTPS"},
    {"tls-key", TEXT, AT(tls_key), "FILE", NULL, "its PEM key"},
    {"no-auth", SWITCH, AT(no_auth), "", NULL, "listen beyond loopback without a token"},
    {"cache-dir", TEXT, AT(cache_dir), "FOLDER", NULL,
     "where plans and operators are stored ($XDG_CACHE_HOME/fmmd)"},
    {"max-cache", BYTES, AT(max_cache), "SIZE", "10G", "the most that the cache may hold"},
    {"threads", COUNT, AT(threads), "N", NULL, "threads for a large job (the processors allowed)"},
    {"isa", TEXT, AT(isa), "NAME", NULL, "avx512, avx2, neon or generic (the best that runs)"},
    {"max-memory", BYTES, AT(max_memory), "SIZE", NULL,
     "bounds the whole process (half of the memory allowed)"},
    {"max-body", BYTES, AT(max_body), "SIZE", "4G", "the largest request body"},
    {"max-json", BYTES, AT(max_json), "SIZE", "512M", "the largest JSON document in a request"},
    {"max-queue", COUNT, AT(max_queue), "N", "64", "large jobs that may wait"},
    {"max-seconds", SECONDS, AT(max_seconds), "N", "600", "the longest that a request may work"},
    {"help", COMMAND, AT(help), "", NULL, "print this text and exit"},
    {"version", COMMAND, AT(version), "", NULL, "print the version and exit"},
};
static const setting *const table_end = table + FMMD_COUNT_OF(table);

enum { MOST_COUNT = 4096 };

/* A positive whole number, and if `with_unit`, perhaps K, M or G. */
static bool parse_number(const char *text, bool with_unit, size_t *number)
{
    static const char units[] = "KMG";
    char *end;
    errno = 0;
    unsigned long long value = strtoull(text, &end, 10);
    const char *unit = with_unit && *end ? strchr(units, toupper((unsigned char)*end)) : NULL;
    size_t scale = unit ? (size_t)1 << 10 * (unit - units + 1) : 1;
    return isdigit((unsigned char)*text) && errno == 0 && value > 0 && !end[unit != NULL] &&
           !__builtin_mul_overflow(value, scale, number) && *number <= PTRDIFF_MAX;
}

static bool parse_mode(const char *text, unsigned *mode)
{
    const unsigned long value = strtoul(text, NULL, 8);
    *mode = (unsigned)value;
    return *text && !text[strspn(text, "01234567")] && value <= 0777;
}

static bool parse_switch(const char *text, bool *on)
{
    *on = strcmp(text, "1") == 0 || strcmp(text, "true") == 0;
    return *on || strcmp(text, "0") == 0 || strcmp(text, "false") == 0;
}

/* `origin` is the flag or the variable, for messages. */
static fmmd_status assign(const setting *row, const char *origin, const char *value,
                          daemon_settings *settings, fmmd_error *error)
{
    void *member = (char *)settings + row->offset;
    const char *expected = NULL;
    switch (row->type) {
    case TEXT:
        *(const char **)member = value;
        expected = *value ? NULL : row->placeholder;
        break;
    case COUNT:
        if (!parse_number(value, false, member) || *(size_t *)member > MOST_COUNT)
            expected = "a whole number from 1 to 4096";
        break;
    case SECONDS:
        if (!parse_number(value, false, member))
            expected = "a whole number of seconds above 0";
        break;
    case BYTES:
        if (!parse_number(value, true, member))
            expected = "a number of bytes above 0, perhaps with K, M or G";
        break;
    case MODE:
        if (!parse_mode(value, member))
            expected = "permissions in octal up to 777, such as 660";
        break;
    case SWITCH:
    case COMMAND:
        if (!parse_switch(value, member))
            expected = "1, 0, true or false";
        break;
    }
    if (expected)
        return FMMD_FAIL(error, FMMD_INVALID, row->name, "%s takes %s, not \"%s\"", origin,
                         expected, value);
    return FMMD_OK;
}

/* The variable if it is set and not empty, or else the default. */
static fmmd_status read_variable(const setting *row, daemon_settings *settings, fmmd_error *error)
{
    char name[32];
    (void)snprintf(name, sizeof name, "FMMD_%s", row->name);
    for (char *c = name; *c; c++)
        *c = (char)(*c == '-' ? '_' : toupper((unsigned char)*c));
    const char *value = row->type == COMMAND ? NULL : getenv(name);
    if (!value || !*value)
        value = row->fallback;
    return value ? assign(row, name, value, settings, error) : FMMD_OK;
}

/* Reads "--name value" or "--name=value", and moves `next` past it. */
static fmmd_status read_flag(char ***next, daemon_settings *settings, fmmd_error *error)
{
    const char *word = *(*next)++;
    char flag[32];
    size_t length = strcspn(word, "=");
    for (const setting *row = table; row < table_end; row++) {
        (void)snprintf(flag, sizeof flag, "--%s", row->name);
        if (length != strlen(flag) || strncmp(word, flag, length) != 0)
            continue;
        if (word[length])
            return assign(row, flag, word + length + 1, settings, error);
        if (row->type == SWITCH || row->type == COMMAND)
            return assign(row, flag, "1", settings, error);
        if (!**next)
            return FMMD_FAIL(error, FMMD_INVALID, row->name, "%s needs a value: %s %s", flag, flag,
                             row->placeholder);
        return assign(row, flag, *(*next)++, settings, error);
    }
    return FMMD_FAIL(error, FMMD_INVALID, NULL, "there is no flag \"%s\"; fmmd --help lists them",
                     word);
}

static fmmd_status default_cache_dir(daemon_settings *settings, fmmd_error *error)
{
    static char path[PATH_MAX];
    const char *cache = getenv("XDG_CACHE_HOME"), *home = getenv("HOME");
    int length = PATH_MAX;
    if (cache && *cache == '/')
        length = snprintf(path, sizeof path, "%s/fmmd", cache);
    else if (home && *home)
        length = snprintf(path, sizeof path, "%s/.cache/fmmd", home);
    if (length >= PATH_MAX)
        return FMMD_FAIL(error, FMMD_INVALID, "cache-dir",
                         "neither XDG_CACHE_HOME nor HOME names a folder; give --cache-dir");
    settings->cache_dir = path;
    return FMMD_OK;
}

fmmd_status settings_read(int argc, char **argv, int processes, daemon_settings *settings,
                          fmmd_error *error)
{
    /* A cgroup that exceeds its CPU quota has all its threads throttled, so a fractional quota
     * is rounded down. */
    const machine_limits limits = machine_cgroup_limits("/proc/self/cgroup", "/sys/fs/cgroup");
    const double memory = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
    const double share = fmin((double)sysconf(_SC_NPROCESSORS_ONLN), limits.processors) / processes;
    *settings = (daemon_settings){
        .threads =
            (size_t)fmax(fmin(omp_get_max_threads(), processes > 1 ? share : limits.processors), 1),
        .max_memory = (size_t)(fmin(memory, limits.memory) / 2 / processes)};

    fmmd_status status = FMMD_OK;
    for (const setting *row = table; row < table_end && !status; row++)
        status = read_variable(row, settings, error);
    for (char **next = argv + 1; next < argv + argc && !status;)
        status = read_flag(&next, settings, error);
    if (!status && !settings->cache_dir && !settings->help && !settings->version)
        status = default_cache_dir(settings, error);
    return status;
}

void settings_print_help(FILE *out)
{
    (void)fputs("Usage: fmmd [FLAG]...\nServes fast multipole sums over HTTP.\n\n", out);
    for (const setting *row = table; row < table_end; row++) {
        (void)fprintf(out, "  --%s %-*s%s", row->name, 18 - (int)strlen(row->name),
                      row->placeholder, row->help);
        if (row->fallback)
            (void)fprintf(out, " (%s)", row->fallback);
        (void)fputc('\n', out);
    }
    (void)fputs(
        "\nDefaults are in brackets. Sizes take K, M or G. Each setting can also come from\n"
        "the environment, as FMMD_MAX_MEMORY=8G does; a flag overrides it.\n",
        out);
}
