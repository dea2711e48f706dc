/* A benchmark measures something beside a plain baseline, in the same run and the same directory,
 * so that the ratio means something on any machine. It checks what it copied, and any failure ends
 * the program. To add one, write a function and give it a row in main.c. */
#pragma once

#include <sys/types.h>

#include "harness/run/runner.h"
#include "tests/support/scratch.h"

struct bench {
    double scale; /* of counts and sizes; targets hold for 1 */
    struct scratch *scratch;
    /* From bench_start_pair until the case ends. */
    struct topology topology;
    struct cluster *cluster;
    struct runner *runner;
};

struct measurement {
    const char *what, *unit;
    double value;
    const char *baseline; /* what was measured beside it */
    double baseline_value;
    double limit;       /* the target is to stay under this; 0 for none */
    double least_ratio; /* or to reach this share of the baseline */
};

void bench_report(const struct bench *bench, struct measurement measurement);
/* At least 1. */
size_t bench_scaled(const struct bench *bench, size_t full);

/* Sorts the values. */
double bench_median(double *values, size_t count);
double bench_seconds_since(int64_t steady_ns);
/* Ends the program, with "PATH: OTHERWISE", unless it holds. */
void bench_require(bool holds, const char *otherwise, const char *path);
void bench_require_room(const struct bench *bench, uint64_t bytes);

/* Starts the topology that the text describes, and waits until it has converged. */
void bench_start_cluster(struct bench *bench, const char *topology);
/* Ends the cluster, and gives the case a new, empty directory. */
void bench_start_afresh(struct bench *bench);
/* Starts nodes a and b on a plain link, with their folders in a/folder and b/folder. */
void bench_start_pair(struct bench *bench);
void bench_stop_cluster(struct bench *bench);
/* One step, written as in a scenario. */
void bench_step(struct bench *bench, const char *text);
/* Lets the harness take in the nodes' events, and notice Ctrl-C. */
void bench_yield(struct bench *bench, int64_t duration_ns);

/* Content that cannot be compressed or shared, and that follows from the seed. */
void bench_write_file(struct bench *bench, const char *path, uint64_t seed, uint64_t size);
bool bench_file_holds(const char *path, uint64_t seed, uint64_t size);
/* A figure of a file in /proc/PID; 0 if the process has ended. */
double bench_process_figure(pid_t pid, const char *file, const char *field);
/* A figure of /proc/PID/status, such as "RssAnon", in MiB; 0 if the process has ended. */
double bench_memory_mib(pid_t pid, const char *field);
/* Flushes the file system that the benchmark runs on. */
void bench_flush(const struct bench *bench);

void bench_latency(struct bench *bench);
void bench_small_files(struct bench *bench);
void bench_large_file(struct bench *bench);
void bench_race_files(struct bench *bench);
void bench_race_large(struct bench *bench);
void bench_race_insert(struct bench *bench);
void bench_race_rename(struct bench *bench);
void bench_race_write(struct bench *bench);
void bench_race_launch(struct bench *bench);
void bench_distance(struct bench *bench);
void bench_growth(struct bench *bench);
void bench_churn(struct bench *bench);
void bench_live_nodes(struct bench *bench);
void bench_proxy(struct bench *bench);
void bench_links(struct bench *bench);
void bench_recorded_links(struct bench *bench);
void bench_measuring(struct bench *bench);
void bench_explore(struct bench *bench);
void bench_linearize(struct bench *bench);
void bench_many_nodes(struct bench *bench);
void bench_checks(struct bench *bench);
void bench_cache_live(struct bench *bench);
void bench_cache_sim(struct bench *bench);
void bench_codec(struct bench *bench);
void bench_durability(struct bench *bench);
void bench_chunk_transfer(struct bench *bench);
void bench_product_form(struct bench *bench);
void bench_chain(struct bench *bench);
void bench_firings(struct bench *bench);
void bench_one_disk(struct bench *bench);
void bench_fastest_read(struct bench *bench);
