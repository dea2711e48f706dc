/* The monitor watches a running cluster, and serves a read-only page and Prometheus metrics.
 *
 * It has a thread of its own, and its own connection to each node. It answers from what it last
 * heard, so neither a paused node nor a busy owner can hold it up. */
#pragma once

#include "harness/cluster/cluster.h"
#include "harness/scenario/topology.h"
#include "proto/net/identity.h"

struct monitor;

/* All of it outlives the monitor. */
struct monitor_settings {
    const struct topology *topology;
    const struct identity *identity; /* a harness's */
    const char *listen;              /* HOST:PORT; port 0 takes a free one */
    const char *host;                /* a name that requests may use for it, or NULL */
};

/* What only the cluster's owner knows of a node. A zeroed one says nothing. */
struct node_notice {
    char address[264]; /* of its control port; empty while it has none */
    bool has_state;
    enum node_state state;
    char exited[64]; /* how it ended, if no one asked it to */
    int64_t clock_offset_ns;
    bool is_unmounted;
};

struct monitor *monitor_start(const struct monitor_settings *settings, struct error *error);
/* NULL is allowed. */
void monitor_stop(struct monitor *monitor);
/* As "http://127.0.0.1:40123/". */
const char *monitor_url(const struct monitor *monitor);

/* These copy, and never wait for long. `links` is a matrix like the topology's. */
void monitor_tell_node(struct monitor *monitor, size_t node, const struct node_notice *notice);
void monitor_tell_links(struct monitor *monitor, const struct link_shape *links);
