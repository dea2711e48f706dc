/* Link faults. link_state.h says what each step means. */
#include "harness/run/task.h"

#include "fault/link_timing.h"

/* Sets `*has_healed` if bytes flow again where they did not. */
static bool reshape(struct runner *runner, size_t from, size_t to, const struct runner_link *wanted,
                    bool *has_healed, struct error *error)
{
    struct runner_link *link = runner_link(runner, from, to);
    if (!link_shapes_equal(&wanted->shape, &link->shape) &&
        (!runner_read_link(runner, from, to, error) ||
         !runner->cluster->shape_link(runner->cluster, from, to, &wanted->shape, error)))
        return false;
    *has_healed |= link_stalls(&link->shape) && !link_stalls(&wanted->shape) &&
                   topology_adjacent(runner->topology, from, to);
    *link = *wanted;
    return true;
}

enum step_end run_link_fault(struct runner *runner, struct task *task, struct error *error)
{
    size_t count = runner->topology->node_count;
    struct runner_link *wanted =
        memory_copy(&task->arena.allocator, runner->links, count * count * sizeof *wanted);
    bool has_healed = false;
    link_state_apply(wanted, runner->topology, task->step);
    for (size_t i = 0; i < count * count; i++) {
        if (!reshape(runner, i / count, i % count, &wanted[i], &has_healed, error))
            return STEP_BROKE;
    }
    runner_record_step(runner, task->step);
    if (has_healed)
        runner_note_heal(runner, task->step);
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
