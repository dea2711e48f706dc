#include "harness/model/queue/output/layout.h"

#include <math.h>

#define MARGIN 56.0
#define OWN_SCALE 1.25 /* editors leave less room than a name and a figure need */

struct laid_node {
    ARRAY(uint32_t) next;
    uint32_t column; /* from 1; 0 until it is reached */
    double pull, pull_count;
};

struct column_layer {
    struct laid_node *nodes;
    uint32_t *order; /* as reached */
    size_t count, reached, followed;
};

static void reach_node(struct column_layer *layer, uint32_t node, uint32_t column)
{
    if (layer->nodes[node].column)
        return;
    layer->nodes[node].column = column;
    layer->order[layer->reached++] = node;
}

static void follow_nodes(struct column_layer *layer)
{
    for (; layer->followed < layer->reached; layer->followed++) {
        const struct laid_node *node = &layer->nodes[layer->order[layer->followed]];
        ARRAY_EACH (next, &node->next)
            reach_node(layer, *next, node->column + 1);
    }
}

static void link_nodes(const struct net *net, struct laid_node *nodes)
{
    struct allocator *allocator = &net->arena->allocator;
    for (size_t i = 0; i < net->transitions.count; i++) {
        uint32_t node = (uint32_t)(net->places.count + i);
        ARRAY_EACH (arc, &net->transitions.items[i].inputs)
            *ARRAY_ADD(allocator, &nodes[arc->place].next) = node;
        ARRAY_EACH (arc, &net->transitions.items[i].outputs)
            *ARRAY_ADD(allocator, &nodes[node].next) = arc->place;
    }
}

/* Transitions get the odd columns, and places the even ones. */
static void assign_columns(const struct net *net, struct column_layer *layer)
{
    uint32_t places = (uint32_t)net->places.count;
    for (uint32_t i = 0; i < net->transitions.count; i++) {
        if (net->transitions.items[i].inputs.count == 0)
            reach_node(layer, places + i, 1);
    }
    follow_nodes(layer);
    for (uint32_t i = 0; i < places; i++) {
        if (net->places.items[i].tokens > 0)
            reach_node(layer, i, 2);
    }
    follow_nodes(layer);
    for (uint32_t i = 0; i < layer->count; i++) {
        reach_node(layer, i, i < places ? 2 : 1);
        follow_nodes(layer);
    }
}

struct column_entry {
    uint32_t column, node;
    double wish; /* the mean height of what leads to it */
};

static int compare_column_entries(const void *left, const void *right)
{
    const struct column_entry *a = left, *b = right;
    if (a->column != b->column)
        return COMPARE(a->column, b->column);
    return a->wish != b->wish ? COMPARE(a->wish, b->wish) : COMPARE(a->node, b->node);
}

/* Each node is as near its wish as the ones above allow, and then all move to even that out. */
static void fill_column(struct laid_node *nodes, struct column_entry *entries, size_t count,
                        struct net_spot *spots)
{
    for (size_t i = 0; i < count; i++) {
        const struct laid_node *node = &nodes[entries[i].node];
        entries[i].wish = node->pull / MAX(node->pull_count, 1);
    }
    array_sort(entries, count, sizeof *entries, compare_column_entries);
    double y = -INFINITY, excess = 0;
    for (size_t i = 0; i < count; i++) {
        y = MAX(y + LAYOUT_ROW, entries[i].wish);
        spots[entries[i].node] = (struct net_spot){entries[i].column * LAYOUT_COLUMN, y};
        excess += (y - entries[i].wish) / (double)count;
    }
    for (size_t i = 0; i < count; i++) {
        spots[entries[i].node].y -= excess;
        ARRAY_EACH (next, &nodes[entries[i].node].next) {
            nodes[*next].pull += spots[entries[i].node].y;
            nodes[*next].pull_count++;
        }
    }
}

static void lay_out_columns(const struct net *net, size_t count, struct net_spot *spots)
{
    struct column_layer layer = {arena_new(net->arena, count, sizeof *layer.nodes),
                                 arena_new(net->arena, count, sizeof *layer.order), .count = count};
    link_nodes(net, layer.nodes);
    assign_columns(net, &layer);
    struct column_entry *entries = arena_new(net->arena, count, sizeof *entries);
    for (uint32_t i = 0; i < count; i++)
        entries[i] = (struct column_entry){layer.nodes[i].column, i, 0};
    array_sort(entries, count, sizeof *entries, compare_column_entries);
    for (size_t first = 0, end = 0; first < count; first = end) {
        while (end < count && entries[end].column == entries[first].column)
            end++;
        fill_column(layer.nodes, entries + first, end - first, spots);
    }
}

struct net_layout layout_of(const struct net *net)
{
    size_t places = net->places.count, count = places + net->transitions.count, unplaced = 0;
    struct net_spot *spots = arena_new(net->arena, count, sizeof *spots);
    for (size_t i = 0; i < count; i++) {
        spots[i] = i < places ? net->places.items[i].spot : net->transitions.items[i - places].spot;
        spots[i] = (struct net_spot){OWN_SCALE * spots[i].x, OWN_SCALE * spots[i].y};
        unplaced += spots[i].x == 0 && spots[i].y == 0;
    }
    struct net_layout layout = {spots, .is_columns = unplaced > 1};
    if (layout.is_columns)
        lay_out_columns(net, count, spots);
    struct net_spot least = {INFINITY, INFINITY};
    for (size_t i = 0; i < count; i++)
        least = (struct net_spot){MIN(least.x, spots[i].x), MIN(least.y, spots[i].y)};
    for (size_t i = 0; i < count; i++) {
        spots[i] = (struct net_spot){spots[i].x - least.x + MARGIN, spots[i].y - least.y + MARGIN};
        layout.width = MAX(layout.width, spots[i].x + MARGIN);
        layout.height = MAX(layout.height, spots[i].y + MARGIN);
    }
    return layout;
}
