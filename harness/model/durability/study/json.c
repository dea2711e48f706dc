/* A study as JSON. */
#include "harness/model/durability/study/output.h"

#include <math.h>

#include "node/chunk/placement.h"

#define STUDY_FORMAT 1

static const char *const state_keys[DURABILITY_STATE_COUNT] = {
    "incomplete", "copies_done", "redundancy_done", "all_done", "reconstructing", "dead",
};

static json_t *number_json(double number)
{
    return isfinite(number) ? json_real(number) : json_null();
}

static json_t *estimate_json(struct estimate estimate)
{
    return json_pack("{so so}", "mean", number_json(estimate.mean), "ci95",
                     number_json(estimate.ci95));
}

static json_t *settings_json(const struct durability_settings *settings)
{
    json_t *object = json_object();
    for (const struct durability_parameter *each = durability_parameters; each->field; each++) {
        const char *word = durability_parameter_word(each, settings);
        double value = durability_parameter_value(each, settings);
        json_object_set_new(object, each->field,
                            word ? json_string(word)
                            : each->kind >= DURABILITY_KIND_NUMBER
                                ? json_real(value)
                                : json_integer((json_int_t)value));
    }
    return object;
}

static json_t *bins_json(const struct durability_bins *bins)
{
    json_t *array = json_array();
    ARRAY_EACH (bin, bins) {
        json_t *object = json_pack("{sf sf}", "from", bin->from, "to", bin->to);
        json_object_update_new(object, estimate_json(bin->value));
        json_array_append_new(array, object);
    }
    return array;
}

static json_t *curves_json(const struct durability_result *result)
{
    json_t *array = json_array();
    for (size_t i = 0; i < result->moment_count; i++) {
        const struct durability_moment *moment = &result->moments[i];
        json_t *states = json_object();
        for (size_t state = 0; state < DURABILITY_STATE_COUNT; state++)
            json_object_set_new(states, state_keys[state], estimate_json(moment->states[state]));
        json_array_append_new(array,
                              json_pack("{sf so so so}", "hours", moment->hours, "reliability",
                                        estimate_json(moment->reliability), "blocks",
                                        estimate_json(moment->blocks), "states", states));
    }
    return array;
}

static json_t *cut_json(const struct durability_result *result)
{
    if (result->cut_runs == 0)
        return json_null();
    return json_pack("{sI sI sf so}", "runs", (json_int_t)result->cut_runs, "alive_chunks",
                     (json_int_t)result->alive_chunks, "first_at_hours", result->cut_hours,
                     "mttf_at_least_hours", estimate_json(result->mttf_at_least_hours));
}

static json_t *figures_json(const struct paper_figures *figures)
{
    return json_pack("{sf sf sf}", "mttf_hours", figures->mttf_hours, "max_occupancy",
                     figures->max_occupancy, "transfer_ms", figures->transfer_ms);
}

static void add_distributions(json_t *object, const struct durability_result *result)
{
    const struct durability_bins *occupancy = result->occupancy;
    json_object_set_new(object, "curves", curves_json(result));
    json_object_set_new(object, "hazard_per_hour", bins_json(&result->hazard));
    json_object_set_new(object, "occupancy_distribution",
                        json_pack("{so so so}", "data",
                                  bins_json(&occupancy[DURABILITY_DATA_BLOCKS]), "parity",
                                  bins_json(&occupancy[DURABILITY_PARITY_BLOCKS]), "all",
                                  bins_json(&occupancy[DURABILITY_ALL_BLOCKS])));
    json_object_set_new(object, "transfer_distribution", bins_json(&result->transfer));
}

static json_t *case_json(const struct study_case *each)
{
    const struct durability_settings *settings = &each->settings;
    const struct durability_result *result = &each->result;
    uint64_t nodes = placement_nodes_needed(settings->copies, settings->groups,
                                            settings->group_size, settings->parity);
    json_t *object =
        json_pack("{ss ss so sf sI sI sI}", "label", each->label, "verdict",
                  verdict_name(each->verdict), "settings", settings_json(settings), "overhead",
                  durability_overhead(settings), "nodes_needed", (json_int_t)nodes, "runs",
                  (json_int_t)result->runs, "events", (json_int_t)result->events);
    json_object_set_new(object, "mttf_hours", estimate_json(result->mttf_hours));
    json_object_set_new(object, "exact_mttf_hours",
                        number_json(durability_exact_mttf_hours(settings)));
    json_object_set_new(object, "cut_short", cut_json(result));
    json_object_set_new(object, "max_occupancy", estimate_json(result->max_occupancy));
    json_object_set_new(object, "transfer_ms", estimate_json(result->transfer_ms));
    json_object_set_new(object, "transfer_quantiles_ms",
                        json_pack("{so so}", "p50",
                                  number_json(durability_quantile(&result->transfer, 0.5)), "p99",
                                  number_json(durability_quantile(&result->transfer, 0.99))));
    if (each->printed) {
        json_object_set_new(object, "paper", figures_json(each->printed));
        json_object_set_new(object, "recomputed", figures_json(each->recomputed));
    }
    add_distributions(object, result);
    return object;
}

json_t *study_to_json(const struct study *study)
{
    json_t *document =
        json_pack("{si ss ss sI}", "format", STUDY_FORMAT, "study", study->name, "verdict",
                  verdict_name(study->verdict), "seed", (json_int_t)study->effort.seed);
    if (study->target_hours > 0)
        json_object_set_new(document, "target_mttf_hours", json_real(study->target_hours));
    json_t *notes = json_array();
    ARRAY_EACH (note, &study->notes) {
        json_array_append_new(notes, json_string(*note));
    }
    json_object_set_new(document, "notes", notes);
    if (!study->x_label) {
        json_object_update_new(document, case_json(study->cases.items));
        return document;
    }
    json_t *cases = json_array();
    ARRAY_EACH (each, &study->cases) {
        json_array_append_new(cases, case_json(each));
    }
    json_object_set_new(document, "cases", cases);
    return document;
}
