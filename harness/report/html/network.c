/* The topology, and the links as they were set and as they turned out. */
#include <math.h>

#include "fault/link_timing.h"
#include "harness/plot/canvas.h"
#include "harness/plot/graph.h"
#include "harness/report/html/sheet.h"
#include "harness/scenario/link_words.h"

enum {
    MOST_LINK_ROWS = 200
};

/* The shape of more than half of the edges, if there is one; otherwise some edge's. Or NULL. */
static const struct link_shape *usual_shape(const struct topology *topology)
{
    const struct link_shape *usual = NULL;
    for (size_t i = 0, lead = 0; i < topology->node_count * topology->node_count; i++) {
        if (!topology->edges[i])
            continue;
        if (lead == 0)
            usual = &topology->links[i];
        lead = link_shapes_equal(usual, &topology->links[i]) ? lead + 1 : lead - 1;
    }
    return usual;
}

/* Each shape has a colour, but the last is for all that remain. */
static void put_graph(const struct sheet *sheet)
{
    static const enum colour colours[] = {COLOUR_GREY,   COLOUR_GREEN, COLOUR_RED,  COLOUR_PINK,
                                          COLOUR_INDIGO, COLOUR_AMBER, COLOUR_OLIVE};
    const struct topology *topology = &sheet->run->topology;
    const struct link_shape *shapes[COUNT_OF(colours)] = {usual_shape(topology)};
    struct series kinds[COUNT_OF(colours)] = {0};
    size_t count = topology->node_count, last = COUNT_OF(colours) - 1;
    uint8_t *edges = arena_new(sheet->arena, count * count, sizeof *edges);
    for (size_t i = 0; i < count * count; i++) {
        if (!topology->edges[i])
            continue;
        size_t kind = 0;
        while (kind < last && shapes[kind] && !link_shapes_equal(shapes[kind], &topology->links[i]))
            kind++;
        shapes[kind] = &topology->links[i];
        edges[i] = (uint8_t)(kind + 1);
        if (!kinds[kind].name)
            kinds[kind] = (struct series){
                .name = kind == last ? "others" : link_words(shapes[kind], sheet->arena),
                .marks = MARK_LINE | (kind > 1 && kind % 2 ? MARK_DASHED : 0),
                .colour = colours[kind]};
    }
    graph_draw(sheet->to, &(struct graph){.title = "Nodes and links",
                                          .node_count = count,
                                          .names = topology->names,
                                          .edges = edges,
                                          .kinds = kinds,
                                          .kind_count = COUNT_OF(kinds)});
}

void section_topology(const struct sheet *sheet)
{
    const struct topology *topology = &sheet->run->topology;
    size_t edges = 0;
    for (size_t i = 0; i < topology->node_count * topology->node_count; i++)
        edges += topology->edges[i];
    page_section(sheet->to, "topology", "Topology");
    html_printf(sheet->to, "<div class=figures>");
    put_graph(sheet);
    html_printf(sheet->to, "<div>");
    html_table_begin(sheet->to, "Setting|Value");
    html_printf(sheet->to,
                "<tr><th>protocol<td>%s<tr><th>nodes<td>%zu<tr><th>one-way edges<td>%zu\n",
                topology->core->name, topology->node_count, edges);
    const struct yaml *options = yaml_get(yaml_get(sheet->run->scenario, "topology"), "options");
    for (size_t i = 0; options && i < options->count; i++)
        html_printf(sheet->to, "<tr><th>%s<td>%s\n", options->items[i].key->text,
                    options->items[i].value->text);
    html_table_end(sheet->to);
    html_printf(sheet->to, "</div></div>\n");
}

static void put_link(const struct sheet *sheet, const struct link_record *link)
{
    const char *const *names = sheet->run->topology.names;
    const struct link_reading *given = &link->given;
    bool is_measured = given->segments > 0;
    uint64_t rate = link_reading_bits_per_second(given);
    html_printf(
        sheet->to,
        "<tr><th>%s → %s<td>%s<td class=n>%s<td class=n>%s<td class=n>%s<td class=n>%s<td "
        "class=n>%s<td class=n>%s\n",
        names[link->from], names[link->to],
        link->set.cut ? "cut" : link_words(&link->set, sheet->arena),
        quantity(is_measured ? (double)link_reading_delay_ns(given) : NAN, UNIT_NANOSECONDS).text,
        quantity(is_measured ? (double)given->least_delay_ns : NAN, UNIT_NANOSECONDS).text,
        quantity(is_measured ? (double)given->most_delay_ns : NAN, UNIT_NANOSECONDS).text,
        quantity(rate ? (double)rate : NAN, UNIT_BITS_PER_SECOND).text,
        quantity((double)given->bytes, UNIT_BYTES).text,
        quantity(is_measured ? (double)given->late_segments / (double)given->segments : NAN,
                 UNIT_SHARE)
            .text);
}

void section_links(const struct sheet *sheet)
{
    const struct observations *observed = &sheet->measurements->observed;
    if (observed->links.count == 0)
        return;
    page_section(sheet->to, "links", "Links, as set and as given");
    html_printf(sheet->to, "<div class=short>");
    html_table_begin(sheet->to, "Link|Set to|>Mean delay|>Least|>Most|>Bandwidth|>Carried|>Late");
    for (size_t i = 0; i < MIN(observed->links.count, MOST_LINK_ROWS); i++)
        put_link(sheet, &observed->links.items[i]);
    html_table_end(sheet->to);
    html_printf(sheet->to, "</div><p class=note>A link has a row for each shape that it had. Its "
                           "bandwidth shows only if it was full for long enough.");
    if (observed->links.count > MOST_LINK_ROWS)
        html_printf(sheet->to, " measurements.jsonl has the other %zu.",
                    observed->links.count - MOST_LINK_ROWS);
    html_printf(sheet->to, "</p>\n");
}
