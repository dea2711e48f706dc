#include "harness/sweep/metric.h"

#include <math.h>
#include <string.h>

#include "base/macros.h"
#include "harness/report/result_json.h"

// clang-format off
#define LATENCY(kind, figure, title, is_main) \
    {kind "_" figure "_ms", title, UNIT_NANOSECONDS, is_main, 1e6, {"latency_ms", kind, figure}}

static const struct metric folder_metrics[] = {
    LATENCY("propagate", "p50", "propagate p50", true),
    LATENCY("propagate", "p99", "propagate p99", true),
    LATENCY("propagate", "p999", "propagate p99.9", false),
    LATENCY("propagate", "mean", "propagate mean", false),
    LATENCY("end_to_end", "p50", "end to end p50", false),
    LATENCY("end_to_end", "p99", "end to end p99", false),
    LATENCY("write", "p50", "write p50", false),
    LATENCY("write", "p99", "write p99", false),
    LATENCY("read", "p99", "read p99", false),
    {"converge_ms", "slowest heal", UNIT_NANOSECONDS, true, 1e6, {0}},
    {"operations_per_second", "operations/s", UNIT_NUMBER, true, 1,
     {"throughput", "operations_per_second"}},
    {"arrived_bytes_per_second", "delivered", UNIT_BYTES_PER_SECOND, false, 1,
     {"throughput", "arrived_bytes_per_second"}},
    {"wire_bytes", "bytes on the wire", UNIT_BYTES, false, 1, {"wire", "bytes"}},
    {"wire_bytes_per_changed_byte", "wire/changed", UNIT_NUMBER, true, 1,
     {"wire", "per_changed_byte"}},
    {"superseded", "superseded", UNIT_NUMBER, true, 1, {"deliveries", "superseded"}},
    {"missing", "never arrived", UNIT_NUMBER, true, 1, {"deliveries", "missing"}},
    {"seconds", "length of the run", UNIT_NANOSECONDS, false, 1e9, {"seconds"}},
};

static const struct metric call_metrics[] = {
    LATENCY("read", "p50", "read p50", true),
    LATENCY("read", "p99", "read p99", true),
    LATENCY("read", "mean", "read mean", false),
    LATENCY("write", "p50", "write p50", true),
    LATENCY("write", "p99", "write p99", true),
    LATENCY("write", "mean", "write mean", false),
    LATENCY("append", "p50", "append p50", false),
    LATENCY("append", "p99", "append p99", false),
    {"operations_per_second", "operations/s", UNIT_NUMBER, true, 1,
     {"throughput", "operations_per_second"}},
    {"failed_operations", "failed calls", UNIT_NUMBER, true, 1, {"throughput", "failed_operations"}},
    {"wire_bytes", "bytes on the wire", UNIT_BYTES, false, 1, {"wire", "bytes"}},
    {"wire_bytes_per_changed_byte", "wire/changed", UNIT_NUMBER, false, 1,
     {"wire", "per_changed_byte"}},
    {"seconds", "length of the run", UNIT_NANOSECONDS, false, 1e9, {"seconds"}},
};
// clang-format on

enum {
    MAIN_OWN_FIGURES = 3
};

static size_t find_metric(const struct metric_list *list, const char *name)
{
    size_t index = 0;
    while (index < list->count && strcmp(list->items[index].name, name) != 0)
        index++;
    return index;
}

void metrics_add_usual(struct metric_list *list, bool has_folder)
{
    const struct metric *table = has_folder ? folder_metrics : call_metrics;
    size_t count = has_folder ? COUNT_OF(folder_metrics) : COUNT_OF(call_metrics);
    for (size_t i = 0; i < count; i++) {
        if (find_metric(list, table[i].name) == list->count)
            list->items[list->count++] = table[i];
    }
    list->usual_count = list->count;
}

size_t metrics_add_own(struct metric_list *list, const char *name)
{
    size_t index = find_metric(list, name);
    if (index < list->count || index == MOST_METRICS)
        return index;
    struct metric *metric = &list->items[list->count++];
    *metric = (struct metric){name, name, .is_main = index < list->usual_count + MAIN_OWN_FIGURES};
    metric->unit = result_figure_unit(name, &metric->scale);
    return index;
}

/* If one never ended, there is no slowest. */
static double slowest_heal(const json_t *heals)
{
    double slowest = NAN;
    for (size_t i = 0; i < json_array_size(heals); i++) {
        const json_t *took = json_object_get(json_array_get(heals, i), "converge_ms");
        if (!json_is_number(took))
            return NAN;
        slowest = fmax(slowest, json_number_value(took));
    }
    return slowest;
}

double metric_read(const struct metric *metric, const json_t *result)
{
    if (!metric->path[0])
        return slowest_heal(json_object_get(result, "heals"));
    for (size_t i = 0; i < COUNT_OF(metric->path) && metric->path[i]; i++)
        result = json_object_get(result, metric->path[i]);
    return json_is_number(result) ? json_number_value(result) : NAN;
}
