/* The paper's experiments, a command each. */
#include "harness/model/durability/study/paper.h"

#include <math.h>

#include "base/suggest.h"

#define LONG_ROW_RUNS 40
#define RATE_RUNS 40
#define INFERRED_CUT_HOURS 1e6

/* The transfer times were not recomputed, so the printed ones stand. */
const struct paper_row paper_rows[PAPER_ROW_COUNT] = {
    {1, 0, 0, 0, {102, 5, 100}, {100, 5.0, 100}, false},
    {2, 0, 0, 0, {598, 15.8, 88.2}, {600, 15.8, 88.2}, false},
    {3, 0, 0, 0, {2283, 30.5, 81.3}, {2259, 30.3, 81.3}, false},
    {4, 0, 0, 0, {6317, 45.4, 76.8}, {6444, 45.7, 76.8}, false},
    {1, 1, 4, 1, {320, 8, 100.8}, {318, 8.5, 100.8}, false},
    {1, 1, 4, 2, {999, 11.9, 100.7}, {993, 11.9, 100.7}, false},
    {1, 1, 4, 8, {359531, 22.6, 99.6}, {611000, 22.6, 99.6}, true},
    {2, 1, 4, 2, {16287, 27, 88.4}, {16021, 26.9, 88.4}, false},
    {3, 1, 4, 2, {82531, 39.8, 81.4}, {82791, 39.8, 81.4}, false},
    {3, 1, 4, 4, {417187, 42.8, 81.4}, {1160000, 42.7, 81.4}, true},
};

struct durability_settings paper_row_settings(const struct paper_row *row)
{
    struct durability_settings settings = durability_defaults;
    settings.copies = row->copies;
    settings.groups = row->groups;
    settings.group_size = row->group_size;
    settings.parity = row->parity;
    return settings;
}

bool paper_row_holds(const struct paper_row *row, const struct durability_result *result)
{
    const struct paper_figures *wanted = &row->recomputed;
    return fabs(result->mttf_hours.mean / wanted->mttf_hours - 1) <= (row->is_long ? 0.1 : 0.05) &&
           fabs(result->max_occupancy.mean / wanted->max_occupancy - 1) <= 0.05 &&
           fabs(result->transfer_ms.mean - wanted->transfer_ms) <= 1;
}

static struct study_case *add_case(struct study *study, const char *label,
                                   struct durability_settings settings, uint64_t usual_runs)
{
    struct study_case *each = ARRAY_ADD(&study->arena->allocator, &study->cases);
    each->label = label;
    each->settings = settings;
    study_simulate(study, each, usual_runs);
    return each;
}

static const struct durability_moment *moment_at(const struct durability_result *result,
                                                 double hours)
{
    for (size_t i = 0; i < result->moment_count; i++)
        if (result->moments[i].hours == hours)
            return &result->moments[i];
    return NULL;
}

static void explain_long_row(struct study *study, const struct study_case *each)
{
    const struct durability_moment *cut = moment_at(&each->result, INFERRED_CUT_HOURS);
    if (!cut)
        return;
    double alive = cut->reliability.mean;
    double biased_hours = (cut->lived_hours.mean - alive * cut->hours) / (1 - alive);
    study_add_note(study,
                   arena_printf(study->arena,
                                "%s: %.0f%% of the chunks outlive 10^6 h. Leaving them out gives "
                                "%s h, where the paper has %s.",
                                each->label, 100 * alive, study_show_number(study, biased_hours),
                                study_show_number(study, each->printed->mttf_hours)));
}

static void tabulate_row(struct study *study, const struct study_case *each)
{
    const struct durability_result *result = &each->result;
    study_add_cell(study, each->label);
    study_add_cell(study, study_show_mttf(study, result));
    study_add_cell(study, study_show_number(study, each->printed->mttf_hours));
    study_add_cell(study, study_show_number(study, each->recomputed->mttf_hours));
    study_add_cell(study, arena_printf(study->arena, "%.1f", result->max_occupancy.mean));
    study_add_cell(study, arena_printf(study->arena, "%.1f", each->printed->max_occupancy));
    study_add_cell(study, arena_printf(study->arena, "%.1f", each->recomputed->max_occupancy));
    study_add_cell(study, arena_printf(study->arena, "%.1f", result->transfer_ms.mean));
    study_add_cell(study, arena_printf(study->arena, "%.1f", each->printed->transfer_ms));
    study_add_cell(study, verdict_name(each->verdict));
}

static void reproduce_table(struct study *study)
{
    study->title = "Table 3: replication and parity";
    study->x_label = "k,p,g,h";
    study_add_headings(study, 1,
                       "k,p,g,h|MTTF h|paper|recomputed|occupancy|paper|recomputed|transfer ms|"
                       "paper|verdict");
    study_add_note(study,
                   "A row passes with MTTF within 5% of the recomputed value (10% in the two "
                   "long rows), occupancy within 5% and transfer time within 1 ms.");
    for (const struct paper_row *row = paper_rows; row < paper_rows + PAPER_ROW_COUNT; row++) {
        struct durability_settings settings = paper_row_settings(row);
        struct study_case *each = add_case(study, study_show_shape(study, &settings), settings,
                                           row->is_long ? LONG_ROW_RUNS : STUDY_USUAL_RUNS);
        each->printed = &row->printed;
        each->recomputed = &row->recomputed;
        if (each->result.cut_runs > 0)
            study->verdict = each->verdict = VERDICT_UNKNOWN;
        else if (!paper_row_holds(row, &each->result))
            study->verdict = each->verdict = VERDICT_FAIL;
        study_name_x(study, each);
        tabulate_row(study, each);
        if (row->is_long)
            explain_long_row(study, each);
    }
}

static void reproduce_rates(struct study *study)
{
    static const struct rate_sweep {
        const char *flag;
        size_t offset;
        double rates[8];
    } sweeps[] = {
        {"copy-rate",
         offsetof(struct durability_settings, copy_rate),
         {0.01, 0.02, 0.05, 0.1, 0.2}},
        {"parity-rate", offsetof(struct durability_settings, parity_rate), {0.01, 0.1, 1}},
        {"rebuild-rate",
         offsetof(struct durability_settings, rebuild_rate),
         {0.002, 0.005, 0.01, 0.02, 0.05, 0.2, 0.5}},
    };
    study->title = "Section 6.6: each rate of repair, for 3,1,4,2";
    study->x_label = "rate per hour";
    study_add_headings(study, 1, "rate|MTTF h|max occupancy|transfer ms");
    for (const struct rate_sweep *sweep = sweeps; sweep < sweeps + COUNT_OF(sweeps); sweep++) {
        for (const double *rate = sweep->rates; *rate > 0; rate++) {
            struct durability_settings settings = durability_defaults;
            settings.groups = 1;
            *(double *)(void *)((char *)&settings + sweep->offset) = *rate;
            struct study_case *each =
                add_case(study, arena_printf(study->arena, "%s=%g", sweep->flag, *rate), settings,
                         RATE_RUNS);
            each->line = sweep->flag;
            each->x = *rate;
            study_add_cell(study, each->label);
            study_add_cell(study, study_show_mttf(study, &each->result));
            study_add_cell(study, study_show_estimate(study, each->result.max_occupancy));
            study_add_cell(study, study_show_estimate(study, each->result.transfer_ms));
        }
    }
}

static struct estimate divided(struct estimate estimate, double divisor)
{
    return (struct estimate){estimate.count, estimate.mean / divisor, estimate.ci95 / divisor};
}

static void reproduce_scaling(struct study *study)
{
    static const struct cluster_size {
        uint32_t nodes, chunks;
        uint64_t runs;
    } sizes[] = {{20, 40, 2000}, {40, 200, 1000}, {200, 2000, 200}, {2000, 1000000, 4}};
    study->title = "Section 6.8: four sizes of cluster, with two copies";
    study->x_label = "nodes, chunks";
    study->compares_sizes = true;
    study_add_headings(study, 1,
                       "n, m|runs|MTTF h|alive at 1,000 h|blocks / m at 100 h|"
                       "max occupancy / (m/n)");
    for (const struct cluster_size *size = sizes; size < sizes + COUNT_OF(sizes); size++) {
        struct durability_settings settings = paper_row_settings(&(struct paper_row){.copies = 2});
        settings.nodes = size->nodes;
        settings.chunks = size->chunks;
        struct study_case *each =
            add_case(study, arena_printf(study->arena, "%u, %u", size->nodes, size->chunks),
                     settings, size->runs);
        const struct durability_result *result = &each->result;
        const struct durability_moment *early = moment_at(result, 100),
                                       *late = moment_at(result, 1000);
        struct estimate unknown = {0, NAN, NAN};
        struct estimate estimates[] = {
            late ? late->reliability : unknown,
            early ? divided(early->blocks, size->chunks) : unknown,
            divided(result->max_occupancy, (double)size->chunks / size->nodes),
        };
        study_name_x(study, each);
        study_add_cell(study, each->label);
        study_add_cell(study, study_show_number(study, (double)result->runs));
        study_add_cell(study, study_show_mttf(study, result));
        for (size_t i = 0; i < COUNT_OF(estimates); i++)
            study_add_cell(study, study_show_estimate(study, estimates[i]));
    }
}

bool study_paper(struct study *study, const char *name, struct error *error)
{
    static const char *const names[] = {"table-3", "rates", "scaling"};
    static void (*const experiments[])(struct study *) = {reproduce_table, reproduce_rates,
                                                          reproduce_scaling};
    size_t index = 0;
    if (!suggest_choose(name, names, COUNT_OF(names), "experiment", &index, error))
        return error_wrap(error, "--paper");
    if (study->axes.count > 0)
        return error_input(error, "--paper uses the paper's settings, so it takes no --%s",
                           study->axes.items[0].parameter->flag);
    study->name = names[index];
    experiments[index](study);
    study_note_cuts(study);
    return true;
}
