/* The live cluster's disk faults: by a shim on this machine, or by an agent's on another. */
#include "harness/cluster/live/far_node.h"

bool live_watch_disk(struct cluster *cluster, size_t index, struct error *error)
{
    struct live *live = live_of(cluster);
    struct live_node *node = &live->nodes[index];
    if (!node->remote && !node->disk)
        node->disk =
            shimmed_disk_open(node->home.root, live->node_program, live->seed, index, error);
    bool done = node->remote ? far_node_watch_disk(node, error) : node->disk != NULL;
    return done || error_wrap(error, "%s", node->name);
}

bool live_set_disk(struct cluster *cluster, size_t index, const struct disk_fault *fault,
                   struct error *error)
{
    struct live_node *node = &live_of(cluster)->nodes[index];
    bool done = node->remote ? far_node_set_disk(node, fault, error)
                             : shimmed_disk_set(node->disk, fault, error);
    return done || error_wrap(error, "%s", node->name);
}

bool live_read_disk(struct cluster *cluster, size_t index, struct disk_reading *reading,
                    struct error *error)
{
    struct live_node *node = &live_of(cluster)->nodes[index];
    bool done = node->remote ? far_node_read_disk(node, reading, error)
                             : shimmed_disk_read(node->disk, reading, error);
    return done || error_wrap(error, "%s", node->name);
}

enum disk_state live_disk_state(struct cluster *cluster, size_t node)
{
    return shimmed_disk_state(live_of(cluster)->nodes[node].disk);
}
