/* Under OMP_PROC_BIND or OMP_PLACES, OpenMP pins the first thread of the process to one place, and
 * any other thread when it first enters a parallel region, even a region of one thread. Threads
 * inherit that. It suits the team, but would put all of the connections on one core. */
#ifndef FMMD_DAEMON_AFFINITY_H
#define FMMD_DAEMON_AFFINITY_H

/* Gives the calling thread, for good, the processors that the process was started with. Does
 * nothing unless OpenMP binds threads. A thread that leads a team must not call. */
void affinity_unbind(void);

#endif
