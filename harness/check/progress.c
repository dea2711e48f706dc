/* The one check that every protocol has. */
#include "harness/check/finding.h"

#include "harness/history/calls.h"

static size_t find_overdue_calls(struct judge *judge, struct findings *findings)
{
    struct paired_calls calls = history_pair_calls(judge->history, judge->arena);
    ARRAY_EACH (pair, &calls) {
        if (pair->answerer != ANSWERER_OVERDUE)
            continue;
        const char *name = judge->history->setup.names[pair->node];
        struct buffer call = {.allocator = &judge->arena->allocator};
        call_show(&call, pair->call);
        FOUND_AT(findings, judge->arena, (pair->path, name, NULL),
                 "%s ran, but never answered history line %zu: %s", name, pair->call_index + 2,
                 buffer_text(&call));
    }
    return calls.count;
}

struct check_result check_progress(struct judge *judge)
{
    struct findings findings = {0};
    bool has_calls = judge->history->setup.core != NULL;
    size_t calls = has_calls ? find_overdue_calls(judge, &findings) : 0, converges = 0;
    ARRAY_EACH (event, &judge->history->events) {
        const char *text = event->text ? event->text : "no more is known";
        converges += event->kind == EVENT_CONVERGE;
        if (event->kind == EVENT_EXIT)
            FOUND_AT(&findings, judge->arena,
                     (NULL, judge->history->setup.names[event->node], NULL),
                     "%s exited unasked: %s", judge->history->setup.names[event->node], text);
        else if (event->kind == EVENT_CONVERGE && !event->ok)
            FOUND(&findings, judge->arena, "a converge timed out: %s", text);
    }
    return findings_result(
        &findings, judge, "%s%s%s", has_calls ? show_count(judge, calls, "call", "calls") : "",
        has_calls ? ", " : "", show_count(judge, converges, "converge", "converges"));
}
