/* What the benchmarks of folders do to nodes a and b, whichever program those are. Paths are
 * relative to the benchmark's directory. */
#pragma once

#include "tests/bench/bench.h"

#define FILES_PER_DIRECTORY 200
#define SMALL_BYTES (4 * KIB)

/* Writes files of SMALL_BYTES, in directories of 200. */
void pair_write_small_files(struct bench *bench, const char *root, size_t count);
/* Flushes `from`, so that no one has it to write back, and moves it to `name` in a's folder. Gives
 * the wall clock of that moment. */
int64_t pair_move_in(struct bench *bench, const char *from, const char *name);
/* Converges, and gives the seconds from `start_ns` to the last change in b's folder, by the times
 * that the file system gave. So no one pays for the harness's making sure. */
double pair_await_arrival(struct bench *bench, int64_t start_ns);
/* Ends the program unless a has so many files at or under `name`, and b has the same bytes. */
void pair_verify(struct bench *bench, const char *name, size_t file_count);

/* Writes one small file on a, and gives the time from its `close` until it can be read on b. With
 * `prompt`, a converge begins at once; otherwise only afterwards. */
int64_t pair_time_write(struct bench *bench, size_t number, bool prompt);
/* The median of so many, in milliseconds. */
double pair_median_write_ms(struct bench *bench, size_t first_number, size_t count);

/* In both directions, so far. */
uint64_t pair_wire_bytes(struct bench *bench);

/* The kernel keeps no peak of anonymous memory alone, so it is sampled while the cluster waits. */
struct memory_watch {
    struct cluster *cluster;
    struct event *timer;
    double idle_mib[2], peak_mib[2];
};

void pair_watch_memory(struct bench *bench, struct memory_watch *watch);
/* Ends the watch. */
void pair_report_memory(struct bench *bench, struct memory_watch *watch);
