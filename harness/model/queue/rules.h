/* When a transition may fire, how fast, and what that changes: the one meaning of a net that the
 * direct solution and the simulator share. A marking is a token count for each place. */
#pragma once

#include "harness/model/queue/net.h"

/* From an input arc, an inhibitor arc or a capacity. */
struct firing_guard {
    uint32_t place, least, most;
};

struct firing_change {
    uint32_t place;
    int32_t by;
};

struct firing_rule {
    const struct net_transition *transition;
    ARRAY(struct firing_guard) guards;
    ARRAY(struct firing_change) changes;
    const struct net_station *shared; /* whose servers it shares with other transitions; or NULL */
    uint32_t index;                   /* of the transition */
};

struct firing_rules {
    const struct net *net;
    /* Without those that never fire. The immediate ones are in the order of falling priority, and
     * those with the same guards stand together. */
    ARRAY(struct firing_rule) timed, immediate;
};

struct firing_rules rules_of(const struct net *net, struct arena *arena);
/* Whether two immediate ones are always enabled together. */
bool rules_are_rivals(const struct firing_rule *a, const struct firing_rule *b);
uint32_t *rules_first_marking(const struct net *net, struct arena *arena);
/* The rate of an enabled timed transition. Shared servers are shared equally among the tokens. */
double rule_rate(const struct firing_rule *rule, const uint32_t *marking);

static inline bool guard_holds(const struct firing_guard *guard, uint32_t tokens)
{
    return tokens >= guard->least && tokens <= guard->most;
}

static inline bool rule_is_enabled(const struct firing_rule *rule, const uint32_t *marking)
{
    ARRAY_EACH (guard, &rule->guards) {
        if (!guard_holds(guard, marking[guard->place]))
            return false;
    }
    return true;
}

/* A direction of 1 fires it, and -1 takes that back. */
static inline void rule_apply(const struct firing_rule *rule, uint32_t *marking, int32_t direction)
{
    ARRAY_EACH (change, &rule->changes)
        marking[change->place] += (uint32_t)(direction * change->by);
}
