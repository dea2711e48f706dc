/* Link faults. A partition replaces the one before it; cuts and changes add up until a heal. */
#include "harness/run/task.h"

#include "fault/link_timing.h"

/* Sets `*has_healed` if bytes flow again where they did not. */
static bool reshape(struct runner *runner, size_t from, size_t to, struct link_shape shape,
                    bool *has_healed, struct error *error)
{
    struct runner_link *link = runner_link(runner, from, to);
    shape.cut = link->is_cut || link->is_partitioned;
    if (link_shapes_equal(&shape, &link->shape))
        return true;
    if (!runner_read_link(runner, from, to, error) ||
        !runner->cluster->shape_link(runner->cluster, from, to, &shape, error))
        return false;
    *has_healed |= link_stalls(&link->shape) && !link_stalls(&shape) &&
                   topology_adjacent(runner->topology, from, to);
    link->shape = shape;
    return true;
}

enum step_end run_partition(struct runner *runner, struct task *task, struct error *error)
{
    size_t count = runner->topology->node_count;
    const struct node_list *group_of[TOPOLOGY_MAX_NODES] = {0};
    bool has_healed = false;
    ARRAY_EACH (group, &task->step->groups) {
        ARRAY_EACH (node, group)
            group_of[*node] = group;
    }
    for (size_t from = 0; from < count; from++) {
        for (size_t to = 0; to < count; to++) {
            struct runner_link *link = runner_link(runner, from, to);
            link->is_partitioned = group_of[from] != group_of[to];
            if (!reshape(runner, from, to, link->shape, &has_healed, error))
                return STEP_BROKE;
        }
    }
    runner_record_step(runner, task->step);
    if (has_healed)
        runner_note_heal(runner, task->step);
    return STEP_DONE;
}

enum step_end run_link_fault(struct runner *runner, struct task *task, struct error *error)
{
    const struct step *step = task->step;
    size_t count = runner->topology->node_count;
    bool has_healed = false;
    for (size_t i = 0; i < count * count; i++) {
        if (!link_choice_covers(&step->links, i / count, i % count))
            continue;
        struct runner_link *link = &runner->links[i];
        struct link_shape shape = link->shape;
        if (step->kind == STEP_HEAL) {
            link->is_cut = link->is_partitioned = false;
            shape = runner->topology->links[i];
        } else if (step->kind == STEP_CUT) {
            link->is_cut = true;
        } else {
            link_change_apply(&step->change, &shape);
        }
        if (!reshape(runner, i / count, i % count, shape, &has_healed, error))
            return STEP_BROKE;
    }
    runner_record_step(runner, step);
    if (has_healed)
        runner_note_heal(runner, step);
    return STEP_DONE;
}

enum step_end run_reset(struct runner *runner, struct task *task, struct error *error)
{
    const struct link_choice *links = &task->step->links;
    for (size_t one = 0; one < runner->topology->node_count; one++) {
        for (size_t other = 0; other < one; other++) {
            if ((link_choice_covers(links, one, other) || link_choice_covers(links, other, one)) &&
                !runner->cluster->reset_link(runner->cluster, other, one, error))
                return STEP_BROKE;
        }
    }
    runner_record_step(runner, task->step);
    return STEP_DONE;
}
