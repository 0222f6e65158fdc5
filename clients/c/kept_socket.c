#include "kept_socket.h"

#include <fcntl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

static bool is_still_there(const fmmd_kept_socket *kept)
{
    struct stat file;
    return kept->is_open && fstat(kept->descriptor, &file) == 0 && file.st_dev == kept->device &&
           file.st_ino == kept->inode;
}

void fmmd_kept_socket_note(fmmd_kept_socket *kept, CURL *curl)
{
    curl_socket_t active = CURL_SOCKET_BAD;
    struct stat file;
    curl_easy_getinfo(curl, CURLINFO_ACTIVESOCKET, &active);
    if (active != CURL_SOCKET_BAD && fstat(active, &file) == 0)
        *kept = (fmmd_kept_socket){true, active, file.st_dev, file.st_ino};
    else /* A transfer that fails before it connects leaves the earlier socket open. */
        kept->is_open = is_still_there(kept);
}

bool fmmd_kept_socket_detach(fmmd_kept_socket *kept)
{
    const bool was_open = kept->is_open, is_ours = is_still_there(kept);
    kept->is_open = false;
    if (!is_ours)
        return !was_open;
    const int unconnected = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    const bool is_replaced =
        unconnected >= 0 && dup3(unconnected, kept->descriptor, O_CLOEXEC) >= 0;
    if (unconnected >= 0)
        close(unconnected);
    if (!is_replaced)
        close(kept->descriptor);
    return is_replaced;
}
