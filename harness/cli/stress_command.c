#include "harness/cli/campaign.h"

#include <inttypes.h>
#include <string.h>

#include "base/units.h"
#include "harness/cli/modes.h"
#include "harness/explore/stress.h"

struct stress_command {
    struct campaign campaign;
    struct stress_plan plan;
};

static bool parse_seeds(const char *text, struct stress_plan *plan, struct arena *arena,
                        struct error *error)
{
    const char *dots = strstr(text, "..");
    const char *first = dots ? memory_copy(&arena->allocator, text, (size_t)(dots - text)) : text;
    if (!units_parse_count(first, &plan->first_seed, error) ||
        !units_parse_count(dots ? dots + 2 : text, &plan->last_seed, error) ||
        plan->last_seed > INT64_MAX)
        return error_input(error, "--seeds takes a range such as 1..1000, or one seed, not '%s'",
                           text);
    return plan->first_seed <= plan->last_seed ||
           error_input(error, "--seeds %s has no seed: the lower one goes first", text);
}

static void show_progress(void *context, uint64_t done)
{
    struct stress_command *command = context;
    campaign_show(&command->campaign, "%" PRIu64 " of %" PRIu64 " seeds, %.0f a second", done,
                  stress_seed_count(&command->plan),
                  (double)done / campaign_seconds(&command->campaign));
}

static bool make_plan(struct stress_command *command, struct error *error)
{
    struct campaign *campaign = &command->campaign;
    const struct invocation *invocation = campaign->invocation;
    const char *seeds = flag_text(invocation, "seeds"), *mode_name = flag_text(invocation, "mode");
    const char *timeout = flag_text(invocation, "timeout");
    const struct mode *mode = mode_find(mode_name ? mode_name : "sim", error);
    if (!mode || !mode->vet(&campaign->scenario, error) ||
        (strcmp(mode->name, "sim") != 0 &&
         !topology_require_local(&campaign->scenario.topology, "stress", error)))
        return false;
    campaign->mode = mode->name;
    if (strcmp(mode->name, "sim") != 0)
        campaign->venue = (struct venue){mode->open, campaign->out};
    if (timeout && !units_parse_duration(timeout, &campaign->patience_ns, error))
        return error_wrap(error, "--timeout");
    command->plan = (struct stress_plan){
        .scenario = &campaign->scenario,
        .adds_disks = flag_text(invocation, "disk-faults") != NULL,
        .share = campaign->share,
        .jobs = campaign->jobs,
        .venue = campaign->venue,
        .patience_ns = campaign->patience_ns,
        .progress = show_progress,
        .context = command,
    };
    return parse_seeds(seeds ? seeds : "1..100", &command->plan, invocation->arena, error);
}

static enum exit_status run(const struct invocation *invocation)
{
    struct stress_command command;
    struct campaign *campaign = &command.campaign;
    struct stress_report report;
    struct error error;
    if (!campaign_begin(campaign, invocation, &error) || !make_plan(&command, &error) ||
        !stress_run(&command.plan, &report, &error))
        return campaign_abandon(campaign, &error);
    if (report.failed && report.failure.is_input) {
        error_input(&error, "%s (with seed %" PRIu64 ")", report.failure.detail, report.seed);
        return campaign_abandon(campaign, &error);
    }
    json_object_set_new(campaign->document, "mode", json_string(campaign->mode));
    campaign_count(campaign, report.scenarios);
    campaign_say(campaign, "%" PRIu64 " of %" PRIu64 " seeds passed in %.1f s",
                 report.scenarios - report.failed, stress_seed_count(&command.plan),
                 campaign_seconds(campaign));
    if (!report.failed)
        return campaign_end(campaign, VERDICT_PASS);

    json_object_set_new(campaign->document, "seed", json_integer((json_int_t)report.seed));
    campaign_say(campaign, "seed %" PRIu64 " did not", report.seed);
    struct scenario scenario = stress_scenario(&command.plan, report.seed, invocation->arena);
    const char *stem = arena_printf(invocation->arena, "seed-%" PRIu64, report.seed);
    if (!campaign_explain(campaign, scenario, stem, &report.failure, &error))
        return campaign_abandon(campaign, &error);
    return campaign_end(campaign, *report.failure.check ? VERDICT_FAIL : VERDICT_UNKNOWN);
}

static const struct flag flags[] = {
    {"seeds", "A..B", "the seeds to run, both included; 1..100 by default"},
    {"mode", "MODE", "sim, in the simulator (the default); live, on processes; or docker"},
    {"disk-faults", NULL, "let each nemesis also fill, fail and slow disks, and cut the power"},
    {"timeout", "TIME",
     "processor time after which a seed counts as an endless loop; 30s by default"},
    CAMPAIGN_FLAGS,
    {0},
};

const struct command stress_command = {
    .name = "stress",
    .arguments = "SCENARIO",
    .least_arguments = 1,
    .most_arguments = 1,
    .summary = "run a scenario under many seeds, and shrink the first that fails",
    .details =
        "The seed also picks each workload's mix and each nemesis's faults, unless they are\n"
        "given. A scenario with no steps gets random operations and faults.",
    .example = "replibed stress fault/scenarios/stress/mesh.yaml --seeds 1..1000",
    .flags = flags,
    .run = run,
};
