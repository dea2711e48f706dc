#include "harness/cli/command.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "harness/cli/check_jepsen.h"
#include "harness/history/history_file.h"
#include "harness/report/result_json.h"
#include "harness/report/summary.h"
#include "harness/scenario/values.h"

/* The argument is a run's directory, or the history in one. */
static const char *find_directory(const char *path, struct arena *arena, struct error *error)
{
    struct stat status;
    if (stat(path, &status) != 0)
        error_input(error, "%s: %s", path, strerror(errno));
    else if (S_ISDIR(status.st_mode))
        return path;
    else
        return value_directory_of(arena, path);
    return NULL;
}

/* Adds what the run knew and the history does not: where it ran, and what the nodes counted. */
static json_t *complete(struct result *result, const char *directory, struct arena *arena)
{
    struct error unused; /* the verdict does not rest on it */
    json_t *earlier = result_load_json(arena_printf(arena, "%s/result.json", directory), &unused);
    const char *mode = json_string_value(json_object_get(earlier, "mode"));
    if (mode && strspn(mode, "abcdefghijklmnopqrstuvwxyz") == strlen(mode))
        result->mode = memory_copy_text(&arena->allocator, mode);
    json_t *document = result_to_json(result);
    if (json_is_object(json_object_get(earlier, "nodes")))
        json_object_set(document, "nodes", json_object_get(earlier, "nodes"));
    json_decref(earlier);
    return document;
}

/* Only `levels-off` rests on them, so a run that lacks them can still be checked. */
static void recall_observations(struct result *result, const char *directory, struct arena *arena)
{
    struct measurements earlier;
    struct error error;
    if (access(arena_printf(arena, "%s/measurements.jsonl", directory), F_OK) != 0)
        return;
    if (!measurements_load(&earlier, directory, arena, &error))
        fprintf(stderr, "%s; going on without it\n", error.message);
    else if (earlier.node_count == result->measurements.node_count)
        result->measurements.observed = earlier.observed;
}

static enum exit_status check_recorded_run(const struct invocation *invocation)
{
    struct arena *arena = invocation->arena;
    struct error error;
    struct scenario scenario;
    struct history history;
    const char *directory = find_directory(invocation->arguments.items[0], arena, &error);
    if (!directory ||
        !scenario_load_claims(&scenario, arena_printf(arena, "%s/scenario.yaml", directory), arena,
                              &error) ||
        !history_load(&history, directory, &error))
        return command_fail(invocation, &error);

    const struct core_type *core = scenario.topology.core;
    if (history.setup.core != (core->has_folder ? NULL : core)) {
        error_input(&error, "%s: the scenario is of the protocol %s, and the history is not",
                    directory, core->name);
        history_free(&history);
        return command_fail(invocation, &error);
    }

    struct result result;
    result_judge(&result, &scenario, &history, false, arena);
    recall_observations(&result, directory, arena);
    result_judge_observed(&result, &scenario, arena);
    if (!history_last_capture(&history, CAPTURE_FINAL)) {
        result.verdict = VERDICT_UNKNOWN;
        result.error = "its history ends before the final state";
    }
    result_add_own(&result, &history, arena);
    json_t *document = complete(&result, directory, arena);
    summary_print(invocation->json ? stderr : stdout, &result, directory);
    if (invocation->json)
        command_print_json(json_incref(document));
    json_decref(document);
    history_free(&history);
    return command_status(result.verdict);
}

static enum exit_status check(const struct invocation *invocation)
{
    struct error error;
    const char *run = NULL;
    ARRAY_EACH (path, &invocation->arguments)
        run = check_jepsen_takes(*path, invocation->arena) ? run : *path;
    if (!run)
        return check_jepsen(invocation);
    const char *flag = check_jepsen_flag_given(invocation);
    if (invocation->arguments.count > 1)
        error_input(&error, "%s: a run is checked alone; only Jepsen histories go together", run);
    else if (flag)
        error_input(&error, "--%s is for Jepsen histories, and %s is a run", flag, run);
    else
        return check_recorded_run(invocation);
    return command_fail(invocation, &error);
}

static void list_checks(struct buffer *to)
{
    for (size_t i = 0; protocol_at(i); i++) {
        const struct protocol *protocol = protocol_at(i);
        buffer_printf(to, "%sChecks of the protocol %s:\n", i ? "\n" : "", protocol->core->name);
        for (size_t k = 0; k < protocol->check_count; k++) {
            const struct check *check = &protocol->checks[k];
            buffer_printf(to, "  %-18s %s%s\n", check->name, check->summary,
                          check->on_request ? " (on request)" : "");
        }
        buffer_printf(to, "  %-18s every expect step held\n", EXPECTATIONS_CHECK);
        buffer_printf(to, "  %-18s %s (on request)\n", LEVELS_CHECK, LEVELS_CHECK_SUMMARY);
    }
}

const struct command check_command = {
    .name = "check",
    .arguments = "RUN_DIR | HISTORY...",
    .least_arguments = 1,
    .most_arguments = SIZE_MAX,
    .summary = "check a recorded run again, or Jepsen register histories",
    .details =
        "It reads the run's history and states. It starts no node, and changes no file.\n"
        "A HISTORY is Jepsen's history.edn, history.txt or jepsen.log, of reads, writes and\n"
        "cas. It is checked for linearizability, and the flags are for that.",
    .more_help = list_checks,
    .example = "replibed check runs/demo-20250101-120000",
    .flags = check_jepsen_flags,
    .run = check,
};
