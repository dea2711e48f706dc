#include "harness/cli/command.h"

#include "harness/check/finding.h"
#include "harness/report/html/report.h"
#include "harness/report/result_json.h"

#define COMPARISON_NAME "comparison.html"

static enum exit_status report(const struct invocation *invocation)
{
    struct arena *arena = invocation->arena;
    const char *const *directories = invocation->arguments.items;
    size_t count = invocation->arguments.count, loaded = 0;
    const char *path = flag_text(invocation, "out");
    if (!path)
        path = count > 1 ? COMPARISON_NAME : path_join(arena, directories[0], REPORT_NAME);

    struct error error;
    struct recorded_run *runs = arena_new(arena, count, sizeof *runs);
    struct history *histories = arena_new(arena, count, sizeof *histories);
    while (loaded < count &&
           recorded_run_load(&runs[loaded], &histories[loaded], directories[loaded], arena, &error))
        loaded++;
    bool ok = loaded == count && report_save(path, runs, count, &error);
    while (loaded > 0)
        history_free(&histories[--loaded]);
    if (!ok)
        return command_fail(invocation, &error);
    if (invocation->json)
        command_print_json(json_pack("{si so sI}", "format", 1, "report", result_json_text(path),
                                     "runs", (json_int_t)count));
    else
        printf("%s\n", show_path(arena, path));
    return EXIT_HELD;
}

const struct command report_command = {
    .name = "report",
    .arguments = "RUN_DIR...",
    .least_arguments = 1,
    .most_arguments = SIZE_MAX,
    .summary = "draw a recorded run, or set several side by side",
    .details =
        "It writes one HTML page that works offline, and prints its path. It needs only the runs'\n"
        "directories, and exits with 0 whatever their verdicts were.",
    .example = "replibed report runs/before runs/after --out change.html",
    .flags =
        (const struct flag[]){
            {"out", "FILE",
             "write it here (default: " REPORT_NAME " in the run, or for several " COMPARISON_NAME
             ")"},
            {0},
        },
    .run = report,
};
