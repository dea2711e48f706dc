/* Steps on one node's process, data and clock. Each first brings the node to the state that its
 * action needs, and does nothing if the node is already as it asks. */
#include "harness/run/census.h"

#include "harness/run/calls.h"
#include "harness/run/disks.h"

static bool act(struct runner *runner, size_t node, enum node_action action, struct error *error)
{
    if (action == ACTION_PAUSE)
        runner->nodes[node].paused_ns = runner_now_ns(runner);
    if (action == ACTION_RESUME)
        calls_excuse_pause(runner, node);
    if (!disks_record_traps(runner, error))
        return false;
    bool done = history_act(&runner->history, runner->cluster, node, action, error);
    /* A trap that ends the node in the middle of an action is no failure to inject it. */
    if ((!done && !runner->nodes[node].disk.is_trapped) || !disks_record_traps(runner, error))
        return false;
    if (action == ACTION_KILL || action == ACTION_STOP)
        census_forget(runner, node);
    return true;
}

static bool act_if(struct runner *runner, size_t node, enum node_state state,
                   enum node_action action, struct error *error)
{
    return runner_node_state(runner, node) != state || act(runner, node, action, error);
}

/* A clock belongs to the machine, so each new process is told of its offset. */
static bool tell_clock(struct runner *runner, size_t node, struct error *error)
{
    struct runner_node *known = &runner->nodes[node];
    if (!known->clock_is_stale || runner_node_state(runner, node) != NODE_RUNNING)
        return true;
    known->clock_is_stale = false;
    Control__Request request = CONTROL__REQUEST__INIT;
    request.command_case = CONTROL__REQUEST__COMMAND_CLOCK_OFFSET_NS;
    request.clock_offset_ns = known->clock_offset_ns;
    /* Recorded first, since the node may act on the new time before its reply is here. */
    history_add(&runner->history,
                &(struct history_event){.kind = EVENT_CLOCK,
                                        .node = node,
                                        .time_ns = runner_now_ns(runner),
                                        .clock_offset_ns = known->clock_offset_ns});
    return census_ask(runner, node, &request, NULL, error);
}

static bool resume(struct runner *runner, size_t node, struct error *error)
{
    return act_if(runner, node, NODE_PAUSED, ACTION_RESUME, error) &&
           tell_clock(runner, node, error);
}

bool runner_restart(struct runner *runner, size_t node, struct error *error)
{
    return act_if(runner, node, NODE_DOWN, ACTION_START, error) && tell_clock(runner, node, error);
}

static bool kill_node(struct runner *runner, size_t node, struct error *error)
{
    return runner_node_state(runner, node) == NODE_DOWN || act(runner, node, ACTION_KILL, error);
}

static bool set_unmounted(struct runner *runner, size_t node, bool is_unmounted,
                          struct error *error)
{
    if (runner->nodes[node].is_unmounted == is_unmounted)
        return true;
    if (!act(runner, node, is_unmounted ? ACTION_UNMOUNT : ACTION_MOUNT, error))
        return false;
    runner->nodes[node].is_unmounted = is_unmounted;
    return true;
}

static bool snapshot(struct runner *runner, size_t node, struct error *error)
{
    if (runner->nodes[node].is_unmounted)
        return error_set(error, "cannot take a snapshot of %s while its folder is unmounted",
                         runner->topology->names[node]);
    bool was_running = runner_node_state(runner, node) == NODE_RUNNING;
    return act_if(runner, node, NODE_RUNNING, ACTION_PAUSE, error) &&
           act(runner, node, ACTION_SNAPSHOT, error) &&
           (!was_running || resume(runner, node, error));
}

static bool replace_data(struct runner *runner, size_t node, enum node_action action,
                         struct error *error)
{
    return kill_node(runner, node, error) && set_unmounted(runner, node, false, error) &&
           act(runner, node, action, error);
}

static bool carry_out(struct runner *runner, const struct step *step, struct error *error)
{
    size_t node = step->node;
    switch (step->kind) {
    case STEP_KILL:
        return kill_node(runner, node, error);
    case STEP_POWER_CUT:
        return kill_node(runner, node, error) && act(runner, node, ACTION_POWER_CUT, error);
    case STEP_STOP:
        return resume(runner, node, error) &&
               act_if(runner, node, NODE_RUNNING, ACTION_STOP, error);
    case STEP_START:
        return act_if(runner, node, NODE_DOWN, ACTION_START, error) && resume(runner, node, error);
    case STEP_PAUSE:
        return act_if(runner, node, NODE_RUNNING, ACTION_PAUSE, error);
    case STEP_RESUME:
        return resume(runner, node, error);
    case STEP_WIPE:
        return replace_data(runner, node, step->only_database ? ACTION_WIPE_DATABASE : ACTION_WIPE,
                            error);
    case STEP_RESTORE:
        return replace_data(runner, node, ACTION_RESTORE, error);
    case STEP_SNAPSHOT:
        return snapshot(runner, node, error);
    default:
        return set_unmounted(runner, node, step->kind == STEP_UNMOUNT, error);
    }
}

enum step_end run_node_action(struct runner *runner, struct task *task, struct error *error)
{
    const struct step *step = task->step;
    struct runner_node *known = &runner->nodes[step->node];
    bool was_away = known->has_started &&
                    (runner_node_state(runner, step->node) != NODE_RUNNING || known->is_unmounted);
    if (!carry_out(runner, step, error))
        return STEP_BROKE;
    bool is_here = runner_node_state(runner, step->node) == NODE_RUNNING && !known->is_unmounted;
    known->has_started |= is_here;
    if (was_away && is_here)
        runner_note_heal(runner, step);
    return STEP_DONE;
}

enum step_end run_clock(struct runner *runner, struct task *task, struct error *error)
{
    struct runner_node *known = &runner->nodes[task->step->node];
    known->clock_offset_ns = task->step->offset_ns;
    known->clock_is_stale = true;
    return done_if(tell_clock(runner, task->step->node, error));
}

enum step_end run_gc(struct runner *runner, struct task *task, struct error *error)
{
    runner_record_step(runner, task->step);
    for (size_t node = 0; node < runner->topology->node_count; node++) {
        if (node_list_covers(&task->step->nodes, node) && !census_collect(runner, node, error))
            return STEP_BROKE;
    }
    return done_if(
        history_capture(&runner->history, runner->cluster, CAPTURE_COLLECT, NO_NODE, error));
}
