/* A workload of calls, in which each client waits for its answer. */
#include "harness/run/workload.h"

#include "harness/run/calls.h"

/* Or a client would make any number of calls in one instant of the simulator. */
#define PAUSE_AFTER_INSTANT_NS (200 * MICROSECOND)
#define PAUSE_AFTER_FAILURE_NS (10 * MILLISECOND)

struct caller {
    uint64_t id; /* of the call that it waits for, or 0 */
    int64_t began_ns, ready_ns;
};

struct caller_crowd {
    struct workload workload;
    struct caller items[];
};

static void look_for_answer(struct caller *caller, const struct runner *runner, int64_t think_ns)
{
    const Control__Answer *answer = calls_answer(runner, caller->id);
    if (!answer)
        return;
    int64_t now_ns = runner_now_ns(runner);
    bool has_failed = answer->outcome == CONTROL__ANSWER__OUTCOME__FAILED ||
                      answer->outcome == CONTROL__ANSWER__OUTCOME__UNKNOWN;
    int64_t least_ns = has_failed                   ? PAUSE_AFTER_FAILURE_NS
                       : now_ns == caller->began_ns ? PAUSE_AFTER_INSTANT_NS
                                                    : 0;
    caller->id = 0;
    caller->ready_ns = now_ns + MAX(think_ns, least_ns);
}

static bool has_more(const struct workload *workload, int64_t time_ns)
{
    return time_ns < workload->end_ns &&
           (!workload->step->count || workload->done < workload->step->count);
}

enum step_end run_callers(struct runner *runner, struct task *task, struct error *error)
{
    const struct step *step = task->step;
    struct caller_crowd *callers = task->state;
    if (!callers) {
        callers = task->state =
            arena_new(&task->arena, 1, sizeof *callers + step->clients * sizeof *callers->items);
        workload_init(&callers->workload, runner, task);
    }
    struct workload *workload = &callers->workload;
    int64_t ready_ns = NEVER;
    bool is_any_open = false;
    for (size_t i = 0; i < step->clients; i++) {
        struct caller *caller = &callers->items[i];
        if (caller->id)
            look_for_answer(caller, runner, step->think_ns);
        int64_t now_ns = runner_now_ns(runner);
        if (!caller->id && caller->ready_ns <= now_ns && has_more(workload, now_ns)) {
            if (!workload_operate(workload, runner,
                                  workload->nodes.items[i % workload->nodes.count], NEVER, error))
                return STEP_BROKE;
            *caller = (struct caller){runner->calls.last_id, now_ns, NEVER};
        }
        is_any_open |= caller->id != 0;
        ready_ns = MIN(ready_ns, caller->ready_ns);
    }
    if (has_more(workload, runner_now_ns(runner)))
        return task_await(runner, task, MIN(ready_ns, workload->end_ns));
    return is_any_open ? task_await(runner, task, NEVER) : STEP_DONE;
}
