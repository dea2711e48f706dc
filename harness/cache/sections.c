/* A hierarchy in a run's report. */
#include <math.h>

#include "harness/cache/checks.h"
#include "harness/cache/figures.h"
#include "harness/cache/notes.h"
#include "harness/cache/single_store.h"
#include "harness/linearize/drawing/drawing.h"
#include "harness/report/html/sheet.h"

enum {
    WINDOW_COUNT = 100,
    LEAST_WINDOW = 10, /* requests */
};

static double figure_of(const struct sheet *sheet, const char *name)
{
    return result_figure(sheet->run->result, name);
}

static void put_totals(const struct sheet *sheet)
{
    static const struct {
        const char *title, *name;
        enum unit unit;
    } rows[] = {{"Requests", "requests", UNIT_COUNT},
                {"Refused by their guard", "refused", UNIT_COUNT},
                {"Failed, or of unknown outcome", "failed", UNIT_COUNT},
                {"Missed by every cache", "misses", UNIT_COUNT},
                {"Hit ratio", "hit_ratio", UNIT_SHARE},
                {"Cost of a request", "cost_per_request", UNIT_NUMBER}};
    html_printf(sheet->to, "<div class=short>");
    html_table_begin(sheet->to, "Actors' requests|>This run|>Belady's optimum");
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        double best = figure_of(sheet, arena_printf(sheet->arena, "optimum.%s", rows[i].name));
        html_printf(sheet->to, "<tr><th>%s<td class=n>%s<td class=n>%s\n", rows[i].title,
                    quantity(figure_of(sheet, rows[i].name), rows[i].unit).text,
                    isnan(best) ? "" : quantity(best, rows[i].unit).text);
    }
    html_table_end(sheet->to);
    html_printf(sheet->to, "</div>\n");
}

static void put_level(const struct sheet *sheet, const struct tier *tier)
{
    double hits = figure_of(sheet, arena_printf(sheet->arena, "levels.%s.hits", tier->name));
    double misses = figure_of(sheet, arena_printf(sheet->arena, "levels.%s.misses", tier->name));
    html_printf(sheet->to,
                "<tr><th>%s<td>%s<td>%s<td class=n>%s<td class=n>%s<td class=n>%s<td class=n>%s\n",
                tier->name, cache_node_options[CACHE_POLICY].choices[tier->options[CACHE_POLICY]],
                cache_node_options[CACHE_WRITE].choices[tier->options[CACHE_WRITE]],
                quantity((double)tier->options[CACHE_CAPACITY], UNIT_COUNT).text,
                quantity(hits, UNIT_COUNT).text, quantity(misses, UNIT_COUNT).text,
                quantity(hits / (hits + misses), UNIT_SHARE).text);
}

static void put_levels(const struct sheet *sheet, const struct hierarchy *hierarchy)
{
    html_printf(sheet->to, "<div class=short>");
    html_table_begin(sheet->to, "Cache|Policy|Write|>Capacity|>Hits|>Misses|>Hit ratio");
    for (size_t height = HIERARCHY_MAX_HEIGHT; height > 0; height--) {
        for (size_t node = 0; node < hierarchy->count; node++) {
            if (hierarchy->tiers[node].role == ROLE_CACHE &&
                hierarchy->tiers[node].height == height)
                put_level(sheet, &hierarchy->tiers[node]);
        }
    }
    html_table_end(sheet->to);
    html_printf(sheet->to, "</div>\n");
}

static void put_hit_plot(const struct sheet *sheet, const struct past_requests *past)
{
    size_t count = (size_t)figure_of(sheet, "requests"), seen = 0, hits = 0;
    size_t window = MAX(count / WINDOW_COUNT, LEAST_WINDOW);
    ARRAY(struct point) points = {0};
    ARRAY_EACH (request, &past->requests) {
        if (request->origin != ORIGIN_RUN)
            continue;
        hits += trail_has_hit(request->trail);
        if (++seen % window != 0)
            continue;
        *ARRAY_ADD(&sheet->arena->allocator, &points) =
            (struct point){(double)seen, (double)hits / (double)window, NAN, NAN};
        hits = 0;
    }
    double best = figure_of(sheet, "optimum.hit_ratio");
    struct point ends[] = {{0, best, NAN, NAN}, {(double)count, best, NAN, NAN}};
    struct series series[] = {{"this run", MARK_LINE, points.items, points.count, 0},
                              {"Belady's optimum, over all", MARK_LINE | MARK_DASHED, ends, 2, 0}};
    if (points.count > 1)
        plot_draw(sheet->to, &(struct plot){.title = "Hit ratio, as the requests go by",
                                            .x = {"requests", .unit = UNIT_COUNT},
                                            .y = {.unit = UNIT_SHARE},
                                            .series = series,
                                            .series_count = isnan(best) ? 1 : 2,
                                            .is_wide = true});
}

void cache_add_sections(const struct sheet *sheet)
{
    bool has_runs = !isnan(figure_of(sheet, "requests"));
    bool has_disorder = sheet_check_failed(sheet, "linearizable");
    if (!has_runs && !has_disorder)
        return;
    struct past_requests *past = cache_past(
        &(struct judge){sheet->run->history, sheet->arena, .shared = sheet->run->result->shared});
    if (has_disorder && !past->damage) {

        struct store_comparison comparison = single_store_compare(past, NULL);
        page_section(sheet->to, "order", "Requests that have no order");
        if (comparison.verdict == LINEAR_FAIL)
            linear_draw(sheet->to, &comparison.search);
    }
    if (!has_runs)
        return;
    page_section(sheet->to, "hierarchy", "Hierarchy");
    put_totals(sheet);
    put_levels(sheet, &past->hierarchy);
    put_hit_plot(sheet, past);
}
