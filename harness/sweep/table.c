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
    double scale = sweep->metrics.items[metric].scale;
    enum unit unit = sweep->metrics.items[metric].unit;
    struct buffer text = {.allocator = &sweep->arena->allocator};
    buffer_append_text(&text, quantity(estimate->mean * scale, unit).text);
    if (!isnan(estimate->ci95))
        buffer_printf(&text, " ± %s", quantity(estimate->ci95 * scale, unit).text);
    if (estimate->count > 0 && estimate->count < point->counts[VERDICT_PASS])
        buffer_printf(&text, " (of %zu)", estimate->count);
    return buffer_text(&text);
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
    for (size_t metric = 0; metric < sweep->metrics.count; metric++) {
        if (sweep->metrics.items[metric].is_main && sweep_shows(sweep, metric))
            cells[count++] = point ? sweep_show_estimate(sweep, point, metric)
                                   : sweep->metrics.items[metric].title;
    }
    return count;
}

static void print_table(FILE *stream, const struct sweep *sweep)
{
    size_t room = sweep->axes.count + 1 + sweep->metrics.count, rows = 1 + sweep->points.count;
    const char **cells = arena_new(sweep->arena, rows * room, sizeof *cells);
    size_t columns = fill_row(sweep, NULL, cells);
    for (size_t row = 1; row < rows; row++)
        fill_row(sweep, &sweep->points.items[row - 1], &cells[row * columns]);
    terminal_print_table(stream, cells, rows, columns, sweep->axes.count);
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
