/* A node that an agent runs: its directory, its process, and the links on which it is dialled. */
#pragma once

#include "fault/disk/shimmed_disk.h"
#include "fault/event_loop.h"
#include "fault/process.h"
#include "harness/cluster/live/links.h"
#include "harness/cluster/live/node_home.h"
#include "proto/net/identity.h"

/* What all of an agent's tenants share. */
struct premises {
    struct event_base *loop;
    const char *program;
    const char *directory;
    const char *listen; /* the node's address; the other ports are beside it */
};

/* Zeroed, it is closed. It must not move while it is open. */
struct tenant {
    const struct premises *premises;
    const struct topology *topology;
    size_t node;
    uint64_t seed;
    struct arena arena;
    struct node_home home;
    struct shimmed_disk *disk; /* NULL until it is watched */
    struct links links;
    struct process process;
    struct event *exit_watch;
    char exited[64];  /* how it ended, if no one asked it to; otherwise empty */
    bool was_trapped; /* in place of that */
};

struct lease {
    const struct topology *topology; /* outlives the tenant */
    size_t node;
    uint64_t seed;
    const char *subdirectory; /* NULL for the agent's directory itself */
    struct identity_files identity;
    bool shares_log; /* it writes to our standard error, and not to a file */
};

/* The node is down at first. Close the tenant even if this fails. */
bool tenant_open(struct tenant *tenant, const struct premises *premises, const struct lease *lease,
                 struct error *error);
/* Kills the node if it runs. Its data stays. */
void tenant_close(struct tenant *tenant);

/* As in cluster.h, but ACTION_START returns once the node's port is open. An action on the process
 * does nothing if that has ended. */
bool tenant_act(struct tenant *tenant, enum node_action action, struct error *error);
bool tenant_watch_disk(struct tenant *tenant, struct error *error);
/* Waits up to that long for the node to end by itself. True if it is down. */
bool tenant_is_down(struct tenant *tenant, int64_t patience_ns);
