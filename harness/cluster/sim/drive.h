/* The device under a simulated node's store and folder: it counts the core's writes and flushes,
 * springs the trap, and fails or delays them as fault/disk_fault.h says. */
#pragma once

#include "base/random.h"
#include "fault/disk_fault.h"
#include "harness/cluster/sim/fuse.h"

enum drive_call {
    DRIVE_CHANGE, /* needs no room */
    DRIVE_RENAME, /* may need some */
    DRIVE_GROW,
    DRIVE_FLUSH,
};

/* Zeroed, it is sound. */
struct drive {
    struct disk_fault fault;
    struct disk_reading reading;
    struct random random;
    bool has_killed;    /* the trap blew the fuse, and the host has yet to see to that */
    int64_t stalled_ns; /* in slow flushes, since the host last took this */
};

/* Gives 0 if the call may go ahead, or else its errno value. */
int drive_admit(struct drive *drive, struct fuse *fuse, enum drive_call call);
