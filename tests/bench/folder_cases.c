/* How fast a folder replicates between two nodes, and in how much memory. */
#include <event2/event.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/inotify.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "base/histogram.h"
#include "base/system/clock.h"
#include "base/system/file.h"
#include "harness/cluster/live/live.h"
#include "tests/bench/bench.h"
#include "tests/support/wire.h"

#define SMALL_BYTES (4 * KIB)
#define FILES_PER_DIRECTORY 200
#define PATIENCE_MS 60000
#define SAMPLE_NS (2 * MILLISECOND)

static double seconds_since(int64_t start_ns)
{
    return (double)(clock_steady_ns() - start_ns) / SECOND;
}

static void require(bool holds, const char *otherwise, const char *path)
{
    struct error error;
    assert_ok(holds || error_set(&error, "%s: %s", path, otherwise), &error);
}

/* The copy is found by reading it, and not by asking a node. */
static void await_copy(int watch, const char *path, uint64_t seed)
{
    while (!bench_file_holds(path, seed, SMALL_BYTES)) {
        char events[4096];
        require(wire_readable(watch, PATIENCE_MS) && read(watch, events, sizeof events) > 0,
                "did not arrive", path);
    }
}

static int64_t time_durable_write(const struct bench *bench, size_t number)
{
    static const uint8_t content[SMALL_BYTES];
    struct error error;
    const char *path = scratch_path(bench->scratch, "plain%zu", number);
    int64_t start_ns = clock_steady_ns();
    assert_ok(file_write_atomically(path, bytes_of(content, sizeof content), 0644, &error), &error);
    return clock_steady_ns() - start_ns;
}

static void report_latency(const struct bench *bench, const char *what, double share, double limit,
                           const struct histogram *replicated, const struct histogram *plain)
{
    bench_report(bench, (struct measurement){
                            what, "ms", (double)histogram_quantile(replicated, share) / MILLISECOND,
                            "a durable local write",
                            (double)histogram_quantile(plain, share) / MILLISECOND, limit});
}

void bench_latency(struct bench *bench)
{
    bench_start_pair(bench);
    const char *far_folder = scratch_path(bench->scratch, "b/folder");
    int watch = inotify_init1(IN_CLOEXEC);
    require(inotify_add_watch(watch, far_folder, IN_CREATE | IN_MOVED_TO | IN_CLOSE_WRITE) >= 0,
            "cannot be watched", far_folder);
    struct histogram replicated = {0}, plain = {0};
    for (size_t i = 0; i < bench_scaled(bench, 300); i++) {
        bench_write_file(bench, scratch_path(bench->scratch, "a/folder/f%zu", i), i, SMALL_BYTES);
        int64_t start_ns = clock_steady_ns();
        await_copy(watch, scratch_path(bench->scratch, "b/folder/f%zu", i), i);
        histogram_add(&replicated, clock_steady_ns() - start_ns);
        bench_step(bench, "converge");
        histogram_add(&plain, time_durable_write(bench, i));
    }
    close(watch);
    report_latency(bench, "4 KiB to a neighbour, median", 0.5, 20, &replicated, &plain);
    report_latency(bench, "4 KiB to a neighbour, p99", 0.99, 0, &replicated, &plain);
    histogram_free(&replicated);
    histogram_free(&plain);
}

static const char *small_path(const struct bench *bench, const char *root, size_t number)
{
    return scratch_path(bench->scratch, "%s/d%zu/f%zu", root, number / FILES_PER_DIRECTORY, number);
}

static void write_small_files(struct bench *bench, const char *root, size_t count)
{
    struct error error;
    for (size_t i = 0; i < count; i++) {
        if (i % FILES_PER_DIRECTORY == 0) {
            const char *directory =
                scratch_path(bench->scratch, "%s/d%zu", root, i / FILES_PER_DIRECTORY);
            assert_ok(file_make_directories(directory, &error), &error);
            bench_yield(bench, 0);
        }
        bench_write_file(bench, small_path(bench, root, i), i, SMALL_BYTES);
    }
}

void bench_small_files(struct bench *bench)
{
    size_t count = bench_scaled(bench, 20000);
    bench_start_pair(bench);
    bench_flush(bench);
    int64_t start_ns = clock_steady_ns();
    write_small_files(bench, "plain", count);
    bench_flush(bench);
    double plain_s = seconds_since(start_ns);

    start_ns = clock_steady_ns();
    write_small_files(bench, "a/folder", count);
    bench_step(bench, "converge: {within: 10m}");
    double replicated_s = seconds_since(start_ns);
    for (size_t i = 0; i < count; i++) {
        const char *copy = small_path(bench, "b/folder", i);
        require(bench_file_holds(copy, i, SMALL_BYTES), "differs", copy);
    }
    const char *what = arena_printf(&bench->scratch->arena, "%zu files of 4 KiB", count);
    bench_report(bench, (struct measurement){what, "s", replicated_s, "writing and flushing them",
                                             plain_s, 10});
}

/* The kernel keeps no peak of anonymous memory alone, so it is sampled. */
struct memory_watch {
    struct cluster *cluster;
    double peak_mib[2];
};

static void sample_memory(evutil_socket_t fd, short what, void *context)
{
    struct memory_watch *watch = context;
    for (size_t node = 0; node < COUNT_OF(watch->peak_mib); node++)
        watch->peak_mib[node] =
            MAX(watch->peak_mib[node], bench_memory_mib(live_pid(watch->cluster, node), "RssAnon"));
}

/* Each node holds the file twice: in its folder, and as chunks. */
static void require_room(const struct bench *bench, uint64_t size)
{
    struct statvfs disk;
    require(statvfs(bench->scratch->root, &disk) == 0 &&
                disk.f_bavail * disk.f_frsize > size * 9 / 2,
            "needs room for 4.5 times the file; use --scale, or set TMPDIR", bench->scratch->root);
}

void bench_large_file(struct bench *bench)
{
    uint64_t size = bench_scaled(bench, 4096) * MIB;
    require_room(bench, size);
    bench_start_pair(bench);
    const char *plain = scratch_path(bench->scratch, "plain");
    bench_flush(bench);
    int64_t start_ns = clock_steady_ns();
    bench_write_file(bench, plain, 1, size);
    bench_flush(bench);
    double plain_s = seconds_since(start_ns);

    struct memory_watch watch = {.cluster = bench->cluster};
    sample_memory(-1, 0, &watch);
    struct memory_watch idle = watch;
    struct event *timer =
        event_new(live_loop(bench->cluster), -1, EV_PERSIST, sample_memory, &watch);
    struct timeval period = clock_to_timeval(SAMPLE_NS);
    evtimer_add(timer, &period);
    start_ns = clock_steady_ns();
    require(rename(plain, scratch_path(bench->scratch, "a/folder/large")) == 0, "cannot be moved",
            plain);
    bench_step(bench, "converge: {within: 1h}");
    double replicated_s = seconds_since(start_ns);
    event_free(timer);

    const char *copy = scratch_path(bench->scratch, "b/folder/large");
    require(bench_file_holds(copy, 1, size), "differs", copy);
    const char *what = arena_printf(&bench->scratch->arena, "a file of %zu MiB", size / MIB);
    bench_report(bench, (struct measurement){what, "s", replicated_s, "writing and flushing it",
                                             plain_s, 0});
    const char *const roles[] = {"sender's peak anonymous memory",
                                 "receiver's peak anonymous memory"};
    for (size_t node = 0; node < COUNT_OF(roles); node++)
        bench_report(bench, (struct measurement){roles[node], "MiB", watch.peak_mib[node],
                                                 "the node when idle", idle.peak_mib[node], 128});
}
