#include "harness/plot/graph.h"

#include <math.h>

#include "harness/plot/canvas.h"

#define NODE_RADIUS 9.0

#define MOST_IN_RING 20

struct ring {
    const struct graph *graph;
    double middle_y, radius;
};

struct place {
    double x, y, out_x, out_y; /* the last two point away from the middle */
};

static struct place place_of(const struct ring *ring, size_t node)
{
    double count = (double)ring->graph->node_count;
    double angle = 2 * M_PI * (double)node / count - (count == 2 ? M_PI : M_PI / 2);
    return (struct place){CANVAS_HALF / 2 + fmax(1.35 * ring->radius, 110) * cos(angle),
                          ring->middle_y + ring->radius * sin(angle), cos(angle), sin(angle)};
}

/* Two directions that are alike share a line. Otherwise each has an arrow, on its own side. */
static void draw_edge(struct buffer *to, const struct ring *ring, size_t from, size_t into)
{
    const struct graph *graph = ring->graph;
    uint8_t forth = graph->edges[from * graph->node_count + into];
    uint8_t back = graph->edges[into * graph->node_count + from];
    if (!forth || (forth == back && from > into))
        return;
    const struct series *kind = &graph->kinds[forth - 1];
    struct place a = place_of(ring, from), b = place_of(ring, into);
    double length = hypot(b.x - a.x, b.y - a.y), aside = back && back != forth ? 3.5 : 0;
    canvas_colour(to, kind->colour);
    html_printf(
        to,
        "<g transform=\"translate(%.1f %.1f)rotate(%.1f)\"><path class=\"edge\" "
        "d=\"M0 %gH%.1f\" stroke=\"currentColor\" stroke-width=\"%g\" stroke-dasharray=\"%s\"/>",
        a.x, a.y, atan2(b.y - a.y, b.x - a.x) * 180 / M_PI, aside, length,
        forth > 1               ? 1.8
        : graph->node_count > 8 ? 0.5
                                : 1.2,
        kind->marks & MARK_DASHED ? "5 4" : "none");
    if (forth != back)
        html_printf(to, "<path d=\"M%.1f %gl-11 4v-8z\"/>", length - NODE_RADIUS - 1, aside);
    html_printf(to, "</g></g>");
}

static void draw_node(struct buffer *to, const struct ring *ring, size_t node)
{
    const struct graph *graph = ring->graph;
    const char *trouble = graph->troubles ? graph->troubles[node] : NULL;
    struct place at = place_of(ring, node);
    canvas_colour(to, trouble ? COLOUR_RED : COLOUR_BLUE);
    html_printf(to,
                "<circle cx=\"%.1f\" cy=\"%.1f\" r=\"%g\" stroke=\"currentColor\" "
                "stroke-width=\"2\" class=\"%s\" fill=\"%s\"/></g><g font-weight=\"bold\">",
                at.x, at.y, NODE_RADIUS, trouble ? "node paper" : "node",
                trouble ? "#fff" : "currentColor");
    struct buffer name = {0};
    buffer_printf(&name, trouble ? "%s (%s)" : "%s", graph->names[node], trouble);
    const char *anchor = fabs(at.out_x) < 0.2 ? "middle" : at.out_x > 0 ? "start" : "end";
    canvas_text(to, at.x + 15 * at.out_x, at.y + 20 * at.out_y + 4, anchor, 115,
                buffer_text(&name));
    html_printf(to, "</g>\n");
    buffer_free(&name);
}

/* One box for each run of like edges in a row, so a mesh of any size stays small. */
static void draw_matrix(struct buffer *to, const struct graph *graph, double top, double side)
{
    size_t count = graph->node_count, stride = (count + 15) / 16;
    double left = (CANVAS_HALF - side) / 2, cell = side / (double)count;
    for (size_t kind = 1; kind <= graph->kind_count; kind++) {
        canvas_colour(to, graph->kinds[kind - 1].colour);
        html_printf(
            to,
            "<path class=\"edge\" opacity=\".7\" transform=\"translate(%.1f %.1f)scale(%g)\" d=\"",
            left, top, cell);
        for (size_t from = 0; from < count; from++) {
            for (size_t first = 0, end = 0; first < count; first = ++end) {
                while (end < count && graph->edges[from * count + end] == kind)
                    end++;
                if (end > first)
                    html_printf(to, "M%zu %zuH%zuv1H%zuz", first, from, end, first);
            }
        }
        html_printf(to, "\"/></g>");
    }
    html_printf(
        to,
        "<path d=\"M%.1f %.1fh%gv%gh-%gz\" fill=\"none\" stroke=\"currentColor\" opacity=\".4\"/>",
        left, top, side, side, side);
    for (size_t node = 0; node < count; node += stride)
        canvas_text(to, left - 6, top + ((double)node + 0.5) * cell + 4, "end", left - 6,
                    graph->names[node]);
    canvas_text(to, CANVAS_HALF / 2, top + side + 18, "middle", CANVAS_HALF,
                "A row for each sender, and a column for each receiver");
}

void graph_draw(struct buffer *to, const struct graph *graph)
{
    size_t count = graph->node_count;
    double radius = count <= 2 ? 0 : count > 8 ? 110 : 88;
    double top = graph->title ? CANVAS_TITLE : 0, height = 2 * radius + (count == 3 ? 12 : 58);
    struct ring ring = {graph, top + 28 + radius, radius};
    double legend = canvas_legend(NULL, graph->kinds, graph->kind_count, 0, CANVAS_HALF);
    canvas_begin(to, graph->title, CANVAS_HALF, top + height + legend + 6);
    canvas_legend(to, graph->kinds, graph->kind_count, top + height + 6, CANVAS_HALF);
    if (count > MOST_IN_RING) {
        draw_matrix(to, graph, top + 4, height - 28);
    } else {
        for (size_t i = 0; i < count * count; i++)
            draw_edge(to, &ring, i / count, i % count);
        for (size_t node = 0; node < count; node++)
            draw_node(to, &ring, node);
    }
    canvas_end(to, NULL);
}
