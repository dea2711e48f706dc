/* The same work for Replibed, Syncthing, Unison and rsync, in turns, each time on a new cluster. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/system/clock.h"
#include "base/system/file.h"
#include "tests/bench/pair.h"

enum contender {
    OURS,
    SYNCTHING,
    UNISON,
    RSYNC,
    CONTENDER_COUNT,
};

enum {
    TURNS = 3,
    SMALL_WRITES = 9,
};

/* Syncthing sends no news for 250 ms after its last, which a lone write would not meet. */
#define REST_NS (600 * MILLISECOND)

/* The others are prompted the moment that the work is there, so none waits for a timer. */
static const struct {
    const char *name, *topology;
} contenders[] = {
    [OURS] = {"Replibed", "{protocol: folder, nodes: [a, b]}"},
    [SYNCTHING] = {"Syncthing",
                   "{protocol: syncthing, nodes: [a, b], options: {sync: manual}, tool: {settings: "
                   "{caseSensitiveFS: true, copiers: 8, hashers: 2, maxConcurrentWrites: 16, "
                   "pullerMaxPendingKiB: 131072, scanProgressIntervalS: -1, "
                   "disableTempIndexes: true}}}"},
    [UNISON] = {"Unison", "{protocol: unison, nodes: [a, b], options: {sync: manual}}"},
    [RSYNC] = {"rsync", "{protocol: rsync, nodes: [a, b], edges: [[a, b]], "
                        "options: {sync: manual}, tool: {arguments: [--fsync]}}"},
};

struct showing {
    double time, kilobytes;
};

struct race {
    struct showing (*run)(struct bench *bench);
    const char *unit;
    /* How many times as long each must take as we do, or 0. */
    double least_ratios[CONTENDER_COUNT];
    size_t contender_count; /* 0 for all */
    bool shows_bytes;
    double least_rsync_bytes_ratio, most_kilobytes;
};

static void run_race(struct bench *bench, struct race race)
{
    size_t count = race.contender_count ? race.contender_count : CONTENDER_COUNT;
    double times[CONTENDER_COUNT][TURNS], kilobytes[CONTENDER_COUNT][TURNS];
    for (size_t turn = 0; turn < TURNS; turn++) {
        for (size_t i = 0; i < count; i++) {
            size_t who = (turn + i) % count;
            bench_start_cluster(bench, contenders[who].topology);
            struct showing showing = race.run(bench);
            times[who][turn] = showing.time;
            kilobytes[who][turn] = showing.kilobytes;
            bench_start_afresh(bench);
        }
    }
    for (size_t who = 0; who < count; who++) {
        double time = bench_median(times[who], TURNS);
        char what[64];
        snprintf(what, sizeof what, "%s, from %.3g to %.3g", contenders[who].name, times[who][0],
                 times[who][TURNS - 1]);
        bench_report(bench, (struct measurement){what, race.unit, time, "Replibed",
                                                 bench_median(times[OURS], TURNS), 0,
                                                 race.least_ratios[who]});
    }
    for (size_t who = 0; race.shows_bytes && who < count; who++)
        bench_report(bench, (struct measurement){contenders[who].name, "kB",
                                                 bench_median(kilobytes[who], TURNS), "Replibed",
                                                 bench_median(kilobytes[OURS], TURNS),
                                                 who == OURS ? race.most_kilobytes : 0,
                                                 who == RSYNC ? race.least_rsync_bytes_ratio : 0});
}

static struct showing time_move(struct bench *bench, const char *from, const char *name,
                                size_t file_count)
{
    uint64_t before = pair_wire_bytes(bench);
    double seconds = pair_await_arrival(bench, pair_move_in(bench, from, name));
    uint64_t after = pair_wire_bytes(bench), bytes = after - before;
    pair_verify(bench, name, file_count);
    /* A tool's converge ends with a round that only confirms, which is no part of its work. */
    if (bench->topology.tool) {
        bench_step(bench, "converge: {within: 1h}");
        bytes -= MIN(bytes, pair_wire_bytes(bench) - after);
    }
    return (struct showing){seconds, (double)bytes / 1000};
}

static struct showing copy_tree(struct bench *bench, size_t count)
{
    pair_write_small_files(bench, "new", count);
    return time_move(bench, "new", "tree", count);
}

static struct showing copy_file(struct bench *bench, uint64_t size)
{
    bench_require_room(bench, 5 * size);
    bench_write_file(bench, scratch_path(bench->scratch, "new"), 1, size);
    return time_move(bench, "new", "large", 1);
}

static struct showing many_files(struct bench *bench)
{
    return copy_tree(bench, bench_scaled(bench, 20000));
}

static struct showing one_file(struct bench *bench)
{
    return copy_file(bench, bench_scaled(bench, 1024) * MIB);
}

static struct showing insertion(struct bench *bench)
{
    copy_file(bench, bench_scaled(bench, 256) * MIB);
    static uint8_t block[MIB];
    const char *path = scratch_path(bench->scratch, "new");
    int old = open(scratch_path(bench->scratch, "a/folder/large"), O_RDONLY | O_CLOEXEC);
    int new = open(path, O_WRONLY | O_CREAT | O_CLOEXEC, 0644);
    for (size_t size = 1000, extra = 1; size > 0; size = size > 0 ? sizeof block : 0, extra = 0)
        bench_require(descriptor_read(old, block, &size) == 0 &&
                          descriptor_write(new, bytes_of(block, size + extra)) == 0,
                      "cannot be written", path);
    close(old);
    close(new);
    return time_move(bench, "new", "large", 1);
}

static struct showing renaming(struct bench *bench)
{
    size_t count = bench_scaled(bench, 10000);
    copy_tree(bench, count);
    bench_yield(bench, REST_NS);
    struct showing showing = time_move(bench, "a/folder/tree", "renamed", count);
    showing.time *= 1000;
    return showing;
}

static struct showing small_writes(struct bench *bench)
{
    double times_ms[SMALL_WRITES];
    for (size_t i = 0; i < SMALL_WRITES; i++) {
        bench_yield(bench, REST_NS);
        times_ms[i] = (double)pair_time_write(bench, i, bench->topology.tool != NULL) / MILLISECOND;
    }
    return (struct showing){bench_median(times_ms, SMALL_WRITES)};
}

static bool is_connected(struct bench *bench)
{
    struct error error;
    assert_ok(runner_survey(bench->runner, &error), &error);
    const Control__Status *status = runner_status(bench->runner, 0);
    return status->n_links > 0 && status->links[0]->connected;
}

/* A second start, since making keys is no part of a launch. */
static struct showing launching(struct bench *bench)
{
    struct error error;
    bench_step(bench, "stop: a");
    bench_step(bench, "stop: b");
    int64_t start_ns = clock_steady_ns();
    assert_ok(runner_start_nodes(bench->runner, &error), &error);
    while (!is_connected(bench)) {
        bench_require(bench_seconds_since(start_ns) < 120, "did not connect", "a");
        bench_yield(bench, MILLISECOND);
    }
    return (struct showing){1000 * bench_seconds_since(start_ns)};
}

void bench_race_files(struct bench *bench)
{
    run_race(bench, (struct race){many_files, "s", {[SYNCTHING] = 5, [RSYNC] = 1}});
}

void bench_race_large(struct bench *bench)
{
    run_race(bench, (struct race){one_file, "s", {[SYNCTHING] = 1.25}});
}

void bench_race_insert(struct bench *bench)
{
    run_race(
        bench,
        (struct race){
            insertion, "s", {[SYNCTHING] = 3}, .shows_bytes = true, .least_rsync_bytes_ratio = 1});
}

void bench_race_rename(struct bench *bench)
{
    run_race(bench,
             (struct race){
                 renaming, "ms", {[SYNCTHING] = 20}, .shows_bytes = true, .most_kilobytes = 10});
}

void bench_race_write(struct bench *bench)
{
    run_race(bench, (struct race){small_writes, "ms", {[SYNCTHING] = 1}});
}

void bench_race_launch(struct bench *bench)
{
    run_race(bench,
             (struct race){launching, "ms", {[SYNCTHING] = 10}, .contender_count = SYNCTHING + 1});
}
