/* `reads: fastest` on real processes, against the expected minimum of its servers' delays. */
#include <math.h>
#include <stdlib.h>

#include "tests/bench/bench.h"
#include "tests/support/shell.h"

#define MEAN_MS 100.0
#define DEVIATION_MS 25.0
#define READS 4000

static double mean_read_ms(struct bench *bench, int copies, double deviation_ms)
{
    const char *result =
        shell(bench->scratch,
              "exec replibed run '" SOURCE_DIR "/fault/scenarios/survival/fastest-read.yaml' "
              "--json --seed 1 --set options.copies=%d --set options.service_deviation=%gms "
              "--set steps.workload.operations=%zu",
              copies, deviation_ms, bench_scaled(bench, READS))
            .out;
    return strtod(printed_json(bench->scratch, result, "latency_ms.read.mean"), NULL);
}

void bench_fastest_read(struct bench *bench)
{
    for (int copies = 1; copies <= 3; copies++) {
        /* The least of two standard normals has a mean of -2/(2√π), and of three -3/(2√π). */
        double least_ms = MEAN_MS - DEVIATION_MS * (copies > 1 ? copies : 0) / (2 * sqrt(M_PI));
        double constant_ms = mean_read_ms(bench, copies, 0) - MEAN_MS;
        double measured_ms = mean_read_ms(bench, copies, DEVIATION_MS);
        struct arena *arena = &bench->scratch->arena;
        bench_report(
            bench, (struct measurement){.what = arena_printf(arena, "mean read, %d cop%s", copies,
                                                             copies == 1 ? "y" : "ies"),
                                        .unit = "ms",
                                        .value = measured_ms,
                                        .baseline = arena_printf(arena, "%.1f + a constant of %.2f",
                                                                 least_ms, constant_ms),
                                        .baseline_value = least_ms + constant_ms});
    }
}
