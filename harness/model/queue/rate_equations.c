#include "harness/model/queue/rate_equations.h"

#include <stdlib.h>

#include "harness/model/queue/markov.h"

#define NO_FORM "no product form: "

uint32_t set_leader(uint32_t *leaders, uint32_t item)
{
    while (leaders[item] != item)
        item = leaders[item] = leaders[leaders[item]];
    return item;
}

static bool check_places(const struct rate_equations *equations, struct error *error)
{
    const struct net *net = equations->net;
    for (size_t i = 0; i < net->places.count; i++) {
        const struct net_place *place = &net->places.items[i];
        if (place->capacity)
            return net_decline(place->at, error,
                               NO_FORM "'%s' has a capacity, so arrivals are not always enabled",
                               place->id);
        if (place->tokens && equations->is_routing[i])
            return net_decline(place->at, error,
                               NO_FORM "'%s' starts with tokens that immediate transitions take",
                               place->id);
    }
    return true;
}

static bool check_transition(const struct rate_equations *equations,
                             const struct net_transition *transition, struct error *error)
{
    const struct net *net = equations->net;
    const char *fault = NULL;
    if (transition->inhibitors.count > 0)
        fault = "has an inhibitor arc";
    if (transition->is_immediate && !net_takes_one(transition))
        fault = "is immediate, and does more than route one token";
    ARRAY_EACH (arc, &transition->inputs) {
        if (transition->is_immediate)
            break;
        if (equations->is_routing[arc->place])
            fault = "is timed, and competes with immediate transitions";
        else if (transition->servers !=
                 net->stations.items[net->places.items[arc->place].station].servers)
            fault = "has several servers, but is not the plain service of one queue";
    }
    return !fault || net_decline(transition->at, error, NO_FORM "'%s' %s", transition->id, fault);
}

static int compare_takers(const void *left, const void *right)
{
    const struct net_transition *const *a = left, *const *b = right;
    int order = net_bag_compare(&(*a)->inputs, &(*b)->inputs);
    if (order == 0 && (*a)->is_immediate)
        order = COMPARE((*b)->priority, (*a)->priority);
    return order ? order : COMPARE(*a, *b);
}

static int compare_bag_to_stage(const void *bag, const void *stage)
{
    return net_bag_compare(bag, &((const struct net_stage *)stage)->first->inputs);
}

static const struct net_stage *stage_taking(const struct rate_equations *equations,
                                            const struct net_bag *bag)
{
    return equations->stages.count == 0
               ? NULL
               : bsearch(bag, equations->stages.items, equations->stages.count,
                         sizeof(struct net_stage), compare_bag_to_stage);
}

/* `takers` come in the order of their stages. */
static void form_stages(struct rate_equations *equations,
                        const struct net_transition *const *takers, size_t count,
                        struct arena *arena)
{
    struct net_stage *stage = NULL;
    for (size_t i = 0; i < count; i++) {
        if (!stage || compare_bag_to_stage(&takers[i]->inputs, stage) != 0) {
            stage = ARRAY_ADD(&arena->allocator, &equations->stages);
            stage->first = takers[i];
        }
        if (takers[i]->is_immediate && takers[i]->priority < stage->first->priority)
            continue;
        stage->rate += takers[i]->rate;
        equations->stage_of[takers[i] - equations->net->transitions.items] =
            (uint32_t)equations->stages.count - 1;
    }
}

/* State 0 leads to every stage, and state i + 1 is stage i. */
static bool link_stages(struct rate_equations *equations,
                        const struct net_transition *const *takers, size_t count,
                        struct markov *chain, uint32_t *leaders, struct error *error)
{
    const struct net *net = equations->net;
    const struct net_stage *stages = equations->stages.items;
    for (uint32_t i = 0; i < equations->stages.count; i++) {
        markov_add_arc(chain, i + 1, 1);
        leaders[i] = i;
    }
    for (size_t i = 0; i < count; i++) {
        uint32_t from = equations->stage_of[takers[i] - net->transitions.items];
        if (from == NO_INDEX)
            continue;
        const struct net_stage *to = stage_taking(equations, &takers[i]->outputs);
        if (!to)
            return net_decline(takers[i]->at, error,
                               NO_FORM "'%s' gives %s, and no transition takes just that, as a "
                                       "building block needs",
                               takers[i]->id, net_bag_text(net, &takers[i]->outputs));
        if (chain->ends.count == from)
            markov_end_state(chain);
        markov_add_arc(chain, (size_t)(to - stages) + 1, takers[i]->rate / stages[from].rate);
        leaders[set_leader(leaders, from)] = set_leader(leaders, (uint32_t)(to - stages));
    }
    markov_end_state(chain);
    return true;
}

/* An iterative solution leaves the tiniest flows at a floor, and Proposition 1 needs their digits.
 * They are those of wide stripes, which a large flow feeds, so one more step makes them right. */
static const double *refined_flows(const struct rate_equations *equations, const double *shares,
                                   struct arena *arena)
{
    const struct net_stage *stages = equations->stages.items;
    double *flows = arena_new(arena, equations->stages.count, sizeof *flows);
    ARRAY_EACH (transition, &equations->net->transitions) {
        uint32_t from = equations->stage_of[transition - equations->net->transitions.items];
        if (from != NO_INDEX)
            flows[stage_taking(equations, &transition->outputs) - stages] +=
                shares[from] * transition->rate / stages[from].rate;
    }
    return flows;
}

static bool set_flows(struct rate_equations *equations, const double *shares, uint32_t *leaders,
                      struct arena *arena, struct error *error)
{
    struct net_stage *stages = equations->stages.items;
    size_t count = equations->stages.count;
    double *units = arena_new(arena, count, sizeof *units);
    for (uint32_t i = 0; i < count; i++) {
        if (shares[i] == 0)
            return net_decline(stages[i].first->at, error,
                               NO_FORM "what '%s' gives never comes back to it, so the rate "
                                       "equations have no positive solution",
                               stages[i].first->id);
        if (leaders[i] == i)
            stages[i].circuit = (uint32_t)equations->circuit_count++;
    }
    for (uint32_t i = 0; i < count; i++) {
        stages[i].circuit = stages[set_leader(leaders, i)].circuit;
        units[stages[i].circuit] += shares[i];
    }
    if (count > 0 && stages[0].first->inputs.count == 0) {
        equations->open_circuit = stages[0].circuit;
        units[stages[0].circuit] = shares[0] / stages[0].rate;
    }
    for (size_t i = 0; i < count; i++)
        stages[i].flow = shares[i] / units[stages[i].circuit];
    return true;
}

bool rate_equations_solve(struct rate_equations *equations, const struct net *net,
                          struct arena *arena, struct error *error)
{
    const struct net_block *fork_join = net_fork_join(net);
    *equations = (struct rate_equations){
        net, .stage_of = arena_new(arena, net->transitions.count, sizeof(uint32_t)),
        .is_routing = arena_new(arena, net->places.count, sizeof(bool)), .open_circuit = NO_INDEX};
    if (fork_join)
        return net_decline(fork_join->at, error, NO_FORM "'%s' is a true fork-join",
                           fork_join->name);
    const struct net_transition **takers = arena_new(arena, net->transitions.count, sizeof *takers);
    size_t count = 0;
    for (size_t i = 0; i < net->transitions.count; i++) {
        const struct net_transition *transition = &net->transitions.items[i];
        equations->stage_of[i] = NO_INDEX;
        if (transition->rate > 0)
            takers[count++] = transition;
        if (transition->rate > 0 && transition->is_immediate && net_takes_one(transition))
            equations->is_routing[transition->inputs.items[0].place] = true;
    }
    for (size_t i = 0; i < count; i++) {
        if (!check_transition(equations, takers[i], error))
            return false;
    }
    if (!check_places(equations, error))
        return false;
    array_sort(takers, count, sizeof *takers, compare_takers);
    form_stages(equations, takers, count, arena);
    uint32_t *leaders = arena_new(arena, equations->stages.count, sizeof *leaders);
    struct markov chain = {0};
    struct markov_outcome outcome = {0};
    bool ok = link_stages(equations, takers, count, &chain, leaders, error) &&
              markov_solve(&chain, &outcome, error) &&
              set_flows(equations, refined_flows(equations, outcome.shares + 1, arena), leaders,
                        arena, error);
    markov_free(&chain);
    memory_free(NULL, outcome.shares);
    return ok;
}
