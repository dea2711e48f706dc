#include "harness/cluster/sim/insight.h"

#include "base/table.h"
#include "harness/cluster/sim/turns.h"

bool sim_is_whole(struct cluster *cluster, size_t node)
{
    const struct machine *machine = machine_of(cluster, node);
    for (size_t peer = 0; peer < machine->config.peer_count; peer++)
        if (link_stalls(&machine->ends[peer].shape))
            return false;
    return machine->state == NODE_RUNNING && !machine->disk.trees[TREE_UNMOUNTED];
}

const char *sim_command(struct cluster *cluster, size_t node, const Control__Request *request,
                        struct arena *arena)
{
    return machine_obey(machine_of(cluster, node), request, arena);
}

Control__Status sim_describe(struct cluster *cluster, size_t node, struct arena *arena)
{
    return machine_describe(machine_of(cluster, node), arena);
}

static bool is_busy(const struct machine *machine)
{
    for (size_t peer = 0; peer < machine->config.peer_count; peer++)
        if (!wire_is_idle(&machine->ends[peer]))
            return true;
    return machine->lone_turns || disk_journal_ready(&machine->disk);
}

static bool is_at_rest(struct machine *machine, const struct sim_rest *how)
{
    if (!machine->has_worked)
        return true;
    Control__Status status = machine_describe(machine, how->scratch);
    if (!machine->core || status.backlog || status.sending)
        return false;
    machine->has_worked = false;
    how->rested(how->context, machine->index, &status);
    return true;
}

bool sim_settle(struct cluster *cluster, const struct sim_rest *how)
{
    struct sim *sim = sim_of(cluster);
    int64_t until_ns = sim->world.now_ns + how->within_ns;
    for (;;) {
        bool settled = true;
        for (size_t i = 0; settled && i < sim->machine_count; i++)
            settled = !is_busy(&sim->machines[i]);
        for (size_t i = 0; settled && i < sim->machine_count; i++)
            settled = is_at_rest(&sim->machines[i], how);
        if (settled || !sim_take_turn(sim, until_ns))
            return settled;
    }
}

uint64_t sim_fingerprint(struct cluster *cluster, size_t node)
{
    struct machine *machine = machine_of(cluster, node);
    uint64_t hash = machine->core ? machine->world->type->fingerprint(machine->core) : 0;
    return hash_u64(hash_u64(hash, disk_fingerprint(&machine->disk)), machine->starts);
}
