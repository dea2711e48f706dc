#include "harness/cli/run_order.h"

#include "base/system/file.h"
#include "base/system/interrupt.h"
#include "harness/report/junit.h"
#include "harness/report/progress.h"

static bool save_junit(const struct run_directory *directory, const struct result *result,
                       struct error *error)
{
    struct buffer text = {.allocator = &directory->arena->allocator};
    junit_format(&text, result);
    return file_write_atomically(path_join(directory->arena, directory->path, "junit.xml"),
                                 buffer_bytes(&text), 0644, error);
}

/* A run whose cluster could not be made leaves the same files, with an empty history. */
static void save_false_start(const struct run_order *order, const struct run_directory *directory,
                             const char *why)
{
    struct history history;
    struct history_setup setup = runner_history_setup(&order->scenario->topology);
    history_init(&history, &directory->arena->allocator, &setup);
    struct run run = {.history = &history,
                      .result = {.scenario = order->scenario->name,
                                 .protocol = order->scenario->topology.protocol,
                                 .mode = order->mode->name,
                                 .seed = order->scenario->seed,
                                 .verdict = VERDICT_UNKNOWN,
                                 .error = why}};
    measurements_from_history(&run.result.measurements, &history, directory->arena);
    struct error unused; /* the first is the one to report */
    if (save_junit(directory, &run.result, &unused))
        run_directory_save_run(directory, &run, &unused);
}

bool run_order_carry_out(const struct run_order *order, const struct run_directory *directory,
                         struct error *error)
{
    const struct scenario *scenario = order->scenario;
    if (!run_directory_save_scenario(directory, scenario, error))
        return false;
    struct cluster *cluster =
        order->mode->open(&scenario->topology, scenario->seed, directory->path, error);
    if (!cluster) {
        save_false_start(order, directory, error->message);
        return false;
    }
    struct run_settings settings = {
        .runner = {.seed = scenario->seed, .is_interrupted = interrupt_seen}};
    struct progress progress;
    if (order->shows_progress)
        progress_begin(&progress, scenario, order->mode->name, &settings);

    struct run run;
    run_scenario(&run, scenario, cluster, &settings, error);
    run.result.mode = order->mode->name;
    bool keeps_data = run.result.verdict != VERDICT_PASS || order->keeps_data;
    bool ok =
        save_junit(directory, &run.result, error) && run_directory_save_run(directory, &run, error);
    if (order->concluded)
        order->concluded(order->context, &run.result, directory->path);
    run_free(&run);
    cluster->close(cluster);
    return ok && (keeps_data || run_directory_drop_cluster(directory, error));
}
