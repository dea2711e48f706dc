#include "harness/cluster/live/links.h"

#include "base/random.h"
#include "base/system/interrupt.h"
#include "proto/net/address.h"

size_t links_count_pairs(const struct topology *topology)
{
    size_t count = 0;
    for (size_t later = 0; later < topology->node_count; later++)
        for (size_t earlier = 0; earlier < later; earlier++)
            count += topology_adjacent(topology, later, earlier);
    return count;
}

/* Takes over the route, or passes on the failure that left it NULL. */
static bool add_pair(struct links *links, const struct topology *topology, size_t dialler,
                     size_t target, struct route *route, struct error *error)
{
    links_at(links, dialler, target)->route = links_at(links, target, dialler)->route = route;
    size_t count = topology->node_count;
    return route &&
           links_shape(links, dialler, target, &topology->links[dialler * count + target], error) &&
           links_shape(links, target, dialler, &topology->links[target * count + dialler], error);
}

static bool open_proxy(struct links *links, size_t count, uint64_t seed, struct error *error)
{
    links->node_count = count;
    links->matrix = memory_new(NULL, count * count * sizeof *links->matrix);
    links->proxy = proxy_open(seed, error);
    return links->proxy != NULL;
}

bool links_open(struct links *links, const struct topology *topology, uint64_t seed,
                struct error *error)
{
    size_t count = topology->node_count;
    if (!open_proxy(links, count, seed, error))
        return false;
    for (size_t i = 0; i < count * count; i++) {
        size_t dialler = i / count, target = i % count;
        if (!interrupt_check(error))
            return false;
        if (topology_dials(topology, dialler, target) && !topology->settings[target].address &&
            !add_pair(links, topology, dialler, target,
                      proxy_add_route(links->proxy, &links->matrix[i].dial_port, error), error))
            return false;
    }
    return true;
}

bool links_open_for_node(struct links *links, const struct topology *topology, size_t node,
                         const char *listen, uint64_t seed, struct error *error)
{
    struct random random = random_seeded(seed, node);
    struct arena arena;
    arena_init(&arena, NULL);
    bool ok = open_proxy(links, topology->node_count, random_next(&random), error);
    for (size_t dialler = 0; ok && dialler < topology->node_count; dialler++) {
        if (!topology_dials(topology, dialler, node))
            continue;
        int listener =
            address_listen(address_beside(listen, PORT_STEP_FIRST_ROUTE + dialler, &arena), error);
        links_at(links, dialler, node)->dial_port = (uint16_t)address_port(listener);
        ok = listener >= 0 && add_pair(links, topology, dialler, node,
                                       proxy_adopt_route(links->proxy, listener, error), error);
    }
    arena_clear(&arena);
    return ok;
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
