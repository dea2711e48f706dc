#include "harness/cluster/sim/hold.h"

#include "harness/cluster/sim/machine.h"

void hold_set(struct cluster *cluster, bool holds)
{
    struct world *world = machine_of(cluster, 0)->world;
    if (world->holds_messages == holds)
        return;
    world->holds_messages = holds;
    for (size_t node = 0; node < world->topology->node_count; node++) {
        struct machine *machine = machine_of(cluster, node);
        for (size_t peer = 0; peer < machine->config.peer_count; peer++)
            wire_review_hold(&machine->ends[peer]);
    }
}

bool hold_deliver(struct cluster *cluster, size_t from, size_t to)
{
    struct wire_end *end = machine_end_towards(machine_of(cluster, to), from);
    return end && wire_deliver(end);
}

void hold_each_message(struct cluster *cluster, size_t from, size_t to,
                       void (*each)(void *context, struct bytes message), void *context)
{
    const struct wire_end *end = machine_end_towards(machine_of(cluster, to), from);
    if (end)
        wire_each_message(end, each, context);
}

struct held_node hold_look(struct cluster *cluster, size_t node)
{
    const struct machine *machine = machine_of(cluster, node);
    struct held_node look = {machine->wake_ns, machine->random.state, 0, machine->halted};
    for (size_t peer = 0; peer < machine->config.peer_count; peer++)
        look.sessions += machine->ends[peer].connection_id;
    return look;
}
