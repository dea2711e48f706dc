/* The durability model: settings in, curves and distributions out. It does no I/O.
 *
 * Chunks of one run share their nodes, so their fates are not independent. Every interval is
 * therefore taken over whole runs. The result follows from the settings and the seed, whatever the
 * number of threads. docs/durability.md gives the rules. */
#pragma once

#include "base/statistics.h"
#include "harness/model/durability/layout.h"

/* Once this many runs have used up their events no more are begun, as they would give no MTTF. */
#define DURABILITY_MOST_EXHAUSTED_RUNS 3

struct durability_effort {
    uint64_t runs, seed;
    size_t threads;       /* at most; fewer if their memory would be large; 0 for 1 */
    uint64_t most_events; /* of one run; 0 for 10^8, or 1,000 for each chunk if that is more */
    double enough_hours;  /* cut a run short once its mean lifetime is at least this; or 0 */
    /* Called after each run, by one thread at a time; or NULL. */
    void (*progress)(void *context, uint64_t done, uint64_t runs);
    void *context;
};

struct durability_moment {
    double hours;
    struct estimate reliability;                    /* the share of chunks that are alive */
    struct estimate blocks;                         /* data and parity, on all nodes */
    struct estimate lived_hours;                    /* by the mean chunk, so far */
    struct estimate states[DURABILITY_STATE_COUNT]; /* shares of all chunks */
};

/* A value for each of some adjoining stretches, from `from` up to but not including `to`. */
struct durability_bins {
    struct durability_bin {
        double from, to;
        struct estimate value;
    } * items;
    size_t count;
};

struct durability_result {
    uint64_t runs, events;
    uint64_t cut_runs;       /* those that ended with chunks alive */
    uint64_t exhausted_runs; /* those of them that ended for want of events */
    uint64_t alive_chunks;   /* at their ends, in all runs together */
    double cut_hours;        /* the earliest of those ends; NAN with none */
    /* The mean lifetime of a chunk. NAN if any run was cut short, since the dead are then the
     * short-lived. The hours lived until then still bound it from below. */
    struct estimate mttf_hours, mttf_at_least_hours;
    struct estimate max_occupancy; /* each node's most blocks at one time, averaged over nodes */
    struct estimate transfer_ms;   /* the mean over reads */
    /* From 0 until all runs are over, or as far as all were followed. */
    struct durability_moment *moments;
    size_t moment_count;
    struct durability_bins hazard;                            /* deaths per hour lived, by hours */
    struct durability_bins occupancy[DURABILITY_BLOCK_KINDS]; /* shares of nodes, by their peak */
    struct durability_bins transfer;                          /* shares of reads, by ms */
};

/* The settings must pass durability_settings_check. The result lives in the arena. */
void durability_simulate(const struct durability_settings *settings,
                         const struct durability_effort *effort, struct arena *arena,
                         struct durability_result *result);
/* Of a distribution, and straight within a bin. NAN if it is empty. */
double durability_quantile(const struct durability_bins *distribution, double share);
