/* The report: the method, the net, the utilisations, and the tables. */
#include "harness/model/queue/output/tables.h"

#include "harness/model/queue/output/drawing.h"
#include "harness/page/page.h"
#include "harness/plot/plot.h"

enum {
    MOST_TILED_WORKLOADS = 3,
    MOST_BARS = 24,
};

static void add_queue_tiles(struct buffer *to, const struct queue_report *report)
{
    const struct queue_answer *answer = report->answer;
    struct arena *arena = report->net->arena;
    html_printf(to, "<div class=tiles>");
    page_tile(to, "method", queue_method_names[answer->method]);
    if (answer->method == QUEUE_CTMC)
        page_tile(to, "tangible states", quantity((double)answer->states, UNIT_COUNT).text);
    for (size_t i = 0; i < MIN(answer->rows[QUEUE_WORKLOADS].count, MOST_TILED_WORKLOADS); i++) {
        const struct queue_row *row = &answer->rows[QUEUE_WORKLOADS].items[i];
        page_tile(to, arena_printf(arena, "throughput of %s", row->id),
                  arena_printf(arena, "%.4g/s", row->figures[QUEUE_THROUGHPUT].mean));
        page_tile(to, arena_printf(arena, "response time of %s", row->id),
                  quantity(row->figures[QUEUE_RESPONSE_TIME].mean * SECOND, UNIT_NANOSECONDS).text);
    }
    html_printf(to, "</div>\n");
}

static int compare_utilisations(const void *left, const void *right)
{
    const struct queue_row *const *a = left, *const *b = right;
    int order =
        COMPARE((*b)->figures[QUEUE_UTILISATION].mean, (*a)->figures[QUEUE_UTILISATION].mean);
    return order ? order : COMPARE(*a, *b);
}

static void add_utilisations(struct buffer *to, const struct queue_report *report)
{
    const struct queue_answer *answer = report->answer;
    const struct queue_row **rows =
        arena_new(report->net->arena, answer->rows[QUEUE_PLACES].count, sizeof *rows);
    size_t count = 0;
    ARRAY_EACH (row, &answer->rows[QUEUE_PLACES]) {
        if (!row->workload)
            rows[count++] = row;
    }
    array_sort(rows, count, sizeof *rows, compare_utilisations);
    const char *names[MOST_BARS];
    struct point points[MOST_BARS];
    struct series series = {NULL, MARK_BARS | MARK_ERROR_BARS, points,
                            .count = MIN(count, MOST_BARS)};
    for (size_t i = 0; i < series.count; i++) {
        const struct estimate *used = &rows[i]->figures[QUEUE_UTILISATION];
        names[i] = rows[i]->id;
        points[i] =
            (struct point){(double)i, used->mean, used->mean - used->ci95, used->mean + used->ci95};
    }
    plot_draw(to, &(struct plot){.title = count > MOST_BARS ? "Utilisation of the busiest places"
                                                            : "Utilisation",
                                 .x = {.categories = names, .category_count = series.count},
                                 .y = {.unit = UNIT_SHARE, .range = {0, 1}},
                                 .series = &series,
                                 .series_count = 1,
                                 .is_wide = true});
}

static void add_queue_table(struct buffer *to, const struct queue_table *table, struct arena *arena)
{
    struct buffer headings = {.allocator = &arena->allocator};
    for (size_t i = 0; i < table->columns; i++)
        buffer_printf(&headings, "%s%s", i ? "|>" : "", table->cells.items[i]);
    html_printf(to, "<h3>%s</h3>\n", table->title);
    html_table_begin(to, buffer_text(&headings));
    for (size_t row = table->columns; row < table->cells.count; row += table->columns) {
        for (size_t i = 0; i < table->columns; i++)
            html_printf(to, i ? "<td class=n>%s" : "\n<tr><td>%s", table->cells.items[row + i]);
    }
    html_table_end(to);
}

void queue_format_page(struct buffer *to, const struct queue_report *report)
{
    const struct queue_answer *answer = report->answer;
    struct queue_text text = queue_text_of(report);
    page_begin(to, report->net->name);
    html_printf(to, "<h1>%s</h1>\n<p class=note>By %s: %s.%s</p>\n", report->net->name,
                queue_method_names[answer->method], answer->how,
                answer->method == QUEUE_SIM ? " Intervals are of 95%." : "");
    ARRAY_EACH (remark, &text.remarks)
        html_printf(to, "<p class=note>%s</p>\n", *remark);
    ARRAY_EACH (note, &answer->notes)
        html_printf(to, "<p class=warning>%s</p>\n", *note);
    add_queue_tiles(to, report);
    page_section(to, "net", "The net");
    net_draw(to, report->net, answer);
    page_section(to, "figures", "Figures");
    add_utilisations(to, report);
    ARRAY_EACH (table, &text.tables)
        add_queue_table(to, table, report->net->arena);
    page_end(to);
}
