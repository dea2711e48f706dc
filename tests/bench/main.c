/* replibed-bench [CASE...] [--scale X]. docs/performance.md describes the method. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/units.h"
#include "tests/bench/bench.h"

static const struct bench_case {
    const char *name, *summary;
    void (*run)(struct bench *bench);
} cases[] = {
    {"race-files", "20,000 files of 4 KiB, beside other tools", bench_race_files},
    {"race-large", "one file of 1 GiB, beside other tools", bench_race_large},
    {"race-insert", "one byte inserted in 256 MiB, beside other tools", bench_race_insert},
    {"race-rename", "a directory of 10,000 files renamed, beside other tools", bench_race_rename},
    {"race-write", "one small write, beside other tools that are prompted", bench_race_write},
    {"race-launch", "from launch to connected, beside Syncthing", bench_race_launch},
    {"distance", "a link of 100 ms and 100 Mbit/s", bench_distance},
    {"growth", "200,000 files: their time and memory, a change, a restart", bench_growth},
    {"churn", "1 GiB rewritten ten times", bench_churn},
    {"live-nodes", "starting 100 live nodes", bench_live_nodes},
    {"latency", "one small write, until a neighbour can read it", bench_latency},
    {"small-files", "many small files, until they are durable on a neighbour", bench_small_files},
    {"large-file", "one large file: its time, and each node's memory", bench_large_file},
    {"put-get", "one large file into and out of a chunk cluster", bench_chunk_transfer},
    {"cache-live", "serial read hits of a cache, on processes", bench_cache_live},
    {"cache-sim", "requests through a hierarchy in the simulator", bench_cache_sim},
    {"one-disk", "an emulated disk on processes, against M/M/1", bench_one_disk},
    {"fastest", "reads that take the first of 1, 2 and 3 delayed replies", bench_fastest_read},
    {"proxy", "what the link proxy costs when it injects no fault", bench_proxy},
    {"links", "the delay and bandwidth that shaped links really give", bench_links},
    {"recorded", "the delay and bandwidth that a run records of its links", bench_recorded_links},
    {"measuring", "what measuring a long history costs", bench_measuring},
    {"explore", "what one checked scenario of a search costs, in 64 MiB", bench_explore},
    {"codec", "Reed-Solomon coding of 64 KiB pieces", bench_codec},
    {"durability", "the durability model: its time, and its memory at scale", bench_durability},
    {"product-form", "a RAID of 16 disks, by its product form", bench_product_form},
    {"chain", "Markov chains of a million states, solved directly", bench_chain},
    {"firings", "how fast a Petri net is simulated", bench_firings},
    {"linearize", "checking linearizability, in processor time", bench_linearize},
    {"many-nodes", "a thousand nodes in the simulator, in processor time", bench_many_nodes},
    {"checks", "each protocol's checks on a million operations", bench_checks},
};

static struct bench bench = {.scale = 1};

/* Also at exit, so that a failure or Ctrl-C does not leave gigabytes behind. */
static void clean_up(void)
{
    bench_stop_cluster(&bench);
    struct scratch *scratch = bench.scratch;
    bench.scratch = NULL;
    if (scratch)
        scratch_free(scratch);
}

static int usage(FILE *stream, int status)
{
    fprintf(stream, "Usage: replibed-bench [CASE...] [--scale X]\n\n"
                    "Runs the cases, or all of them, in $TMPDIR. --scale multiplies counts and "
                    "sizes.\n\n");
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        fprintf(stream, "  %-12s %s\n", cases[i].name, cases[i].summary);
    return status;
}

static bool choose(const char *name, bool *chosen)
{
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        if (strcmp(name, cases[i].name) == 0)
            return chosen[i] = true;
    fprintf(stderr, "There is no case named '%s'.\n", name);
    return false;
}

int main(int count, char **words)
{
    bool chosen[COUNT_OF(cases)] = {0}, all = true;
    for (int i = 1; i < count; i++) {
        struct error error;
        if (strcmp(words[i], "--help") == 0)
            return usage(stdout, 0);
        if (strcmp(words[i], "--scale") == 0) {
            if (++i == count || !units_parse_number(words[i], &bench.scale, &error))
                return usage(stderr, 2);
        } else if (choose(words[i], chosen)) {
            all = false;
        } else {
            return usage(stderr, 2);
        }
    }

    atexit(clean_up);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        if (!all && !chosen[i])
            continue;
        printf("%s: %s\n", cases[i].name, cases[i].summary);
        fflush(stdout);
        bench.scratch = scratch_new();
        cases[i].run(&bench);
        clean_up();
    }
    return 0;
}
