#include "harness/cache/checks.h"

#include <inttypes.h>

#include "harness/cache/single_store.h"
#include "harness/check/finding.h"
#include "harness/linearize/explain.h"

struct past_requests *cache_past(struct judge *judge)
{
    if (!judge->shared) {
        judge->shared = past_read(judge->history, judge->arena);
        past_group_by_key(judge->shared);
    }
    return judge->shared;
}

static struct check_result check_linearizable(struct judge *judge)
{
    const struct past_requests *past = cache_past(judge);
    if (past->damage)
        return (struct check_result){.verdict = VERDICT_UNKNOWN, .detail = past->damage};
    struct store_comparison comparison = single_store_compare(past, NULL);
    if (comparison.verdict == LINEAR_PASS)
        return findings_result(&(struct findings){0}, judge, "%s, %zu of unknown outcome",
                               show_count(judge, comparison.request_count, "request", "requests"),
                               comparison.open_count);
    struct buffer detail = {.allocator = &judge->arena->allocator};
    linear_explain(&detail, &comparison.search);
    return (struct check_result){comparison.verdict == LINEAR_FAIL ? VERDICT_FAIL : VERDICT_UNKNOWN,
                                 buffer_text(&detail),
                                 {.path = (const char *)comparison.key->name.data}};
}

static struct check_result check_requests_end(struct judge *judge)
{
    struct check_result of_calls = check_progress(judge);
    const struct past_requests *past = cache_past(judge);
    if (of_calls.verdict != VERDICT_PASS || past->runs.count == 0)
        return of_calls;
    struct findings findings = {.undecided = past->damage};
    uint64_t ended_count = 0;
    ARRAY_EACH (run, &past->runs) {
        const char *name = past->hierarchy.tiers[run->node].name;
        ended_count += run->reported_count;
        if (!run->is_lost && (!run->has_ended || run->reported_count != run->sent_count))
            FOUND_AT(&findings, judge->arena, (NULL, name, NULL),
                     "the actor %s ended %" PRIu64 " requests, and not the rest", name,
                     run->reported_count);
    }
    return findings_result(&findings, judge, "%s of actors ended; %s",
                           show_count(judge, ended_count, "request", "requests"),
                           of_calls.detail ? of_calls.detail : "");
}

const struct check cache_checks[CACHE_CHECK_COUNT] = {
    {"global-view", "the projected state of a hierarchy equals a single store's",
     .needs_final = true, .run = check_global_view},
    {"capacity", "no cache exceeds its size", .run = check_capacity},
    {"linearizable", "the requests have a legal sequential order", .run = check_linearizable},
    {"progress", "every request ends, and no node exits unasked", .run = check_requests_end},
};
