#include "harness/run/disks.h"

#include <inttypes.h>

#include "harness/run/census.h"

#define USUAL_DELAY_NS (100 * MILLISECOND)
#define LEAST_REVIEW_NS (5 * MILLISECOND)

static bool require_disk_faults(const struct runner *runner, struct error *error)
{
    return runner->cluster->set_disk || error_set(error, "this cluster cannot inject disk faults");
}

bool runner_watch_disks(struct runner *runner, const struct step_list *steps, struct error *error)
{
    struct cluster *cluster = runner->cluster;
    bool is_needed = steps_fault_disks(steps);
    for (size_t node = 0; is_needed && node < runner->topology->node_count; node++) {
        if (!require_disk_faults(runner, error) || !cluster->watch_disk(cluster, node, error))
            return false;
    }
    return true;
}

static bool is_armed(const struct runner_disk *disk)
{
    return disk->step.disk.trap != TRAP_NONE && !disk->has_sprung;
}

static void record(struct runner *runner, size_t node, const char *text, struct disk_reading before)
{
    history_add(&runner->history,
                &(struct history_event){.kind = EVENT_DISK,
                                        .node = node,
                                        .time_ns = runner_now_ns(runner),
                                        .text = text,
                                        .disk = {runner->nodes[node].disk.state, before}});
}

static void note_sprung(struct runner *runner, size_t node, int64_t time_ns)
{
    struct runner_disk *disk = &runner->nodes[node].disk;
    const struct disk_fault *fault = &disk->step.disk;
    disk->has_sprung = true;
    disk->is_recovering = disk->step.recover_ns > 0;
    disk->review_ns = disk->is_recovering ? time_ns + disk->step.recover_ns : NEVER;
    if (!trap_ends_process(fault->trap))
        disk->state = fault->trap == TRAP_FULL ? DISK_FULL : DISK_EIO;
    struct buffer text = {0};
    buffer_printf(&text, "trap: %s at write %" PRIu64, trap_names[fault->trap], fault->trap_at);
    record(runner, node, buffer_text(&text), (struct disk_reading){0});
    buffer_free(&text);
}

void disks_take_trap(void *context, size_t node, int64_t time_ns)
{
    struct runner *runner = context;
    runner->nodes[node].disk.is_trapped = true;
    runner->nodes[node].disk.trapped_ns = time_ns;
    census_forget(runner, node);
}

bool disks_record_traps(struct runner *runner, struct error *error)
{
    for (size_t node = 0; runner->has_traps && node < runner->topology->node_count; node++) {
        struct runner_disk *disk = &runner->nodes[node].disk;
        if (!disk->is_trapped)
            continue;
        disk->is_trapped = false;
        note_sprung(runner, node, disk->trapped_ns);
        history_add(&runner->history, &(struct history_event){.kind = EVENT_ACTION,
                                                              .node = node,
                                                              .time_ns = disk->trapped_ns,
                                                              .action = ACTION_KILL});
        if (disk->step.disk.trap == TRAP_POWER_CUT &&
            !history_act(&runner->history, runner->cluster, node, ACTION_POWER_CUT, error))
            return false;
    }
    return true;
}

/* A real process may take a moment to go, and until the observer hears of that, it is not down. */
static bool await_end(struct runner *runner, size_t node, struct error *error)
{
    struct cluster *cluster = runner->cluster;
    int64_t until_ns = runner_now_ns(runner) + DEFAULT_WITHIN_NS;
    while (runner_node_state(runner, node) == NODE_RUNNING && runner_now_ns(runner) < until_ns) {
        if (!cluster->run_until(cluster, runner_now_ns(runner) + MILLISECOND, error))
            return false;
    }
    /* A kill may have overtaken it, and then the observer heard nothing. */
    struct runner_disk *disk = &runner->nodes[node].disk;
    if (runner_node_state(runner, node) == NODE_DOWN && !disk->is_trapped)
        disks_take_trap(runner, node, runner_now_ns(runner));
    return runner_node_state(runner, node) != NODE_RUNNING ||
           error_set(error, "%s outlived the trap on its disk", runner->topology->names[node]);
}

/* Reads the disk, and takes note if its trap has sprung. */
static bool look(struct runner *runner, size_t node, struct disk_reading *reading,
                 struct error *error)
{
    struct runner_disk *disk = &runner->nodes[node].disk;
    if (!runner->cluster->read_disk(runner->cluster, node, reading, error))
        return false;
    if (!reading->has_sprung || !is_armed(disk))
        return true;
    if (trap_ends_process(disk->step.disk.trap))
        return await_end(runner, node, error) && disks_record_traps(runner, error);
    note_sprung(runner, node, runner_now_ns(runner));
    return true;
}

static bool refuse_unsprung(struct runner *runner, size_t node, uint64_t writes,
                            struct error *error)
{
    const struct step *step = &runner->nodes[node].disk.step;
    return step->may_fail || runner->settings.lenient ||
           error_set(error,
                     "the trap at write %" PRIu64 " never sprang, since %s made only %" PRIu64
                     " (if that is acceptable, add may_fail: true)",
                     step->disk.trap_at, runner->topology->names[node], writes);
}

static bool set_disk(struct runner *runner, const struct step *step, struct error *error)
{
    size_t node = step->node;
    struct runner_disk *disk = &runner->nodes[node].disk;
    struct disk_fault fault = step->disk;
    if (fault.state == DISK_SLOW && !fault.delay_ns)
        fault.delay_ns = USUAL_DELAY_NS;
    struct disk_reading before = {0};
    if (!require_disk_faults(runner, error) ||
        (disk->step.kind == STEP_DISK && !look(runner, node, &before, error)))
        return false;
    bool was_in_vain = is_armed(disk) && !refuse_unsprung(runner, node, before.writes, error);
    if (!runner->cluster->set_disk(runner->cluster, node, &fault, error))
        return false;
    bool heals = disk->state != DISK_OK && fault.state == DISK_OK;
    int64_t now_ns = runner_now_ns(runner);
    *disk = (struct runner_disk){*step, now_ns, fault.trap ? now_ns + LEAST_REVIEW_NS : NEVER,
                                 .state = fault.state};
    runner->has_traps |= fault.trap != TRAP_NONE;
    struct buffer text = {0};
    step_format(&text, step, runner->topology);
    record(runner, node, buffer_text(&text), before);
    buffer_free(&text);
    if (heals)
        runner_note_heal(runner, step);
    return !was_in_vain;
}

enum step_end run_disk(struct runner *runner, struct task *task, struct error *error)
{
    return done_if(set_disk(runner, task->step, error));
}

static bool make_sound(struct runner *runner, size_t node, struct error *error)
{
    return set_disk(runner, &(struct step){.kind = STEP_DISK, .node = node}, error);
}

bool disks_lift(struct runner *runner, struct error *error)
{
    for (size_t node = 0; node < runner->topology->node_count; node++) {
        if (runner->nodes[node].disk.step.kind == STEP_DISK && !make_sound(runner, node, error))
            return false;
    }
    return true;
}

static int64_t review_ns_of(const struct runner_disk *disk)
{
    return disk->step.disk.trap == TRAP_NONE ? NEVER : disk->review_ns;
}

int64_t disks_review_ns(const struct runner *runner)
{
    int64_t review_ns = NEVER;
    for (size_t node = 0; runner->has_traps && node < runner->topology->node_count; node++)
        review_ns = MIN(review_ns, review_ns_of(&runner->nodes[node].disk));
    return review_ns;
}

/* No one tells of a trap that leaves the node up, so it is looked at, ever more seldom. */
static bool review(struct runner *runner, size_t node, struct error *error)
{
    struct runner_disk *disk = &runner->nodes[node].disk;
    if (disk->is_recovering) {
        bool restarts = trap_ends_process(disk->step.disk.trap);
        return make_sound(runner, node, error) &&
               (!restarts || runner_restart(runner, node, error));
    }
    int64_t now_ns = runner_now_ns(runner);
    disk->review_ns = now_ns + MAX(LEAST_REVIEW_NS, (now_ns - disk->set_ns) / 16);
    return look(runner, node, &(struct disk_reading){0}, error);
}

bool disks_review(struct runner *runner, struct error *error)
{
    if (!disks_record_traps(runner, error))
        return false;
    for (size_t node = 0; runner->has_traps && node < runner->topology->node_count; node++) {
        if (review_ns_of(&runner->nodes[node].disk) <= runner_now_ns(runner) &&
            !review(runner, node, error))
            return false;
    }
    return true;
}

bool disks_has_fault(const struct runner *runner, size_t node)
{
    return runner->nodes[node].disk.state != DISK_OK || is_armed(&runner->nodes[node].disk);
}

bool disks_explain_halt(const struct runner *runner, size_t node)
{
    const struct runner_node *known = &runner->nodes[node];
    return known->is_unmounted || known->disk.state == DISK_FULL || known->disk.state == DISK_EIO;
}

bool disks_await_recovery(struct runner *runner, bool *is_settled, struct error *error)
{
    for (size_t node = 0; *is_settled && node < runner->topology->node_count; node++) {
        const struct runner_disk *disk = &runner->nodes[node].disk;
        struct disk_reading reading = {0};
        if (disk->step.recover_ns &&
            !runner->cluster->read_disk(runner->cluster, node, &reading, error))
            return false;
        *is_settled = !reading.has_sprung;
    }
    return true;
}

void disks_explain(const struct runner *runner, struct buffer *to)
{
    for (size_t node = 0; node < runner->topology->node_count; node++) {
        enum disk_state state = runner->nodes[node].disk.state;
        if (state != DISK_OK)
            buffer_printf(to, " (%s's disk is %s)", runner->topology->names[node],
                          state == DISK_EIO ? "failing" : disk_state_names[state]);
    }
}
