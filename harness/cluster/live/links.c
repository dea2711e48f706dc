#include "harness/cluster/live/links.h"

size_t links_count_pairs(const struct topology *topology)
{
    size_t count = 0;
    for (size_t later = 0; later < topology->node_count; later++)
        for (size_t earlier = 0; earlier < later; earlier++)
            count += topology_adjacent(topology, later, earlier);
    return count;
}

static bool add_pair(struct links *links, const struct topology *topology, size_t dialler,
                     size_t target, struct error *error)
{
    struct link *forth = links_at(links, dialler, target);
    forth->route = proxy_add_route(links->proxy, &forth->dial_port, error);
    links_at(links, target, dialler)->route = forth->route;
    size_t count = topology->node_count;
    return forth->route &&
           links_shape(links, dialler, target, &topology->links[dialler * count + target], error) &&
           links_shape(links, target, dialler, &topology->links[target * count + dialler], error);
}

bool links_open(struct links *links, const struct topology *topology, uint64_t seed,
                struct error *error)
{
    size_t count = links->node_count = topology->node_count;
    links->matrix = memory_new(NULL, count * count * sizeof *links->matrix);
    links->proxy = proxy_open(seed, error);
    if (!links->proxy)
        return false;
    for (size_t later = 0; later < count; later++)
        for (size_t earlier = 0; earlier < later; earlier++)
            if (topology_adjacent(topology, later, earlier) &&
                !add_pair(links, topology, later, earlier, error))
                return false;
    return true;
}

void links_close(struct links *links)
{
    proxy_close(links->proxy);
    memory_free(NULL, links->matrix);
}

bool links_locate(struct links *links, size_t node, uint16_t port, struct error *error)
{
    struct route *routes[TOPOLOGY_MAX_NODES];
    size_t count = 0;
    for (size_t dialler = 0; dialler < links->node_count; dialler++)
        if (links_at(links, dialler, node)->dial_port)
            routes[count++] = links_at(links, dialler, node)->route;
    return count == 0 || proxy_set_target(links->proxy, routes, count, port, error);
}

bool links_shape(struct links *links, size_t from, size_t to, const struct link_shape *shape,
                 struct error *error)
{
    struct link *link = links_at(links, from, to);
    if (!link->route)
        return true;
    enum route_direction direction = link->dial_port ? TO_TARGET : FROM_TARGET;
    link->shape = *shape;
    return proxy_shape(links->proxy, link->route, direction, shape, error);
}

bool links_read(struct links *links, size_t from, size_t to, struct link_reading *reading,
                struct error *error)
{
    const struct link *link = links_at(links, from, to);
    return !link->route || proxy_read(links->proxy, link->route,
                                      link->dial_port ? TO_TARGET : FROM_TARGET, reading, error);
}

bool links_reset(struct links *links, size_t one, size_t other, struct error *error)
{
    struct route *route = links_at(links, one, other)->route;
    return !route || proxy_reset(links->proxy, route, error);
}
