#include "proto/net/address.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "base/system/file.h"

bool address_parse(const char *text, struct address *address, struct error *error)
{
    const char *colon = strrchr(text, ':'), *host = text;
    size_t host_size = colon ? (size_t)(colon - text) : 0;
    if (host_size >= 2 && text[0] == '[' && colon[-1] == ']') {
        host++;
        host_size -= 2;
    } else if (memchr(text, ':', host_size)) {
        host_size = 0;
    }
    if (!host_size || host_size >= sizeof address->host)
        return error_input(error, "'%s' is not an address: write HOST:PORT", text);

    const char *port = colon + 1;
    size_t digits = strspn(port, "0123456789");
    if (!digits || port[digits] || digits >= sizeof address->port ||
        strtol(port, NULL, 10) > UINT16_MAX)
        return error_input(error, "the port of '%s' is not a number up to 65535", text);
    *address = (struct address){0};
    memcpy(address->host, host, host_size);
    memcpy(address->port, port, digits);
    return true;
}

const char *address_beside(const char *text, size_t steps, struct arena *arena)
{
    const char *port = strrchr(text, ':') + 1;
    return arena_printf(arena, "%.*s%zu", (int)(port - text), text,
                        (size_t)strtoul(port, NULL, 10) + steps);
}

int address_resolve(const struct address *address, int flags, struct addrinfo **found)
{
    struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = flags | AI_NUMERICSERV};
    return getaddrinfo(address->host, address->port, &hints, found);
}

int address_listen(const char *text, struct error *error)
{
    struct address address;
    struct addrinfo *found;
    if (!address_parse(text, &address, error))
        return -1;
    int code = address_resolve(&address, AI_PASSIVE, &found), listener = -1, on = 1;
    if (code) {
        error_set(error, "listen on %s: %s", text, gai_strerror(code));
        return -1;
    }
    for (const struct addrinfo *at = found; at && listener < 0; at = at->ai_next) {
        listener = socket(at->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
        if (listener >= 0 && !setsockopt(listener, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) &&
            !bind(listener, at->ai_addr, at->ai_addrlen) && !listen(listener, SOMAXCONN))
            break;
        descriptor_close(&listener);
        error_errno(error, errno, "listen on %s", text);
    }
    freeaddrinfo(found);
    return listener;
}

unsigned address_port(int socket)
{
    union {
        struct sockaddr any;
        struct sockaddr_in four;
        struct sockaddr_in6 six;
    } bound = {.six = {0}};
    socklen_t size = sizeof bound;
    if (getsockname(socket, &bound.any, &size))
        return 0;
    if (bound.any.sa_family == AF_INET6)
        return ntohs(bound.six.sin6_port);
    return bound.any.sa_family == AF_INET ? ntohs(bound.four.sin_port) : 0;
}
