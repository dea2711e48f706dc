#include "harness/tools/steps.h"

#include "harness/scenario/step_table.h"
#include "harness/tools/cluster/tool_cluster.h"
#include "harness/tools/description/tool.h"

/* A file's stamp comes from a clock that may be a tick behind. */
#define TICK_NS (10 * MILLISECOND)

static bool is_free_path(const struct step *step, const char *path, const struct tool *tool,
                         struct error *error)
{
    enum tool_claim claim = path ? tool_claim(tool, path) : CLAIM_NONE;
    return claim == CLAIM_NONE ||
           position_error(step->position, error, "%s: %s keeps such names for %s", step_title(step),
                          tool->name, claim == CLAIM_OWN ? "itself" : "its conflict copies");
}

bool tool_accepts_step(const struct step *step, const struct topology *topology,
                       struct error *error)
{
    const struct tool *tool = topology->tool;
    uint32_t possible = TOOL_USUAL_FAULTS | FAULT_BIT(FAULT_WIPE) | FAULT_BIT(FAULT_RESTORE);
    for (enum fault_kind kind = 0; kind < FAULT_KIND_COUNT; kind++) {
        if (step->faults.kinds & FAULT_BIT(kind) & ~possible)
            return position_error(step->position, error, "nemesis: %s has no fault '%s'",
                                  tool->name, fault_names[kind]);
    }
    if (step->faults.adds_disks)
        return position_error(step->position, error, "nemesis: %s takes no faults of disks",
                              tool->name);
    if (step->kind == STEP_SYNC && !tool_copies_by_command(tool))
        return position_error(step->position, error,
                              "sync: %s cannot be held to one edge; use converge", tool->name);
    if (step->kind == STEP_SYNC && (step->only || step->count))
        return position_error(step->position, error, "sync: %s takes no 'only' or 'records'",
                              tool->name);
    if (step->expect.tombstones.given || (step->expect.halted.given && !tool->is_syncthing))
        return position_error(step->position, error, "expect: %s does not tell of '%s'", tool->name,
                              step->expect.tombstones.given ? "tombstones" : "halted");
    return is_free_path(step, step->operation.path, tool, error) &&
           is_free_path(step, step->kind == STEP_RENAME ? step->operation.other : NULL, tool,
                        error);
}

/* When a grain has passed since that path was last written, on any node. It may be past. */
static int64_t end_of_grain_ns(struct runner *runner, const struct step *step)
{
    int64_t grain_ns = runner->topology->tool->habits.time_grain_ns, left_ns = 0;
    struct volume_path at = {VOLUME_FOLDER, step->operation.path};
    for (size_t node = 0; grain_ns && node < runner->topology->node_count; node++) {
        struct volume *volume = runner->cluster->volume(runner->cluster, node);
        struct file_stat stat;
        if (volume->stat(volume, at, &stat) != 0)
            continue;
        int64_t now_ns = volume->now_ns(volume);
        left_ns = MAX(left_ns, MIN(MAX(stat.mtime_ns, 0), now_ns) + grain_ns + TICK_NS - now_ns);
    }
    return runner_now_ns(runner) + left_ns;
}

/* No person edits a file twice in a millisecond, so a script's speed is not held against a tool
 * whose times are coarse. */
static enum step_end write_in_turn(struct runner *runner, struct task *task, struct error *error)
{
    int64_t ready_ns = task->state ? 0 : end_of_grain_ns(runner, task->step);
    task->state = task;
    return ready_ns > runner_now_ns(runner) ? task_wait(task, ready_ns)
                                            : run_operation(runner, task, error);
}

static enum step_end sync_edge(struct runner *runner, struct task *task, struct error *error)
{
    const struct step *step = task->step;
    const char *from = runner->topology->names[step->peer],
               *to = runner->topology->names[step->node];
    if (!tool_can_send(runner->cluster, step->peer, step->node)) {
        task->is_futile = true;
        return done_if(step->may_fail || runner->settings.lenient ||
                       error_set(error,
                                 "cannot sync from %s to %s: both must be running, on a link that "
                                 "is whole",
                                 from, to));
    }
    if (!task->state) {
        struct round round = {.is_one_edge = true, .from = step->peer, .to = step->node};
        runner_record_step(runner, step);
        tool_round_begin(runner->cluster, &round);
        task->state = memory_copy(&task->arena.allocator, &round, sizeof round);
    }
    enum round_state state;
    struct buffer why = {0};
    bool ok = tool_round_look(runner->cluster, task->state, &state, &why, error);
    if (ok && state == ROUND_FAILED)
        runner_warn(runner, "%s", buffer_text(&why));
    buffer_free(&why);
    if (!ok || state != ROUND_BUSY)
        return done_if(ok);
    if (runner_now_ns(runner) < task_deadline_ns(task))
        return task_poll(runner, task, task->began_ns);
    error_set(error, "the sync from %s to %s did not end in time", from, to);
    return task_time_out(runner, error);
}

const struct behaviour tool_behaviours[STEP_KIND_COUNT] = {
    [STEP_WRITE] = {write_in_turn, true},
    [STEP_APPEND] = {write_in_turn, true},
    [STEP_CONVERGE] = {tool_converge, false},
    [STEP_SYNC] = {sync_edge, false},
};
