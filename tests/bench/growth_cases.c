/* How a folder fares with distance, with many files, under rewriting, and with many nodes. */
#include <event2/event.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/inotify.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "base/system/clock.h"
#include "base/system/file.h"
#include "harness/cluster/live/live.h"
#include "tests/bench/pair.h"

#define IDLE_NS (10 * SECOND)

enum {
    TIMED_WRITES = 50,
    TENTH_TURNS = 3,
    REWRITES = 10,
};

void bench_distance(struct bench *bench)
{
    bench_start_cluster(bench, "{nodes: [a, b], link: {latency: 100ms, bandwidth: 100Mbit}}");
    bench_report(bench,
                 (struct measurement){"4 KiB to a neighbour, median", "ms",
                                      pair_median_write_ms(bench, 0, 5), "a round trip", 200, 200});
    uint64_t size = bench_scaled(bench, 256) * MIB;
    bench_write_file(bench, scratch_path(bench->scratch, "new"), 1, size);
    double seconds = pair_await_arrival(bench, pair_move_in(bench, "new", "large"));
    pair_verify(bench, "large", 1);
    bench_report(bench,
                 (struct measurement){"a large file", "Mbit/s", 8e-6 * (double)size / seconds,
                                      "the link", 100, 0, 0.9});
}

static double time_tree(struct bench *bench, size_t count)
{
    pair_write_small_files(bench, "new", count);
    double seconds = pair_await_arrival(bench, pair_move_in(bench, "new", "tree"));
    pair_verify(bench, "tree", count);
    return seconds;
}

static double processor_seconds(pid_t pid)
{
    clockid_t clock;
    struct timespec used = {0};
    bench_require(clock_getcpuclockid(pid, &clock) == 0 && clock_gettime(clock, &used) == 0,
                  "has no clock", "the node");
    return (double)clock_from_timespec(used) / SECOND;
}

static void report_idling(struct bench *bench)
{
    pid_t pid = live_pid(bench->cluster, 0);
    double before = processor_seconds(pid);
    bench_yield(bench, IDLE_NS);
    double share = (processor_seconds(pid) - before) * SECOND / IDLE_NS;
    bench_report(bench, (struct measurement){"an idle node", "%", 100 * share, "a core", 100, 1});
}

static size_t count_reads(int watch)
{
    size_t count = 0;
    _Alignas(struct inotify_event) char events[4096];
    for (ssize_t size; (size = read(watch, events, sizeof events)) > 0;) {
        for (const char *at = events; at < events + size;) {
            const struct inotify_event *event = (const void *)at;
            bench_require(!(event->mask & IN_Q_OVERFLOW), "read more than can be counted", "a");
            count += !(event->mask & IN_ISDIR);
            at += sizeof *event + event->len;
        }
    }
    return count;
}

/* The kernel tells of each read of a file in the tree. */
static void report_restart(struct bench *bench, size_t count, double first_s)
{
    bench_step(bench, "stop: a");
    int watch = inotify_init1(IN_NONBLOCK | IN_CLOEXEC);
    for (size_t i = 0; i * FILES_PER_DIRECTORY < count; i++) {
        const char *path = scratch_path(bench->scratch, "a/folder/tree/d%zu", i);
        bench_require(inotify_add_watch(watch, path, IN_ACCESS) >= 0, "cannot be watched", path);
    }
    int64_t start_ns = clock_steady_ns();
    bench_step(bench, "start: a");
    bench_step(bench, "converge: {within: 10m}");
    bench_report(bench, (struct measurement){"a restart", "s", bench_seconds_since(start_ns),
                                             "the first copy", first_s});
    bench_report(bench, (struct measurement){"read by it", "files", (double)count_reads(watch),
                                             "all", (double)count, 1});
    const char *path = scratch_path(bench->scratch, "a/folder/tree/d0/f0");
    bench_require(bench_file_holds(path, 0, SMALL_BYTES) && count_reads(watch) > 0,
                  "was read, and the watch did not tell", path);
    close(watch);
}

/* Its memory is watched too, since watching takes processor time from the nodes. */
static double time_tenth(struct bench *bench, size_t count)
{
    double seconds[TENTH_TURNS];
    for (size_t turn = 0; turn < TENTH_TURNS; turn++) {
        bench_start_pair(bench);
        struct memory_watch watch;
        pair_watch_memory(bench, &watch);
        seconds[turn] = time_tree(bench, MAX(count / 10, 1));
        event_free(watch.timer);
        bench_start_afresh(bench);
    }
    return bench_median(seconds, TENTH_TURNS);
}

void bench_growth(struct bench *bench)
{
    size_t count = bench_scaled(bench, 200000);
    bench_require_room(bench, 6 * count * SMALL_BYTES);
    bench_start_pair(bench);
    double empty_ms = pair_median_write_ms(bench, 0, TIMED_WRITES);
    bench_start_afresh(bench);
    double tenth_s = time_tenth(bench, count);

    bench_start_pair(bench);
    struct memory_watch watch;
    pair_watch_memory(bench, &watch);
    double whole_s = time_tree(bench, count);
    const char *what = arena_printf(&bench->scratch->arena, "%zu files of 4 KiB", count);
    bench_report(
        bench, (struct measurement){what, "s", whole_s, "a tenth of them", tenth_s, 12 * tenth_s});
    pair_report_memory(bench, &watch);
    bench_report(bench, (struct measurement){"one more file, median", "ms",
                                             pair_median_write_ms(bench, 0, TIMED_WRITES),
                                             "in an empty folder", empty_ms, 2 * empty_ms});
    report_idling(bench);
    report_restart(bench, count, whole_s);
}

static double store_mib(const struct bench *bench, const char *node)
{
    struct stat status = {0};
    const char *path = scratch_path(bench->scratch, "%s/db/data.mdb", node);
    bench_require(stat(path, &status) == 0, "is not there", path);
    return (double)status.st_size / MIB;
}

void bench_churn(struct bench *bench)
{
    uint64_t size = bench_scaled(bench, 1024) * MIB;
    bench_require_room(bench, 10 * size);
    bench_start_pair(bench);
    double seconds[1 + REWRITES];
    for (uint64_t round = 0; round <= REWRITES; round++) {
        bench_write_file(bench, scratch_path(bench->scratch, "new"), round, size);
        seconds[round] = pair_await_arrival(bench, pair_move_in(bench, "new", "large"));
        pair_verify(bench, "large", 1);
    }
    /* From the second rewrite on, the nodes also collect an old version meanwhile. */
    double last_s = bench_median(&seconds[REWRITES - 2], 3);
    bench_report(bench, (struct measurement){"the last three rewrites, median", "s", last_s,
                                             "the second to fourth", bench_median(&seconds[2], 3)});
    bench_report(bench, (struct measurement){"the last three rewrites, median", "s", last_s,
                                             "the first write", seconds[0]});
    double live_mib = (double)size / MIB;
    bench_report(bench, (struct measurement){"the larger store", "MiB",
                                             MAX(store_mib(bench, "a"), store_mib(bench, "b")),
                                             "the live data", live_mib, 3 * live_mib});
}

static double time_start(struct bench *bench, size_t count, const char *shape)
{
    char topology[64];
    snprintf(topology, sizeof topology, "{nodes: %zu, shape: %s}", count, shape);
    int64_t start_ns = clock_steady_ns();
    bench_start_cluster(bench, topology);
    double seconds = bench_seconds_since(start_ns);
    bench_step(bench, "write: {node: n1, path: f, text: everywhere}");
    bench_step(bench, "converge: {within: 10m}");
    for (size_t node = 1; node <= count; node++) {
        struct buffer text = {.allocator = &bench->scratch->arena.allocator};
        struct error error;
        const char *path = scratch_path(bench->scratch, "n%zu/folder/f", node);
        bench_require(file_read(path, &text, &error) && !strcmp(buffer_text(&text), "everywhere"),
                      "differs", path);
    }
    bench_start_afresh(bench);
    return seconds;
}

void bench_live_nodes(struct bench *bench)
{
    size_t count = MAX(bench_scaled(bench, 100), 2);
    double pair_s = time_start(bench, 2, "mesh");
    static const char *const shapes[] = {"tree", "mesh"};
    for (size_t i = 0; i < COUNT_OF(shapes); i++) {
        char what[64];
        snprintf(what, sizeof what, "a %s of %zu, until connected", shapes[i], count);
        bench_report(bench, (struct measurement){what, "s", time_start(bench, count, shapes[i]),
                                                 "two nodes", pair_s, 5});
    }
}
