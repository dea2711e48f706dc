/* What the link proxy costs, and how closely it keeps to a shape. */
#include <pthread.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/random.h"
#include "base/system/clock.h"
#include "tests/bench/bench.h"
#include "tests/support/wire.h"

#define BLOCK_BYTES (256 * KIB)
#define TURNS 7

struct connection {
    int near, far;
};

static struct connection connect_through(struct wire *wire, uint16_t port)
{
    int near = wire_dial(port);
    return (struct connection){near, wire_accept(wire)};
}

static void hang_up(struct connection connection)
{
    close(connection.near);
    close(connection.far);
}

static void require(bool holds)
{
    if (!holds)
        test_abort(__FILE__, __LINE__, "the stream broke, or its bytes changed");
}

/* The median time from sending a byte until it has been read. */
static double one_way_ns(struct connection connection, size_t count)
{
    /* A histogram's 0.4% would hide most of the error that is looked for. */
    double *times_ns = memory_new(NULL, count * sizeof *times_ns);
    for (size_t i = 0; i < count; i++) {
        uint8_t sent = (uint8_t)i, received = 0;
        int64_t start_ns = clock_steady_ns();
        require(write(connection.near, &sent, 1) == 1 && read(connection.far, &received, 1) == 1 &&
                sent == received);
        times_ns[i] = (double)(clock_steady_ns() - start_ns);
    }
    double median_ns = bench_median(times_ns, count);
    memory_free(NULL, times_ns);
    return median_ns;
}

struct flow {
    int fd;
    size_t block_count;
    uint8_t block[BLOCK_BYTES];
};

static void *send_blocks(void *context)
{
    const struct flow *flow = context;
    for (size_t i = 0; i < flow->block_count; i++)
        if (send(flow->fd, flow->block, BLOCK_BYTES, MSG_NOSIGNAL) != BLOCK_BYTES)
            break;
    return NULL;
}

/* The clock starts when the first block has come, so that latency does not count. */
static double bytes_per_second(struct connection connection, size_t size)
{
    static struct flow flow;
    static uint8_t received[BLOCK_BYTES];
    struct random random = random_seeded(1, 0);
    random_fill(&random, flow.block, BLOCK_BYTES);
    flow.fd = connection.near;
    flow.block_count = 2 + size / BLOCK_BYTES;
    pthread_t sender;
    require(pthread_create(&sender, NULL, send_blocks, &flow) == 0);
    int64_t start_ns = 0;
    for (size_t i = 0; i < flow.block_count; i++) {
        require(recv(connection.far, received, BLOCK_BYTES, MSG_WAITALL) == BLOCK_BYTES &&
                memcmp(received, flow.block, BLOCK_BYTES) == 0);
        start_ns = i == 0 ? clock_steady_ns() : start_ns;
    }
    double seconds = (double)(clock_steady_ns() - start_ns) / SECOND;
    pthread_join(sender, NULL);
    return (double)((flow.block_count - 1) * BLOCK_BYTES) / seconds;
}

void bench_proxy(struct bench *bench)
{
    struct wire wire;
    wire_open(&wire);
    struct connection direct = connect_through(&wire, wire.target_port);
    struct connection proxied = connect_through(&wire, wire.route_port);
    size_t count = bench_scaled(bench, 20000), size = bench_scaled(bench, 2048 * MIB);
    bench_report(bench, (struct measurement){"one byte, one way, median", "us",
                                             one_way_ns(proxied, count) / MICROSECOND, "loopback",
                                             one_way_ns(direct, count) / MICROSECOND, 100});
    double proxied_rates[TURNS], direct_rates[TURNS];
    for (size_t turn = 0; turn < TURNS; turn++) {
        proxied_rates[turn] = bytes_per_second(proxied, size) / MIB;
        direct_rates[turn] = bytes_per_second(direct, size) / MIB;
    }
    bench_report(bench, (struct measurement){"one stream, median", "MiB/s",
                                             bench_median(proxied_rates, TURNS), "loopback",
                                             bench_median(direct_rates, TURNS), 0, 0.6});
    hang_up(direct);
    hang_up(proxied);
    wire_close(&wire);
}

void bench_links(struct bench *bench)
{
    static const int latencies_ms[] = {10, 50, 200};
    static const uint64_t megabits[] = {10, 100, 1000};
    struct wire wire;
    wire_open(&wire);
    struct connection connection = connect_through(&wire, wire.route_port);
    struct arena *arena = &bench->scratch->arena;
    for (size_t i = 0; i < COUNT_OF(latencies_ms); i++) {
        int set_ms = latencies_ms[i];
        wire_shape(&wire, (struct link_shape){.latency_ns = set_ms * MILLISECOND});
        double delay_ms = one_way_ns(connection, bench_scaled(bench, 21)) / MILLISECOND;
        bench_report(bench,
                     (struct measurement){arena_printf(arena, "a delay of %d ms", set_ms), "ms",
                                          delay_ms, "what was set", set_ms, set_ms + 1});
    }
    for (size_t i = 0; i < COUNT_OF(megabits); i++) {
        uint64_t set = megabits[i] * 1000000;
        wire_shape(&wire,
                   (struct link_shape){.latency_ns = 200 * MILLISECOND, .bits_per_second = set});
        double rate = 8 * bytes_per_second(connection, bench_scaled(bench, 3 * set / 8));
        const char *what = arena_printf(arena, "%ju Mbit/s over 200 ms", (uintmax_t)megabits[i]);
        bench_report(bench, (struct measurement){what, "Mbit/s", rate / 1e6, "what was set",
                                                 (double)megabits[i], 0});
    }
    hang_up(connection);
    wire_close(&wire);
}
