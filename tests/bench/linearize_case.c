/* What the linearizability checker costs, on recorded histories, and as histories grow. */
#include <stdio.h>
#include <string.h>
#include <time.h>

#include "harness/linearize/jepsen/jepsen.h"
#include "tests/bench/bench.h"
#include "tests/support/register_play.h"

#define RECORDED SOURCE_DIR "/../shared/data/histories/"

static double processor_ms(void)
{
    return 1000 * (double)clock() / CLOCKS_PER_SEC;
}

static void measure_recorded(struct bench *bench)
{
    FILE *verdicts = fopen(RECORDED "verdicts.txt", "r");
    if (!verdicts) {
        printf("  the recorded histories are absent, and skipped\n");
        return;
    }
    struct arena *arena = &bench->scratch->arena;
    double began_ms = processor_ms(), reading_ms = 0;
    size_t count = 0;
    for (char name[64], verdict[8]; fscanf(verdicts, "%63s %7s", name, verdict) == 2; count++) {
        struct jepsen_history history;
        struct error error;
        reading_ms -= processor_ms();
        assert_ok(jepsen_load(&history, arena_printf(arena, RECORDED "%s", name),
                              (struct jepsen_reading){.initial = REGISTER_NIL}, arena, &error),
                  &error);
        reading_ms += processor_ms();
        struct linear_result result = linear_check(&history.model, history.operations,
                                                   history.count, (struct linear_bounds){0}, arena);
        if (result.verdict != (strcmp(verdict, "true") == 0 ? LINEAR_PASS : LINEAR_FAIL))
            test_abort(__FILE__, __LINE__, name);
    }
    fclose(verdicts);
    bench_report(bench,
                 (struct measurement){arena_printf(arena, "%zu etcd histories", count), "ms",
                                      processor_ms() - began_ms, "reading them", reading_ms, 2000});
}

/* For each operation. A failure is in the last read, so all that comes before must be searched. */
static double check_us(struct register_play play, enum linear_verdict verdict, size_t rounds)
{
    struct arena arena, results;
    arena_init(&arena, NULL);
    arena_init(&results, NULL);
    struct linear_operation *operations = register_play(play, &arena);
    if (verdict == LINEAR_FAIL)
        register_call_of(register_last_read(operations, play.count))->value = INT64_MAX;
    double began_ms = processor_ms();
    for (size_t i = 0; i < rounds; i++) {
        if (linear_check(&register_model, operations, play.count, (struct linear_bounds){0},
                         &results)
                .verdict != verdict)
            test_abort(__FILE__, __LINE__, "the verdict is wrong");
        arena_clear(&results);
    }
    double took_ms = processor_ms() - began_ms;
    arena_clear(&arena);
    return 1000 * took_ms / (double)(rounds * play.count);
}

static void measure_length(struct bench *bench, const char *what, size_t count,
                           enum linear_verdict verdict)
{
    struct register_play play = {1000, 5, 0, REGISTER_WRITE, 0.02, 1};
    double baseline_us = check_us(play, verdict, bench_scaled(bench, 100));
    play.count = count;
    double each_us = check_us(play, verdict, bench_scaled(bench, 200000 / count));
    bench_report(bench, (struct measurement){what, "us", each_us, "one of 1,000", baseline_us, 0});
}

void bench_linearize(struct bench *bench)
{
    measure_recorded(bench);
    measure_length(bench, "one operation of 6", 6, LINEAR_PASS);
    measure_length(bench, "one operation of 100,000", 100000, LINEAR_PASS);
    measure_length(bench, "the same, if the last is wrong", 100000, LINEAR_FAIL);
}
