#include "harness/run/link_state.h"

static void partition(struct runner_link *links, size_t count, const struct group_list *groups)
{
    const struct node_list *group_of[TOPOLOGY_MAX_NODES] = {0};
    ARRAY_EACH (group, groups) {
        ARRAY_EACH (node, group)
            group_of[*node] = group;
    }
    for (size_t i = 0; i < count * count; i++)
        links[i].is_partitioned = group_of[i / count] != group_of[i % count];
}

bool link_state_apply(struct runner_link *links, const struct topology *topology,
                      const struct step *step)
{
    enum step_kind kind = step->kind;
    size_t count = topology->node_count;
    if (kind == STEP_PARTITION)
        partition(links, count, &step->groups);
    else if (kind != STEP_HEAL && kind != STEP_CUT && kind != STEP_LINK)
        return false;
    for (size_t i = 0; i < count * count; i++) {
        struct runner_link *link = &links[i];
        bool is_chosen = link_choice_covers(&step->links, i / count, i % count);
        if (is_chosen && kind == STEP_HEAL)
            *link = (struct runner_link){.shape = topology->links[i]};
        else if (is_chosen && kind == STEP_CUT)
            link->is_cut = true;
        else if (is_chosen && kind == STEP_LINK)
            link_change_apply(&step->change, &link->shape);
        link->shape.cut = link->is_cut || link->is_partitioned;
    }
    return true;
}
