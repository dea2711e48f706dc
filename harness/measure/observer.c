#include "harness/measure/observer.h"

#include <inttypes.h>
#include <string.h>

#include "base/units.h"
#include "fault/link_timing.h"
#include "harness/measure/recovery.h"

#define FIRST_PERIOD_NS (50 * MILLISECOND)
#define PERIOD_FOR_A_NODE_NS (5 * MILLISECOND)
/* After a heal, glances come this often, or after this share of the time since, if that is more. */
#define LEAST_PROBE_GAP_NS (2 * MILLISECOND)

enum {
    PROBE_GAP_DIVISOR = 50,
    MOST_SHAPES = 16,                 /* recorded for one link */
    MOST_NODES_WITH_IDLE_LINKS = 500, /* beyond it, their records would outweigh the whole run */
    MOST_WARNINGS = 20,
    LEAST_LATE_SEGMENTS = 10,
    LATE_PERCENT = 5,
};

struct watched_node {
    bool is_asked, owes_sample;
    struct node_sample latest;
    ARRAY(size_t) links; /* where the records of those that leave it are */
};

struct observer {
    struct observations *observations;
    struct allocator *allocator; /* theirs */
    struct cluster *cluster;
    const struct history_setup *setup;
    struct watched_node *nodes;
    struct recovery_watch *recoveries;
    int64_t period_ns, sample_ns, probe_ns;
    size_t sample_count;
    struct link_reading all_links;
};

struct observer *observer_new(struct observations *observations, struct cluster *cluster,
                              const struct history_setup *setup)
{
    struct observer *observer = NEW(NULL, struct observer);
    *observer = (struct observer){
        .observations = observations,
        .allocator = &observations->arena->allocator,
        .cluster = cluster,
        .setup = setup,
        .nodes = memory_new(NULL, setup->node_count * sizeof *observer->nodes),
        .recoveries = recovery_watch_new(observations, setup),
        .period_ns = MAX(FIRST_PERIOD_NS, (int64_t)setup->node_count * PERIOD_FOR_A_NODE_NS),
        .probe_ns = NEVER,
    };
    observations->nodes =
        arena_new(observations->arena, setup->node_count, sizeof *observations->nodes);
    return observer;
}

void observer_free(struct observer *observer)
{
    if (!observer)
        return;
    recovery_watch_free(observer->recoveries);
    for (size_t node = 0; node < observer->setup->node_count; node++)
        ARRAY_FREE(NULL, &observer->nodes[node].links);
    memory_free(NULL, observer->nodes);
    memory_free(NULL, observer);
}

void observer_warn(struct observer *observer, const char *text)
{
    struct observations *observations = observer->observations;
    ARRAY_EACH (earlier, &observations->warnings) {
        if (strcmp(*earlier, text) == 0)
            return;
    }
    if (observations->warnings.count < MOST_WARNINGS)
        *ARRAY_ADD(observer->allocator, &observations->warnings) =
            memory_copy_text(observer->allocator, text);
}

static int64_t now_ns(const struct observer *observer)
{
    return observer->cluster->now_ns(observer->cluster);
}

static void add_sample(struct observer *observer, size_t node)
{
    struct watched_node *watched = &observer->nodes[node];
    *ARRAY_ADD(observer->allocator, &observer->observations->nodes[node]) = watched->latest;
    watched->owes_sample = false;
    watched->latest.backlog = 0;
}

static uint64_t counter(const Control__Status *status, const char *name)
{
    for (size_t i = 0; i < status->n_counters; i++) {
        if (strcmp(status->counters[i]->name, name) == 0)
            return status->counters[i]->value;
    }
    return 0;
}

void observer_take_status(struct observer *observer, size_t node, int64_t time_ns,
                          const Control__Status *status)
{
    struct watched_node *watched = &observer->nodes[node];
    watched->is_asked = false;
    watched->latest = (struct node_sample){
        .time_ns = time_ns,
        .is_down = status->halted && status->halted[0],
        .tombstones = counter(status, "tombstones"),
        .stored_bytes = counter(status, "stored_bytes"),
        .backlog = MAX(watched->latest.backlog, status->backlog),
    };
    if (status->resources) {
        watched->latest.uptime_ns = status->resources->uptime_ns;
        watched->latest.resources[RESOURCE_MEMORY] = status->resources->memory_bytes;
        watched->latest.resources[RESOURCE_DESCRIPTORS] = status->resources->descriptors;
        watched->latest.resources[RESOURCE_DATABASE] = status->resources->database_bytes;
    }
    if (watched->owes_sample)
        add_sample(observer, node);
    recovery_take_status(observer->recoveries, node, time_ns, status);
}

/* Keeps the first sample, and of each two after it the later. */
static void thin_out(struct node_series *series)
{
    size_t kept = MIN(series->count, 1);
    for (size_t i = 1; i < series->count; i += 2) {
        struct node_sample sample = series->items[MIN(i + 1, series->count - 1)];
        sample.backlog = MAX(sample.backlog, series->items[i].backlog);
        series->items[kept++] = sample;
    }
    series->count = kept;
}

/* The period doubles as the run goes on, so a month takes a few thousand rounds. */
static void begin_samples(struct observer *observer)
{
    bool is_full = ++observer->sample_count == MOST_NODE_SAMPLES - 1;
    if (is_full) {
        observer->sample_count /= 2;
        observer->sample_count += 2;
        observer->period_ns *= 2;
    }
    observer->sample_ns = now_ns(observer) + observer->period_ns;
    for (size_t node = 0; node < observer->setup->node_count; node++) {
        enum node_state state = observer->cluster->state(observer->cluster, node);
        if (is_full)
            thin_out(&observer->observations->nodes[node]);
        observer->nodes[node].owes_sample = state == NODE_RUNNING;
        if (state == NODE_DOWN) {
            observer->nodes[node].latest = (struct node_sample){now_ns(observer), .is_down = true};
            add_sample(observer, node);
        }
    }
}

static void glance(struct observer *observer)
{
    struct cluster *cluster = observer->cluster;
    for (size_t node = 0; node < observer->setup->node_count; node++) {
        if (observer->nodes[node].is_asked || cluster->state(cluster, node) != NODE_RUNNING)
            continue;
        observer->nodes[node].is_asked = true;
        cluster->glance(cluster, node);
    }
}

static void look(struct observer *observer)
{
    recovery_review(observer->recoveries, observer->cluster);
    if (now_ns(observer) >= observer->sample_ns)
        begin_samples(observer);
    glance(observer);
    int64_t since_ns = recovery_review(observer->recoveries, observer->cluster);
    int64_t gap_ns = (now_ns(observer) - since_ns) / PROBE_GAP_DIVISOR;
    observer->probe_ns =
        since_ns == NEVER ? NEVER : now_ns(observer) + MAX(gap_ns, LEAST_PROBE_GAP_NS);
}

bool observer_run_until(struct observer *observer, int64_t until_ns, struct error *error)
{
    struct cluster *cluster = observer->cluster;
    for (int64_t due_ns; (due_ns = MIN(observer->sample_ns, observer->probe_ns)) <= until_ns;) {
        if (!cluster->run_until(cluster, MAX(due_ns, now_ns(observer)), error))
            return false;
        if (now_ns(observer) >= due_ns)
            look(observer);
        if (cluster->is_roused)
            return true;
    }
    return cluster->run_until(cluster, MAX(until_ns, now_ns(observer)), error);
}

void observer_note_heal(struct observer *observer, const char *step)
{
    recovery_review(observer->recoveries, observer->cluster);
    if (!recovery_begin(observer->recoveries, now_ns(observer), step))
        observer_warn(observer, "there were too many heals to time them all");
    /* A process that has ended never answers. */
    for (size_t node = 0; node < observer->setup->node_count; node++)
        observer->nodes[node].is_asked = false;
    observer->probe_ns = now_ns(observer);
}

static struct link_record *find_record(struct observer *observer, size_t from, size_t to,
                                       const struct link_shape *shape)
{
    size_t shapes = 0;
    ARRAY_EACH (index, &observer->nodes[from].links) {
        struct link_record *record = &observer->observations->links.items[*index];
        if (record->to != to)
            continue;
        if (link_shapes_equal(&record->set, shape))
            return record;
        shapes++;
    }
    if (shapes == MOST_SHAPES)
        return NULL;
    *ARRAY_ADD(NULL, &observer->nodes[from].links) = observer->observations->links.count;
    struct link_record *record = ARRAY_ADD(observer->allocator, &observer->observations->links);
    *record = (struct link_record){from, to, .set = *shape};
    return record;
}

bool observer_read_link(struct observer *observer, size_t from, size_t to,
                        const struct link_shape *shape, struct error *error)
{
    struct link_reading reading = {0};
    if (!observer->cluster->read_link(observer->cluster, from, to, &reading, error))
        return false;
    link_reading_merge(&observer->all_links, &reading);
    if (reading.carried_bytes == 0 && reading.segments == 0 &&
        observer->setup->node_count > MOST_NODES_WITH_IDLE_LINKS)
        return true;
    struct link_record *record = link_stalls(shape) ? NULL : find_record(observer, from, to, shape);
    if (record)
        link_reading_merge(&record->given, &reading);
    return true;
}

static void warn_of_late_links(struct observer *observer)
{
    const struct link_reading *all = &observer->all_links;
    if (all->late_segments < LEAST_LATE_SEGMENTS ||
        all->late_segments * 100 < all->segments * LATE_PERCENT)
        return;
    struct buffer text = {0};
    buffer_printf(&text,
                  "the machine could not keep up: the links delivered %" PRIu64 " of %" PRIu64
                  " segments late, by up to ",
                  all->late_segments, all->segments);
    units_show_duration(&text, all->most_late_ns);
    observer_warn(observer, buffer_text(&text));
    buffer_free(&text);
}

static int compare_links(const void *one, const void *other)
{
    const struct link_record *a = one, *b = other;
    return a->from != b->from ? COMPARE(a->from, b->from)
           : a->to != b->to   ? COMPARE(a->to, b->to)
                              : COMPARE(a->set.latency_ns, b->set.latency_ns);
}

void observer_finish(struct observer *observer)
{
    struct observations *observations = observer->observations;
    recovery_review(observer->recoveries, observer->cluster);
    for (size_t node = 0; node < observer->setup->node_count; node++) {
        const struct node_series *series = &observations->nodes[node];
        if (series->count == 0 ||
            observer->nodes[node].latest.time_ns > series->items[series->count - 1].time_ns)
            add_sample(observer, node);
    }
    array_sort(observations->links.items, observations->links.count, sizeof(struct link_record),
               compare_links);
    warn_of_late_links(observer);
}
