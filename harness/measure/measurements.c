/* The measurements that follow from a history, in one pass over it. */
#include "harness/measure/measurements.h"

#include <string.h>

#include "harness/history/calls.h"
#include "harness/measure/tracker.h"

/* The kinds of latency are these, and then the operations. */
enum {
    KIND_PROPAGATE,
    KIND_END_TO_END,
    KIND_FIRST_OPERATION,
    KIND_COUNT = KIND_FIRST_OPERATION + OPERATION_KIND_COUNT,
    SIZE_CLASS_COUNT = 20,
};

struct tally {
    struct measurements *all;
    struct arena *arena;
    struct tracker tracker;
    struct histogram whole[KIND_COUNT], by_size[KIND_COUNT][SIZE_CLASS_COUNT];
    struct histogram *by_pair; /* or NULL */
    int64_t first_ns;
};

static const char *kind_name(size_t kind)
{
    return kind == KIND_PROPAGATE    ? LATENCY_NAME_PROPAGATE
           : kind == KIND_END_TO_END ? LATENCY_NAME_END_TO_END
                                     : operation_names[kind - KIND_FIRST_OPERATION];
}

static uint64_t class_limit_bytes(size_t size_class)
{
    return UINT64_C(1024) << 2 * size_class;
}

static size_t size_class_of(uint64_t size)
{
    size_t size_class = 0;
    while (size_class + 1 < SIZE_CLASS_COUNT && size > class_limit_bytes(size_class))
        size_class++;
    return size_class;
}

static void count_in(struct tally *tally, struct histogram *histogram, int64_t latency_ns)
{
    histogram->allocator = &tally->arena->allocator;
    histogram_add(histogram, latency_ns);
}

static struct time_slice *slice_at(const struct tally *tally, int64_t time_ns)
{
    const struct measurements *all = tally->all;
    size_t index = (size_t)(MAX(time_ns, 0) / all->slice_ns);
    return &all->slices.items[MIN(index, all->slices.count - 1)];
}

/* What a read, a write or an append moved. */
static uint64_t moved_bytes(const struct outcome *outcome)
{
    const struct effect *last = &outcome->effects[outcome->effect_count - 1];
    return last->kind == EFFECT_READ ? last->before.size : last->after.size - last->kept_bytes;
}

#define NO_SIZE UINT64_MAX

static void count_operation(struct tally *tally, enum operation_kind operation, int64_t end_ns,
                            int64_t latency_ns, uint64_t size)
{
    struct throughput *throughput = &tally->all->throughput;
    throughput->operations++;
    throughput->operating_ns = MAX(throughput->operating_ns, end_ns - tally->first_ns);
    slice_at(tally, end_ns)->operations++;

    size_t kind = KIND_FIRST_OPERATION + operation;
    count_in(tally, &tally->whole[kind], latency_ns);
    if (operation == OPERATION_APPEND) /* which is a write too */
        count_in(tally, &tally->whole[KIND_FIRST_OPERATION + OPERATION_WRITE], latency_ns);
    if (operation <= OPERATION_READ && size != NO_SIZE)
        count_in(tally, &tally->by_size[kind][size_class_of(size)], latency_ns);
}

static void take_operation(struct tally *tally, const struct history_event *event)
{
    const struct outcome *outcome = &event->operation.outcome;
    if (outcome->error)
        tally->all->throughput.failed_operations++;
    else
        count_operation(tally, event->operation.kind, event->time_ns + outcome->duration_ns,
                        event->operation.late_ns + outcome->duration_ns,
                        outcome->effect_count > 0 ? moved_bytes(outcome) : NO_SIZE);
}

static void take_call(struct tally *tally, const struct paired_call *pair, int64_t late_ns)
{
    bool is_done = pair->outcome == CONTROL__ANSWER__OUTCOME__DONE;
    if (!is_done && pair->outcome != CONTROL__ANSWER__OUTCOME__ABSENT) {
        tally->all->throughput.failed_operations++;
        return;
    }
    enum operation_kind kind = call_operation(pair->call);
    uint64_t size = kind == OPERATION_READ ? pair->answer->size : call_content_size(pair->call);
    int64_t latency_ns = late_ns + pair->answer_ns - pair->call_ns;
    count_operation(tally, kind, pair->answer_ns, latency_ns, is_done ? size : NO_SIZE);
    struct time_slice *slice = slice_at(tally, pair->answer_ns);
    if (is_done && kind != OPERATION_READ) {
        tally->all->throughput.changed_bytes += size;
        slice->changed_bytes += size;
    }
}

/* When there are too many, every other one goes, and the stride doubles. */
static void offer_sample(struct tally *tally, const struct propagation_sample *sample)
{
    struct measurements *all = tally->all;
    if (all->deliveries.arrived % all->sample_stride != 0)
        return;
    if (all->samples.count == MOST_PROPAGATION_SAMPLES) {
        all->samples.count /= 2;
        all->sample_stride *= 2;
        for (size_t i = 0; i < all->samples.count; i++)
            all->samples.items[i] = all->samples.items[2 * i];
    }
    *ARRAY_ADD(&tally->arena->allocator, &all->samples) = *sample;
}

static void take_arrival(struct tally *tally, const struct tracked_write *write, size_t node,
                         int64_t time_ns)
{
    struct measurements *all = tally->all;
    int64_t latency_ns = MAX(time_ns - write->end_ns, 0);
    count_in(tally, &tally->whole[KIND_PROPAGATE], latency_ns);
    count_in(tally, &tally->whole[KIND_END_TO_END], time_ns - write->intended_ns);
    count_in(tally, &tally->by_size[KIND_PROPAGATE][size_class_of(write->size)], latency_ns);
    if (tally->by_pair)
        count_in(tally, &tally->by_pair[write->node * all->node_count + node], latency_ns);
    offer_sample(tally, &(struct propagation_sample){write->end_ns, latency_ns, write->node, node,
                                                     write->size});
    all->deliveries.arrived++;
    all->throughput.arrived_bytes += write->changed_bytes;
    all->throughput.delivering_ns = MAX(all->throughput.delivering_ns, time_ns - tally->first_ns);
    struct time_slice *left = slice_at(tally, write->end_ns), *came = slice_at(tally, time_ns);
    left->slowest_ns = MAX(left->slowest_ns, latency_ns);
    came->arrivals++;
    came->arrived_bytes += write->changed_bytes;
}

static void account_for_writes(struct tally *tally)
{
    struct deliveries *deliveries = &tally->all->deliveries;
    for (const struct tracked_write *write = tally->tracker.latest; write; write = write->earlier) {
        deliveries->writes++;
        tally->all->throughput.changed_bytes += write->changed_bytes;
        slice_at(tally, write->end_ns)->changed_bytes += write->changed_bytes;
        for (size_t node = 0; node < tally->all->node_count; node++)
            *(write->is_superseded ? &deliveries->superseded : &deliveries->missing) +=
                tracker_is_due(&tally->tracker, write, node);
    }
}

static void keep(struct tally *tally, struct latency latency)
{
    if (latency.histogram_ns.count > 0)
        *ARRAY_ADD(&tally->arena->allocator, &tally->all->latencies) = latency;
}

static void keep_latencies(struct tally *tally)
{
    size_t count = tally->all->node_count;
    for (size_t kind = 0; kind < KIND_COUNT; kind++)
        keep(tally, (struct latency){kind_name(kind), .histogram_ns = tally->whole[kind]});
    for (size_t kind = 0; kind < KIND_COUNT; kind++) {
        for (size_t i = 0; i < SIZE_CLASS_COUNT; i++)
            keep(tally, (struct latency){kind_name(kind), BREAKDOWN_SIZE, class_limit_bytes(i),
                                         .histogram_ns = tally->by_size[kind][i]});
    }
    for (size_t i = 0; tally->by_pair && i < count * count; i++)
        keep(tally, (struct latency){LATENCY_NAME_PROPAGATE, BREAKDOWN_PAIR, .from = i / count,
                                     .to = i % count, .histogram_ns = tally->by_pair[i]});
}

static void lay_out_time(struct tally *tally, const struct history *history)
{
    struct measurements *all = tally->all;
    int64_t last_ns = 0;
    tally->first_ns = NEVER;
    ARRAY_EACH (event, &history->events) {
        last_ns = MAX(last_ns, event->time_ns);
        if (event->kind == EVENT_OPERATION || event->kind == EVENT_CALL)
            tally->first_ns = MIN(tally->first_ns, event->time_ns);
    }
    all->slice_ns = (last_ns / SLICE_COUNT / MILLISECOND + 1) * MILLISECOND;
    all->slices.count = all->slices.capacity = (size_t)(last_ns / all->slice_ns) + 1;
    all->slices.items = arena_new(tally->arena, all->slices.count, sizeof(struct time_slice));
}

void measurements_from_history(struct measurements *measurements, const struct history *history,
                               struct arena *arena)
{
    size_t count = history->setup.node_count;
    const char **names = arena_new(arena, count, sizeof *names);
    for (size_t node = 0; node < count; node++)
        names[node] = memory_copy_text(&arena->allocator, history->setup.names[node]);
    *measurements = (struct measurements){
        .node_count = count, .names = names, .sample_stride = 1, .observed.arena = arena};
    struct tally tally = {.all = measurements, .arena = arena};
    if (count <= MOST_NODES_FOR_PAIRS)
        tally.by_pair = arena_new(arena, count * count, sizeof *tally.by_pair);
    lay_out_time(&tally, history);
    struct arena scratch;
    arena_init(&scratch, NULL);
    tracker_init(&tally.tracker, &history->setup, &scratch);
    ARRAY_EACH (event, &history->events) {
        const struct tracked_write *arrived = tracker_take(&tally.tracker, event);
        if (arrived)
            take_arrival(&tally, arrived, event->node, event->time_ns);
        else if (event->kind == EVENT_OPERATION)
            take_operation(&tally, event);
    }
    struct paired_calls calls = history_pair_calls(history, &scratch);
    ARRAY_EACH (pair, &calls)
        take_call(&tally, pair, history->events.items[pair->call_index].call.late_ns);
    account_for_writes(&tally);
    keep_latencies(&tally);
    arena_clear(&scratch);
}

const struct histogram *measurements_latency(const struct measurements *measurements,
                                             const char *name)
{
    ARRAY_EACH (latency, &measurements->latencies) {
        if (latency->by == BREAKDOWN_NONE && strcmp(latency->name, name) == 0)
            return &latency->histogram_ns;
    }
    return NULL;
}
