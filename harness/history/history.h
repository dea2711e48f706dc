/* The history of a run: all that the checks may know. It is a list of events in the order in which
 * the harness saw them, and it owns a copy of all that they point to.
 *
 * The checks rely on the runner to record every file operation, node action, clock shift and
 * converge (the last one too), and to capture at the moments that enum capture_reason names. */
#pragma once

#include "harness/history/capture.h"
#include "harness/workload/operation.h"
#include "node/core/core.h"

/* What the checks need of the topology. Matrices are indexed [from * node_count + to]. */
struct history_setup {
    const char *protocol;
    size_t node_count;
    const char *const *names;
    const bool *edges;
    bool has_database; /* the nodes keep our folder database */
    int64_t tombstone_ttl_ns;
    bool timeout_only;   /* gc: timeout-only */
    bool manual_sync;    /* sync: manual */
    bool rewrites_moves; /* `cycles` is one of the policies that rewrite records */

    /* Only for a protocol that has no folder; otherwise `core` is NULL. As in struct core_config.
     */
    const struct core_type *core;
    const int64_t *options;
    const int64_t *const *node_options;
    const struct bus *buses;
    size_t bus_count;
};

enum event_kind {
    EVENT_OPERATION,
    EVENT_ACTION,   /* a node action that has taken effect */
    EVENT_CLOCK,    /* a node's clock offset was set */
    EVENT_STEP,     /* any other step, such as a link fault; `text` is the step, for readers */
    EVENT_CONVERGE, /* a converge has ended; if it timed out, `text` says what differed */
    EVENT_ARRIVAL,  /* content from a peer became readable */
    EVENT_EXIT,     /* a node ended unasked; `text` says how */
    EVENT_EXPECT,   /* `text` is the expectation and, if it did not hold, what was found */
    EVENT_CAPTURE,
    EVENT_CALL,
    EVENT_ANSWER,
    EVENT_OWN,  /* bytes that only the protocol can read: a node's `own` event, or a step's note */
    EVENT_DISK, /* a disk was set, or its trap made it fail; `text` says which */
    EVENT_KIND_COUNT,
};

/* Who ended a call. */
enum answerer {
    ANSWERER_NODE,
    ANSWERER_NOT_MADE, /* FAILED: the node was down, paused or halted, or refused it */
    ANSWERER_LOST,     /* UNKNOWN: the node ended or halted first, or stayed paused */
    ANSWERER_OVERDUE,  /* UNKNOWN: the node ran, and did not answer. That fails `progress` */
    ANSWERER_COUNT,
};

#define NO_NODE SIZE_MAX

struct history_event {
    enum event_kind kind;
    bool ok;          /* a converge completed, or an expectation held */
    size_t node;      /* ignored for a step and a converge; may be NO_NODE */
    int64_t time_ns;  /* on the cluster's clock; of an operation, its start */
    const char *text; /* or NULL */
    union {
        struct {
            enum operation_kind kind;
            const char *path, *other;
            struct outcome outcome;
            int64_t late_ns; /* how long after its workload meant it to, it started */
        } operation;
        enum node_action action;
        int64_t clock_offset_ns;
        struct {
            enum disk_state state;
            struct disk_reading before; /* if it was set: the reading of the fault that ended */
        } disk;
        /* A converge's promise: [x][x] if x took part (running, not paused, not halted), so that it
         * has recorded its own changes; [x][y] if both did and y now holds all that x does, because
         * working links lead there, directly or through others that took part. */
        const bool *reach;
        struct {
            const char *path;
            uint64_t size;
            int64_t mtime_ns;
        } arrival;
        struct capture *capture;
        const char *expected_path; /* what a failed expectation is about, or NULL */
        /* In the history's copies, the data of each field of bytes has a NUL after it. */
        struct {
            const Control__Call *message;
            int64_t late_ns;
        } call;
        struct {
            const Control__Answer *message;
            enum answerer by;
        } answer;
        struct {
            struct bytes data;
            int64_t steady_ns; /* as the node's event has it */
        } own;
    };
    void *storage; /* the history's own */
};

struct history {
    struct allocator *allocator;
    struct history_setup setup;
    ARRAY(struct history_event) events;
};

/* Copies the setup. */
void history_init(struct history *history, struct allocator *allocator,
                  const struct history_setup *setup);
void history_free(struct history *history);

/* Copies the event and what it points to; but a capture is taken over, not copied. */
void history_add(struct history *history, const struct history_event *event);
/* Drops the events after the first `count`. A mark is just `events.count`. */
void history_truncate(struct history *history, size_t count);

/* Applies an operation, begun at `time_ns`, and records it. The outcome is the history's, and is
 * valid until the next event is added. */
const struct outcome *history_operate(struct history *history, size_t node, int64_t time_ns,
                                      const struct operation *operation, struct volume *volume);
/* Captures what the reason calls for, and records it. `node` is the one that is wiped or restored,
 * or NO_NODE. */
bool history_capture(struct history *history, struct cluster *cluster, enum capture_reason reason,
                     size_t node, struct error *error);
/* Carries out a node action and records it, with the captures that a wipe, a restore or the
 * power cut of a folder needs. */
bool history_act(struct history *history, struct cluster *cluster, size_t node,
                 enum node_action action, struct error *error);

/* Whether it is a `corrupt` step that damaged something. */
bool event_is_corruption(const struct history_event *event);
/* The last capture with this reason, or NULL. */
const struct capture *history_last_capture(const struct history *history,
                                           enum capture_reason reason);
/* Turns a matrix of edges into one of paths, in place. The diagonal says which nodes count. */
void reach_close(bool *matrix, size_t node_count);
/* A new matrix of whether edges lead from one node to another. */
bool *history_paths(const struct history_setup *setup, struct allocator *allocator);
