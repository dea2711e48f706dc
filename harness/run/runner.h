/* The runner carries out steps on a cluster, and records them in a history.
 *
 * A step is a small cooperative task on the cluster's clock. The runner has no threads, reads no
 * real clock, and draws only from its seed, so in the simulator a run repeats exactly. */
#pragma once

#include "harness/measure/measurements.h"
#include "harness/scenario/step.h"

enum step_end {
    STEP_DONE,
    STEP_FAILED,    /* an expectation did not hold: exit status 1 */
    STEP_TIMED_OUT, /* a converge or a sync did not finish: exit status 1 */
    STEP_BROKE,     /* it could not be carried out: the error's kind gives the status */
};

struct runner_settings {
    uint64_t seed;
    /* Passes over a file operation or a sync that cannot be done, as if it had `may_fail`. A
     * shrinker needs that, since it removes the steps that others depend on. */
    bool lenient;
    /* If set, receives plain steps that do what the run did: what each workload, nemesis, repeat
     * and parallel came to, with sleeps between. They need no leniency. */
    struct step_list *trace;
    struct arena *trace_arena;
    /* If set, receives what is observed of the cluster as it runs. Its arena must be set. */
    struct observations *observations;
    /* If set, is asked between waits whether the user wants the run to end. */
    bool (*is_interrupted)(void);
    /* If set, hears of what a user should know but is no failure, in printable text. */
    void (*warn)(void *context, const char *text);
    void *context;
};

struct runner;

/* Becomes the cluster's observer. The cluster's links must be as the topology says. Both outlive
 * the runner. */
struct runner *runner_new(const struct topology *topology, struct cluster *cluster,
                          const struct runner_settings *settings);
void runner_free(struct runner *runner);

/* A long-lived cluster's owner may truncate it between steps. */
struct history *runner_history(struct runner *runner);
/* What the checks need of a topology. It points into the topology. */
struct history_setup runner_history_setup(const struct topology *topology);

/* Call before the nodes start: readies their disks, if these steps can fail one. */
bool runner_watch_disks(struct runner *runner, const struct step_list *steps, struct error *error);
/* Starts each node that is down. Unlike a `start` step, it is no part of the trace. */
bool runner_start_nodes(struct runner *runner, struct error *error);
/* Returns when the step has taken effect. Unless it is done, the error says why. The runner can be
 * used again after any end. */
enum step_end runner_step(struct runner *runner, const struct step *step, struct error *error);
/* The end of a run: lifts every fault, converges, collects garbage until nothing changes, and
 * captures the final state. A cluster that does not settle `within_ns` (0 for the default) is no
 * error: the history has it, for the checks. */
bool runner_finish(struct runner *runner, int64_t within_ns, struct error *error);

/* Completes the observations, if there are any. Call it while the nodes still run. */
bool runner_end_observing(struct runner *runner, struct error *error);

/* Asks each running node for its status. */
bool runner_survey(struct runner *runner, struct error *error);
/* What the node said when it was last asked, or NULL if it has not been since it started. Valid
 * until the next step or survey. */
const Control__Status *runner_status(const struct runner *runner, size_t node);
/* The bytes on its links, over all of its starts, as far as it has reported them. */
void runner_traffic(const struct runner *runner, size_t node, uint64_t *sent, uint64_t *received);
