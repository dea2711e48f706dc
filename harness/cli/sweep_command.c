#include "harness/cli/command.h"

#include <inttypes.h>
#include <string.h>

#include "base/system/file.h"
#include "base/system/interrupt.h"
#include "base/table.h"
#include "base/text.h"
#include "harness/cli/run_order.h"
#include "harness/report/result_json.h"
#include "harness/report/terminal.h"
#include "harness/sweep/execute.h"
#include "harness/sweep/output.h"

enum {
    DEFAULT_RUNS = 5
};

struct errand {
    const struct invocation *invocation;
    const struct mode *mode;
    struct sweep sweep;
    size_t jobs, ended_count, total;
};

/* The same command finds it again, but a rebuilt program does not take over another's figures. */
static const char *usual_directory(const struct sweep *sweep)
{
    struct buffer text = {0};
    struct error unused; /* the plan alone then names it */
    file_read("/proc/self/exe", &text, &unused);
    json_t *plan = sweep_plan(sweep);
    result_format_json(&text, plan);
    json_decref(plan);
    uint64_t hash = hash_bytes(0, text.data, text.size);
    buffer_free(&text);
    return arena_printf(sweep->arena, "runs/sweep-%s-%08" PRIx64,
                        run_directory_name(sweep->points.items[0].scenario.name, sweep->arena),
                        hash >> 32);
}

static bool read_grid(struct sweep *sweep, const struct invocation *invocation, struct error *error)
{
    ARRAY_EACH (flag, &invocation->flags) {
        if (strcmp(flag->name, "vary") == 0 && !sweep_add_axis(sweep, flag->value, error))
            return false;
    }
    if (sweep->axes.count == 0)
        return error_input(error, "sweep needs --vary, as in --vary link.latency=10ms,50ms");
    if (!flag_count(invocation, "runs", &sweep->run_count, error))
        return false;
    if (sweep->run_count == 0)
        return error_input(error, "--runs must be at least 1");
    struct overrides fixed = flag_overrides(invocation);
    if (!sweep_lay_out(sweep, invocation->arguments.items[0], &fixed, error))
        return false;
    const struct scenario *first = &sweep->points.items[0].scenario;
    sweep->first_seed = first->has_seed ? first->seed : 1;
    return flag_count(invocation, "seed", &sweep->first_seed, error) &&
           (sweep->first_seed <= INT64_MAX - (sweep->run_count - 1) ||
            error_input(error, "--seed: the last seed must be below 2^63 too"));
}

static bool prepare(struct errand *errand, struct error *error)
{
    const struct invocation *invocation = errand->invocation;
    const char *mode = flag_text(invocation, "mode"), *out = flag_text(invocation, "out");
    struct sweep *sweep = &errand->sweep;
    errand->mode = mode_find(mode ? mode : "live", error);
    if (!errand->mode || !read_grid(sweep, invocation, error))
        return false;
    ARRAY_EACH (point, &sweep->points) {
        if (!mode_vet(errand->mode, &point->scenario, error))
            return false;
    }
    sweep->mode = errand->mode->name;
    /* Real runs side by side would measure each other. */
    errand->jobs = strcmp(sweep->mode, "sim") == 0 ? 0 : 1;
    sweep->directory = out ? out : usual_directory(sweep);
    return flag_jobs(invocation, &errand->jobs, error) && sweep_claim(sweep, error);
}

static bool run_one(void *context, const struct scenario *scenario, const char *path,
                    struct error *error)
{
    const struct errand *errand = context;
    struct arena arena;
    arena_init(&arena, NULL);
    struct run_directory directory;
    struct run_order order = {.scenario = scenario, .mode = errand->mode};
    bool ok = run_directory_claim(&directory, path, &arena, error) &&
              run_order_carry_out(&order, &directory, error);
    run_directory_release(&directory);
    arena_clear(&arena);
    return ok;
}

static void show_end(void *context, const struct sweep_point *point, const struct sweep_run *run)
{
    struct errand *errand = context;
    errand->ended_count++;
    terminal_note("  %zu/%zu %s%s%s %s, seed %" PRIu64, errand->ended_count, errand->total,
                  terminal_verdict_style(stderr, run->verdict), verdict_name(run->verdict),
                  terminal_style(stderr, STYLE_PLAIN), point->label, run->seed);
}

static bool carry_out(struct errand *errand, struct error *error)
{
    struct sweep *sweep = &errand->sweep;
    ARRAY_EACH (point, &sweep->points) {
        for (struct sweep_run *run = point->runs; run < point->runs + sweep->run_count; run++) {
            sweep_read_run(sweep, run);
            errand->ended_count += run->verdict != VERDICT_UNKNOWN;
            errand->total++;
        }
    }
    if (errand->ended_count > 0)
        terminal_note("Resuming: %zu of %zu runs are finished already.", errand->ended_count,
                      errand->total);
    if (!interrupt_share(error) || interrupt_catch(error) < 0)
        return false;
    struct sweep_executor executor = {errand->jobs, errand, run_one, show_end, interrupt_seen};
    bool ok = sweep_execute(sweep, &executor, error);
    interrupt_release();
    return ok;
}

static bool save(const struct sweep *sweep, const json_t *document, enum verdict verdict,
                 struct error *error)
{
    static const char *const names[] = {"sweep.csv", "runs.csv", "sweep.html", "sweep.json"};
    struct buffer texts[COUNT_OF(names)] = {0};
    sweep_format_csv(&texts[0], sweep);
    sweep_format_runs_csv(&texts[1], sweep);
    sweep_format_page(&texts[2], sweep, verdict);
    result_format_json(&texts[3], document);
    bool ok = true;
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        ok = ok && file_write_atomically(path_join(sweep->arena, sweep->directory, names[i]),
                                         buffer_bytes(&texts[i]), 0644, error);
        buffer_free(&texts[i]);
    }
    return ok;
}

static enum exit_status conclude(struct errand *errand)
{
    const struct invocation *invocation = errand->invocation;
    struct sweep *sweep = &errand->sweep;
    enum verdict verdict = sweep_summarise(sweep);
    json_t *document = sweep_to_json(sweep, verdict);
    struct error error;
    if (!save(sweep, document, verdict, &error)) {
        json_decref(document);
        return command_fail(invocation, &error);
    }
    FILE *stream = invocation->json ? stderr : stdout;
    struct buffer directory = {.allocator = &sweep->arena->allocator};
    text_make_printable(&directory, bytes_of_text(sweep->directory));
    fputc('\n', stream);
    sweep_print(stream, sweep);
    fprintf(stream, "\n%s%s: sweep.html, sweep.csv, runs.csv\n",
            interrupt_seen() ? "Interrupted; the same command goes on from here.\n" : "",
            buffer_text(&directory));
    json_object_set_new(document, "directory", result_json_text(sweep->directory));
    if (invocation->json)
        command_print_json(json_incref(document));
    json_decref(document);
    return command_status(verdict);
}

static enum exit_status run(const struct invocation *invocation)
{
    struct errand errand = {
        invocation, .sweep = {.arena = invocation->arena, .run_count = DEFAULT_RUNS, .lock = -1}};
    struct error error;
    enum exit_status status = prepare(&errand, &error) && carry_out(&errand, &error)
                                  ? conclude(&errand)
                                  : command_fail(invocation, &error);
    sweep_release(&errand.sweep);
    return status;
}

static const struct flag flags[] = {
    {"vary", "PATH=V1,V2", "a setting, as for --set, and its values; may be repeated"},
    {"runs", "N", "how many seeds for each combination; 5 unless given"},
    {"seed", "N", "the first seed; otherwise the scenario's, or 1"},
    {"mode", "MODE", "where to run, as for run; live unless given"},
    {"jobs", "N", "runs at a time; one, or in the simulator one for each processor"},
    {"out", "DIR", "keep the sweep here, or resume it; otherwise under runs/"},
    OVERRIDE_FLAGS,
    {0},
};

const struct command sweep_command = {
    .name = "sweep",
    .arguments = "SCENARIO",
    .least_arguments = 1,
    .most_arguments = 1,
    .summary = "vary settings over several seeds, for a table and plots with 95% intervals",
    .details =
        "It runs every combination of the values. A path leads into the topology, as link.latency\n"
        "does, or into steps: steps.workload.rate is that of every workload, and\n"
        "steps.0.workload.rate that of the first step. Runs that do not pass are listed, and left\n"
        "out of the means. After an interruption, the same command does only what is left.",
    .example = "replibed sweep fault/scenarios/measure/closed-loop.yaml --mode sim \\\n"
               "    --vary steps.workload.clients=1,4,16 --vary link.latency=10ms,50ms --runs 5",
    .flags = flags,
    .run = run,
};
