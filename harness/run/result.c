#include "harness/run/result.h"

#include <math.h>
#include <string.h>

#include "harness/run/levels_off.h"

static struct check_result judge_expectations(const struct history *history, struct arena *arena)
{
    size_t count = 0, failures = 0;
    const char *first = "";
    struct suspect suspect = {0};
    ARRAY_EACH (event, &history->events) {
        if (event->kind != EVENT_EXPECT)
            continue;
        count++;
        if (!event->ok && failures++ == 0 && event->text)
            first = event->text;
        if (!event->ok && !suspect.path)
            suspect = (struct suspect){
                event->expected_path,
                {event->node == NO_NODE ? NULL : history->setup.names[event->node]}};
    }
    if (count == 0)
        return (struct check_result){.verdict = VERDICT_SKIPPED, .detail = "no expect steps"};
    if (failures == 0)
        return (struct check_result){.verdict = VERDICT_PASS,
                                     .detail = arena_printf(arena, "%zu held", count)};
    return (struct check_result){
        VERDICT_FAIL,
        failures == 1 ? arena_printf(arena, "%s", first)
                      : arena_printf(arena, "%s (and %zu more)", first, failures - 1),
        suspect};
}

static void add_check(struct result *result, const struct scenario *scenario, const char *name,
                      struct check_result outcome, struct arena *arena)
{
    const char *line_end = outcome.detail ? strchr(outcome.detail, '\n') : NULL;
    if (line_end)
        outcome.detail =
            memory_copy(&arena->allocator, outcome.detail, (size_t)(line_end - outcome.detail));
    *ARRAY_ADD(&arena->allocator, &result->checks) = (struct judged_check){
        .name = name,
        .verdict = outcome.verdict,
        .must_fail = check_list_has(&scenario->expect_fail, name),
        .detail = outcome.detail,
        .suspect = outcome.suspect,
        .drawing = line_end ? line_end + 1 : NULL,
    };
}

const struct judged_check *result_first_failure(const struct result *result)
{
    ARRAY_EACH (check, &result->checks) {
        if (check->verdict == VERDICT_FAIL && !check->must_fail)
            return check;
    }
    ARRAY_EACH (check, &result->checks) {
        if (check->must_fail &&
            (check->verdict == VERDICT_PASS || check->verdict == VERDICT_SKIPPED))
            return check;
    }
    return NULL;
}

static enum verdict overall(const struct result *result)
{
    if (result_first_failure(result))
        return VERDICT_FAIL;
    ARRAY_EACH (check, &result->checks) {
        if (check->verdict == VERDICT_UNKNOWN)
            return VERDICT_UNKNOWN;
    }
    return VERDICT_PASS;
}

void result_judge(struct result *result, const struct scenario *scenario,
                  const struct history *history, bool terse, struct arena *arena)
{
    *result = (struct result){.scenario = scenario->name,
                              .protocol = scenario->topology.protocol,
                              .seed = scenario->seed};
    struct judge judge = {.history = history, .arena = arena, .terse = terse};
    const struct protocol *protocol = scenario->topology.protocol;
    for (size_t i = 0; i < protocol->check_count; i++) {
        const struct check *check = &protocol->checks[i];
        if (!check->on_request || check_list_has(&scenario->checks, check->name) ||
            check_list_has(&scenario->expect_fail, check->name) ||
            (check->is_promised && check->is_promised(&history->setup)))
            add_check(result, scenario, check->name, check_run(check, &judge), arena);
    }
    add_check(result, scenario, EXPECTATIONS_CHECK, judge_expectations(history, arena), arena);
    result->verdict = overall(result);
    result->shared = judge.shared;

    ARRAY_EACH (event, &history->events)
        result->duration_ns = MAX(result->duration_ns, event->time_ns);
    if (!terse)
        measurements_from_history(&result->measurements, history, arena);
}

void result_judge_observed(struct result *result, const struct scenario *scenario,
                           struct arena *arena)
{
    if (!check_list_has(&scenario->checks, LEVELS_CHECK) &&
        !check_list_has(&scenario->expect_fail, LEVELS_CHECK))
        return;
    add_check(result, scenario, LEVELS_CHECK, check_levels_off(&result->measurements, arena),
              arena);
    result->verdict = overall(result);
}

static void add_figure(struct node_figures *figures, const char *name, uint64_t value,
                       struct arena *arena)
{
    *ARRAY_ADD(&arena->allocator, figures) =
        (struct figure){memory_copy_text(&arena->allocator, name), value};
}

void result_add_nodes(struct result *result, const struct topology *topology,
                      const struct runner *runner, struct arena *arena)
{
    for (size_t node = 0; node < topology->node_count; node++) {
        struct node_figures *figures = ARRAY_ADD(&arena->allocator, &result->nodes);
        figures->name = topology->names[node];
        uint64_t sent, received;
        runner_traffic(runner, node, &sent, &received);
        add_figure(figures, "bytes_sent", sent, arena);
        add_figure(figures, "bytes_received", received, arena);
        const Control__Status *status = runner_status(runner, node);
        for (size_t i = 0; status && i < status->n_counters; i++)
            add_figure(figures, status->counters[i]->name, status->counters[i]->value, arena);
    }
}

void result_add_figure(struct result *result, const char *name, double value, struct arena *arena)
{
    if (isfinite(value))
        *ARRAY_ADD(&arena->allocator, &result->figures) =
            (struct own_figure){memory_copy_text(&arena->allocator, name), value};
}

double result_figure(const struct result *result, const char *name)
{
    ARRAY_EACH (figure, &result->figures) {
        if (strcmp(figure->name, name) == 0)
            return figure->value;
    }
    return NAN;
}

void result_warn(struct result *result, const char *text, struct arena *arena)
{
    struct observations *observed = &result->measurements.observed;
    ARRAY_EACH (warning, &observed->warnings) {
        if (strcmp(*warning, text) == 0)
            return;
    }
    *ARRAY_ADD(&arena->allocator, &observed->warnings) = text;
}

void result_add_own(struct result *result, const struct history *history, struct arena *arena)
{
    if (result->protocol->add_figures)
        result->protocol->add_figures(result, history, arena);
}

bool result_has_folder(const struct result *result)
{
    return !result->protocol || result->protocol->core->has_folder;
}
