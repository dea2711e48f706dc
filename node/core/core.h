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

enum {
    CALL_MAX_DATA_BYTES = 8 << 20, /* that a call or an answer carries */
    CALL_SHOWN_BYTES = 256,
};

struct peer_config {
    const char *name;
    bool pull;     /* an edge leads from the peer to this node */
    bool serve;    /* an edge leads from this node to the peer */
    size_t member; /* its index among the members */
};

/* Members that share a medium, by their indexes. Each two of them are peers. */
struct bus {
    const size_t *members;
    size_t member_count;
};

/* Outlives the core. A peer is known by its index in `peers`. */
struct core_config {
    const char *name;
    const char *const *members; /* every node of the cluster, this one included */
    size_t member_count;
    const struct peer_config *peers;
    size_t peer_count;
    const int64_t *options; /* one value for each of the type's options, in their order */

    size_t member; /* this node's index among the members */
    /* For each member, one value for each of the type's node options. NULL if it has none. */
    const int64_t *const *member_options;
    const struct bus *buses; /* all of the cluster's */
    size_t bus_count;
};

struct core_type {
    const char *name;
    const struct option_spec *options;
    size_t option_count;
    /* What is set for each node apart, such as its role. */
    const struct option_spec *node_options;
    size_t node_option_count;
    bool has_folder;
    /* A bit for each table to whose rows the store adds no checksums: bulk data, which the core
     * checks and replaces itself. */
    unsigned unsealed_tables;

    struct core *(*open)(struct env *env, const struct core_config *config, struct error *error);
    /* Frees memory and handles, and saves nothing: to the core, every stop is a crash. */
    void (*close)(struct core *core);

    void (*connected)(struct core *core, size_t peer);
    void (*disconnected)(struct core *core, size_t peer);
    /* False if the peer broke the protocol. The host then logs why, and ends the connection. */
    bool (*receive)(struct core *core, size_t peer, struct bytes message, struct error *error);
    /* Takes a request that is not for the host. False refuses it, and does no harm. */
    bool (*command)(struct core *core, const Control__Request *request, struct error *error);

    /* Does a bounded slice of work, commits it, and sends what is now durable. `*wake_ns` is when
     * it next has work by itself, on the steady clock: 0 for at once, or NEVER. */
    bool (*work)(struct core *core, int64_t *wake_ns, struct error *error);
    /* Fills fields 2 to 6. The host answers a command by calling `work`, and then this. */
    void (*describe)(struct core *core, Control__Status *status, struct arena *arena);
    /* For the explorer: equal for two nodes at rest only if they will act alike from now on. With
     * no folder, that is between any two messages, at equal times, and so deadlines count. */
    uint64_t (*fingerprint)(struct core *core);

    /* For the checks: what a node's store holds, as a message of the type `facts`, in the arena.
     * It reads the store alone, so the node need not run. Both may be NULL. */
    ProtobufCMessage *(*inspect)(struct store *store, struct arena *arena, struct error *error);
    const ProtobufCMessageDescriptor *facts;

    /* Checks all content in a store, and appends a line for each file or the like that is damaged.
     * It fails if the store cannot be read. May be NULL. */
    bool (*verify)(struct store *store, struct arena *arena, struct buffer *findings,
                   struct error *error);
    /* What this node's store has the only copy of, or NULL if others can refill it. May be NULL. */
    const char *(*sole_holding)(const struct core_config *config);
    bool rows_stand_alone; /* so a store that has lost some can still be used */

    /* Whether this message, and the `work` after it, will need neither store nor folder. A host may
     * then make both calls from the thread that read it, between others. May be NULL. */
    bool (*is_light)(struct core *core, struct bytes message);
    /* Whether the messages since the last `work` are enough for one transaction. A host with more
     * at hand should then call `work` first. May be NULL. */
    bool (*is_full)(struct core *core);
};
