/* A sweep runs a scenario at every point of a grid of settings, with the same seeds at each.
 *
 * Its directory holds its plan, and a directory for each run. A run is finished once its
 * result.json has a verdict, and that file appears all at once, so there is no other state to lose
 * or to repair. */
#pragma once

#include "base/statistics.h"
#include "harness/check/check.h"
#include "harness/scenario/scenario.h"
#include "harness/sweep/metric.h"

enum {
    SWEEP_MOST_RUNS = 100000,
    SWEEP_MOST_POINTS = 10000,
};

struct sweep_axis {
    const char *path;
    ARRAY(const char *) values; /* both are printable */
};

struct sweep_run {
    uint64_t seed;
    const char *directory; /* below the sweep's */
    enum verdict verdict;  /* unknown until it has finished */
    const char *why;       /* printable; NULL for a pass */
    const char *warning;   /* the first, or NULL */
    double values[MOST_METRICS];
    const struct own_figure *figures; /* which sweep_summarise adds to the values */
    size_t figure_count;
};

struct sweep_point {
    const char **values; /* one for each axis */
    const char *label;   /* "PATH=VALUE …" */
    struct scenario scenario;
    struct sweep_run *runs;
    size_t counts[VERDICT_SKIPPED + 1];
    struct estimate estimates[MOST_METRICS]; /* of the runs that passed */
};

struct sweep {
    struct arena *arena;
    const char *mode, *directory;
    ARRAY(struct sweep_axis) axes;
    uint64_t first_seed, run_count;   /* at each point */
    ARRAY(struct sweep_point) points; /* the last axis changes fastest */
    struct metric_list metrics;
    int lock;
};

/* From "PATH=V1,V2,…". A comma within brackets or quotes belongs to its value. */
bool sweep_add_axis(struct sweep *sweep, const char *text, struct error *error);
/* Reads and validates the scenario of every point. The axes and `run_count` are set. */
bool sweep_lay_out(struct sweep *sweep, const char *scenario_path, const struct overrides *fixed,
                   struct error *error);
/* What makes it this sweep and no other. The number of runs is no part of it. */
json_t *sweep_plan(const struct sweep *sweep);

/* Takes `directory`, which must be free of another sweep's files, and names the runs. */
bool sweep_claim(struct sweep *sweep, struct error *error);
void sweep_release(struct sweep *sweep);
/* Reads what the run left, if anything. */
void sweep_read_run(const struct sweep *sweep, struct sweep_run *run);
/* Counts and averages the runs as they were last read. Gives the verdict of the whole. */
enum verdict sweep_summarise(struct sweep *sweep);
