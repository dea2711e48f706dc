#include "harness/run/sync.h"

#include <inttypes.h>

#include "harness/run/census.h"
#include "proto/message.h"

bool sync_begin(struct runner *runner, size_t from, size_t to, const struct step *limits,
                const char **refusal, struct error *error)
{
    Control__Sync sync = CONTROL__SYNC__INIT;
    sync.from = (char *)runner->topology->names[from];
    if (limits && limits->only)
        sync.only = message_field(bytes_of_text(limits->only));
    sync.limit = limits ? (uint32_t)MIN(limits->count, UINT32_MAX) : 0;
    Control__Request request = CONTROL__REQUEST__INIT;
    request.command_case = CONTROL__REQUEST__COMMAND_SYNC;
    request.sync = &sync;
    return census_ask(runner, to, &request, refusal, error);
}

static enum step_end give_up(struct runner *runner, struct task *task, const char *why,
                             struct error *error)
{
    const struct step *step = task->step;
    task->is_futile = true;
    if (step->may_fail || runner->settings.lenient)
        return STEP_DONE;
    error_set(error, "cannot sync from %s to %s: %s", runner->topology->names[step->peer],
              runner->topology->names[step->node], why);
    return STEP_BROKE;
}

static enum step_end time_out(struct runner *runner, struct task *task, struct error *error)
{
    const struct step *step = task->step;
    error_set(error,
              "the sync from %s to %s did not %s in time: their backlogs are %" PRIu64
              " and %" PRIu64 ", and they are %s",
              runner->topology->names[step->peer], runner->topology->names[step->node],
              task->state ? "end" : "begin", census_working(runner, step->peer)->backlog,
              census_working(runner, step->node)->backlog,
              census_connected(runner, step->peer, step->node) ? "connected" : "not connected");
    return task_time_out(runner, error);
}

/* The task's state is set once the pull has begun. Under `sync: auto` a pull is always open, so
 * the step only waits for it. */
enum step_end run_sync(struct runner *runner, struct task *task, struct error *error)
{
    size_t from = task->step->peer, to = task->step->node;
    bool is_manual = runner->history.setup.manual_sync;
    if (!census_node(runner, from, error) || !census_node(runner, to, error))
        return STEP_BROKE;
    if (!census_can_send(runner, from, to))
        return give_up(runner, task, "both must be running and not halted, on a link that is whole",
                       error);
    bool is_idle = census_working(runner, to)->backlog == 0;
    bool is_ready = is_idle && census_working(runner, from)->backlog == 0;
    if (!is_manual && is_ready && census_holds(runner, from, to))
        return STEP_DONE;
    if (task->state && is_idle)
        return done_if(
            history_capture(&runner->history, runner->cluster, CAPTURE_SYNC, NO_NODE, error));
    if (runner_now_ns(runner) >= task_deadline_ns(task))
        return time_out(runner, task, error);

    if (is_manual && !task->state && is_ready && census_connected(runner, from, to)) {
        const char *refusal;
        runner_record_step(runner, task->step);
        if (!sync_begin(runner, from, to, task->step, &refusal, error))
            return STEP_BROKE;
        if (refusal)
            return give_up(runner, task, refusal, error);
        task->state = task;
    }
    return task_poll(runner, task, task->began_ns);
}
