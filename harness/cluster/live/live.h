/* The live cluster: a `replibed-node` process for each node, on this machine unless the topology
 * gives the node an address (see far_node.h).
 *
 * Each pair of neighbours talks through a route of the link proxy, and the harness's control
 * connections go straight to the nodes. All ports are ones that were free. No node outlives the
 * thread that started it.
 *
 * While a cluster is open, SIGINT, SIGTERM and SIGHUP make its waits fail, so that the caller can
 * wind up. The same signal a second time ends the process. */
#pragma once

#include <sys/types.h>

#include "harness/cluster/cluster.h"
#include "harness/cluster/live/node_home.h"
#include "harness/scenario/topology.h"

struct event_base;

/* Where the harness reaches a node's two ports, if that is not where other nodes do. */
struct entrance {
    const char *control, *access;
};

struct live_settings {
    uint64_t seed;
    /* Made if absent. Nodes resume from the data that they find in it. */
    const char *directory;
    const char *log_directory; /* if set, gets a copy of each node's log at the close */
    const char *node_program;  /* NULL for the `replibed-node` beside the running program */
    /* If positive, every node inherits it, so a lock on it lasts until the last one has gone. */
    int lock_fd;
    const struct entrance *entrances; /* NULL, or one for each node; they outlive the cluster */
    /* If set, is called last of all at the close, unless it is the opening that failed. */
    void (*closed)(void *context);
    void *context;
};

/* The topology outlives the cluster. */
struct cluster *live_open(const struct topology *topology, const struct live_settings *settings,
                          struct error *error);
/* For a run: the data goes in cluster/ and the logs in logs/. */
struct live_settings live_settings_for_run(uint64_t seed, const char *directory,
                                           struct arena *arena);
struct cluster *live_open_for_run(const struct topology *topology, uint64_t seed,
                                  const char *directory, struct error *error);

const struct node_home *live_home(struct cluster *cluster, size_t node);
/* 0 for a node that is down. */
pid_t live_pid(struct cluster *cluster, size_t node);
/* Its control port on loopback; 0 for a node that is down. */
unsigned live_port(struct cluster *cluster, size_t node);
/* Of a node on this machine. A trap may have changed it. */
enum disk_state live_disk_state(struct cluster *cluster, size_t node);
/* The harness's own, for more connections to the nodes. */
const struct identity *live_identity(struct cluster *cluster);
const struct link_shape *live_link(struct cluster *cluster, size_t from, size_t to);

/* The rest is for an owner that has requests of its own to serve while steps run. */

/* It turns whenever the cluster waits. Callbacks on it may call live_cancel, and no other. */
struct event_base *live_loop(struct cluster *cluster);
/* Called between turns of `run_until`, where the cluster may be used. True ends the wait early. */
void live_set_interlude(struct cluster *cluster, bool (*interlude)(void *context), void *context);
/* While it is cancelled, waits fail as if interrupted. The nodes and links carry on. */
void live_cancel(struct cluster *cluster, bool cancelled);
