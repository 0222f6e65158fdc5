/* What this process may use of the machine. OpenMP knows the affinity mask, but not the cgroup. */
#ifndef FMMD_DAEMON_MACHINE_H
#define FMMD_DAEMON_MACHINE_H

/* Each is infinite where there is no limit. */
typedef struct machine_limits {
    double processors, memory;
} machine_limits;

/* The tightest limits of the cgroups that `membership` lists, as /proc/self/cgroup does, and of
 * their ancestors. Both versions of cgroups are read, under `mount`. */
machine_limits machine_cgroup_limits(const char *membership, const char *mount);

#endif
