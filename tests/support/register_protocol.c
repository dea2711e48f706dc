#include "tests/support/register_protocol.h"

#include <inttypes.h>
#include <string.h>

#include "base/yaml/access.h"
#include "harness/check/finding.h"
#include "harness/history/calls.h"
#include "harness/report/html/sheet.h"
#include "harness/run/census.h"
#include "harness/scenario/own_step.h"
#include "proto/message.h"
#include "tests/support/register_core.h"

static bool is_client(const struct topology *topology, size_t node)
{
    return topology->node_options[node][REGISTER_ROLE] == REGISTER_CLIENT;
}

static bool needs_one_server(struct topology *topology, const struct topology_source *source,
                             struct error *error)
{
    size_t servers = 0;
    for (size_t node = 0; node < topology->node_count; node++) {
        if (!is_client(topology, node) && ++servers > 1)
            return position_error(topology->settings[node].named_at, error, "a second server");
    }
    return servers == 1 || position_error(topology_blame(source, NULL), error, "no server");
}

static bool add_unless_there(struct topology *topology, const char *name, size_t *node,
                             const struct topology_source *source, struct error *error)
{
    if (topology_find(topology, name, node, error))
        return true;
    *node = topology->node_count;
    return topology_add_node(topology, name, source, error);
}

static bool make_star(struct topology *topology, const struct topology_source *source,
                      struct error *error)
{
    size_t server, client;
    if (!add_unless_there(topology, "server", &server, source, error))
        return false;
    topology_set_node_option(topology, server, REGISTER_ROLE, REGISTER_SERVER);
    for (size_t i = 0; i < source->mention_count; i++) {
        const char *name = source->mentions[i]->text;
        if (name[0] == 'c' && !add_unless_there(topology, name, &client, source, error))
            return false;
    }
    for (size_t node = 0, count = topology->node_count; node < count; node++)
        topology->edges[node * count + server] = topology->edges[server * count + node] =
            node != server;
    return true;
}

static bool resolve_echo(const struct step *step, struct yaml *arguments,
                         const struct step_context *context, struct error *error)
{
    return yaml_require(arguments, "echo", "say", error);
}

static enum step_end run_echo(struct runner *runner, struct task *task, struct error *error)
{
    Control__Request request = CONTROL__REQUEST__INIT;
    request.command_case = CONTROL__REQUEST__COMMAND_OWN;
    request.own = message_field(bytes_of_text(yaml_get(task->step->arguments, "say")->text));
    return done_if(census_ask(runner, task->step->node, &request, NULL, error));
}

static bool holds_files(struct runner *runner, size_t node, const struct yaml *arguments,
                        struct buffer *found)
{
    buffer_printf(found, "%" PRIu64, runner_status(runner, node)->counters[0]->value);
    return strcmp(buffer_text(found), yaml_get(arguments, "holds")->text) == 0;
}

static bool has_room(const struct runner *runner, struct buffer *left)
{
    for (size_t node = 0; node < runner->topology->node_count; node++) {
        const Control__Status *status = census_working(runner, node);
        if (status && !is_client(runner->topology, node) &&
            status->counters[0]->value ==
                (uint64_t)runner->topology->node_options[node][REGISTER_CAPACITY]) {
            buffer_append_text(left, "the server is full");
            return false;
        }
    }
    return true;
}

static uint32_t spare_server(const struct topology *topology, size_t node)
{
    return is_client(topology, node) ? 0 : FAULT_BIT(FAULT_WIPE);
}

static bool server_has(const struct history *history, const char *path)
{
    const struct capture *final = history_last_capture(history, CAPTURE_FINAL);
    size_t server = 0;
    while (history->setup.node_options[server][REGISTER_ROLE] != REGISTER_SERVER)
        server++;
    const Control__Answer *facts = (const Control__Answer *) final->nodes[server].facts;
    for (size_t i = 0; i < facts->n_files; i++) {
        if (bytes_compare(message_bytes(facts->files[i]->path), bytes_of_text(path)) == 0)
            return true;
    }
    return false;
}

static struct check_result check_kept(struct judge *judge)
{
    struct findings findings = {0};
    struct paired_calls calls = history_pair_calls(judge->history, judge->arena);
    ARRAY_EACH (write, &calls) {
        bool is_due = call_operation(write->call) <= OPERATION_APPEND &&
                      write->outcome == CONTROL__ANSWER__OUTCOME__DONE;
        ARRAY_EACH (other, &calls)
            is_due &= other->call->kind != CONTROL__CALL__KIND__DELETE ||
                      strcmp(other->path, write->path) != 0;
        if (is_due && !server_has(judge->history, write->path))
            FOUND_AT(&findings, judge->arena, (write->path, NULL, NULL), "%s is gone", write->path);
    }
    return findings_result(&findings, judge, "%zu calls", calls.count);
}

static struct check_result check_all_done(struct judge *judge)
{
    struct findings findings = {0};
    struct paired_calls calls = history_pair_calls(judge->history, judge->arena);
    ARRAY_EACH (pair, &calls) {
        if (pair->outcome != CONTROL__ANSWER__OUTCOME__DONE)
            FOUND(&findings, judge->arena, "%s was not done", pair->path);
    }
    return findings_result(&findings, judge, "%zu calls", calls.count);
}

static void add_figures(struct result *result, const struct history *history, struct arena *arena)
{
    result_add_figure(result, "calls", (double)history_pair_calls(history, arena).count, arena);
    result_add_figure(result, "options.timeout_ms", (double)history->setup.options[0] / MILLISECOND,
                      arena);
}

static void add_sections(const struct sheet *sheet)
{
    page_section(sheet->to, "register", "The register");
}

static const struct check checks[] = {
    {"kept", "what was written is on the server", .needs_final = true, .run = check_kept},
    {"all-done", "every call was done", .on_request = true, .run = check_all_done},
    PROGRESS_OF_CALLS_CHECK,
};

void register_protocols_add(void)
{
    static const struct key echo_keys[] = {{"say", &form_any}, {0}};
    static const struct key expect_keys[] = {{"holds", &form_any}, {0}};
    static const struct behaviour echoing = {run_echo, false};
    static const struct own_step echo = {"echo", "echo", {echo_keys, resolve_echo}, &echoing};
    static const struct own_step *const own_steps[] = {&echo};
    static const struct own_expectation files = {{expect_keys, NULL}, holds_files};
    static const struct protocol with_buses = {
        .core = &register_core,
        .wiring = WIRING_BUSES,
        .complete_topology = needs_one_server,
        .steps = GENERAL_STEPS | CALL_STEPS,
        .has_offsets = true,
        .takes_calls = is_client,
        .own_steps = own_steps,
        .own_step_count = 1,
        .own_expectation = &files,
        .usual_faults = COMMON_FAULTS & ~FAULT_BIT(FAULT_RESTORE),
        .spared_faults = spare_server,
        .checks = checks,
        .check_count = COUNT_OF(checks),
        .add_figures = add_figures,
        .add_sections = add_sections,
    };
    static struct core_type star_core;
    static struct protocol star;
    star_core = register_core;
    star_core.name = "star";
    star = with_buses;
    star.core = &star_core;
    star.wiring = WIRING_DERIVED;
    star.complete_topology = make_star;
    star.steps &= ~(STEP_BIT(STEP_APPEND) | STEP_BIT(STEP_RESTORE));
    star.has_offsets = false;
    star.is_settled = has_room;
    star.collects_at_end = true;
    protocol_register(&with_buses);
    protocol_register(&star);
}
