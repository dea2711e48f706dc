/* How fast a folder replicates between two nodes, beside plain writes to the same disk. */
#include "base/histogram.h"
#include "base/system/clock.h"
#include "base/system/file.h"
#include "tests/bench/pair.h"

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
    struct histogram replicated = {0}, plain = {0};
    for (size_t i = 0; i < bench_scaled(bench, 300); i++) {
        histogram_add(&replicated, pair_time_write(bench, i, false));
        histogram_add(&plain, time_durable_write(bench, i));
    }
    report_latency(bench, "4 KiB to a neighbour, median", 0.5, 20, &replicated, &plain);
    report_latency(bench, "4 KiB to a neighbour, p99", 0.99, 0, &replicated, &plain);
    histogram_free(&replicated);
    histogram_free(&plain);
}

void bench_small_files(struct bench *bench)
{
    size_t count = bench_scaled(bench, 20000);
    bench_start_pair(bench);
    bench_flush(bench);
    int64_t start_ns = clock_steady_ns();
    pair_write_small_files(bench, "plain", count);
    bench_flush(bench);
    double plain_s = bench_seconds_since(start_ns);

    start_ns = clock_steady_ns();
    pair_write_small_files(bench, "a/folder/tree", count);
    bench_step(bench, "converge: {within: 10m}");
    double replicated_s = bench_seconds_since(start_ns);
    pair_verify(bench, "tree", count);
    const char *what = arena_printf(&bench->scratch->arena, "%zu files of 4 KiB", count);
    bench_report(bench, (struct measurement){what, "s", replicated_s, "writing and flushing them",
                                             plain_s, 10});
}

void bench_large_file(struct bench *bench)
{
    uint64_t size = bench_scaled(bench, 4096) * MIB;
    /* Each node holds the file twice: in its folder, and as chunks. */
    bench_require_room(bench, size * 9 / 2);
    bench_start_pair(bench);
    bench_flush(bench);
    int64_t start_ns = clock_steady_ns();
    bench_write_file(bench, scratch_path(bench->scratch, "plain"), 1, size);
    bench_flush(bench);
    double plain_s = bench_seconds_since(start_ns);

    struct memory_watch watch;
    pair_watch_memory(bench, &watch);
    double replicated_s = pair_await_arrival(bench, pair_move_in(bench, "plain", "large"));
    pair_verify(bench, "large", 1);
    const char *what = arena_printf(&bench->scratch->arena, "a file of %zu MiB", size / MIB);
    bench_report(bench, (struct measurement){what, "s", replicated_s, "writing and flushing it",
                                             plain_s, 0});
    pair_report_memory(bench, &watch);
}
