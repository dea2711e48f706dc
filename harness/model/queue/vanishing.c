#include "harness/model/queue/vanishing.h"

#include "harness/model/queue/markov.h"

#define MOST_PASSING_BYTES (128 * MIB)

enum {
    MOST_PASSING_MARKINGS = 500000,
    MOST_PASSING_FIRINGS = 4000000,
    MOST_NAMED_TRANSITIONS = 6,
};

static const struct firing_rule *first_enabled(const struct firing_rules *rules,
                                               const uint32_t *marking)
{
    ARRAY_EACH (rule, &rules->immediate) {
        if (rule_is_enabled(rule, marking))
            return rule;
    }
    return NULL;
}

bool marking_is_vanishing(const struct firing_rules *rules, const uint32_t *marking)
{
    return first_enabled(rules, marking) != NULL;
}

bool rule_apply_checked(const struct firing_rules *rules, const struct firing_rule *rule,
                        uint32_t *marking, struct error *error)
{
    rule_apply(rule, marking, 1);
    ARRAY_EACH (change, &rule->changes) {
        const struct net_place *place = &rules->net->places.items[change->place];
        if (marking[change->place] > NET_RUNAWAY_TOKENS)
            return net_decline(place->at, error, "too many states: '%s' can hold over %d tokens",
                               place->id, NET_RUNAWAY_TOKENS);
    }
    return true;
}

bool timeless_trap_error(const struct net *net, const bool *is_trapped, struct error *error)
{
    struct buffer names = {0};
    struct position at = net->at;
    size_t count = 0;
    for (size_t i = 0; i < net->transitions.count; i++) {
        if (!is_trapped[i] || ++count > MOST_NAMED_TRANSITIONS)
            continue;
        at = count == 1 ? net->transitions.items[i].at : at;
        buffer_printf(&names, "%s'%s'", count > 1 ? ", " : "", net->transitions.items[i].id);
    }
    position_error(at, error,
                   "a timeless trap: the immediate transition%s %s%s can fire for ever, and time "
                   "never passes again",
                   count > 1 ? "s" : "", buffer_text(&names),
                   count > MOST_NAMED_TRANSITIONS ? " and others" : "");
    buffer_free(&names);
    return false;
}

static bool expand_passing(struct vanishing *vanishing, uint32_t number, uint32_t *marking,
                           struct error *error)
{
    const struct firing_rules *rules = vanishing->rules;
    const struct firing_rule *first = first_enabled(rules, marking);
    ARRAY_ADD(NULL, &vanishing->markings)->is_tangible = !first;
    if (!first)
        return true;
    size_t start = vanishing->firings.count;
    double total = 0;
    for (const struct firing_rule *rule = first;
         rule < rules->immediate.items + rules->immediate.count &&
         rule->transition->priority == first->transition->priority;
         rule++) {
        if (!rule_is_enabled(rule, marking))
            continue;
        if (!rule_apply_checked(rules, rule, marking, error))
            return false;
        *ARRAY_ADD(NULL, &vanishing->firings) = (struct passing_firing){
            number, markings_add(&vanishing->seen, marking), rule->index, rule->transition->rate};
        rule_apply(rule, marking, -1);
        total += rule->transition->rate;
    }
    for (size_t i = start; i < vanishing->firings.count; i++)
        vanishing->firings.items[i].chance /= total;
    if (number < MOST_PASSING_MARKINGS && start < MOST_PASSING_FIRINGS &&
        markings_bytes(&vanishing->seen) < MOST_PASSING_BYTES)
        return true;
    return net_decline(first->transition->at, error,
                       "too many states, or a timeless trap: immediate transitions such as '%s' "
                       "pass through over %u markings in no time",
                       first->transition->id, number);
}

static bool blame_trap(const struct vanishing *vanishing, const double *shares, struct error *error)
{
    const struct net *net = vanishing->rules->net;
    bool *is_trapped = memory_new(NULL, net->transitions.count * sizeof *is_trapped);
    ARRAY_EACH (firing, &vanishing->firings)
        is_trapped[firing->transition] |= shares[firing->from + 1] > 0;
    timeless_trap_error(net, is_trapped, error);
    memory_free(NULL, is_trapped);
    return false;
}

/* In a chain that starts again from each tangible marking, time is in proportion to visits. */
static bool count_visits_with_loops(struct vanishing *vanishing, struct error *error)
{
    struct markov chain = {0};
    markov_add_arc(&chain, 1, 1);
    markov_end_state(&chain);
    for (size_t i = 0, next = 0; i < vanishing->markings.count; i++) {
        const struct passing_firing *firings = vanishing->firings.items;
        for (; next < vanishing->firings.count && firings[next].from == i; next++)
            markov_add_arc(&chain, firings[next].to + 1, firings[next].chance);
        if (vanishing->markings.items[i].is_tangible)
            markov_add_arc(&chain, 0, 1);
        markov_end_state(&chain);
    }
    struct markov_outcome outcome;
    bool ok =
        markov_solve(&chain, &outcome, error) && ((outcome.returns && outcome.shares[0] > 0) ||
                                                  blame_trap(vanishing, outcome.shares, error));
    for (size_t i = 0; ok && i < vanishing->markings.count; i++)
        vanishing->markings.items[i].visits = outcome.shares[i + 1] / outcome.shares[0];
    memory_free(NULL, outcome.shares);
    return ok;
}

bool vanishing_resolve(struct vanishing *vanishing, uint32_t *marking, struct error *error)
{
    vanishing->seen.width = vanishing->rules->net->places.count;
    vanishing->markings.count = vanishing->firings.count = 0;
    markings_reset(&vanishing->seen);
    markings_add(&vanishing->seen, marking);
    for (uint32_t next = 0; next < vanishing->seen.starts.count; next++) {
        markings_get(&vanishing->seen, next, marking);
        if (!expand_passing(vanishing, next, marking, error))
            return false;
    }
    struct passing_marking *markings = vanishing->markings.items;
    markings[0].visits = 1;
    ARRAY_EACH (firing, &vanishing->firings) {
        if (firing->to <= firing->from)
            return count_visits_with_loops(vanishing, error);
        markings[firing->to].visits += markings[firing->from].visits * firing->chance;
    }
    return true;
}

void vanishing_free(struct vanishing *vanishing)
{
    markings_free(&vanishing->seen);
    ARRAY_FREE(NULL, &vanishing->markings);
    ARRAY_FREE(NULL, &vanishing->firings);
}
