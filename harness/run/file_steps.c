/* File operations: one at a time as steps, and at random as a workload. */
#include "harness/run/task.h"

#include <errno.h>
#include <string.h>

#define DEFAULT_RATE 200.0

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

struct workload {
    struct random random;
    struct generator generator;
    uint64_t done;
    int64_t due_ns; /* by the schedule, so a slow operation does not lower the rate */
};

static struct workload *begin_workload(struct runner *runner, struct task *task)
{
    const struct mix_choice *choice = &task->step->mix;
    struct workload *workload = arena_new(&task->arena, 1, sizeof *workload);
    workload->random = random_seeded(runner->settings.seed, runner_new_stream(runner));
    struct mix mix = choice->is_random ? mix_random(&workload->random)
                     : choice->mix     ? *choice->mix
                                       : mix_default;
    workload->generator = generator_seeded(runner->settings.seed, runner_new_stream(runner), &mix);
    workload->due_ns = task->began_ns;
    return workload;
}

static bool operate_at_random(struct runner *runner, struct workload *workload,
                              const struct node_list *nodes, struct error *error)
{
    size_t node = node_list_draw(nodes, runner->topology, &workload->random);
    struct arena arena;
    arena_init(&arena, NULL);
    struct operation operations[GENERATOR_MAX_OPERATIONS];
    size_t count = generator_next(
        &workload->generator, runner->cluster->volume(runner->cluster, node), &arena, operations);
    bool ok = true;
    for (size_t i = 0; ok && i < count; i++) {
        struct step step = step_of_operation(node, &operations[i]);
        step.may_fail = true;
        ok = task_perform(runner, &step, error);
    }
    arena_clear(&arena);
    return ok;
}

enum step_end run_workload(struct runner *runner, struct task *task, struct error *error)
{
    const struct step *step = task->step;
    if (!task->state)
        task->state = begin_workload(runner, task);
    struct workload *workload = task->state;
    int64_t end_ns = step->duration_ns ? task->began_ns + step->duration_ns : NEVER / 2;
    if (runner_now_ns(runner) >= end_ns)
        return STEP_DONE;
    if (!operate_at_random(runner, workload, &step->nodes, error))
        return STEP_BROKE;
    if (++workload->done == step->count)
        return STEP_DONE;

    double rate = step->rate > 0 ? step->rate : DEFAULT_RATE;
    double gap_us = random_exponential(&workload->random, 1e6 / rate);
    int64_t left_us = (end_ns - workload->due_ns) / MICROSECOND + 1;
    workload->due_ns += MAX((int64_t)MIN(gap_us, (double)left_us), 1) * MICROSECOND;
    return task_wait(task, MIN(workload->due_ns, end_ns));
}
