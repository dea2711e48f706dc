/* One run of the model, from the first copies until the last chunk dies or a limit is reached.
 *
 * Every clock is exponential, so there is no list of events: the next comes after a time drawn for
 * the sum of the rates, and is of each kind in proportion to its rate. An event's cost does not
 * grow with the number of chunks, but for those on a node that fails. */
#pragma once

#include "harness/model/durability/layout.h"

enum {
    SIMULATION_MOMENTS_PER_DECADE = 16,
    SIMULATION_MOST_MOMENTS = 20 * SIMULATION_MOMENTS_PER_DECADE + 2,
    SIMULATION_TRANSFER_BINS = 90,
};

/* Failures that are given, as those of a real run are, in order of time. */
struct failure_script {
    struct scripted_failure {
        double hours;
        uint32_t node;
    } * items;
    size_t count, capacity;
};

/* What all the runs of one question share. */
struct simulation_plan {
    struct durability_settings settings;
    uint64_t seed, most_events;
    double enough_hours; /* a run ends once the mean lifetime is known to be this; or INFINITY */
    /* When to take a census: at 0, from a power of ten on in equal ratios, and at the horizon. */
    double moments_hours[SIMULATION_MOST_MOMENTS];
    size_t moment_count;
    double transfer_from_ms, transfer_bin_ms; /* the end bins take in what lies beyond them */
    const struct failure_script *script; /* in place of the failure rate, with a horizon; or NULL */
    /* As the real master does, a new group takes any chunk that has no group yet, and moves its
     * copies out of the others' way. In the paper, it takes only those that are apart already. */
    bool moves_copies;
    bool draws_every_read; /* so that a run's reads vary as much as real ones */
};

struct simulation_census {
    uint32_t states[DURABILITY_STATE_COUNT];
    uint64_t blocks;
    double lived_hours; /* by all chunks together, so far */
};

struct simulation_record {
    struct durability_layout *layout; /* as it ended, for the caller to free */
    uint64_t events;
    double hours;
    /* One for each moment that it reached, and one more for its end. */
    struct simulation_census censuses[SIMULATION_MOST_MOMENTS + 1];
    size_t moments_reached;
    /* These are weighted, as a long run draws only a sample of its reads. */
    double reads, transfer_sum_ms, transfer_bins[SIMULATION_TRANSFER_BINS];
};

/* Fills in the moments and the bins, from the settings. */
void simulation_plan_complete(struct simulation_plan *plan);
/* The plan and the run's number decide all that happens. */
void simulation_run(const struct simulation_plan *plan, uint64_t run,
                    struct simulation_record *record);
