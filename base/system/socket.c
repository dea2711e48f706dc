#include "base/system/socket.h"

#include <errno.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdbool.h>
#include <string.h>
#include <sys/socket.h>

static bool is_on_loopback(int socket)
{
    struct sockaddr_in own = {0};
    socklen_t size = sizeof own;
    return getsockname(socket, (struct sockaddr *)&own, &size) == 0 && own.sin_family == AF_INET &&
           ntohl(own.sin_addr.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET;
}

int socket_make_prompt(int socket)
{
    /* Loopback has no congestion, and where BBR is the default its pacing costs much
     * processor time. Every kernel has Reno, and lets anyone choose it. */
    static const char unpaced[] = "reno";
    if (is_on_loopback(socket))
        setsockopt(socket, IPPROTO_TCP, TCP_CONGESTION, unpaced, (socklen_t)strlen(unpaced));
    int on = 1;
    return setsockopt(socket, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on) == 0 ? 0 : errno;
}
