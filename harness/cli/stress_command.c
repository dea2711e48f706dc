#include "harness/cli/campaign.h"

#include <inttypes.h>

#include "harness/report/terminal.h"
#include "harness/stress/stress.h"

struct stress_command {
    struct campaign campaign;
    struct stress_plan plan;
};

static void show_progress(void *context, uint64_t done)
{
    struct stress_command *command = context;
    terminal_progress("%" PRIu64 " of %" PRIu64 " seeds, %.0f a second", done,
                      stress_seed_count(&command->plan),
                      (double)done / campaign_seconds(&command->campaign));
}

static bool make_plan(struct stress_command *command, struct error *error)
{
    struct campaign *campaign = &command->campaign;
    const struct invocation *invocation = campaign->invocation;
    if (!campaign_choose_venue(campaign, error))
        return false;
    command->plan = (struct stress_plan){
        .scenario = &campaign->scenario,
        .first_seed = 1,
        .last_seed = 100,
        .adds_disks = flag_text(invocation, "disk-faults") != NULL,
        .share = campaign->share,
        .jobs = campaign->jobs,
        .venue = campaign->venue,
        .patience_ns = campaign->patience_ns,
        .progress = show_progress,
        .context = command,
    };
    return campaign_read_seeds(campaign, &command->plan.first_seed, &command->plan.last_seed,
                               error);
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
    {"disk-faults", NULL, "let each nemesis also fill, fail and slow disks, and cut the power"},
    VENUE_FLAGS,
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
