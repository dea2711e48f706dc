/* `converge`, for a tool. It has the tool do round after round, until one changes no folder. If the
 * folders then agree, they have converged. If they still differ after a few more, they have
 * diverged: waiting would not help. A tool that is still at work at the deadline is only slow. */
#include "harness/tools/steps.h"

#include "base/units.h"
#include "harness/tools/agreement.h"
#include "harness/tools/checks.h"
#include "harness/tools/cluster/tool_cluster.h"
#include "harness/tools/description/tool.h"

/* A tool whose work cannot be seen gets at least this long for each round. */
#define UNSEEN_ROUND_NS (100 * MILLISECOND)

enum {
    CALM_ROUNDS = 3,
    /* Looking at large folders takes time, which is then kept to this share of the wait. */
    LOOK_SHARE = 5,
};

struct convergence {
    bool is_prompting, is_in_round, has_looked;
    struct round round;
    uint64_t stamp;
    int64_t changed_ns; /* when the stamp last did */
    unsigned calm_rounds;
    struct buffer why;
    bool *reach;
};

enum ending {
    ENDING_CONVERGED,
    ENDING_HELD, /* at rest, but what differs may be waiting for a node that is away */
    ENDING_DIVERGED,
    ENDING_SLOW,
};

static bool shows_its_work(const struct tool *tool)
{
    return tool->is_syncthing || tool_copies_by_command(tool);
}

static bool has_been_quiet(const struct runner *runner, const struct convergence *state)
{
    int64_t quiet_ns = runner->topology->tool->quiet_ns;
    return quiet_ns && runner_now_ns(runner) - state->changed_ns >= quiet_ns;
}

static void explain(const struct runner *runner, const struct task *task, enum ending ending,
                    const char *difference, struct buffer *to)
{
    struct convergence *state = task->state;
    const char *name = runner->topology->tool->name;
    if (ending == ENDING_SLOW) {
        buffer_printf(to, SLOW ": %s was not done within ", name);
        units_format_duration(to, task_deadline_ns(task) - task->began_ns);
    } else {
        buffer_printf(to, "%s%s came to rest", ending == ENDING_DIVERGED ? "diverged: " : "", name);
    }
    if (*difference)
        buffer_printf(to, ", but %s", difference);
    if (state->why.size > 0)
        buffer_printf(to, "; %s", buffer_text(&state->why));
}

/* At rest the event is `ok`, with what was seen for its reach, and with text if it diverged. */
static enum step_end conclude(struct runner *runner, struct task *task, enum ending ending,
                              const char *difference, struct error *error)
{
    struct convergence *state = task->state;
    struct buffer text = {.allocator = &task->arena.allocator};
    if (ending != ENDING_CONVERGED)
        explain(runner, task, ending, difference, &text);
    if (ending == ENDING_HELD)
        runner_warn(runner, "%s", buffer_text(&text));
    bool has_failed = ending == ENDING_DIVERGED || ending == ENDING_SLOW;
    history_add(&runner->history,
                &(struct history_event){.kind = EVENT_CONVERGE,
                                        .ok = ending != ENDING_SLOW,
                                        .node = NO_NODE,
                                        .time_ns = runner_now_ns(runner),
                                        .text = has_failed ? buffer_text(&text) : NULL,
                                        .reach = state->reach});
    if (!runner_survey(runner, error))
        return STEP_BROKE;
    if (!has_failed)
        return STEP_DONE;
    error_set(error, "%s", buffer_text(&text));
    return ending == ENDING_SLOW ? STEP_TIMED_OUT : STEP_FAILED;
}

static enum step_end wait_or_give_up(struct runner *runner, struct task *task, int64_t pause_ns,
                                     struct error *error)
{
    struct convergence *state = task->state;
    int64_t now_ns = runner_now_ns(runner), deadline_ns = task_deadline_ns(task);
    if (now_ns < deadline_ns && state->is_in_round)
        return task_poll(runner, task, state->round.began_ns - pause_ns);
    if (now_ns < deadline_ns)
        return task_wait(task, MIN(now_ns + pause_ns, deadline_ns));
    struct buffer difference = {.allocator = &task->arena.allocator};
    agreement_find(runner, state->reach, &difference);
    return conclude(runner, task, ENDING_SLOW, buffer_text(&difference), error);
}

static struct glimpse look(struct runner *runner, struct convergence *state, bool *has_changed)
{
    struct glimpse glimpse = agreement_glimpse(runner);
    *has_changed = !state->has_looked || glimpse.stamp != state->stamp;
    state->has_looked = true;
    state->stamp = glimpse.stamp;
    if (*has_changed) {
        state->changed_ns = runner_now_ns(runner);
        state->calm_rounds = 0;
    }
    return glimpse;
}

static int64_t pause_after(const struct runner *runner, int64_t look_began_ns)
{
    int64_t share_ns = (runner_now_ns(runner) - look_began_ns) * (LOOK_SHARE - 1);
    return MAX(UNSEEN_ROUND_NS, share_ns);
}

static enum step_end end_round(struct runner *runner, struct task *task, enum round_state outcome,
                               struct error *error)
{
    struct convergence *state = task->state;
    bool is_seen = shows_its_work(runner->topology->tool), has_changed;
    int64_t began_ns = runner_now_ns(runner);
    state->is_in_round = false;
    look(runner, state, &has_changed);
    if (!has_changed) {
        struct buffer difference = {.allocator = &task->arena.allocator};
        if (agreement_find(runner, state->reach, &difference))
            return conclude(runner, task, ENDING_CONVERGED, "", error);
        if (outcome == ROUND_HELD)
            return conclude(runner, task, ENDING_HELD, buffer_text(&difference), error);
        if (is_seen ? ++state->calm_rounds >= CALM_ROUNDS : has_been_quiet(runner, state))
            return conclude(runner, task, ENDING_DIVERGED, buffer_text(&difference), error);
    } else if (outcome == ROUND_DONE) {
        buffer_append_text(&state->why, "the folders were still changing");
    }
    bool goes_on = is_seen && (has_changed || outcome == ROUND_DONE);
    return wait_or_give_up(runner, task, goes_on ? 0 : pause_after(runner, began_ns), error);
}

static struct convergence *new_convergence(const struct runner *runner, struct task *task)
{
    const struct topology *topology = runner->topology;
    struct convergence *state = arena_new(&task->arena, 1, sizeof *state);
    state->why.allocator = &task->arena.allocator;
    state->reach =
        arena_new(&task->arena, topology->node_count * topology->node_count, sizeof *state->reach);
    state->is_prompting = topology_option(topology, "sync") != TOOL_SYNC_UNPROMPTED ||
                          tool_copies_by_command(topology->tool);
    return state;
}

enum step_end tool_converge(struct runner *runner, struct task *task, struct error *error)
{
    if (!task->state)
        task->state = new_convergence(runner, task);
    struct convergence *state = task->state;
    /* Left to itself, a tool is prompted only to confirm what it seems to have done, or not. */
    if (!state->is_prompting) {
        int64_t began_ns = runner_now_ns(runner);
        bool has_changed;
        state->is_prompting =
            look(runner, state, &has_changed).looks_alike || has_been_quiet(runner, state);
        if (!state->is_prompting)
            return wait_or_give_up(runner, task, pause_after(runner, began_ns), error);
    }
    if (!state->is_in_round)
        tool_round_begin(runner->cluster, &state->round);
    state->is_in_round = true;
    state->why.size = 0;
    enum round_state outcome;
    if (!tool_round_look(runner->cluster, &state->round, &outcome, &state->why, error))
        return STEP_BROKE;
    /* Asking Syncthing takes its time too, so the looks at a round do not start at their fastest.
     */
    return outcome == ROUND_BUSY ? wait_or_give_up(runner, task, 20 * MILLISECOND, error)
                                 : end_round(runner, task, outcome, error);
}
