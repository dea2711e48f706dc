#include "harness/model/queue/output/drawing.h"

#include <math.h>

#include "harness/model/queue/output/layout.h"
#include "harness/plot/canvas.h"

#define PLACE_RADIUS 15.0
#define HELPER_RADIUS 7.0
#define BAR_HALF_WIDTH 7.0
#define BAR_HALF_HEIGHT 14.0
#define CLEARANCE 17.0 /* between an arc and the middle of a node that it passes */
#define BEND 0.25
#define LANE_GAP 9.0
#define LEAST_SCALE 0.62 /* below this the picture scrolls instead */

enum {
    CURVE_SAMPLES = 32,
    MOST_DRAWN_NODES = 700,
    MOST_DRAWN_ARCS = 6000,
};

struct net_picture {
    struct buffer *to;
    const struct net *net;
    const struct queue_answer *answer;
    struct net_layout layout;
    /* Arcs that go back several columns run below the picture, in one lane for each target. */
    uint32_t *lanes, lane_count;
};

static double place_radius(const struct net_place *place)
{
    return place->is_helper ? HELPER_RADIUS : PLACE_RADIUS;
}

/* Where a line from the node's middle to `target` leaves it. */
static struct net_spot rim_of(const struct net_picture *picture, size_t node,
                              struct net_spot target)
{
    struct net_spot at = picture->layout.spots[node];
    double x = target.x - at.x, y = target.y - at.y;
    double reaches = node < picture->net->places.count
                         ? hypot(x, y) / place_radius(&picture->net->places.items[node])
                         : MAX(fabs(x) / BAR_HALF_WIDTH, fabs(y) / BAR_HALF_HEIGHT);
    return (struct net_spot){at.x + x / MAX(reaches, 1), at.y + y / MAX(reaches, 1)};
}

static struct net_spot bend_point(struct net_spot a, struct net_spot b, double bend)
{
    return (struct net_spot){(a.x + b.x) / 2 - bend * (b.y - a.y),
                             (a.y + b.y) / 2 + bend * (b.x - a.x)};
}

static bool is_obstructed(const struct net_picture *picture, size_t from, size_t into, double bend)
{
    const struct net_spot *spots = picture->layout.spots;
    struct net_spot a = spots[from], b = spots[into], middle = bend_point(a, b, bend);
    for (int sample = 1; sample < CURVE_SAMPLES; sample++) {
        double t = (double)sample / CURVE_SAMPLES, s = 1 - t;
        double x = s * s * a.x + 2 * s * t * middle.x + t * t * b.x;
        double y = s * s * a.y + 2 * s * t * middle.y + t * t * b.y;
        for (size_t i = 0; i < picture->net->places.count + picture->net->transitions.count; i++) {
            if (fabs(spots[i].x - x) < CLEARANCE && fabs(spots[i].y - y) < CLEARANCE && i != from &&
                i != into)
                return true;
        }
    }
    return false;
}

/* An arc that ran through another node would seem to end there. Columns have none in the way. */
static double clear_bend(const struct net_picture *picture, size_t from, size_t into)
{
    static const double bends[] = {0, BEND / 2, -BEND / 2, BEND, -BEND};
    for (size_t i = 0; !picture->layout.is_columns && i < COUNT_OF(bends); i++) {
        if (!is_obstructed(picture, from, into, bends[i]))
            return bends[i];
    }
    return 0;
}

/* These two write a path's data. They give the point that it last heads away from. */
static struct net_spot trace_lane(struct net_picture *picture, size_t from, size_t into)
{
    struct net_spot a = picture->layout.spots[from], b = picture->layout.spots[into];
    if (!picture->lanes[into])
        picture->lanes[into] = ++picture->lane_count;
    double lane = picture->lanes[into], aside = 0.5 * LAYOUT_COLUMN - 3 * fmod(lane, 4);
    struct net_spot last = {b.x - aside, b.y + 18}, end = rim_of(picture, into, last);
    html_printf(picture->to, "M%.1f %.1fH%.1fV%.1fH%.1fV%.1fL%.1f %.1f",
                rim_of(picture, from, (struct net_spot){a.x + aside, a.y}).x, a.y, a.x + aside,
                picture->layout.height + LANE_GAP * (lane - 2), last.x, last.y, end.x, end.y);
    return last;
}

static struct net_spot trace_curve(const struct net_picture *picture, size_t from, size_t into,
                                   double bend)
{
    struct net_spot a = picture->layout.spots[from], b = picture->layout.spots[into];
    struct net_spot middle = bend_point(a, b, bend);
    struct net_spot start = rim_of(picture, from, middle);
    struct net_spot end = rim_of(picture, into, middle);
    html_printf(picture->to, "M%.1f %.1fQ%.1f %.1f %.1f %.1f", start.x, start.y, middle.x, middle.y,
                end.x, end.y);
    return middle;
}

static void draw_arc(struct net_picture *picture, size_t from, size_t into, uint32_t weight,
                     bool inhibits, bool is_doubled)
{
    struct net_spot a = picture->layout.spots[from], b = picture->layout.spots[into];
    html_printf(picture->to, "<path class=\"arc\" fill=\"none\" stroke=\"currentColor\" d=\"");
    struct net_spot last =
        picture->layout.is_columns && a.x - b.x > 1.5 * LAYOUT_COLUMN
            ? trace_lane(picture, from, into)
            : trace_curve(picture, from, into, is_doubled ? BEND : clear_bend(picture, from, into));
    struct net_spot tip = rim_of(picture, into, last);
    html_printf(picture->to, "\"/><path transform=\"translate(%.1f %.1f)rotate(%.0f)\" ", tip.x,
                tip.y, atan2(b.y - last.y, b.x - last.x) * 180 / M_PI);
    if (inhibits)
        html_printf(picture->to, "class=\"paper\" fill=\"#fff\" stroke=\"currentColor\" "
                                 "d=\"M0 0a4 4 0 1 0-8 0a4 4 0 1 0 8 0\"/>");
    else
        html_printf(picture->to, "d=\"M0 0l-8 3v-6z\"/>");
    if (weight > 1)
        html_printf(picture->to, "<text x=\"%.1f\" y=\"%.1f\">%u</text>", last.x + 3, last.y - 4,
                    weight);
    html_printf(picture->to, "\n");
}

static void draw_arcs(struct net_picture *picture)
{
    const struct net *net = picture->net;
    canvas_colour(picture->to, COLOUR_GREY);
    ARRAY_EACH (transition, &net->transitions) {
        size_t node = net->places.count + (size_t)(transition - net->transitions.items);
        ARRAY_EACH (arc, &transition->inputs)
            draw_arc(picture, arc->place, node, arc->weight, false,
                     net_bag_weight(&transition->outputs, arc->place) > 0);
        ARRAY_EACH (arc, &transition->outputs)
            draw_arc(picture, node, arc->place, arc->weight, false,
                     net_bag_weight(&transition->inputs, arc->place) > 0);
        ARRAY_EACH (arc, &transition->inhibitors)
            draw_arc(picture, arc->place, node, arc->weight, true, true);
    }
    html_printf(picture->to, "</g>\n");
}

/* With a rim of the paper's colour, so that it can be read across an arc. */
static void draw_label(struct buffer *to, struct net_spot at, double below, const char *text)
{
    html_printf(to, "<g class=\"halo\" stroke=\"#fff\" stroke-width=\"3\" paint-order=\"stroke\">");
    canvas_text(to, at.x, at.y + below, "middle", 1.15 * LAYOUT_COLUMN, text);
    html_printf(to, "</g>");
}

static void draw_place(const struct net_picture *picture, size_t index)
{
    const struct net *net = picture->net;
    const struct net_place *place = &net->places.items[index];
    const struct estimate *figures =
        queue_figures(picture->answer, QUEUE_PLACES, net->stations.items[place->station].id);
    struct net_spot at = picture->layout.spots[index];
    double radius = place_radius(place);
    canvas_colour(picture->to, place->block == NO_INDEX ? COLOUR_BLUE : COLOUR_RED);
    html_printf(picture->to,
                "<circle class=\"paper\" cx=\"%.1f\" cy=\"%.1f\" r=\"%g\" fill=\"#fff\"/>"
                "<circle class=\"place\" cx=\"%.1f\" cy=\"%.1f\" r=\"%g\" fill-opacity=\"%.2f\" "
                "stroke=\"currentColor\" stroke-width=\"1.6\"><title>%s</title></circle></g>",
                at.x, at.y, radius, at.x, at.y, radius,
                figures ? 0.5 * figures[QUEUE_UTILISATION].mean : 0, place->id);
    if (place->tokens > 0)
        html_printf(picture->to, "<text x=\"%.1f\" y=\"%.1f\" text-anchor=\"middle\">%u</text>",
                    at.x, at.y + 4, place->tokens);
    if (place->is_helper && place->block == NO_INDEX)
        return;
    draw_label(picture->to, at, -radius - 5,
               place->capacity ? arena_printf(net->arena, "%s ≤ %u", place->id, place->capacity)
                               : place->id);
    if (figures && net->stations.items[place->station].places.count == 1)
        draw_label(picture->to, at, radius + 13,
                   quantity(figures[QUEUE_MEAN].mean, UNIT_NUMBER).text);
}

static void draw_transition(const struct net_picture *picture,
                            const struct net_transition *transition)
{
    const struct net *net = picture->net;
    size_t index = (size_t)(transition - net->transitions.items);
    struct net_spot at = picture->layout.spots[net->places.count + index];
    double width = transition->is_immediate ? 5 : 12;
    html_printf(picture->to,
                "<rect class=\"%s\" x=\"%.1f\" y=\"%.1f\" width=\"%g\" height=\"26\" fill=\"%s\" "
                "stroke=\"currentColor\" stroke-width=\"1.4\"><title>%s</title></rect>",
                transition->is_immediate ? "transition" : "transition paper", at.x - width / 2,
                at.y - 13, width, transition->is_immediate ? "currentColor" : "#fff",
                transition->id);
    if (!transition->is_helper)
        draw_label(picture->to, at, -18, transition->id);
    const char *servers = transition->servers == NET_INFINITE_SERVERS ? " × ∞"
                          : transition->servers > 1
                              ? arena_printf(net->arena, " × %u", transition->servers)
                              : "";
    if (!transition->is_immediate || transition->rate != 1)
        draw_label(picture->to, at, 26,
                   arena_printf(net->arena, transition->is_immediate ? "%.4g" : "%.4g/s%s",
                                transition->rate, servers));
    html_printf(picture->to, "\n");
}

void net_draw(struct buffer *to, const struct net *net, const struct queue_answer *answer)
{
    size_t nodes = net->places.count + net->transitions.count, arcs = 0;
    ARRAY_EACH (transition, &net->transitions)
        arcs += transition->inputs.count + transition->outputs.count + transition->inhibitors.count;
    if (nodes > MOST_DRAWN_NODES || arcs > MOST_DRAWN_ARCS) {
        html_printf(to, "<p class=note>With %zu nodes and %zu arcs, it is too large to draw.</p>\n",
                    nodes, arcs);
        return;
    }
    struct buffer body = {0};
    struct net_picture picture = {&body, net, answer, layout_of(net),
                                  .lanes = arena_new(net->arena, nodes, sizeof(uint32_t))};
    draw_arcs(&picture);
    for (size_t i = 0; i < net->places.count; i++)
        draw_place(&picture, i);
    ARRAY_EACH (transition, &net->transitions)
        draw_transition(&picture, transition);
    double width = MAX(picture.layout.width, CANVAS_WIDE);
    html_printf(to, "<div class=scroll><div style=\"min-width:%.0fpx\">", LEAST_SCALE * width);
    canvas_begin(to, net->name, width, picture.layout.height + LANE_GAP * picture.lane_count + 8);
    html_printf(to, "<g transform=\"translate(%.0f 8)\">", (width - picture.layout.width) / 2);
    buffer_append(to, body.data, body.size);
    html_printf(to, "</g>");
    canvas_end(to,
               "Circles are places, darker the more they are used, with their first tokens "
               "inside and their mean below; a block's are orange. Boxes are timed transitions, "
               "with their rates, and bars immediate ones, with their weights. An arc that ends "
               "in a ring inhibits.");
    html_printf(to, "</div></div>\n");
    buffer_free(&body);
}
