/* The erasure codec beside bare ISA-L, and the durability model's time and memory. */
#include <isa-l/erasure_code.h>
#include <math.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "base/random.h"
#include "harness/model/durability/model.h"
#include "node/store/erasure.h"
#include "tests/bench/bench.h"

enum {
    DATA = 4,
    PARITY = 2,
    PIECE_BYTES = 64 * 1024,
    PIECES = 2000, /* in a turn */
    TURNS = 9,
};

#define LEAST_SHARE_OF_BARE 0.8

static double seconds_used(void)
{
    return (double)clock() / CLOCKS_PER_SEC;
}

/* Block 0 is decoded from blocks 1 to 4. */
struct codec_rig {
    uint8_t *blocks[DATA + PARITY], *results[PARITY];
    struct bytes slices[DATA + PARITY];
    struct erasure_code *code;
    struct erasure_recipe *recipe;
    _Alignas(64) uint8_t encoding_tables[32 * DATA * PARITY], decoding_tables[32 * DATA];
};

static void add_ours(struct codec_rig *rig)
{
    memset(rig->results[0], 0, PIECE_BYTES);
    for (unsigned i = 0; i < DATA; i++)
        erasure_add(rig->code, i, rig->slices[i], 0, rig->results[0]);
}

static void add_bare(struct codec_rig *rig)
{
    memset(rig->results[0], 0, PIECE_BYTES);
    for (int i = 0; i < DATA; i++)
        ec_encode_data_update(PIECE_BYTES, DATA, 1, i, rig->encoding_tables, rig->blocks[i],
                              rig->results);
}

static void decode_ours(struct codec_rig *rig)
{
    erasure_recipe_apply(rig->recipe, rig->slices + 1, rig->results[0], PIECE_BYTES);
}

static void decode_bare(struct codec_rig *rig)
{
    ec_encode_data(PIECE_BYTES, DATA, 1, rig->decoding_tables, rig->blocks + 1, rig->results);
}

static void prepare_rig(struct codec_rig *rig, uint8_t *memory)
{
    struct random random = random_seeded(1, 0);
    random_fill(&random, memory, DATA * PIECE_BYTES);
    for (size_t i = 0; i < DATA + PARITY; i++) {
        rig->blocks[i] = memory + i * PIECE_BYTES;
        rig->slices[i] = bytes_of(rig->blocks[i], PIECE_BYTES);
    }
    for (size_t i = 0; i < PARITY; i++)
        rig->results[i] = memory + (DATA + PARITY + i) * PIECE_BYTES;
    uint8_t matrix[(DATA + PARITY) * DATA], inverse[DATA * DATA];
    gf_gen_cauchy1_matrix(matrix, DATA + PARITY, DATA);
    ec_init_tables(DATA, PARITY, matrix + DATA * DATA, rig->encoding_tables);
    assert_int_equal(gf_invert_matrix(matrix + DATA, inverse, DATA), 0);
    ec_init_tables(DATA, 1, inverse, rig->decoding_tables);
    ec_encode_data(PIECE_BYTES, DATA, PARITY, rig->encoding_tables, rig->blocks,
                   rig->blocks + DATA);
    rig->code = erasure_code_new(NULL, DATA, PARITY);
    rig->recipe = erasure_recipe_new(rig->code, (unsigned[]){1, 2, 3, 4}, 0);
}

/* For each GiB that it reads. Its first result must be the block `wanted`. */
static double codec_ms(const struct bench *bench, struct codec_rig *rig,
                       void (*work)(struct codec_rig *), size_t wanted)
{
    size_t pieces = bench_scaled(bench, PIECES);
    memset(rig->results[0], 0, PIECE_BYTES);
    double began = seconds_used();
    for (size_t i = 0; i < pieces; i++)
        work(rig);
    double seconds = seconds_used() - began;
    assert_memory_equal(rig->results[0], rig->blocks[wanted], PIECE_BYTES);
    return 1e3 * seconds * 0x1p30 / (double)(pieces * DATA * PIECE_BYTES);
}

void bench_codec(struct bench *bench)
{
    static const struct {
        const char *what;
        void (*ours)(struct codec_rig *), (*bare)(struct codec_rig *);
        size_t wanted;
    } jobs[] = {
        {"one parity, slice by slice", add_ours, add_bare, DATA},
        {"decode one block", decode_ours, decode_bare, 0},
    };
    static _Alignas(64) uint8_t memory[(DATA + 2 * PARITY) * PIECE_BYTES];
    struct codec_rig rig;
    prepare_rig(&rig, memory);
    for (size_t i = 0; i < COUNT_OF(jobs); i++) {
        /* They take turns, and the best of each counts, so that a disturbance favours neither. */
        double ours_ms = INFINITY, bare_ms = INFINITY;
        for (int turn = 0; turn < TURNS; turn++) {
            ours_ms = fmin(ours_ms, codec_ms(bench, &rig, jobs[i].ours, jobs[i].wanted));
            bare_ms = fmin(bare_ms, codec_ms(bench, &rig, jobs[i].bare, jobs[i].wanted));
        }
        bench_report(bench, (struct measurement){jobs[i].what, "ms/GiB", ours_ms, "bare ISA-L",
                                                 bare_ms, bare_ms / LEAST_SHARE_OF_BARE});
    }
    erasure_recipe_free(rig.recipe);
    erasure_code_free(rig.code);
}

static void measure_time(struct bench *bench)
{
    struct durability_settings settings = durability_defaults;
    settings.copies = 2;
    settings.groups = 1;
    struct durability_result result;
    double began = seconds_used();
    durability_simulate(&settings, &(struct durability_effort){bench_scaled(bench, 200), 1},
                        &bench->scratch->arena, &result);
    double model_seconds = seconds_used() - began, hours = 0;
    assert_int_equal(result.cut_runs, 0);
    struct random random = random_seeded(1, 0);
    began = seconds_used();
    for (uint64_t i = 0; i < result.events; i++)
        hours += random_exponential(&random, 1);
    assert_true(hours > 0);
    bench_report(bench, (struct measurement){"200 runs of 2,1,4,2, on one core", "s", model_seconds,
                                             "drawing their times", seconds_used() - began, 2});
}

/* Of the real command, with as many threads as it cares to use. */
static double peak_mib(struct bench *bench, const char *flags)
{
    const char *script = arena_printf(
        &bench->scratch->arena,
        "exec '" BINARY_DIR "/replibed' model durability --quiet %s >/dev/null", flags);
    pid_t child = fork();
    if (child == 0) {
        execl("/bin/sh", "sh", "-c", script, NULL);
        _exit(127);
    }
    int status = -1;
    struct rusage usage = {0};
    assert_true(child > 0 && wait4(child, &status, 0, &usage) == child && status == 0);
    return (double)usage.ru_maxrss / KIB;
}

void bench_durability(struct bench *bench)
{
    static const char *const cases[][2] = {
        {"n=2000, m=10^6: 2,0,0,0", "--copies 2"},
        {"the same, 2,1,4,2 for 300 h", "--copies 2 --groups 1 --horizon 300"},
    };
    measure_time(bench);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const char *large =
            arena_printf(&bench->scratch->arena, "%s --runs 2 --nodes 2000 --chunks %zu",
                         cases[i][1], MAX(4, bench_scaled(bench, 1000000)));
        bench_report(bench,
                     (struct measurement){cases[i][0], "MiB", peak_mib(bench, large), "n=40, m=200",
                                          peak_mib(bench, cases[i][1]), 1024});
    }
}
