/* sweep.html: each figure against the first setting, with a line for each mix of the others. */
#include "harness/sweep/output.h"

#include <inttypes.h>
#include <string.h>

#include "harness/page/page.h"
#include "harness/plot/plot.h"

enum {
    MOST_SERIES = 8, /* in one plot */
    MOST_LISTED_RUNS = 200,
};

static struct series series_of(const struct sweep *sweep, size_t metric, size_t index)
{
    size_t count = sweep->axes.items[0].values.count, stride = sweep->points.count / count;
    struct point *points = arena_new(sweep->arena, count, sizeof *points);
    for (size_t x = 0; x < count; x++) {
        const struct estimate *estimate =
            &sweep->points.items[x * stride + index].estimates[metric];
        double mean = estimate->mean * sweep->metrics.items[metric].scale;
        double half = estimate->ci95 * sweep->metrics.items[metric].scale;
        points[x] = (struct point){(double)x, mean, half > mean ? 0 : mean - half, mean + half};
    }
    struct buffer name = {.allocator = &sweep->arena->allocator};
    for (size_t i = 1; i < sweep->axes.count; i++)
        buffer_printf(&name, "%s%s=%s", i > 1 ? " " : "", sweep->axes.items[i].path,
                      sweep->points.items[index].values[i]);
    return (struct series){.name = name.size ? buffer_text(&name) : NULL,
                           .marks = MARK_LINE | MARK_POINTS | MARK_ERROR_BARS,
                           .points = points,
                           .count = count};
}

/* The figure `optimum.X` is the baseline of X. Gives the count of metrics if there is none. */
static size_t baseline_of(const struct sweep *sweep, size_t metric)
{
    const char *name = arena_printf(sweep->arena, "optimum.%s", sweep->metrics.items[metric].name);
    size_t index = 0;
    while (index < sweep->metrics.count && strcmp(sweep->metrics.items[index].name, name) != 0)
        index++;
    return index;
}

static bool is_baseline(const struct sweep *sweep, size_t metric)
{
    for (size_t other = 0; other < sweep->metrics.count; other++) {
        if (baseline_of(sweep, other) == metric && sweep_shows(sweep, other))
            return true;
    }
    return false;
}

static bool has_same_points(const struct series *one, const struct series *other)
{
    return memcmp(one->points, other->points, one->count * sizeof *one->points) == 0;
}

/* One for each series, in its colour; or one for all, where the settings make no difference to it.
 * Gives the new count. */
static size_t add_baselines(struct series *series, size_t count, const struct sweep *sweep,
                            size_t baseline, size_t first)
{
    struct series *baselines = series + count;
    bool is_shared = true;
    for (size_t i = 0; i < count; i++) {
        baselines[i] = series_of(sweep, baseline, first + i);
        baselines[i].name = NULL;
        baselines[i].marks = MARK_LINE | MARK_DASHED | MARK_BAND;
        baselines[i].colour = (unsigned)i + 1;
        is_shared &= has_same_points(&baselines[0], &baselines[i]);
    }
    series[0].name = series[0].name ? series[0].name : "measured";
    baselines[0].name = "Belady's optimum";
    baselines[0].colour = is_shared ? 0 : 1;
    return count + (is_shared ? 1 : count);
}

static void add_plots(struct buffer *to, const struct sweep *sweep, size_t metric)
{
    const struct sweep_axis *first = &sweep->axes.items[0];
    size_t count = sweep->points.count / first->values.count, baseline = baseline_of(sweep, metric);
    for (size_t done = 0; done < count; done += MOST_SERIES) {
        struct series *series = arena_new(sweep->arena, 2 * MOST_SERIES, sizeof *series);
        struct plot plot = {.title = sweep->metrics.items[metric].title,
                            .x = {first->path, .categories = first->values.items,
                                  .category_count = first->values.count},
                            .y = {.unit = sweep->metrics.items[metric].unit},
                            .series = series,
                            .series_count = MIN(count - done, MOST_SERIES)};
        for (size_t i = 0; i < plot.series_count; i++)
            series[i] = series_of(sweep, metric, done + i);
        plot.is_aligned = baseline < sweep->metrics.count;
        if (plot.is_aligned)
            plot.series_count = add_baselines(series, plot.series_count, sweep, baseline, done);
        plot_draw(to, &plot);
    }
}

static void add_table(struct buffer *to, const struct sweep *sweep)
{
    struct buffer headings = {.allocator = &sweep->arena->allocator};
    buffer_append_text(&headings, "Settings|>Passed");
    for (size_t metric = 0; metric < sweep->metrics.count; metric++) {
        if (sweep_shows(sweep, metric))
            buffer_printf(&headings, "|>%s", sweep->metrics.items[metric].title);
    }
    html_table_begin(to, buffer_text(&headings));
    ARRAY_EACH (point, &sweep->points) {
        html_printf(to, "<tr><td><a href=\"%s/report.html\">%s</a><td class=n>%zu of %" PRIu64,
                    point->runs[0].directory, point->label, point->counts[VERDICT_PASS],
                    sweep->run_count);
        for (size_t metric = 0; metric < sweep->metrics.count; metric++) {
            if (sweep_shows(sweep, metric))
                html_printf(to, "<td class=n>%s", sweep_show_estimate(sweep, point, metric));
        }
        html_printf(to, "\n");
    }
    html_table_end(to);
}

static void add_troubles(struct buffer *to, const struct sweep *sweep, bool of_warnings)
{
    size_t count = 0;
    ARRAY_EACH (point, &sweep->points) {
        for (const struct sweep_run *run = point->runs; run < point->runs + sweep->run_count;
             run++) {
            const char *text = of_warnings ? run->warning : run->why;
            if (!text || ++count > MOST_LISTED_RUNS)
                continue;
            if (count == 1) {
                page_section(to, of_warnings ? "warnings" : "left-out",
                             of_warnings ? "Warnings" : "Runs that are left out of the means");
                html_table_begin(to, "Verdict|Settings|Run|Why");
            }
            html_printf(to,
                        "<tr><td><span class=\"badge %s\">%s</span><td>%s"
                        "<td><a href=\"%s/report.html\">seed %" PRIu64 "</a><td>%s\n",
                        verdict_name(run->verdict), verdict_name(run->verdict), point->label,
                        run->directory, run->seed, text);
        }
    }
    if (count > 0)
        html_table_end(to);
    if (count > MOST_LISTED_RUNS)
        html_printf(to, "<p class=note>runs.csv lists all %zu.</p>\n", count);
}

void sweep_format_page(struct buffer *to, const struct sweep *sweep, enum verdict verdict)
{
    const char *name = sweep->points.items[0].scenario.name;
    page_begin(to, arena_printf(sweep->arena, "Sweep of %s", name));
    html_printf(to,
                "<h1><span class=\"badge %s\">%s</span> Sweep of %s</h1>\n<p class=note>%zu "
                "combinations, each with seeds %" PRIu64 " to %" PRIu64 ", in %s. A figure is the "
                "mean of the runs that passed, with its 95%% interval by Student's t.</p>\n",
                verdict_name(verdict), verdict_name(verdict), name, sweep->points.count,
                sweep->first_seed, sweep->first_seed + sweep->run_count - 1, sweep->mode);
    add_troubles(to, sweep, false);
    add_troubles(to, sweep, true);
    page_section(to, "plots", "Plots");
    html_printf(to, "<div class=figures>\n");
    /* A protocol's own figures come first. */
    for (size_t i = 0; i < sweep->metrics.count; i++) {
        size_t metric = (sweep->metrics.usual_count + i) % sweep->metrics.count;
        if (sweep_shows(sweep, metric) && !is_baseline(sweep, metric))
            add_plots(to, sweep, metric);
    }
    html_printf(to, "</div>\n");
    page_section(to, "table", "Table");
    add_table(to, sweep);
    page_end(to);
}
