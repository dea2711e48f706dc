/* File operations as steps. */
#include "harness/run/task.h"

#include <errno.h>
#include <string.h>

/* Failures that leave things as the step wanted them, or that are an answer in themselves. */
static bool is_harmless(const struct step *step, int code)
{
    return code == ENOENT && (step->kind == STEP_DELETE || step->kind == STEP_READ);
}

enum step_end run_operation(struct runner *runner, struct task *task, struct error *error)
{
    struct step step = *task->step;
    struct operation *operation = &step.operation;
    bool has_content = step.kind == STEP_WRITE || step.kind == STEP_APPEND;
    if (has_content && !operation->text.data && operation->seed == 0)
        operation->seed = 1 + (random_next(&runner->contents) >> 32);
    struct volume *volume = runner->cluster->volume(runner->cluster, step.node);
    int code =
        history_operate(&runner->history, step.node, runner_now_ns(runner), operation, volume)
            ->error;
    runner->history.events.items[runner->history.events.count - 1].operation.late_ns =
        runner->late_ns;

    step.may_fail = code != 0;
    runner_trace(runner, &step, task->began_ns);
    if (code == 0 || task->step->may_fail || runner->settings.lenient)
        return STEP_DONE;
    struct buffer text = {0};
    step_format(&text, task->step, runner->topology);
    if (is_harmless(&step, code))
        runner_warn(runner, "%s: %s", buffer_text(&text), strerror(code));
    else
        error_set(error, "%.600s: %s (if that is acceptable, add may_fail: true)",
                  buffer_text(&text), strerror(code));
    buffer_free(&text);
    return done_if(is_harmless(&step, code));
}
