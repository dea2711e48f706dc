#include "harness/cache/figures.h"

#include <string.h>

#include "harness/cache/notes.h"

struct level_count {
    uint64_t hits, misses;
};

struct run_totals {
    uint64_t answered, hits, refused, failed;
    int64_t first_ns, last_ns;
    struct level_count *levels; /* for each node */
};

static void count_levels(struct run_totals *totals, const struct past_requests *past,
                         const struct past_request *request)
{
    const struct past_key *key = past->keys.items[request->keys[0]];
    size_t node = request->node;
    for (uint32_t trail = request->trail; trail && node != NOWHERE; trail >>= 2) {
        if ((node = hierarchy_next(&past->hierarchy, node, key->name)) == NOWHERE)
            break;
        totals->levels[node].hits += trail & 1;
        totals->levels[node].misses += trail >> 1 & 1;
    }
}

static struct histogram *latency_of(struct measurements *measurements, const char *name,
                                    struct arena *arena)
{
    size_t place = 0;
    for (; place < measurements->latencies.count &&
           measurements->latencies.items[place].by == BREAKDOWN_NONE;
         place++) {
        if (strcmp(measurements->latencies.items[place].name, name) == 0)
            return &measurements->latencies.items[place].histogram_ns;
    }
    ARRAY_ADD(&arena->allocator, &measurements->latencies);
    struct latency *latency = &measurements->latencies.items[place];
    memmove(latency + 1, latency, (measurements->latencies.count - 1 - place) * sizeof *latency);
    *latency = (struct latency){name, .histogram_ns.allocator = &arena->allocator};
    return &latency->histogram_ns;
}

/* The measurements have the calls already. */
static void add_latencies(struct measurements *measurements, const struct past_requests *past,
                          bool of_changes, struct arena *arena)
{
    struct histogram *histogram = NULL;
    ARRAY_EACH (request, &past->requests) {
        if (request->origin != ORIGIN_RUN || !past_is_answered(request) ||
            past_changes(request) != of_changes)
            continue;
        if (!histogram)
            histogram =
                latency_of(measurements,
                           operation_names[of_changes ? OPERATION_WRITE : OPERATION_READ], arena);
        histogram_add(histogram, request->end_ns - request->start_ns);
        size_t slice = (size_t)(request->end_ns / measurements->slice_ns);
        measurements->slices.items[MIN(slice, measurements->slices.count - 1)].operations++;
    }
}

static struct run_totals add_up(const struct past_requests *past, struct arena *arena)
{
    struct run_totals totals = {.first_ns = NEVER,
                                .levels =
                                    arena_new(arena, past->hierarchy.count, sizeof *totals.levels)};
    ARRAY_EACH (request, &past->requests) {
        if (request->origin != ORIGIN_RUN)
            continue;
        count_levels(&totals, past, request);
        totals.first_ns = MIN(totals.first_ns, request->start_ns);
        totals.last_ns = MAX(totals.last_ns, request->end_ns);
        totals.answered += past_is_answered(request);
        totals.hits += past_is_answered(request) && trail_has_hit(request->trail);
        totals.refused += request->outcome == CACHE__OUTCOME__REFUSED;
        totals.failed += !past_is_answered(request);
    }
    return totals;
}

static int by_first_cost(const void *one, const void *other)
{
    return COMPARE(((const struct past_run *)one)->first_cost,
                   ((const struct past_run *)other)->first_cost);
}

/* Runs that overlap in cost were concurrent, and count by their maximum. */
static uint64_t total_cost(struct past_requests *past)
{
    array_sort(past->runs.items, past->runs.count, sizeof *past->runs.items, by_first_cost);
    uint64_t total = 0, reached = 0;
    ARRAY_EACH (run, &past->runs) {
        reached = MAX(reached, run->first_cost);
        total += run->cost > reached ? run->cost - reached : 0;
        reached = MAX(reached, run->cost);
    }
    return total;
}

/* A node's own counters start again with it. They also have the calls, which the trails lack. */
static void raise_counter(struct node_figures *node, const char *name, uint64_t value,
                          struct arena *arena)
{
    ARRAY_EACH (figure, node) {
        if (strcmp(figure->name, name) == 0) {
            figure->value = MAX(figure->value, value);
            return;
        }
    }
    *ARRAY_ADD(&arena->allocator, node) = (struct figure){name, value};
}

static void add_levels(struct result *result, const struct past_requests *past,
                       const struct run_totals *totals, struct arena *arena)
{
    for (size_t node = 0; node < past->hierarchy.count; node++) {
        const struct tier *tier = &past->hierarchy.tiers[node];
        const struct level_count *level = &totals->levels[node];
        if (tier->role != ROLE_CACHE)
            continue;
        result_add_figure(result, arena_printf(arena, "levels.%s.hits", tier->name),
                          (double)level->hits, arena);
        result_add_figure(result, arena_printf(arena, "levels.%s.misses", tier->name),
                          (double)level->misses, arena);
        if (node < result->nodes.count) {
            raise_counter(&result->nodes.items[node], "hits", level->hits, arena);
            raise_counter(&result->nodes.items[node], "misses", level->misses, arena);
        }
    }
}

static void add_totals(struct result *result, struct past_requests *past,
                       const struct run_totals *totals, struct arena *arena)
{
    double answered = (double)totals->answered, requests = answered + (double)totals->failed;
    double hits = (double)totals->hits, cost = (double)total_cost(past);
    const struct own_figure figures[] = {
        {"cost_per_request", cost / requests},
        {"hit_ratio", hits / answered},
        {"misses", answered - hits},
        {"hits", hits},
        {"requests", requests},
        {"refused", (double)totals->refused},
        {"failed", (double)totals->failed},
        {"cost", cost},
    };
    for (size_t i = 0; i < COUNT_OF(figures); i++)
        result_add_figure(result, figures[i].name, figures[i].value, arena);
}

static void add_throughput(struct throughput *throughput, const struct past_requests *past,
                           const struct run_totals *totals)
{
    int64_t first_ns = totals->first_ns, last_ns = totals->last_ns;
    ARRAY_EACH (request, &past->requests) {
        if (request->origin == ORIGIN_CALL && past_is_answered(request)) {
            first_ns = MIN(first_ns, request->start_ns);
            last_ns = MAX(last_ns, request->end_ns);
        }
    }
    throughput->operations += totals->answered;
    throughput->failed_operations += totals->failed;
    throughput->operating_ns = MAX(throughput->operating_ns, last_ns - first_ns);
}

void cache_add_figures(struct result *result, const struct history *history, struct arena *arena)
{
    struct arena scratch;
    arena_init(&scratch, NULL);
    struct past_requests *past = result->shared ? result->shared : past_read(history, &scratch);
    struct run_totals totals = add_up(past, &scratch);
    if (!past->damage && totals.answered + totals.failed > 0) {
        add_totals(result, past, &totals, arena);
        cache_add_optimum(result, past, arena);
        add_levels(result, past, &totals, arena);
        add_latencies(&result->measurements, past, true, arena);
        add_latencies(&result->measurements, past, false, arena);
        add_throughput(&result->measurements.throughput, past, &totals);
    }
    arena_clear(&scratch);
}
