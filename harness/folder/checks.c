#include "harness/folder/checks.h"

#include "harness/folder/audit/audit.h"
#include "harness/folder/invariants.h"
#include "harness/folder/liveness.h"
#include "harness/folder/replicas.h"

static struct check_result try_on_every_capture(invariant *holds, struct judge *judge)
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
        holds(&moment);
        count++;
    }
    return findings_result(&findings, judge, "%s", show_count(judge, count, "state", "states"));
}

static struct check_result check_tree(struct judge *judge)
{
    return try_on_every_capture(invariant_tree, judge);
}

static struct check_result check_version_vectors(struct judge *judge)
{
    return try_on_every_capture(invariant_version_vectors, judge);
}

static struct check_result check_gc_safe(struct judge *judge)
{
    return try_on_every_capture(invariant_gc_safe, judge);
}

const struct check folder_checks[FOLDER_CHECK_COUNT] = {
    {"converged",
     "nodes that reach one another are equal, and one downstream holds all it was sent",
     .needs_final = true, .run = check_converged},
    {"local-consistency", "each node's database matches its directory", .needs_database = true,
     .needs_final = true, .run = check_local_consistency},
    {"tree", "one root, and no cycle, orphan or duplicate name", .needs_database = true,
     .needs_final = true, .run = check_tree},
    {"version-vectors", "a node knows what it holds, and holds what it knows or something newer",
     .needs_database = true, .needs_final = true, .run = check_version_vectors},
    {"no-lost-write", "what no one knowingly overwrote or deleted still exists",
     .needs_final = true, .run = check_no_lost_write},
    {"no-resurrection", "what was deleted or overwritten stays so, unless changed concurrently",
     .needs_final = true, .run = check_no_resurrection},
    {"no-interference", "every file and content is explained by an operation or a conflict rule",
     .needs_final = true, .run = check_no_interference},
    {"gc-safe", "no chunk in use, and no unexpired tombstone that a member lacks, was collected",
     .needs_database = true, .needs_final = true, .run = check_gc_safe},
    {"gc-complete", "all other chunks and tombstones were collected in the end",
     .needs_database = true, .needs_final = true, .run = check_gc_complete},
    {"no-livelock", "syncs alone never rewrite records and return to an earlier state",
     .needs_database = true, .run = check_no_livelock},
    {"progress", "every converge ends, and no node exits unasked", .run = check_progress},
};

static invariant *invariant_of(const struct check *check)
{
    return check->run == check_tree              ? invariant_tree
           : check->run == check_version_vectors ? invariant_version_vectors
           : check->run == check_gc_safe         ? invariant_gc_safe
                                                 : NULL;
}

const struct check *check_moment(struct judge *judge, const struct capture *capture,
                                 struct check_result *result)
{
    struct findings findings = {0};
    struct moment moment = {judge, capture, .findings = &findings};
    ARRAY_EACH (event, &judge->history->events)
        past_add(&moment.past, event);
    for (size_t i = 0; i < FOLDER_CHECK_COUNT; i++) {
        invariant *holds = invariant_of(&folder_checks[i]);
        if (holds)
            holds(&moment);
        if (findings.count) {
            *result = findings_result(&findings, judge, "%s", "");
            return &folder_checks[i];
        }
    }
    return NULL;
}
