/* What the nodes held over time, and at the end. */
#include <math.h>
#include <string.h>

#include "harness/plot/canvas.h"
#include "harness/report/html/sheet.h"

enum {
    COLUMN_COUNT = 480
};

static const struct gauge {
    const char *title;
    enum unit unit;
    size_t offset;
} gauges[] = {
    {"Tombstones", UNIT_COUNT, offsetof(struct node_sample, tombstones)},
    {"Stored bytes", UNIT_BYTES, offsetof(struct node_sample, stored_bytes)},
    {"Backlog", UNIT_COUNT, offsetof(struct node_sample, backlog)},
};

/* A column has the most that was sampled in it, or else the last value before it. */
static struct point *resample(const struct sheet *sheet, const struct node_series *samples,
                              const struct gauge *gauge)
{
    struct bins bins = sheet_bins(sheet, COLUMN_COUNT);
    double last = NAN;
    struct point *points = arena_new(sheet->arena, COLUMN_COUNT + 1, sizeof *points);
    for (size_t column = 0, at = 0; column <= COLUMN_COUNT; column++) {
        double most = NAN;
        for (;
             at < samples->count && bins_find(&bins, (double)samples->items[at].time_ns) <= column;
             at++) {
            uint64_t value;
            memcpy(&value, (const char *)&samples->items[at] + gauge->offset, sizeof value);
            last = samples->items[at].is_down ? NAN : (double)value;
            most = fmax(most, last);
        }
        points[column] = (struct point){.x = bins_start_ns(&bins, column), .y = fmax(most, last)};
    }
    return points;
}

static void put_gauge(const struct sheet *sheet, const struct gauge *gauge)
{
    const struct topology *topology = &sheet->run->topology;
    struct series *series = arena_new(sheet->arena, topology->node_count + 1, sizeof *series);
    for (size_t node = 0; node < topology->node_count; node++)
        series[node] = (struct series){
            .name = topology->names[node],
            .marks = MARK_STEPS,
            .points = resample(sheet, &sheet->measurements->observed.nodes[node], gauge),
            .count = COLUMN_COUNT + 1};
    sheet_plot(sheet,
               (struct plot){.title = gauge->title, .y = {.unit = gauge->unit}, .is_low = true},
               series, plot_condense(series, topology->node_count, sheet->arena));
}

static void put_figure(struct buffer *to, const struct node_figures *node, const char *name)
{
    double value = NAN;
    ARRAY_EACH (figure, node)
        value = strcmp(figure->name, name) == 0 ? (double)figure->value : value;
    html_printf(to, "<td class=n>%s",
                quantity(value, strstr(name, "bytes") ? UNIT_BYTES : UNIT_COUNT).text);
}

/* The columns are those of the node that has most figures. */
static void put_final_figures(const struct sheet *sheet)
{
    const struct result *result = sheet->run->result;
    const struct node_figures *fullest = NULL;
    ARRAY_EACH (node, &result->nodes)
        fullest = !fullest || node->count > fullest->count ? node : fullest;
    if (!fullest)
        return;
    struct buffer headings = {.allocator = &sheet->arena->allocator};
    buffer_append_text(&headings, "At the end");
    ARRAY_EACH (figure, fullest)
        buffer_printf(&headings, "|>%s", figure->name);
    html_printf(sheet->to, "<div class=short>");
    html_table_begin(sheet->to, buffer_text(&headings));
    ARRAY_EACH (node, &result->nodes) {
        html_printf(sheet->to, "<tr><th>%s", node->name);
        ARRAY_EACH (figure, fullest)
            put_figure(sheet->to, node, figure->name);
    }
    html_table_end(sheet->to);
    html_printf(sheet->to, "</div>\n");
}

void section_storage(const struct sheet *sheet)
{
    const struct node_series *nodes = sheet->measurements->observed.nodes;
    size_t samples = 0;
    for (size_t node = 0; nodes && node < sheet->measurements->node_count; node++)
        samples += nodes[node].count;
    if (samples == 0 && sheet->run->result->nodes.count == 0)
        return;
    page_section(sheet->to, "storage", "Storage");
    for (size_t i = 0; samples > 0 && i < COUNT_OF(gauges); i++)
        put_gauge(sheet, &gauges[i]);
    put_final_figures(sheet);
}
