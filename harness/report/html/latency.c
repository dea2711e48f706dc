/* Latency over time, as a distribution and in figures; and throughput. */
#include <math.h>
#include <stdio.h>

#include "harness/plot/canvas.h"
#include "harness/report/html/sheet.h"

enum {
    MOST_POINTS = 400,
    BIN_COUNT = 120,
    MOST_PAIR_ROWS = 60,
    MOST_RECOVERY_ROWS = 40,
    LEAST_OPERATIONS_FOR_RATES = 200,
    LOG_RATIO = 30, /* values that span more than this get a log scale */
};

static int compare_points(const void *a, const void *b)
{
    const struct point *one = a, *other = b;
    return one->x != other->x ? COMPARE(one->x, other->x) : COMPARE(one->y, other->y);
}

/* The median and range in each bin. It spoils the points. */
static struct series bin_points(const struct sheet *sheet, struct point *points, size_t count)
{
    struct bins bins = sheet_bins(sheet, BIN_COUNT);
    struct point *binned = arena_new(sheet->arena, BIN_COUNT, sizeof *binned);
    for (size_t i = 0; i < count; i++)
        points[i].x = (double)bins_find(&bins, points[i].x);
    array_sort(points, count, sizeof *points, compare_points);
    for (size_t bin = 0, first = 0, end = 0; bin < BIN_COUNT; bin++, first = end) {
        while (end < count && points[end].x == (double)bin)
            end++;
        double middle = (bins_start_ns(&bins, bin) + bins_start_ns(&bins, bin + 1)) / 2;
        binned[bin] = end == first ? (struct point){.x = middle, .y = NAN}
                                   : (struct point){middle, points[(first + end) / 2].y,
                                                    points[first].y, points[end - 1].y};
    }
    return (struct series){"median and range", MARK_BAND | MARK_LINE | MARK_POINTS, binned,
                           BIN_COUNT, COLOUR_BLUE};
}

static void put_over_time(const struct sheet *sheet, const struct histogram *all)
{
    const struct measurements *measurements = sheet->measurements;
    size_t count = measurements->samples.count;
    struct point *points = arena_new(sheet->arena, count, sizeof *points);
    for (size_t i = 0; i < count; i++)
        points[i] = (struct point){.x = (double)measurements->samples.items[i].time_ns,
                                   .y = (double)measurements->samples.items[i].latency_ns};
    struct series series[2] = {{"one write at one node", MARK_POINTS, points, count, COLOUR_BLUE}};
    struct plot plot = {.title = "Propagation over time",
                        .y = {.label = "latency", .unit = UNIT_NANOSECONDS},
                        .caption = "From the end of a write until another node can read it, placed "
                                   "at the time of the write."};
    if (all->maximum / LOG_RATIO > all->minimum)
        plot.y.kind = AXIS_LOG;
    if (count > MOST_POINTS)
        series[0] = bin_points(sheet, points, count);
    if (measurements->sample_stride > 1)
        plot.caption = arena_printf(
            sheet->arena, "%s It shows one arrival in %s; the distributions and tables have all.",
            plot.caption, quantity((double)measurements->sample_stride, UNIT_COUNT).text);
    sheet_plot(sheet, plot, series, 1);
}

void put_distributions(struct buffer *to, const char *what, const struct series *series,
                       size_t count)
{
    struct span range = {INFINITY, 0};
    for (size_t i = 0; i < count; i++) {
        if (series[i].count > 0)
            range = (struct span){fmin(range.from, series[i].points[0].x),
                                  fmax(range.to, series[i].points[series[i].count - 1].x)};
    }
    char title[80];
    snprintf(title, sizeof title, "Distribution of %s", what);
    struct plot plot = {.title = title,
                        .x = {.label = "latency",
                              .unit = UNIT_NANOSECONDS,
                              .kind = range.to > LOG_RATIO * range.from ? AXIS_LOG : AXIS_LINEAR},
                        .y = {.label = "share at or below", .unit = UNIT_SHARE, .range = {0, 1}},
                        .series = series,
                        .series_count = count};
    plot_draw(to, &plot);
    snprintf(title, sizeof title, "Tail of %s", what);
    plot.y = (struct axis){.label = "percentile", .unit = UNIT_SHARE, .kind = AXIS_TAIL};
    plot_draw(to, &plot);
}

static const char *label_of(const struct sheet *sheet, const struct latency *latency)
{
    const char *const *names = sheet->run->topology.names;
    if (latency->by == BREAKDOWN_PAIR)
        return arena_printf(sheet->arena, "%s → %s", names[latency->from], names[latency->to]);
    if (latency->by == BREAKDOWN_SIZE)
        return arena_printf(sheet->arena, "%s, up to %s", latency->name,
                            quantity((double)latency->most_bytes, UNIT_BYTES).text);
    return latency->name;
}

static void put_table(const struct sheet *sheet, enum breakdown by, const char *summary)
{
    static const double shares[] = {0, 0.5, 0.9, 0.99, 0.999, 1};
    size_t rows = 0;
    ARRAY_EACH (latency, &sheet->measurements->latencies) {
        const struct histogram *histogram = &latency->histogram_ns;
        /* The simulator's operations take no time. */
        if (latency->by != by || histogram->maximum == 0 ||
            (rows++ >= MOST_PAIR_ROWS && by == BREAKDOWN_PAIR))
            continue;
        if (rows == 1 && summary)
            html_printf(sheet->to, "<details><summary>%s</summary>", summary);
        if (rows == 1)
            html_table_begin(sheet->to, "Latency of|>Count|>Least|>p50|>p90|>p99|>p99.9|>Most");
        html_printf(sheet->to, "<tr><th>%s<td class=n>%s", label_of(sheet, latency),
                    quantity((double)histogram->count, UNIT_COUNT).text);
        for (size_t i = 0; i < COUNT_OF(shares); i++)
            html_printf(sheet->to, "<td class=n>%s",
                        quantity((double)(i ? histogram_quantile(histogram, shares[i])
                                            : histogram->minimum),
                                 UNIT_NANOSECONDS)
                            .text);
    }
    if (rows > 0)
        html_table_end(sheet->to);
    if (by == BREAKDOWN_PAIR && rows > MOST_PAIR_ROWS)
        html_printf(sheet->to, "<p class=note>measurements.jsonl has the other %zu.</p>",
                    rows - MOST_PAIR_ROWS);
    if (rows > 0 && summary)
        html_printf(sheet->to, "</details>\n");
}

static void put_recoveries(const struct sheet *sheet)
{
    const struct observations *observed = &sheet->measurements->observed;
    if (observed->recoveries.count == 0)
        return;
    html_printf(sheet->to, "<h3>Time to converge</h3>");
    html_table_begin(sheet->to, "After|>At|>Took");
    for (size_t i = 0; i < MIN(observed->recoveries.count, MOST_RECOVERY_ROWS); i++) {
        const struct recovery *recovery = &observed->recoveries.items[i];
        html_printf(sheet->to, "<tr><td>%s<td class=n>%s<td class=n>%s\n", recovery->step,
                    quantity((double)recovery->time_ns, UNIT_NANOSECONDS).text,
                    recovery->converged ? quantity((double)recovery->took_ns, UNIT_NANOSECONDS).text
                                        : "did not converge");
    }
    html_table_end(sheet->to);
    if (observed->recoveries.count > MOST_RECOVERY_ROWS)
        html_printf(sheet->to, "<p class=note>measurements.jsonl has the other %zu.</p>",
                    observed->recoveries.count - MOST_RECOVERY_ROWS);
}

static void put_rates(const struct sheet *sheet)
{
    if (sheet->measurements->throughput.operations < LEAST_OPERATIONS_FOR_RATES)
        return;
    struct bins bins = sheet_bins(sheet, BIN_COUNT);
    struct point *operations = arena_new(sheet->arena, BIN_COUNT + 1, sizeof *operations);
    struct point *arrivals = arena_new(sheet->arena, BIN_COUNT + 1, sizeof *arrivals);
    ARRAY_EACH (event, &sheet->run->history->events) {
        size_t bin = bins_find(&bins, (double)event->time_ns);
        operations[bin].y += event->kind == EVENT_OPERATION || event->kind == EVENT_CALL;
        arrivals[bin].y += event->kind == EVENT_ARRIVAL;
    }
    for (size_t bin = 0; bin <= BIN_COUNT; bin++) {
        double start = bins_start_ns(&bins, bin);
        double seconds = (bins_start_ns(&bins, bin + 1) - start) / SECOND;
        operations[bin] = (struct point){.x = start, .y = operations[bin].y / seconds};
        arrivals[bin] = (struct point){.x = start, .y = arrivals[bin].y / seconds};
    }
    struct series series[3] = {{"arrivals", MARK_STEPS, arrivals, BIN_COUNT + 1, COLOUR_GREEN},
                               {"operations", MARK_STEPS, operations, BIN_COUNT + 1, COLOUR_BLUE}};
    sheet_plot(sheet,
               (struct plot){.title = "Throughput of all nodes together",
                             .y = {.label = "each second"},
                             .is_low = true},
               series + !sheet->has_folder, 1 + (size_t)sheet->has_folder);
}

static bool has_latency(const struct paired_call *pair)
{
    return pair->outcome == CONTROL__ANSWER__OUTCOME__DONE ||
           pair->outcome == CONTROL__ANSWER__OUTCOME__ABSENT;
}

/* Reads, or all the other calls. */
static struct series calls_over_time(const struct sheet *sheet, bool of_reads, struct span *range)
{
    struct point *points = arena_new(sheet->arena, sheet->calls.count, sizeof *points);
    size_t count = 0;
    ARRAY_EACH (pair, &sheet->calls) {
        if (!has_latency(pair) || (call_operation(pair->call) == OPERATION_READ) != of_reads)
            continue;
        double latency_ns = (double)(pair->answer_ns - pair->call_ns);
        points[count++] = (struct point){.x = (double)pair->call_ns, .y = latency_ns};
        *range = (struct span){fmin(range->from, latency_ns), fmax(range->to, latency_ns)};
    }
    struct series series = {.marks = MARK_POINTS, .points = points, .count = count};
    if (count > MOST_POINTS)
        series = bin_points(sheet, points, count);
    series.name = arena_printf(sheet->arena, "%s%s", of_reads ? "reads" : "changes",
                               count > MOST_POINTS ? ", median and range" : "");
    series.colour = of_reads ? COLOUR_GREEN : COLOUR_BLUE;
    return series;
}

static void put_call_plots(const struct sheet *sheet)
{
    struct span range = {INFINITY, 0};
    struct series series[3];
    size_t count = 0;
    for (int of_reads = 0; of_reads <= 1; of_reads++) {
        series[count] = calls_over_time(sheet, of_reads, &range);
        count += series[count].count > 0;
    }
    if (range.to == 0)
        return;
    bool is_wide = range.from > 0 && range.to > LOG_RATIO * range.from;
    sheet_plot(
        sheet,
        (struct plot){.title = "Calls over time",
                      .y = {.label = "latency",
                            .unit = UNIT_NANOSECONDS,
                            .kind = is_wide ? AXIS_LOG : AXIS_LINEAR},
                      .caption = "From a call to its answer, placed at the time of the call."},
        series, count);
    put_rates(sheet);
}

static void put_call_distributions(const struct sheet *sheet)
{
    static const char *const names[] = {"write", "read"};
    static const enum colour colours[] = {COLOUR_BLUE, COLOUR_GREEN};
    struct series series[COUNT_OF(names)];
    size_t count = 0;
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        const struct histogram *all = measurements_latency(sheet->measurements, names[i]);
        if (!all || all->maximum == 0)
            continue;
        series[count] = plot_distribution(names[i], all, sheet->arena);
        series[count++].colour = colours[i];
    }
    if (count == 0)
        return;
    html_printf(sheet->to, "<div class=figures>");
    put_distributions(sheet->to, "latency", series, count);
    html_printf(sheet->to, "</div>\n");
}

static void section_call_latency(const struct sheet *sheet)
{
    size_t timed = 0, failed = 0;
    ARRAY_EACH (pair, &sheet->calls) {
        timed += has_latency(pair);
        failed += pair->outcome == CONTROL__ANSWER__OUTCOME__FAILED;
    }
    if (sheet->calls.count == 0 && sheet->measurements->latencies.count == 0)
        return;
    page_section(sheet->to, "latency", "Latency");
    if (sheet->calls.count > 0)
        html_printf(
            sheet->to,
            "<p>Calls: <b>%s</b> done, <b>%s</b> failed, <b>%s</b> of unknown outcome. Only "
            "those that were done have a latency.</p>\n",
            quantity((double)timed, UNIT_COUNT).text, quantity((double)failed, UNIT_COUNT).text,
            quantity((double)(sheet->calls.count - timed - failed), UNIT_COUNT).text);
    put_call_plots(sheet);
    put_call_distributions(sheet);
    put_table(sheet, BREAKDOWN_NONE, NULL);
    put_table(sheet, BREAKDOWN_SIZE, "By size");
}

void section_latency(const struct sheet *sheet)
{
    if (!sheet->has_folder) {
        section_call_latency(sheet);
        return;
    }
    const struct measurements *measurements = sheet->measurements;
    const struct histogram *all = measurements_latency(measurements, LATENCY_NAME_PROPAGATE);
    const struct deliveries *deliveries = &measurements->deliveries;
    page_section(sheet->to, "latency", "Latency");
    html_printf(sheet->to,
                "<p>Writes: <b>%s</b>. Their deliveries to other nodes: <b>%s</b> arrived, "
                "<b>%s</b> superseded on the way, <b>%s</b> never arrived. Only those that arrived "
                "have a latency.</p>\n",
                quantity((double)deliveries->writes, UNIT_COUNT).text,
                quantity((double)deliveries->arrived, UNIT_COUNT).text,
                quantity((double)deliveries->superseded, UNIT_COUNT).text,
                quantity((double)deliveries->missing, UNIT_COUNT).text);
    if (all) {
        put_over_time(sheet, all);
        put_rates(sheet);
        struct series series = plot_distribution(NULL, all, sheet->arena);
        html_printf(sheet->to, "<div class=figures>");
        put_distributions(sheet->to, "propagation", &series, 1);
        html_printf(sheet->to, "</div>\n");
    }
    put_table(sheet, BREAKDOWN_NONE, NULL);
    put_table(sheet, BREAKDOWN_SIZE, "By file size");
    put_table(sheet, BREAKDOWN_PAIR, "Propagation by pair of nodes");
    put_recoveries(sheet);
}
