#include "daemon/machine.h"

#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Number `index` in a file. Infinite if it is absent, "max" or -1. */
static double read_limit(const char *folder, const char *name, int index)
{
    char path[PATH_MAX], line[64], *next = line;
    FILE *file =
        snprintf(path, sizeof path, "%s/%s", folder, name) < PATH_MAX ? fopen(path, "re") : NULL;
    if (!file)
        return INFINITY;
    double value = 0;
    for (int i = fgets(line, sizeof line, file) ? 0 : index + 1; i <= index; i++)
        value = strtod(next, &next);
    (void)fclose(file);
    return value > 0 ? value : INFINITY;
}

/* fmin passes over the NaN of a missing quota and period. */
static void tighten(machine_limits *limits, const char *folder)
{
    const double quota =
        fmin(read_limit(folder, "cpu.max", 0), read_limit(folder, "cpu.cfs_quota_us", 0));
    const double period =
        fmin(read_limit(folder, "cpu.max", 1), read_limit(folder, "cpu.cfs_period_us", 0));
    limits->processors = fmin(limits->processors, quota / period);
    limits->memory = fmin(limits->memory, fmin(read_limit(folder, "memory.max", 0),
                                               read_limit(folder, "memory.limit_in_bytes", 0)));
}

machine_limits machine_cgroup_limits(const char *membership, const char *mount)
{
    machine_limits limits = {INFINITY, INFINITY};
    FILE *file = fopen(membership, "re");
    if (!file)
        return limits;
    /* A line is NUMBER:CONTROLLERS:PATH. In a container the mount may hold only the path's end. */
    for (char line[PATH_MAX], folder[2 * PATH_MAX]; fgets(line, sizeof line, file);) {
        char *controllers = strchr(line, ':');
        char *path = controllers ? strchr(controllers + 1, ':') : NULL;
        if (!path)
            continue;
        *path++ = '\0';
        for (char *end = path + strcspn(path, "\n"); end; end = strrchr(path, '/')) {
            *end = '\0';
            (void)snprintf(folder, sizeof folder, "%.1024s/%.1024s%.4096s", mount, controllers + 1,
                           path);
            tighten(&limits, folder);
        }
    }
    (void)fclose(file);
    return limits;
}
