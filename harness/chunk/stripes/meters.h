/* The emulated disks' counters, and what they have gained between two readings. */
#pragma once

#include "harness/run/task.h"

struct disk_meter {
    uint64_t reads, busy_ns;
    bool is_known;
};

struct disk_meters {
    struct disk_meter *of_node;
    int64_t read_ns;
};

struct disk_work {
    bool is_known; /* every server answered both times, and no counter went back */
    uint64_t reads;
    size_t disk_count; /* of those that read anything */
    size_t busiest;    /* a node, if there is one of those */
    int64_t most_busy_ns;
    double utilisation; /* of the mean disk */
};

void disk_meters_init(struct disk_meters *meters, const struct runner *runner, struct arena *arena);
/* Asks each server, and gives the work since the last reading. A disk counts a task's whole
 * service time when the task arrives. */
bool disk_meters_read(struct disk_meters *meters, struct runner *runner, struct disk_work *work,
                      struct error *error);
