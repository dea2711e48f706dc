#include "fault/link_timing.h"

#include <assert.h>
#include <math.h>

#include "base/macros.h"

/* What an Ethernet frame carries of a TCP stream. */
#define PACKET_BYTES 1448
#define SEGMENT_LIMIT_BYTES (256 * KIB)
#define WINDOW_LIMIT_BYTES (256 * MIB)
/* As in Linux, a retransmission waits this long beyond the round trip, and then twice as long. */
#define RETRANSMIT_MARGIN_NS (200 * MILLISECOND)
#define RETRANSMIT_LIMIT 8
/* A link with no limit is sized for what loopback can carry. */
#define LOOPBACK_BYTES_PER_SECOND 2e9
/* Far enough to mean "never", and near enough that sums of times cannot overflow. */
#define HORIZON_NS (NEVER / 4)

bool link_stalls(const struct link_shape *shape)
{
    return shape->cut || shape->loss >= 1;
}

bool link_shapes_equal(const struct link_shape *a, const struct link_shape *b)
{
    return a->delay_kind == b->delay_kind && a->latency_ns == b->latency_ns &&
           a->deviation_ns == b->deviation_ns && a->jitter_ns == b->jitter_ns &&
           a->bits_per_second == b->bits_per_second && a->loss == b->loss && a->cut == b->cut;
}

static int64_t later(int64_t time_ns, double wait_ns)
{
    if (wait_ns <= 0)
        return time_ns;
    if (wait_ns >= (double)(HORIZON_NS - time_ns))
        return MAX(time_ns, HORIZON_NS);
    return time_ns + llround(wait_ns);
}

static double draw_delay_ns(const struct link_shape *shape, struct random *random)
{
    double delay_ns = (double)shape->latency_ns;
    if (shape->delay_kind == DELAY_NORMAL)
        delay_ns = random_normal(random, delay_ns, (double)shape->deviation_ns);
    else if (shape->delay_kind == DELAY_EXPONENTIAL)
        delay_ns = random_exponential(random, delay_ns);
    if (shape->jitter_ns > 0)
        delay_ns += (2 * random_unit(random) - 1) * (double)shape->jitter_ns;
    return MAX(delay_ns, 0);
}

/* A segment is late if any of its packets is lost. Only that packet is sent again. */
static double draw_retransmission_ns(const struct link_shape *shape, struct random *random,
                                     size_t size)
{
    if (shape->loss <= 0)
        return 0;
    double packets = MAX(1, ceil((double)size / PACKET_BYTES));
    double chance = 1 - pow(1 - shape->loss, packets);
    double timeout_ns = 2 * (double)shape->latency_ns + RETRANSMIT_MARGIN_NS;
    double waited_ns = 0;
    for (int tries = 0; tries < RETRANSMIT_LIMIT && random_chance(random, chance); tries++) {
        waited_ns += timeout_ns;
        timeout_ns *= 2;
        chance = shape->loss;
    }
    return waited_ns;
}

int64_t link_arrival_ns(struct link_timing *timing, const struct link_shape *shape,
                        struct random *random, size_t size, int64_t sent_ns)
{
    assert(!link_stalls(shape));
    int64_t departure_ns = sent_ns;
    if (shape->bits_per_second) {
        double sending_ns = (double)size * 8 * SECOND / (double)shape->bits_per_second;
        departure_ns = later(MAX(sent_ns, timing->wire_free_ns), sending_ns);
    }
    timing->wire_free_ns = departure_ns;
    int64_t arrival_ns = later(departure_ns, draw_delay_ns(shape, random));
    arrival_ns = later(arrival_ns, draw_retransmission_ns(shape, random, size));
    timing->last_arrival_ns = MAX(timing->last_arrival_ns, arrival_ns);
    return timing->last_arrival_ns;
}

static double bytes_per_second(const struct link_shape *shape)
{
    return shape->bits_per_second ? (double)shape->bits_per_second / 8 : LOOPBACK_BYTES_PER_SECOND;
}

size_t link_segment_bytes(const struct link_shape *shape)
{
    double in_a_millisecond = bytes_per_second(shape) / 1000;
    return (size_t)fmin(fmax(in_a_millisecond, PACKET_BYTES), SEGMENT_LIMIT_BYTES);
}

size_t link_window_bytes(const struct link_shape *shape)
{
    /* Nothing overtakes, so a stream moves at the pace of its slower draws, not of the mean. */
    double delay_ns = (double)shape->latency_ns * (shape->delay_kind == DELAY_EXPONENTIAL ? 8 : 1) +
                      4 * (double)shape->deviation_ns + (double)shape->jitter_ns;
    double under_way = bytes_per_second(shape) * delay_ns / SECOND;
    /* The slack keeps the wire busy while the sender or the proxy waits for a processor. */
    double slack = fmin(fmax(bytes_per_second(shape) / 20, 16 * KIB), 1 * MIB);
    return (size_t)fmin(under_way + slack, WINDOW_LIMIT_BYTES);
}
