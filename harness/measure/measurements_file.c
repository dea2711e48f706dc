/* measurements.jsonl: a first line of totals, and then one record a line. */
#include "harness/measure/measurements.h"

#include <math.h>

#include "base/text.h"
#include "harness/history/jsonl.h"
#include "harness/measure/levels.h"

enum {
    FORMAT = 1,
    MOST_NODES = 4096,
};

#define LONGEST_NS (NEVER / 2)

struct file {
    struct jsonl jsonl;
    json_t *line;
    struct measurements *measurements;
};

/* No figure is negative, or so large that a reader's sums could overflow. */
static int64_t amount(struct file *file, json_t *object, const char *key, int64_t value)
{
    value = jsonl_integer(&file->jsonl, object, key, MIN(MAX(value, 0), LONGEST_NS));
    if (value >= 0 && value <= LONGEST_NS)
        return value;
    jsonl_fail(&file->jsonl, "\"%s\" is out of range", key);
    return 0;
}

/* The key is the member's name. */
#define AMOUNT(file, record, member)                                                               \
    ((record)->member = (__typeof__((record)->member))amount(file, (file)->line, #member,          \
                                                             (int64_t)(record)->member))

static void node_field(struct file *file, const char *key, size_t *node)
{
    const struct measurements *all = file->measurements;
    *node = jsonl_word(&file->jsonl, file->line, key, all->names, all->node_count, *node);
}

/* Text that is printable, and stays so whatever the file has. */
static void shown_field(struct file *file, json_t *object, const char *key, const char **text)
{
    jsonl_required_text(&file->jsonl, object, key, text);
    if (file->jsonl.reading && !text_is_printable(*text))
        jsonl_fail(&file->jsonl, "\"%s\" must be printable", key);
}

static void head_fields(struct file *file)
{
    struct jsonl *jsonl = &file->jsonl;
    struct measurements *all = file->measurements;
    jsonl_format(jsonl, file->line, FORMAT);
    json_t *nodes = jsonl_objects(jsonl, file->line, "nodes", &all->node_count);
    if (all->node_count == 0 || all->node_count > MOST_NODES) {
        jsonl_fail(jsonl, "\"nodes\" must list 1 to %d nodes", MOST_NODES);
        return;
    }
    const char **names = jsonl_items(jsonl, all->names, all->node_count, sizeof *names);
    for (size_t i = 0; i < all->node_count; i++)
        shown_field(file, json_array_get(nodes, i), "name", &names[i]);
    all->names = names;
    all->observed.nodes =
        jsonl_items(jsonl, all->observed.nodes, all->node_count, sizeof *all->observed.nodes);
    AMOUNT(file, &all->deliveries, writes);
    AMOUNT(file, &all->deliveries, arrived);
    AMOUNT(file, &all->deliveries, superseded);
    AMOUNT(file, &all->deliveries, missing);
    AMOUNT(file, &all->throughput, operations);
    AMOUNT(file, &all->throughput, failed_operations);
    AMOUNT(file, &all->throughput, changed_bytes);
    AMOUNT(file, &all->throughput, arrived_bytes);
    AMOUNT(file, &all->throughput, operating_ns);
    AMOUNT(file, &all->throughput, delivering_ns);
    AMOUNT(file, &all->observed, wire_bytes);
    AMOUNT(file, all, sample_stride);
    AMOUNT(file, all, slice_ns);
}

const char *const delay_names[] = {"constant", "normal", "exponential"};

static void write_buckets(struct file *file, const struct histogram *histogram)
{
    json_t *buckets = json_array();
    for (size_t i = 0; i < histogram->buckets.count; i++) {
        if (histogram->buckets.items[i])
            json_array_append_new(buckets, json_pack("[II]", (json_int_t)histogram_bucket_middle(i),
                                                     (json_int_t)histogram->buckets.items[i]));
    }
    json_object_set_new(file->line, "buckets", buckets);
}

static void read_buckets(struct file *file, struct histogram *histogram)
{
    json_t *buckets = json_object_get(file->line, "buckets");
    histogram->allocator = &file->jsonl.arena->allocator;
    for (size_t i = 0; i < json_array_size(buckets); i++) {
        json_int_t value_ns = -1, count = 0;
        json_unpack(json_array_get(buckets, i), "[II!]", &value_ns, &count);
        if (value_ns < 0 || count <= 0 || count > UINT32_MAX)
            jsonl_fail(&file->jsonl, "a bucket must be [nanoseconds, count]");
        else
            histogram_add_many(histogram, value_ns, (uint64_t)count);
    }
    if (histogram->count == 0)
        jsonl_fail(&file->jsonl, "\"buckets\" must list at least one");
}

static void latency_fields(struct file *file, struct latency *latency)
{
    static const char *const breakdowns[BREAKDOWN_COUNT] = {"none", "size", "pair"};
    struct histogram *histogram = &latency->histogram_ns;
    shown_field(file, file->line, "name", &latency->name);
    latency->by =
        jsonl_word(&file->jsonl, file->line, "by", breakdowns, BREAKDOWN_COUNT, latency->by);
    AMOUNT(file, latency, most_bytes);
    if (latency->by == BREAKDOWN_PAIR) {
        node_field(file, "from", &latency->from);
        node_field(file, "to", &latency->to);
    }
    int64_t least_ns = amount(file, file->line, "least_ns", histogram->minimum);
    int64_t most_ns = amount(file, file->line, "most_ns", histogram->maximum);
    int64_t mean_ns = amount(file, file->line, "mean_ns",
                             llround(histogram->sum / (double)MAX(histogram->count, 1)));
    if (!file->jsonl.reading) {
        write_buckets(file, histogram);
        return;
    }
    read_buckets(file, histogram);
    histogram->minimum = MIN(least_ns, most_ns);
    histogram->maximum = most_ns;
    histogram->sum = (double)mean_ns * (double)histogram->count;
}

static void sample_fields(struct file *file, struct propagation_sample *sample)
{
    AMOUNT(file, sample, time_ns);
    AMOUNT(file, sample, latency_ns);
    node_field(file, "from", &sample->from);
    node_field(file, "to", &sample->to);
    AMOUNT(file, sample, size);
}

static void slice_fields(struct file *file, struct time_slice *slice)
{
    AMOUNT(file, slice, operations);
    AMOUNT(file, slice, changed_bytes);
    AMOUNT(file, slice, arrivals);
    AMOUNT(file, slice, arrived_bytes);
    AMOUNT(file, slice, slowest_ns);
}

static void node_sample_fields(struct file *file, struct node_sample *sample)
{
    AMOUNT(file, sample, time_ns);
    jsonl_flag(&file->jsonl, file->line, "down", &sample->is_down);
    AMOUNT(file, sample, tombstones);
    AMOUNT(file, sample, stored_bytes);
    AMOUNT(file, sample, backlog);
    AMOUNT(file, sample, uptime_ns);
    for (size_t i = 0; i < RESOURCE_COUNT; i++)
        sample->resources[i] =
            (uint64_t)amount(file, file->line, resource_names[i], (int64_t)sample->resources[i]);
}

static void recovery_fields(struct file *file, struct recovery *recovery)
{
    AMOUNT(file, recovery, time_ns);
    shown_field(file, file->line, "step", &recovery->step);
    jsonl_flag(&file->jsonl, file->line, "converged", &recovery->converged);
    AMOUNT(file, recovery, took_ns);
}

static void link_fields(struct file *file, struct link_record *link)
{
    struct link_shape *set = &link->set;
    struct link_reading *given = &link->given;
    node_field(file, "from", &link->from);
    node_field(file, "to", &link->to);
    set->delay_kind = jsonl_word(&file->jsonl, file->line, "delay", delay_names,
                                 COUNT_OF(delay_names), set->delay_kind);
    AMOUNT(file, set, latency_ns);
    AMOUNT(file, set, deviation_ns);
    AMOUNT(file, set, jitter_ns);
    AMOUNT(file, set, bits_per_second);
    int64_t loss_ppm = amount(file, file->line, "loss_ppm", llround(set->loss * 1e6));
    AMOUNT(file, given, segments);
    AMOUNT(file, given, bytes);
    int64_t mean_ns = amount(file, file->line, "mean_delay_ns", link_reading_delay_ns(given));
    AMOUNT(file, given, least_delay_ns);
    AMOUNT(file, given, most_delay_ns);
    AMOUNT(file, given, busy_bytes);
    AMOUNT(file, given, busy_ns);
    AMOUNT(file, given, late_segments);
    AMOUNT(file, given, most_late_ns);
    if (file->jsonl.reading) {
        set->loss = (double)loss_ppm / 1e6;
        given->delay_sum_ns = (double)mean_ns * (double)given->segments;
    }
}

enum record_kind {
    RECORD_LATENCY,
    RECORD_SAMPLE,
    RECORD_SLICE,
    RECORD_NODE,
    RECORD_RECOVERY,
    RECORD_LINK,
    RECORD_WARNING,
    RECORD_END, /* shows that the file is whole */
    RECORD_KIND_COUNT,
};

static enum record_kind kind_field(struct file *file, enum record_kind kind)
{
    static const char *const names[RECORD_KIND_COUNT] = {
        "latency", "propagation", "slice", "node", "recovery", "link", "warning", "end"};
    return jsonl_word(&file->jsonl, file->line, "record", names, RECORD_KIND_COUNT, kind);
}

static struct file *begin(struct file *file, enum record_kind kind)
{
    file->line = jsonl_next(&file->jsonl);
    kind_field(file, kind);
    return file;
}

static void write_records(struct file *file)
{
    const struct measurements *all = file->measurements;
    ARRAY_EACH (latency, &all->latencies)
        latency_fields(begin(file, RECORD_LATENCY), latency);
    ARRAY_EACH (sample, &all->samples)
        sample_fields(begin(file, RECORD_SAMPLE), sample);
    ARRAY_EACH (slice, &all->slices)
        slice_fields(begin(file, RECORD_SLICE), slice);
    for (size_t node = 0; all->observed.nodes && node < all->node_count; node++) {
        ARRAY_EACH (sample, &all->observed.nodes[node]) {
            node_field(begin(file, RECORD_NODE), "node", &(size_t){node});
            node_sample_fields(file, sample);
        }
    }
    ARRAY_EACH (recovery, &all->observed.recoveries)
        recovery_fields(begin(file, RECORD_RECOVERY), recovery);
    ARRAY_EACH (link, &all->observed.links)
        link_fields(begin(file, RECORD_LINK), link);
    ARRAY_EACH (warning, &all->observed.warnings) {
        begin(file, RECORD_WARNING);
        shown_field(file, file->line, "text", warning);
    }
    begin(file, RECORD_END);
}

/* False at the last. */
static bool read_record(struct file *file)
{
    struct measurements *all = file->measurements;
    struct allocator *allocator = &file->jsonl.arena->allocator;
    size_t node = 0;
    switch (kind_field(file, 0)) {
    case RECORD_LATENCY:
        latency_fields(file, ARRAY_ADD(allocator, &all->latencies));
        break;
    case RECORD_SAMPLE:
        sample_fields(file, ARRAY_ADD(allocator, &all->samples));
        break;
    case RECORD_SLICE:
        slice_fields(file, ARRAY_ADD(allocator, &all->slices));
        break;
    case RECORD_NODE:
        node_field(file, "node", &node);
        node_sample_fields(file, ARRAY_ADD(allocator, &all->observed.nodes[node]));
        break;
    case RECORD_RECOVERY:
        recovery_fields(file, ARRAY_ADD(allocator, &all->observed.recoveries));
        break;
    case RECORD_LINK:
        link_fields(file, ARRAY_ADD(allocator, &all->observed.links));
        break;
    case RECORD_WARNING:
        shown_field(file, file->line, "text", ARRAY_ADD(allocator, &all->observed.warnings));
        break;
    default:
        return false;
    }
    return true;
}

static void read_records(struct file *file)
{
    while ((file->line = jsonl_next(&file->jsonl)) && read_record(file))
        continue;
    if (!file->line)
        jsonl_fail(&file->jsonl, "the file is cut short");
    const struct measurements *all = file->measurements;
    if (all->slices.count > 0 &&
        (all->slice_ns == 0 || all->slice_ns > NEVER / (int64_t)all->slices.count))
        jsonl_fail(&file->jsonl, "\"slice_ns\" does not suit the number of slices");
}

/* Reads into the arena if there is one, and otherwise writes. */
static bool transfer(struct measurements *measurements, const char *directory, struct arena *arena,
                     struct error *error)
{
    struct buffer path = {0};
    struct file file = {.measurements = measurements};
    buffer_printf(&path, "%s/measurements.jsonl", directory);
    bool ok = jsonl_open(&file.jsonl, buffer_text(&path), arena != NULL, error);
    if (ok) {
        file.jsonl.arena = arena;
        file.line = jsonl_next(&file.jsonl);
        head_fields(&file);
        (arena ? read_records : write_records)(&file);
        ok = jsonl_close(&file.jsonl);
    }
    buffer_free(&path);
    return ok;
}

bool measurements_save(const struct measurements *measurements, const char *directory,
                       struct error *error)
{
    struct measurements copy = *measurements;
    return transfer(&copy, directory, NULL, error);
}

bool measurements_load(struct measurements *measurements, const char *directory,
                       struct arena *arena, struct error *error)
{
    *measurements = (struct measurements){.observed.arena = arena};
    return transfer(measurements, directory, arena, error);
}
