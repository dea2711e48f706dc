#include "harness/sweep/metric.h"

#include <math.h>

#include "base/macros.h"

// clang-format off
#define LATENCY(kind, figure, title, is_main) \
    {kind "_" figure "_ms", title, UNIT_NANOSECONDS, is_main, 1e6, {"latency_ms", kind, figure}}

const struct metric metrics[METRIC_COUNT] = {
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
// clang-format on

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
