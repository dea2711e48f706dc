#include "harness/chunk/survival/attrition.h"

#include <string.h>

#include "base/yaml/access.h"
#include "base/yaml/write.h"
#include "harness/chunk/holdings.h"
#include "harness/chunk/roles.h"
#include "harness/chunk/survival/prediction.h"
#include "harness/run/calls.h"

#define NAME "attrition"
#define NOTE_FORMAT "1"
#define DEFAULT_READ_RATE 20.0
/* Each failure adds two captures to the history, and each read a call. */
#define MOST_FAILURES 1e4
#define MOST_READS 1e6
/* Servers that are down for more than this share of the time earn a warning. */
#define MOST_DOWN_SHARE 0.02

struct attrition {
    struct attrition_settings settings;
    struct random failures, reads;
    ARRAY(size_t) servers;
    ARRAY(struct read_target) targets;
    int64_t failure_ns, read_ns;
    size_t sample_count, failure_count;
    int64_t down_ns; /* of all failures together */
};

struct read_target {
    uint64_t handle, index;
    const char *path;
    bool is_alive;
};

static const struct key attrition_keys[] = {
    NEEDED_KEY("duration", &form_duration, "for how long"),
    NEEDED_KEY("mttf", &form_duration, "the mean time between one server's failures"),
    KEY("rate", &form_number, "reads a second while all chunks live; 20 by default"),
    {0},
};

static bool read_settings(const struct yaml *keys, struct attrition_settings *settings,
                          struct error *error)
{
    const struct yaml *duration = yaml_get(keys, "duration"), *mttf = yaml_get(keys, "mttf");
    *settings = (struct attrition_settings){.read_rate = DEFAULT_READ_RATE};
    if (!key_table_require(keys, NAME, attrition_keys, error) ||
        !yaml_as_duration(duration, &settings->duration_ns, error) ||
        !yaml_as_duration(mttf, &settings->mttf_ns, error) ||
        !yaml_as_number(yaml_get(keys, "rate"), &settings->read_rate, error))
        return false;
    if (settings->duration_ns < MILLISECOND)
        return position_error(duration->position, error, "the duration must be at least 1ms");
    if (settings->mttf_ns < MILLISECOND)
        return position_error(mttf->position, error, "the mttf must be at least 1ms");
    return true;
}

static bool is_within_bounds(const struct attrition_settings *settings, size_t server_count,
                             struct error *error)
{
    double duration_ns = (double)settings->duration_ns;
    double failures = (double)server_count * duration_ns / (double)settings->mttf_ns;
    double reads = settings->read_rate * duration_ns / SECOND;
    if (failures > MOST_FAILURES)
        return error_input(error, "that is about %.0f failures, and the most is %.0f; raise mttf",
                           failures, MOST_FAILURES);
    return reads <= MOST_READS ||
           error_input(error, "that is about %.3g reads, and the most is %.0f; lower the rate",
                       reads, MOST_READS);
}

static bool resolve(const struct step *step, struct yaml *arguments,
                    const struct step_context *context, struct error *error)
{
    struct attrition_settings settings;
    size_t server_count = 0;
    for (size_t node = 0; node < context->topology->node_count; node++)
        server_count += chunk_is_server(context->topology, node);
    return read_settings(arguments, &settings, error) &&
           ((is_within_bounds(&settings, server_count, error) &&
             prediction_accepts(context->topology->options, error)) ||
            position_blame(step->position, error));
}

static void write_note(struct runner *runner, struct task *task)
{
    struct yaml *note = yaml_new(&task->arena, YAML_MAP);
    yaml_put(&task->arena, note, "format", yaml_new_text(&task->arena, NOTE_FORMAT));
    yaml_put(&task->arena, note, NAME, (struct yaml *)task->step->arguments);
    struct buffer text = {.allocator = &task->arena.allocator};
    yaml_write_line(&text, note);
    history_add(&runner->history, &(struct history_event){.kind = EVENT_OWN,
                                                          .node = task->step->node,
                                                          .time_ns = task->began_ns,
                                                          .own.data = buffer_bytes(&text)});
}

bool attrition_read_note(const struct history_event *event, struct attrition_settings *settings)
{
    if (event->kind != EVENT_OWN)
        return false;
    struct arena arena;
    arena_init(&arena, NULL);
    struct error ignored;
    const struct yaml *note = yaml_load(&arena, "a note", event->own.data, &ignored);
    const struct yaml *format = yaml_get(note, "format"), *keys = yaml_get(note, NAME);
    bool is_note = format && strcmp(format->text, NOTE_FORMAT) == 0 && keys &&
                   read_settings(keys, settings, &ignored) &&
                   is_within_bounds(settings, 1, &ignored);
    arena_clear(&arena);
    return is_note;
}

/* One that would come after the step's end comes never. */
static int64_t draw_next_ns(const struct attrition *self, struct random *random, int64_t last_ns,
                            double mean_ns)
{
    double gap_ns = random_exponential(random, mean_ns);
    return gap_ns < (double)self->settings.duration_ns ? last_ns + (int64_t)gap_ns : NEVER;
}

static void draw_failure(struct attrition *self)
{
    self->failure_ns = draw_next_ns(self, &self->failures, self->failure_ns,
                                    (double)self->settings.mttf_ns / (double)self->servers.count);
}

static void draw_read(struct attrition *self)
{
    double rate = self->settings.read_rate;
    self->read_ns =
        rate > 0 ? draw_next_ns(self, &self->reads, self->read_ns, SECOND / rate) : NEVER;
}

static const struct holdings *look(struct runner *runner, enum capture_reason reason)
{
    const struct capture *capture = history_last_capture(&runner->history, reason);
    return holdings_of(&runner->history.setup, capture, capture, &runner->scratch);
}

static void review_targets(struct attrition *self, struct runner *runner,
                           enum capture_reason reason)
{
    const struct holdings *holdings = look(runner, reason);
    ARRAY_EACH (target, &self->targets) {
        const struct held_chunk *chunk = holdings_chunk(holdings, target->handle);
        target->is_alive = chunk && chunk->is_recoverable;
    }
    arena_clear(&runner->scratch);
}

static bool sample(struct attrition *self, struct runner *runner, struct error *error)
{
    if (!history_capture(&runner->history, runner->cluster, CAPTURE_SAMPLE, NO_NODE, error))
        return false;
    self->sample_count++;
    review_targets(self, runner, CAPTURE_SAMPLE);
    return true;
}

static bool find_targets(struct attrition *self, struct runner *runner, struct arena *arena,
                         struct error *error)
{
    const struct holdings *holdings = look(runner, CAPTURE_SAMPLE);
    ARRAY_EACH (file, &holdings->live_files) {
        const char *path = memory_copy_text(&arena->allocator, (*file)->path);
        ARRAY_EACH (chunk, &(*file)->chunks) {
            if (observation_follows(*chunk))
                *ARRAY_ADD(&arena->allocator, &self->targets) = (struct read_target){
                    (*chunk)->record->handle, (*chunk)->record->index, path, true};
        }
    }
    arena_clear(&runner->scratch);
    return self->targets.count > 0 ||
           error_input(error, "the cluster holds no chunk; write a file first, and converge");
}

static bool begin(struct runner *runner, struct task *task, struct error *error)
{
    struct attrition *self = task->state = arena_new(&task->arena, 1, sizeof *self);
    if (!read_settings(task->step->arguments, &self->settings, error))
        return false;
    self->failures = random_seeded(runner->settings.seed, runner_new_stream(runner));
    self->reads = random_seeded(runner->settings.seed, runner_new_stream(runner));
    for (size_t node = 0; node < runner->topology->node_count; node++) {
        if (chunk_is_server(runner->topology, node))
            *ARRAY_ADD(&task->arena.allocator, &self->servers) = node;
    }
    self->failure_ns = self->read_ns = task->began_ns;
    draw_failure(self);
    draw_read(self);
    runner_record_step(runner, task->step);
    write_note(runner, task);
    return sample(self, runner, error) && find_targets(self, runner, &task->arena, error);
}

static bool fail_server(struct attrition *self, struct runner *runner, struct error *error)
{
    size_t node = self->servers.items[random_below(&self->failures, self->servers.count)];
    int64_t began_ns = runner_now_ns(runner);
    if (!task_perform(runner, &(struct step){.kind = STEP_WIPE, .node = node}, error) ||
        !task_perform(runner, &(struct step){.kind = STEP_START, .node = node}, error))
        return false;
    self->failure_count++;
    self->down_ns += runner_now_ns(runner) - began_ns;
    review_targets(self, runner, CAPTURE_AFTER_LOSS);
    draw_failure(self);
    return true;
}

/* As in the model, each chunk is read at the same rate for as long as it lives. */
static void read_chunk(struct attrition *self, struct runner *runner, size_t client)
{
    const struct read_target *target =
        &self->targets.items[random_below(&self->reads, self->targets.count)];
    uint64_t size = (uint64_t)runner->topology->options[CHUNK_SIZE];
    struct step step = step_of_operation(client, &(struct operation){.kind = OPERATION_READ,
                                                                     .path = target->path,
                                                                     .at_offset = true,
                                                                     .offset = target->index * size,
                                                                     .size = size});
    draw_read(self);
    if (target->is_alive)
        calls_begin_step(runner, &step, 0);
}

static enum step_end end(const struct attrition *self, struct runner *runner)
{
    double mean_ns = (double)self->down_ns / (double)MAX(self->failure_count, 1);
    if (mean_ns > MOST_DOWN_SHARE * (double)self->settings.mttf_ns)
        runner_doubt(runner,
                     "the machine could not keep up: a wiped server took %.0f ms to come back, "
                     "which the model takes to be at once; raise the mttf and the waits",
                     mean_ns / MILLISECOND);
    return STEP_DONE;
}

/* It does one thing at a time, in the order in which they were due, however late it is. */
static enum step_end run_attrition(struct runner *runner, struct task *task, struct error *error)
{
    if (!task->state && !begin(runner, task, error))
        return STEP_BROKE;
    struct attrition *self = task->state;
    int64_t interval_ns = self->settings.duration_ns / (ATTRITION_SAMPLES - 1);
    int64_t sample_ns = task->began_ns + (int64_t)self->sample_count * interval_ns;
    int64_t due_ns = MIN(sample_ns, MIN(self->failure_ns, self->read_ns));
    if (runner_now_ns(runner) < due_ns)
        return task_wait(task, due_ns);
    bool ok = true;
    if (due_ns == sample_ns)
        ok = sample(self, runner, error);
    else if (due_ns == self->failure_ns)
        ok = fail_server(self, runner, error);
    else
        read_chunk(self, runner, task->step->node);
    if (!ok)
        return STEP_BROKE;
    return self->sample_count == ATTRITION_SAMPLES ? end(self, runner)
                                                   : task_wait(task, runner_now_ns(runner));
}

const struct own_step attrition_step = {
    NAME,
    "wipe servers at random under reads, and compare with the durability model",
    {attrition_keys, resolve},
    &(const struct behaviour){run_attrition, true},
};
