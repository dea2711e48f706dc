#include "harness/cli/campaign.h"

#include <inttypes.h>

#include "base/units.h"
#include "harness/explore/explore.h"
#include "harness/report/result_json.h"
#include "harness/report/terminal.h"

#define USUAL_MEMORY_BYTES (1024 * MIB)

struct explore_command {
    struct campaign campaign;
    struct explore_plan plan;
    int64_t time_ns; /* NEVER for no limit */
};

static bool show_progress(void *context, const struct search_report *sum)
{
    struct explore_command *command = context;
    double seconds = campaign_seconds(&command->campaign);
    terminal_progress("depth %u, about %.0f%% of it: %" PRIu64 " scenarios, %.0f a second",
                      sum->depth + 1, 100 * sum->fraction, sum->states,
                      (double)sum->states / seconds);
    return seconds * SECOND < (double)command->time_ns;
}

static bool make_plan(struct explore_command *command, struct error *error)
{
    struct campaign *campaign = &command->campaign;
    const struct invocation *invocation = campaign->invocation;
    const char *memory = flag_text(invocation, "memory"), *time = flag_text(invocation, "time");
    uint64_t depth = SEARCH_MAX_DEPTH;
    uint64_t memory_bytes = MAX(USUAL_MEMORY_BYTES, campaign->jobs * 8 * EXPLORE_WORKER_BYTES);
    command->time_ns = NEVER;
    if (!flag_count(invocation, "depth", &depth, error))
        return false;
    if (depth > SEARCH_MAX_DEPTH)
        return error_input(error, "--depth must be at most %d", SEARCH_MAX_DEPTH);
    if (time && !units_parse_duration(time, &command->time_ns, error))
        return error_wrap(error, "--time");
    if (memory && !units_parse_size(memory, &memory_bytes, error))
        return error_wrap(error, "--memory");
    uint64_t most_jobs = memory_bytes / (EXPLORE_WORKER_BYTES + MIB);
    if (most_jobs < (flag_text(invocation, "jobs") ? campaign->jobs : 1))
        return error_input(error, "--memory must be at least %zuMiB for each job",
                           EXPLORE_WORKER_BYTES / MIB + 1);
    command->plan = (struct explore_plan){
        .exploration = exploration_new(&campaign->scenario, invocation->arena, error),
        .depth = (unsigned)depth,
        .memory_bytes = memory_bytes,
        .share = campaign->share,
        .jobs = MIN(campaign->jobs, most_jobs),
        .progress = show_progress,
        .context = command,
    };
    if (command->plan.exploration && !time && !flag_text(invocation, "depth"))
        command->plan.depth = command->plan.exploration->usual_depth;
    return command->plan.exploration != NULL;
}

static bool has_free_actions(const struct explore_command *command)
{
    return command->plan.exploration->subject.is_free != NULL;
}

static void tell_landmarks(struct explore_command *command, const struct search_report *sum)
{
    const struct exploration *exploration = command->plan.exploration;
    json_t *reached = json_object();
    for (size_t i = 0; i < exploration->landmark_count; i++) {
        const struct landmark *landmark = &exploration->landmarks[i];
        json_object_set_new(reached, landmark->name, json_integer((json_int_t)sum->reached[i]));
        campaign_say(&command->campaign, "  %-16s %10" PRIu64 "  %s", landmark->name,
                     sum->reached[i], landmark->summary);
    }
    json_object_set_new(command->campaign.document, "reached", reached);
}

static void tell_counts(struct explore_command *command, const struct search_report *sum)
{
    struct campaign *campaign = &command->campaign;
    struct exploration *exploration = command->plan.exploration;
    struct buffer bounds = {.allocator = &campaign->invocation->arena->allocator};
    exploration->describe(exploration, &bounds);
    campaign_count(campaign, sum->states);
    json_object_update_new(
        campaign->document,
        json_pack("{si so sb sI sI sI sI}", "depth", (int)sum->depth, "bounds",
                  result_json_text(buffer_text(&bounds)), "exhausted", sum->exhausted, "sequences",
                  (json_int_t)sum->sequences, "forgotten", (json_int_t)sum->forgotten,
                  "loop_states", (json_int_t)sum->shapes, "loops_cut", (json_int_t)sum->hunts_cut));
    campaign_say(campaign, "bounds: %s", buffer_text(&bounds));
    campaign_say(campaign, "%" PRIu64 " scenarios in %.1f s: each a different state%s", sum->states,
                 campaign_seconds(campaign),
                 has_free_actions(command) ? ". Of those:"
                                           : ", checked, synced to rest and checked again");
    tell_landmarks(command, sum);
    if (sum->forgotten)
        campaign_say(campaign,
                     "memory ran short %" PRIu64 " times, so some states count more than once",
                     sum->forgotten);
}

static void tell_message_coverage(struct campaign *campaign, const struct search_report *sum,
                                  const char *part)
{
    if (sum->exhausted)
        campaign_say(campaign, "covered: %severy order of messages, for all that the bounds allow",
                     part);
    else
        campaign_say(campaign, "covered: %severy order of messages, for up to %u calls and faults",
                     part, sum->depth);
}

static void tell_action_coverage(struct explore_command *command, const struct search_report *sum,
                                 const char *part)
{
    struct campaign *campaign = &command->campaign;
    unsigned loop_length = command->plan.exploration->loop_length;
    if (sum->exhausted)
        campaign_say(campaign, "covered: %severy sequence of actions, of any length", part);
    else
        campaign_say(campaign, "covered: %severy sequence of up to %u actions", part, sum->depth);
    if (!loop_length)
        campaign_say(campaign, "loops: not searched for");
    else if (!sum->shapes)
        campaign_say(campaign, "loops: none, since no sync rewrote a record");
    else
        campaign_say(campaign,
                     "loops: none in up to %u further syncs, through %" PRIu64
                     " states by rank; %s",
                     loop_length, sum->shapes,
                     sum->hunts_cut ? "some sequences went on for longer" : "every sequence ended");
}

static enum exit_status conclude_failure(struct explore_command *command,
                                         struct search_trail *trail)
{
    struct campaign *campaign = &command->campaign;
    struct failure *failure = &trail->failure;
    struct error error;
    bool expected = check_list_has(&campaign->scenario.expect_fail, failure->check);
    struct scenario scenario =
        explore_counterexample(command->plan.exploration, trail, campaign->invocation->arena);
    if (!campaign_explain(campaign, scenario, "counterexample", failure, &error))
        return campaign_abandon(campaign, &error);
    if (expected)
        campaign_say(campaign, "the scenario expects that failure");
    return campaign_end(campaign, expected          ? VERDICT_PASS
                                  : *failure->check ? VERDICT_FAIL
                                                    : VERDICT_UNKNOWN);
}

/* The first that the scenario demands and no state showed, or NULL. A shard cannot tell. */
static const char *missed_landmark(const struct explore_command *command,
                                   const struct search_report *sum)
{
    const struct exploration *exploration = command->plan.exploration;
    if (flag_text(command->campaign.invocation, "shard"))
        return NULL;
    for (size_t i = 0; i < exploration->landmark_count; i++)
        if (exploration->sought >> i & 1 && !sum->reached[i])
            return exploration->landmarks[i].name;
    return NULL;
}

/* Of a search that no failure has stopped. */
static enum exit_status conclude(struct explore_command *command, struct search_report *sum)
{
    struct campaign *campaign = &command->campaign;
    const char *part = flag_text(campaign->invocation, "shard") ? "this shard's part of " : "";
    if (has_free_actions(command))
        tell_message_coverage(campaign, sum, part);
    else
        tell_action_coverage(command, sum, part);
    bool has_goal = flag_text(campaign->invocation, "depth") != NULL;
    unsigned goal = has_goal ? command->plan.depth : MIN(command->plan.depth, 1);
    if (sum->depth < goal) {
        campaign_say(campaign, "the time ran out before depth %u was covered",
                     sum->depth ? goal : 1);
        return campaign_end(campaign, VERDICT_UNKNOWN);
    }
    const char *missed = missed_landmark(command, sum);
    if (missed) {
        campaign_say(campaign, "%s was never reached, though reach lists it", missed);
        json_object_set_new(campaign->document, "missed", json_string(missed));
        return campaign_end(campaign, VERDICT_FAIL);
    }
    if (sum->expected.failure.is_expected) {
        campaign_say(campaign, "%" PRIu64 " states fail as expected, and every other check holds",
                     sum->expected_count);
        json_object_set_new(campaign->document, "expected_failures",
                            json_integer((json_int_t)sum->expected_count));
        return conclude_failure(command, &sum->expected);
    }
    if (!campaign->scenario.expect_fail.count)
        return campaign_end(campaign, VERDICT_PASS);
    campaign_say(campaign, "%s never failed, though expect_fail lists it",
                 campaign->scenario.expect_fail.items[0]);
    return campaign_end(campaign, VERDICT_FAIL);
}

/* To a search, its section's `expect_fail` is as the scenario's. */
static void adopt_expectations(struct scenario *scenario, struct arena *arena)
{
    ARRAY_EACH (name, &scenario->search_must_fail) {
        if (!check_list_has(&scenario->expect_fail, *name))
            *ARRAY_ADD(&arena->allocator, &scenario->expect_fail) = *name;
    }
}

static enum exit_status run(const struct invocation *invocation)
{
    struct explore_command command;
    struct campaign *campaign = &command.campaign;
    struct search_report sum;
    struct error error;
    bool failed;
    if (!campaign_begin(campaign, invocation, &error))
        return campaign_abandon(campaign, &error);
    adopt_expectations(&campaign->scenario, invocation->arena);
    if (!make_plan(&command, &error) || !explore_run(&command.plan, &sum, &failed, &error))
        return campaign_abandon(campaign, &error);
    if (failed && sum.trail.failure.is_input) {
        error_input(&error, "%s", sum.trail.failure.detail);
        return campaign_abandon(campaign, &error);
    }
    tell_counts(&command, &sum);
    return failed ? conclude_failure(&command, &sum.trail) : conclude(&command, &sum);
}

static const struct flag flags[] = {
    {"depth", "N", "the most actions in a sequence, messages aside; 4 by default for a folder"},
    {"time", "TIME", "stop after this long; without --depth, go as deep as that allows"},
    {"memory", "SIZE", "for all jobs together; 1GiB by default"},
    CAMPAIGN_FLAGS,
    {0},
};

const struct command explore_command = {
    .name = "explore",
    .arguments = "SCENARIO",
    .least_arguments = 1,
    .most_arguments = 1,
    .summary = "check every interleaving of operations and syncs or messages, to a depth",
    .details =
        "The scenario's steps are the set-up. Its `explore:` section gives the names and the\n"
        "actions to combine, as docs/search.md describes.",
    .example = "replibed explore fault/scenarios/explore/priority-inversion.yaml --depth 6",
    .flags = flags,
    .run = run,
};
