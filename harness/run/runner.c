#include "harness/run/runner.h"

#include <string.h>

#include "harness/run/calls.h"
#include "harness/run/census.h"
#include "harness/run/converge.h"
#include "harness/run/disks.h"
#include "node/folder/folder.h"
#include "proto/message.h"

struct history_setup runner_history_setup(const struct topology *topology)
{
    if (!topology->core->has_folder)
        return (struct history_setup){
            .protocol = topology->core->name,
            .node_count = topology->node_count,
            .names = topology->names,
            .edges = topology->edges,
            .core = topology->core,
            .options = topology->options,
            .node_options = topology_layout(topology).member_options,
            .buses = topology->buses,
            .bus_count = topology->bus_count,
        };
    return (struct history_setup){
        .protocol = topology->core->name,
        .node_count = topology->node_count,
        .names = topology->names,
        .edges = topology->edges,
        .has_database = topology->core == &folder_core,
        .tombstone_ttl_ns = topology_option(topology, "tombstone_ttl"),
        .timeout_only = topology_option(topology, "gc") == GC_TIMEOUT_ONLY,
        .manual_sync = topology_option(topology, "sync") == SYNC_MANUAL,
        .rewrites_moves = topology_option(topology, "cycles") != CYCLES_DERIVED,
    };
}

static void take_arrival(struct runner *runner, size_t node, int64_t time_ns,
                         const Control__Installed *installed)
{
    char *path = memory_copy(NULL, installed->path.data, installed->path.len);
    history_add(&runner->history,
                &(struct history_event){.kind = EVENT_ARRIVAL,
                                        .node = node,
                                        .time_ns = time_ns,
                                        .arrival = {path, installed->size, installed->mtime_ns}});
    memory_free(NULL, path);
}

static void on_event(void *context, size_t node, int64_t time_ns, const Control__Event *event)
{
    struct runner *runner = context;
    if (event->what_case == CONTROL__EVENT__WHAT_INSTALLED) {
        take_arrival(runner, node, time_ns, event->installed);
    } else if (event->what_case == CONTROL__EVENT__WHAT_ANSWER) {
        calls_take_answer(runner, node, time_ns, event->answer);
    } else if (event->what_case == CONTROL__EVENT__WHAT_CLOSED) {
        calls_lose(runner, node, "the node halted or crashed");
    } else if (event->what_case == CONTROL__EVENT__WHAT_OWN) {
        history_add(&runner->history,
                    &(struct history_event){.kind = EVENT_OWN,
                                            .node = node,
                                            .time_ns = time_ns,
                                            .own = {message_bytes(event->own), event->steady_ns}});
        runner_note_news(runner);
    }
}

static void on_refusal(void *context, size_t node, uint64_t id, const char *why)
{
    calls_take_refusal(context, node, id, why);
}

static void on_node_exit(void *context, size_t node, int64_t time_ns, const char *how)
{
    struct runner *runner = context;
    history_add(
        &runner->history,
        &(struct history_event){.kind = EVENT_EXIT, .node = node, .time_ns = time_ns, .text = how});
    census_forget(runner, node);
    runner_warn(runner, "%s ended unasked: %s", runner->topology->names[node], how);
}

static void on_glance(void *context, size_t node, int64_t time_ns, const Control__Status *status)
{
    if (runner_node_state(context, node) == NODE_RUNNING)
        census_note_status(context, node, time_ns, status);
}

struct runner *runner_new(const struct topology *topology, struct cluster *cluster,
                          const struct runner_settings *settings)
{
    size_t count = topology->node_count;
    struct runner *runner = NEW(NULL, struct runner);
    runner->topology = topology;
    runner->cluster = cluster;
    runner->settings = *settings;
    runner->calls.review_ns = NEVER;
    runner->calls.patience_ns =
        MAX(CALL_PATIENCE_NS, 2 * MIN(topology_option(topology, "timeout"), NEVER / 8));
    runner->nodes = memory_new(NULL, count * sizeof *runner->nodes);
    runner->links = memory_new(NULL, count * count * sizeof *runner->links);
    for (size_t node = 0; node < count; node++)
        arena_init(&runner->nodes[node].arena, NULL);
    for (size_t i = 0; i < count * count; i++)
        runner->links[i].shape = topology->links[i];
    arena_init(&runner->scratch, NULL);
    runner->contents = random_seeded(settings->seed, runner_new_stream(runner));
    struct history_setup setup = runner_history_setup(topology);
    history_init(&runner->history, NULL, &setup);
    cluster->observer = (struct cluster_observer){.context = runner,
                                                  .event = on_event,
                                                  .exited = on_node_exit,
                                                  .trapped = disks_take_trap,
                                                  .glanced = on_glance,
                                                  .refused = on_refusal};
    if (settings->observations)
        runner->observer = observer_new(settings->observations, cluster, &runner->history.setup);
    return runner;
}

static void ignore_event(void *context, size_t node, int64_t time_ns, const Control__Event *event)
{
    (void)context, (void)node, (void)time_ns, (void)event;
}

static void ignore_exit(void *context, size_t node, int64_t time_ns, const char *how)
{
    (void)context, (void)node, (void)time_ns, (void)how;
}

void runner_free(struct runner *runner)
{
    if (!runner)
        return;
    runner->cluster->observer =
        (struct cluster_observer){.event = ignore_event, .exited = ignore_exit};
    observer_free(runner->observer);
    for (size_t node = 0; node < runner->topology->node_count; node++)
        arena_clear(&runner->nodes[node].arena);
    arena_clear(&runner->scratch);
    history_free(&runner->history);
    ARRAY_FREE(NULL, &runner->calls.open);
    ARRAY_FREE(NULL, &runner->calls.answers);
    memory_free(NULL, runner->nodes);
    memory_free(NULL, runner->links);
    memory_free(NULL, runner);
}

struct history *runner_history(struct runner *runner)
{
    return &runner->history;
}

uint64_t runner_new_stream(struct runner *runner)
{
    /* Clusters number their own streams from 0. */
    return (UINT64_C(1) << 40) + runner->stream_count++;
}

void runner_warn(struct runner *runner, const char *format, ...)
{
    if (!runner->settings.warn)
        return;
    struct buffer text = {0};
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(&text, format, arguments);
    va_end(arguments);
    runner->settings.warn(runner->settings.context, buffer_text(&text));
    buffer_free(&text);
}

void runner_record_step(struct runner *runner, const struct step *step)
{
    struct buffer text = {0};
    step_format(&text, step, runner->topology);
    history_add(&runner->history, &(struct history_event){.kind = EVENT_STEP,
                                                          .node = NO_NODE,
                                                          .time_ns = runner_now_ns(runner),
                                                          .text = buffer_text(&text)});
    buffer_free(&text);
}

void runner_trace(struct runner *runner, const struct step *step, int64_t began_ns)
{
    if (!runner->is_tracing)
        return;
    struct arena *arena = runner->settings.trace_arena;
    struct step_list *trace = runner->settings.trace;
    int64_t gap_ns = began_ns - runner->traced_until_ns;
    if (gap_ns > 0)
        *ARRAY_ADD(&arena->allocator, trace) =
            (struct step){.kind = STEP_SLEEP, .duration_ns = gap_ns};
    if (step)
        *ARRAY_ADD(&arena->allocator, trace) = step_copy(step, arena);
    runner->traced_until_ns = runner_now_ns(runner);
}

enum step_end runner_step(struct runner *runner, const struct step *step, struct error *error)
{
    runner->has_failure = false;
    runner->calls.answers.count = 0;
    runner->is_tracing = runner->settings.trace != NULL;
    runner->traced_until_ns = runner_now_ns(runner);
    enum step_end end = task_run(runner, step, NULL, error);
    runner_trace(runner, NULL, runner_now_ns(runner));
    runner->is_tracing = false;
    if (end != STEP_DONE || !runner->has_failure)
        return end;
    *error = runner->failure;
    return STEP_FAILED;
}

static bool lift_faults(struct runner *runner, struct error *error)
{
    if (!disks_lift(runner, error) ||
        !task_perform(runner, &(struct step){.kind = STEP_HEAL}, error))
        return false;
    for (size_t node = 0; node < runner->topology->node_count; node++) {
        if (!task_perform(runner, &(struct step){.kind = STEP_MOUNT, .node = node}, error) ||
            (runner->nodes[node].clock_offset_ns != 0 &&
             !task_perform(runner, &(struct step){.kind = STEP_CLOCK, .node = node}, error)))
            return false;
    }
    return runner_start_nodes(runner, error);
}

bool runner_finish(struct runner *runner, int64_t within_ns, struct error *error)
{
    if (!lift_faults(runner, error))
        return false;
    struct step wait = {.kind = STEP_CONVERGE, .within_ns = within_ns};
    step_function *converge = runner->topology->tool ? NULL : run_last_converge;
    enum step_end end = task_run(runner, &wait, converge, error);
    bool collects = runner->topology->protocol->collects_at_end;
    if (end == STEP_DONE && collects)
        end = task_run(runner, &wait, run_collection, error);
    /* Collection may have made versions of its own, and the checks rely on the last converge. */
    if (end == STEP_DONE && collects)
        end = task_run(runner, &wait, run_last_converge, error);
    return end != STEP_BROKE &&
           history_capture(&runner->history, runner->cluster, CAPTURE_FINAL, NO_NODE, error);
}
