/* Finds and starts `replibed-node`. */
#pragma once

#include "base/arena.h"
#include "fault/disk/shimmed_disk.h"
#include "fault/process.h"

#define STOP_PATIENCE_NS (20 * SECOND)
/* Its sockets close a moment before its end can be seen, and a crash report takes time. */
#define DYING_PATIENCE_NS (5 * SECOND)

struct node_launch {
    const char *program, *config;
    const char *log; /* NULL for our own standard error */
    int listener;
    int lock_fd; /* if positive, it is inherited too */
    bool unprivileged;
    struct shimmed_disk *disk; /* NULL to run it without the shim */
};

/* If `*program` is NULL, sets it to the one beside the running program. Fails unless it can run. */
bool node_program_find(const char **program, struct arena *arena, struct error *error);
bool node_program_start(struct process *process, const struct node_launch *launch,
                        struct error *error);
/* Waits until the deadline at most, which a signal to the harness brings forward. */
void node_program_await_end(struct process *process, int64_t *deadline_ns);
