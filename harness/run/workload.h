/* What the two kinds of workload share: the drawing and making of one operation. */
#pragma once

#include "harness/run/task.h"

struct workload {
    const struct step *step;
    struct node_list nodes; /* the step's, or else those that take calls; empty for all */
    struct load load;       /* with no folder */
    struct random random;
    struct generator generator;
    uint64_t number; /* sets its files apart from those of the run's other workloads */
    uint64_t done;
    int64_t end_ns;
};

void workload_init(struct workload *workload, struct runner *runner, struct task *task);
/* Makes the next operation on the node. Its latency counts from `intended_ns`. A call is only
 * begun, and is then the runner's last. */
bool workload_operate(struct workload *workload, struct runner *runner, size_t node,
                      int64_t intended_ns, struct error *error);

/* Each client starts an operation when its last one has propagated. */
step_function run_closed_loop;
/* Each client makes a call when its last one has been answered. */
step_function run_callers;
