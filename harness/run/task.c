#include "harness/run/task.h"

#include "harness/run/calls.h"
#include "harness/scenario/own_step.h"

static step_function run_parallel, run_repeat, run_sleep;

static const struct behaviour behaviours[STEP_KIND_COUNT] = {
    [STEP_WRITE] = {run_operation, true},
    [STEP_APPEND] = {run_operation, true},
    [STEP_READ] = {run_operation, true},
    [STEP_MKDIR] = {run_operation, true},
    [STEP_DELETE] = {run_operation, true},
    [STEP_RENAME] = {run_operation, true},
    [STEP_CHMOD] = {run_operation, true},
    [STEP_SYMLINK] = {run_operation, true},
    [STEP_IMPORT] = {run_operation, true},
    [STEP_MOVE_OUT] = {run_operation, true},
    [STEP_MOVE_IN] = {run_operation, true},
    [STEP_PARTITION] = {run_link_fault, false},
    [STEP_CUT] = {run_link_fault, false},
    [STEP_LINK] = {run_link_fault, false},
    [STEP_RESET] = {run_reset, false},
    [STEP_HEAL] = {run_link_fault, false},
    [STEP_KILL] = {run_node_action, false},
    [STEP_STOP] = {run_node_action, false},
    [STEP_START] = {run_node_action, false},
    [STEP_PAUSE] = {run_node_action, false},
    [STEP_RESUME] = {run_node_action, false},
    [STEP_WIPE] = {run_node_action, false},
    [STEP_SNAPSHOT] = {run_node_action, false},
    [STEP_RESTORE] = {run_node_action, false},
    [STEP_UNMOUNT] = {run_node_action, false},
    [STEP_MOUNT] = {run_node_action, false},
    [STEP_CLOCK] = {run_clock, false},
    [STEP_POWER_CUT] = {run_node_action, false},
    [STEP_DISK] = {run_disk, false},
    [STEP_CORRUPT] = {run_corrupt, false},
    [STEP_WORKLOAD] = {run_workload, true},
    [STEP_NEMESIS] = {run_nemesis, true},
    [STEP_PARALLEL] = {run_parallel, true},
    [STEP_REPEAT] = {run_repeat, true},
    [STEP_SLEEP] = {run_sleep, true},
    [STEP_CONVERGE] = {run_converge, false},
    [STEP_SYNC] = {run_sync, false},
    [STEP_GC] = {run_gc, false},
    [STEP_EXPECT] = {run_expect, false},
    [STEP_READ_JOURNAL] = {run_read_journal, false},
    [STEP_SIMULATE] = {run_simulate, false},
    [STEP_HOLD] = {run_hold, false},
    [STEP_DELIVER] = {run_deliver, false},
};

enum step_end task_wait(struct task *task, int64_t until_ns)
{
    task->is_waiting = true;
    task->wake_ns = until_ns;
    return STEP_DONE;
}

enum step_end task_await(struct runner *runner, struct task *task, int64_t until_ns)
{
    task->awaits_news = true;
    return task_wait(task, MIN(until_ns, runner_now_ns(runner) + CALL_PATIENCE_NS));
}

static bool has_news(const struct runner *runner, const struct task *task)
{
    return task->awaits_news && task->news_count != runner->news_count;
}

int64_t task_deadline_ns(const struct task *task)
{
    return task->began_ns + (task->step->within_ns ? task->step->within_ns : DEFAULT_WITHIN_NS);
}

enum step_end task_time_out(struct runner *runner, const struct error *error)
{
    history_add(&runner->history, &(struct history_event){.kind = EVENT_EXPECT,
                                                          .node = NO_NODE,
                                                          .time_ns = runner_now_ns(runner),
                                                          .text = error->message});
    return STEP_TIMED_OUT;
}

enum step_end task_poll(struct runner *runner, struct task *task, int64_t since_ns)
{
    /* A short wait is answered promptly, and a wait of a month takes a thousand looks. */
    int64_t now_ns = runner_now_ns(runner), waited_ns = now_ns - since_ns;
    int64_t pause_ns = MIN(waited_ns / 4, MAX(25 * MILLISECOND, waited_ns / 64));
    pause_ns = MAX(pause_ns / MILLISECOND, 1) * MILLISECOND;
    return task_wait(task, MIN(now_ns + pause_ns, task_deadline_ns(task)));
}

static void task_begin(struct runner *runner, struct task *task, const struct step *step)
{
    int64_t now_ns = runner_now_ns(runner);
    *task = (struct task){.step = step, .began_ns = now_ns, .wake_ns = now_ns, .is_waiting = true};
    arena_init(&task->arena, NULL);
}

/* Harmless on a task that has been released already. */
static void task_release(struct task *task)
{
    for (size_t i = 0; i < task->child_count; i++)
        task_release(&task->children[i]);
    task->child_count = 0;
    arena_clear(&task->arena);
}

static const struct behaviour *behaviour_of(const struct runner *runner, const struct step *step)
{
    const struct behaviour *replaced = runner->topology->protocol->behaviours;
    if (step->own)
        return step->own->behaviour;
    return replaced && replaced[step->kind].function ? &replaced[step->kind]
                                                     : &behaviours[step->kind];
}

static enum step_end task_advance(struct runner *runner, struct task *task, step_function *function,
                                  struct error *error)
{
    const struct behaviour *behaviour = behaviour_of(runner, task->step);
    task->is_waiting = task->awaits_news = false;
    task->news_count = runner->news_count;
    if (runner->settings.is_interrupted && runner->settings.is_interrupted())
        return done_if(error_set(error, "interrupted"));
    enum step_end end = (function ? function : behaviour->function)(runner, task, error);
    if (task->is_waiting)
        return STEP_DONE;
    if (!behaviour->traces_itself && end != STEP_BROKE) {
        struct step traced = *task->step;
        traced.may_fail = task->is_futile;
        runner_trace(runner, &traced, task->began_ns);
    }
    if (end == STEP_FAILED && !runner->has_failure) {
        runner->has_failure = true;
        runner->failure = *error;
    }
    task_release(task);
    if (end == STEP_TIMED_OUT || end == STEP_BROKE)
        return end;
    /* Events are taken in after every step, nested or not, so a trace replays as the run went. */
    return done_if(runner_run_until(runner, runner_now_ns(runner), error));
}

static bool let_wait(struct runner *runner, const struct task *task, struct error *error)
{
    runner->awaits_news = task->awaits_news;
    runner->cluster->is_roused = has_news(runner, task);
    bool ok = runner_run_until(runner, task->wake_ns, error);
    runner->awaits_news = runner->cluster->is_roused = false;
    return ok;
}

enum step_end task_run(struct runner *runner, const struct step *step, step_function *function,
                       struct error *error)
{
    struct task task;
    task_begin(runner, &task, step);
    enum step_end end;
    while ((end = task_advance(runner, &task, function, error)) == STEP_DONE && task.is_waiting) {
        end = done_if(let_wait(runner, &task, error));
        if (end != STEP_DONE)
            break;
    }
    task_release(&task);
    return end;
}

bool task_perform(struct runner *runner, const struct step *step, struct error *error)
{
    return task_run(runner, step, behaviours[step->kind].function, error) == STEP_DONE;
}

static enum step_end run_sleep(struct runner *runner, struct task *task, struct error *error)
{
    (void)error;
    int64_t until_ns = task->began_ns + task->step->duration_ns;
    return runner_now_ns(runner) < until_ns ? task_wait(task, until_ns) : STEP_DONE;
}

static enum step_end run_parallel(struct runner *runner, struct task *task, struct error *error)
{
    const struct step_list *steps = &task->step->steps;
    if (!task->children) {
        task->children = arena_new(&task->arena, steps->count, sizeof *task->children);
        task->child_count = steps->count;
        for (size_t i = 0; i < steps->count; i++)
            task_begin(runner, &task->children[i], &steps->items[i]);
    }
    int64_t wake_ns = NEVER;
    for (struct task *child = task->children; child < task->children + steps->count; child++) {
        if (child->is_waiting &&
            (child->wake_ns <= runner_now_ns(runner) || has_news(runner, child))) {
            enum step_end end = task_advance(runner, child, NULL, error);
            if (end != STEP_DONE)
                return end;
        }
        if (child->is_waiting)
            wake_ns = MIN(wake_ns, child->wake_ns);
        task->awaits_news |= child->awaits_news;
    }
    return wake_ns == NEVER ? STEP_DONE : task_wait(task, wake_ns);
}

struct repetition {
    uint64_t round;
    size_t next;
    struct task child;
};

static enum step_end run_repeat(struct runner *runner, struct task *task, struct error *error)
{
    const struct step *step = task->step;
    if (!task->state)
        task->state = arena_new(&task->arena, 1, sizeof(struct repetition));
    struct repetition *repetition = task->state;
    struct task *child = &repetition->child;
    if (!child->is_waiting) {
        if (repetition->round == step->count || step->steps.count == 0)
            return STEP_DONE;
        task_begin(runner, child, &step->steps.items[repetition->next]);
        task->children = child;
        task->child_count = 1;
        repetition->next = (repetition->next + 1) % step->steps.count;
        repetition->round += repetition->next == 0;
    }
    enum step_end end = task_advance(runner, child, NULL, error);
    if (end != STEP_DONE)
        return end;
    task->awaits_news = child->awaits_news;
    /* It yields after each step, so that those beside it get their turn. */
    return task_wait(task, child->is_waiting ? child->wake_ns : runner_now_ns(runner));
}
