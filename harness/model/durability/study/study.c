#include "harness/model/durability/study/study.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "harness/plot/quantity.h"

#define MOST_CASES 2000
#define LINE_COLUMNS 96

const struct study_axis *study_find_axis(const struct study *study, const char *flag)
{
    ARRAY_EACH (axis, &study->axes) {
        if (strcmp(axis->parameter->flag, flag) == 0)
            return axis;
    }
    return NULL;
}

bool study_add_axis(struct study *study, const char *name, const char *values, struct error *error)
{
    struct allocator *allocator = &study->arena->allocator;
    struct study_axis axis = {.parameter = durability_parameter_find(name, error)};
    if (!axis.parameter)
        return false;
    for (char *rest = memory_copy_text(allocator, values); rest;) {
        struct durability_settings unused;
        char *value = strsep(&rest, ",");
        value += strspn(value, " ");
        if (value[0] == '0' && strlen(value) == 3 && strspn(value, "0123456789") == 3)
            return error_input(error, "--%s: commas part values, so write 1000 and not 1,000",
                               axis.parameter->flag);
        if (!durability_parameter_parse(axis.parameter, value, &unused, error))
            return false;
        *ARRAY_ADD(allocator, &axis.values) = value;
    }
    const struct study_axis *earlier = study_find_axis(study, axis.parameter->flag);
    if (earlier)
        study->axes.items[earlier - study->axes.items] = axis;
    else
        *ARRAY_ADD(allocator, &study->axes) = axis;
    return true;
}

/* The first axis that varies changes slowest, and is the plots' x. The others name their lines. */
static bool add_combination(struct study *study, size_t index, size_t count, struct error *error)
{
    struct allocator *allocator = &study->arena->allocator;
    struct study_case each = {.settings = durability_defaults};
    struct buffer label = {.allocator = allocator};
    size_t line_from = 0;
    ARRAY_EACH (axis, &study->axes) {
        count /= axis->values.count;
        size_t at = index / count % axis->values.count;
        const char *value = axis->values.items[at];
        if (!durability_parameter_parse(axis->parameter, value, &each.settings, error))
            return false;
        if (axis->values.count == 1)
            continue;
        buffer_printf(&label, "%s%s=%s", label.size ? " " : "", axis->parameter->flag, value);
        if (!line_from) {
            each.x = (double)at;
            line_from = label.size + 1;
        }
    }
    /* Whoever gives a group's shape means there to be one. */
    bool has_shape = study_find_axis(study, "group-size") || study_find_axis(study, "parity");
    if (has_shape && !study_find_axis(study, "groups"))
        each.settings.groups = each.settings.group_size > 0 && each.settings.parity > 0;
    if (each.settings.groups == 0)
        each.settings.group_size = each.settings.parity = 0;
    each.label = label.size ? buffer_text(&label) : study_show_shape(study, &each.settings);
    each.line = label.size > line_from ? each.label + line_from : NULL;
    *ARRAY_ADD(allocator, &study->cases) = each;
    return true;
}

bool study_combine(struct study *study, struct error *error)
{
    size_t count = 1;
    ARRAY_EACH (axis, &study->axes) {
        count *= axis->values.count;
        if (count > MOST_CASES)
            return error_input(error, "these values make more than %d combinations", MOST_CASES);
    }
    for (size_t i = 0; i < count; i++)
        if (!add_combination(study, i, count, error))
            return false;
    return true;
}

void study_simulate(struct study *study, struct study_case *each, uint64_t usual_runs)
{
    struct durability_effort effort = study->effort;
    effort.runs = effort.runs ? effort.runs : usual_runs;
    study->running = each->label;
    durability_simulate(&each->settings, &effort, study->arena, &each->result);
    bool is_open =
        each->result.exhausted_runs > 0 && isnan(durability_exact_mttf_hours(&each->settings));
    each->verdict = is_open ? VERDICT_UNKNOWN : VERDICT_PASS;
    if (is_open)
        study->verdict = VERDICT_UNKNOWN;
}

void study_name_x(struct study *study, struct study_case *each)
{
    each->line = NULL;
    each->x = (double)study->x_names.count;
    *ARRAY_ADD(&study->arena->allocator, &study->x_names) = each->label;
}

void study_add_headings(struct study *study, size_t name_columns, const char *headings)
{
    for (char *rest = memory_copy_text(&study->arena->allocator, headings); rest;)
        study_add_cell(study, strsep(&rest, "|"));
    study->columns = study->cells.count;
    study->name_columns = name_columns;
}

void study_add_cell(struct study *study, const char *text)
{
    *ARRAY_ADD(&study->arena->allocator, &study->cells) = text;
}

void study_add_note(struct study *study, const char *text)
{
    *ARRAY_ADD(&study->arena->allocator, &study->notes) = text;
}

void study_note_cuts(struct study *study)
{
    bool is_any_cut = false;
    ARRAY_EACH (each, &study->cases) {
        const struct durability_result *result = &each->result;
        if (result->cut_runs == 0)
            continue;
        is_any_cut = true;
        double chunks = (double)result->runs * each->settings.chunks;
        study_add_note(
            study,
            arena_printf(study->arena,
                         "%s: %" PRIu64 " of %" PRIu64 " runs were cut short at %s h%s, with %s of "
                         "all their %s chunks (%s) still alive.",
                         each->label, result->cut_runs, result->runs,
                         study_show_number(study, result->cut_hours),
                         result->exhausted_runs ? " or later by --max-events" : "",
                         study_show_number(study, (double)result->alive_chunks),
                         study_show_number(study, chunks),
                         quantity((double)result->alive_chunks / chunks, UNIT_SHARE).text));
    }
    if (is_any_cut)
        study_add_note(study, "The mean of the chunks that died would be too low, so MTTF is "
                              "only bounded. Occupancy is the peak until the cut.");
}

const char *study_show_shape(const struct study *study, const struct durability_settings *settings)
{
    return arena_printf(study->arena, "%u,%u,%u,%u", settings->copies, settings->groups,
                        settings->group_size, settings->parity);
}

const char *study_show_number(const struct study *study, double number)
{
    return arena_printf(study->arena, "%s", quantity(number, UNIT_COUNT).text);
}

/* To the interval's second digit, but to no more than the mean's fourth. */
const char *study_show_estimate(const struct study *study, struct estimate estimate)
{
    if (!(estimate.mean > 0) || isnan(estimate.ci95))
        return study_show_number(study, estimate.mean);
    int decimals = (int)fmin(3 - floor(log10(estimate.mean)), 1 - floor(log10(estimate.ci95)));
    struct multiple one = {1, ""};
    return arena_printf(study->arena, "%s ± %s", quantity_in(estimate.mean, one, decimals).text,
                        quantity_in(estimate.ci95, one, decimals).text);
}

const char *study_show_mttf(const struct study *study, const struct durability_result *result)
{
    if (result->cut_runs == 0)
        return study_show_estimate(study, result->mttf_hours);
    struct estimate bound = result->mttf_at_least_hours;
    double hours = fmax(0, bound.mean - (isnan(bound.ci95) ? 0 : bound.ci95));
    return arena_printf(study->arena, "over %s", study_show_number(study, hours));
}

static bool is_shared(const struct study *study, const struct durability_parameter *parameter)
{
    ARRAY_EACH (each, &study->cases) {
        if (durability_parameter_value(parameter, &each->settings) !=
            durability_parameter_value(parameter, &study->cases.items->settings))
            return false;
    }
    return study->cases.count > 0;
}

const char *study_show_shared_settings(const struct study *study)
{
    struct buffer text = {.allocator = &study->arena->allocator};
    size_t line_from = 0;
    buffer_printf(&text, "  --seed %" PRIu64, study->effort.seed);
    for (const struct durability_parameter *each = durability_parameters; each->field; each++) {
        if (!is_shared(study, each))
            continue;
        const struct durability_settings *settings = &study->cases.items->settings;
        const char *value = durability_parameter_word(each, settings);
        if (!value)
            value =
                arena_printf(study->arena, "%.12g%s", durability_parameter_value(each, settings),
                             each->kind == DURABILITY_KIND_MILLISECONDS ? "ms" : "");
        const char *flag = arena_printf(study->arena, " --%s %s", each->flag, value);
        if (text.size - line_from + strlen(flag) > LINE_COLUMNS) {
            line_from = text.size;
            buffer_append_text(&text, "\n ");
        }
        buffer_append_text(&text, flag);
    }
    return buffer_text(&text);
}
