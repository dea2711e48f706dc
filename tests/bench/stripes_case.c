/* One emulated disk on real processes, against M/M/1. */
#include <stdlib.h>

#include "tests/bench/bench.h"
#include "tests/support/shell.h"

static double stripes_figure(struct bench *bench, const char *result, const char *name)
{
    struct scratch *scratch = bench->scratch;
    const char *text =
        printed_json(scratch, result, arena_printf(&scratch->arena, "chunk.stripes.%s", name));
    return text ? strtod(text, NULL) : 0;
}

void bench_one_disk(struct bench *bench)
{
    struct arena *arena = &bench->scratch->arena;
    /* A miss is a figure to show, so the scenario's own verdict on it does not end the program. */
    const char *result =
        shell(bench->scratch,
              "replibed run '" SOURCE_DIR "/fault/scenarios/stripes/one-disk.yaml' --json --seed 1 "
              "--set 'steps.stripes.duration=[%zums, %zums]' || test $? = 1",
              bench_scaled(bench, 25000), bench_scaled(bench, 80000))
            .out;
    for (int i = 1; i <= 2; i++) {
        double load = stripes_figure(bench, result, arena_printf(arena, "loads.%d.load", i));
        double model_ms = stripes_figure(bench, result, "service_ms") / (1 - load);
        for (int is_net = 0; is_net <= 1; is_net++) {
            const char *name =
                arena_printf(arena, "loads.%d.%s_ms", i, is_net ? "net" : "measured");
            bench_report(
                bench, (struct measurement){.what = arena_printf(arena, "mean read at %.1f%s", load,
                                                                 is_net ? ", less overhead" : ""),
                                            .unit = "ms",
                                            .value = stripes_figure(bench, result, name),
                                            .baseline = "M/M/1",
                                            .baseline_value = model_ms,
                                            .limit = is_net ? 1.1 * model_ms : 0});
        }
    }
}
