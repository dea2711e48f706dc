#include "tests/bench/pair.h"

#include <event2/event.h>
#include <fcntl.h>
#include <fts.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>
#include <sys/inotify.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "base/histogram.h"
#include "base/system/clock.h"
#include "base/system/file.h"
#include "harness/cluster/live/live.h"
#include "tests/support/wire.h"

#define PATIENCE_MS 60000
#define SAMPLE_NS (2 * MILLISECOND)

void pair_write_small_files(struct bench *bench, const char *root, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        char path[PATH_MAX];
        int length = snprintf(path, sizeof path, "%s/%s/d%zu", bench->scratch->root, root,
                              i / FILES_PER_DIRECTORY);
        if (i % FILES_PER_DIRECTORY == 0) {
            struct error error;
            assert_ok(file_make_directories(path, &error), &error);
            bench_yield(bench, 0);
        }
        snprintf(path + length, sizeof path - (size_t)length, "/f%zu", i);
        bench_write_file(bench, path, i, SMALL_BYTES);
    }
}

int64_t pair_move_in(struct bench *bench, const char *from, const char *name)
{
    const char *path = scratch_path(bench->scratch, "%s", from);
    bench_flush(bench);
    int64_t start_ns = clock_wall_ns();
    bench_require(rename(path, scratch_path(bench->scratch, "a/folder/%s", name)) == 0,
                  "cannot be moved", path);
    return start_ns;
}

static FTS *open_tree(const char *path)
{
    FTS *tree = fts_open((char *[]){(char *)path, NULL}, FTS_PHYSICAL | FTS_NOCHDIR, NULL);
    bench_require(tree, "cannot be listed", path);
    return tree;
}

double pair_await_arrival(struct bench *bench, int64_t start_ns)
{
    bench_step(bench, "converge: {within: 1h}");
    int64_t last_ns = 0;
    FTS *tree = open_tree(scratch_path(bench->scratch, "b/folder"));
    for (FTSENT *found; (found = fts_read(tree));) {
        if (found->fts_name[0] == '.') /* a program's own */
            fts_set(tree, found, FTS_SKIP);
        else
            last_ns = MAX(last_ns, clock_from_timespec(found->fts_statp->st_ctim));
    }
    fts_close(tree);
    /* A ctime is that of the kernel's last tick, so the change came at most one tick later. */
    struct timespec tick = {0};
    clock_getres(CLOCK_REALTIME_COARSE, &tick);
    return (double)(last_ns + clock_from_timespec(tick) - start_ns) / SECOND;
}

static bool have_same_bytes(const char *one, const char *other)
{
    static uint8_t blocks[2][MIB];
    int files[] = {open(one, O_RDONLY | O_CLOEXEC), open(other, O_RDONLY | O_CLOEXEC)};
    bool same = files[0] >= 0 && files[1] >= 0;
    for (size_t sizes[] = {MIB, MIB}; same && sizes[0] == MIB;)
        same = descriptor_read(files[0], blocks[0], &sizes[0]) == 0 &&
               descriptor_read(files[1], blocks[1], &sizes[1]) == 0 && sizes[0] == sizes[1] &&
               memcmp(blocks[0], blocks[1], sizes[0]) == 0;
    descriptor_close(&files[0]);
    descriptor_close(&files[1]);
    return same;
}

void pair_verify(struct bench *bench, const char *name, size_t file_count)
{
    const char *source = scratch_path(bench->scratch, "a/folder/%s", name);
    const char *target = scratch_path(bench->scratch, "b/folder/%s", name);
    FTS *tree = open_tree(source);
    for (FTSENT *found; (found = fts_read(tree));) {
        if (found->fts_info != FTS_F)
            continue;
        char copy[PATH_MAX];
        snprintf(copy, sizeof copy, "%s%s", target, found->fts_path + strlen(source));
        bench_require(have_same_bytes(found->fts_path, copy), "differs", copy);
        file_count--;
    }
    fts_close(tree);
    bench_require(file_count == 0, "has lost or gained files", source);
}

struct lookout {
    const char *path;
    uint64_t seed;
    int watch;
    int64_t seen_ns;
};

/* The copy is found by reading it, and not by asking a node. */
static void *await_copy(void *argument)
{
    struct lookout *lookout = argument;
    while (!bench_file_holds(lookout->path, lookout->seed, SMALL_BYTES)) {
        char events[4096];
        if (!wire_readable(lookout->watch, PATIENCE_MS) ||
            read(lookout->watch, events, sizeof events) <= 0)
            return NULL;
    }
    lookout->seen_ns = clock_steady_ns();
    return NULL;
}

int64_t pair_time_write(struct bench *bench, size_t number, bool prompt)
{
    const char *folder = scratch_path(bench->scratch, "b/folder");
    struct lookout lookout = {scratch_path(bench->scratch, "b/folder/f%zu", number), number,
                              inotify_init1(IN_CLOEXEC)};
    pthread_t thread = 0;
    bench_require(
        inotify_add_watch(lookout.watch, folder, IN_CREATE | IN_MOVED_TO | IN_CLOSE_WRITE) >= 0 &&
            pthread_create(&thread, NULL, await_copy, &lookout) == 0,
        "cannot be watched", folder);
    bench_write_file(bench, scratch_path(bench->scratch, "a/folder/f%zu", number), number,
                     SMALL_BYTES);
    int64_t start_ns = clock_steady_ns();
    if (prompt)
        bench_step(bench, "converge");
    pthread_join(thread, NULL);
    close(lookout.watch);
    bench_require(lookout.seen_ns != 0, "did not arrive", lookout.path);
    bench_step(bench, "converge");
    return lookout.seen_ns - start_ns;
}

double pair_median_write_ms(struct bench *bench, size_t first_number, size_t count)
{
    struct histogram times = {0};
    for (size_t i = 0; i < count; i++)
        histogram_add(&times, pair_time_write(bench, first_number + i, false));
    double median_ms = (double)histogram_quantile(&times, 0.5) / MILLISECOND;
    histogram_free(&times);
    return median_ms;
}

uint64_t pair_wire_bytes(struct bench *bench)
{
    struct error error;
    uint64_t sent, received;
    assert_ok(runner_survey(bench->runner, &error), &error);
    runner_traffic(bench->runner, 0, &sent, &received);
    return sent + received;
}

static void sample_memory(evutil_socket_t fd, short what, void *context)
{
    struct memory_watch *watch = context;
    for (size_t node = 0; node < COUNT_OF(watch->peak_mib); node++)
        watch->peak_mib[node] =
            MAX(watch->peak_mib[node], bench_memory_mib(live_pid(watch->cluster, node), "RssAnon"));
}

void pair_watch_memory(struct bench *bench, struct memory_watch *watch)
{
    *watch = (struct memory_watch){
        bench->cluster, event_new(live_loop(bench->cluster), -1, EV_PERSIST, sample_memory, watch)};
    sample_memory(-1, 0, watch);
    memcpy(watch->idle_mib, watch->peak_mib, sizeof watch->idle_mib);
    struct timeval period = clock_to_timeval(SAMPLE_NS);
    evtimer_add(watch->timer, &period);
}

void pair_report_memory(struct bench *bench, struct memory_watch *watch)
{
    event_free(watch->timer);
    const char *const roles[] = {"sender's peak anonymous memory",
                                 "receiver's peak anonymous memory"};
    for (size_t node = 0; node < COUNT_OF(roles); node++)
        bench_report(bench, (struct measurement){roles[node], "MiB", watch->peak_mib[node],
                                                 "the node when idle", watch->idle_mib[node], 128});
}
