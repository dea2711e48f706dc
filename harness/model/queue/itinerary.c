#include "harness/model/queue/itinerary.h"

#include <math.h>

#include "base/suggest.h"
#include "harness/model/queue/markov.h"

struct network_stop network_stop_at(const char *node, struct position at)
{
    return (struct network_stop){node, at, .service_time = NAN, .demand = NAN, .visits = NAN};
}

void network_add_hop(struct network *network, struct network_stop *stop, struct network_hop hop)
{
    *ARRAY_ADD(&network->arena->allocator, &stop->next) = hop;
}

bool network_is_entry(const struct net_transition *transition)
{
    return transition->inputs.count == 0 && transition->outputs.count > 0;
}

bool network_is_exit(const struct net *inner, const struct net_transition *transition)
{
    return transition->outputs.count == 0 && transition->inputs.count > 0 &&
           !net_holds_tasks(inner, transition->inputs.items[0].place);
}

uint32_t itinerary_target(const struct network_plan *plan, const struct itinerary *itinerary,
                          const struct network_hop *hop)
{
    return hop->to ? name_index_find(&plan->names, hop->to) : itinerary->home;
}

const struct network_stop *itinerary_stop(const struct network_plan *plan,
                                          const struct itinerary *itinerary, uint32_t node)
{
    const struct network_stop *own = itinerary->stops[node];
    return own ? own : itinerary->stops[plan->nodes.items[node].station];
}

static bool add_network_node(struct network_plan *plan, struct network_node node,
                             struct position at, struct error *error)
{
    if (!net_check_name(node.name, at, error))
        return false;
    if (!name_index_add(&plan->names, node.name, plan->nodes.count))
        return position_error(at, error, "the name '%s' is taken", node.name);
    *ARRAY_ADD(&plan->network->arena->allocator, &plan->nodes) = node;
    return true;
}

static bool name_nodes(struct network_plan *plan, struct error *error)
{
    const struct network *network = plan->network;
    bool ok = true;
    ARRAY_EACH (queue, &network->queues) {
        struct network_node node = {queue->name, (uint32_t)plan->nodes.count, NO_INDEX, false};
        ok = ok && add_network_node(plan, node, queue->at, error);
    }
    ARRAY_EACH (block, &network->blocks) {
        struct network_node node = {block->name, (uint32_t)plan->nodes.count, NO_INDEX, false};
        ok = ok && add_network_node(plan, node, block->at, error);
    }
    plan->station_count = plan->nodes.count;
    for (size_t station = network->queues.count; ok && station < plan->station_count; station++) {
        const struct net *inner = network->blocks.items[station - network->queues.count].inner;
        for (uint32_t i = 0; ok && i < inner->transitions.count; i++) {
            const struct net_transition *transition = &inner->transitions.items[i];
            struct network_node node = {transition->id, (uint32_t)station, i,
                                        network_is_exit(inner, transition)};
            if (node.is_exit || network_is_entry(transition))
                ok = add_network_node(plan, node, transition->at, error);
        }
    }
    return ok;
}

/* An exit can only be left, and an entry only be gone to. */
static bool find_node(const struct network_plan *plan, const char *name, struct position at,
                      bool is_left, uint32_t *index, struct error *error)
{
    *index = name_index_find(&plan->names, name);
    if (*index == NO_INDEX) {
        struct suggestion suggestion = {.typed = name};
        ARRAY_EACH (node, &plan->nodes)
            suggest_offer(&suggestion, node->name);
        suggest_refuse(&suggestion, "queue or block", error);
        return position_blame(at, error);
    }
    const struct network_node *node = &plan->nodes.items[*index];
    if (node->transition == NO_INDEX || node->is_exit == is_left)
        return true;
    return position_error(at, error, "'%s' is an %s of '%s', so no route can %s it", name,
                          is_left ? "entry" : "exit", plan->nodes.items[node->station].name,
                          is_left ? "start at" : "lead to");
}

static bool check_hops(const struct network_plan *plan, const struct network_workload *workload,
                       const struct network_stop *stop, struct error *error)
{
    double sum = 0;
    uint32_t index;
    ARRAY_EACH (hop, &stop->next) {
        if (hop->to && !find_node(plan, hop->to, hop->at, false, &index, error))
            return false;
        sum += hop->probability;
    }
    if (stop->next.count == 0 || fabs(sum - 1) <= PROBABILITY_TOLERANCE)
        return true;
    return position_error(stop->at, error,
                          "the probabilities of workload '%s' after '%s' sum to %.9g, not 1",
                          workload->name, stop->node ? stop->node : "its arrival", sum);
}

static bool place_stop(const struct network_plan *plan, const struct network_workload *workload,
                       const struct network_stop *stop, struct itinerary *itinerary,
                       struct error *error)
{
    uint32_t index;
    if (!check_hops(plan, workload, stop, error))
        return false;
    if (!stop->node)
        return true;
    if (!find_node(plan, stop->node, stop->at, true, &index, error))
        return false;
    if (itinerary->stops[index])
        return position_error(stop->at, error, "workload '%s' says twice what it does at '%s'",
                              workload->name, stop->node);
    if (index >= plan->network->queues.count &&
        (stop == &workload->start || !isnan(stop->service_time) || !isnan(stop->demand)))
        return position_error(stop->at, error,
                              "'%s' is not a queue, so it takes no time of a workload's",
                              stop->node);
    itinerary->stops[index] = stop;
    itinerary->home = stop == &workload->start ? index : itinerary->home;
    return true;
}

/* The stations that a job can reach, as a chain whose state 0 is its start and its end. */
struct visit_chain {
    const struct network_plan *plan;
    const struct itinerary *itinerary;
    struct markov chain;
    uint32_t *state_of, *station_of, count;
};

static void follow_stop(struct visit_chain *visits, const struct network_stop *stop, double share)
{
    if (!stop || stop->next.count == 0) {
        markov_add_arc(&visits->chain, 0, share);
        return;
    }
    ARRAY_EACH (hop, &stop->next) {
        uint32_t target = itinerary_target(visits->plan, visits->itinerary, hop), state = 0;
        if (hop->probability == 0)
            continue;
        if (target != visits->itinerary->home) {
            uint32_t station = visits->plan->nodes.items[target].station;
            if (!visits->state_of[station]) {
                visits->station_of[visits->count] = station;
                visits->state_of[station] = visits->count++;
            }
            state = visits->state_of[station];
        }
        markov_add_arc(&visits->chain, state, share * hop->probability);
    }
}

/* How often each exit of a block is taken is not known yet, so here they count alike. */
static void follow_station(struct visit_chain *visits, uint32_t station)
{
    const struct network_plan *plan = visits->plan;
    bool is_block = station >= plan->network->queues.count;
    double exits = 0;
    for (size_t i = plan->station_count; is_block && i < plan->nodes.count; i++)
        exits += plan->nodes.items[i].station == station && plan->nodes.items[i].is_exit;
    for (size_t i = plan->station_count; is_block && i < plan->nodes.count; i++) {
        if (plan->nodes.items[i].station == station && plan->nodes.items[i].is_exit)
            follow_stop(visits, itinerary_stop(plan, visits->itinerary, (uint32_t)i), 1 / exits);
    }
    if (!is_block)
        follow_stop(visits, visits->itinerary->stops[station], 1);
}

static bool count_visits(const struct network_plan *plan, const struct network_workload *workload,
                         struct itinerary *itinerary, struct error *error)
{
    struct arena *arena = plan->network->arena;
    struct visit_chain visits = {
        plan, itinerary, .state_of = arena_new(arena, plan->station_count, sizeof(uint32_t)),
        .station_of = arena_new(arena, plan->station_count + 1, sizeof(uint32_t)), .count = 1};
    follow_stop(&visits, &workload->start, 1);
    markov_end_state(&visits.chain);
    for (uint32_t state = 1; state < visits.count; state++) {
        follow_station(&visits, visits.station_of[state]);
        markov_end_state(&visits.chain);
    }
    struct markov_outcome outcome;
    bool ok = markov_solve(&visits.chain, &outcome, error);
    for (uint32_t state = 1; ok && state < visits.count; state++) {
        uint32_t station = visits.station_of[state];
        const struct network_stop *stop = itinerary->stops[station];
        if (outcome.shares[0] > 0)
            itinerary->visits[station] = MAX(outcome.shares[state] / outcome.shares[0], 1e-300);
        else if (outcome.shares[state] > 0)
            ok = position_error(stop ? stop->at : workload->at, error,
                                "the jobs of workload '%s' never end once they reach '%s'",
                                workload->name, plan->nodes.items[station].name);
    }
    if (itinerary->home != NO_INDEX)
        itinerary->visits[itinerary->home] = 1;
    memory_free(NULL, outcome.shares);
    return ok;
}

static bool plan_workload(const struct network_plan *plan, const struct network_workload *workload,
                          struct itinerary *itinerary, struct error *error)
{
    struct arena *arena = plan->network->arena;
    *itinerary =
        (struct itinerary){arena_new(arena, plan->nodes.count, sizeof *itinerary->stops),
                           arena_new(arena, plan->station_count, sizeof(double)), NO_INDEX};
    if (workload->start.next.count == 0)
        return position_error(workload->at, error, "workload '%s' does not say where its jobs go",
                              workload->name);
    if (!place_stop(plan, workload, &workload->start, itinerary, error))
        return false;
    ARRAY_EACH (stop, &workload->stops) {
        if (!place_stop(plan, workload, stop, itinerary, error))
            return false;
    }
    return count_visits(plan, workload, itinerary, error);
}

bool network_plan_make(struct network_plan *plan, const struct network *network,
                       struct error *error)
{
    struct name_index workloads = {.arena = network->arena};
    *plan = (struct network_plan){network, .names.arena = network->arena,
                                  .itineraries = arena_new(network->arena, network->workloads.count,
                                                           sizeof *plan->itineraries)};
    if (!name_nodes(plan, error))
        return false;
    if (network->workloads.count == 0)
        return position_error(network->at, error, "the model has no workload");
    if (network->workloads.count * plan->nodes.count > NET_MOST_ARCS)
        return position_error(network->at, error, "the model has too many workloads and queues");
    for (size_t i = 0; i < network->workloads.count; i++) {
        const struct network_workload *workload = &network->workloads.items[i];
        if (!net_check_name(workload->name, workload->at, error))
            return false;
        if (!name_index_add(&workloads, workload->name, i))
            return position_error(workload->at, error, "there is a workload '%s' already",
                                  workload->name);
        if (!plan_workload(plan, workload, &plan->itineraries[i], error))
            return false;
    }
    return true;
}
