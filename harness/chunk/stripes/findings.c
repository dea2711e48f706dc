#include "harness/chunk/stripes/findings.h"

#include <ctype.h>
#include <math.h>
#include <stddef.h>

#include "harness/chunk/stripes/study.h"

enum {
    MEASURED_COLOUR = 2,
    FORK_JOIN_COLOUR = 1,
    BLOCK_COLOUR = 3,
    COLUMN_COUNT = 10,
};

/* A report reads these back from the result, so that it need not solve the models again. */
static const struct predicted_figure {
    const char *name;
    size_t offset;
    double unit;
} predicted_figures[] = {
    {"fork_join_ms", offsetof(struct stripes_point, fork_join_ns), MILLISECOND},
    {"fork_join_ci95_ms", offsetof(struct stripes_point, fork_join_ci95_ns), MILLISECOND},
    {"block_ms", offsetof(struct stripes_point, block_ns), MILLISECOND},
    {"block_utilisation", offsetof(struct stripes_point, block_utilisation), 1},
};

static double *predicted_value(struct stripes_point *point, const struct predicted_figure *figure)
{
    return (double *)((char *)point + figure->offset);
}

static const char *load_figure_name(const struct stripes_study *study,
                                    const struct stripes_point *point, const char *name,
                                    struct arena *arena)
{
    return arena_printf(arena, "%s.loads.%td.%s", study->name, point - study->points.items + 1,
                        name);
}

static const char *show_time(double time_ns, double ci95_ns, struct arena *arena)
{
    if (isnan(ci95_ns))
        return arena_printf(arena, "%s", quantity(time_ns, UNIT_NANOSECONDS).text);
    return arena_printf(arena, "%s +/- %.1f%%", quantity(time_ns, UNIT_NANOSECONDS).text,
                        100 * ci95_ns / time_ns);
}

static const char *show_percent(double share, const char *sign, struct arena *arena)
{
    return isnan(share) ? "" : arena_printf(arena, "%s%.1f%%", share > 0 ? sign : "", 100 * share);
}

static const char *const column_titles[COLUMN_COUNT] = {
    "load",          "rate /s",   "reads",  "busy",  "measured",
    "less overhead", "fork-join", "off by", "block", "off by"};

static void fill_row(const char **cells, const struct stripes_study *study,
                     const struct stripes_point *point, struct arena *arena)
{
    *cells++ = show_percent(point->load.utilisation, "", arena);
    *cells++ = arena_printf(arena, "%s", quantity(point->load.rate, UNIT_NUMBER).text);
    *cells++ = arena_printf(arena, "%zu", point->response_ns.count);
    *cells++ = show_percent(point->utilisation, "", arena);
    *cells++ = point->response_ns.count
                   ? show_time(point->response_ns.mean, point->response_ns.ci95, arena)
                   : "";
    *cells++ = point->response_ns.count ? show_time(stripes_net_ns(study, point), NAN, arena) : "";
    *cells++ =
        isnan(point->fork_join_ns) ? "unsettled" : show_time(point->fork_join_ns, NAN, arena);
    *cells++ = show_percent(stripes_model_error(study, point, point->fork_join_ns), "+", arena);
    *cells++ = isnan(point->block_ns) ? "unstable" : show_time(point->block_ns, NAN, arena);
    *cells = show_percent(stripes_model_error(study, point, point->block_ns), "+", arena);
}

static const char *describe_study(const struct stripes_study *study, struct arena *arena)
{
    const struct raid *raid = &study->plan.raid;
    struct buffer text = {.allocator = &arena->allocator};
    buffer_printf(&text, "%u disk%s of %s, in stripes of ", raid->disks, raid->disks > 1 ? "s" : "",
                  quantity(raid->service_time * SECOND, UNIT_NANOSECONDS).text);
    for (size_t i = 0; i < raid->stripe_count; i++) {
        buffer_printf(&text, "%s%u", i ? ", " : "", raid->stripes[i].size);
        if (raid->stripe_count > 1)
            buffer_printf(&text, " (%s)", quantity(raid->stripes[i].share, UNIT_SHARE).text);
    }
    if (study->plan.widest == 1)
        buffer_append_text(&text, ", for which the fork-join is M/M/1");
    buffer_append_text(&text, ".");
    if (!isnan(study->overhead_ns.mean))
        buffer_printf(&text, " The overhead is %s, by %zu probes.",
                      show_time(study->overhead_ns.mean,
                                study->overhead_ns.mean > 0 ? study->overhead_ns.ci95 : NAN, arena),
                      study->overhead_ns.count);
    return buffer_text(&text);
}

static const char *describe_parting(const struct stripes_point *point, const char *other,
                                    struct arena *arena)
{
    if (!point)
        return arena_printf(arena, "At no load is the building block surely over %g%% off %s.",
                            100 * STRIPES_MATCH, other);
    return arena_printf(arena, "The building block stops matching %s at a load of %s: it is %s.",
                        other, quantity(point->load.utilisation, UNIT_SHARE).text,
                        isnan(point->block_ns)
                            ? "unstable"
                            : arena_printf(arena, "over %g%% off", 100 * STRIPES_MATCH));
}

static void append_columns(struct buffer *to, const char *const *cells)
{
    static const int widths[COLUMN_COUNT] = {7, 8, 7, 6, 18, 14, 10, 8, 9, 8};
    size_t count = COLUMN_COUNT;
    while (!*cells[count - 1])
        count--;
    for (size_t i = 0; i < count; i++)
        buffer_printf(to, " %*s", widths[i] - (i == 0), cells[i]);
    buffer_append_text(to, "\n");
}

static const char *terminal_lines(const struct stripes_study *study, struct arena *arena)
{
    struct buffer text = {.allocator = &arena->allocator};
    buffer_printf(&text, "  %s: %s\n", study->name, describe_study(study, arena));
    append_columns(&text, column_titles);
    ARRAY_EACH (point, &study->points) {
        const char *cells[COLUMN_COUNT];
        fill_row(cells, study, point, arena);
        append_columns(&text, cells);
    }
    buffer_printf(&text, "  %s\n  %s\n",
                  describe_parting(stripes_parting_from_fork_join(study), "the fork-join", arena),
                  describe_parting(stripes_parting_from_run(study), "this run", arena));
    return buffer_text(&text);
}

static void add_load_figures(struct result *result, const struct stripes_study *study,
                             struct stripes_point *point, struct arena *arena)
{
    const struct own_figure figures[] = {
        {"load", point->load.utilisation},
        {"rate", point->load.rate},
        {"reads", (double)point->response_ns.count},
        {"failed", (double)point->failed_count},
        {"late", (double)point->late_count},
        {"utilisation", point->utilisation},
        {"measured_ms", point->response_ns.mean / MILLISECOND},
        {"measured_ci95_ms", point->response_ns.ci95 / MILLISECOND},
        {"net_ms", stripes_net_ns(study, point) / MILLISECOND},
        {"fork_join_error", stripes_model_error(study, point, point->fork_join_ns)},
        {"block_error", stripes_model_error(study, point, point->block_ns)},
        {"block_is_stable", !isnan(point->block_ns)},
    };
    for (size_t i = 0; i < COUNT_OF(figures); i++)
        result_add_figure(result, load_figure_name(study, point, figures[i].name, arena),
                          figures[i].value, arena);
    for (size_t i = 0; i < COUNT_OF(predicted_figures); i++) {
        const struct predicted_figure *figure = &predicted_figures[i];
        result_add_figure(result, load_figure_name(study, point, figure->name, arena),
                          *predicted_value(point, figure) / figure->unit, arena);
    }
}

static void add_study_figures(struct result *result, const struct stripes_study *study,
                              struct arena *arena)
{
    const struct stripes_point *from_run = stripes_parting_from_run(study);
    const struct stripes_point *from_fork_join = stripes_parting_from_fork_join(study);
    const struct own_figure figures[] = {
        {"disks", study->plan.raid.disks},
        {"service_ms", study->plan.raid.service_time * SECOND / MILLISECOND},
        {"probes", (double)study->overhead_ns.count},
        {"overhead_ms", study->overhead_ns.mean / MILLISECOND},
        {"overhead_ci95_ms", study->overhead_ns.ci95 / MILLISECOND},
        {"block_parts_from_fork_join_at", from_fork_join ? from_fork_join->load.utilisation : NAN},
        {"block_parts_from_run_at", from_run ? from_run->load.utilisation : NAN},
    };
    for (size_t i = 0; i < COUNT_OF(figures); i++)
        result_add_figure(result, arena_printf(arena, "%s.%s", study->name, figures[i].name),
                          figures[i].value, arena);
    ARRAY_EACH (point, &study->points)
        add_load_figures(result, study, point, arena);
}

void stripes_add_figures(struct result *result, const struct history *history, struct arena *arena)
{
    struct stripes_studies studies = stripes_studies_of(history, arena);
    ARRAY_EACH (study, &studies) {
        stripes_predict(study);
        add_study_figures(result, study, arena);
        *ARRAY_ADD(&arena->allocator, &result->digests) = (struct figure_digest){
            arena_printf(arena, "%s.", study->name), terminal_lines(study, arena)};
        ARRAY_EACH (doubt, &study->doubts)
            result_warn(result, arena_printf(arena, "%s: %s", study->name, *doubt), arena);
    }
}

static void recall_predictions(struct stripes_study *study, const struct sheet *sheet)
{
    ARRAY_EACH (point, &study->points) {
        for (size_t i = 0; i < COUNT_OF(predicted_figures); i++) {
            const struct predicted_figure *figure = &predicted_figures[i];
            const char *name = load_figure_name(study, point, figure->name, sheet->arena);
            *predicted_value(point, figure) =
                result_figure(sheet->run->result, name) * figure->unit;
        }
    }
}

static void put_load_table(const struct sheet *sheet, const struct stripes_study *study)
{
    struct buffer headings = {.allocator = &sheet->arena->allocator};
    for (size_t i = 0; i < COLUMN_COUNT; i++)
        buffer_printf(&headings, "%s>%c%s", i ? "|" : "", toupper(*column_titles[i]),
                      column_titles[i] + 1);
    html_table_begin(sheet->to, buffer_text(&headings));
    ARRAY_EACH (point, &study->points) {
        const char *cells[COLUMN_COUNT];
        fill_row(cells, study, point, sheet->arena);
        html_printf(sheet->to, "<tr>");
        for (size_t i = 0; i < COLUMN_COUNT; i++)
            html_printf(sheet->to, "<td class=n>%s", cells[i]);
        html_printf(sheet->to, "\n");
    }
    html_table_end(sheet->to);
}

static struct point with_interval(double x, double y, double ci95)
{
    return (struct point){x, y, y - ci95, y + ci95};
}

/* `points` has the run's, then the fork-join's and then the block's. */
static void put_load_plot(const struct sheet *sheet, const struct stripes_study *study,
                          const char *title, struct axis y, const struct point *points)
{
    size_t count = study->points.count;
    const struct series series[] = {
        {"fork-join", MARK_LINE | MARK_POINTS, points + count, count, FORK_JOIN_COLOUR},
        {"building block", MARK_LINE | MARK_POINTS | MARK_DASHED, points + 2 * count, count,
         BLOCK_COLOUR},
        {"measured", MARK_POINTS | MARK_ERROR_BARS, points, count, MEASURED_COLOUR},
    };
    const struct stripes_point *parting = stripes_parting_from_fork_join(study);
    struct shade shade = {{parting ? parting->load.utilisation : 0, 1},
                          "from here on, the building block has stopped matching the fork-join"};
    plot_draw(sheet->to, &(struct plot){.title = title,
                                        .x = {.label = "load", .unit = UNIT_SHARE, .range = {0, 1}},
                                        .y = y,
                                        .series = series,
                                        .series_count = COUNT_OF(series),
                                        .shades = &shade,
                                        .shade_count = parting != NULL});
}

static void put_load_plots(const struct sheet *sheet, const struct stripes_study *study)
{
    size_t count = study->points.count;
    struct point *times = arena_new(sheet->arena, 3 * count, sizeof *times);
    struct point *shares = arena_new(sheet->arena, 3 * count, sizeof *shares);
    for (size_t i = 0; i < count; i++) {
        const struct stripes_point *point = &study->points.items[i];
        double load = point->load.utilisation;
        times[i] = with_interval(load, stripes_net_ns(study, point), point->response_ns.ci95);
        times[count + i] = with_interval(load, point->fork_join_ns, NAN);
        times[2 * count + i] = with_interval(load, point->block_ns, NAN);
        shares[i] = with_interval(load, point->utilisation, NAN);
        shares[count + i] = with_interval(load, load, NAN);
        shares[2 * count + i] = with_interval(load, point->block_utilisation, NAN);
    }
    html_printf(sheet->to, "<div class=figures>\n");
    put_load_plot(sheet, study, "Mean response time",
                  (struct axis){.label = "less the overhead", .unit = UNIT_NANOSECONDS}, times);
    put_load_plot(sheet, study, "Utilisation",
                  (struct axis){.label = "of the mean disk", .unit = UNIT_SHARE}, shares);
    html_printf(sheet->to, "</div>\n");
}

void stripes_add_sections(const struct sheet *sheet)
{
    struct arena *arena = sheet->arena;
    struct stripes_studies studies = stripes_studies_of(sheet->run->history, arena);
    ARRAY_EACH (study, &studies) {
        if (isnan(result_figure(sheet->run->result, arena_printf(arena, "%s.disks", study->name))))
            stripes_predict(study);
        else
            recall_predictions(study, sheet);
        page_section(sheet->to, study->name,
                     study == studies.items
                         ? "Against the queueing models"
                         : arena_printf(arena, "Against the queueing models, step %td",
                                        study - studies.items + 1));
        html_printf(sheet->to, "<p>%s</p>\n<p><b>%s</b> %s</p>\n", describe_study(study, arena),
                    describe_parting(stripes_parting_from_fork_join(study), "the fork-join", arena),
                    describe_parting(stripes_parting_from_run(study), "this run", arena));
        ARRAY_EACH (doubt, &study->doubts)
            html_printf(sheet->to, "<p class=warning>Take care: %s.</p>\n", *doubt);
        put_load_table(sheet, study);
        put_load_plots(sheet, study);
        html_printf(sheet->to,
                    "<p class=note>A load is the utilisation that its rate should give each disk. "
                    "Intervals are of 95%%, from batch means. A model is off by its difference "
                    "from the measured mean less the overhead. The fork-join's time is a "
                    "request's; the building block knows only a task's. The shade starts where "
                    "those two part.</p>\n");
    }
}
