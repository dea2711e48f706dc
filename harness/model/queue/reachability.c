#include "harness/model/queue/reachability.h"

#include <string.h>

/* For each state that is allowed, so that wide markings and dense chains are bounded too. */
#define BYTES_PER_STATE 256
#define ROUNDING 1e-12

struct net_explorer {
    struct reachability *graph;
    struct truncation *truncation;
    struct vanishing vanishing;
    ARRAY(uint32_t) parents; /* for each marking, the one it was first reached from */
    uint32_t *records;       /* for each place, the count above which it is looked at again */
    uint32_t *marking, *passing, *ancestor, *descendant;
    uint32_t from; /* the marking at hand, or NO_INDEX at the start */
    bool has_learnt;
};

static void compare_with_ancestors(struct net_explorer *explorer, uint32_t number)
{
    const struct marking_set *markings = &explorer->graph->markings;
    markings_get(markings, number, explorer->descendant);
    for (uint32_t at = explorer->parents.items[number]; at != NO_INDEX && !explorer->has_learnt;
         at = explorer->parents.items[at]) {
        markings_get(markings, at, explorer->ancestor);
        explorer->has_learnt =
            truncation_learn(explorer->truncation, explorer->ancestor, explorer->descendant);
    }
}

/* Karp and Miller's test for growth. It is slow, so it runs only when a place sets a record. The
 * record may lie off the loop that pumps, so the marking halfway to it is tried too. */
static void look_for_growth(struct net_explorer *explorer, uint32_t number, const uint32_t *marking)
{
    bool is_record = false;
    for (size_t i = 0; i < explorer->graph->markings.width; i++) {
        if (marking[i] > explorer->records[i] && !explorer->truncation->bounds[i]) {
            explorer->records[i] = marking[i] + marking[i] / 4;
            is_record = true;
        }
    }
    if (!is_record)
        return;
    const uint32_t *parents = explorer->parents.items;
    uint32_t halfway = number;
    for (uint32_t at = number; at != NO_INDEX && parents[at] != NO_INDEX; at = parents[parents[at]])
        halfway = parents[halfway];
    compare_with_ancestors(explorer, number);
    compare_with_ancestors(explorer, halfway);
}

static void reach_tangible(struct net_explorer *explorer, const uint32_t *marking, double rate)
{
    struct reachability *graph = explorer->graph;
    if (explorer->from != NO_INDEX &&
        truncation_extent(explorer->truncation, marking) > 1 + ROUNDING) {
        graph->has_cuts = graph->is_cut.items[explorer->from] = true;
        markov_add_arc(&graph->chain, 0, rate);
        return;
    }
    uint32_t number = markings_add(&graph->markings, marking);
    markov_add_arc(&graph->chain, number + 1, rate);
    if (number < explorer->parents.count)
        return;
    *ARRAY_ADD(NULL, &explorer->parents) = explorer->from;
    *ARRAY_ADD(NULL, &graph->is_cut) = false;
    look_for_growth(explorer, number, marking);
}

static bool reach_marking(struct net_explorer *explorer, double rate, struct error *error)
{
    struct vanishing *vanishing = &explorer->vanishing;
    if (!marking_is_vanishing(vanishing->rules, explorer->marking)) {
        reach_tangible(explorer, explorer->marking, rate);
        return true;
    }
    memcpy(explorer->passing, explorer->marking,
           explorer->graph->markings.width * sizeof(uint32_t));
    if (!vanishing_resolve(vanishing, explorer->passing, error))
        return false;
    for (size_t i = 0; i < vanishing->markings.count; i++) {
        if (!vanishing->markings.items[i].is_tangible)
            continue;
        markings_get(&vanishing->seen, i, explorer->passing);
        reach_tangible(explorer, explorer->passing,
                       rate * MAX(vanishing->markings.items[i].visits, NET_LEAST_RATE));
    }
    return true;
}

static bool expand_tangible(struct net_explorer *explorer, struct error *error)
{
    const struct firing_rules *rules = explorer->vanishing.rules;
    markings_get(&explorer->graph->markings, explorer->from, explorer->marking);
    ARRAY_EACH (rule, &rules->timed) {
        if (!rule_is_enabled(rule, explorer->marking))
            continue;
        double rate = rule_rate(rule, explorer->marking);
        if (!rule_apply_checked(rules, rule, explorer->marking, error) ||
            !reach_marking(explorer, rate, error))
            return false;
        rule_apply(rule, explorer->marking, -1);
    }
    markov_end_state(&explorer->graph->chain);
    return true;
}

/* The place that takes the most values is the best to blame. */
static bool refuse_size(const struct net_explorer *explorer, struct error *error)
{
    const struct marking_set *markings = &explorer->graph->markings;
    uint32_t *least = explorer->ancestor, *most = explorer->passing;
    markings_get(markings, 0, least);
    markings_get(markings, 0, most);
    size_t widest = 0;
    for (size_t number = 0; number < markings->starts.count; number++) {
        markings_get(markings, number, explorer->marking);
        for (size_t i = 0; i < markings->width; i++) {
            least[i] = MIN(least[i], explorer->marking[i]);
            most[i] = MAX(most[i], explorer->marking[i]);
            widest = most[i] - least[i] > most[widest] - least[widest] ? i : widest;
        }
    }
    const struct net_place *place = &explorer->vanishing.rules->net->places.items[widest];
    return net_decline(place->at, error,
                       "too many states: stopped at %zu, in which '%s' varies the most, from %u to "
                       "%u tokens; raise --max-states, or use --method sim",
                       markings->starts.count, place->id, least[widest], most[widest]);
}

static bool explore_once(struct net_explorer *explorer, size_t most_states, struct error *error)
{
    struct reachability *graph = explorer->graph;
    const struct net *net = explorer->vanishing.rules->net;
    reachability_free(graph);
    graph->markings.width = net->places.count;
    explorer->parents.count = 0;
    explorer->from = NO_INDEX;
    explorer->has_learnt = false;
    if (explorer->truncation->growing.count > 0)
        most_states = explorer->truncation->most_states;
    for (size_t i = 0; i < net->places.count; i++)
        explorer->records[i] = explorer->marking[i] = net->places.items[i].tokens;
    if (!reach_marking(explorer, 1, error))
        return false;
    markov_end_state(&graph->chain);
    for (explorer->from = 0; explorer->from < graph->markings.starts.count; explorer->from++) {
        if (!expand_tangible(explorer, error))
            return false;
        if (explorer->has_learnt)
            return true;
        size_t arcs = graph->chain.others.count;
        size_t bytes =
            markings_bytes(&graph->markings) + arcs * (sizeof(uint32_t) + sizeof(double));
        if (graph->markings.starts.count > most_states || arcs > INT32_MAX ||
            bytes > MAX(most_states * BYTES_PER_STATE, 64 * MIB))
            return refuse_size(explorer, error);
    }
    return true;
}

bool reachability_explore(struct reachability *graph, struct truncation *truncation,
                          size_t most_states, struct error *error)
{
    size_t places = truncation->rules->net->places.count;
    uint32_t *room = memory_new(NULL, 5 * places * sizeof *room);
    struct net_explorer explorer = {graph,
                                    truncation,
                                    .vanishing.rules = truncation->rules,
                                    .records = room,
                                    .marking = room + places,
                                    .passing = room + 2 * places,
                                    .ancestor = room + 3 * places,
                                    .descendant = room + 4 * places};
    *graph = (struct reachability){0};
    bool ok;
    do
        ok = explore_once(&explorer, most_states, error);
    while (ok && explorer.has_learnt);
    markings_seal(&graph->markings);
    vanishing_free(&explorer.vanishing);
    ARRAY_FREE(NULL, &explorer.parents);
    memory_free(NULL, room);
    return ok;
}

void reachability_free(struct reachability *graph)
{
    markings_free(&graph->markings);
    markov_free(&graph->chain);
    ARRAY_FREE(NULL, &graph->is_cut);
    graph->has_cuts = false;
}
