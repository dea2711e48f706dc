/* The inside of the live cluster: its state, and the life of one node's process. */
#pragma once

#include "base/array.h"
#include "fault/disk/shimmed_disk.h"
#include "fault/event_loop.h"
#include "fault/process.h"
#include "harness/cluster/live/links.h"
#include "harness/cluster/live/node_home.h"
#include "harness/cluster/remote/remote.h"
#include "proto/net/control_client.h"

struct sent_call {
    uint64_t request_id, call_id;
};

struct live_node {
    struct live *live;
    size_t index;
    const char *name;
    struct node_home home;
    struct volume *volume;
    struct shimmed_disk *disk; /* NULL until it is watched */
    struct identity_files identity;
    pid_t tool_pid; /* in place of the process, where a tool has taken over */

    enum node_state state;
    struct process process;
    struct event *exit_watch;
    /* The harness keeps its copy until it has seen the node end, so that the port cannot pass to
     * a stranger while the proxy still leads there. */
    int listener;
    struct control_client *control; /* outlives the process, to deliver its last events */
    ARRAY(struct sent_call) calls;  /* on that connection, with no reply yet; the oldest first */

    /* These take the place of the home and the process, for a node that has an address. */
    struct remote *remote;
    const char *address; /* of its control port */
    bool has_far_shim;
};

struct live {
    struct cluster cluster;
    const struct topology *topology;
    struct arena arena;
    const char *node_program, *log_directory;
    int lock_fd;
    uint64_t seed;
    int64_t origin_ns;
    struct live_node *nodes;
    struct links links;
    struct identity *identity;
    struct identity *host_identity; /* what access ports trust; NULL if no node has an address */
    bool has_lost_node;
    struct error loss;
    void (*closed)(void *context);
    void *context;
    /* A tool that has taken over replaces the cluster's functions, and is released first. */
    struct tool_site *tool;
    void (*release_tool)(struct live *live);

    struct event_base *loop;
    struct event *timer, *interrupt_watch, *proxy_watch;
    bool catching_signals, cancelled;
    bool (*interlude)(void *context);
    void *interlude_context;
};

static inline struct live *live_of(struct cluster *cluster)
{
    return CONTAINER_OF(cluster, struct live, cluster);
}

/* Fails if the user has interrupted, another host is out of reach, or the proxy has stopped. */
bool live_may_wait(struct live *live, struct error *error);
/* Handles the events that are ready, first waiting up to that long for one. */
void live_turn(struct live *live, int64_t timeout_ns);

/* As in cluster.h. */
bool live_watch_disk(struct cluster *cluster, size_t index, struct error *error);
bool live_set_disk(struct cluster *cluster, size_t index, const struct disk_fault *fault,
                   struct error *error);
bool live_read_disk(struct cluster *cluster, size_t index, struct disk_reading *reading,
                    struct error *error);

/* These are the actions of cluster.h. */
bool live_node_start(struct live_node *node, struct error *error);
bool live_node_stop(struct live_node *node, struct error *error);
bool live_nodes_stop(struct live_node *nodes, size_t count, struct error *error);
bool live_node_kill(struct live_node *node, struct error *error);
bool live_node_pause(struct live_node *node, struct error *error);
bool live_node_resume(struct live_node *node, struct error *error);
Control__Reply *live_node_request(struct live_node *node, const Control__Request *request,
                                  struct arena *arena, struct error *error);

/* Opens its control connection, and waits for its first answer. */
bool live_node_subscribe(struct live_node *node, const char *address, struct error *error);
/* Waits for the control connection of a node that has ended to close. */
void live_node_hear_out(struct live_node *node);
void live_node_report_exit(const struct live_node *node, const char *how);
void live_node_report_trap(const struct live_node *node);
/* Ends the process if there is one, tells no one, and frees what it needed. */
void live_node_discard(struct live_node *node);
