#include "harness/cluster/docker/container.h"

bool container_topology(struct topology *copy, const struct topology *topology, const char *who,
                        struct arena *arena, struct error *error)
{
    *copy = *topology;
    copy->settings = memory_copy(&arena->allocator, topology->settings,
                                 topology->node_count * sizeof *topology->settings);
    bool ok = topology_require_local(topology, who, error) &&
              topology_require_own_nodes(topology, who, error);
    for (size_t node = 0; ok && node < copy->node_count; node++) {
        const char *address =
            arena_printf(arena, "%s" CONTAINER_DOMAIN ":" CONTAINER_PORT, copy->names[node]);
        ok = topology_place(copy, node, address, true, error);
    }
    return ok;
}
