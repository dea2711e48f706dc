/* `up`, `do`, `status` and `down`: the commands for a cluster that stays running. */
#include <errno.h>
#include <limits.h>
#include <unistd.h>

#include "base/random.h"
#include "base/system/clock.h"
#include "base/units.h"
#include "harness/cli/cluster_flags.h"
#include "harness/cli/page_flags.h"
#include "harness/cli/status_table.h"
#include "harness/report/terminal.h"
#include "harness/scenario/feasible.h"
#include "harness/supervisor/channel.h"
#include "harness/supervisor/supervisor.h"

#define DEFAULT_WITHIN "30s"

static const struct flag directory_flags[] = {{"dir", "DIR", DIRECTORY_HELP}, {0}};

static bool open_directory(const struct invocation *invocation, bool create,
                           struct cluster_directory *directory, struct error *error)
{
    return cluster_directory_open(directory, flag_directory(invocation), create, invocation->arena,
                                  error);
}

/* Prints the answer, with `show` unless JSON is wanted, and gives the exit status. */
static enum exit_status conclude(const struct invocation *invocation, json_t *answer,
                                 void (*show)(FILE *stream, json_t *answer),
                                 const struct error *error)
{
    if (!answer)
        return command_fail(invocation, error);
    const json_t *detail = json_object_get(answer, "detail");
    enum exit_status status = detail ? EXIT_FAILED : EXIT_HELD;
    if (detail)
        fprintf(stderr, "%s\n", channel_raw(detail, invocation->arena));
    if (invocation->json) {
        command_print_json(answer);
        return status;
    }
    if (show)
        show(stdout, answer);
    json_decref(answer);
    return status;
}

/* A new topology may change links, options and members. The data stays, so its protocol must. */
static bool settle_topology(const struct invocation *invocation,
                            const struct cluster_directory *directory, struct topology *topology,
                            struct error *error)
{
    struct arena *arena = invocation->arena;
    struct overrides overrides = flag_overrides(invocation);
    struct topology before = {0};
    if (cluster_directory_has_manifest(directory) &&
        !cluster_directory_load(directory, &before, NULL, arena, error))
        return false;
    if (!invocation->arguments.count &&
        !cluster_directory_load(directory, topology, &overrides, arena, error))
        return false;
    if (before.core && before.core != topology->core)
        return error_input(error, "%s holds the data of a %s cluster; give this one another --dir",
                           directory->given, before.core->name);
    return topology_require_local(topology, "up", error) &&
           feasible_on_real_nodes(&(struct step_list){0}, topology, error) &&
           cluster_directory_save(directory, topology, arena, error);
}

static enum exit_status run_up(const struct invocation *invocation)
{
    struct error error;
    struct topology topology;
    struct cluster_directory directory = {.private_fd = -1};
    struct overrides overrides = flag_overrides(invocation);
    struct random random = random_seeded((uint64_t)clock_wall_ns(), (uint64_t)getpid());
    struct supervisor_plan plan = {.directory = &directory,
                                   .topology = &topology,
                                   .seed = random_below(&random, 1000000000),
                                   .lock_fd = -1,
                                   .page_host = flag_text(invocation, "page-host")};
    bool given = invocation->arguments.count > 0;
    json_t *status = NULL;
    if (flag_count(invocation, "seed", &plan.seed, &error) &&
        flag_page(invocation, &plan.page_address, &error) &&
        (!given || topology_load(&topology, invocation->arguments.items[0], &overrides,
                                 invocation->arena, &error)) &&
        open_directory(invocation, given, &directory, &error))
        plan.lock_fd = cluster_directory_lock(&directory, &error);
    if (plan.lock_fd >= 0) {
        if (settle_topology(invocation, &directory, &topology, &error))
            status = supervisor_launch(&plan, invocation->arena, &error);
        close(plan.lock_fd);
    }
    cluster_directory_close(&directory);
    return conclude(invocation, status, terminal_is_quiet() ? NULL : status_print_folders, &error);
}

const struct command up_command = {
    .name = "up",
    .arguments = "[TOPOLOGY]",
    .most_arguments = 1,
    .summary = "leave a cluster running, for any program to use",
    .details =
        "It returns when the cluster is ready. A folder node's files are in DIR/NODE/folder.\n"
        "A cluster that was there resumes with its data; without TOPOLOGY, as it last was.",
    .example = "replibed up topologies/triangle.yaml",
    .flags =
        (const struct flag[]){
            {"dir", "DIR", DIRECTORY_HELP},
            {"seed", "N", "the seed of its links' and steps' random choices (default: a new one)"},
            PAGE_FLAGS,
            OVERRIDE_FLAGS,
            {0},
        },
    .run = run_up,
};

static json_t *ask(const struct invocation *invocation, json_t *request, struct error *error)
{
    struct cluster_directory directory;
    json_t *answer = NULL;
    if (open_directory(invocation, false, &directory, error))
        answer = supervisor_ask(&directory, json_incref(request), invocation->arena, error);
    json_decref(request);
    cluster_directory_close(&directory);
    return answer;
}

static enum exit_status run_do(const struct invocation *invocation)
{
    struct error error;
    char here[PATH_MAX];
    if (!getcwd(here, sizeof here)) {
        error_errno(&error, errno, "find the current directory");
        return command_fail(invocation, &error);
    }
    json_t *request = channel_request("do"), *steps = json_array();
    ARRAY_EACH (step, &invocation->arguments)
        json_array_append_new(steps, channel_text(*step));
    json_object_set_new(request, "steps", steps);
    json_object_set_new(request, "directory", channel_text(here));
    return conclude(invocation, ask(invocation, request, &error), NULL, &error);
}

const struct command do_command = {
    .name = "do",
    .arguments = "STEP...",
    .least_arguments = 1,
    .most_arguments = SIZE_MAX,
    .summary = "apply steps to the running cluster",
    .details =
        "Each STEP is written as in a scenario. All are read before any runs, and the first\n"
        "that fails ends the command. It returns when they have taken effect.",
    .more_help = step_help,
    .example = "replibed do 'partition: [[a], [b, c]]' 'sleep: 1s' heal converge",
    .flags = directory_flags,
    .run = run_do,
};

static enum exit_status run_status(const struct invocation *invocation)
{
    struct error error;
    json_t *status = ask(invocation, channel_request("status"), &error);
    return conclude(invocation, status, status_print_table, &error);
}

const struct command status_command = {
    .name = "status",
    .summary = "show the running cluster's nodes, links and faults",
    .details = "It exits with 3 if the cluster is down.",
    .example = "replibed status --json",
    .flags = directory_flags,
    .run = run_status,
};

static enum exit_status run_down(const struct invocation *invocation)
{
    struct error error;
    const char *within = flag_text(invocation, "within");
    int64_t patience_ns;
    if (!units_parse_duration(within ? within : DEFAULT_WITHIN, &patience_ns, &error)) {
        error_wrap(&error, "--within");
        return command_fail(invocation, &error);
    }
    struct cluster_directory directory;
    json_t *answer = NULL;
    bool was_down = false;
    if (open_directory(invocation, false, &directory, &error))
        answer = supervisor_end(&directory, patience_ns, &was_down, invocation->arena, &error);
    if (answer)
        terminal_note("The cluster %s down. Its data stays in %s.", was_down ? "was already" : "is",
                      directory.given);
    cluster_directory_close(&directory);
    return conclude(invocation, answer, NULL, &error);
}

const struct command down_command = {
    .name = "down",
    .summary = "stop the running cluster, and keep its data",
    .details = "It cancels a `do` that is running, and returns when every process has ended.",
    .example = "replibed down --dir /tmp/cluster",
    .flags =
        (const struct flag[]){
            {"dir", "DIR", DIRECTORY_HELP},
            {"within", "DURATION",
             "kill what has not stopped by then (default " DEFAULT_WITHIN ")"},
            {0},
        },
    .run = run_down,
};
