/* A cluster in one process: the cores that ship, on a virtual clock, network, store and disk.
 *
 * Nothing in it depends on the real time or on an address, so one seed gives one history. It knows
 * no protocol. All its memory comes from its allocator: given a region's, and no logs, the whole
 * cluster is saved and restored with that region. */
#pragma once

#include "harness/cluster/cluster.h"
#include "harness/cluster/sim/disk.h"
#include "harness/scenario/topology.h"

/* When a simulated cluster is made, the wall clock reads 2024-01-01, and the steady clock this. */
#define SIM_EPOCH_NS (INT64_C(1704067200) * SECOND)
#define SIM_UPTIME_NS (1000 * SECOND)

struct sim_config {
    struct allocator *allocator;
    const struct topology *topology; /* outlives the cluster */
    uint64_t seed;
    const char *log_directory; /* exists, and gets a NAME.log for each node; or NULL */
};

/* The ways in which one machine differs from another. */
struct sim_traits {
    int64_t lag_ns;      /* how late, on average, it gets the processor */
    int64_t redial_ns;   /* the longest wait before it dials a peer that has become reachable */
    size_t window_bytes; /* how much queued for a peer makes its core hold back */
    struct disk_settings disk;
};

/* Its machines start out like a Linux one that has little else to do. */
struct cluster *sim_open(const struct sim_config *config, struct error *error);

/* Whether the functions below may be used on this cluster. */
bool sim_is(const struct cluster *cluster);

struct sim_traits sim_traits(struct cluster *cluster, size_t node);
void sim_set_traits(struct cluster *cluster, size_t node, const struct sim_traits *traits);

/* While its journal is held, a core is not told of changes to its folder. */
void sim_hold_journal(struct cluster *cluster, size_t node, bool held);
bool sim_journal_is_held(struct cluster *cluster, size_t node);
bool sim_journal_is_empty(struct cluster *cluster, size_t node);

/* The running node will die after this many more effects (a commit, a change to a file, a message),
 * and start again at once. */
void sim_arm_crash(struct cluster *cluster, size_t node, uint64_t effects);
void sim_disarm_crash(struct cluster *cluster, size_t node);
