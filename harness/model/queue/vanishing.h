/* Removes vanishing markings: follows the immediate transitions from one, through any loops, to the
 * tangible markings where time passes again. */
#pragma once

#include "harness/model/queue/markings.h"
#include "harness/model/queue/rules.h"

struct passing_marking {
    bool is_tangible;
    double visits; /* expected; for a tangible one, the chance of ending there */
};

struct passing_firing {
    uint32_t from, to, transition;
    double chance; /* at each visit to `from` */
};

/* Set `rules`, and leave the rest zero. It holds the last resolution. */
struct vanishing {
    const struct firing_rules *rules;
    struct marking_set seen;
    ARRAY(struct passing_marking) markings; /* numbered as in `seen` */
    ARRAY(struct passing_firing) firings;
};

bool marking_is_vanishing(const struct firing_rules *rules, const uint32_t *marking);
/* Overwrites `marking`. Fails at a timeless trap. */
bool vanishing_resolve(struct vanishing *vanishing, uint32_t *marking, struct error *error);
void vanishing_free(struct vanishing *vanishing);

/* Fires it, and declines if a place then holds more than NET_RUNAWAY_TOKENS. */
bool rule_apply_checked(const struct firing_rules *rules, const struct firing_rule *rule,
                        uint32_t *marking, struct error *error);
/* An input error that names the transitions that are set in `is_trapped`. There is at least one. */
bool timeless_trap_error(const struct net *net, const bool *is_trapped, struct error *error);
