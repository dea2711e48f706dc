#include "harness/tools/cluster/routes.h"

#include <errno.h>
#include <netinet/in.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/system/file.h"
#include "fault/link_timing.h"
#include "proto/net/address.h"

/* Sockets that allow reuse can share a port until one of them listens. */
static int bind_loopback(uint16_t port)
{
    struct sockaddr_in address = {
        .sin_family = AF_INET, .sin_port = htons(port), .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    int fd = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (fd >= 0 && (setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)) != 0 ||
                    bind(fd, (struct sockaddr *)&address, sizeof address) != 0))
        descriptor_close(&fd);
    return fd;
}

bool port_keep(struct kept_port *port, struct error *error)
{
    port->fd = bind_loopback(0);
    if (port->fd < 0)
        return error_errno(error, errno, "open a port");
    port->number = (uint16_t)address_port(port->fd);
    return true;
}

void port_release(struct kept_port *port)
{
    if (port->number)
        close(port->fd);
    port->number = 0;
}

bool port_has_listener(const struct kept_port *port)
{
    int fd = bind_loopback(port->number);
    bool is_taken = fd < 0 && errno == EADDRINUSE;
    descriptor_close(&fd);
    return is_taken;
}

bool routes_open(struct tool_site *site, struct error *error)
{
    const struct topology *topology = site->topology;
    size_t count = topology->node_count;
    struct links *back = &site->back;
    *back = (struct links){count, site->live->links.proxy,
                           arena_new(&site->live->arena, count * count, sizeof *back->matrix)};
    for (size_t i = 0; i < count * count; i++) {
        size_t from = i / count, to = i % count;
        if (!topology_dials(topology, to, from))
            continue;
        struct link *there = links_at(back, from, to), *again = links_at(back, to, from);
        there->route = again->route = proxy_add_route(back->proxy, &there->dial_port, error);
        if (!there->route || !links_shape(back, from, to, &topology->links[i], error) ||
            !links_shape(back, to, from, &topology->links[to * count + from], error))
            return false;
    }
    return true;
}

static const struct link *dialled_link(const struct tool_site *site, size_t from, size_t to)
{
    const struct link *link = links_at(&site->back, from, to);
    return link->dial_port ? link : links_at(&site->live->links, from, to);
}

uint16_t routes_port(const struct tool_site *site, size_t from, size_t to)
{
    return dialled_link(site, from, to)->dial_port;
}

uint16_t routes_target(const struct guest *guest, size_t peer)
{
    uint16_t own = guest->ties[peer].port.number;
    return own ? own : guest->port.number;
}

bool routes_admit(struct tool_site *site, size_t from, size_t to, bool admits, struct error *error)
{
    struct route *route = dialled_link(site, from, to)->route;
    return !route || proxy_set_target(site->back.proxy, &route, 1,
                                      admits ? routes_target(&site->guests[to], from) : 0, error);
}

bool routes_are_whole(const struct tool_site *site, size_t one, size_t other)
{
    return topology_adjacent(site->topology, one, other) &&
           !link_stalls(&links_at(&site->back, one, other)->shape) &&
           !link_stalls(&links_at(&site->back, other, one)->shape);
}

bool routes_shape(struct tool_site *site, size_t from, size_t to, const struct link_shape *shape,
                  struct error *error)
{
    return links_shape(&site->live->links, from, to, shape, error) &&
           links_shape(&site->back, from, to, shape, error);
}

bool routes_reset(struct tool_site *site, size_t one, size_t other, struct error *error)
{
    return links_reset(&site->live->links, one, other, error) &&
           links_reset(&site->back, one, other, error);
}

bool routes_measure(struct tool_site *site, size_t from, size_t to, struct error *error)
{
    struct link_reading reading = {0}, other = {0};
    if (!links_read(&site->live->links, from, to, &reading, error) ||
        !links_read(&site->back, from, to, &other, error))
        return false;
    struct tie *tie = &site->guests[from].ties[to];
    link_reading_merge(&reading, &other);
    link_reading_merge(&tie->unread, &reading);
    tie->sent_bytes += reading.carried_bytes;
    return true;
}
