#include "harness/measure/levels.h"

const char *const resource_names[RESOURCE_COUNT] = {"memory_bytes", "descriptors",
                                                    "database_bytes"};

int64_t levels_end_ns(const struct observations *observed, size_t node_count)
{
    int64_t end_ns = 0;
    for (size_t node = 0; observed->nodes && node < node_count; node++) {
        ARRAY_EACH (sample, &observed->nodes[node])
            end_ns = sample->uptime_ns ? MAX(end_ns, sample->time_ns) : end_ns;
    }
    return end_ns;
}

static int compare_values(const void *one, const void *other)
{
    return COMPARE(*(const uint64_t *)one, *(const uint64_t *)other);
}

struct level level_of(const struct node_series *series, enum resource resource,
                      struct stretch stretch, int64_t end_ns)
{
    ARRAY(uint64_t) values = {0};
    int64_t part_ns = end_ns / stretch.count + 1;
    ARRAY_EACH (sample, series) {
        int64_t part = sample->time_ns / part_ns;
        if (sample->uptime_ns && !sample->is_down && part >= stretch.first && part <= stretch.last)
            *ARRAY_ADD(NULL, &values) = sample->resources[resource];
    }
    array_sort(values.items, values.count, sizeof *values.items, compare_values);
    struct level level = {.count = values.count};
    if (values.count > 0) {
        level.median = values.items[values.count / 2];
        level.most = values.items[values.count - 1];
    }
    ARRAY_FREE(NULL, &values);
    return level;
}
