#include "harness/scenario/feasible.h"

#include "fault/link_timing.h"

#define ADVICE "run it under `replibed agent`"

enum {
    LINK_FAULTS = 1 << FAULT_PARTITION | 1 << FAULT_CUT | 1 << FAULT_RESET | 1 << FAULT_LINK,
    NODE_FAULTS = 1 << FAULT_KILL | 1 << FAULT_STOP | 1 << FAULT_PAUSE | 1 << FAULT_WIPE |
                  1 << FAULT_RESTORE | 1 << FAULT_CORRUPT,
};

static bool may_draw(const struct step *nemesis, uint32_t kinds)
{
    const struct fault_choice *faults = &nemesis->faults;
    return faults->is_random || !faults->kinds || faults->kinds & kinds;
}

static const struct node_list *group_of(const struct step *partition, size_t node)
{
    ARRAY_EACH (group, &partition->groups) {
        if (node_list_covers(group, node))
            return group;
    }
    return NULL;
}

static bool touches_link(const struct step *step, size_t one, size_t other)
{
    switch (step->kind) {
    case STEP_PARTITION:
        return group_of(step, one) != group_of(step, other);
    case STEP_CUT:
    case STEP_LINK:
    case STEP_RESET:
        return link_choice_covers(&step->links, one, other) ||
               link_choice_covers(&step->links, other, one);
    case STEP_NEMESIS:
        return may_draw(step, LINK_FAULTS) &&
               (node_list_covers(&step->nodes, one) || node_list_covers(&step->nodes, other));
    default:
        return false;
    }
}

static bool touches_node(const struct step *step, size_t node)
{
    switch (step->kind) {
    case STEP_KILL:
    case STEP_STOP:
    case STEP_PAUSE:
    case STEP_WIPE:
    case STEP_SNAPSHOT:
    case STEP_RESTORE:
    case STEP_UNMOUNT:
    case STEP_POWER_CUT:
    case STEP_DISK:
        return step->node == node;
    case STEP_NEMESIS:
        return (may_draw(step, NODE_FAULTS) || step_draws_disk_faults(step)) &&
               node_list_covers(&step->nodes, node);
    default:
        return false;
    }
}

static bool steps_spare(const struct step_list *steps, const struct topology *topology, size_t node,
                        struct error *error)
{
    const char *name = topology->names[node];
    ARRAY_EACH (step, steps) {
        if (touches_node(step, node))
            return position_error(step->position, error,
                                  "%s cannot reach %s, which runs by hand; " ADVICE,
                                  step_name(step->kind), name);
        for (size_t other = 0; other < topology->node_count; other++) {
            if (topology_dials(topology, other, node) && touches_link(step, other, node))
                return position_error(
                    step->position, error,
                    "%s cannot reach the link between %s and %s, since %s runs by hand; " ADVICE,
                    step_name(step->kind), name, topology->names[other], name);
        }
        if (!steps_spare(&step->steps, topology, node, error))
            return false;
    }
    return true;
}

static bool settings_spare(const struct topology *topology, size_t node, struct error *error)
{
    const struct node_settings *settings = &topology->settings[node];
    const struct link_shape plain = {0};
    const char *name = topology->names[node];
    size_t count = topology->node_count;
    for (size_t other = 0; other < count; other++) {
        if (topology_dials(topology, other, node) &&
            !(link_shapes_equal(&topology->links[other * count + node], &plain) &&
              link_shapes_equal(&topology->links[node * count + other], &plain)))
            return position_error(settings->position, error,
                                  "%s runs by hand, so its link to %s cannot be shaped; " ADVICE,
                                  name, topology->names[other]);
    }
    return !settings->unprivileged ||
           position_error(settings->position, error,
                          "%s runs by hand, so it cannot be made unprivileged; " ADVICE, name);
}

static bool needs_no_simulator(const struct step_list *steps, struct error *error)
{
    ARRAY_EACH (step, steps) {
        if (step->kind == STEP_SIMULATE || step->kind == STEP_HOLD || step->kind == STEP_DELIVER)
            return position_error(step->position, error, "%s needs --mode sim",
                                  step_name(step->kind));
        if (!needs_no_simulator(&step->steps, error))
            return false;
    }
    return true;
}

bool feasible_on_real_nodes(const struct step_list *steps, const struct topology *topology,
                            struct error *error)
{
    if (topology->node_count > TOPOLOGY_MAX_REAL_NODES)
        return position_error(topology->settings[0].named_at, error,
                              "more than %d nodes need --mode sim", TOPOLOGY_MAX_REAL_NODES);
    for (size_t node = 0; node < topology->node_count; node++) {
        if (topology_runs_by_hand(topology, node) &&
            !(settings_spare(topology, node, error) && steps_spare(steps, topology, node, error)))
            return false;
    }
    return needs_no_simulator(steps, error);
}
