#include "tests/bench/bench.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "base/random.h"
#include "base/system/clock.h"
#include "base/system/file.h"
#include "harness/cluster/live/live.h"

#define BLOCK_BYTES MIB

void bench_report(const struct bench *bench, struct measurement measurement)
{
    printf("  %-34s %9.2f %-6s %7.2f x %s (%.2f)", measurement.what, measurement.value,
           measurement.unit, measurement.value / measurement.baseline_value, measurement.baseline,
           measurement.baseline_value);
    if (measurement.limit > 0 && bench->scale == 1)
        printf("; target under %g: %s", measurement.limit,
               measurement.value < measurement.limit ? "met" : "MISSED");
    if (measurement.least_ratio > 0 && bench->scale == 1)
        printf("; target at least %g x: %s", measurement.least_ratio,
               measurement.value >= measurement.least_ratio * measurement.baseline_value
                   ? "met"
                   : "MISSED");
    printf("\n");
    fflush(stdout);
}

size_t bench_scaled(const struct bench *bench, size_t full)
{
    return (size_t)fmax(1, round((double)full * bench->scale));
}

static int compare_numbers(const void *one, const void *other)
{
    return COMPARE(*(const double *)one, *(const double *)other);
}

double bench_median(double *values, size_t count)
{
    qsort(values, count, sizeof *values, compare_numbers);
    return values[count / 2];
}

double bench_seconds_since(int64_t steady_ns)
{
    return (double)(clock_steady_ns() - steady_ns) / SECOND;
}

void bench_require(bool holds, const char *otherwise, const char *path)
{
    struct error error;
    assert_ok(holds || error_set(&error, "%s: %s", path, otherwise), &error);
}

void bench_require_room(const struct bench *bench, uint64_t bytes)
{
    struct statvfs disk;
    const char *root = bench->scratch->root;
    bench_require(statvfs(root, &disk) == 0 && disk.f_bavail * disk.f_frsize > bytes,
                  arena_printf(&bench->scratch->arena,
                               "needs room for %.1f GiB; use --scale, or set TMPDIR",
                               (double)bytes / (1024 * MIB)),
                  root);
}

void bench_start_cluster(struct bench *bench, const char *topology)
{
    struct error error;
    const char *path = scratch_write(bench->scratch, "topology.yaml", topology);
    assert_ok(topology_load(&bench->topology, path, NULL, &bench->scratch->arena, &error), &error);
    bench->cluster = live_open(&bench->topology,
                               &(struct live_settings){.directory = bench->scratch->root}, &error);
    assert_ok(bench->cluster, &error);
    bench->runner = runner_new(&bench->topology, bench->cluster, &(struct runner_settings){0});
    assert_ok(runner_start_nodes(bench->runner, &error), &error);
    bench_step(bench, "converge: {within: 10m}");
}

void bench_start_pair(struct bench *bench)
{
    bench_start_cluster(bench, "{protocol: folder, nodes: [a, b]}");
}

void bench_start_afresh(struct bench *bench)
{
    bench_stop_cluster(bench);
    scratch_free(bench->scratch);
    bench->scratch = scratch_new();
    bench_flush(bench);
}

void bench_stop_cluster(struct bench *bench)
{
    if (!bench->cluster)
        return;
    runner_free(bench->runner);
    bench->cluster->close(bench->cluster);
    bench->cluster = NULL;
}

void bench_step(struct bench *bench, const char *text)
{
    struct error error;
    struct step step;
    struct step_context context = {&bench->topology, ".", &bench->scratch->arena};
    assert_ok(step_parse_text(&step, "benchmark", text, &context, &error), &error);
    assert_ok(runner_step(bench->runner, &step, &error) == STEP_DONE, &error);
}

void bench_yield(struct bench *bench, int64_t duration_ns)
{
    struct error error;
    struct cluster *cluster = bench->cluster;
    assert_ok(cluster->run_until(cluster, cluster->now_ns(cluster) + duration_ns, &error), &error);
}

void bench_write_file(struct bench *bench, const char *path, uint64_t seed, uint64_t size)
{
    static uint8_t block[BLOCK_BYTES];
    struct random random = random_seeded(seed, 0);
    int fd = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0644);
    int code = fd < 0 ? errno : 0;
    while (!code && size > 0) {
        size_t part = MIN(size, sizeof block);
        random_fill(&random, block, part);
        code = descriptor_write(fd, bytes_of(block, part));
        size -= part;
        if (size > 0 && bench->cluster)
            bench_yield(bench, 0);
    }
    struct error error;
    assert_ok(!code || error_errno(&error, code, "write %s", path), &error);
    close(fd);
}

bool bench_file_holds(const char *path, uint64_t seed, uint64_t size)
{
    static uint8_t wanted[BLOCK_BYTES], found[BLOCK_BYTES];
    struct random random = random_seeded(seed, 0);
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    bool same = fd >= 0;
    for (size_t count = 1; same && count > 0; size -= count) {
        count = sizeof found;
        same = descriptor_read(fd, found, &count) == 0 && count == MIN(size, sizeof found);
        random_fill(&random, wanted, count);
        same = same && memcmp(wanted, found, count) == 0;
    }
    descriptor_close(&fd);
    return same;
}

double bench_process_figure(pid_t pid, const char *file, const char *field)
{
    char path[64];
    struct buffer status = {0};
    struct error ended;
    snprintf(path, sizeof path, "/proc/%d/%s", pid, file);
    file_read(path, &status, &ended);
    const char *line = strstr(buffer_text(&status), field);
    double figure = line ? strtod(strchr(line, ':') + 1, NULL) : 0;
    buffer_free(&status);
    return figure;
}

double bench_memory_mib(pid_t pid, const char *field)
{
    return bench_process_figure(pid, "status", field) / 1024;
}

void bench_flush(const struct bench *bench)
{
    struct error error;
    int fd = open(bench->scratch->root, O_RDONLY | O_CLOEXEC);
    assert_ok((fd >= 0 && syncfs(fd) == 0) || error_errno(&error, errno, "flush"), &error);
    close(fd);
}
