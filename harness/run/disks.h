/* The step `disk`, and what follows when its trap springs. */
#pragma once

#include "harness/run/task.h"

/* The observer's `trapped`. It may not call the cluster, so disks_record_traps does the rest. */
void disks_take_trap(void *context, size_t node, int64_t time_ns);
/* Records the nodes that traps have ended, and cuts their power if that was the trap. */
bool disks_record_traps(struct runner *runner, struct error *error);
/* When disks_review next has work by itself, or NEVER. Call that whenever time has passed. */
int64_t disks_review_ns(const struct runner *runner);
bool disks_review(struct runner *runner, struct error *error);
/* The end of a run: makes every disk sound. */
bool disks_lift(struct runner *runner, struct error *error);

/* Whether it has a state other than ok, or a trap that has not sprung. */
bool disks_has_fault(const struct runner *runner, size_t node);
/* Whether the scenario has taken away the node's folder, or made its disk refuse writes. */
bool disks_explain_halt(const struct runner *runner, size_t node);
/* Clears `*is_settled` while a node has yet to recover from a trap, as its step asked. */
bool disks_await_recovery(struct runner *runner, bool *is_settled, struct error *error);
/* Appends " (b's disk is full)" or the like, for each that is not ok. */
void disks_explain(const struct runner *runner, struct buffer *to);
