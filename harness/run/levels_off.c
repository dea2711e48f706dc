#include "harness/run/levels_off.h"

#include <inttypes.h>

#include "harness/measure/levels.h"

enum {
    LEAST_SAMPLES = 10, /* in each stretch that is compared */
};

/* The first third is for warming up. */
static const struct stretch middle = {1, 1, 3}, earlier = {0, 1, 3}, late = {2, 2, 3};

/* It may grow by the greater of the two. */
static const struct allowance {
    const char *what;
    uint64_t amount, percent;
} allowances[RESOURCE_COUNT] = {
    [RESOURCE_MEMORY] = {"memory", MIB, 10},
    [RESOURCE_DESCRIPTORS] = {"descriptors", 4, 0},
    [RESOURCE_DATABASE] = {"database", MIB, 10},
};

/* Nothing grows while a cluster settles, so the thirds are those of the time under load. */
static int64_t end_of_load_ns(const struct measurements *measurements)
{
    size_t count = measurements->slices.count;
    while (count > 0 && measurements->slices.items[count - 1].operations == 0)
        count--;
    return count > 0 ? (int64_t)count * measurements->slice_ns : NEVER;
}

/* A restart gives back all that a process has leaked. */
static bool ran_throughout(const struct node_series *series, int64_t end_ns)
{
    const struct node_sample *last = NULL;
    ARRAY_EACH (sample, series)
        last = sample->uptime_ns && sample->time_ns <= end_ns ? sample : last;
    return last && last->time_ns - last->uptime_ns <= end_ns / 6;
}

/* False if there are too few samples to say. A database may have been wiped in the middle, so it is
 * held against the largest that it has been. */
static bool find_levels(const struct node_series *series, enum resource resource, int64_t end_ns,
                        uint64_t *before, uint64_t *after)
{
    bool is_database = resource == RESOURCE_DATABASE;
    struct level first = level_of(series, resource, is_database ? earlier : middle, end_ns);
    struct level second = level_of(series, resource, late, end_ns);
    *before = is_database ? first.most : first.median;
    *after = second.median;
    return MIN(first.count, second.count) >= LEAST_SAMPLES &&
           (is_database || ran_throughout(series, end_ns));
}

static const char *show(enum resource resource, uint64_t value, struct arena *arena)
{
    return resource == RESOURCE_DESCRIPTORS
               ? arena_printf(arena, "%" PRIu64, value)
               : arena_printf(arena, "%.1f MiB", (double)value / (double)MIB);
}

static struct check_result judge_nodes(const struct measurements *measurements, int64_t end_ns,
                                       struct arena *arena)
{
    struct check_result result = {.verdict = VERDICT_PASS};
    size_t judged[RESOURCE_COUNT] = {0}, failures = 0;
    for (size_t node = 0; node < measurements->node_count; node++) {
        for (enum resource resource = 0; resource < RESOURCE_COUNT; resource++) {
            const struct allowance *allowed = &allowances[resource];
            uint64_t before, after;
            if (!find_levels(&measurements->observed.nodes[node], resource, end_ns, &before,
                             &after))
                continue;
            judged[resource]++;
            if (after <= before + MAX(allowed->amount, before / 100 * allowed->percent) ||
                failures++ > 0)
                continue;
            const char *name = measurements->names[node];
            result = (struct check_result){
                VERDICT_FAIL,
                arena_printf(arena, "the %s of %s grew from %s to %s in the last third",
                             allowed->what, name, show(resource, before, arena),
                             show(resource, after, arena)),
                {.nodes = {name}}};
        }
    }
    if (failures > 1)
        result.detail = arena_printf(arena, "%s (and %zu more)", result.detail, failures - 1);
    if (failures > 0)
        return result;
    if (judged[RESOURCE_MEMORY] == 0)
        return (struct check_result){
            .verdict = VERDICT_UNKNOWN,
            .detail = "the run is too short, or every node was restarted, which hides a leak"};
    result.detail =
        arena_printf(arena, "%zu of %zu processes, %zu of %zu databases", judged[RESOURCE_MEMORY],
                     measurements->node_count, judged[RESOURCE_DATABASE], measurements->node_count);
    return result;
}

struct check_result check_levels_off(const struct measurements *measurements, struct arena *arena)
{
    const struct observations *observed = &measurements->observed;
    int64_t end_ns = levels_end_ns(observed, measurements->node_count);
    if (!observed->nodes)
        return (struct check_result){.verdict = VERDICT_UNKNOWN,
                                     .detail = "the run has no measurements"};
    if (end_ns == 0)
        return (struct check_result){.verdict = VERDICT_SKIPPED, .detail = "needs real processes"};
    return judge_nodes(measurements, MIN(end_ns, end_of_load_ns(measurements)), arena);
}
