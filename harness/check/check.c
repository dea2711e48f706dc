#include "harness/check/check.h"

#include "harness/check/audit.h"
#include "harness/check/invariants.h"
#include "harness/check/liveness.h"
#include "harness/check/replicas.h"

const char *verdict_name(enum verdict verdict)
{
    static const char *const names[] = {"pass", "fail", "unknown", "skipped"};
    return names[verdict];
}

const struct check folder_checks[FOLDER_CHECK_COUNT] = {
    {"converged",
     "nodes that reach one another are equal, and one downstream holds all it was sent",
     .needs_final = true, .run = check_converged},
    {"local-consistency", "each node's database matches its directory", .needs_database = true,
     .needs_final = true, .run = check_local_consistency},
    {"tree", "one root, and no cycle, orphan or duplicate name", .needs_database = true,
     .needs_final = true, .invariant = invariant_tree},
    {"version-vectors", "a node knows what it holds, and holds what it knows or something newer",
     .needs_database = true, .needs_final = true, .invariant = invariant_version_vectors},
    {"no-lost-write", "what no one knowingly overwrote or deleted still exists",
     .needs_final = true, .run = check_no_lost_write},
    {"no-resurrection", "what was deleted or overwritten stays so, unless changed concurrently",
     .needs_final = true, .run = check_no_resurrection},
    {"no-interference", "every file and content is explained by an operation or a conflict rule",
     .needs_final = true, .run = check_no_interference},
    {"gc-safe", "no chunk in use, and no unexpired tombstone that a member lacks, was collected",
     .needs_database = true, .needs_final = true, .invariant = invariant_gc_safe},
    {"gc-complete", "all other chunks and tombstones were collected in the end",
     .needs_database = true, .needs_final = true, .run = check_gc_complete},
    {"no-livelock", "syncs alone never rewrite records and return to an earlier state",
     .needs_database = true, .run = check_no_livelock},
    {"progress", "every converge ends, and no node exits unasked", .run = check_progress},
};

static struct check_result run_invariant(const struct check *check, struct judge *judge)
{
    struct findings findings = {0};
    struct moment moment = {judge, .findings = &findings};
    size_t count = 0;
    ARRAY_EACH (event, &judge->history->events) {
        past_add(&moment.past, event);
        /* One fault would be told again for each later capture. */
        if (event->kind != EVENT_CAPTURE || findings.count)
            continue;
        moment.capture = event->capture;
        check->invariant(&moment);
        count++;
    }
    return findings_result(&findings, judge, "%s", show_count(judge, count, "state", "states"));
}

struct check_result check_run(const struct check *check, struct judge *judge)
{
    if (check->needs_database && !judge->history->setup.has_database)
        return (struct check_result){.verdict = VERDICT_SKIPPED,
                                     .detail = "needs the nodes' databases"};
    if (check->needs_final && !history_last_capture(judge->history, CAPTURE_FINAL))
        return (struct check_result){.verdict = VERDICT_UNKNOWN,
                                     .detail = "the run has no final state"};
    return check->invariant ? run_invariant(check, judge) : check->run(judge);
}

const struct check *check_moment(struct judge *judge, const struct capture *capture,
                                 struct check_result *result)
{
    struct findings findings = {0};
    struct moment moment = {judge, capture, .findings = &findings};
    ARRAY_EACH (event, &judge->history->events)
        past_add(&moment.past, event);
    for (size_t i = 0; i < FOLDER_CHECK_COUNT; i++) {
        if (folder_checks[i].invariant)
            folder_checks[i].invariant(&moment);
        if (findings.count) {
            *result = findings_result(&findings, judge, "%s", "");
            return &folder_checks[i];
        }
    }
    return NULL;
}
