#include "harness/chunk/stripes/study.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/yaml/access.h"
#include "base/yaml/write.h"
#include "harness/history/calls.h"
#include "harness/plot/quantity.h"
#include "harness/scenario/values.h"
#include "node/chunk/options.h"

#define NOTE_FORMAT "1"
#define MOST_LATE_SHARE 0.01

enum {
    BATCHES = 20,
    LEAST_BATCH = 5,       /* reads */
    LEAST_RELAXATIONS = 3, /* in a batch, for its mean to say little of the next one's */
};

void stripes_note_add(struct history *history, size_t node, int64_t time_ns,
                      const struct yaml *keys, const struct stripes_note *note)
{
    struct arena arena;
    arena_init(&arena, NULL);
    struct yaml *map = yaml_new(&arena, YAML_MAP), *probes = yaml_new(&arena, YAML_MAP);
    yaml_put(&arena, map, "format", yaml_new_text(&arena, NOTE_FORMAT));
    yaml_put(&arena, map, STRIPES_NAME, (struct yaml *)keys);
    yaml_put(&arena, map, "load", value_of_count(&arena, note->load));
    yaml_put(&arena, map, "first_call", value_of_count(&arena, note->first_call));
    yaml_put(&arena, map, "last_call", value_of_count(&arena, note->last_call));
    if (!isnan(note->utilisation))
        yaml_put(&arena, map, "utilisation", value_of_number(&arena, note->utilisation));
    ARRAY_EACH (probe, &note->probes)
        yaml_put(&arena, probes, arena_printf(&arena, "%" PRIu64, probe->call),
                 value_of_duration(&arena, probe->disk_ns));
    yaml_put(&arena, map, "probes", probes);
    struct buffer text = {.allocator = &arena.allocator};
    yaml_write_line(&text, map);
    history_add(history, &(struct history_event){.kind = EVENT_OWN,
                                                 .node = node,
                                                 .time_ns = time_ns,
                                                 .own.data = buffer_bytes(&text)});
    arena_clear(&arena);
}

/* False for what is no note of this step's, or is damaged. */
static bool read_stripes_note(const struct history_event *event, const struct history_setup *setup,
                              struct stripes_plan *plan, struct stripes_note *note,
                              struct arena *arena)
{
    struct error error;
    const struct yaml *map = yaml_load(arena, "a note", event->own.data, &error);
    const struct yaml *format = yaml_get(map, "format"), *keys = yaml_get(map, STRIPES_NAME);
    const struct yaml *probes = yaml_get(map, "probes");
    *note = (struct stripes_note){.utilisation = NAN};
    if (!format || strcmp(format->text, NOTE_FORMAT) != 0 || !keys || !probes ||
        probes->kind != YAML_MAP || !stripes_plan_read(plan, keys, setup, arena, &error))
        return false;
    ARRAY_EACH (item, probes) {
        struct stripes_probe *probe = ARRAY_ADD(&arena->allocator, &note->probes);
        if (!yaml_as_count(item->key, &probe->call, &error) ||
            !yaml_as_duration(item->value, &probe->disk_ns, &error))
            return false;
    }
    return yaml_as_count(yaml_get(map, "load"), &note->load, &error) &&
           yaml_as_count(yaml_get(map, "first_call"), &note->first_call, &error) &&
           yaml_as_count(yaml_get(map, "last_call"), &note->last_call, &error) &&
           yaml_as_number(yaml_get(map, "utilisation"), &note->utilisation, &error) &&
           note->load < plan->loads.count;
}

struct estimate stripes_batch_means(const double *values, size_t count)
{
    struct running_ratio batches = {0};
    for (size_t batch = 0; batch < BATCHES; batch++) {
        size_t from = count * batch / BATCHES, to = count * (batch + 1) / BATCHES;
        double sum = 0;
        for (size_t i = from; i < to; i++)
            sum += values[i];
        running_ratio_add(&batches, sum, (double)(to - from));
    }
    struct estimate estimate = running_ratio_estimate(&batches);
    return (struct estimate){count, estimate.mean,
                             count >= (size_t)BATCHES * LEAST_BATCH ? estimate.ci95 : NAN};
}

static int compare_call_ids(const void *id, const void *call)
{
    return COMPARE(*(const uint64_t *)id, ((const struct paired_call *)call)->call->id);
}

static void take_probes(struct stripes_study *study, const struct stripes_note *note,
                        const struct paired_calls *calls)
{
    ARRAY_EACH (probe, &note->probes) {
        const struct paired_call *call =
            calls->count
                ? bsearch(&probe->call, calls->items, calls->count, sizeof *call, compare_call_ids)
                : NULL;
        if (call && call->outcome == CONTROL__ANSWER__OUTCOME__DONE)
            running_ratio_add(&study->probes,
                              (double)(call->answer_ns - call->call_ns) - (double)probe->disk_ns,
                              1);
    }
    study->overhead_ns = running_ratio_estimate(&study->probes);
}

static struct stripes_point measure_load(const struct stripes_study *study,
                                         const struct stripes_note *note,
                                         const struct history *history,
                                         const struct paired_calls *calls)
{
    struct stripes_point point = {.load = study->plan.loads.items[note->load],
                                  .utilisation = note->utilisation};
    ARRAY(double) responses_ns = {0};
    ARRAY_EACH (call, calls) {
        if (call->call->id < note->first_call || call->call->id > note->last_call ||
            call->node != study->node || strcmp(call->path, study->plan.path) != 0)
            continue;
        point.late_count += history->events.items[call->call_index].call.late_ns >
                            history->setup.options[CHUNK_SERVICE_TIME];
        if (call->outcome == CONTROL__ANSWER__OUTCOME__DONE)
            *ARRAY_ADD(NULL, &responses_ns) = (double)(call->answer_ns - call->call_ns);
        else
            point.failed_count++;
    }
    point.response_ns = stripes_batch_means(responses_ns.items, responses_ns.count);
    ARRAY_FREE(NULL, &responses_ns);
    return point;
}

static void add_doubt(struct stripes_study *study, const char *text, struct arena *arena)
{
    *ARRAY_ADD(&arena->allocator, &study->doubts) = text;
}

static void doubt_options(struct stripes_study *study, const int64_t *options, struct arena *arena)
{
    if (options[CHUNK_SERVICE] != SERVICE_EXPONENTIAL)
        add_doubt(study,
                  arena_printf(arena,
                               "the models do not apply: their service times are exponential, and "
                               "the option service is %s",
                               chunk_options[CHUNK_SERVICE].choices[options[CHUNK_SERVICE]]),
                  arena);
    if (options[CHUNK_SERVICE_QUEUE] != SERVICE_QUEUE_FIFO)
        add_doubt(study,
                  "the models do not apply: their disks serve one task at a time, and the option "
                  "service_queue is none",
                  arena);
}

/* An M/M/1 queue forgets its state in about this time. */
static double relaxation_ns(const struct stripes_study *study, const struct stripes_point *point)
{
    return study->plan.raid.service_time * SECOND / pow(1 - sqrt(point->load.utilisation), 2);
}

static void doubt_loads(struct stripes_study *study, struct arena *arena)
{
    size_t reads = 0, failed = 0, late = 0;
    const struct stripes_point *brief = NULL;
    ARRAY_EACH (point, &study->points) {
        reads += point->response_ns.count + point->failed_count;
        failed += point->failed_count;
        late += point->late_count;
        double batch_ns = (double)point->load.duration_ns / BATCHES;
        if (!brief && (isnan(point->response_ns.ci95) ||
                       batch_ns < LEAST_RELAXATIONS * relaxation_ns(study, point)))
            brief = point;
    }
    if (failed)
        add_doubt(study,
                  arena_printf(arena, "%zu of %zu reads failed, and the means leave them out",
                               failed, reads),
                  arena);
    if ((double)late > MOST_LATE_SHARE * (double)reads)
        add_doubt(study,
                  arena_printf(arena,
                               "the machine could not keep up: %zu of %zu reads started more than "
                               "a service time late, so they came in bursts; raise service_time",
                               late, reads),
                  arena);
    if (brief)
        add_doubt(study,
                  arena_printf(arena,
                               "the load at a utilisation of %s is too short for a sound interval; "
                               "raise its duration",
                               quantity(brief->load.utilisation, UNIT_SHARE).text),
                  arena);
    if (isnan(study->overhead_ns.mean))
        add_doubt(study, "no probe was made undisturbed, so the overhead is taken to be 0", arena);
}

struct stripes_study *stripes_latest_study(const struct stripes_studies *studies, size_t node)
{
    struct stripes_study *latest = NULL;
    ARRAY_EACH (study, studies)
        latest = study->node == node ? study : latest;
    return latest;
}

struct stripes_studies stripes_studies_of(const struct history *history, struct arena *arena)
{
    struct stripes_studies studies = {0};
    struct paired_calls calls = {0};
    ARRAY_EACH (event, &history->events) {
        struct stripes_plan plan;
        struct stripes_note note;
        if (event->kind != EVENT_OWN ||
            !read_stripes_note(event, &history->setup, &plan, &note, arena))
            continue;
        if (!calls.items)
            calls = history_pair_calls(history, arena);
        if (note.load == 0) {
            const char *name = studies.count
                                   ? arena_printf(arena, STRIPES_NAME "_%zu", studies.count + 1)
                                   : STRIPES_NAME;
            *ARRAY_ADD(&arena->allocator, &studies) =
                (struct stripes_study){name, event->node, .plan = plan};
        }
        struct stripes_study *study = stripes_latest_study(&studies, event->node);
        if (!study || note.load != study->points.count || note.load >= study->plan.loads.count)
            continue;
        take_probes(study, &note, &calls);
        *ARRAY_ADD(&arena->allocator, &study->points) = measure_load(study, &note, history, &calls);
    }
    ARRAY_EACH (study, &studies) {
        doubt_options(study, history->setup.options, arena);
        doubt_loads(study, arena);
    }
    return studies;
}
