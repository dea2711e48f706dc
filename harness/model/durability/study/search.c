/* The cheapest settings that reach a target MTTF. Candidates are tried in the order of their cost,
 * each with as few runs as settle it. */
#include <math.h>
#include <string.h>

#include "harness/model/durability/study/study.h"
#include "node/chunk/placement.h"

#define FIRST_RUNS 10
#define RUNS_GROWTH 4
/* Looking again and again would err more often than 1 in 20, so an early look must be clearer. */
#define EARLY_INTERVALS 2
#define ENOUGH_TARGETS 3       /* a run need not go on past this many times the target */
#define FORMULA_EVENTS 1000000 /* for a run that gives only the transfer time */
#define MOST_EXHAUSTED_CASES 2 /* dearer ones would last longer still */

static const struct shape_range {
    const char *flag, *values;
} shape_ranges[] = {
    {"copies", "1,2,3,4,5,6"},
    {"groups", "0,1,2"},
    {"group-size", "2,3,4,6,8,10,12"},
    {"parity", "1,2,3,4,6,8"},
};

static bool complete_axes(struct study *study, struct error *error)
{
    ARRAY_EACH (axis, &study->axes) {
        bool is_shape = false;
        for (size_t i = 0; i < COUNT_OF(shape_ranges); i++)
            is_shape |= strcmp(axis->parameter->flag, shape_ranges[i].flag) == 0;
        if (!is_shape && axis->values.count > 1)
            return error_input(error,
                               "--target-mttf searches copies, groups, group-size and parity, so "
                               "--%s takes one value",
                               axis->parameter->flag);
    }
    for (size_t i = 0; i < COUNT_OF(shape_ranges); i++)
        if (!study_find_axis(study, shape_ranges[i].flag) &&
            !study_add_axis(study, shape_ranges[i].flag, shape_ranges[i].values, error))
            return false;
    return true;
}

static double nodes_needed(const struct durability_settings *settings)
{
    return (double)placement_nodes_needed(settings->copies, settings->groups, settings->group_size,
                                          settings->parity);
}

/* By space, and then by nodes. Only equal shapes compare equal. */
static int compare_costs(const void *first, const void *second)
{
    const struct study_case *a = first, *b = second;
    int order = COMPARE(durability_overhead(&a->settings), durability_overhead(&b->settings));
    order = order ? order : COMPARE(nodes_needed(&a->settings), nodes_needed(&b->settings));
    return order ? order : strcmp(a->label, b->label);
}

/* Leaves those that fit the cluster, once each and cheapest first. */
static bool sift_candidates(struct study *study, struct error *error)
{
    ARRAY_EACH (each, &study->cases) {
        each->label = study_show_shape(study, &each->settings);
    }
    struct study_case *cases = study->cases.items;
    array_sort(cases, study->cases.count, sizeof *cases, compare_costs);
    size_t kept = 0;
    for (size_t i = 0; i < study->cases.count; i++)
        if (durability_settings_check(&cases[i].settings, error) &&
            (kept == 0 || compare_costs(&cases[kept - 1], &cases[i]) != 0))
            cases[kept++] = cases[i];
    study->cases.count = kept;
    return kept > 0 || (durability_settings_check(&cases->settings, error) ||
                        error_wrap(error, "no candidate fits; the cheapest, %s", cases->label));
}

static enum verdict judge_runs(const struct durability_result *result, double target_hours,
                               double intervals)
{
    struct estimate bound = result->mttf_at_least_hours;
    if (bound.mean - intervals * bound.ci95 >= target_hours)
        return VERDICT_PASS;
    bool is_below = bound.mean + intervals * bound.ci95 < target_hours;
    return is_below && result->cut_runs == 0 ? VERDICT_FAIL : VERDICT_UNKNOWN;
}

static void try_candidate(struct study *study, struct study_case *each, double exact_hours)
{
    struct durability_effort effort = study->effort;
    uint64_t most_runs = effort.runs ? effort.runs : STUDY_USUAL_RUNS;
    effort.enough_hours = ENOUGH_TARGETS * study->target_hours;
    if (!isnan(exact_hours) && !effort.most_events)
        effort.most_events = FORMULA_EVENTS;
    study->running = each->label;
    for (uint64_t runs = FIRST_RUNS;; runs *= RUNS_GROWTH) {
        effort.runs = MIN(runs, most_runs);
        durability_simulate(&each->settings, &effort, study->arena, &each->result);
        bool is_last = runs >= most_runs || each->result.exhausted_runs > 0;
        each->verdict =
            exact_hours >= study->target_hours
                ? VERDICT_PASS
                : judge_runs(&each->result, study->target_hours, is_last ? 1 : EARLY_INTERVALS);
        if (is_last || each->verdict != VERDICT_UNKNOWN)
            return;
    }
}

struct search_counts {
    size_t reached, missed, exhausted, untried;
};

/* Keeps only the cases that reach the target, or may. */
static struct search_counts try_candidates(struct study *study, size_t wanted)
{
    struct search_counts counts = {0};
    size_t kept = 0;
    for (size_t i = 0; i < study->cases.count && counts.reached < wanted; i++) {
        struct study_case *each = &study->cases.items[i];
        double exact_hours = durability_exact_mttf_hours(&each->settings);
        if (isnan(exact_hours) && counts.exhausted >= MOST_EXHAUSTED_CASES) {
            counts.untried++;
            continue;
        }
        if (exact_hours < study->target_hours)
            each->verdict = VERDICT_FAIL;
        else
            try_candidate(study, each, exact_hours);
        counts.reached += each->verdict == VERDICT_PASS;
        counts.missed += each->verdict == VERDICT_FAIL;
        counts.exhausted += each->verdict == VERDICT_UNKNOWN && each->result.exhausted_runs > 0;
        if (each->verdict != VERDICT_FAIL)
            study->cases.items[kept++] = *each;
    }
    study->cases.count = kept;
    return counts;
}

static void tabulate(struct study *study)
{
    study_add_headings(study, 2, "k,p,g,h|target|overhead|nodes needed|runs|MTTF h|transfer ms");
    ARRAY_EACH (each, &study->cases) {
        double exact_hours = durability_exact_mttf_hours(&each->settings);
        study_name_x(study, each);
        study_add_cell(study, each->label);
        study_add_cell(study, each->verdict == VERDICT_PASS ? "reached" : "undecided");
        study_add_cell(study, study_show_number(study, durability_overhead(&each->settings)));
        study_add_cell(study, study_show_number(study, nodes_needed(&each->settings)));
        study_add_cell(study, study_show_number(study, (double)each->result.runs));
        study_add_cell(study, isnan(exact_hours)
                                  ? study_show_mttf(study, &each->result)
                                  : arena_printf(study->arena, "exactly %s",
                                                 study_show_number(study, exact_hours)));
        study_add_cell(study, study_show_estimate(study, each->result.transfer_ms));
    }
}

static void conclude(struct study *study, struct search_counts counts)
{
    struct arena *arena = study->arena;
    size_t undecided = study->cases.count - counts.reached;
    study->verdict = counts.reached ? VERDICT_PASS : undecided ? VERDICT_UNKNOWN : VERDICT_FAIL;
    study_add_note(study, arena_printf(arena,
                                       "Tried in the order of their overhead, %zu reached the "
                                       "target and %zu fell short.",
                                       counts.reached, counts.missed));
    if (undecided > 0)
        study_add_note(study, "One that is undecided is too close to call with these runs, or was "
                              "cut short before the target.");
    if (counts.untried > 0)
        study_add_note(study, arena_printf(arena,
                                           "%zu more were not tried, since cheaper ones outlasted "
                                           "--max-events. Raise it, or lower --chunks.",
                                           counts.untried));
}

bool study_search(struct study *study, double target_hours, size_t wanted, struct error *error)
{
    if (study->effort.runs == 1)
        return error_input(error, "--target-mttf needs intervals, so --runs must be at least 2");
    if (!complete_axes(study, error) || !study_combine(study, error) ||
        !sift_candidates(study, error))
        return false;
    study->name = "search";
    study->title = arena_printf(study->arena, "The cheapest settings with an MTTF of %s h",
                                study_show_number(study, target_hours));
    study->target_hours = target_hours;
    study->x_label = "k,p,g,h";
    struct search_counts counts = try_candidates(study, wanted);
    tabulate(study);
    conclude(study, counts);
    return true;
}
