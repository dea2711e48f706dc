#include "harness/plot/plot.h"

#include <math.h>
#include <stdio.h>

#include "harness/plot/canvas.h"

enum {
    MOST_HINTS = 60,          /* a series with more points than this does not explain each */
    DISTRIBUTION_STEPS = 250, /* over its body; the tail has fewer than as many again */
};

struct pen {
    struct buffer *to;
    const struct scale *x, *y;
    const struct series *series;
    unsigned colour;
    double shift, slot; /* over categories, series stand side by side in slots of this width */
};

static bool is_drawn(const struct point *point)
{
    return isfinite(point->x) && isfinite(point->y);
}

static bool has_interval(const struct series *series, const struct point *point)
{
    return (series->marks & (MARK_BAND | MARK_ERROR_BARS)) && is_drawn(point) &&
           isfinite(point->low) && isfinite(point->high);
}

static void take_in(struct span *span, const struct axis *axis, double value)
{
    if (axis->kind != AXIS_LOG || value > 0)
        *span = (struct span){fmin(span->from, value), fmax(span->to, value)};
}

/* Returns whether there is anything to draw. */
static bool measure(const struct plot *plot, struct span *x, struct span *y)
{
    bool any = false;
    *x = *y = (struct span){INFINITY, -INFINITY};
    for (const struct series *series = plot->series; series < plot->series + plot->series_count;
         series++) {
        for (size_t i = 0; i < series->count; i++) {
            const struct point *point = &series->points[i];
            if (!is_drawn(point))
                continue;
            any = true;
            take_in(x, &plot->x, point->x);
            take_in(y, &plot->y, point->y);
            if (has_interval(series, point)) {
                take_in(y, &plot->y, point->low);
                take_in(y, &plot->y, point->high);
            }
        }
    }
    return any;
}

static double across(const struct pen *pen, size_t index)
{
    return scale_place(pen->x, pen->series->points[index].x) + pen->shift;
}

static void draw_band(const struct pen *pen)
{
    const struct point *points = pen->series->points;
    html_printf(pen->to, "<path opacity=\".22\" stroke=\"currentColor\" d=\"");
    for (size_t first = 0, end = 0; first < pen->series->count; first = ++end) {
        for (; end < pen->series->count && has_interval(pen->series, &points[end]); end++)
            html_printf(pen->to, "%s%.1f %.1f", end == first ? "M" : "L", across(pen, end),
                        scale_place(pen->y, points[end].high));
        if (end == first + 1) /* a lone point's band would have no width */
            html_printf(pen->to, "m-3 0h6V%.1fh-6z", scale_place(pen->y, points[first].low));
        for (size_t i = end; end > first + 1 && i-- > first;)
            html_printf(pen->to, "L%.1f %.1f", across(pen, i), scale_place(pen->y, points[i].low));
    }
    html_printf(pen->to, "\"/>");
}

/* Whether its neighbours on both sides are at its height, so that a line needs no corner there. */
static bool is_on_level(const struct series *series, size_t index)
{
    const struct point *point = &series->points[index];
    return index + 1 < series->count && point[-1].y == point->y && point[1].y == point->y;
}

static void draw_line(const struct pen *pen)
{
    const struct series *series = pen->series;
    html_printf(pen->to,
                "<path class=\"line\" fill=\"none\" stroke=\"currentColor\" stroke-width=\"1.8\" "
                "stroke-linecap=\"round\" stroke-dasharray=\"%s\" d=\"",
                series->marks & MARK_DASHED ? "5 4" : "none");
    for (size_t i = 0; i < series->count; i++) {
        if (!is_drawn(&series->points[i]))
            continue;
        double x = across(pen, i), y = scale_place(pen->y, series->points[i].y);
        /* A line of no length shows as a dot, so a point between two gaps is not lost. */
        if (i == 0 || !is_drawn(&series->points[i - 1]))
            html_printf(pen->to, "M%.1f %.1fh0", x, y);
        else if (is_on_level(series, i))
            continue;
        else if (series->marks & MARK_STEPS)
            html_printf(pen->to, "H%.1fV%.1f", x, y);
        else
            html_printf(pen->to, "L%.1f %.1f", x, y);
    }
    html_printf(pen->to, "\"/>");
}

static void draw_point(const struct pen *pen, size_t index)
{
    const struct series *series = pen->series;
    const struct point *point = &series->points[index];
    enum unit unit = pen->y->axis->unit;
    double x = across(pen, index), y = scale_place(pen->y, point->y);
    struct buffer hint = {0};
    buffer_printf(&hint, "%s%s%s", series->name ? series->name : "", series->name ? ": " : "",
                  quantity(point->y, unit).text);
    if (has_interval(series, point))
        buffer_printf(&hint, " (%s to %s)", quantity(point->low, unit).text,
                      quantity(point->high, unit).text);
    if (series->marks & MARK_BARS) {
        double base = scale_place(pen->y, 0);
        html_printf(pen->to,
                    "<rect x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"%.1f\" opacity=\".75\">"
                    "<title>%s</title></rect>",
                    x - pen->slot * 0.45, fmin(y, base), pen->slot * 0.9, fabs(base - y),
                    buffer_text(&hint));
    }
    if ((series->marks & MARK_ERROR_BARS) && has_interval(series, point))
        html_printf(pen->to,
                    "<path class=\"error\" d=\"M%.1f %.1fh8m-4 0V%.1fm-4 0h8\" fill=\"none\" "
                    "stroke=\"currentColor\" stroke-width=\"1.3\"/>",
                    x - 4, scale_place(pen->y, point->low), scale_place(pen->y, point->high));
    if (series->marks & MARK_POINTS)
        canvas_marker(pen->to, pen->colour, x, y,
                      series->count <= MOST_HINTS ? buffer_text(&hint) : NULL);
    buffer_free(&hint);
}

static void draw_series(struct buffer *to, const struct plot *plot, size_t index,
                        const struct scale *x, const struct scale *y)
{
    const struct series *series = &plot->series[index];
    struct pen pen = {to, x, y, series, series->colour ? series->colour : (unsigned)index + 1,
                      0,  8};
    if (plot->x.category_count > 0 && !plot->is_aligned) {
        double room = 0.75 * (scale_place(x, 0.5) - scale_place(x, -0.5));
        pen.slot = fmin(room / (double)plot->series_count, series->marks & MARK_BARS ? 48 : 12);
        pen.shift = ((double)index - (double)(plot->series_count - 1) / 2) * pen.slot;
    }
    canvas_colour(to, pen.colour);
    if (series->marks & MARK_BAND)
        draw_band(&pen);
    if (series->marks & (MARK_LINE | MARK_STEPS))
        draw_line(&pen);
    for (size_t i = 0;
         (series->marks & (MARK_POINTS | MARK_BARS | MARK_ERROR_BARS)) && i < series->count; i++) {
        if (is_drawn(&series->points[i]))
            draw_point(&pen, i);
    }
    html_printf(to, "</g>\n");
}

void plot_draw(struct buffer *to, const struct plot *plot)
{
    double width = plot->is_wide ? CANVAS_WIDE : CANVAS_HALF, right = width - CANVAS_RIGHT;
    struct span x_data, y_data;
    if (!measure(plot, &x_data, &y_data)) {
        canvas_begin(to, plot->title, width, 2 * CANVAS_TITLE);
        canvas_text(to, 0, CANVAS_TITLE + 12, "start", width, "There is nothing to show.");
        canvas_end(to, NULL);
        return;
    }
    double top = CANVAS_TITLE + 6 + canvas_legend(NULL, plot->series, plot->series_count, 0, width);
    double bottom = top + (plot->is_low ? 110 : 200);
    struct scale x, y;
    scale_fit(&x, &plot->x, x_data, (struct span){CANVAS_LEFT, right}, CANVAS_X_SPACING);
    scale_fit(&y, &plot->y, y_data, (struct span){bottom, top}, 30);

    canvas_begin(to, plot->title, width, bottom + CANVAS_FOOT);
    canvas_legend(to, plot->series, plot->series_count, CANVAS_TITLE, width);
    canvas_colour(to, COLOUR_GREY);
    for (size_t i = 0; i < plot->shade_count; i++)
        canvas_shade(to, &x, &plot->shades[i], 0.14, top, bottom);
    html_printf(to, "</g>\n");
    canvas_x_axis(to, &x, top, bottom);
    canvas_y_axis(to, &y, CANVAS_LEFT, right);
    for (size_t i = 0; i < plot->series_count; i++)
        draw_series(to, plot, i, &x, &y);
    canvas_end(to, plot->caption);
}

struct series plot_distribution(const char *name, const struct histogram *histogram,
                                struct arena *arena)
{
    struct point *points = arena_new(arena, 2 * (size_t)DISTRIBUTION_STEPS, sizeof *points);
    struct series series = {.name = name, .marks = MARK_STEPS, .points = points};
    if (histogram->count == 0)
        return series;
    points[series.count++] = (struct point){.x = (double)histogram->minimum};
    /* Ranks close in on the last, since that is where the tail is. The very last is given the share
     * of half a sample less than all, which a tail's axis can place. */
    double count = (double)histogram->count, rank = 0;
    while (rank < count && series.count < 2 * (size_t)DISTRIBUTION_STEPS) {
        rank += ceil(fmin(count / DISTRIBUTION_STEPS, (count - rank) / 10));
        double share = (rank - 0.5) / count;
        points[series.count++] = (struct point){.x = (double)histogram_quantile(histogram, share),
                                                .y = rank < count ? rank / count : share};
    }
    return series;
}

static int compare_values(const void *a, const void *b)
{
    return COMPARE(*(const double *)a, *(const double *)b);
}

size_t plot_condense(struct series *series, size_t count, struct arena *arena)
{
    if (count <= COLOUR_COUNT)
        return count;
    struct point *points = arena_new(arena, series->count, sizeof *points);
    double *values = arena_new(arena, count, sizeof *values);
    for (size_t at = 0; at < series->count; at++) {
        size_t known = 0;
        for (size_t i = 0; i < count; i++) {
            if (is_drawn(&series[i].points[at]))
                values[known++] = series[i].points[at].y;
        }
        array_sort(values, known, sizeof *values, compare_values);
        points[at] = (struct point){.x = series->points[at].x, .y = NAN};
        if (known > 0)
            points[at] =
                (struct point){points[at].x, values[known / 2], values[0], values[known - 1]};
    }
    series[1] = (struct series){"median", series->marks, points, series->count, COLOUR_BLUE};
    series[0] = (struct series){arena_printf(arena, "range of all %zu", count), MARK_BAND, points,
                                series->count, COLOUR_BLUE};
    return 2;
}
