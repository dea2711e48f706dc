#include "harness/run/converge.h"

#include <inttypes.h>

#include "base/units.h"
#include "harness/check/difference.h"
#include "harness/run/census.h"
#include "harness/run/disks.h"
#include "harness/run/settle.h"
#include "harness/run/simulate.h"
#include "harness/run/sync.h"

/* A node that halted with its folder in place may be about to recover. */
#define HALT_GRACE_NS (5 * SECOND)

enum {
    /* Syncs that go round in a circle show within this many, and more would only fill memory. */
    MOST_CAPTURED_SYNCS = 200,
    MOST_REASONS = 6,
    /* A round may only tell the members of each other's progress, which no counter shows. */
    CALM_ROUNDS = 2,
};

struct convergence {
    size_t next_edge; /* syncs take the edges in turn, which is fair */
    size_t sync_count;
    bool is_syncing;
    int64_t polling_since_ns;
};

static bool is_behind(const struct runner *runner, size_t from, size_t to)
{
    return census_can_send(runner, from, to) && !census_holds(runner, from, to);
}

static bool has_backlog(const struct runner *runner)
{
    for (size_t node = 0; node < runner->topology->node_count; node++) {
        const Control__Status *status = census_working(runner, node);
        if (status && status->backlog > 0)
            return true;
    }
    return false;
}

/* Covering is transitive, so the edges speak for every path. */
static bool has_converged(const struct runner *runner, bool excuses_halts)
{
    size_t count = runner->topology->node_count;
    for (size_t node = 0; node < count; node++) {
        if (census_halted(runner, node) && !excuses_halts && !disks_explain_halt(runner, node))
            return false;
        for (size_t to = 0; to < count; to++) {
            if (is_behind(runner, node, to))
                return false;
        }
    }
    return !has_backlog(runner);
}

static void explain_node(const struct runner *runner, size_t node, struct buffer *to)
{
    const char *const *names = runner->topology->names;
    const Control__Status *status = census_working(runner, node);
    if (census_halted(runner, node))
        buffer_printf(to, "; %s is halted: %s", names[node], census_halted(runner, node));
    if (status && status->backlog > 0)
        buffer_printf(to, "; %s has a backlog of %" PRIu64, names[node], status->backlog);
    if (status && status->n_problems > 0)
        buffer_printf(to, "; %s reports: %s", names[node], status->problems[0]);
    for (size_t from = 0; from < runner->topology->node_count; from++) {
        if (is_behind(runner, from, node)) {
            buffer_printf(to, "; %s lacks versions that %s has%s", names[node], names[from],
                          census_connected(runner, from, node) ? ""
                                                               : ", and they are not connected");
            break;
        }
    }
}

static void explain(struct runner *runner, const struct task *task, const bool *reach,
                    struct buffer *to)
{
    buffer_append_text(to, "no convergence within ");
    units_format_duration(to, task_deadline_ns(task) - task->began_ns);
    disks_explain(runner, to);
    if (!runner->topology->core->has_folder) {
        settle_explain(runner, to);
        return;
    }
    struct buffer difference = {.allocator = to->allocator};
    if (difference_in_cluster(&difference, &runner->history.setup, runner->cluster, reach))
        buffer_printf(to, ": %s", buffer_text(&difference));
    size_t reasons = 0;
    for (size_t node = 0; node < runner->topology->node_count && reasons < MOST_REASONS; node++) {
        size_t before = to->size;
        explain_node(runner, node, to);
        reasons += to->size > before;
    }
}

static enum step_end conclude(struct runner *runner, struct task *task, bool ok,
                              struct error *error)
{
    size_t count = runner->topology->node_count;
    bool *reach = arena_new(&task->arena, count * count, sizeof *reach);
    for (size_t from = 0; from < count; from++) {
        for (size_t to = 0; to < count; to++)
            reach[from * count + to] =
                from == to ? census_working(runner, to) != NULL : census_can_send(runner, from, to);
        if (ok && census_halted(runner, from))
            runner_warn(runner, "converged without %s, which is halted: %s",
                        runner->topology->names[from], census_halted(runner, from));
    }
    reach_close(reach, count);
    struct buffer why = {.allocator = &task->arena.allocator};
    if (!ok) {
        explain(runner, task, reach, &why);
        error_set(error, "%s", buffer_text(&why));
    }
    history_add(&runner->history, &(struct history_event){.kind = EVENT_CONVERGE,
                                                          .ok = ok,
                                                          .node = NO_NODE,
                                                          .time_ns = runner_now_ns(runner),
                                                          .text = ok ? NULL : buffer_text(&why),
                                                          .reach = reach});
    return ok ? STEP_DONE : STEP_TIMED_OUT;
}

/* Call when no node has a backlog. Ends the last sync, and begins the next that is needed. */
static bool drive_syncs(struct runner *runner, struct convergence *state, struct error *error)
{
    if (state->is_syncing && state->sync_count <= MOST_CAPTURED_SYNCS &&
        !history_capture(&runner->history, runner->cluster, CAPTURE_SYNC, NO_NODE, error))
        return false;
    state->is_syncing = false;
    size_t count = runner->topology->node_count;
    for (size_t tried = 0; tried < count * count; tried++) {
        size_t edge = state->next_edge++ % (count * count), from = edge / count, to = edge % count;
        if (!is_behind(runner, from, to) || !census_connected(runner, from, to))
            continue;
        state->is_syncing = true;
        if (++state->sync_count <= MOST_CAPTURED_SYNCS)
            state->polling_since_ns = runner_now_ns(runner);
        /* A refusal means that the connection has just gone. The edge's turn will come again. */
        const char *refusal;
        return sync_begin(runner, from, to, NULL, &refusal, error);
    }
    return true;
}

static enum step_end converge_calls(struct runner *runner, struct task *task, bool excuses_halts,
                                    struct error *error)
{
    bool ok = false;
    if (!settle_look(runner, excuses_halts, &ok, error) ||
        !disks_await_recovery(runner, &ok, error))
        return STEP_BROKE;
    if (ok || runner_now_ns(runner) >= task_deadline_ns(task))
        return conclude(runner, task, ok, error);
    return task_poll(runner, task, task->began_ns);
}

static enum step_end converge(struct runner *runner, struct task *task, bool excuses_halts,
                              struct error *error)
{
    if (runner_now_ns(runner) == task->began_ns)
        simulate_end_holds(runner);
    if (!runner->topology->core->has_folder)
        return converge_calls(runner, task, excuses_halts, error);
    if (!task->state) {
        task->state = arena_new(&task->arena, 1, sizeof(struct convergence));
        ((struct convergence *)task->state)->polling_since_ns = task->began_ns;
    }
    struct convergence *state = task->state;
    if (!runner_survey(runner, error))
        return STEP_BROKE;
    bool is_late = runner_now_ns(runner) >= task_deadline_ns(task);
    bool ok = has_converged(runner, excuses_halts);
    if (!disks_await_recovery(runner, &ok, error))
        return STEP_BROKE;
    if (runner->history.setup.manual_sync && (ok || !is_late) && !has_backlog(runner) &&
        !drive_syncs(runner, state, error))
        return STEP_BROKE;
    if (ok || is_late)
        return conclude(runner, task, ok, error);
    return task_poll(runner, task, state->polling_since_ns);
}

enum step_end run_converge(struct runner *runner, struct task *task, struct error *error)
{
    int64_t grace_end_ns = MIN(task->began_ns + HALT_GRACE_NS, task_deadline_ns(task));
    return converge(runner, task, runner_now_ns(runner) >= grace_end_ns, error);
}

enum step_end run_last_converge(struct runner *runner, struct task *task, struct error *error)
{
    return converge(runner, task, false, error);
}

/* A round is: collect on every node; then, under `sync: manual`, one sync over each edge. The
 * cluster comes to rest after each of these. */
struct collection {
    size_t next_edge; /* of this round's syncs */
    size_t round_count, calm_rounds;
    uint64_t fingerprint;
    int64_t polling_since_ns;
};

/* Call at rest. Sets `*is_over`, or begins the next part of a round. */
static bool continue_collection(struct runner *runner, struct collection *state, bool *is_over,
                                struct error *error)
{
    size_t count = runner->topology->node_count;
    bool has_syncs = runner->history.setup.manual_sync && state->round_count > 0;
    while (has_syncs && state->next_edge < count * count) {
        size_t edge = state->next_edge++, from = edge / count, to = edge % count;
        const char *refusal;
        if (census_can_send(runner, from, to))
            return sync_begin(runner, from, to, NULL, &refusal, error);
    }
    uint64_t fingerprint = census_fingerprint(runner);
    bool is_calm = state->round_count++ > 0 && fingerprint == state->fingerprint;
    state->calm_rounds = is_calm ? state->calm_rounds + 1 : 0;
    state->fingerprint = fingerprint;
    state->next_edge = 0;
    /* With manual syncs, news may take a round for each hop. */
    *is_over = state->calm_rounds >= CALM_ROUNDS + (has_syncs ? count - 1 : 0);
    for (size_t node = 0; !*is_over && node < count; node++) {
        if (!census_collect(runner, node, error))
            return false;
    }
    return true;
}

enum step_end run_collection(struct runner *runner, struct task *task, struct error *error)
{
    if (!task->state)
        task->state = arena_new(&task->arena, 1, sizeof(struct collection));
    struct collection *state = task->state;
    bool at_rest, is_over = false;
    if (!census_find_rest(runner, &at_rest, error) ||
        (at_rest && !continue_collection(runner, state, &is_over, error)))
        return STEP_BROKE;
    if (is_over)
        return STEP_DONE;
    if (runner_now_ns(runner) >= task_deadline_ns(task)) {
        history_add(&runner->history,
                    &(struct history_event){
                        .kind = EVENT_EXPECT,
                        .node = NO_NODE,
                        .time_ns = runner_now_ns(runner),
                        .text = "the nodes did not come to rest at the end of the run"});
        return STEP_DONE;
    }
    if (at_rest)
        state->polling_since_ns = runner_now_ns(runner);
    return task_poll(runner, task, MAX(state->polling_since_ns, task->began_ns));
}
