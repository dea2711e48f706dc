/* How closely a run records its links, and what measuring costs. */
#include <stdio.h>

#include "base/system/clock.h"
#include "harness/cluster/live/live.h"
#include "harness/run/run.h"
#include "tests/bench/bench.h"

static void record_link(struct bench *bench, int latency_ms, int megabits)
{
    struct arena *arena = &bench->scratch->arena;
    const char *text =
        arena_printf(arena,
                     "topology: {nodes: [a, b], link: {latency: %dms, bandwidth: %dMbit}}\n"
                     "steps: [write: {node: a, path: f, size: %zu}, converge]",
                     latency_ms, megabits, bench_scaled(bench, (size_t)megabits * 250000));
    struct scenario scenario;
    struct error error;
    assert_ok(scenario_parse(&scenario, "link", bytes_of_text(text), NULL, arena, &error), &error);
    struct cluster *cluster = live_open_for_run(
        &scenario.topology, 1, scratch_path(bench->scratch, "%d-%d", latency_ms, megabits), &error);
    assert_ok(cluster, &error);
    struct run run;
    assert_ok(run_scenario(&run, &scenario, cluster, &(struct run_settings){0}, &error), &error);
    if (run.result.verdict != VERDICT_PASS)
        test_abort(__FILE__, __LINE__, "the run did not pass");

    const struct link_reading *given = &run.observed.links.items[0].given;
    const char *what = arena_printf(arena, "%d ms at %d Mbit/s", latency_ms, megabits);
    bench_report(bench, (struct measurement){
                            what, "ms", (double)link_reading_delay_ns(given) / MILLISECOND,
                            "what was set", latency_ms, latency_ms + MAX(1, latency_ms / 50.0)});
    bench_report(bench, (struct measurement){what, "Mbit/s",
                                             (double)link_reading_bits_per_second(given) / 1e6,
                                             "what was set", megabits, 0});
    run_free(&run);
    cluster->close(cluster);
}

void bench_recorded_links(struct bench *bench)
{
    static const int latencies_ms[] = {10, 50, 200};
    for (size_t i = 0; i < COUNT_OF(latencies_ms); i++) {
        record_link(bench, latencies_ms[i], 10);
        record_link(bench, latencies_ms[i], 100);
    }
}

static void add_write(struct history *history, size_t number)
{
    char path[32];
    snprintf(path, sizeof path, "new/%zu", number);
    int64_t time_ns = (int64_t)number * MILLISECOND;
    struct effect effect = {
        .path = path, .after = {.exists = true, .size = number % 100000, .mtime_ns = time_ns}};
    history_add(history, &(struct history_event){
                             .kind = EVENT_OPERATION,
                             .time_ns = time_ns,
                             .operation = {.path = path, .outcome = {0, 1000, &effect, 1}}});
    for (size_t node = 1; node < history->setup.node_count; node++)
        history_add(history, &(struct history_event){
                                 .kind = EVENT_ARRIVAL,
                                 .node = node,
                                 .time_ns = time_ns + (int64_t)(number % 977) * MILLISECOND,
                                 .arrival = {path, effect.after.size, time_ns}});
}

void bench_measuring(struct bench *bench)
{
    static const bool edges[9] = {false, true, true};
    static const char *const names[] = {"a", "b", "c"};
    size_t count = bench_scaled(bench, 1000000);
    struct history history;
    history_init(&history, NULL, &(struct history_setup){"folder", 3, names, .edges = edges});
    int64_t start_ns = clock_steady_ns();
    for (size_t i = 0; i < count; i++)
        add_write(&history, i);
    int64_t recorded_ns = clock_steady_ns();
    struct measurements measurements;
    measurements_from_history(&measurements, &history, &bench->scratch->arena);
    if (measurements.deliveries.arrived != 2 * count)
        test_abort(__FILE__, __LINE__, "not every arrival was counted");
    bench_report(bench, (struct measurement){
                            "measuring", "s", (double)(clock_steady_ns() - recorded_ns) / SECOND,
                            "recording", (double)(recorded_ns - start_ns) / SECOND, 0});
    history_free(&history);
}
