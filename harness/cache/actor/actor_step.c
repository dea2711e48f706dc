#include "harness/cache/actor/actor_step.h"

#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "harness/cache/actor/feeder.h"
#include "harness/cache/actor/stock.h"
#include "harness/run/census.h"
#include "harness/scenario/values.h"
#include "node/cache/options.h"

#define LOOK_EVERY_NS (50 * MILLISECOND)
#define CONNECTING_NS SECOND

struct acting {
    struct actor_plan plan;
    struct feeder feeder;
    bool has_begun, is_playing, has_given_up;
    int64_t began_ns;
    int64_t end_ns; /* of its duration */
};

/* Reads the whole trace, so that a bad row stops the scenario before it starts. */
static bool check_trace(const struct actor_plan *plan, const struct yaml *arguments,
                        struct arena *arena, struct error *error)
{
    struct request_source source;
    if (!source_open(&source, plan, (struct random){0}, arena, error))
        return false;
    for (struct binding binding; source_next(&source, &binding, error);)
        continue;
    return !source.has_failed &&
           (source.count > 0 || position_error(yaml_get(arguments, "file")->position, error,
                                               "%s has no requests", plan->trace.path));
}

static bool make_absolute(struct yaml *arguments, const struct step_context *context,
                          const char **path, struct error *error)
{
    struct position position = yaml_get(arguments, "file")->position;
    const char *found = value_resolve_path(context->arena, context->directory, *path);
    char real[PATH_MAX];
    if (!realpath(found, real))
        return position_error(position, error, "%s: %s", found, strerror(errno));
    struct yaml *absolute = yaml_new_text(context->arena, real);
    absolute->position = position;
    yaml_put(context->arena, arguments, "file", absolute);
    *path = found; /* messages name it as the user did */
    return true;
}

static bool resolve(const struct step *step, struct yaml *arguments,
                    const struct step_context *context, struct error *error)
{
    struct arena arena;
    arena_init(&arena, NULL);
    struct actor_plan plan;
    bool ok =
        actor_plan_read(&plan, arguments, step->position, &arena, error) &&
        (plan.kind != ACTOR_TRACE || (make_absolute(arguments, context, &plan.trace.path, error) &&
                                      check_trace(&plan, arguments, &arena, error)));
    arena_clear(&arena);
    return ok;
}

/* Waits for the nodes that the start needs. */
static enum step_end begin(struct runner *runner, struct task *task, struct error *error)
{
    struct acting *acting = task->state;
    size_t node = task->step->node, missing = NO_NODE;
    if (runner_node_state(runner, node) != NODE_RUNNING)
        missing = node;
    else if (acting->plan.stocks)
        missing = stock_missing_storage(runner, node, &runner->scratch);
    arena_clear(&runner->scratch);
    int64_t now_ns = runner_now_ns(runner);
    if (missing != NO_NODE && now_ns - task->began_ns < acting->plan.within_ns)
        return task_wait(task, now_ns + LOOK_EVERY_NS);
    if (missing != NO_NODE)
        return done_if(runner->settings.lenient ||
                       error_set(error, "%s is not running%s", runner->topology->names[missing],
                                 missing == node ? ""
                                                 : ", so it cannot be stocked; `stock: false` "
                                                   "plays without that"));
    runner_record_step(runner, task->step);
    if ((acting->plan.stocks && !stock_storage(runner, node, &acting->plan, error)) ||
        !feeder_open(&acting->feeder, runner, node, &acting->plan, &task->arena, error))
        return STEP_BROKE;
    acting->has_begun = true;
    acting->began_ns = runner_now_ns(runner);
    return STEP_DONE;
}

static bool is_connecting(const struct runner *runner)
{
    size_t count = runner->topology->node_count;
    for (size_t one = 0; one < count; one++) {
        for (size_t other = 0; other < one; other++) {
            if (census_can_send(runner, one, other) && !census_connected(runner, one, other))
                return true;
        }
    }
    return false;
}

/* Nodes that have just started are still dialling, which is no part of a request's latency. */
static enum step_end await_connections(struct runner *runner, struct task *task,
                                       struct error *error)
{
    struct acting *acting = task->state;
    if (!runner_survey(runner, error))
        return STEP_BROKE;
    int64_t now_ns = runner_now_ns(runner), duration_ns = acting->plan.duration_ns;
    if (is_connecting(runner) && now_ns - acting->began_ns < CONNECTING_NS)
        return task_wait(task, now_ns + LOOK_EVERY_NS / 10);
    acting->is_playing = true;
    acting->feeder.answered_ns = now_ns;
    acting->end_ns = duration_ns == NEVER ? NEVER : now_ns + duration_ns;
    return STEP_DONE;
}

static bool meets_bounds(struct runner *runner, const struct task *task, size_t tally,
                         struct error *error)
{
    const struct acting *acting = task->state;
    struct tally_bounds bounds = acting->plan.expected[tally];
    uint64_t count = acting->feeder.tallies[tally];
    if (bounds.least == 0 && bounds.most == UINT64_MAX)
        return true;
    bool ok = count >= bounds.least && count <= bounds.most;
    struct buffer text = {0};
    buffer_printf(&text, "the actor %s has %s:", runner->topology->names[task->step->node],
                  tally_names[tally]);
    if (bounds.least && bounds.least != bounds.most)
        buffer_printf(&text, " at least %" PRIu64, bounds.least);
    if (bounds.most != UINT64_MAX)
        buffer_printf(&text, "%s %" PRIu64, bounds.least == bounds.most ? "" : " at most",
                      bounds.most);
    if (!ok) {
        buffer_printf(&text, ", but it has %" PRIu64, count);
        error_set(error, "%s", buffer_text(&text));
    }
    history_add(&runner->history, &(struct history_event){.kind = EVENT_EXPECT,
                                                          .ok = ok,
                                                          .node = task->step->node,
                                                          .time_ns = runner_now_ns(runner),
                                                          .text = buffer_text(&text)});
    buffer_free(&text);
    return ok;
}

static enum step_end conclude(struct runner *runner, const struct task *task, struct error *error)
{
    const struct acting *acting = task->state;
    const char *name = runner->topology->names[task->step->node];
    if (acting->has_given_up)
        runner_doubt(runner,
                     "the actor %s stopped after %" PRIu64 " requests, since none was carried out "
                     "for as long as `within` allows",
                     name, acting->feeder.total_reported);
    if (acting->plan.trace.operation_column && !acting->feeder.source.has_written)
        runner_doubt(runner, "no row of %s's trace is a write; see `op`", name);
    bool ok = true;
    for (size_t tally = 0; tally < TALLY_COUNT; tally++)
        ok = meets_bounds(runner, task, tally, error) && ok;
    return ok ? STEP_DONE : STEP_FAILED;
}

static enum step_end go_on(struct runner *runner, struct task *task, struct error *error)
{
    struct acting *acting = task->state;
    struct feeder *feeder = &acting->feeder;
    if (!feeder_work(feeder, error))
        return STEP_BROKE;
    int64_t now_ns = runner_now_ns(runner);
    bool is_hopeless =
        !feeder_is_done(feeder) && now_ns - feeder->answered_ns >= acting->plan.within_ns;
    acting->has_given_up |= is_hopeless;
    if ((acting->has_given_up || now_ns >= acting->end_ns) && !feeder_stop(feeder, error))
        return STEP_BROKE;
    if (is_hopeless && runner_node_state(runner, feeder->node) != NODE_RUNNING)
        feeder_lose_run(feeder);
    if (feeder_is_done(feeder))
        return conclude(runner, task, error);
    if (now_ns - feeder->reported_ns >
        runner->topology->options[CACHE_TIMEOUT] + DEFAULT_WITHIN_NS) {
        error_set(error, "the actor %s does not end its requests",
                  runner->topology->names[feeder->node]);
        return task_time_out(runner, error);
    }
    int64_t wake_ns = now_ns + LOOK_EVERY_NS;
    return task_await(runner, task,
                      now_ns < acting->end_ns ? MIN(wake_ns, acting->end_ns) : wake_ns);
}

static enum step_end run_actor(struct runner *runner, struct task *task, struct error *error)
{
    struct acting *acting = task->state;
    if (!acting) {
        acting = task->state = arena_new(&task->arena, 1, sizeof *acting);
        if (!actor_plan_read(&acting->plan, task->step->arguments, task->step->position,
                             &task->arena, error))
            return STEP_BROKE;
    }
    enum step_end end = acting->has_begun ? STEP_DONE : begin(runner, task, error);
    if (acting->has_begun && !acting->is_playing)
        end = await_connections(runner, task, error);
    return acting->is_playing ? go_on(runner, task, error) : end;
}

const struct own_step actor_step = {
    .name = "actor",
    .help = "plays requests from a script, the seed or a trace, and waits for their answers",
    .keys = {actor_step_keys, resolve},
    .behaviour = &(const struct behaviour){run_actor, false},
};
