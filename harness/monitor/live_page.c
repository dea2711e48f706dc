#include "harness/monitor/live_page.h"

#include <math.h>
#include <string.h>

#include "base/system/clock.h"
#include "fault/link_timing.h"
#include "harness/page/page.h"
#include "harness/plot/canvas.h"
#include "harness/plot/graph.h"
#include "harness/scenario/link_words.h"

enum {
    MOST_LINK_ROWS = 30
};

enum edge {
    EDGE_NONE,
    EDGE_WHOLE,
    EDGE_SHAPED,
    EDGE_CLOSED,
    EDGE_CUT,
};

/* From EDGE_WHOLE on. */
static const struct series edge_kinds[] = {
    {"working", MARK_LINE, .colour = COLOUR_GREY},
    {"changed", MARK_LINE, .colour = COLOUR_AMBER},
    {"not connected", MARK_LINE | MARK_DASHED, .colour = COLOUR_INDIGO},
    {"cut", MARK_LINE | MARK_DASHED, .colour = COLOUR_RED},
};

struct live_sheet {
    struct buffer *to;
    const struct watch *watch;
    const struct topology *topology;
    struct arena arena;
};

static const Control__Link *link_of(const struct live_sheet *sheet, size_t node, size_t peer)
{
    const Control__Status *status = watch_status(sheet->watch, node);
    for (size_t i = 0; status && i < status->n_links; i++) {
        if (strcmp(status->links[i]->peer, sheet->topology->names[peer]) == 0)
            return status->links[i];
    }
    return NULL;
}

static enum edge edge_of(const struct live_sheet *sheet, size_t from, size_t to)
{
    size_t index = from * sheet->topology->node_count + to;
    const struct link_shape *shape = sheet->watch->links ? &sheet->watch->links[index] : NULL;
    if (!topology_has_edge(sheet->topology, from, to))
        return EDGE_NONE;
    if (shape && link_stalls(shape))
        return EDGE_CUT;
    const Control__Link *forth = link_of(sheet, from, to), *back = link_of(sheet, to, from);
    if (!forth || !back || !forth->connected || !back->connected)
        return EDGE_CLOSED;
    return shape && !link_shapes_equal(shape, &sheet->topology->links[index]) ? EDGE_SHAPED
                                                                              : EDGE_WHOLE;
}

static void put_summary(struct live_sheet *sheet, const uint8_t *edges)
{
    size_t count = sheet->topology->node_count, running = 0, links = 0, working = 0, problems = 0;
    double backlog = 0, rate = 0;
    for (size_t node = 0; node < count; node++) {
        const struct watched_node *seen = &sheet->watch->nodes[node];
        if (watch_condition(sheet->watch, node) != CONDITION_RUNNING)
            continue;
        running++;
        backlog += (double)seen->status->backlog;
        problems += seen->status->n_problems;
        rate += isnan(seen->send_rate) ? 0 : seen->send_rate;
    }
    for (size_t i = 0; i < count * count; i++) {
        links += edges[i] != EDGE_NONE;
        working += edges[i] == EDGE_WHOLE || edges[i] == EDGE_SHAPED;
    }
    bool is_whole = running == count && working == links && problems == 0;
    html_printf(
        sheet->to,
        "<h1><span id=health class=\"badge %s\">%s</span> A %s cluster of %zu node%s</h1>\n"
        "<p class=note>Watched for %s. This page is read-only, and refreshes itself. "
        "<a href=metrics>Metrics</a> for Prometheus.</p>\n<div class=tiles>",
        is_whole ? "pass" : "unknown", is_whole ? "healthy" : "degraded",
        sheet->topology->core->name, count, count == 1 ? "" : "s",
        quantity((double)(clock_steady_ns() - sheet->watch->began_ns), UNIT_NANOSECONDS).text);
    page_tile(sheet->to, "nodes running",
              arena_printf(&sheet->arena, "%zu of %zu", running, count));
    page_tile(sheet->to, "links working, each way",
              arena_printf(&sheet->arena, "%zu of %zu", working, links));
    page_tile(sheet->to, "backlog", quantity(backlog, UNIT_COUNT).text);
    page_tile(sheet->to, "on the wire", quantity(rate, UNIT_BYTES_PER_SECOND).text);
    html_printf(sheet->to, "</div>\n");
}

static void put_troubles(struct live_sheet *sheet, size_t node)
{
    struct buffer *to = sheet->to;
    const char *name = sheet->topology->names[node];
    const struct node_notice *notice = &sheet->watch->nodes[node].notice;
    const Control__Status *status = watch_status(sheet->watch, node);
    if (*notice->exited)
        html_printf(to, "<p class=problem><b>%s</b> exited unasked, with %s</p>\n", name,
                    notice->exited);
    if (status && *status->halted)
        html_printf(to, "<p class=problem><b>%s</b> is halted: %s</p>\n", name, status->halted);
    for (size_t i = 0; status && i < status->n_problems; i++)
        html_printf(to, "<p class=problem><b>%s</b>: %s</p>\n", name, status->problems[i]);
    if (notice->is_unmounted)
        html_printf(to, "<p class=warning><b>%s</b> has its folder unmounted</p>\n", name);
    if (notice->clock_offset_ns)
        html_printf(to, "<p class=warning><b>%s</b> has its clock off by %s</p>\n", name,
                    quantity((double)notice->clock_offset_ns, UNIT_NANOSECONDS).text);
}

static void put_counters(struct live_sheet *sheet, const Control__Status *status)
{
    if (sheet->topology->core->has_folder) {
        html_printf(sheet->to, "<td class=n>%s<td class=n>%s<td class=n>%s",
                    quantity(status_counter(status, "records"), UNIT_COUNT).text,
                    quantity(status_counter(status, "tombstones"), UNIT_COUNT).text,
                    quantity(status_counter(status, "stored_bytes"), UNIT_BYTES).text);
        return;
    }
    html_printf(sheet->to, "<td>");
    for (size_t i = 0; status && i < status->n_counters; i++) {
        const Control__Counter *counter = status->counters[i];
        enum unit unit = strstr(counter->name, "bytes") ? UNIT_BYTES : UNIT_COUNT;
        html_printf(sheet->to, "%s<span class=quiet>%s</span> %s", i ? ", " : "", counter->name,
                    quantity((double)counter->value, unit).text);
    }
}

static void put_nodes(struct live_sheet *sheet)
{
    static const char *const classes[CONDITION_COUNT] = {"pass", "fail", "unknown", "fail",
                                                         "unknown"};
    page_section(sheet->to, "nodes", "Nodes");
    html_table_begin(sheet->to,
                     sheet->topology->core->has_folder
                         ? "Node|State|>Backlog|>Records|>Tombstones|>Stored|>Sent|>Received"
                         : "Node|State|>Backlog|Counters|>Sent|>Received");
    for (size_t node = 0; node < sheet->topology->node_count; node++) {
        enum condition condition = watch_condition(sheet->watch, node);
        const Control__Status *status = watch_status(sheet->watch, node);
        double backlog = condition == CONDITION_RUNNING ? (double)status->backlog : NAN;
        html_printf(sheet->to, "<tr><th>%s<td class=%s>%s<td class=n>%s",
                    sheet->topology->names[node], classes[condition], condition_names[condition],
                    quantity(backlog, UNIT_COUNT).text);
        put_counters(sheet, status);
        html_printf(sheet->to, "<td class=n>%s<td class=n>%s\n",
                    quantity(status_traffic(status, true), UNIT_BYTES).text,
                    quantity(status_traffic(status, false), UNIT_BYTES).text);
    }
    html_table_end(sheet->to);
}

static void put_link_row(struct live_sheet *sheet, size_t from, size_t to, enum edge edge)
{
    const Control__Link *link = link_of(sheet, from, to);
    const struct link_shape *links = sheet->watch->links;
    html_printf(sheet->to, "<tr><th>%s → %s<td class=%s>%s<td>%s<td class=n>%s\n",
                sheet->topology->names[from], sheet->topology->names[to],
                edge == EDGE_WHOLE ? "pass"
                : edge == EDGE_CUT ? "fail"
                                   : "unknown",
                edge_kinds[edge - 1].name,
                links ? link_words(&links[from * sheet->topology->node_count + to], &sheet->arena)
                      : "–",
                quantity(link ? (double)link->bytes_sent : NAN, UNIT_BYTES).text);
}

/* The table has the worst first, since it may be cut short. */
static void put_links(struct live_sheet *sheet, const uint8_t *edges)
{
    size_t count = sheet->topology->node_count, rows = 0;
    const char **troubles = arena_new(&sheet->arena, count, sizeof *troubles);
    for (size_t node = 0; node < count; node++) {
        enum condition condition = watch_condition(sheet->watch, node);
        troubles[node] = condition == CONDITION_RUNNING ? NULL : condition_names[condition];
    }
    page_section(sheet->to, "links", "Links and faults");
    html_printf(sheet->to, "<div class=figures>");
    graph_draw(sheet->to, &(struct graph){.title = "Topology",
                                          .node_count = count,
                                          .names = sheet->topology->names,
                                          .troubles = troubles,
                                          .edges = edges,
                                          .kinds = edge_kinds,
                                          .kind_count = COUNT_OF(edge_kinds)});
    html_printf(sheet->to, "<div class=short>");
    html_table_begin(sheet->to, "Link|State|Set to|>Sent");
    for (enum edge kind = EDGE_CUT; kind > EDGE_NONE; kind--) {
        for (size_t i = 0; i < count * count; i++) {
            if (edges[i] == kind && rows++ < MOST_LINK_ROWS)
                put_link_row(sheet, i / count, i % count, kind);
        }
    }
    html_table_end(sheet->to);
    if (rows > MOST_LINK_ROWS)
        html_printf(sheet->to, "<p class=note>The metrics have the other %zu.</p>",
                    rows - MOST_LINK_ROWS);
    html_printf(sheet->to, "</div></div>\n");
}

static void put_trend(struct live_sheet *sheet, enum trend trend, const char *title, enum unit unit)
{
    const struct watch *watch = sheet->watch;
    size_t count = sheet->topology->node_count, length = MIN(watch->moment_count, TREND_LENGTH);
    int64_t now_ns = clock_steady_ns();
    struct series *series = arena_new(&sheet->arena, count, sizeof *series);
    for (size_t node = 0; node < count; node++) {
        struct point *points = arena_new(&sheet->arena, length, sizeof *points);
        for (size_t i = 0; i < length; i++) {
            size_t slot = (watch->moment_count - length + i) % TREND_LENGTH;
            points[i].x = (double)(watch->moments_ns[slot] - now_ns);
            points[i].y = watch->nodes[node].trends[trend][slot];
        }
        series[node] = (struct series){.name = sheet->topology->names[node],
                                       .marks = MARK_LINE,
                                       .points = points,
                                       .count = length};
    }
    struct span range = {-(double)MAX(length, 30) * WATCH_PERIOD_NS, 0};
    plot_draw(
        sheet->to,
        &(struct plot){.title = title,
                       .x = {.label = "time from now", .unit = UNIT_NANOSECONDS, .range = range},
                       .y = {.unit = unit},
                       .series = series,
                       .series_count = plot_condense(series, count, &sheet->arena)});
}

static bool is_counted(const struct live_sheet *sheet, const char *counter)
{
    bool is_known = sheet->topology->core->has_folder;
    for (size_t node = 0; node < sheet->topology->node_count; node++)
        is_known |= !isnan(status_counter(watch_status(sheet->watch, node), counter));
    return is_known;
}

void live_page_write(struct buffer *to, const struct watch *watch)
{
    struct live_sheet sheet = {.to = to, .watch = watch, .topology = watch->topology};
    arena_init(&sheet.arena, NULL);
    size_t count = watch->topology->node_count;
    uint8_t *edges = arena_new(&sheet.arena, count * count, sizeof *edges);
    for (size_t i = 0; i < count * count; i++)
        edges[i] = (uint8_t)edge_of(&sheet, i / count, i % count);

    page_begin_live(to, "A running cluster");
    put_summary(&sheet, edges);
    for (size_t node = 0; node < count; node++)
        put_troubles(&sheet, node);
    put_nodes(&sheet);
    put_links(&sheet, edges);
    page_section(to, "trends", "The last few minutes");
    html_printf(to, "<div class=figures>");
    put_trend(&sheet, TREND_BACKLOG, "Backlog", UNIT_COUNT);
    put_trend(&sheet, TREND_SEND_RATE, "Sent to peers", UNIT_BYTES_PER_SECOND);
    if (is_counted(&sheet, "tombstones"))
        put_trend(&sheet, TREND_TOMBSTONES, "Tombstones", UNIT_COUNT);
    if (is_counted(&sheet, "stored_bytes"))
        put_trend(&sheet, TREND_STORED_BYTES, "Stored bytes", UNIT_BYTES);
    html_printf(to, "</div>");
    page_end(to);
    arena_clear(&sheet.arena);
}
