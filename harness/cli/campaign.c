#include "harness/cli/campaign.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <string.h>
#include <unistd.h>

#include "base/system/clock.h"
#include "base/system/file.h"
#include "base/units.h"
#include "harness/cli/modes.h"
#include "harness/cli/run_directory.h"
#include "harness/report/result_json.h"
#include "harness/report/terminal.h"
#include "harness/shrink/shrink.h"

#define MOST_SHOWN_STEPS 30
#define SHRINK_LIMIT_NS (60 * SECOND)
#define TOOL_SHRINK_LIMIT_NS (300 * SECOND) /* each of its trials takes seconds */

bool campaign_begin(struct campaign *campaign, const struct invocation *invocation,
                    struct error *error)
{
    const char *out = flag_text(invocation, "out"), *shard = flag_text(invocation, "shard");
    *campaign = (struct campaign){
        .invocation = invocation,
        .share = SHARE_WHOLE,
        .out = out ? out : "runs",
        .mode = "sim",
        .patience_ns = TRIAL_PATIENCE_NS,
        .began_ns = clock_steady_ns(),
        .document = json_pack("{si}", "format", 1),
    };
    struct overrides overrides = flag_overrides(invocation);
    if (!flag_jobs(invocation, &campaign->jobs, error))
        return false;
    if (shard && !share_parse(shard, &campaign->share, error))
        return error_wrap(error, "--shard");
    /* Better now than after hours of work. */
    if ((out && !file_make_directories(out, error)) ||
        !scenario_load(&campaign->scenario, invocation->arguments.items[0], &overrides,
                       invocation->arena, error))
        return false;
    json_object_set_new(campaign->document, "scenario", result_json_text(campaign->scenario.name));
    if (shard)
        json_object_set_new(campaign->document, "shard", json_string(shard));
    return true;
}

bool campaign_choose_venue(struct campaign *campaign, struct error *error)
{
    const struct invocation *invocation = campaign->invocation;
    const char *mode_name = flag_text(invocation, "mode");
    const char *timeout = flag_text(invocation, "timeout");
    const char *usual = campaign->scenario.topology.tool ? "live" : "sim";
    const struct mode *mode = mode_find(mode_name ? mode_name : usual, error);
    if (!mode || !mode_vet(mode, &campaign->scenario, error) ||
        (strcmp(mode->name, "sim") != 0 &&
         !topology_require_local(&campaign->scenario.topology, invocation->command->name, error)))
        return false;
    campaign->mode = mode->name;
    if (strcmp(mode->name, "sim") != 0)
        campaign->venue = (struct venue){mode->open, campaign->out};
    if (timeout && !units_parse_duration(timeout, &campaign->patience_ns, error))
        return error_wrap(error, "--timeout");
    return true;
}

bool campaign_read_seeds(const struct campaign *campaign, uint64_t *first, uint64_t *last,
                         struct error *error)
{
    const char *text = flag_text(campaign->invocation, "seeds");
    if (!text)
        return true;
    struct allocator *allocator = &campaign->invocation->arena->allocator;
    const char *dots = strstr(text, "..");
    const char *start = dots ? memory_copy(allocator, text, (size_t)(dots - text)) : text;
    if (!units_parse_count(start, first, error) ||
        !units_parse_count(dots ? dots + 2 : text, last, error) || *last > INT64_MAX)
        return error_input(error, "--seeds takes a range such as 1..1000, or one seed, not '%s'",
                           text);
    return *first <= *last ||
           error_input(error, "--seeds %s has no seed: the lower one goes first", text);
}

double campaign_seconds(const struct campaign *campaign)
{
    return (double)(clock_steady_ns() - campaign->began_ns) / SECOND;
}

static FILE *summary_stream(const struct campaign *campaign)
{
    return campaign->invocation->json ? stderr : stdout;
}

void campaign_say(struct campaign *campaign, const char *format, ...)
{
    terminal_clear_progress();
    va_list arguments;
    va_start(arguments, format);
    vfprintf(summary_stream(campaign), format, arguments);
    va_end(arguments);
    fputc('\n', summary_stream(campaign));
    fflush(summary_stream(campaign));
}

void campaign_count(struct campaign *campaign, uint64_t scenarios)
{
    json_object_set_new(campaign->document, "scenarios", json_integer((json_int_t)scenarios));
    json_object_set_new(campaign->document, "seconds", json_real(campaign_seconds(campaign)));
}

/* Takes a name that is free, so that shards can share a directory and nothing is overwritten. */
static const char *save(const struct campaign *campaign, const struct scenario *scenario,
                        const char *stem, struct error *error)
{
    struct arena *arena = campaign->invocation->arena;
    if (!file_make_directories(campaign->out, error))
        return NULL;
    stem = arena_printf(arena, "%s/%s-%s", campaign->out,
                        run_directory_name(campaign->scenario.name, arena), stem);
    const char *path = arena_printf(arena, "%s.yaml", stem);
    int claim;
    for (unsigned number = 2; (claim = open(path, O_CREAT | O_EXCL | O_CLOEXEC, 0644)) < 0;
         number++) {
        if (errno != EEXIST) {
            error_errno(error, errno, "%s", path);
            return NULL;
        }
        path = arena_printf(arena, "%s-%u.yaml", stem, number);
    }
    descriptor_close(&claim);
    return scenario_save(scenario, path, error) ? path : NULL;
}

static void show_steps(struct campaign *campaign, const struct scenario *scenario)
{
    for (size_t i = 0; scenario->steps.count <= MOST_SHOWN_STEPS && i < scenario->steps.count;
         i++) {
        struct buffer line = {0};
        step_format(&line, &scenario->steps.items[i], &scenario->topology);
        campaign_say(campaign, "  - %s", buffer_text(&line));
        buffer_free(&line);
    }
}

static void try_to_shrink(struct campaign *campaign, struct scenario *scenario,
                          struct failure *failure)
{
    struct shrink shrink = {
        .scenario = *scenario,
        .failure = *failure,
        .venue = campaign->venue,
        .patience_ns = campaign->patience_ns,
        .limit_ns = scenario->topology.tool ? TOOL_SHRINK_LIMIT_NS : SHRINK_LIMIT_NS,
        .arena = campaign->invocation->arena,
    };
    bool repeats = shrink_run(&shrink);
    json_object_set_new(campaign->document, "shrunk", json_boolean(repeats));
    if (!repeats) {
        campaign_say(campaign,
                     "a run of the same steps did not fail that way, so it is not shrunk");
        return;
    }
    *scenario = shrink.scenario;
    *failure = shrink.failure;
    campaign->mode = shrink.venue.open ? campaign->mode : "sim";
    campaign_say(campaign, "shrunk in %" PRIu64 " runs, after which %s fails: %s", shrink.trials,
                 failure->check, failure->detail);
    show_steps(campaign, scenario);
}

bool campaign_explain(struct campaign *campaign, struct scenario scenario, const char *stem,
                      struct failure *failure, struct error *error)
{
    json_t *document = campaign->document;
    if (*failure->check)
        campaign_say(campaign, "%s %s: %s", failure->check, failure->is_missing ? "holds" : "fails",
                     failure->detail);
    else
        campaign_say(campaign, "undecided: %s", failure->detail);
    bool shows_in_runs = *failure->check && strcmp(failure->check, AVOID_CHECK) != 0;
    if (shows_in_runs && !failure->is_missing && !flag_text(campaign->invocation, "no-shrink")) {
        scenario.expect_fail = (struct check_list){0};
        try_to_shrink(campaign, &scenario, failure);
    }
    scenario.modes = 0; /* its reason may have been shrunk away */
    scenario.description = arena_printf(campaign->invocation->arena, "Found by replibed %s. %s%s%s",
                                        campaign->invocation->command->name, failure->check,
                                        *failure->check ? ": " : "", failure->detail);
    const char *path = save(campaign, &scenario, stem, error);
    if (!path)
        return false;
    campaign_say(campaign, "replay it with: replibed run %s --mode %s",
                 terminal_path_word(campaign->invocation->arena, path), campaign->mode);
    if (*failure->check)
        json_object_set_new(document, "check", json_string(failure->check));
    json_object_set_new(document, "detail", result_json_text(failure->detail));
    json_object_set_new(document, "counterexample", result_json_text(path));
    json_object_set_new(document, "steps", json_integer((json_int_t)scenario.steps.count));
    return true;
}

enum exit_status campaign_end(struct campaign *campaign, enum verdict verdict)
{
    FILE *stream = summary_stream(campaign);
    campaign_say(campaign, "%s%s%s", terminal_verdict_style(stream, verdict), verdict_name(verdict),
                 terminal_style(stream, STYLE_PLAIN));
    json_object_set_new(campaign->document, "verdict", json_string(verdict_name(verdict)));
    if (campaign->invocation->json)
        command_print_json(campaign->document);
    else
        json_decref(campaign->document);
    return command_status(verdict);
}

enum exit_status campaign_abandon(struct campaign *campaign, const struct error *error)
{
    json_decref(campaign->document);
    return command_fail(campaign->invocation, error);
}
