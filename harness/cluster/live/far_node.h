/* A node of the live cluster that has an address: it runs on another host, by hand or under an
 * agent. Its control connection is like any node's. All else goes through its access port. */
#pragma once

#include "harness/cluster/live/live.h"
#include "harness/cluster/live/live_node.h"

/* Connects, and sees that the node can take part. An agent is given the run's plan and `identity`
 * for its node. `entrance` may be NULL. */
bool far_node_open(struct live_node *node, const struct entrance *entrance, uint64_t seed,
                   const struct identity_files *identity, struct error *error);
/* Lets go of the host. An agent then removes the run's data, and a node run by hand runs on. */
void far_node_close(struct live_node *node);

bool far_node_act(struct live_node *node, enum node_action action, struct error *error);
/* As in cluster.h, for a link on which this node is the one that is dialled. */
bool far_node_shape_link(struct live_node *node, size_t from, size_t to,
                         const struct link_shape *shape, struct error *error);
bool far_node_read_link(struct live_node *node, size_t from, size_t to,
                        struct link_reading *reading, struct error *error);
bool far_node_reset_link(struct live_node *node, size_t one, size_t other, struct error *error);
/* As in cluster.h. Watching a node that runs by hand does nothing. */
bool far_node_watch_disk(struct live_node *node, struct error *error);
bool far_node_set_disk(struct live_node *node, const struct disk_fault *fault, struct error *error);
bool far_node_read_disk(struct live_node *node, struct disk_reading *reading, struct error *error);

/* Its control connection has closed. Unless its agent says that it has ended, the cluster fails. */
void far_node_note_silence(struct live_node *node, const struct error *why);
/* Writes nothing for a node that runs by hand. */
bool far_node_save_log(struct live_node *node, const char *path, struct error *error);
