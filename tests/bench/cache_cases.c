/* Requests through a hierarchy, by `replibed run` as a user runs it. */
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/system/clock.h"
#include "tests/bench/bench.h"
#include "tests/support/shell.h"

#define LIVE_TARGET_US 100 /* 10,000 a second */
#define SIM_TARGET_US 2    /* 500,000 a second */

static double children_us(void)
{
    struct rusage usage;
    getrusage(RUSAGE_CHILDREN, &usage);
    return (double)(usage.ru_utime.tv_sec + usage.ru_stime.tv_sec) * 1e6 +
           (double)(usage.ru_utime.tv_usec + usage.ru_stime.tv_usec);
}

/* Gives result.json. The run passes all its checks. */
static const char *run_actor(struct bench *bench, const char *mode, const char *keys,
                             size_t requests)
{
    scratch_write(bench->scratch, "cache.yaml",
                  arena_printf(&bench->scratch->arena,
                               "topology: " SOURCE_DIR "/topologies/cache/one-level.yaml\n"
                               "steps: [actor: {node: app, kind: random, %s, requests: %zu}]\n",
                               keys, requests));
    return shell(bench->scratch, "exec replibed run cache.yaml --mode %s --seed 1 --json --out run",
                 mode)
        .out;
}

static double number_at(struct bench *bench, const char *result, const char *path)
{
    return strtod(printed_json(bench->scratch, result, path), NULL);
}

/* Between two processes, with nothing in the way. */
static double bare_round_trip_us(size_t count)
{
    int ends[2];
    char byte = 0;
    assert_int_equal(socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends), 0);
    pid_t child = fork();
    assert_true(child >= 0);
    close(ends[child == 0]);
    while (child == 0) {
        if (read(ends[0], &byte, 1) != 1 || write(ends[0], &byte, 1) != 1)
            _exit(0);
    }
    int64_t began_ns = clock_steady_ns();
    for (size_t i = 0; i < count; i++)
        assert_true(write(ends[1], &byte, 1) == 1 && read(ends[1], &byte, 1) == 1);
    double each_us = (double)(clock_steady_ns() - began_ns) / 1e3 / (double)count;
    close(ends[1]);
    waitpid(child, NULL, 0);
    return each_us;
}

static void measure_live(struct bench *bench, const char *what)
{
    size_t count = bench_scaled(bench, 50000);
    const char *result = run_actor(bench, "live", "keys: 10, mix: {read: 1}", count);
    assert_true(number_at(bench, result, "cache.misses") <= 10);
    double rate = number_at(bench, result, "throughput.operations_per_second");
    printf("  %zu serial reads: %.0f a second, and %.0f us at the median\n", count, rate,
           1e3 * number_at(bench, result, "latency_ms.read.p50"));
    bench_report(bench, (struct measurement){what, "us", 1e6 / rate,
                                             "a bare round trip between two processes",
                                             bare_round_trip_us(count), LIVE_TARGET_US});
}

/* Only one process has work at a time, and waking an idle core is slow in a virtual machine. So one
 * core can be faster than several. */
void bench_cache_live(struct bench *bench)
{
    cpu_set_t all, one;
    assert_int_equal(sched_getaffinity(0, sizeof all, &all), 0);
    measure_live(bench, "one read hit");
    CPU_ZERO(&one);
    CPU_SET((size_t)sched_getcpu(), &one);
    assert_int_equal(sched_setaffinity(0, sizeof one, &one), 0);
    measure_live(bench, "the same, all on one core");
    assert_int_equal(sched_setaffinity(0, sizeof all, &all), 0);
}

/* In processor time, of the whole command: the run, its checks, its history and its report. */
static double simulated_us(struct bench *bench, const char *what, const char *keys, size_t count)
{
    double began_us = children_us();
    const char *result = run_actor(bench, "sim", keys, count);
    double each_us = (children_us() - began_us) / (double)count;
    printf("  %s, with %.0f%% hits: %.0f requests a second\n", what,
           100 * number_at(bench, result, "cache.hit_ratio"), 1e6 / each_us);
    return each_us;
}

void bench_cache_sim(struct bench *bench)
{
    size_t count = bench_scaled(bench, 1000000);
    double hit_us = simulated_us(bench, "reads", "keys: 100, mix: {read: 1}", count);
    double mixed_us = simulated_us(bench, "reads and writes", "keys: {zipf: [1000, 1]}", count);
    bench_report(bench,
                 (struct measurement){"one read hit", "us", hit_us,
                                      "one of skewed reads and writes", mixed_us, SIM_TARGET_US});
}
