#include "harness/cli/campaign.h"

#include <inttypes.h>
#include <string.h>

#include "base/suggest.h"
#include "base/units.h"
#include "harness/report/terminal.h"
#include "harness/stress/crash_sweep.h"

#define USUAL_RECOVER_NS (100 * MILLISECOND)

struct crash_command {
    struct campaign campaign;
    struct crash_plan plan;
    struct crash_report report;
};

/* Reads a list such as "a,b" into the indexes of its words among `names`. */
static bool parse_names(const struct invocation *invocation, const char *flag, const char *noun,
                        const char *const *names, size_t count, struct node_list *chosen,
                        struct error *error)
{
    struct allocator *allocator = &invocation->arena->allocator;
    const char *text = flag_text(invocation, flag);
    char *rest = text ? memory_copy_text(allocator, text) : NULL;
    for (const char *word; (word = strsep(&rest, ","));) {
        size_t index = 0;
        if (!suggest_choose(word, names, count, noun, &index, error))
            return error_wrap(error, "--%s", flag);
        *ARRAY_ADD(allocator, chosen) = index;
    }
    return true;
}

static void show_progress(void *context, uint64_t done, uint64_t count)
{
    (void)context;
    terminal_progress("%" PRIu64 " of %" PRIu64 " runs", done, count);
}

static bool make_plan(struct crash_command *command, struct error *error)
{
    struct campaign *campaign = &command->campaign;
    const struct invocation *invocation = campaign->invocation;
    const struct scenario *scenario = &campaign->scenario;
    if (!campaign_choose_venue(campaign, error))
        return false;
    struct crash_plan *plan = &command->plan;
    *plan = (struct crash_plan){
        .scenario = scenario,
        .recover_ns = USUAL_RECOVER_NS,
        .share = campaign->share,
        .jobs = campaign->jobs,
        .venue = campaign->venue,
        .patience_ns = campaign->patience_ns,
        .progress = show_progress,
        .context = campaign,
    };
    plan->first_seed = plan->last_seed = scenario->has_seed ? scenario->seed : 1;
    struct node_list traps = {0};
    if (!campaign_read_seeds(campaign, &plan->first_seed, &plan->last_seed, error) ||
        !parse_names(invocation, "node", "node", scenario->topology.names,
                     scenario->topology.node_count, &plan->nodes, error) ||
        !parse_names(invocation, "faults", "fault", &trap_names[TRAP_KILL],
                     TRAP_KIND_COUNT - TRAP_KILL, &traps, error))
        return false;
    for (size_t trap = TRAP_KILL; trap < TRAP_KIND_COUNT; trap++)
        plan->traps[trap] = node_list_covers(&traps, trap - TRAP_KILL);
    const char *recover = flag_text(invocation, "recover");
    if (recover && !units_parse_duration(recover, &plan->recover_ns, error))
        return error_wrap(error, "--recover");
    if (plan->recover_ns == 0)
        return error_input(error, "--recover must be above 0");
    struct step trap = {.kind = STEP_DISK};
    return step_fits_topology(&trap, &scenario->topology, error);
}

static json_t *tally_to_json(const struct crash_tally *tally)
{
    return json_pack("{sIsIsI}", "writes", (json_int_t)tally->writes, "passed",
                     (json_int_t)tally->passed, "unsprung", (json_int_t)tally->unsprung);
}

static void show_tallies(struct crash_command *command)
{
    struct campaign *campaign = &command->campaign;
    const struct crash_report *report = &command->report;
    const struct topology *topology = &campaign->scenario.topology;
    json_t *nodes = json_object();
    for (size_t node = 0; node < topology->node_count; node++) {
        const struct crash_tally *tally = &report->nodes[node];
        if (!node_list_covers(&command->plan.nodes, node))
            continue;
        json_object_set_new(nodes, topology->names[node], tally_to_json(tally));
        campaign_say(campaign,
                     "%s: %" PRIu64 " writes and flushes; %" PRIu64 " points passed, and %" PRIu64
                     " never sprang",
                     topology->names[node], tally->writes, tally->passed, tally->unsprung);
    }
    json_object_set_new(campaign->document, "mode", json_string(campaign->mode));
    json_object_set_new(campaign->document, "points",
                        json_integer((json_int_t)report->point_count));
    json_object_update_new(campaign->document, tally_to_json(&report->total));
    json_object_set_new(campaign->document, "nodes", nodes);
    campaign_count(campaign, report->total.passed + report->total.unsprung + report->failed);
    campaign_say(campaign, "%" PRIu64 " of %" PRIu64 " points passed in %.1f s",
                 report->total.passed, report->point_count, campaign_seconds(campaign));
}

static enum exit_status explain_failure(struct crash_command *command)
{
    struct campaign *campaign = &command->campaign;
    struct arena *arena = campaign->invocation->arena;
    struct crash_point point = command->report.point;
    struct failure *failure = &command->report.failure;
    const char *node = campaign->scenario.topology.names[point.node];
    json_object_set_new(campaign->document, "point",
                        json_pack("{sIsssssI}", "seed", (json_int_t)point.seed, "node", node,
                                  "fault", trap_names[point.trap], "at", (json_int_t)point.at));
    const char *stem = "no-fault";
    if (point.trap) {
        stem = arena_printf(arena, "%s-%s-%" PRIu64, node, trap_names[point.trap], point.at);
        campaign_say(campaign, "%s at %s's write %" PRIu64 " did not, with seed %" PRIu64,
                     trap_names[point.trap], node, point.at, point.seed);
    } else {
        campaign_say(campaign, "seed %" PRIu64 " does not pass even with no fault", point.seed);
    }
    struct error error;
    if (!campaign_explain(campaign, crash_scenario(&command->plan, point, arena), stem, failure,
                          &error))
        return campaign_abandon(campaign, &error);
    return campaign_end(campaign, *failure->check ? VERDICT_FAIL : VERDICT_UNKNOWN);
}

static enum exit_status run(const struct invocation *invocation)
{
    struct crash_command command;
    struct campaign *campaign = &command.campaign;
    struct crash_report *report = &command.report;
    struct error error;
    if (!campaign_begin(campaign, invocation, &error) || !make_plan(&command, &error) ||
        !crash_sweep_run(&command.plan, report, &error))
        return campaign_abandon(campaign, &error);
    if (report->failed && report->failure.is_input) {
        error_input(&error, "%s", report->failure.detail);
        return campaign_abandon(campaign, &error);
    }
    show_tallies(&command);
    if (report->failed)
        return explain_failure(&command);
    /* Processes batch their writes differently in each run, so the last few may not come. */
    if (report->total.passed > report->total.unsprung)
        return campaign_end(campaign, VERDICT_PASS);
    const char *why = report->point_count ? "most of the traps never sprang"
                                          : "there is no write or flush to trap";
    campaign_say(campaign, "undecided: %s", why);
    json_object_set_new(campaign->document, "detail", json_string(why));
    return campaign_end(campaign, VERDICT_UNKNOWN);
}

static const struct flag flags[] = {
    {"node", "A,B", "whose writes to trap; by default each node's in turn"},
    {"faults", "LIST", "some of kill,power-cut,full,eio; all by default"},
    {"recover", "TIME", "how long the node stays down, or its disk fails; 100ms by default"},
    {"seeds", "A..B", "sweep once under each; by default the scenario's seed, or 1"},
    VENUE_FLAGS,
    CAMPAIGN_FLAGS,
    {0},
};

const struct command crash_sweep_command = {
    .name = "crash-sweep",
    .arguments = "SCENARIO",
    .least_arguments = 1,
    .most_arguments = 1,
    .summary = "crash a node, or fail its disk, at each of its writes and flushes in turn",
    .details =
        "It counts the node's writes and flushes in one run. Then it runs the scenario once for\n"
        "each of them and each fault, lets the node recover, and runs the checks. Operations may\n"
        "fail, and expect steps are left out. A point that fails is written as a scenario.",
    .example = "replibed crash-sweep fault/scenarios/disk/folder.yaml --node b",
    .flags = flags,
    .run = run,
};
