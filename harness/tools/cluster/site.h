/* The inside of a tool's cluster. */
#pragma once

#include "harness/cluster/live/live_node.h"
#include "harness/tools/cluster/job.h"
#include "harness/tools/cluster/tool_cluster.h"
#include "harness/tools/description/tool.h"

/* A port of loopback that is kept for a tool: a socket is bound to it, but does not listen. */
struct kept_port {
    int fd;
    uint16_t number; /* 0 if there is none */
};

/* What one node has for another. */
struct tie {
    struct kept_port port; /* where `serve` listens for that peer */
    struct job server;
    struct link_reading unread;        /* of the bytes that go to it */
    uint64_t sent_bytes;               /* since the cluster was made */
    uint64_t told_sent, told_received; /* as of the node's last status, */
    uint64_t base_sent, base_received; /* and as of the last one before its present start */
};

/* A node, as the tool runs it. */
struct guest {
    struct tool_site *site;
    size_t index;
    struct live_node *node;
    const char *config; /* a directory that no wipe or restore touches */
    struct kept_port port;
    struct job daemon;
    struct list jobs; /* all that run for it */
    struct tie *ties; /* one for each node */
    struct volume *view;
    struct arrivals *arrivals;
    struct syncthing *syncthing; /* or NULL */
    bool is_unmounted;
    uint64_t run_count, failure_count; /* of its errands */
};

struct tool_site {
    struct live *live;
    const struct topology *topology;
    const struct tool *tool;
    enum tool_sync sync;
    struct guest *guests;
    /* Routes on which the earlier node of a pair dials the later. The live cluster has the rest. */
    struct links back;
    struct warden warden;
    ARRAY(struct tool_errand) errands;
    struct event *errand_timer;
    const char *record; /* until it has been sent */
};

static inline int64_t site_now_ns(const struct tool_site *site)
{
    return site->live->cluster.now_ns(&site->live->cluster);
}

#define EACH_GUEST(each, site)                                                                     \
    for (struct guest * (each) = (site)->guests;                                                   \
         (each) < (site)->guests + (site)->topology->node_count; (each)++)

/* For a failure within a callback: the cluster's next wait fails with it. */
void site_break(struct tool_site *site, const struct error *why);
