/* What the nodes held over time, and at the end. */
#include <math.h>
#include <string.h>

#include "harness/report/html/sheet.h"

enum {
    COLUMN_COUNT = 480
};

#define SAMPLED(member) offsetof(struct node_sample, member)

static const struct gauge {
    const char *title;
    size_t offset;
    enum unit unit;
    bool needs_process;
} gauges[] = {
    {"Tombstones", SAMPLED(tombstones), UNIT_COUNT, false},
    {"Stored bytes", SAMPLED(stored_bytes), UNIT_BYTES, false},
    {"Backlog", SAMPLED(backlog), UNIT_COUNT, false},
    {"Database size", SAMPLED(resources[RESOURCE_DATABASE]), UNIT_BYTES, true},
    {"Memory", SAMPLED(resources[RESOURCE_MEMORY]), UNIT_BYTES, true},
    {"Descriptors", SAMPLED(resources[RESOURCE_DESCRIPTORS]), UNIT_COUNT, true},
};

static uint64_t read_gauge(const struct gauge *gauge, const struct node_sample *sample)
{
    uint64_t value;
    memcpy(&value, (const char *)sample + gauge->offset, sizeof value);
    return value;
}

/* A gauge that never moves is one that the run lacks, but a folder always has its own. */
static bool is_in_use(const struct sheet *sheet, const struct gauge *gauge)
{
    bool has_moved = false;
    for (size_t node = 0; node < sheet->measurements->node_count; node++) {
        ARRAY_EACH (sample, &sheet->measurements->observed.nodes[node])
            has_moved |= read_gauge(gauge, sample) > 0;
    }
    return has_moved || (sheet->has_folder && !gauge->needs_process);
}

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
            last =
                samples->items[at].is_down ? NAN : (double)read_gauge(gauge, &samples->items[at]);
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

/* Each name once. Nodes in different roles count different things. */
static struct node_figures all_figures(const struct sheet *sheet)
{
    struct node_figures all = {0};
    ARRAY_EACH (node, &sheet->run->result->nodes) {
        ARRAY_EACH (figure, node) {
            size_t same = 0;
            while (same < all.count && strcmp(all.items[same].name, figure->name) != 0)
                same++;
            if (same == all.count)
                *ARRAY_ADD(&sheet->arena->allocator, &all) = *figure;
        }
    }
    return all;
}

static void put_final_figures(const struct sheet *sheet)
{
    const struct result *result = sheet->run->result;
    struct node_figures columns = all_figures(sheet);
    if (result->nodes.count == 0)
        return;
    struct buffer headings = {.allocator = &sheet->arena->allocator};
    buffer_append_text(&headings, "At the end");
    ARRAY_EACH (figure, &columns)
        buffer_printf(&headings, "|>%s", figure->name);
    html_printf(sheet->to, "<div class=short>");
    html_table_begin(sheet->to, buffer_text(&headings));
    ARRAY_EACH (node, &result->nodes) {
        html_printf(sheet->to, "<tr><th>%s", node->name);
        ARRAY_EACH (figure, &columns)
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
    for (size_t i = 0; samples > 0 && i < COUNT_OF(gauges); i++) {
        if (is_in_use(sheet, &gauges[i]))
            put_gauge(sheet, &gauges[i]);
    }
    put_final_figures(sheet);
}
