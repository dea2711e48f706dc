#include "harness/chunk/survival/overlay.h"

#include <math.h>

#include "harness/chunk/survival/prediction.h"
#include "node/chunk/placement.h"

enum {
    MODEL_COLOUR = 1,
    MEASURED_COLOUR = 2,
    REPLAY_COLOUR = 3,
};

static const struct compared_figure {
    enum survival_measure measure;
    enum unit unit;
    double scale; /* to that unit */
    const char *name, *title;
} compared_figures[] = {
    {SURVIVAL_END_ALIVE, UNIT_SHARE, 1, "alive_share", "Chunks alive at the end"},
    {SURVIVAL_LIVED_SECONDS, UNIT_NANOSECONDS, SECOND, "lived_seconds",
     "Time lived, by the mean chunk"},
    {SURVIVAL_MEAN_BLOCKS, UNIT_NUMBER, 1, "blocks", "Blocks stored, on average"},
    {SURVIVAL_MEAN_PEAK, UNIT_NUMBER, 1, "peak_blocks", "Peak blocks, of the mean server"},
    {SURVIVAL_READ_MS, UNIT_NANOSECONDS, MILLISECOND, "read_ms", "Mean read latency"},
};

static double expected_failures(const struct durability_settings *settings)
{
    return settings->failure_rate * settings->nodes * settings->horizon_hours;
}

static void add_figure(struct result *result, const char *group, const char *name, double value,
                       struct arena *arena)
{
    result_add_figure(result, arena_printf(arena, "survival.%s.%s", group, name), value, arena);
}

static const char *show_band(const struct compared_figure *figure, const struct survival_band *band,
                             struct arena *arena)
{
    return arena_printf(arena, "%s (%s to %s)",
                        quantity(band->mean * figure->scale, figure->unit).text,
                        quantity(band->low * figure->scale, figure->unit).text,
                        quantity(band->high * figure->scale, figure->unit).text);
}

static const char *terminal_table(const struct prediction *prediction, struct arena *arena)
{
    struct buffer lines = {.allocator = &arena->allocator};
    buffer_printf(&lines, "  %-16s%-10s%-31s%s\n", "survival", "measured", "model (95% of runs)",
                  "replay of these failures");
    for (size_t i = 0; i < COUNT_OF(compared_figures); i++) {
        const struct compared_figure *figure = &compared_figures[i];
        const struct survival_row *row = &prediction->rows[figure->measure];
        if (!isnan(*row->measured) && !isnan(row->replay->mean))
            buffer_printf(&lines, "  %-16s%-10s%-31s%s\n", figure->name,
                          quantity(*row->measured * figure->scale, figure->unit).text,
                          show_band(figure, row->model, arena),
                          show_band(figure, row->replay, arena));
    }
    return buffer_text(&lines);
}

void survival_add_figures(struct result *result, const struct history *history, struct arena *arena)
{
    const struct prediction *prediction = prediction_of(history, arena);
    if (!prediction)
        return;
    const struct observation *seen = prediction->seen;
    add_figure(result, "failures", "measured", (double)seen->failures.count, arena);
    add_figure(result, "failures", "model", expected_failures(&prediction->settings), arena);
    add_figure(result, "reads", "done", (double)seen->read_ms.count, arena);
    add_figure(result, "reads", "failed", (double)seen->failed_read_count, arena);
    for (size_t i = 0; i < COUNT_OF(compared_figures); i++) {
        const struct survival_row *row = &prediction->rows[compared_figures[i].measure];
        const char *name = compared_figures[i].name;
        add_figure(result, name, "measured", *row->measured, arena);
        add_figure(result, name, "model", row->model->mean, arena);
        add_figure(result, name, "model_low", row->model->low, arena);
        add_figure(result, name, "model_high", row->model->high, arena);
        add_figure(result, name, "replay", row->replay->mean, arena);
        add_figure(result, name, "replay_low", row->replay->low, arena);
        add_figure(result, name, "replay_high", row->replay->high, arena);
        add_figure(result, name, "excess", *row->measured - row->replay->mean, arena);
    }
    *ARRAY_ADD(&arena->allocator, &result->digests) =
        (struct figure_digest){"survival.", terminal_table(prediction, arena)};
    ARRAY_EACH (departure, &prediction->departures)
        result_warn(result, arena_printf(arena, "unlike the durability model, %s", *departure),
                    arena);
}

static void put_settings(struct buffer *to, const struct prediction *prediction)
{
    const struct durability_settings *settings = &prediction->settings;
    const struct observation *seen = prediction->seen;
    html_printf(to,
                "<p>%u chunks on %u servers, with k,p,g,h = %u,%u,%u,%u and %s placement. Rates a "
                "second: d = %.3g, r = %.3g, q = %.3g, s = %.3g. There were %zu failures, where "
                "%.1f were to be expected. %zu reads were done, and %zu failed.</p>\n",
                settings->chunks, settings->nodes, settings->copies, settings->groups,
                settings->group_size, settings->parity, placement_policy_names[settings->placement],
                settings->failure_rate, settings->copy_rate, settings->parity_rate,
                settings->rebuild_rate, seen->failures.count, expected_failures(settings),
                seen->read_ms.count, seen->failed_read_count);
    html_printf(to,
                "<p class=note>The <b>model</b> draws failures of its own. Its <b>replay</b> is "
                "given those of this run, and moves copies to form groups, as the master does. "
                "Each band holds 95%% "
                "of %zu such runs, so a true model misses one figure in twenty. None of this "
                "changes the verdict.</p>\n",
                prediction->runs);
    ARRAY_EACH (departure, &prediction->departures)
        html_printf(to, "<p class=warning>Unlike the model, %s.</p>\n", *departure);
}

static void put_band(struct buffer *to, const struct compared_figure *figure,
                     const struct survival_band *band)
{
    html_printf(to, "<td class=n>%s<td class=n>%s to %s",
                quantity(band->mean * figure->scale, figure->unit).text,
                quantity(band->low * figure->scale, figure->unit).text,
                quantity(band->high * figure->scale, figure->unit).text);
}

static void put_table(struct buffer *to, const struct prediction *prediction)
{
    html_table_begin(to, "Figure|>Measured|>Model|>Its band|>Replay|>Its band|This run is");
    for (size_t i = 0; i < COUNT_OF(compared_figures); i++) {
        const struct compared_figure *figure = &compared_figures[i];
        const struct survival_row *row = &prediction->rows[figure->measure];
        double measured = *row->measured;
        if (isnan(measured) || isnan(row->replay->mean))
            continue;
        html_printf(to, "<tr><td>%s<td class=n>%s", figure->title,
                    quantity(measured * figure->scale, figure->unit).text);
        put_band(to, figure, row->model);
        put_band(to, figure, row->replay);
        html_printf(to, "<td>%s\n",
                    measured > row->replay->high  ? "above the replay"
                    : measured < row->replay->low ? "below the replay"
                                                  : "within the replay");
    }
    html_table_end(to);
}

/* `xs` may be NULL, for 1, 2, 3, … */
static void put_overlay(const struct sheet *sheet, struct plot plot, const struct survival_row *row,
                        const double *xs, double x_scale)
{
    struct point *model = arena_new(sheet->arena, 3 * row->count, sizeof *model);
    struct point *replay = model + row->count, *measured = replay + row->count;
    for (size_t i = 0; i < row->count; i++) {
        double x = xs ? xs[i] * x_scale : (double)i + 1;
        model[i] = (struct point){x, row->model[i].mean, row->model[i].low, row->model[i].high};
        replay[i] = (struct point){x, row->replay[i].mean, row->replay[i].low, row->replay[i].high};
        measured[i] = (struct point){x, row->measured[i], NAN, NAN};
    }
    const struct series series[] = {
        {"model", MARK_LINE | MARK_DASHED | MARK_BAND, model, row->count, MODEL_COLOUR},
        {"replay", MARK_LINE | MARK_DASHED | MARK_BAND, replay, row->count, REPLAY_COLOUR},
        {"measured", xs ? MARK_LINE : MARK_LINE | MARK_POINTS, measured, row->count,
         MEASURED_COLOUR},
    };
    plot.series = series;
    plot.series_count = COUNT_OF(series);
    plot_draw(sheet->to, &plot);
}

static void put_plots(const struct sheet *sheet, const struct prediction *prediction)
{
    const struct survival_row *rows = prediction->rows;
    const struct axis time = {.label = "time since the step began", .unit = UNIT_NANOSECONDS};
    html_printf(sheet->to, "<div class=figures>\n");
    put_overlay(sheet,
                (struct plot){.title = "Survival",
                              .x = time,
                              .y = {.label = "chunks alive", .unit = UNIT_SHARE}},
                &rows[SURVIVAL_ALIVE], prediction->seen->seconds, SECOND);
    put_overlay(sheet,
                (struct plot){.title = "Occupancy",
                              .x = time,
                              .y = {.label = "blocks on all servers", .unit = UNIT_COUNT}},
                &rows[SURVIVAL_BLOCKS], prediction->seen->seconds, SECOND);
    put_overlay(sheet,
                (struct plot){
                    .title = "Peak occupancy",
                    .x = {.label = "servers, the fullest first", .unit = UNIT_COUNT, .tight = true},
                    .y = {.label = "most blocks at one time", .unit = UNIT_COUNT}},
                &rows[SURVIVAL_PEAKS], NULL, 1);
    if (!isnan(rows[SURVIVAL_READ_MS].model->mean))
        put_overlay(
            sheet,
            (struct plot){.title = "Read latency",
                          .x = {.label = "latency", .unit = UNIT_NANOSECONDS, .tight = true},
                          .y = {.label = "reads that were faster", .unit = UNIT_SHARE}},
            &rows[SURVIVAL_READ_SHARE], prediction->read_edges_ms, MILLISECOND);
    html_printf(sheet->to, "</div>\n");
}

void survival_add_section(const struct sheet *sheet)
{
    const struct prediction *prediction = prediction_of(sheet->run->history, sheet->arena);
    if (!prediction)
        return;
    page_section(sheet->to, "survival", "Against the durability model");
    put_settings(sheet->to, prediction);
    put_table(sheet->to, prediction);
    put_plots(sheet, prediction);
}
