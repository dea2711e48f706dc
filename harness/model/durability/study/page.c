/* durability.html: the table, the cases side by side, and then their curves and distributions. */
#include "harness/model/durability/study/output.h"

#include <math.h>
#include <string.h>

#include "harness/page/page.h"
#include "harness/plot/plot.h"

enum {
    MOST_SERIES = 7,      /* in one plot */
    MOST_DRAWN_CASES = 28 /* whose curves are shown */
};

/* A hazard is not drawn once its interval is this share of it: too few chunks are left. */
#define VAGUEST_HAZARD 0.8
/* Plots over time end when fewer chunks than this are alive. */
#define LEAST_ALIVE 1e-4

static const struct axis hours_axis = {.label = "hours", .kind = AXIS_LOG};

static struct point point_at(double x, struct estimate estimate, double scale)
{
    return (struct point){x, estimate.mean * scale, fmax(0, estimate.mean - estimate.ci95) * scale,
                          (estimate.mean + estimate.ci95) * scale};
}

static const struct estimate *estimate_in(const void *structure, size_t offset)
{
    return (const void *)((const char *)structure + offset);
}

static struct series over_time(const struct study *study, const struct study_case *each,
                               size_t offset, double scale)
{
    const struct durability_result *result = &each->result;
    struct point *points = arena_new(study->arena, result->moment_count, sizeof *points);
    struct series series = {each->label, MARK_LINE | MARK_BAND, points, 0, 0};
    for (size_t i = 1;
         i < result->moment_count && result->moments[i - 1].reliability.mean >= LEAST_ALIVE; i++)
        points[series.count++] =
            point_at(result->moments[i].hours, *estimate_in(&result->moments[i], offset), scale);
    return series;
}

static struct series reliability_of(const struct study *study, const struct study_case *each)
{
    struct series series =
        over_time(study, each, offsetof(struct durability_moment, reliability), 1);
    for (struct point *point = (struct point *)series.points; point < series.points + series.count;
         point++)
        point->high = point->high > 1 ? 1 : point->high;
    return series;
}

static struct series blocks_of(const struct study *study, const struct study_case *each)
{
    return over_time(study, each, offsetof(struct durability_moment, blocks),
                     1.0 / each->settings.chunks);
}

static struct series hazard_of(const struct study *study, const struct study_case *each)
{
    const struct durability_bins *hazard = &each->result.hazard;
    struct point *points = arena_new(study->arena, hazard->count, sizeof *points);
    for (size_t i = 0; i < hazard->count; i++) {
        const struct durability_bin *bin = &hazard->items[i];
        points[i] = point_at((bin->from + bin->to) / 2, bin->value, 1);
        if (!(bin->value.mean > 0) || bin->value.ci95 > VAGUEST_HAZARD * bin->value.mean)
            points[i].y = NAN;
    }
    return (struct series){each->label, MARK_LINE | MARK_BAND, points, hazard->count, 0};
}

/* A density over x, in units of `x_unit`. A bin stands at its middle, less `shift`. */
static struct series density_of(const struct study *study, const char *name,
                                const struct durability_bins *bins, double shift, double x_unit)
{
    struct point *points = arena_new(study->arena, bins->count, sizeof *points);
    for (size_t i = 0; i < bins->count; i++) {
        const struct durability_bin *bin = &bins->items[i];
        points[i] = point_at(((bin->from + bin->to) / 2 - shift) / x_unit, bin->value,
                             x_unit / (bin->to - bin->from));
    }
    return (struct series){name, MARK_LINE | MARK_BAND, points, bins->count, 0};
}

static struct series occupancy_of(const struct study *study, const struct study_case *each)
{
    double unit = study->compares_sizes ? (double)each->settings.chunks / each->settings.nodes : 1;
    return density_of(study, each->label, &each->result.occupancy[DURABILITY_ALL_BLOCKS], 0.5,
                      unit);
}

static struct series transfer_of(const struct study *study, const struct study_case *each)
{
    return density_of(study, each->label, &each->result.transfer, 0, 1);
}

static void add_curves(struct buffer *to, const struct study *study, const struct study_case *cases,
                       size_t count)
{
    bool is_scaled = study->compares_sizes;
    const struct {
        struct series (*series_of)(const struct study *, const struct study_case *);
        struct plot plot;
    } kinds[] = {
        {reliability_of,
         {"Reliability", .x = hours_axis, .y = {.label = "chunks alive", UNIT_SHARE}}},
        {hazard_of,
         {"Hazard", "Shown where enough chunks die to tell.", hours_axis,
          .y = {.label = "deaths per hour", .kind = AXIS_LOG}}},
        {blocks_of, {"Blocks", .x = hours_axis, .y = {.label = "blocks, over m"}}},
        {occupancy_of,
         {"Peak occupancy",
          .x = {.label = is_scaled ? "blocks on a node, over m/n" : "blocks on a node"},
          .y = {.label = is_scaled ? "density" : "nodes", is_scaled ? UNIT_NUMBER : UNIT_SHARE}}},
        {transfer_of,
         {"Transfer time", .x = {.label = "ms", .tight = true},
          .y = {.label = "reads per ms", UNIT_SHARE}}},
    };
    for (size_t kind = 0; kind < COUNT_OF(kinds); kind++) {
        struct series series[MOST_SERIES];
        struct plot plot = kinds[kind].plot;
        for (size_t i = 0; i < count; i++)
            series[i] = kinds[kind].series_of(study, &cases[i]);
        plot.series = series;
        plot.series_count = count;
        plot_draw(to, &plot);
    }
}

static void add_details(struct buffer *to, const struct study *study, const struct study_case *each)
{
    static const char *const states[DURABILITY_STATE_COUNT] = {
        "incomplete", "copies done", "redundancy done", "all done", "reconstructing", "dead"};
    static const char *const kinds[DURABILITY_BLOCK_KINDS] = {"data", "parity", "all"};
    struct series series[DURABILITY_STATE_COUNT];
    for (size_t state = 0; state < DURABILITY_STATE_COUNT; state++) {
        size_t offset =
            offsetof(struct durability_moment, states) + state * sizeof(struct estimate);
        series[state] = over_time(study, each, offset, 1);
        series[state].name = states[state];
    }
    struct axis shares = {"chunks", UNIT_SHARE, .range = {0, 1}};
    plot_draw(to, &(struct plot){arena_printf(study->arena, "States of %s", each->label),
                                 .x = hours_axis, .y = shares, .series = series,
                                 .series_count = DURABILITY_STATE_COUNT});
    if (each->settings.groups == 0)
        return;
    for (size_t kind = 0; kind < DURABILITY_BLOCK_KINDS; kind++)
        series[kind] = density_of(study, kinds[kind], &each->result.occupancy[kind], 0.5, 1);
    plot_draw(to, &(struct plot){arena_printf(study->arena, "Peak occupancy of %s", each->label),
                                 .x = {.label = "blocks on a node"},
                                 .y = {.label = "nodes", UNIT_SHARE}, .series = series,
                                 .series_count = DURABILITY_BLOCK_KINDS});
}

static bool is_same_line(const char *a, const char *b)
{
    return a == b || (a && b && strcmp(a, b) == 0);
}

/* A line that the cases at `first` and after it make; one of no points if it was made before. */
static struct series line_from(const struct study *study, const struct study_case *first,
                               size_t offset)
{
    struct series series = {first->line, MARK_POINTS | MARK_ERROR_BARS, NULL, 0, 0};
    for (const struct study_case *each = study->cases.items; each < first; each++)
        if (is_same_line(each->line, first->line))
            return series;
    struct point *points = arena_new(study->arena, study->cases.count, sizeof *points);
    ARRAY_EACH (each, &study->cases) {
        if (is_same_line(each->line, first->line))
            points[series.count++] = point_at(each->x, *estimate_in(&each->result, offset), 1);
    }
    series.points = points;
    series.marks |= first->line ? MARK_LINE : 0;
    return series;
}

static void add_comparison(struct buffer *to, const struct study *study, const char *title,
                           size_t offset, struct axis y)
{
    struct series series[MOST_SERIES];
    struct plot plot = {title,
                        .x = {study->x_label, .kind = study->x_names.count ? AXIS_LINEAR : AXIS_LOG,
                              .categories = study->x_names.items,
                              .category_count = study->x_names.count},
                        .y = y, .series = series, .is_wide = study->x_names.count > 6};
    ARRAY_EACH (each, &study->cases) {
        series[plot.series_count] = line_from(study, each, offset);
        plot.series_count += series[plot.series_count].count > 0;
        bool is_last = each + 1 == study->cases.items + study->cases.count;
        if (plot.series_count == MOST_SERIES || (is_last && plot.series_count > 0)) {
            plot_draw(to, &plot);
            plot.series_count = 0;
        }
    }
}

static void add_comparisons(struct buffer *to, const struct study *study)
{
    page_section(to, "comparison", "Side by side");
    html_printf(to, "<div class=figures>\n");
    add_comparison(to, study, "MTTF, where no run was cut short",
                   offsetof(struct durability_result, mttf_hours),
                   (struct axis){"hours", .kind = AXIS_LOG});
    add_comparison(to, study, "Peak occupancy", offsetof(struct durability_result, max_occupancy),
                   (struct axis){"blocks", .kind = study->compares_sizes ? AXIS_LOG : AXIS_LINEAR});
    add_comparison(to, study, "Transfer time", offsetof(struct durability_result, transfer_ms),
                   (struct axis){"ms", .tight = true});
    html_printf(to, "</div>\n");
}

static void add_table(struct buffer *to, const struct study *study)
{
    struct buffer headings = {.allocator = &study->arena->allocator};
    for (size_t i = 0; i < study->columns; i++)
        buffer_printf(&headings, "%s%s%s", i ? "|" : "", i < study->name_columns ? "" : ">",
                      study->cells.items[i]);
    html_table_begin(to, buffer_text(&headings));
    for (size_t row = study->columns; row < study->cells.count; row += study->columns) {
        html_printf(to, "<tr>");
        for (size_t i = 0; i < study->columns; i++)
            html_printf(to, i < study->name_columns ? "<td>%s" : "<td class=n>%s",
                        study->cells.items[row + i]);
        html_printf(to, "\n");
    }
    html_table_end(to);
}

void study_format_page(struct buffer *to, const struct study *study)
{
    page_begin(to, study->title);
    html_printf(to,
                "<h1>%s</h1>\n<p class=note>Means over runs. Bands, bars and ± are 95%% intervals."
                "</p>\n",
                study->title);
    html_lines(to, bytes_of_text(study_show_shared_settings(study)));
    add_table(to, study);
    ARRAY_EACH (note, &study->notes) {
        html_printf(to, "<p>%s</p>\n", *note);
    }
    if (study->cases.count > 1)
        add_comparisons(to, study);
    size_t count = MIN(study->cases.count, MOST_DRAWN_CASES);
    size_t sections = (count + MOST_SERIES - 1) / MOST_SERIES;
    for (size_t section = 0; section < sections; section++) {
        size_t from = section * count / sections, end = (section + 1) * count / sections;
        page_section(to, arena_printf(study->arena, "curves-%zu", section + 1),
                     sections == 1 ? "Curves and distributions"
                                   : arena_printf(study->arena, "Rows %zu to %zu", from + 1, end));
        html_printf(to, "<div class=figures>\n");
        add_curves(to, study, &study->cases.items[from], end - from);
        for (size_t i = from; i < end; i++)
            add_details(to, study, &study->cases.items[i]);
        html_printf(to, "</div>\n");
    }
    if (count < study->cases.count)
        html_printf(to, "<p class=note>durability.json has the curves of the other rows.</p>\n");
    page_end(to);
}
