/* A topology's links, as routes of the proxy: one for each pair of neighbours of which the node
 * that is dialled runs on this host. */
#pragma once

#include "fault/proxy.h"
#include "harness/scenario/topology.h"

/* One direction between two nodes. */
struct link {
    struct route *route; /* NULL unless this proxy carries it */
    uint16_t dial_port;  /* where `from` reaches `to`; 0 if it is the other that dials */
    struct link_shape shape;
};

struct links {
    size_t node_count;
    struct proxy *proxy;
    struct link *matrix;
};

size_t links_count_pairs(const struct topology *topology);

/* Every node starts as unreachable. Close the links even if this fails. */
bool links_open(struct links *links, const struct topology *topology, uint64_t seed,
                struct error *error);
/* For an agent: only the links on which that node is dialled, at the ports beside `listen`. */
bool links_open_for_node(struct links *links, const struct topology *topology, size_t node,
                         const char *listen, uint64_t seed, struct error *error);
void links_close(struct links *links);

static inline struct link *links_at(const struct links *links, size_t from, size_t to)
{
    return &links->matrix[from * links->node_count + to];
}

/* Says where a node listens, or with 0 that it refuses connections. */
bool links_locate(struct links *links, size_t node, uint16_t port, struct error *error);
bool links_shape(struct links *links, size_t from, size_t to, const struct link_shape *shape,
                 struct error *error);
/* Leaves the reading as it was if the link does not run through this proxy. */
bool links_read(struct links *links, size_t from, size_t to, struct link_reading *reading,
                struct error *error);
bool links_reset(struct links *links, size_t one, size_t other, struct error *error);
