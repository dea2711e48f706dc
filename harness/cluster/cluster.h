/* A cluster: the nodes of a topology, somewhere. Steps are written once against this table, and so
 * mean the same on processes as in the simulator.
 *
 * Nodes are indexes into the topology. An action returns when it has taken effect. One that fails
 * is a fault that could not be injected, and ends the run with exit status 3. */
#pragma once

#include "base/arena.h"
#include "base/error.h"
#include "fault/disk_fault.h"
#include "fault/link_meter.h"
#include "node/store/damage.h"
#include "proto/control.pb-c.h"

struct volume;

enum node_state {
    NODE_DOWN,
    NODE_RUNNING,
    NODE_PAUSED,
};

/* The caller sees to it that the action suits the node's state. */
enum node_action {
    ACTION_START,         /* when down; returns once the node answers, even if it is halted */
    ACTION_STOP,          /* when running */
    ACTION_KILL,          /* when running or paused */
    ACTION_PAUSE,         /* when running */
    ACTION_RESUME,        /* when paused */
    ACTION_WIPE,          /* when down: empties its database, folder and conflicts */
    ACTION_WIPE_DATABASE, /* when down */
    ACTION_SNAPSHOT,      /* when down or paused: copies those three aside, times included */
    ACTION_RESTORE,       /* when down: puts the last snapshot in their place */
    ACTION_UNMOUNT,       /* in any state: swaps its folder for an empty directory */
    ACTION_MOUNT,         /* swaps it back */
    ACTION_POWER_CUT,     /* when down: drops or tears, by the seed, what was never flushed */
};

/* As in history.jsonl: "start", …, "wipe-database", …, "power-cut". */
extern const char *const action_names[ACTION_POWER_CUT + 1];
/* Whether it is a wipe or a restore. */
bool action_loses_data(enum node_action action);

/* Called from within the cluster's own functions. It must not call them in turn. */
struct cluster_observer {
    void *context;
    void (*event)(void *context, size_t node, int64_t time_ns, const Control__Event *event);
    /* The node ended without being asked to, and is now down. `how` is "signal 11" or the like. */
    void (*exited)(void *context, size_t node, int64_t time_ns, const char *how);
    /* In place of `exited`: a trap ended the node, which is now down. May be NULL. */
    void (*trapped)(void *context, size_t node, int64_t time_ns);
    /* The answer to a glance. May be NULL. */
    void (*glanced)(void *context, size_t node, int64_t time_ns, const Control__Status *status);
    /* The node did not take the call with this id. May be NULL. */
    void (*refused)(void *context, size_t node, uint64_t id, const char *why);
};

/* A new cluster has every node down, and its links as the topology says. */
struct cluster {
    struct cluster_observer observer;
    /* While the observer has this set, `run_until` takes in what is due now, and returns. */
    bool is_roused;

    /* Time since the cluster was made. */
    int64_t (*now_ns)(struct cluster *self);
    /* Lets the cluster run until then. Fails if its machinery broke, or the user interrupted. */
    bool (*run_until)(struct cluster *self, int64_t time_ns, struct error *error);

    enum node_state (*state)(struct cluster *self, size_t node);
    bool (*act)(struct cluster *self, size_t node, enum node_action action, struct error *error);
    /* Stops every running node together, in bounded time, so that none spends the wait redialling
     * those that have gone. NULL where stopping takes no time. */
    bool (*stop_all)(struct cluster *self, struct error *error);
    /* Asks a running node, and waits for its reply, which lives in the arena. If it fails because
     * the node ended meanwhile, the observer has been told and the node is down. */
    Control__Reply *(*request)(struct cluster *self, size_t node, const Control__Request *request,
                               struct arena *arena, struct error *error);
    /* Asks a running node for a status that changes nothing, and does not wait. The observer gets
     * it, at once or later, unless the node ends first. */
    void (*glance)(struct cluster *self, size_t node);
    /* Sends a request that is a call to a running node, and does not wait. */
    void (*call)(struct cluster *self, size_t node, const Control__Request *request);

    /* Sets `*reading` to what a link gave since it was last read. It stays as it was if the link
     * cannot be measured. */
    bool (*read_link)(struct cluster *self, size_t from, size_t to, struct link_reading *reading,
                      struct error *error);
    /* Both do nothing to a pair that has no edge in either direction. */
    bool (*shape_link)(struct cluster *self, size_t from, size_t to, const struct link_shape *shape,
                       struct error *error);
    bool (*reset_link)(struct cluster *self, size_t one, size_t other, struct error *error);

    /* Readies a node, before its first start, for the two below and for ACTION_POWER_CUT. Without
     * that they may fail. All three are NULL in a cluster that has no disk faults. */
    bool (*watch_disk)(struct cluster *self, size_t node, struct error *error);
    /* In any state. It replaces the last fault, trap included, and the reading starts afresh. */
    bool (*set_disk)(struct cluster *self, size_t node, const struct disk_fault *fault,
                     struct error *error);
    bool (*read_disk)(struct cluster *self, size_t node, struct disk_reading *reading,
                      struct error *error);

    /* The node's folder and conflicts, as a user sees them, in any state. The cluster owns it. */
    struct volume *(*volume)(struct cluster *self, size_t node);
    /* What the node last committed, read-only, in any state. The caller closes it before it next
     * uses the cluster. A node that has no database gives an empty store. */
    struct store *(*open_store)(struct cluster *self, size_t node, struct error *error);
    /* Harms its database, in any state. May be NULL. */
    bool (*damage)(struct cluster *self, size_t node, const struct damage *damage,
                   struct error *error);

    /* Ends every node, and frees the cluster. Its data stays. */
    void (*close)(struct cluster *self);
};
