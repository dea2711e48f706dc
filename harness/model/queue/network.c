/* A queue becomes a place and a transition for each workload that visits it. A choice of route
 * becomes a place that immediate transitions empty. A block is copied in, but an entry that is
 * routed to lends its arcs to the transitions that do the routing. */
#include "harness/model/queue/itinerary.h"

#include <math.h>

#define VISITS_TOLERANCE 0.01

struct net_maker {
    struct network_plan plan;
    struct net *net;
    uint32_t *visitors; /* for each queue and block, how many workloads */
    size_t arc_count;
    /* The rest is for the workload at hand. */
    uint32_t workload;
    const struct itinerary *itinerary;
    uint32_t *place_of;      /* for each queue, its place; for each block, its first */
    uint32_t *transition_of; /* for each queue and exit */
    uint32_t *choice_of;     /* for each node with a stop, the place where its route is chosen */
    bool *is_routed_to;      /* for each entry */
};

/* Where a job may go next: a queue or an entry; or NO_INDEX, out of the network. */
struct network_way {
    uint32_t node;
    double probability;
    struct position at;
};

struct network_ways {
    struct network_way *items;
    size_t count, capacity;
};

static const struct network_workload *workload_at_hand(const struct net_maker *maker)
{
    return &maker->plan.network->workloads.items[maker->workload];
}

static const struct network_block *block_of(const struct net_maker *maker, uint32_t station)
{
    return &maker->plan.network->blocks.items[station - maker->plan.network->queues.count];
}

static const struct net_transition *inner_transition(const struct net_maker *maker, uint32_t node)
{
    const struct network_node *entry = &maker->plan.nodes.items[node];
    return &block_of(maker, entry->station)->inner->transitions.items[entry->transition];
}

static void copy_bag(struct net_maker *maker, struct net_bag *to, const struct net_bag *from,
                     uint32_t first_place)
{
    ARRAY_EACH (arc, from)
        net_bag_add(maker->net->arena, to, first_place + arc->place, arc->weight);
    maker->arc_count += from->count;
}

static double service_time_at(const struct net_maker *maker, uint32_t queue)
{
    const struct network_stop *stop = maker->itinerary->stops[queue];
    double visits = maker->itinerary->visits[queue];
    if (stop && fabs(stop->visits / visits - 1) > VISITS_TOLERANCE &&
        maker->plan.network->blocks.count == 0)
        *ARRAY_ADD(&maker->net->arena->allocator, &maker->net->notes) =
            arena_printf(maker->net->arena,
                         "Workload '%s' claims %g visits to '%s', but its routing makes %.6g.",
                         workload_at_hand(maker)->name, stop->visits, stop->node, visits);
    if (stop && !isnan(stop->demand))
        return stop->demand / (stop->visits > 0 ? stop->visits : visits);
    return stop && !isnan(stop->service_time)
               ? stop->service_time
               : maker->plan.network->queues.items[queue].service_time;
}

static bool add_queue(struct net_maker *maker, uint32_t index, struct error *error)
{
    struct net *net = maker->net;
    const struct network_queue *queue = &maker->plan.network->queues.items[index];
    const char *workload = workload_at_hand(maker)->name;
    double time = service_time_at(maker, index);
    if (maker->plan.network->needs_stops && !maker->itinerary->stops[index])
        return position_error(queue->at, error,
                              "workload '%s' reaches '%s', but has no request there", workload,
                              queue->name);
    if (isnan(time))
        return position_error(queue->at, error, "'%s' has no service time for workload '%s'",
                              queue->name, workload);
    bool is_shared = maker->visitors[index] > 1;
    const char *id =
        is_shared ? arena_printf(net->arena, "%s.%s", queue->name, workload) : queue->name;
    maker->place_of[index] = (uint32_t)net->places.count;
    maker->transition_of[index] = (uint32_t)net->transitions.count;
    struct net_place *place = net_add_place(net, id, queue->at, error);
    struct net_transition *service =
        place ? net_add_transition(net, arena_printf(net->arena, "%s.serve", id), queue->at, error)
              : NULL;
    if (!service || !net_check_magnitude(time, queue->at, error))
        return false;
    place->workload = maker->workload;
    place->is_thinking = index == maker->itinerary->home;
    place->station_id = is_shared && time > 0 ? queue->name : NULL;
    place->keeps_order = place->station_id && queue->discipline == DISCIPLINE_FCFS;
    place->is_helper = service->is_helper = service->is_immediate = time == 0;
    service->rate = time > 0 ? 1 / time : 1;
    service->servers = queue->discipline == DISCIPLINE_IS ? NET_INFINITE_SERVERS : queue->servers;
    net_bag_add(net->arena, &service->inputs, maker->place_of[index], 1);
    return true;
}

static bool copy_transition(struct net_maker *maker, const struct net_transition *inner,
                            uint32_t first_place, struct error *error)
{
    struct net_transition *copy = net_add_transition(maker->net, inner->id, inner->at, error);
    if (!copy)
        return false;
    *copy = *inner;
    copy->spot = (struct net_spot){0};
    copy->inputs = copy->outputs = copy->inhibitors = (struct net_bag){0};
    copy_bag(maker, &copy->inputs, &inner->inputs, first_place);
    copy_bag(maker, &copy->outputs, &inner->outputs, first_place);
    copy_bag(maker, &copy->inhibitors, &inner->inhibitors, first_place);
    return true;
}

static bool check_disks(const struct net_maker *maker, uint32_t station, struct error *error)
{
    const struct network_block *block = block_of(maker, station);
    double load = workload_at_hand(maker)->arrival_rate * maker->itinerary->visits[station] *
                  block->busiest_disk_time;
    return load < 1 - 1e-10 ||
           position_error(block->at, error,
                          "the model is unstable: the disks of '%s' would have a utilisation of "
                          "%.4g, so their queues grow without bound",
                          block->name, load);
}

static bool copy_in_block(struct net_maker *maker, uint32_t station, struct error *error)
{
    struct net *net = maker->net;
    const struct network_block *block = block_of(maker, station);
    const struct net_block *fork_join = net_fork_join(block->inner);
    uint32_t first = maker->place_of[station] = (uint32_t)net->places.count;
    ARRAY_EACH (inner, &block->inner->places) {
        struct net_place *place = net_add_place(net, inner->id, inner->at, error);
        if (!place)
            return false;
        *place = *inner;
        place->spot = (struct net_spot){0};
        place->workload = maker->workload;
        place->block = (uint32_t)net->blocks.count;
    }
    *ARRAY_ADD(&net->arena->allocator, &net->blocks) = (struct net_block){
        block->name, block->at, fork_join ? first + fork_join->requests : NO_INDEX,
        fork_join ? first + fork_join->finished : NO_INDEX};
    ARRAY_EACH (note, &block->inner->notes)
        *ARRAY_ADD(&net->arena->allocator, &net->notes) = *note;
    ARRAY_EACH (inner, &block->inner->transitions) {
        if (network_is_entry(inner))
            continue;
        if (!copy_transition(maker, inner, first, error))
            return false;
        if (!network_is_exit(block->inner, inner))
            continue;
        uint32_t index = (uint32_t)net->transitions.count - 1;
        maker->transition_of[name_index_find(&maker->plan.names, inner->id)] = index;
        net->transitions.items[index].leaves_block = true;
    }
    return check_disks(maker, station, error);
}

static bool add_ways_into(const struct net_maker *maker, struct network_ways *ways,
                          struct network_way way, struct error *error)
{
    const struct network_plan *plan = &maker->plan;
    size_t first = ways->count;
    double total = 0;
    for (uint32_t i = (uint32_t)plan->station_count; i < plan->nodes.count; i++) {
        const struct network_node *node = &plan->nodes.items[i];
        double rate =
            node->station == way.node && !node->is_exit ? inner_transition(maker, i)->rate : 0;
        if (rate > 0)
            *ARRAY_ADD(&maker->net->arena->allocator, ways) = (struct network_way){i, rate, way.at};
        total += rate;
    }
    for (size_t i = first; i < ways->count; i++)
        ways->items[i].probability *= way.probability / total;
    return total > 0 || position_error(way.at, error,
                                       "'%s' has no entry with a share, so name one of its stripes",
                                       plan->nodes.items[way.node].name);
}

static bool list_ways(const struct net_maker *maker, const struct network_stop *stop,
                      struct network_ways *ways, struct error *error)
{
    struct allocator *allocator = &maker->net->arena->allocator;
    if (!stop || stop->next.count == 0) {
        *ARRAY_ADD(allocator, ways) = (struct network_way){maker->itinerary->home, 1, {0}};
        return true;
    }
    ARRAY_EACH (hop, &stop->next) {
        struct network_way way = {itinerary_target(&maker->plan, maker->itinerary, hop),
                                  hop->probability, hop->at};
        if (way.probability == 0)
            continue;
        if (way.node < maker->plan.network->queues.count || way.node >= maker->plan.station_count)
            *ARRAY_ADD(allocator, ways) = way;
        else if (!add_ways_into(maker, ways, way, error))
            return false;
    }
    return true;
}

static void lead_to(struct net_maker *maker, struct net_transition *transition, uint32_t node)
{
    if (node == NO_INDEX)
        return;
    if (node < maker->plan.station_count) {
        net_bag_add(maker->net->arena, &transition->outputs, maker->place_of[node], 1);
        return;
    }
    uint32_t first = maker->place_of[maker->plan.nodes.items[node].station];
    copy_bag(maker, &transition->outputs, &inner_transition(maker, node)->outputs, first);
    copy_bag(maker, &transition->inhibitors, &inner_transition(maker, node)->inhibitors, first);
    maker->is_routed_to[node] = true;
}

static bool add_choice(struct net_maker *maker, const struct network_stop *stop,
                       const struct network_ways *ways, struct error *error)
{
    struct net *net = maker->net;
    const char *from = arena_printf(net->arena, "%s.%s", workload_at_hand(maker)->name,
                                    stop->node ? stop->node : "arrived");
    struct net_place *place =
        net_add_place(net, arena_printf(net->arena, "%s.next", from), stop->at, error);
    if (!place)
        return false;
    place->is_helper = true;
    place->workload = maker->workload;
    ARRAY_EACH (way, ways) {
        const char *id =
            arena_printf(net->arena, "%s.to.%s", from,
                         way->node == NO_INDEX ? "exit" : maker->plan.nodes.items[way->node].name);
        uint32_t twin = name_index_find(&net->transition_ids, id);
        if (twin != NO_INDEX && net->transitions.items[twin].is_helper) {
            net->transitions.items[twin].rate += way->probability;
            continue;
        }
        struct net_transition *choice = net_add_transition(net, id, way->at, error);
        if (!choice)
            return false;
        choice->is_immediate = choice->is_helper = true;
        choice->rate = way->probability;
        net_bag_add(net->arena, &choice->inputs, net->places.count - 1, 1);
        lead_to(maker, choice, way->node);
    }
    return true;
}

/* The exits of a block that have one stop share its choice. */
static bool route_transition(struct net_maker *maker, uint32_t transition,
                             const struct network_stop *stop, struct error *error)
{
    struct net *net = maker->net;
    uint32_t unshared = NO_INDEX;
    uint32_t *choice = stop && stop->node
                           ? &maker->choice_of[name_index_find(&maker->plan.names, stop->node)]
                           : &unshared;
    struct network_ways ways = {0};
    if (*choice == NO_INDEX && !list_ways(maker, stop, &ways, error))
        return false;
    if (stop && ways.count > 1) {
        *choice = (uint32_t)net->places.count;
        if (!add_choice(maker, stop, &ways, error))
            return false;
    }
    if (ways.count == 1)
        lead_to(maker, &net->transitions.items[transition], ways.items[0].node);
    else
        net_bag_add(net->arena, &net->transitions.items[transition].outputs, *choice, 1);
    return maker->arc_count <= 2 * (size_t)NET_MOST_ARCS ||
           position_error(net->at, error, "the model is too large: it needs over %d arcs",
                          2 * NET_MOST_ARCS);
}

/* Jobs that do not think start at the first queue that takes time. */
static void seat_jobs(const struct net_maker *maker)
{
    struct net_place *places = maker->net->places.items;
    struct net_place *seat = &places[maker->place_of[maker->itinerary->home]];
    for (size_t i = 0; i < maker->plan.network->queues.count && seat->is_helper; i++) {
        if (maker->itinerary->visits[i] > 0 && !places[maker->place_of[i]].is_helper)
            seat = &places[maker->place_of[i]];
    }
    seat->tokens = workload_at_hand(maker)->jobs;
}

static bool add_start(struct net_maker *maker, struct error *error)
{
    struct net *net = maker->net;
    const struct network_workload *workload = workload_at_hand(maker);
    uint32_t home = maker->itinerary->home;
    uint32_t counter =
        home == NO_INDEX ? (uint32_t)net->transitions.count : maker->transition_of[home];
    *ARRAY_ADD(&net->arena->allocator, &net->workloads) =
        (struct net_workload){workload->name, counter, home != NO_INDEX};
    if (home != NO_INDEX) {
        seat_jobs(maker);
        return true;
    }
    struct net_transition *arrival = net_add_transition(
        net, arena_printf(net->arena, "%s.arrive", workload->name), workload->at, error);
    if (!arrival)
        return false;
    arrival->rate = workload->arrival_rate;
    return route_transition(maker, counter, &workload->start, error);
}

static bool add_workload(struct net_maker *maker, struct error *error)
{
    const struct network_plan *plan = &maker->plan;
    const double *visits = maker->itinerary->visits;
    size_t queues = plan->network->queues.count;
    bool ok = true;
    for (uint32_t i = 0; i < plan->nodes.count; i++)
        maker->choice_of[i] = NO_INDEX;
    for (uint32_t i = 0; ok && i < plan->station_count; i++)
        ok = visits[i] == 0 || (i < queues ? add_queue : copy_in_block)(maker, i, error);
    ok = ok && add_start(maker, error);
    for (uint32_t i = 0; ok && i < plan->nodes.count; i++) {
        if (visits[plan->nodes.items[i].station] > 0 &&
            (i < queues || plan->nodes.items[i].is_exit))
            ok = route_transition(maker, maker->transition_of[i],
                                  itinerary_stop(plan, maker->itinerary, i), error);
    }
    for (uint32_t i = (uint32_t)plan->station_count; ok && i < plan->nodes.count; i++) {
        const struct network_node *node = &plan->nodes.items[i];
        const struct net_transition *inner = inner_transition(maker, i);
        if (visits[node->station] > 0 && !node->is_exit && !maker->is_routed_to[i] &&
            !inner->is_immediate)
            ok = copy_transition(maker, inner, maker->place_of[node->station], error);
    }
    return ok;
}

static bool count_visitors(struct net_maker *maker, struct error *error)
{
    const struct network *network = maker->plan.network;
    for (uint32_t i = 0; i < maker->plan.station_count; i++) {
        const char *name = maker->plan.nodes.items[i].name;
        for (size_t workload = 0; workload < network->workloads.count; workload++)
            maker->visitors[i] += maker->plan.itineraries[workload].visits[i] > 0;
        if (maker->visitors[i] == 0)
            *ARRAY_ADD(&network->arena->allocator, &maker->net->notes) =
                arena_printf(network->arena, "No workload visits '%s', so it is left out.", name);
        if (i >= network->queues.count && maker->visitors[i] > 1)
            return position_error(block_of(maker, i)->at, error,
                                  "%u workloads visit '%s', but a block cannot tell its tokens "
                                  "apart; merge them into one",
                                  maker->visitors[i], name);
    }
    return true;
}

struct net *network_to_net(const struct network *network, struct error *error)
{
    struct arena *arena = network->arena;
    struct net_maker maker = {.net = net_new(arena, network->name, network->at)};
    if (!network_plan_make(&maker.plan, network, error))
        return NULL;
    size_t nodes = maker.plan.nodes.count;
    maker.visitors = arena_new(arena, nodes, sizeof(uint32_t));
    maker.place_of = arena_new(arena, nodes, sizeof(uint32_t));
    maker.transition_of = arena_new(arena, nodes, sizeof(uint32_t));
    maker.choice_of = arena_new(arena, nodes, sizeof(uint32_t));
    maker.is_routed_to = arena_new(arena, nodes, sizeof(bool));
    bool ok = count_visitors(&maker, error);
    for (; ok && maker.workload < network->workloads.count; maker.workload++) {
        maker.itinerary = &maker.plan.itineraries[maker.workload];
        ok = add_workload(&maker, error);
    }
    return ok && net_finish(maker.net, error) ? maker.net : NULL;
}
