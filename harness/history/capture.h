/* A capture is what the nodes had on their disks at one moment: the real trees, by SHA-256, and the
 * facts in their databases. It is read from outside; no node is asked. */
#pragma once

#include "harness/cluster/cluster.h"
#include "harness/workload/entry.h"
#include "node/core/core.h"
#include "node/folder/inspect.h"

/* When a run must capture, and what is then read. */
enum capture_reason {
    CAPTURE_FINAL,       /* after the last converge and collection: everything */
    CAPTURE_BEFORE_LOSS, /* just before a wipe, restore or power cut: all on that node */
    CAPTURE_AFTER_LOSS,  /* just after it: everything */
    CAPTURE_SYNC,        /* after a `sync` step under `sync: manual`: the databases */
    CAPTURE_COLLECT,     /* after a `gc` step: the databases */
    CAPTURE_SAMPLE,      /* whenever a protocol's own step measures: the facts */
    CAPTURE_REASON_COUNT,
};

struct node_image {
    bool has_files, has_database; /* which of the parts below were read */
    enum node_state state;
    int64_t time_ns; /* when the database was read, on the cluster's clock */
    int64_t wall_ns; /* the same moment on the volume's clock */
    struct listing folder, conflicts;
    struct listing own; /* the node's own files in its folder; only before a loss */
    struct folder_inspection database;
    /* With no folder: what the core's `inspect` gave, of its type `facts`. Every capture then has
     * it for every node, the one before a loss too. */
    const ProtobufCMessage *facts;
};

struct capture {
    enum capture_reason reason;
    struct node_image *nodes; /* one for each node */
    size_t node_count;
    struct arena arena; /* holds all of it */
};

/* A capture in which nothing has been read yet. */
struct capture *capture_new(struct allocator *allocator, enum capture_reason reason,
                            size_t node_count);
void capture_free(struct capture *capture);

void capture_read_files(struct capture *capture, size_t node, struct volume *volume);
bool capture_read_database(struct capture *capture, size_t node, struct store *store,
                           struct error *error);
bool capture_read_facts(struct capture *capture, size_t node, const struct core_type *core,
                        struct store *store, struct error *error);

/* A hash of every node's records: place, mode, standing and shown content. Place clocks count by
 * their rank in the cluster, and the dots of versions not at all, so a cluster that rewrites
 * records in a circle comes back to the same value. */
uint64_t capture_fingerprint(const struct capture *capture, struct arena *scratch);
