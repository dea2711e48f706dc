/* The durability model, set beside what one run observed. Chunks share servers, so one run strays
 * far from the mean. Every band is therefore taken over whole runs of the model, of the same size.
 *
 * The model is run in two ways. By the paper's rules, with failures of its own, it says what the
 * settings are worth. In a replay it is given the run's own failures, which takes most of the luck
 * out of the comparison, and it forms groups as the master does. */
#pragma once

#include "harness/chunk/survival/observation.h"
#include "node/chunk/options.h"

/* Each is a row of values: a curve, or a single figure. */
enum survival_measure {
    SURVIVAL_ALIVE,      /* the share of the chunks, at each sample */
    SURVIVAL_BLOCKS,     /* on all servers, at each sample */
    SURVIVAL_PEAKS,      /* each server's most blocks, the fullest first */
    SURVIVAL_READ_SHARE, /* of reads that took less than each of `read_edges_ms` */
    SURVIVAL_END_ALIVE,
    SURVIVAL_LIVED_SECONDS, /* by the mean chunk, within the step */
    SURVIVAL_MEAN_BLOCKS,
    SURVIVAL_MEAN_PEAK,
    SURVIVAL_READ_MS,
    SURVIVAL_MEASURE_COUNT,
};

/* 95% of the model's runs lie from `low` to `high`. All are NAN where it has nothing to say. */
struct survival_band {
    double mean, low, high;
};

struct survival_row {
    size_t count;
    double *measured;
    struct survival_band *model, *replay;
};

struct prediction {
    const struct observation *seen;
    struct durability_settings settings; /* with rates per second */
    size_t runs;                         /* of each way */
    double read_edges_ms[SIMULATION_TRANSFER_BINS];
    struct survival_row rows[SURVIVAL_MEASURE_COUNT];
    ARRAY(const char *) departures; /* where the scenario is not as the model assumes */
};

/* Refuses options that give the model no rate. */
bool prediction_accepts(const int64_t *options, struct error *error);
/* NULL if the history has no observation. It follows from the history alone. */
const struct prediction *prediction_of(const struct history *history, struct arena *arena);
