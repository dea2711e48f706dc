/* `replibed do`: reads all of the steps, and then runs them until one does not succeed. */
#include "base/log.h"
#include "base/units.h"
#include "harness/check/check.h"
#include "harness/history/calls.h"
#include "harness/scenario/feasible.h"
#include "harness/scenario/scenario.h"
#include "harness/supervisor/supervision.h"

struct job {
    struct supervision *supervision;
    struct client *client;
    struct arena arena;
    struct step_list steps;
    json_t *outcomes;
};

/* As if they were a scenario, which began with the snapshots that the nodes already have. */
static bool validate_steps(struct job *job, struct error *error)
{
    struct allocator *allocator = &job->arena.allocator;
    struct scenario scenario = {.topology = *job->supervision->plan->topology};
    for (size_t node = 0; node < scenario.topology.node_count; node++)
        if (node_home_has_snapshot(live_home(job->supervision->cluster, node)))
            *ARRAY_ADD(allocator, &scenario.steps) =
                (struct step){.kind = STEP_SNAPSHOT, .node = node};
    ARRAY_EACH (step, &job->steps)
        *ARRAY_ADD(allocator, &scenario.steps) = *step;
    return scenario_validate(&scenario, error) &&
           feasible_on_real_nodes(&job->steps, &scenario.topology, error);
}

static bool parse_steps(struct job *job, struct error *error)
{
    const json_t *request = job->client->request;
    struct step_context context = {
        .topology = job->supervision->plan->topology,
        .directory = channel_raw(json_object_get(request, "directory"), &job->arena),
        .arena = &job->arena,
    };
    size_t i;
    json_t *text;
    json_array_foreach (json_object_get(request, "steps"), i, text)
        if (!step_parse_text(ARRAY_ADD(&job->arena.allocator, &job->steps),
                             arena_printf(&job->arena, "step %zu", i + 1),
                             channel_raw(text, &job->arena), &context, error))
            return false;
    return true;
}

/* Steps pass over nodes that are down, so one that crashed earlier must not go unmentioned. */
static void mention_exits(struct job *job)
{
    const struct topology *topology = job->supervision->plan->topology;
    for (size_t node = 0; node < topology->node_count; node++) {
        const char *how = job->supervision->notices[node].exited;
        if (*how)
            client_note(job->client,
                        arena_printf(&job->arena, "warning: %s is down: it exited unasked, with %s",
                                     topology->names[node], how));
    }
}

/* How a step that was one call ended, or NULL. */
static const char *answer_of(struct job *job, const struct step *step)
{
    struct paired_calls calls =
        history_pair_calls(runner_history(job->supervision->runner), &job->arena);
    if (!step_is_operation(step) || step->no_wait || calls.count == 0)
        return NULL;
    struct buffer text = {.allocator = &job->arena.allocator};
    answer_show(&text, calls.items[calls.count - 1].call, calls.items[calls.count - 1].answer);
    return buffer_text(&text);
}

static enum step_end run_step(struct job *job, const struct step *step, struct error *error)
{
    struct supervision *supervision = job->supervision;
    struct cluster *cluster = supervision->cluster;
    struct buffer text = {.allocator = &job->arena.allocator}, took = text;
    step_format(&text, step, supervision->plan->topology);
    log_line(LOG_INFO, "do %s", buffer_text(&text));

    int64_t began_ns = cluster->now_ns(cluster);
    enum step_end end = runner_step(supervision->runner, step, error);
    int64_t took_ns = cluster->now_ns(cluster) - began_ns;
    const char *answer = answer_of(job, step);
    struct error crash;
    if (!supervision_review(supervision, &crash) && end == STEP_DONE) {
        *error = crash;
        end = STEP_FAILED;
    }
    if (end != STEP_DONE)
        log_line(LOG_WARNING, "%s", error->message);
    if (end == STEP_BROKE)
        return end;

    const char *verdict = verdict_name(end == STEP_DONE ? VERDICT_PASS : VERDICT_FAIL);
    json_array_append_new(
        job->outcomes, json_pack("{ss ss sf ss*}", "step", buffer_text(&text), "verdict", verdict,
                                 "duration_ms", (double)took_ns / MILLISECOND, "answer", answer));
    units_show_duration(&took, took_ns);
    (end == STEP_DONE && !answer ? client_progress : client_note)(
        job->client, arena_printf(&job->arena, "%-4s %9s  %s%s%s", end == STEP_DONE ? "ok" : "FAIL",
                                  buffer_text(&took), buffer_text(&text), answer ? "  -> " : "",
                                  answer ? answer : ""));
    return end;
}

static json_t *run_job(struct job *job, struct error *error)
{
    if (!parse_steps(job, error) || !validate_steps(job, error))
        return NULL;
    mention_exits(job);
    enum step_end end = STEP_DONE;
    size_t done = 0;
    while (end == STEP_DONE && done < job->steps.count && !job->supervision->cancelled)
        end = run_step(job, &job->steps.items[done++], error);

    bool cut_short = end == STEP_BROKE || (end == STEP_DONE && done < job->steps.count);
    if (cut_short && job->supervision->cancelled)
        error_set(error, "interrupted by `replibed down`"); /* or no one is left to hear */
    if (cut_short)
        return NULL;
    return json_pack("{si ss sO so*}", "format", 1, "verdict",
                     verdict_name(end == STEP_DONE ? VERDICT_PASS : VERDICT_FAIL), "steps",
                     job->outcomes, "detail",
                     end == STEP_DONE ? NULL : channel_text(error->message));
}

json_t *supervision_do(struct supervision *supervision, struct client *client, struct error *error)
{
    struct job job = {.supervision = supervision, .client = client, .outcomes = json_array()};
    arena_init(&job.arena, NULL);
    json_t *document = run_job(&job, error);
    json_decref(job.outcomes);
    arena_clear(&job.arena);
    return document;
}
