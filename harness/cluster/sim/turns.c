#include "harness/cluster/sim/turns.h"

#include <assert.h>

struct machine *machine_of(struct cluster *cluster, size_t node)
{
    assert(node < sim_of(cluster)->machine_count);
    return &sim_of(cluster)->machines[node];
}

void sim_advance_clock(struct sim *sim, int64_t time_ns)
{
    sim->world.now_ns = MAX(sim->world.now_ns, time_ns);
    sim->world.wall_ns = SIM_EPOCH_NS + sim->world.now_ns;
}

bool sim_take_turn(struct sim *sim, int64_t until_ns)
{
    struct machine *first = NULL;
    int64_t first_ns = NEVER;
    for (size_t i = 0; i < sim->machine_count; i++) {
        int64_t due_ns = machine_due_ns(&sim->machines[i]);
        if (due_ns < first_ns) {
            first = &sim->machines[i];
            first_ns = due_ns;
        }
    }
    if (!first || first_ns > until_ns)
        return false;
    sim_advance_clock(sim, first_ns);
    machine_take_turn(first);
    return true;
}
