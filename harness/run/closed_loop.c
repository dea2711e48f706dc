/* A workload in which each client waits for its write to propagate. */
#include "harness/run/workload.h"

#include <inttypes.h>

#include "harness/measure/tracker.h"

/* A client looks for its write this often, or after this share of its wait, if that is more. */
#define LEAST_PAUSE_NS (200 * MICROSECOND)

enum {
    PAUSE_DIVISOR = 64
};

struct client {
    size_t node;
    const struct tracked_write *write; /* the one that it waits for, or NULL */
    int64_t ready_ns;
};

struct closed_loop {
    struct workload workload;
    struct tracker tracker;
    size_t event_count; /* that the tracker has had */
    uint64_t given_up;
    struct client clients[];
};

static struct closed_loop *begin(struct runner *runner, struct task *task)
{
    const struct step *step = task->step;
    struct closed_loop *loop =
        arena_new(&task->arena, 1, sizeof *loop + step->clients * sizeof *loop->clients);
    workload_init(&loop->workload, runner, task);
    tracker_init(&loop->tracker, &runner->history.setup, &task->arena);
    loop->event_count = runner->history.events.count;
    for (size_t i = 0; i < step->clients; i++)
        loop->clients[i].node = step->nodes.count ? step->nodes.items[i % step->nodes.count]
                                                  : i % runner->topology->node_count;
    return loop;
}

static void catch_up(struct closed_loop *loop, const struct runner *runner)
{
    while (loop->event_count < runner->history.events.count)
        tracker_take(&loop->tracker, &runner->history.events.items[loop->event_count++]);
}

static bool has_propagated(const struct closed_loop *loop, const struct runner *runner,
                           const struct tracked_write *write)
{
    for (size_t node = 0; !write->is_superseded && node < runner->topology->node_count; node++) {
        if (tracker_is_due(&loop->tracker, write, node) &&
            runner_node_state(runner, node) != NODE_DOWN)
            return false;
    }
    return true;
}

static void review_wait(struct closed_loop *loop, const struct runner *runner,
                        struct client *client)
{
    const struct step *step = loop->workload.step;
    int64_t now_ns = runner_now_ns(runner), waited_ns = now_ns - client->write->end_ns;
    int64_t patience_ns = step->within_ns ? step->within_ns : DEFAULT_WITHIN_NS;
    bool is_done = has_propagated(loop, runner, client->write);
    if (!is_done && waited_ns < patience_ns) {
        int64_t pause_ns = MAX(waited_ns / PAUSE_DIVISOR, LEAST_PAUSE_NS);
        client->ready_ns = now_ns + MIN(pause_ns, patience_ns - waited_ns);
        return;
    }
    loop->given_up += !is_done;
    client->write = NULL;
    client->ready_ns = now_ns + step->think_ns;
}

static bool start_next(struct closed_loop *loop, struct runner *runner, struct client *client,
                       struct error *error)
{
    const struct tracked_write *before = loop->tracker.latest;
    if (!workload_operate(&loop->workload, runner, client->node, NEVER, error))
        return false;
    catch_up(loop, runner);
    client->write = loop->tracker.latest != before ? loop->tracker.latest : NULL;
    int64_t think_ns = client->write ? 0 : loop->workload.step->think_ns;
    client->ready_ns = runner_now_ns(runner) + MAX(think_ns, LEAST_PAUSE_NS);
    return true;
}

enum step_end run_closed_loop(struct runner *runner, struct task *task, struct error *error)
{
    const struct step *step = task->step;
    if (!task->state)
        task->state = begin(runner, task);
    struct closed_loop *loop = task->state;
    struct workload *workload = &loop->workload;
    int64_t wake_ns = NEVER;
    catch_up(loop, runner);
    for (struct client *client = loop->clients; client < loop->clients + step->clients; client++) {
        if (client->write)
            review_wait(loop, runner, client);
        bool has_more = !step->count || workload->done < step->count;
        int64_t now_ns = runner_now_ns(runner);
        if (has_more && !client->write && client->ready_ns <= now_ns && now_ns < workload->end_ns &&
            !start_next(loop, runner, client, error))
            return STEP_BROKE;
        if (client->write || has_more)
            wake_ns = MIN(wake_ns, client->ready_ns);
    }
    if (wake_ns != NEVER && runner_now_ns(runner) < workload->end_ns)
        return task_wait(task, MIN(wake_ns, workload->end_ns));
    if (loop->given_up)
        runner_doubt(runner,
                     "a workload's clients gave up waiting for %" PRIu64 " of %" PRIu64 " writes",
                     loop->given_up, workload->done);
    return STEP_DONE;
}
