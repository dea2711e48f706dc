/* The measurements of a run: plain data in an arena, whose size does not follow the run's length.
 * Some follow from the history, and the rest are observed while the run goes. Times are on the
 * cluster's clock, and nodes are indexes. docs/measurement.md defines each figure. */
#pragma once

#include "base/histogram.h"
#include "fault/link_meter.h"
#include "harness/history/history.h"

enum {
    MOST_PROPAGATION_SAMPLES = 4000,
    MOST_NODE_SAMPLES = 512, /* for each node */
    MOST_RECOVERIES = 1000,
    MOST_NODES_FOR_PAIRS = 32, /* a larger cluster has no latencies by pair */
    SLICE_COUNT = 200,
};

/* From the end of a write until it can be read on another node. */
#define LATENCY_NAME_PROPAGATE "propagate"
/* The same, but from when the write was meant to start. */
#define LATENCY_NAME_END_TO_END "end_to_end"

enum breakdown {
    BREAKDOWN_NONE,
    BREAKDOWN_SIZE, /* of propagate, write, append and read */
    BREAKDOWN_PAIR, /* of propagate */
    BREAKDOWN_COUNT,
};

struct latency {
    const char *name; /* one of the two above, or of operation_names */
    enum breakdown by;
    uint64_t most_bytes; /* by size: above the class before. They go 1 KiB, 4 KiB, 16 KiB, … */
    size_t from, to;     /* by pair: the writer, and the node where it arrived */
    struct histogram histogram_ns;
};

/* Each write of a file is due at every other node that edges lead to, and ends there in one way. */
struct deliveries {
    uint64_t writes;
    uint64_t arrived;    /* only these have a latency */
    uint64_t superseded; /* overwritten, deleted, or beaten in a conflict, before it arrived */
    uint64_t missing;    /* neither, by the end of the run */
};

struct propagation_sample {
    int64_t time_ns; /* when the write ended */
    int64_t latency_ns;
    size_t from, to;
    uint64_t size;
};

/* One of up to SLICE_COUNT equal parts of the run. */
struct time_slice {
    uint64_t operations, changed_bytes;
    uint64_t arrivals, arrived_bytes;
    int64_t slowest_ns; /* the longest propagation of a write that ended in it */
};

struct throughput {
    uint64_t operations, failed_operations;
    uint64_t changed_bytes; /* what writes put into files */
    uint64_t arrived_bytes; /* the same, once for each arrival */
    int64_t operating_ns;   /* from the start of the first operation to the end of the last */
    int64_t delivering_ns;  /* from that start to the last arrival */
};

enum resource {
    RESOURCE_MEMORY,
    RESOURCE_DESCRIPTORS,
    RESOURCE_DATABASE,
    RESOURCE_COUNT,
};

struct node_sample {
    int64_t time_ns;
    bool is_down; /* or halted: the figures are then 0. A paused node has no samples. */
    uint64_t tombstones, stored_bytes;
    uint64_t backlog;  /* the most that was seen since the sample before */
    int64_t uptime_ns; /* of its process; if 0, it has none, and no resources */
    uint64_t resources[RESOURCE_COUNT];
};

struct node_series {
    struct node_sample *items;
    size_t count, capacity;
};

/* The time to converge after a fault was lifted. */
struct recovery {
    int64_t time_ns;
    const char *step; /* as "heal" or "start: a" */
    bool converged;   /* false if the run ended first */
    int64_t took_ns;
};

extern const char *const delay_names[DELAY_EXPONENTIAL + 1];

/* One direction of a link, for as long as it had one shape. */
struct link_record {
    size_t from, to;
    struct link_shape set;
    struct link_reading given; /* with no segments, nothing crossed, or it could not be measured */
};

struct observations {
    struct arena *arena;
    struct node_series *nodes; /* one for each node; NULL if nothing was observed */
    ARRAY(struct recovery) recoveries;
    ARRAY(struct link_record) links;
    uint64_t wire_bytes;          /* all that the nodes sent to each other, TLS included */
    ARRAY(const char *) warnings; /* why the figures may not be the system's own; printable */
};

struct measurements {
    size_t node_count;
    const char *const *names;

    /* None is empty. They are in order of breakdown, then name, then size or pair. */
    ARRAY(struct latency) latencies;
    struct deliveries deliveries;
    /* Every `sample_stride`th arrival, so a fair sample; in the order of arrival. */
    ARRAY(struct propagation_sample) samples;
    uint64_t sample_stride;
    struct throughput throughput;
    int64_t slice_ns; /* the first starts at 0 */
    ARRAY(struct time_slice) slices;

    struct observations observed;
};

/* Works out all but the observations. */
void measurements_from_history(struct measurements *measurements, const struct history *history,
                               struct arena *arena);
/* The whole of one kind of latency, or NULL if there was none. */
const struct histogram *measurements_latency(const struct measurements *measurements,
                                             const char *name);

/* measurements.jsonl in a run's directory, which must exist. */
bool measurements_save(const struct measurements *measurements, const char *directory,
                       struct error *error);
bool measurements_load(struct measurements *measurements, const char *directory,
                       struct arena *arena, struct error *error);
