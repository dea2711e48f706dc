/* Chunk cores joined by plain queues, so that a test can see each frame and reach each store.
 * The master is node 0, the one client is node 1, and the servers follow. */
#pragma once

#include "base/array.h"
#include "node/chunk/chunk.h"
#include "node/store/memory_store.h"
#include "proto/chunk.pb-c.h"
#include "tests/support/scratch.h"

enum {
    RIG_MASTER,
    RIG_CLIENT,
    RIG_FIRST_SERVER,
    RIG_MAX_NODES = 12,
};

struct rig_node {
    struct env env;
    struct rig *rig;
    struct core_config config;
    struct peer_config peers[RIG_MAX_NODES];
    struct memory_database *database;
    struct core *core; /* NULL while it is down */
    int64_t wake_ns;
};

struct rig_letter {
    size_t from, to;
    int64_t due_ns;
    struct buffer body;
};

struct rig {
    struct arena *arena;
    size_t node_count;
    struct rig_node nodes[RIG_MAX_NODES];
    int64_t options[CHUNK_OPTION_COUNT];
    int64_t now_ns, delays_ns[RIG_MAX_NODES]; /* of what each node sends */
    uint64_t draws;
    bool is_joined[RIG_MAX_NODES][RIG_MAX_NODES];
    ARRAY(struct rig_letter) letters;
    const Control__Answer *answer; /* the last */
    size_t answer_count, failure_count, refused_count;

    /* Sees each frame just before it arrives, and may change the letter, or part the two. */
    void (*watch)(struct rig *rig, struct rig_letter *letter, const Chunk__Frame *frame);
    void *context;
};

/* `options` is like "copies=1 groups=1". Every node is started. */
struct rig *rig_new(struct scratch *scratch, size_t server_count, const char *options);
void rig_free(struct rig *rig);

/* Joins it to all that are up. */
bool rig_start(struct rig *rig, size_t index, struct error *error);
void rig_kill(struct rig *rig, size_t index);
/* Both ends hear of it at once. */
void rig_join(struct rig *rig, size_t one, size_t other, bool is_joined);

void rig_run(struct rig *rig, int64_t duration_ns);
void rig_command(struct rig *rig, size_t node, Control__Request__CommandCase command);
/* Runs until no node has a backlog. */
void rig_settle(struct rig *rig);
void rig_begin(struct rig *rig, Control__Call call);
/* Runs until the call that was begun has its answer. */
const Control__Answer *rig_await(struct rig *rig);

Control__Status rig_status(struct rig *rig, size_t node);
/* Summed over the nodes that are up. */
uint64_t rig_count(struct rig *rig, const char *counter);
const Chunk__Facts *rig_facts(struct rig *rig, size_t node);
