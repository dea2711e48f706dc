#include "harness/run/workload.h"

#include <inttypes.h>

#include "base/units.h"
#include "harness/cluster/sim/sim.h"
#include "harness/run/call_load.h"

#define DEFAULT_RATE 200.0
#define DEFAULT_SIZE_BYTES (4 * KIB)
#define LATE_NS (10 * MILLISECOND)

void workload_init(struct workload *workload, struct runner *runner, struct task *task)
{
    static const struct mix only_writes = {{[MIX_WRITE] = 1}};
    const struct step *step = task->step;
    const struct mix_choice *choice = &step->mix;
    workload->step = step;
    workload->number = runner->stream_count;
    workload->random = random_seeded(runner->settings.seed, runner_new_stream(runner));
    struct mix mix = choice->mix ? *choice->mix : step_has_keys(step) ? only_writes : mix_default;
    workload->nodes = step->nodes;
    if (!runner->topology->core->has_folder) {
        workload->load = call_load_of_step(step, runner->topology, &workload->random);
        mix = workload->load.mix;
        for (size_t node = 0; !step->nodes.count && node < runner->topology->node_count; node++) {
            if (topology_takes_calls(runner->topology, node))
                *ARRAY_ADD(&task->arena.allocator, &workload->nodes) = node;
        }
    } else if (choice->is_random && !step_has_keys(step)) {
        mix = mix_random(&mix_default, &workload->random);
    }
    workload->generator = generator_seeded(runner->settings.seed, runner_new_stream(runner), &mix);
    workload->end_ns = step->duration_ns ? task->began_ns + step->duration_ns : NEVER / 2;
}

static struct operation draw_on_key(struct workload *workload, struct arena *arena)
{
    const struct step *step = workload->step;
    struct random *random = &workload->generator.random;
    struct operation operation = {
        .kind = mix_plain_operation(generator_pick_kind(&workload->generator))};
    operation.path =
        step->keys.kind
            ? arena_printf(arena, "keys/%" PRIu64, distribution_draw(&step->keys, random))
            : arena_printf(arena, "new/%" PRIu64 "-%" PRIu64, workload->number, workload->done);
    if (operation.kind == OPERATION_WRITE || operation.kind == OPERATION_APPEND) {
        operation.size =
            step->sizes.kind ? distribution_draw(&step->sizes, random) : DEFAULT_SIZE_BYTES;
        operation.seed = 1 + (random_next(random) >> 12);
    }
    return operation;
}

/* A simulated kill may take a moment, but that is no machine falling behind. */
static int64_t lateness_ns(const struct runner *runner, int64_t intended_ns)
{
    return sim_is(runner->cluster) ? 0 : MAX(runner_now_ns(runner) - intended_ns, 0);
}

bool workload_operate(struct workload *workload, struct runner *runner, size_t node,
                      int64_t intended_ns, struct error *error)
{
    struct arena arena;
    arena_init(&arena, NULL);
    struct operation operations[GENERATOR_MAX_OPERATIONS];
    size_t count = 1;
    bool has_folder = runner->topology->core->has_folder;
    if (!has_folder)
        operations[0] = call_load_draw(&workload->load, runner->topology->protocol,
                                       &workload->generator, &arena);
    else if (step_has_keys(workload->step))
        operations[0] = draw_on_key(workload, &arena);
    else
        count = generator_next(&workload->generator, runner->cluster->volume(runner->cluster, node),
                               &arena, operations);
    bool ok = true;
    for (size_t i = 0; ok && i < count; i++) {
        struct step step = step_of_operation(node, &operations[i]);
        step.may_fail = true;
        step.no_wait = !has_folder;
        runner->late_ns = lateness_ns(runner, intended_ns);
        ok = task_perform(runner, &step, error);
        runner->late_ns = 0;
    }
    arena_clear(&arena);
    workload->done++;
    return ok;
}

struct open_loop {
    struct workload workload;
    int64_t due_ns; /* by the schedule, so a slow operation does not lower the rate */
    uint64_t due_count, late_count;
    int64_t most_late_ns;
};

static enum step_end end_open_loop(struct runner *runner, const struct open_loop *loop)
{
    if (loop->late_count * 100 <= loop->due_count)
        return STEP_DONE;
    struct buffer most = {0};
    units_show_duration(&most, loop->most_late_ns);
    runner_doubt(runner,
                 "the machine could not keep up: a workload started %" PRIu64 " of %" PRIu64
                 " operations late, by up to %s",
                 loop->late_count, loop->due_count, buffer_text(&most));
    buffer_free(&most);
    return STEP_DONE;
}

static int64_t next_due_ns(struct open_loop *loop, const struct task *task)
{
    struct workload *workload = &loop->workload;
    double rate = task->step->rate > 0 ? task->step->rate : DEFAULT_RATE;
    if (task->step->arrivals == ARRIVALS_FIXED)
        return task->began_ns + (int64_t)MIN((double)workload->done * SECOND / rate + 0.5,
                                             (double)(workload->end_ns - task->began_ns + 1));
    double gap_us = random_exponential(&workload->random, 1e6 / rate);
    int64_t left_us = (workload->end_ns - loop->due_ns) / MICROSECOND + 1;
    return loop->due_ns + MAX((int64_t)MIN(gap_us, (double)left_us), 1) * MICROSECOND;
}

/* Operations start by a schedule, whatever became of the earlier ones. */
static enum step_end run_open_loop(struct runner *runner, struct task *task, struct error *error)
{
    const struct step *step = task->step;
    struct open_loop *loop = task->state;
    if (!loop) {
        loop = task->state = arena_new(&task->arena, 1, sizeof *loop);
        workload_init(&loop->workload, runner, task);
        loop->due_ns = task->began_ns;
    }
    struct workload *workload = &loop->workload;
    if (loop->due_ns >= workload->end_ns)
        return end_open_loop(runner, loop);
    int64_t late_ns = lateness_ns(runner, loop->due_ns);
    loop->due_count++;
    loop->late_count += late_ns > LATE_NS;
    loop->most_late_ns = MAX(loop->most_late_ns, late_ns);
    /* One that is there to measure makes all that fell due: those that a stall held up are the
     * very ones that were slow. */
    if (runner_now_ns(runner) >= workload->end_ns && !step->arrivals && !step_has_keys(step) &&
        runner->topology->core->has_folder)
        return end_open_loop(runner, loop);
    size_t node = node_list_draw(&workload->nodes, runner->topology, &workload->random);
    if (!workload_operate(workload, runner, node, loop->due_ns, error))
        return STEP_BROKE;
    if (workload->done == step->count)
        return end_open_loop(runner, loop);
    loop->due_ns = next_due_ns(loop, task);
    return task_wait(task, MIN(loop->due_ns, workload->end_ns));
}

enum step_end run_workload(struct runner *runner, struct task *task, struct error *error)
{
    if (!task->step->clients)
        return run_open_loop(runner, task, error);
    return (runner->topology->core->has_folder ? run_closed_loop : run_callers)(runner, task,
                                                                                error);
}
