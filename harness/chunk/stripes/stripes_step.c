/* The step writes a file that goes round the disks and some way on, so that any stripe, also one
 * that wraps around, is one range of it. It reads each chunk once, which shows where that is and
 * fills the client's cache. Each load then has its probes, its warm-up and its measured time, and
 * ends when its last read has. */
#include "harness/chunk/stripes/stripes_step.h"

#include <math.h>

#include "harness/chunk/stripes/meters.h"
#include "harness/chunk/stripes/study.h"
#include "harness/cluster/sim/sim.h"
#include "harness/plot/quantity.h"
#include "harness/run/calls.h"
#include "harness/run/census.h"
#include "node/chunk/options.h"

#define RESTING_NS (20 * SECOND) /* the longest that it waits for the cluster to rest */
#define LONGEST_IDLE_NS (50 * MILLISECOND)

enum {
    PROBES = 200, /* over all the loads */
};

struct striping;

/* Gives false on an error. It has set the next phase, or waits, or else is called again. */
typedef bool striping_phase(struct striping *self, struct error *error);

struct striping {
    struct runner *runner;
    struct task *task;
    struct stripes_plan plan;
    struct random random;
    struct disk_meters meters;
    striping_phase *phase;     /* NULL at the end */
    striping_phase *when_idle; /* follows `rest` */
    int64_t phase_began_ns, due_ns;
    ARRAY(uint64_t) calls; /* that the next phase waits for */
    size_t answered_count;
    ARRAY(size_t) homes; /* of the file's chunks */
    uint32_t probe_size;
    size_t probe_count;
    struct stripes_note note;
    bool has_missed; /* its tolerance */
};

static striping_phase write_stripes, check_written, locate_chunk, take_home, idle, probe,
    take_probe, warm_up, measure, drain, note_load;

static bool enter(struct striping *self, striping_phase *phase)
{
    self->phase = phase;
    self->phase_began_ns = runner_now_ns(self->runner);
    return true;
}

static uint32_t chunk_count(const struct stripes_plan *plan)
{
    return plan->raid.disks + plan->widest - 1;
}

static void begin_call(struct striping *self, enum operation_kind kind, uint64_t first,
                       uint64_t count, int64_t late_ns)
{
    uint64_t size = (uint64_t)self->runner->topology->options[CHUNK_SIZE];
    struct step step = step_of_operation(self->task->step->node,
                                         &(struct operation){.kind = kind,
                                                             .path = self->plan.path,
                                                             .at_offset = kind == OPERATION_READ,
                                                             .offset = first * size,
                                                             .size = count * size});
    *ARRAY_ADD(&self->task->arena.allocator, &self->calls) =
        calls_begin_step(self->runner, &step, late_ns);
}

static uint64_t last_call(const struct striping *self)
{
    return self->calls.items[self->calls.count - 1];
}

/* Gives its size. */
static uint32_t read_random_stripe(struct striping *self, int64_t late_ns)
{
    const struct raid *raid = &self->plan.raid;
    const struct raid_stripe *stripe = raid->stripes;
    for (double left = random_unit(&self->random);
         left >= stripe->share && stripe < raid->stripes + raid->stripe_count - 1; stripe++)
        left -= stripe->share;
    begin_call(self, OPERATION_READ, random_below(&self->random, raid->disks), stripe->size,
               late_ns);
    return stripe->size;
}

/* If not, the task waits for more answers. */
static bool all_are_answered(struct striping *self)
{
    for (; self->answered_count < self->calls.count; self->answered_count++) {
        if (!calls_answer(self->runner, self->calls.items[self->answered_count])) {
            task_await(self->runner, self->task, NEVER);
            return false;
        }
    }
    return true;
}

/* A shrinker takes away what the step needs, and then the step just ends. */
static bool give_up(struct striping *self, const char *why, struct error *error)
{
    self->phase = NULL;
    return self->runner->settings.lenient || error_set(error, "%s", why);
}

static const char *failure_of_last_call(const struct striping *self)
{
    const Control__Answer *answer = calls_answer(self->runner, last_call(self));
    return answer->outcome == CONTROL__ANSWER__OUTCOME__DONE
               ? NULL
               : arena_printf(&self->task->arena, "cannot set up its file: %s", answer->error);
}

static bool is_joined_up(const struct runner *runner)
{
    const struct topology *topology = runner->topology;
    for (size_t one = 0; one < topology->node_count; one++) {
        for (size_t other = 0; other < one; other++) {
            if (census_can_send(runner, one, other) && !census_connected(runner, one, other))
                return false;
        }
    }
    return true;
}

/* The master must know every server before it lays the file out, and the write's leases must not
 * end, with a commit on each disk, in the middle of a load. */
static bool rest(struct striping *self, struct error *error)
{
    bool at_rest;
    if (!census_find_rest(self->runner, &at_rest, error))
        return false;
    if ((at_rest && is_joined_up(self->runner)) ||
        runner_now_ns(self->runner) - self->phase_began_ns >= RESTING_NS)
        return enter(self, self->when_idle);
    task_wait(self->task, runner_now_ns(self->runner) + 20 * MILLISECOND);
    return true;
}

static bool write_stripes(struct striping *self, struct error *error)
{
    (void)error;
    begin_call(self, OPERATION_WRITE, 0, chunk_count(&self->plan), 0);
    return enter(self, check_written);
}

static bool check_written(struct striping *self, struct error *error)
{
    if (!all_are_answered(self))
        return true;
    const char *failure = failure_of_last_call(self);
    self->when_idle = locate_chunk;
    return failure ? give_up(self, failure, error) : enter(self, rest);
}

static bool locate_chunk(struct striping *self, struct error *error)
{
    if (!disk_meters_read(&self->meters, self->runner, &(struct disk_work){0}, error))
        return false;
    begin_call(self, OPERATION_READ, self->homes.count, 1, 0);
    return enter(self, take_home);
}

static bool is_next_in_turn(const struct striping *self, size_t server)
{
    size_t count = self->homes.count, disks = self->plan.raid.disks;
    if (count >= disks)
        return server == self->homes.items[count - disks];
    ARRAY_EACH (home, &self->homes) {
        if (*home == server)
            return false;
    }
    return true;
}

static bool take_home(struct striping *self, struct error *error)
{
    if (!all_are_answered(self))
        return true;
    struct disk_work work;
    if (!disk_meters_read(&self->meters, self->runner, &work, error))
        return false;
    const char *failure = failure_of_last_call(self);
    if (failure)
        return give_up(self, failure, error);
    if (work.is_known && work.reads != 1)
        return give_up(self, "something else reads from the disks; start that later", error);
    if (!work.is_known || !is_next_in_turn(self, work.busiest))
        return give_up(self,
                       "its file is not on the servers in turn; each must be running, within "
                       "reach, and have room",
                       error);
    *ARRAY_ADD(&self->task->arena.allocator, &self->homes) = work.busiest;
    return enter(self, self->homes.count < chunk_count(&self->plan) ? locate_chunk : idle);
}

static void draw_arrival(struct striping *self)
{
    double gap_ns =
        random_exponential(&self->random, SECOND / self->plan.loads.items[self->note.load].rate);
    self->due_ns += (int64_t)fmin(gap_ns, (double)NEVER / 4);
}

/* A process that has slept is slower to wake, so a probe comes after a gap, as an arrival does. */
static bool idle(struct striping *self, struct error *error)
{
    (void)error;
    int64_t now_ns = self->due_ns = runner_now_ns(self->runner);
    draw_arrival(self);
    task_wait(self->task, MIN(self->due_ns, now_ns + LONGEST_IDLE_NS));
    return enter(self, probe);
}

static bool probe(struct striping *self, struct error *error)
{
    (void)error;
    self->probe_size = read_random_stripe(self, 0);
    return enter(self, take_probe);
}

static bool take_probe(struct striping *self, struct error *error)
{
    if (!all_are_answered(self))
        return true;
    struct disk_work work;
    if (!disk_meters_read(&self->meters, self->runner, &work, error))
        return false;
    bool was_alone =
        work.is_known && work.reads == self->probe_size && work.disk_count == self->probe_size;
    if (was_alone)
        *ARRAY_ADD(&self->task->arena.allocator, &self->note.probes) =
            (struct stripes_probe){last_call(self), work.most_busy_ns};
    if (++self->probe_count < PROBES / self->plan.loads.count && was_alone)
        return enter(self, idle);
    enter(self, warm_up);
    self->due_ns = self->phase_began_ns;
    draw_arrival(self);
    return true;
}

/* Makes the next read if it is due, or else waits. Reads keep to their schedule, so that a slow
 * machine does not lower the rate. Gives whether all before `end_ns` are made, and that has come.
 */
static bool arrive_until(struct striping *self, int64_t end_ns)
{
    int64_t now_ns = runner_now_ns(self->runner);
    if (self->due_ns >= end_ns && now_ns >= end_ns)
        return true;
    if (self->due_ns <= now_ns) {
        read_random_stripe(self, sim_is(self->runner->cluster) ? 0 : now_ns - self->due_ns);
        draw_arrival(self);
    }
    task_wait(self->task, MIN(self->due_ns, end_ns));
    return false;
}

static bool warm_up(struct striping *self, struct error *error)
{
    int64_t end_ns = self->phase_began_ns + self->plan.loads.items[self->note.load].warm_up_ns;
    if (!arrive_until(self, end_ns))
        return true;
    self->note.first_call = last_call(self) + 1;
    self->phase = measure;
    self->phase_began_ns = end_ns;
    return disk_meters_read(&self->meters, self->runner, &(struct disk_work){0}, error);
}

static bool measure(struct striping *self, struct error *error)
{
    if (!arrive_until(self,
                      self->phase_began_ns + self->plan.loads.items[self->note.load].duration_ns))
        return true;
    struct disk_work work;
    if (!disk_meters_read(&self->meters, self->runner, &work, error))
        return false;
    self->note.last_call = last_call(self);
    self->note.utilisation = work.is_known ? work.utilisation : NAN;
    return enter(self, drain);
}

static bool drain(struct striping *self, struct error *error)
{
    return !all_are_answered(self) ||
           (disk_meters_read(&self->meters, self->runner, &(struct disk_work){0}, error) &&
            enter(self, note_load));
}

static void expect_match(struct striping *self, const struct stripes_study *study,
                         const struct stripes_point *point, struct error *error)
{
    double net_ns = stripes_net_ns(study, point), tolerance = self->plan.tolerance;
    bool ok = fabs(net_ns / point->fork_join_ns - 1) <= tolerance && !point->failed_count;
    const char *text = arena_printf(
        &self->task->arena, "at a utilisation of %s, reads take within %s of the model's %s%s",
        quantity(point->load.utilisation, UNIT_SHARE).text, quantity(tolerance, UNIT_SHARE).text,
        quantity(point->fork_join_ns, UNIT_NANOSECONDS).text,
        ok ? ""
        : point->failed_count
            ? arena_printf(&self->task->arena, ", but %zu failed", point->failed_count)
            : arena_printf(&self->task->arena, ", but they took %s, less the overhead",
                           quantity(net_ns, UNIT_NANOSECONDS).text));
    history_add(&self->runner->history,
                &(struct history_event){.kind = EVENT_EXPECT,
                                        .ok = ok,
                                        .node = self->task->step->node,
                                        .time_ns = runner_now_ns(self->runner),
                                        .text = text});
    if (!ok && !self->has_missed)
        error_set(error, "%s", text);
    self->has_missed |= !ok;
}

static bool note_load(struct striping *self, struct error *error)
{
    const struct step *step = self->task->step;
    struct history *history = &self->runner->history;
    stripes_note_add(history, step->node, runner_now_ns(self->runner), step->arguments,
                     &self->note);
    self->note = (struct stripes_note){.load = self->note.load + 1};
    self->calls.count = self->answered_count = self->probe_count = 0;
    if (self->note.load < self->plan.loads.count)
        return enter(self, idle);
    if (self->plan.tolerance > 0) {
        struct stripes_studies studies = stripes_studies_of(history, &self->task->arena);
        struct stripes_study *study = stripes_latest_study(&studies, step->node);
        stripes_predict(study);
        ARRAY_EACH (point, &study->points)
            expect_match(self, study, point, error);
    }
    return enter(self, NULL);
}

static bool begin_striping(struct runner *runner, struct task *task, struct error *error)
{
    struct striping *self = task->state = arena_new(&task->arena, 1, sizeof *self);
    *self = (struct striping){runner, task, .when_idle = write_stripes};
    self->random = random_seeded(runner->settings.seed, runner_new_stream(runner));
    disk_meters_init(&self->meters, runner, &task->arena);
    runner_record_step(runner, task->step);
    return stripes_plan_read(&self->plan, task->step->arguments, &runner->history.setup,
                             &task->arena, error) &&
           enter(self, rest);
}

static enum step_end run_stripes(struct runner *runner, struct task *task, struct error *error)
{
    if (!task->state && !begin_striping(runner, task, error))
        return STEP_BROKE;
    struct striping *self = task->state;
    while (self->phase && !task->is_waiting) {
        if (!self->phase(self, error))
            return STEP_BROKE;
    }
    return self->has_missed ? STEP_FAILED : STEP_DONE;
}

static bool resolve_stripes(const struct step *step, struct yaml *arguments,
                            const struct step_context *context, struct error *error)
{
    (void)step;
    struct arena arena;
    arena_init(&arena, NULL);
    struct history_setup setup = runner_history_setup(context->topology);
    bool ok = stripes_plan_read(&(struct stripes_plan){0}, arguments, &setup, &arena, error);
    arena_clear(&arena);
    return ok;
}

const struct own_step stripes_step = {
    STRIPES_NAME,
    "read stripes at rising loads, and compare with the queueing models",
    {stripes_keys, resolve_stripes},
    &(const struct behaviour){run_stripes, true},
};
