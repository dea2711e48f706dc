/* Follows each write of a file to the nodes where it arrives, given a history's events in order.
 *
 * A write is known by its size and mtime and, among equals, by its path or its last name. It
 * is superseded once a user overwrites or deletes it, another version takes its place on the
 * node that wrote it, or it turns up among the conflicts. */
#pragma once

#include "base/table.h"
#include "harness/history/history.h"

struct tracked_write {
    struct tracked_write *earlier;
    size_t node;
    int64_t intended_ns; /* when it was meant to start */
    int64_t end_ns;
    uint64_t size, changed_bytes;
    bool is_superseded;
    bool has_it[]; /* for each node */
};

struct tracker {
    size_t node_count;
    bool *reach; /* [from * node_count + to]: edges lead there */
    struct tracked_write *latest;
    struct arena *arena;
    struct table names;
};

/* All of it lives in the arena. */
void tracker_init(struct tracker *tracker, const struct history_setup *setup, struct arena *arena);

/* Gives the write that has now first reached the event's node, if it is such an arrival. The
 * writes that an operation made are then the latest. */
const struct tracked_write *tracker_take(struct tracker *tracker,
                                         const struct history_event *event);

/* Whether edges lead from its writer to this node, and it has not arrived there. */
static inline bool tracker_is_due(const struct tracker *tracker, const struct tracked_write *write,
                                  size_t node)
{
    return !write->has_it[node] && tracker->reach[write->node * tracker->node_count + node];
}
