#include "harness/model/queue/net.h"

#include <stdio.h>

#include "base/text.h"

enum {
    MOST_NAMED_PLACES = 6,
    LONGEST_NAME = 400,
};

struct net *net_new(struct arena *arena, const char *name, struct position at)
{
    struct net *net = arena_new(arena, 1, sizeof *net);
    *net = (struct net){arena, name, at, .place_ids.arena = arena, .transition_ids.arena = arena};
    return net;
}

bool net_check_name(const char *name, struct position at, struct error *error)
{
    if (!name[0] || !text_is_printable(name))
        return position_error(at, error, "a name must be printable text, and not empty");
    return bytes_of_text(name).size <= LONGEST_NAME ||
           position_error(at, error, "a name may have at most %d bytes", LONGEST_NAME);
}

bool net_check_magnitude(double value, struct position at, struct error *error)
{
    return value == 0 || (value >= NET_LEAST_RATE && value <= 1 / NET_LEAST_RATE) ||
           position_error(at, error, "%g is out of range: it must be from %g to %g", value,
                          NET_LEAST_RATE, 1 / NET_LEAST_RATE);
}

static bool claim(struct net *net, struct name_index *ids, const char *id, size_t index,
                  struct position at, struct error *error)
{
    if (!net_check_name(id, at, error))
        return false;
    if (name_index_find(&net->place_ids, id) != NO_INDEX ||
        name_index_find(&net->transition_ids, id) != NO_INDEX)
        return position_error(at, error, "there is a place or transition '%s' already", id);
    return name_index_add(ids, id, index);
}

struct net_place *net_add_place(struct net *net, const char *id, struct position at,
                                struct error *error)
{
    if (!claim(net, &net->place_ids, id, net->places.count, at, error))
        return NULL;
    struct net_place *place = ARRAY_ADD(&net->arena->allocator, &net->places);
    *place = (struct net_place){id, at, .workload = NO_INDEX, .block = NO_INDEX};
    return place;
}

struct net_transition *net_add_transition(struct net *net, const char *id, struct position at,
                                          struct error *error)
{
    if (!claim(net, &net->transition_ids, id, net->transitions.count, at, error))
        return NULL;
    struct net_transition *transition = ARRAY_ADD(&net->arena->allocator, &net->transitions);
    *transition = (struct net_transition){id, at, .rate = 1, .priority = 1, .servers = 1};
    return transition;
}

void net_bag_add(struct arena *arena, struct net_bag *bag, size_t place, uint32_t weight)
{
    *ARRAY_ADD(&arena->allocator, bag) = (struct net_arc){(uint32_t)place, weight};
}

static int compare_net_arcs(const void *left, const void *right)
{
    const struct net_arc *a = left, *b = right;
    return a->place != b->place ? COMPARE(a->place, b->place) : COMPARE(a->weight, b->weight);
}

static void merge_arcs(struct net_bag *bag, bool adds)
{
    array_sort(bag->items, bag->count, sizeof *bag->items, compare_net_arcs);
    size_t kept = 0;
    ARRAY_EACH (arc, bag) {
        struct net_arc *last = kept ? &bag->items[kept - 1] : NULL;
        if (!last || last->place != arc->place)
            bag->items[kept++] = *arc;
        else if (adds)
            last->weight = MIN(last->weight + arc->weight, NET_RUNAWAY_TOKENS);
    }
    bag->count = kept;
}

void net_bag_tidy(struct net_bag *bag)
{
    merge_arcs(bag, true);
}

int net_bag_compare(const struct net_bag *a, const struct net_bag *b)
{
    int order = COMPARE(a->count, b->count);
    for (size_t i = 0; order == 0 && i < a->count; i++)
        order = compare_net_arcs(&a->items[i], &b->items[i]);
    return order;
}

uint32_t net_bag_weight(const struct net_bag *bag, uint32_t place)
{
    ARRAY_EACH (arc, bag) {
        if (arc->place == place)
            return arc->weight;
    }
    return 0;
}

const char *net_bag_text(const struct net *net, const struct net_bag *bag)
{
    struct buffer text = {.allocator = &net->arena->allocator};
    for (size_t i = 0; i < MIN(bag->count, MOST_NAMED_PLACES); i++) {
        buffer_append_text(&text, i ? " + " : "");
        if (bag->items[i].weight > 1)
            buffer_printf(&text, "%u ", bag->items[i].weight);
        buffer_append_text(&text, net->places.items[bag->items[i].place].id);
    }
    if (bag->count > MOST_NAMED_PLACES)
        buffer_printf(&text, " and %zu more", bag->count - MOST_NAMED_PLACES);
    return bag->count ? buffer_text(&text) : "nothing";
}

bool net_takes_one(const struct net_transition *transition)
{
    return transition->inputs.count == 1 && transition->inputs.items[0].weight == 1;
}

bool net_holds_tasks(const struct net *net, uint32_t place)
{
    uint32_t index = net->places.items[place].block;
    const struct net_block *block = index == NO_INDEX ? NULL : &net->blocks.items[index];
    return block && block->requests != NO_INDEX && place != block->requests &&
           place != block->finished;
}

const struct net_block *net_fork_join(const struct net *net)
{
    ARRAY_EACH (block, &net->blocks) {
        if (block->requests != NO_INDEX)
            return block;
    }
    return NULL;
}

bool net_decline(struct position at, struct error *error, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    position_verror(at, error, format, arguments);
    va_end(arguments);
    error->kind = ERROR_SYSTEM;
    return false;
}

static void form_stations(struct net *net)
{
    struct name_index shared = {.arena = net->arena};
    for (uint32_t i = 0; i < net->places.count; i++) {
        struct net_place *place = &net->places.items[i];
        const char *id = place->station_id;
        if (id && !name_index_add(&shared, id, net->stations.count)) {
            place->station = name_index_find(&shared, id);
            net->stations.items[place->station].keeps_order = place->keeps_order;
        } else {
            place->station = (uint32_t)net->stations.count;
            ARRAY_ADD(&net->arena->allocator, &net->stations)->id = id ? id : place->id;
        }
        *ARRAY_ADD(&net->arena->allocator, &net->stations.items[place->station].places) = i;
    }
}

/* A station's servers are those of its transitions, if these agree and are plain services. */
static bool count_servers(struct net *net, struct error *error)
{
    bool *is_mixed = arena_new(net->arena, net->stations.count, sizeof *is_mixed);
    uint32_t *takers = arena_new(net->arena, net->places.count, sizeof *takers);
    ARRAY_EACH (transition, &net->transitions) {
        ARRAY_EACH (arc, &transition->inputs) {
            uint32_t index = net->places.items[arc->place].station;
            struct net_station *station = &net->stations.items[index];
            is_mixed[index] |= transition->is_immediate || !net_takes_one(transition) ||
                               (station->servers && station->servers != transition->servers);
            station->servers = transition->servers;
            takers[arc->place]++;
        }
    }
    for (uint32_t i = 0; i < net->places.count; i++) {
        const struct net_place *place = &net->places.items[i];
        struct net_station *station = &net->stations.items[place->station];
        if ((station->places.count > 1 || net_holds_tasks(net, i)) &&
            (is_mixed[place->station] || takers[i] != 1))
            return position_error(place->at, error,
                                  "'%s' is part of a queue or a fork-join, so one timed transition "
                                  "must take its tokens singly, with its queue's servers",
                                  place->id);
        if (is_mixed[place->station] || !station->servers)
            station->servers = 1;
        station->keeps_order &= station->servers != NET_INFINITE_SERVERS;
    }
    return true;
}

static bool check_fork(const struct net *net, const struct net_transition *transition,
                       struct error *error)
{
    uint32_t forked = NO_INDEX;
    ARRAY_EACH (arc, &transition->outputs) {
        if (!net_holds_tasks(net, arc->place))
            continue;
        uint32_t block = net->places.items[arc->place].block;
        if (arc->weight != 1 || (forked != NO_INDEX && forked != block))
            return position_error(transition->at, error,
                                  "'%s' must fork one task to each disk, of one fork-join",
                                  transition->id);
        forked = block;
    }
    return true;
}

bool net_finish(struct net *net, struct error *error)
{
    if (net->places.count == 0)
        return position_error(net->at, error, "the model has no places");
    for (uint32_t i = 0; i < net->places.count; i++) {
        const struct net_place *place = &net->places.items[i];
        if (place->capacity && place->tokens > place->capacity)
            return position_error(place->at, error, "'%s' has %u tokens, but a capacity of %u",
                                  place->id, place->tokens, place->capacity);
        if (place->tokens && net_holds_tasks(net, i))
            return position_error(place->at, error, "'%s', a fork-join's disk, must start empty",
                                  place->id);
        if (place->station_id && place->block != NO_INDEX)
            return position_error(place->at, error, "'%s' cannot be in both a block and a queue",
                                  place->id);
    }
    ARRAY_EACH (transition, &net->transitions) {
        net_bag_tidy(&transition->inputs);
        net_bag_tidy(&transition->outputs);
        merge_arcs(&transition->inhibitors, false); /* the lightest decides */
        if (!check_fork(net, transition, error))
            return false;
    }
    form_stations(net);
    return count_servers(net, error);
}
