/* One simulated node: a disk, a database, its ends of the wires, and the process that hosts its
 * core as node/core/core.h says. It does for a core what replibed-node does on a real machine. */
#pragma once

#include <stdio.h>

#include "harness/cluster/sim/disk_volume.h"
#include "harness/cluster/sim/fuse.h"
#include "harness/cluster/sim/sim.h"
#include "harness/cluster/sim/wire.h"
#include "node/store/memory_store.h"

/* What all the machines of a cluster share. */
struct world {
    struct allocator *allocator;
    const struct topology *topology;
    const struct core_type *type;
    const struct cluster_observer *observer;
    uint64_t seed;
    int64_t now_ns;      /* since the cluster was made */
    int64_t wall_ns;     /* the same moment, since 1970 */
    bool holds_messages; /* see hold.h */
};

struct machine {
    struct world *world;
    size_t index;
    struct core_config config;
    FILE *log; /* or NULL */

    /* What outlasts a process. */
    struct disk disk;
    struct disk_volume user;
    struct memory_database *database, *saved_database;
    struct wire_owner network;
    struct wire_end *ends;   /* one for each peer */
    int64_t *quiet_until_ns; /* of each end */
    int64_t lag_ns;
    struct random schedule;
    uint64_t starts;

    /* The process. */
    enum node_state state;
    struct core *core; /* NULL while it is down or halted */
    char *halted;      /* why */
    struct env env;
    struct store guarded_store; /* the env's: `store` behind the fuse */
    struct store *store;
    bool store_written;
    struct fuse fuse;
    bool survives_fuse; /* it starts again by itself when the fuse has blown */
    struct random random;
    int64_t clock_offset_ns;
    int64_t wake_ns;       /* when the core wants to work, or the next try to start it */
    int64_t busy_until_ns; /* it is waiting for a slow disk */
    int64_t delay_ns;      /* how late its next turn is */
    unsigned lone_turns;   /* in a row, that the core asked for at once */
    bool has_worked;       /* since sim_settle last found it at rest */
};

struct machine *machine_of(struct cluster *cluster, size_t node);
/* Its end of the wire to that node, or NULL. */
struct wire_end *machine_end_towards(struct machine *machine, size_t node);

/* The caller then sets up `ends`. */
void machine_init(struct machine *machine, struct world *world, size_t index);
void machine_free(struct machine *machine);

/* When it next gets the processor, or NEVER. */
static inline int64_t machine_due_ns(const struct machine *machine)
{
    bool waits = machine->state != NODE_RUNNING || machine->network.alarm_ns == NEVER;
    int64_t delay_ns = machine->world->holds_messages ? 0 : machine->delay_ns;
    return waits ? NEVER : MAX(machine->network.alarm_ns, machine->busy_until_ns) + delay_ns;
}

/* Hands the core what has come, and lets it work. */
void machine_take_turn(struct machine *machine);
/* Call after changing `disk.journal_held`. */
void machine_set_alarm(struct machine *machine);

void machine_start(struct machine *machine);
void machine_end(struct machine *machine, const char *why);
void machine_set_paused(struct machine *machine, bool paused);
/* Gives why the request was refused, or NULL. */
const char *machine_obey(struct machine *machine, const Control__Request *request,
                         struct arena *arena);
Control__Status machine_describe(struct machine *machine, struct arena *arena);
void machine_describe_links(const struct machine *machine, Control__Status *status,
                            struct arena *arena);

void machine_log(struct machine *machine, enum log_level level, const char *format, ...)
    PRINTF_LIKE(3);
