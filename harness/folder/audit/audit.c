#include "harness/folder/audit/audit.h"

#include "harness/folder/audit/contest.h"
#include "harness/folder/audit/model.h"
#include "harness/folder/audit/reckoning.h"
#include "harness/folder/facts.h"

static void leave_undecided(struct audit *audit, const char *why)
{
    audit->lost.undecided = audit->resurrected.undecided = audit->unexplained.undecided = why;
}

static void replay(struct model *model, struct timeline *timeline, struct judge *judge)
{
    ARRAY_EACH (cut, &timeline->power_cuts)
        ledger_add_remnants(model->ledger, cut);
    size_t start = 0;
    ARRAY_EACH (end, &timeline->era_ends) {
        struct deed *deeds = timeline->deeds.items;
        struct contest contest = contest_era(deeds + start, *end - start,
                                             judge->history->setup.rewrites_moves, judge->arena);
        for (; start < *end; start++) {
            if (!deeds[start].contested)
                model_apply(model, &deeds[start]);
            ledger_add_deed(model->ledger, &deeds[start]);
        }
        ARRAY_EACH (path, &contest.shuffled)
            model_shuffle(model, *path);
        ARRAY_EACH (path, &contest.contested)
            model_contest(model, *path);
    }
    ARRAY_EACH (loss, &timeline->losses)
        ledger_add_loss(model->ledger, loss);
    ARRAY_EACH (cut, &timeline->power_cuts)
        ledger_add_power_cut(model->ledger, cut);
}

/* Whether the run ended with this node holding all that the members do. */
static bool has_settled(const struct timeline *timeline, size_t node, size_t node_count)
{
    for (size_t from = 0; from < node_count; from++) {
        if (timeline->members[from] &&
            (!timeline->last_reach || !timeline->last_reach[from * node_count + node]))
            return false;
    }
    return true;
}

/* Judges `first` and the nodes that have paths both to and from it, by what is upstream of them. */
static void audit_group(struct audit *audit, const struct capture *final, const bool *paths,
                        size_t first)
{
    struct judge *judge = audit->judge;
    size_t count = final->node_count;
    bool *members = arena_new(judge->arena, count, sizeof *members);
    for (size_t node = 0; node < count; node++)
        members[node] = paths[node * count + first];
    struct timeline timeline;
    timeline_build(&timeline, judge->history, members, judge->arena);
    if (timeline.opaque) {
        leave_undecided(audit, "a folder was wiped, saved or restored while it was unmounted");
        return;
    }
    struct ledger ledger;
    struct model model;
    ledger_init(&ledger, audit, &timeline);
    model_init(&model, &ledger);
    replay(&model, &timeline, judge);

    ledger_find_lost(&ledger, final, has_settled(&timeline, first, count));
    for (size_t node = first; node < count; node++) {
        if (!members[node] || !paths[first * count + node])
            continue;
        bool settled = has_settled(&timeline, node, count);
        if (settled)
            model_judge_node(&model, node, &final->nodes[node].folder);
        else
            leave_undecided(audit, "the run did not end with every node converged");
        ledger_judge_node(&ledger, node, &final->nodes[node], settled);
    }
}

static void count_effects(struct audit *audit)
{
    ARRAY_EACH (event, &audit->judge->history->events) {
        const struct outcome *outcome = &event->operation.outcome;
        for (size_t i = 0; event->kind == EVENT_OPERATION && i < outcome->effect_count; i++) {
            const struct effect *effect = &outcome->effects[i];
            audit->write_count += effect->kind == EFFECT_WRITE && entry_has_content(&effect->after);
            audit->removal_count += effect->kind == EFFECT_REMOVE;
        }
    }
}

static struct audit *audit_of(struct judge *judge)
{
    if (judge->shared)
        return judge->shared;
    struct audit *audit = judge->shared = arena_new(judge->arena, 1, sizeof *audit);
    const struct capture *final = history_last_capture(judge->history, CAPTURE_FINAL);
    audit->judge = judge;
    count_effects(audit);
    const char *blind = find_unreadable(judge, final);
    if (blind) {
        leave_undecided(audit, blind);
        return audit;
    }
    const bool *paths = history_paths(&judge->history->setup, &judge->arena->allocator);
    for (size_t node = 0; node < final->node_count; node++) {
        if (group_leader(paths, final->node_count, node) == node)
            audit_group(audit, final, paths, node);
    }
    return audit;
}

struct check_result check_no_lost_write(struct judge *judge)
{
    const struct audit *audit = audit_of(judge);
    return findings_result(&audit->lost, judge, "%s",
                           show_count(judge, audit->write_count, "write", "writes"));
}

struct check_result check_no_resurrection(struct judge *judge)
{
    const struct audit *audit = audit_of(judge);
    return findings_result(&audit->resurrected, judge, "%s",
                           show_count(judge, audit->removal_count, "removal", "removals"));
}

struct check_result check_no_interference(struct judge *judge)
{
    const struct audit *audit = audit_of(judge);
    return findings_result(
        &audit->unexplained, judge, "%s",
        show_count(judge, audit->copy_count, "conflict copy", "conflict copies"));
}
