#include "harness/chunk/survival/prediction.h"

#include <math.h>
#include <string.h>

#include "base/statistics.h"

#define MODEL_SEED 1
#define BAND_TAIL 0.025
/* There are fewer runs of a large scenario, so that they take about this many events together. */
#define EVENT_BUDGET 2e6

enum {
    LEAST_RUNS = 40,
    MOST_RUNS = 400,
};

/* What is the same for a run of the cluster and one of the model. */
struct survival_course {
    double alive_chunks[ATTRITION_SAMPLES], blocks[ATTRITION_SAMPLES];
    double *peak_blocks;
    double reads, read_sum_ms, read_bins[SIMULATION_TRANSFER_BINS];
};

bool prediction_accepts(const int64_t *options, struct error *error)
{
    static const enum chunk_option waits[] = {CHUNK_COPY_WAIT, CHUNK_GROUP_WAIT,
                                              CHUNK_REBUILD_WAIT};
    for (size_t i = 0; i < COUNT_OF(waits); i++) {
        bool is_used = i == 0 ? options[CHUNK_COPIES] > 1 : options[CHUNK_GROUPS] > 0;
        if (is_used && !options[waits[i]])
            return error_input(error,
                               "the model needs a rate for each kind of repair; set the option %s",
                               chunk_options[waits[i]].name);
    }
    return true;
}

static double rate_of(int64_t mean_ns)
{
    return mean_ns > 0 ? SECOND / (double)mean_ns : 0;
}

static bool has_modelled_reads(const int64_t *options)
{
    return options[CHUNK_SERVICE_TIME] && options[CHUNK_SERVICE] != SERVICE_EXPONENTIAL;
}

static struct durability_settings settings_of(const struct observation *seen)
{
    const int64_t *options = seen->setup->options;
    bool has_groups = options[CHUNK_GROUPS] > 0;
    int64_t deviation_ns =
        options[CHUNK_SERVICE] == SERVICE_NORMAL ? options[CHUNK_SERVICE_DEVIATION] : 0;
    int64_t capacity = options[CHUNK_CAPACITY] / options[CHUNK_SIZE];
    return (struct durability_settings){
        .nodes = (uint32_t)seen->server_count,
        .chunks = (uint32_t)seen->chunk_count,
        .copies = (uint32_t)options[CHUNK_COPIES],
        .groups = (uint32_t)options[CHUNK_GROUPS],
        .group_size = has_groups ? (uint32_t)options[CHUNK_GROUP_SIZE] : 0,
        .parity = has_groups ? (uint32_t)options[CHUNK_PARITY] : 0,
        .capacity = capacity ? (uint32_t)MIN(capacity, DURABILITY_UNLIMITED) : DURABILITY_UNLIMITED,
        .placement = (uint32_t)options[CHUNK_PLACEMENT],
        .start = DURABILITY_START_PROTECTED,
        .failure_rate = rate_of(seen->settings.mttf_ns),
        .copy_rate = rate_of(options[CHUNK_COPY_WAIT]),
        .parity_rate = rate_of(options[CHUNK_GROUP_WAIT]),
        .rebuild_rate = rate_of(options[CHUNK_REBUILD_WAIT]),
        .request_rate =
            has_modelled_reads(options) ? seen->settings.read_rate / (double)seen->chunk_count : 0,
        .transfer_mean_ms = (double)MAX(options[CHUNK_SERVICE_TIME], 1) / MILLISECOND,
        .transfer_deviation_ms = (double)deviation_ns / MILLISECOND,
        .horizon_hours = seen->seconds[ATTRITION_SAMPLES - 1],
    };
}

static void find_departures(struct prediction *prediction, struct arena *arena)
{
    const struct observation *seen = prediction->seen;
    const int64_t *options = seen->setup->options;
    bool has_groups = options[CHUNK_GROUPS] > 0, has_copies = options[CHUNK_COPIES] > 1;
    bool has_reads = seen->settings.read_rate > 0;
    bool has_extras = has_groups && options[CHUNK_PARITY] >= options[CHUNK_COPIES] &&
                      options[CHUNK_COPY_WAIT] < 100 * seen->settings.duration_ns;
    const struct {
        bool applies;
        const char *text;
    } departures[] = {
        {!seen->began_protected, "some chunks lacked copies or a group at the start"},
        {options[CHUNK_REPAIR_AFTER] > 0, "repair_after is not 0s, and adds to the waits"},
        {has_extras, "a chunk that is in no group gets extra copies, after copy_wait"},
        {has_groups && options[CHUNK_CAPACITY], "parities count against the capacity"},
        {options[CHUNK_GROUPS] > 1, "two chunks share at most one group"},
        {options[CHUNK_LAYOUT] == LAYOUT_STRIPED, "the layout is striped"},
        {has_reads && !has_modelled_reads(options),
         "reads have no fixed or normal service_time, so the model gives no latency"},
        {has_reads && options[CHUNK_SERVICE_TIME] &&
             options[CHUNK_SERVICE_QUEUE] != SERVICE_QUEUE_NONE,
         "service_queue is not none, so reads wait for each other"},
        {has_reads && has_copies && options[CHUNK_READS] != READS_FASTEST,
         "reads is not fastest, so a read asks one copy"},
        {has_reads && has_copies && options[CHUNK_LOCATION_TTL],
         "location_ttl is not 0s, so a read may not know of a new copy"},
    };
    for (size_t i = 0; i < COUNT_OF(departures); i++) {
        if (departures[i].applies)
            *ARRAY_ADD(&arena->allocator, &prediction->departures) = departures[i].text;
    }
}

/* From a course to its rows */

static int ascending(const void *a, const void *b)
{
    return COMPARE(*(const double *)a, *(const double *)b);
}

static int descending(const void *a, const void *b)
{
    return ascending(b, a);
}

static double integrate(const double *seconds, const double *values)
{
    double area = 0;
    for (size_t i = 1; i < ATTRITION_SAMPLES; i++)
        area += (seconds[i] - seconds[i - 1]) * (values[i] + values[i - 1]) / 2;
    return area;
}

static void measure_course(const struct observation *seen, const struct survival_course *course,
                           double *const rows[SURVIVAL_MEASURE_COUNT])
{
    for (size_t i = 0; i < ATTRITION_SAMPLES; i++) {
        rows[SURVIVAL_ALIVE][i] = course->alive_chunks[i] / (double)seen->chunk_count;
        rows[SURVIVAL_BLOCKS][i] = course->blocks[i];
    }
    *rows[SURVIVAL_END_ALIVE] = rows[SURVIVAL_ALIVE][ATTRITION_SAMPLES - 1];
    *rows[SURVIVAL_LIVED_SECONDS] = integrate(seen->seconds, rows[SURVIVAL_ALIVE]);
    *rows[SURVIVAL_MEAN_BLOCKS] = integrate(seen->seconds, course->blocks) /
                                  (seen->seconds[ATTRITION_SAMPLES - 1] - seen->seconds[0]);

    memcpy(rows[SURVIVAL_PEAKS], course->peak_blocks, seen->server_count * sizeof(double));
    array_sort(rows[SURVIVAL_PEAKS], seen->server_count, sizeof(double), descending);
    *rows[SURVIVAL_MEAN_PEAK] = estimate_of(course->peak_blocks, seen->server_count).mean;

    double reads = course->reads > 0 ? course->reads : NAN, faster = 0;
    for (size_t bin = 0; bin < SIMULATION_TRANSFER_BINS; bin++) {
        rows[SURVIVAL_READ_SHARE][bin] = faster / reads;
        faster += course->read_bins[bin];
    }
    *rows[SURVIVAL_READ_MS] = course->read_sum_ms / reads;
}

static void measure_cluster(struct prediction *prediction)
{
    const struct observation *seen = prediction->seen;
    struct survival_course course = {.peak_blocks = seen->peak_blocks,
                                     .reads = (double)seen->read_ms.count};
    memcpy(course.alive_chunks, seen->alive_chunks, sizeof course.alive_chunks);
    memcpy(course.blocks, seen->blocks, sizeof course.blocks);
    ARRAY_EACH (read_ms, &seen->read_ms) {
        size_t bin = SIMULATION_TRANSFER_BINS - 1;
        while (bin > 0 && *read_ms < prediction->read_edges_ms[bin])
            bin--;
        course.read_bins[bin]++;
        course.read_sum_ms += *read_ms;
    }
    double *rows[SURVIVAL_MEASURE_COUNT];
    for (size_t measure = 0; measure < SURVIVAL_MEASURE_COUNT; measure++)
        rows[measure] = prediction->rows[measure].measured;
    measure_course(seen, &course, rows);
}

/* The model's runs */

static void run_model(const struct simulation_plan *plan, uint64_t run,
                      struct survival_course *course)
{
    struct simulation_record record;
    simulation_run(plan, run, &record);
    for (size_t i = 0; i < ATTRITION_SAMPLES; i++) {
        /* A run ends early only when all are dead, and then its last census stands. */
        const struct simulation_census *census = &record.censuses[MIN(i, record.moments_reached)];
        course->alive_chunks[i] = plan->settings.chunks - census->states[DURABILITY_DEAD];
        course->blocks[i] = (double)census->blocks;
    }
    for (uint32_t node = 0; node < plan->settings.nodes; node++)
        course->peak_blocks[node] = (double)record.layout->nodes[node].peaks[DURABILITY_ALL_BLOCKS];
    course->reads = record.reads;
    course->read_sum_ms = record.transfer_sum_ms;
    memcpy(course->read_bins, record.transfer_bins, sizeof course->read_bins);
    layout_free(record.layout);
}

static struct survival_band band_of(const double *values, size_t stride, size_t runs)
{
    double known[MOST_RUNS];
    size_t count = 0;
    for (size_t run = 0; run < runs; run++) {
        if (!isnan(values[run * stride]))
            known[count++] = values[run * stride];
    }
    if (count == 0)
        return (struct survival_band){NAN, NAN, NAN};
    array_sort(known, count, sizeof *known, ascending);
    size_t tail = (size_t)(BAND_TAIL * (double)(count - 1));
    return (struct survival_band){estimate_of(known, count).mean, known[tail],
                                  known[count - 1 - tail]};
}

static void predict(struct prediction *prediction, const struct simulation_plan *plan)
{
    struct arena scratch;
    arena_init(&scratch, NULL);
    struct survival_course course = {.peak_blocks =
                                         arena_new(&scratch, plan->settings.nodes, sizeof(double))};
    double *all[SURVIVAL_MEASURE_COUNT], *rows[SURVIVAL_MEASURE_COUNT];
    for (size_t measure = 0; measure < SURVIVAL_MEASURE_COUNT; measure++)
        all[measure] =
            arena_new(&scratch, prediction->runs * prediction->rows[measure].count, sizeof(double));
    for (size_t run = 0; run < prediction->runs; run++) {
        for (size_t measure = 0; measure < SURVIVAL_MEASURE_COUNT; measure++)
            rows[measure] = all[measure] + run * prediction->rows[measure].count;
        run_model(plan, run, &course);
        measure_course(prediction->seen, &course, rows);
    }
    for (size_t measure = 0; measure < SURVIVAL_MEASURE_COUNT; measure++) {
        struct survival_row *row = &prediction->rows[measure];
        for (size_t i = 0; i < row->count; i++)
            (plan->script ? row->replay : row->model)[i] =
                band_of(all[measure] + i, row->count, prediction->runs);
    }
    arena_clear(&scratch);
}

static size_t count_runs(const struct durability_settings *settings)
{
    double turns = 1 + settings->horizon_hours * settings->failure_rate;
    double events = settings->chunks * (2 * durability_overhead(settings) * turns +
                                        settings->horizon_hours * settings->request_rate);
    return (size_t)fmin(fmax(EVENT_BUDGET / events, LEAST_RUNS), MOST_RUNS);
}

static void add_rows(struct prediction *prediction, struct arena *arena)
{
    const size_t counts[SURVIVAL_MEASURE_COUNT] = {
        [SURVIVAL_ALIVE] = ATTRITION_SAMPLES,
        [SURVIVAL_BLOCKS] = ATTRITION_SAMPLES,
        [SURVIVAL_PEAKS] = prediction->seen->server_count,
        [SURVIVAL_READ_SHARE] = SIMULATION_TRANSFER_BINS,
    };
    for (size_t measure = 0; measure < SURVIVAL_MEASURE_COUNT; measure++) {
        struct survival_row *row = &prediction->rows[measure];
        row->count = MAX(counts[measure], 1);
        row->measured = arena_new(arena, row->count, sizeof *row->measured);
        row->model = arena_new(arena, row->count, sizeof *row->model);
        row->replay = arena_new(arena, row->count, sizeof *row->replay);
    }
}

const struct prediction *prediction_of(const struct history *history, struct arena *arena)
{
    const struct observation *seen = observation_of(history, arena);
    if (!seen)
        return NULL;
    struct simulation_plan plan = {.settings = settings_of(seen),
                                   .seed = MODEL_SEED,
                                   .most_events = UINT64_MAX,
                                   .enough_hours = INFINITY,
                                   .draws_every_read = true};
    struct error ignored; /* only a history that was edited has settings that cannot be run */
    if (!(plan.settings.horizon_hours > 0) || !durability_settings_check(&plan.settings, &ignored))
        return NULL;
    simulation_plan_complete(&plan);
    memcpy(plan.moments_hours, seen->seconds, sizeof seen->seconds);
    plan.moment_count = ATTRITION_SAMPLES;

    struct prediction *prediction = arena_new(arena, 1, sizeof *prediction);
    *prediction = (struct prediction){
        .seen = seen, .settings = plan.settings, .runs = count_runs(&plan.settings)};
    for (size_t bin = 0; bin < SIMULATION_TRANSFER_BINS; bin++)
        prediction->read_edges_ms[bin] = plan.transfer_from_ms + (double)bin * plan.transfer_bin_ms;
    find_departures(prediction, arena);
    add_rows(prediction, arena);
    measure_cluster(prediction);
    predict(prediction, &plan);
    plan.script = &seen->failures;
    plan.moves_copies = true;
    predict(prediction, &plan);
    return prediction;
}
