#include "fault/link_meter.h"

#include <math.h>

#include "base/macros.h"

/* Over less, the noise of a timer would pass for a difference in bandwidth. */
#define LEAST_BUSY_NS (50 * MILLISECOND)

void link_meter_add(struct link_meter *meter, const struct link_trip *trip, size_t size,
                    int64_t delivered_ns)
{
    int64_t delay_ns = delivered_ns - trip->departed_ns, late_ns = delivered_ns - trip->due_ns;
    bool has_queued = trip->entered_ns < meter->departed_ns;
    struct link_reading one = {
        .segments = 1,
        .bytes = size,
        .delay_sum_ns = (double)delay_ns,
        .least_delay_ns = delay_ns,
        .most_delay_ns = delay_ns,
        .busy_bytes = has_queued ? size : 0,
        .busy_ns = has_queued ? delivered_ns - meter->delivered_ns : 0,
        .late_segments = late_ns > MAX(MILLISECOND, (trip->due_ns - trip->departed_ns) / 50),
        .most_late_ns = late_ns,
    };
    link_reading_merge(&meter->reading, &one);
    meter->departed_ns = trip->departed_ns;
    meter->delivered_ns = delivered_ns;
}

void link_meter_skip(struct link_meter *meter)
{
    meter->departed_ns = meter->delivered_ns = 0;
}

struct link_reading link_meter_take(struct link_meter *meter)
{
    struct link_reading reading = meter->reading;
    *meter = (struct link_meter){0};
    return reading;
}

void link_reading_merge(struct link_reading *into, const struct link_reading *other)
{
    into->carried_bytes += other->carried_bytes;
    if (other->segments == 0)
        return;
    into->least_delay_ns =
        into->segments ? MIN(into->least_delay_ns, other->least_delay_ns) : other->least_delay_ns;
    into->most_delay_ns = MAX(into->most_delay_ns, other->most_delay_ns);
    into->most_late_ns = MAX(into->most_late_ns, other->most_late_ns);
    into->segments += other->segments;
    into->bytes += other->bytes;
    into->delay_sum_ns += other->delay_sum_ns;
    into->busy_bytes += other->busy_bytes;
    into->busy_ns += other->busy_ns;
    into->late_segments += other->late_segments;
}

int64_t link_reading_delay_ns(const struct link_reading *reading)
{
    return reading->segments ? llround(reading->delay_sum_ns / (double)reading->segments) : 0;
}

uint64_t link_reading_bits_per_second(const struct link_reading *reading)
{
    if (reading->busy_ns < LEAST_BUSY_NS)
        return 0;
    return (uint64_t)round((double)reading->busy_bytes * 8 * SECOND / (double)reading->busy_ns);
}
