#include "harness/cli/command.h"

#include <string.h>
#include <unistd.h>

#include "base/system/clock.h"
#include "base/system/interrupt.h"
#include "base/text.h"
#include "harness/cli/host_flags.h"
#include "harness/cli/run_order.h"
#include "harness/report/html/report.h"
#include "harness/report/result_json.h"
#include "harness/report/summary.h"
#include "harness/report/terminal.h"

/* Everything is read and vetted before the first run starts. */
struct plan {
    const struct invocation *invocation;
    const struct mode *mode;
    struct scenario *scenarios;
    const char **directories; /* for each scenario; NULL for a new one */
    size_t count;
};

/* Short enough to type again. */
static uint64_t fresh_seed(void)
{
    struct random random = random_seeded((uint64_t)clock_wall_ns(), (uint64_t)getpid());
    return 1 + random_below(&random, 999999);
}

/* With several scenarios, each gets a directory of its name below --out. */
static const char *directory_for(const struct plan *plan, size_t index, const char *out)
{
    struct arena *arena = plan->invocation->arena;
    if (plan->count == 1)
        return out;
    const char *stem =
        arena_printf(arena, "%s/%s", out, run_directory_name(plan->scenarios[index].name, arena));
    const char *path = stem;
    for (size_t other = 0, number = 2; other < index;) {
        if (strcmp(plan->directories[other++], path) == 0) {
            path = arena_printf(arena, "%s-%zu", stem, number++);
            other = 0;
        }
    }
    return path;
}

static bool make_plan(struct plan *plan, const struct invocation *invocation, struct error *error)
{
    const char *mode = flag_text(invocation, "mode"), *out = flag_text(invocation, "out");
    size_t count = invocation->arguments.count;
    *plan = (struct plan){
        .invocation = invocation,
        .mode = mode_find(mode ? mode : "live", error),
        .scenarios = arena_new(invocation->arena, count, sizeof *plan->scenarios),
        .directories = arena_new(invocation->arena, count, sizeof *plan->directories),
        .count = count,
    };
    struct overrides overrides = flag_overrides(invocation);
    for (size_t i = 0; plan->mode && i < count; i++) {
        struct scenario *scenario = &plan->scenarios[i];
        if (!scenario_load(scenario, invocation->arguments.items[i], &overrides, invocation->arena,
                           error))
            return false;
        if (!flag_hosts(invocation, &scenario->topology, strcmp(plan->mode->name, "live") == 0,
                        error))
            return error_wrap(error, "%s", invocation->arguments.items[i]);
        if (!mode_vet(plan->mode, scenario, error))
            return false;
        if (!scenario->has_seed)
            scenario->seed = fresh_seed();
        scenario->has_seed = true;
        if (!flag_count(invocation, "seed", &scenario->seed, error))
            return false;
        plan->directories[i] = out ? directory_for(plan, i, out) : NULL;
        if (out && !run_directory_vet(plan->directories[i], error))
            return false;
    }
    return plan->mode != NULL;
}

/* What the runs have come to. */
struct tally {
    const struct invocation *invocation;
    json_t *documents;
    size_t counts[VERDICT_SKIPPED + 1];
};

static void conclude(void *context, const struct result *result, const char *directory)
{
    struct tally *tally = context;
    FILE *stream = tally->invocation->json ? stderr : stdout;
    summary_print(stream, result, directory);
    fflush(stream);
    terminal_note("See it in pictures: %s/" REPORT_NAME,
                  text_printable(&tally->invocation->arena->allocator, bytes_of_text(directory)));
    json_t *document = result_to_json(result);
    json_object_set_new(document, "directory", result_json_text(directory));
    json_array_append_new(tally->documents, document);
    tally->counts[result->verdict]++;
}

static bool run_one(const struct plan *plan, size_t index, struct tally *tally, struct error *error)
{
    const struct scenario *scenario = &plan->scenarios[index];
    struct arena *arena = plan->invocation->arena;
    struct run_directory directory;
    if (plan->directories[index]
            ? !run_directory_claim(&directory, plan->directories[index], arena, error)
            : !run_directory_make(&directory, "runs", scenario->name, arena, error))
        return false;
    struct run_order order = {.scenario = scenario,
                              .mode = plan->mode,
                              .shows_progress = !terminal_is_quiet(),
                              .keeps_data = flag_text(plan->invocation, "keep"),
                              .concluded = conclude,
                              .context = tally};
    bool ok = run_order_carry_out(&order, &directory, error);
    run_directory_release(&directory);
    return ok;
}

static enum exit_status run(const struct invocation *invocation)
{
    struct error error;
    struct plan plan;
    if (!make_plan(&plan, invocation, &error) || interrupt_catch(&error) < 0)
        return command_fail(invocation, &error);

    json_t *documents = json_array();
    struct tally tally = {invocation, .documents = documents};
    const size_t *counts = tally.counts;
    for (size_t i = 0; i < plan.count && !interrupt_seen(); i++) {
        if (i > 0 && !terminal_is_quiet())
            fputc('\n', stderr);
        if (!run_one(&plan, i, &tally, &error)) {
            json_decref(documents);
            interrupt_release();
            return command_fail(invocation, &error);
        }
    }
    interrupt_release();
    enum verdict verdict = counts[VERDICT_FAIL] > 0            ? VERDICT_FAIL
                           : counts[VERDICT_PASS] < plan.count ? VERDICT_UNKNOWN
                                                               : VERDICT_PASS;
    if (plan.count > 1)
        fprintf(invocation->json ? stderr : stdout,
                "\n%zu scenarios: %zu passed, %zu failed, %zu undecided\n", plan.count,
                counts[VERDICT_PASS], counts[VERDICT_FAIL],
                plan.count - counts[VERDICT_PASS] - counts[VERDICT_FAIL]);
    if (invocation->json)
        command_print_json(plan.count == 1 && json_array_size(documents) == 1
                               ? json_incref(json_array_get(documents, 0))
                               : json_pack("{si ss sO}", "format", 1, "verdict",
                                           verdict_name(verdict), "runs", documents));
    json_decref(documents);
    return command_status(verdict);
}

static const struct flag flags[] = {
    {"mode", "MODE", "live, on processes (the default); sim, in the simulator; or docker"},
    {"seed", "N", "for all that is random; otherwise the scenario's, or a new one"},
    {"out", "DIR", "keep the run here; otherwise in a new directory under runs/"},
    OVERRIDE_FLAGS,
    {"agents", "ADDRESS,...", "run the nodes under these agents (default $REPLIBED_AGENTS)"},
    {"keys", "DIR", "the keys for nodes on other hosts (default $REPLIBED_KEYS, or keys)"},
    {"keep", NULL, "keep the nodes' data after a pass too"},
    {0},
};

const struct command run_command = {
    .name = "run",
    .arguments = "SCENARIO...",
    .least_arguments = 1,
    .most_arguments = SIZE_MAX,
    .summary = "run scenarios, and check what happened",
    .details =
        "After a scenario's last step, it lifts all faults, lets the cluster settle and runs\n"
        "the checks. With several scenarios, each gets a directory of its name under --out.\n"
        "With --quiet, a pass is one line.",
    .more_help = step_help,
    .example = "replibed run fault/scenarios/conflicts/edit-edit.yaml --mode sim --seed 7",
    .flags = flags,
    .run = run,
};
