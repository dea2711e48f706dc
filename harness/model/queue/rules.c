#include "harness/model/queue/rules.h"

#include <string.h>

static void add_guard(struct firing_rule *rule, struct firing_guard guard, struct arena *arena)
{
    *ARRAY_ADD(&arena->allocator, &rule->guards) = guard;
}

/* `by` is all zero before and after. False if it would overfill a place whatever the marking. */
static bool add_changes(struct firing_rule *rule, const struct net *net, int32_t *by,
                        struct arena *arena)
{
    const struct net_bag *bags[] = {&rule->transition->inputs, &rule->transition->outputs};
    bool fits = true;
    for (size_t i = 0; i < COUNT_OF(bags); i++) {
        ARRAY_EACH (arc, bags[i])
            by[arc->place] += (i ? 1 : -1) * (int32_t)arc->weight;
    }
    for (size_t i = 0; i < COUNT_OF(bags); i++) {
        ARRAY_EACH (arc, bags[i]) {
            int32_t gain = by[arc->place],
                    capacity = (int32_t)net->places.items[arc->place].capacity;
            by[arc->place] = 0;
            if (gain != 0)
                *ARRAY_ADD(&arena->allocator, &rule->changes) =
                    (struct firing_change){arc->place, gain};
            if (gain <= 0 || capacity == 0)
                continue;
            fits &= gain <= capacity;
            add_guard(rule, (struct firing_guard){arc->place, 0, (uint32_t)(capacity - gain)},
                      arena);
        }
    }
    return fits;
}

static int compare_rivalry(const struct firing_rule *a, const struct firing_rule *b)
{
    if (a->transition->priority != b->transition->priority)
        return COMPARE(b->transition->priority, a->transition->priority);
    if (a->guards.count != b->guards.count || a->guards.count == 0)
        return COMPARE(a->guards.count, b->guards.count);
    return memcmp(a->guards.items, b->guards.items, a->guards.count * sizeof *a->guards.items);
}

bool rules_are_rivals(const struct firing_rule *a, const struct firing_rule *b)
{
    return compare_rivalry(a, b) == 0;
}

static int compare_immediate_rules(const void *left, const void *right)
{
    const struct firing_rule *a = left, *b = right;
    int order = compare_rivalry(a, b);
    return order ? order : COMPARE(a->index, b->index);
}

struct firing_rules rules_of(const struct net *net, struct arena *arena)
{
    struct firing_rules rules = {.net = net};
    int32_t *by = arena_new(arena, net->places.count, sizeof *by);
    for (uint32_t i = 0; i < net->transitions.count; i++) {
        const struct net_transition *transition = &net->transitions.items[i];
        struct firing_rule rule = {transition, .index = i};
        ARRAY_EACH (arc, &transition->inputs) {
            add_guard(&rule, (struct firing_guard){arc->place, arc->weight, UINT32_MAX}, arena);
            const struct net_station *station =
                &net->stations.items[net->places.items[arc->place].station];
            if (station->places.count > 1 && station->servers != NET_INFINITE_SERVERS)
                rule.shared = station;
        }
        ARRAY_EACH (arc, &transition->inhibitors)
            add_guard(&rule, (struct firing_guard){arc->place, 0, arc->weight - 1}, arena);
        if (transition->rate > 0 && add_changes(&rule, net, by, arena))
            *ARRAY_ADD(&arena->allocator,
                       transition->is_immediate ? &rules.immediate : &rules.timed) = rule;
    }
    array_sort(rules.immediate.items, rules.immediate.count, sizeof *rules.immediate.items,
               compare_immediate_rules);
    return rules;
}

uint32_t *rules_first_marking(const struct net *net, struct arena *arena)
{
    uint32_t *marking = arena_new(arena, net->places.count, sizeof *marking);
    for (size_t i = 0; i < net->places.count; i++)
        marking[i] = net->places.items[i].tokens;
    return marking;
}

double rule_rate(const struct firing_rule *rule, const uint32_t *marking)
{
    const struct net_transition *transition = rule->transition;
    if (rule->shared) {
        double all = 0, own = marking[transition->inputs.items[0].place];
        ARRAY_EACH (place, &rule->shared->places)
            all += marking[*place];
        return transition->rate * own * MIN(1, rule->shared->servers / all);
    }
    if (transition->servers == 1 || transition->inputs.count == 0)
        return transition->rate;
    uint32_t busy = transition->servers;
    ARRAY_EACH (arc, &transition->inputs)
        busy = MIN(busy, marking[arc->place] / arc->weight);
    return transition->rate * busy;
}
