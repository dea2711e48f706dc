/* A protocol core is a state machine that its host drives from one thread.
 *
 * The host hands over the events that have come, and then calls `work`. So many events share one
 * transaction. It calls `work` again when the time that it asked for has come, when the folder's
 * journal has entries, and when a full send queue has drained.
 *
 * A core recovers in one way only. If `open` or `work` fails, the host closes the core, its store,
 * its files and its connections, reports the node as halted, and a little later starts afresh. */
#pragma once

#include "base/arena.h"
#include "node/core/env.h"
#include "node/core/option.h"

struct core;

struct peer_config {
    const char *name;
    bool pull;  /* an edge leads from the peer to this node */
    bool serve; /* an edge leads from this node to the peer */
};

/* Outlives the core. A peer is known by its index in `peers`. */
struct core_config {
    const char *name;
    const char *const *members; /* every node of the cluster, this one included */
    size_t member_count;
    const struct peer_config *peers;
    size_t peer_count;
    const int64_t *options; /* one value for each of the type's options, in their order */
};

struct core_type {
    const char *name;
    const struct option_spec *options;
    size_t option_count;
    bool has_folder;

    struct core *(*open)(struct env *env, const struct core_config *config, struct error *error);
    /* Frees memory and handles, and saves nothing: to the core, every stop is a crash. */
    void (*close)(struct core *core);

    void (*connected)(struct core *core, size_t peer);
    void (*disconnected)(struct core *core, size_t peer);
    /* False if the peer broke the protocol. The host then logs why, and ends the connection. */
    bool (*receive)(struct core *core, size_t peer, struct bytes message, struct error *error);
    /* Takes a status, collect or sync request. False refuses it, and does no harm. */
    bool (*command)(struct core *core, const Control__Request *request, struct error *error);

    /* Does a bounded slice of work, commits it, and sends what is now durable. `*wake_ns` is when
     * it next has work by itself, on the steady clock: 0 for at once, or NEVER. */
    bool (*work)(struct core *core, int64_t *wake_ns, struct error *error);
    /* Fills fields 2 to 6. The host answers a command by calling `work`, and then this. */
    void (*describe)(struct core *core, Control__Status *status, struct arena *arena);
    /* For the explorer: equal for two nodes at rest that will act alike from now on. */
    uint64_t (*fingerprint)(struct core *core);
};
