/* One core alone on a simulated machine, with no real peers. It fails the test when the core breaks
 * a rule of node/core/core.h, fails on a sound disk, or leaves a store that does not open again. */
#pragma once

#include "base/random.h"
#include "harness/cluster/cluster.h"
#include "harness/scenario/topology.h"
#include "node/core/core.h"

struct host_peer {
    bool is_connected, is_stalled;
};

struct host {
    struct allocator allocator; /* counts the blocks */
    size_t block_count;
    const ProtobufCMessageDescriptor *message_type;
    const struct core_type *type;
    struct core_config config;
    struct host_peer *peers;

    /* The simulator runs an empty core on one machine, and so lends its clock, disk and store. */
    struct core_type idle_type;
    struct topology machine;
    struct cluster *cluster;

    struct env env, *lent;
    struct core *core;
    struct random random;
    uint64_t starts;
    int64_t wake_ns, clock_offset_ns;
};

/* It must not move. What it does not free at its end is in the arena. */
void host_open(struct host *host, const struct topology *topology, size_t node,
               const ProtobufCMessageDescriptor *message_type, struct arena *arena);
void host_close(struct host *host);

/* `loss` is ACTION_STOP for none, or what else happens while it is down. */
void host_restart(struct host *host, enum node_action loss);
void host_wait(struct host *host, int64_t duration_ns);
void host_connect(struct host *host, size_t peer, bool connected);
/* These two give whether the core took it. A peer is connected first, if need be. */
bool host_receive(struct host *host, size_t peer, struct bytes message);
bool host_command(struct host *host, const Control__Request *request);
void host_work(struct host *host);
/* Works until it asks for no more at once. */
void host_rest(struct host *host);
