/* Linked into a daemon, this lets a test hold up its writes to the cache. While the file that
 * TEST_DISK_GATE names exists, each write stops at its fsync. It removes GATE.unreached to
 * show that it has got there. */
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

int fsync(int fd)
{
    const char *gate = getenv("TEST_DISK_GATE");
    char sign[PATH_MAX];
    while (gate && access(gate, F_OK) == 0) {
        (void)snprintf(sign, sizeof sign, "%s.unreached", gate);
        (void)unlink(sign);
        usleep(1000);
    }
    return fdatasync(fd);
}
