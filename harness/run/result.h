/* What a run came to. Verdicts and latencies follow from the history, and `levels-off` from the
 * measurements, so `check` gives the same offline. It all lives in an arena, or in the scenario. */
#pragma once

#include "harness/check/check.h"
#include "harness/measure/measurements.h"
#include "harness/run/runner.h"
#include "harness/scenario/scenario.h"

struct judged_check {
    const char *name;
    enum verdict verdict;
    bool must_fail;     /* the scenario lists it in expect_fail */
    const char *detail; /* printable; NULL only for a pass in a terse result */
    struct suspect suspect;
    const char *drawing; /* lines for a terminal, which followed the first of the detail; or NULL */
};

struct figure {
    const char *name;
    uint64_t value;
};

struct node_figures {
    const char *name;
    struct figure *items;
    size_t count, capacity;
};

/* A figure of the whole run, that its protocol adds. */
struct own_figure {
    /* With the unit last. result.json has it in an object named after the protocol, where each dot
     * opens an inner object. */
    const char *name;
    double value;
};

/* Lines that the terminal shows in place of the figures whose names start with `prefix`. */
struct figure_digest {
    const char *prefix;
    const char *lines; /* printable, and each with its end */
};

struct result {
    const char *scenario;
    const char *mode; /* the caller's to set; or NULL */
    uint64_t seed;
    /* A pass if each check did as the scenario expects; unknown if the run broke off. */
    enum verdict verdict;
    const char *error;   /* why it broke off, or NULL */
    int64_t duration_ns; /* on the cluster's clock */
    ARRAY(struct judged_check) checks;
    struct measurements measurements;
    ARRAY(struct node_figures) nodes;
    const struct protocol *protocol;
    ARRAY(struct own_figure) figures;
    ARRAY(struct figure_digest) digests;
    const char *tool; /* JSON text: the name, version and settings of another's tool; or NULL */
    void *shared; /* what the protocol's checks worked out, for its figures and sections; or NULL */
};

/* Runs the checks. A terse result has no measurements, and no detail for a pass. */
void result_judge(struct result *result, const struct scenario *scenario,
                  const struct history *history, bool terse, struct arena *arena);
/* Adds the checks that rest on `measurements.observed`, once that is set. Not for a terse result.
 */
void result_judge_observed(struct result *result, const struct scenario *scenario,
                           struct arena *arena);
/* Adds each node's counters and traffic, as the runner last saw them. */
void result_add_nodes(struct result *result, const struct topology *topology,
                      const struct runner *runner, struct arena *arena);
/* Has the protocol add its figures. It comes last, and not for a terse result. */
void result_add_own(struct result *result, const struct history *history, struct arena *arena);
/* Copies the name. A value that is not finite is left out. */
void result_add_figure(struct result *result, const char *name, double value, struct arena *arena);
/* NAN if it has none of that name. */
double result_figure(const struct result *result, const char *name);
/* Borrows the text. It is added once, since a result worked out offline has the run's warnings. */
void result_warn(struct result *result, const char *text, struct arena *arena);
/* Whether its files were in folders, and not reached by calls. */
bool result_has_folder(const struct result *result);
/* The first check that fails though it should not, or else that passes though it should fail. */
const struct judged_check *result_first_failure(const struct result *result);
