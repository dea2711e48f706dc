/* A sweep on a terminal. */
#include "harness/sweep/output.h"

#include <inttypes.h>
#include <math.h>

#include "harness/report/terminal.h"

enum {
    MOST_LISTED_RUNS = 20
};

bool sweep_shows(const struct sweep *sweep, size_t metric)
{
    ARRAY_EACH (point, &sweep->points) {
        if (point->estimates[metric].mean > 0)
            return true;
    }
    return false;
}

const char *sweep_show_estimate(const struct sweep *sweep, const struct sweep_point *point,
                                size_t metric)
{
    const struct estimate *estimate = &point->estimates[metric];
    double scale = metrics[metric].scale;
    enum unit unit = metrics[metric].unit;
    struct buffer text = {.allocator = &sweep->arena->allocator};
    buffer_append_text(&text, quantity(estimate->mean * scale, unit).text);
    if (!isnan(estimate->ci95))
        buffer_printf(&text, " ± %s", quantity(estimate->ci95 * scale, unit).text);
    if (estimate->count > 0 && estimate->count < point->counts[VERDICT_PASS])
        buffer_printf(&text, " (of %zu)", estimate->count);
    return buffer_text(&text);
}

static size_t width_of(const char *text)
{
    size_t width = 0;
    for (; *text; text++)
        width += (*text & 0xc0) != 0x80;
    return width;
}

/* With a NULL point, the headings. Gives how many cells there are. */
static size_t fill_row(const struct sweep *sweep, const struct sweep_point *point,
                       const char **cells)
{
    size_t count = 0;
    for (; count < sweep->axes.count; count++)
        cells[count] = point ? point->values[count] : sweep->axes.items[count].path;
    cells[count++] = point ? arena_printf(sweep->arena, "%zu/%" PRIu64, point->counts[VERDICT_PASS],
                                          sweep->run_count)
                           : "passed";
    for (size_t metric = 0; metric < METRIC_COUNT; metric++) {
        if (metrics[metric].is_main && sweep_shows(sweep, metric))
            cells[count++] =
                point ? sweep_show_estimate(sweep, point, metric) : metrics[metric].title;
    }
    return count;
}

static void print_table(FILE *stream, const struct sweep *sweep)
{
    size_t room = sweep->axes.count + 1 + METRIC_COUNT, rows = 1 + sweep->points.count, count = 0;
    const char **cells = arena_new(sweep->arena, rows * room, sizeof *cells);
    size_t *widths = arena_new(sweep->arena, room, sizeof *widths);
    for (size_t row = 0; row < rows; row++) {
        count = fill_row(sweep, row ? &sweep->points.items[row - 1] : NULL, &cells[row * room]);
        for (size_t i = 0; i < count; i++)
            widths[i] = MAX(widths[i], width_of(cells[row * room + i]));
    }
    for (size_t row = 0; row < rows; row++) {
        fputs(terminal_style(stream, row ? STYLE_PLAIN : STYLE_DIM), stream);
        for (size_t i = 0; i < count; i++) {
            const char *cell = cells[row * room + i];
            int gap = (int)(widths[i] - width_of(cell));
            bool is_left = i < sweep->axes.count;
            fprintf(stream, "  %*s%s%*s", is_left ? 0 : gap, "", cell, is_left ? gap : 0, "");
        }
        fputc('\n', stream);
    }
    fprintf(stream, "\n  Means of the runs that passed, with 95%% intervals.\n");
}

void sweep_print(FILE *stream, const struct sweep *sweep)
{
    print_table(stream, sweep);
    size_t left_out = 0, warned = 0;
    const char *warning = NULL;
    ARRAY_EACH (point, &sweep->points) {
        for (const struct sweep_run *run = point->runs; run < point->runs + sweep->run_count;
             run++) {
            warned += run->warning != NULL;
            warning = warning ? warning : run->warning;
            if (run->verdict == VERDICT_PASS || left_out++ >= MOST_LISTED_RUNS)
                continue;
            fprintf(stream, "  %s%s%s %s (%s): %s\n", terminal_verdict_style(stream, run->verdict),
                    run->verdict == VERDICT_FAIL ? "FAIL" : "UNDECIDED",
                    terminal_style(stream, STYLE_PLAIN), point->label, run->directory, run->why);
        }
    }
    if (left_out > MOST_LISTED_RUNS)
        fprintf(stream, "  and %zu more, which runs.csv lists\n", left_out - MOST_LISTED_RUNS);
    if (warned)
        fprintf(stream, "  %swarning%s in %zu of the runs, such as: %s\n",
                terminal_style(stream, STYLE_DOUBTFUL), terminal_style(stream, STYLE_PLAIN), warned,
                warning);
}
