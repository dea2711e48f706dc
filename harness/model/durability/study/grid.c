/* The plain study: one set of settings, or every combination of several values. */
#include <math.h>

#include "harness/model/durability/study/study.h"

static void tabulate(struct study *study)
{
    bool has_formula = false;
    ARRAY_EACH (each, &study->cases) {
        has_formula |= !isnan(durability_exact_mttf_hours(&each->settings));
    }
    study_add_headings(
        study, 1,
        arena_printf(study->arena, "%s|runs|overhead|MTTF h%s|max occupancy|transfer ms",
                     study->cases.count > 1 ? "settings" : "k,p,g,h", has_formula ? "|exact" : ""));
    ARRAY_EACH (each, &study->cases) {
        study_add_cell(study, each->label);
        study_add_cell(study, study_show_number(study, (double)each->result.runs));
        study_add_cell(study, study_show_number(study, durability_overhead(&each->settings)));
        study_add_cell(study, study_show_mttf(study, &each->result));
        if (has_formula)
            study_add_cell(study,
                           study_show_number(study, durability_exact_mttf_hours(&each->settings)));
        study_add_cell(study, study_show_estimate(study, each->result.max_occupancy));
        study_add_cell(study, study_show_estimate(study, each->result.transfer_ms));
    }
}

bool study_grid(struct study *study, struct error *error)
{
    if (!study_combine(study, error))
        return false;
    bool is_sweep = study->cases.count > 1;
    ARRAY_EACH (each, &study->cases) {
        if (!durability_settings_check(&each->settings, error))
            return is_sweep && error_wrap(error, "%s", each->label);
    }
    study->name = is_sweep ? "sweep" : "single";
    study->title = "Durability";
    ARRAY_EACH (axis, &study->axes) {
        if (axis->values.count == 1 || study->x_label)
            continue;
        study->x_label = axis->parameter->flag;
        ARRAY_EACH (value, &axis->values) {
            *ARRAY_ADD(&study->arena->allocator, &study->x_names) = *value;
        }
    }
    ARRAY_EACH (each, &study->cases) {
        study_simulate(study, each, STUDY_USUAL_RUNS);
    }
    tabulate(study);
    study_note_cuts(study);
    return true;
}
