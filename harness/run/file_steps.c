/* File operations as steps: on a node's folder, or as calls. */
#include "harness/run/calls.h"

#include <errno.h>
#include <string.h>

#include "harness/history/calls.h"

void runner_seed_content(struct runner *runner, struct step *step)
{
    struct operation *operation = &step->operation;
    bool has_content = step->kind == STEP_WRITE || step->kind == STEP_APPEND;
    if (has_content && !operation->text.data && operation->seed == 0)
        operation->seed = 1 + (random_next(&runner->contents) >> 32);
}

/* That nothing is there leaves things as a delete wanted them, and is an answer to a read. */
static enum step_end fail(struct runner *runner, const struct step *step, bool is_absent,
                          const char *why, struct error *error)
{
    if (step->may_fail || runner->settings.lenient)
        return STEP_DONE;
    bool is_harmless = is_absent && (step->kind == STEP_DELETE || step->kind == STEP_READ);
    struct buffer text = {0};
    step_format(&text, step, runner->topology);
    if (is_harmless)
        runner_warn(runner, "%s: %s", buffer_text(&text), why);
    else
        error_set(error, "%.600s: %s (if that is acceptable, add may_fail: true)",
                  buffer_text(&text), why);
    buffer_free(&text);
    return done_if(is_harmless);
}

static enum step_end run_on_folder(struct runner *runner, struct task *task, struct error *error)
{
    struct step step = *task->step;
    runner_seed_content(runner, &step);
    struct volume *volume = runner->cluster->volume(runner->cluster, step.node);
    int code =
        history_operate(&runner->history, step.node, runner_now_ns(runner), &step.operation, volume)
            ->error;
    runner->history.events.items[runner->history.events.count - 1].operation.late_ns =
        runner->late_ns;

    step.may_fail = code != 0;
    runner_trace(runner, &step, task->began_ns);
    const char *why =
        code == EDEADLK ? "the node's own folder lies in what is to be imported" : strerror(code);
    return code ? fail(runner, task->step, code == ENOENT, why, error) : STEP_DONE;
}

static enum step_end run_as_call(struct runner *runner, struct task *task, struct error *error)
{
    const struct step *step = task->step;
    uint64_t *id = task->state;
    if (!id) {
        uint64_t begun = calls_begin_step(runner, step, runner->late_ns);
        if (step->no_wait)
            return STEP_DONE;
        id = task->state = memory_copy(&task->arena.allocator, &begun, sizeof begun);
    }
    const Control__Answer *answer = calls_answer(runner, *id);
    if (!answer)
        return task_await(runner, task, NEVER);
    if (answer->outcome == CONTROL__ANSWER__OUTCOME__DONE)
        return STEP_DONE;
    struct buffer why = {.allocator = &task->arena.allocator};
    Control__Call call = calls_of_operation(&step->operation);
    answer_show(&why, &call, answer);
    enum step_end end = fail(runner, step, answer->outcome == CONTROL__ANSWER__OUTCOME__ABSENT,
                             buffer_text(&why), error);
    /* That is the node's fault, and so a verdict. */
    return end == STEP_BROKE && calls_answerer(runner, *id) == ANSWERER_OVERDUE ? STEP_TIMED_OUT
                                                                                : end;
}

enum step_end run_operation(struct runner *runner, struct task *task, struct error *error)
{
    return (runner->topology->core->has_folder ? run_on_folder : run_as_call)(runner, task, error);
}
