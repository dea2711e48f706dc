/* What can be wrong with a node's disk. It concerns the node's own calls, on its database, folder
 * and conflicts. A user of the folder is not hindered, so that a workload goes on. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum disk_state {
    DISK_OK,
    DISK_FULL, /* what needs room fails with ENOSPC: data, a commit, a new name */
    DISK_EIO,  /* every write and flush fails with EIO */
    DISK_SLOW, /* every flush takes `delay_ns` longer */
};

/* What happens in place of the write or flush at which a trap springs. */
enum trap_kind {
    TRAP_NONE,
    TRAP_KILL,
    TRAP_POWER_CUT, /* the process ends as for a kill; whoever set the trap then cuts the power */
    TRAP_FULL,      /* the disk takes that state, from this call on */
    TRAP_EIO,
};

/* It belongs to the disk, and so outlasts the node's process. Zeroed, nothing is wrong. */
struct disk_fault {
    enum disk_state state;
    int64_t delay_ns;
    enum trap_kind trap; /* springs once */
    uint64_t trap_at;    /* 1 is the node's next write or flush */
};

/* A write is any call that changes the disk: of data, a name, a mode or a time. */
struct disk_reading {
    uint64_t writes; /* and flushes, tried by any of the node's processes since the fault was set */
    bool has_sprung;
};

/* As in scenarios and histories. Both end with NULL. */
static const char *const disk_state_names[] = {"ok", "full", "eio", "slow", NULL};
static const char *const trap_names[] = {"none", "kill", "power-cut", "full", "eio", NULL};

static inline bool trap_ends_process(enum trap_kind trap)
{
    return trap == TRAP_KILL || trap == TRAP_POWER_CUT;
}
