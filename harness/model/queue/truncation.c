#include "harness/model/queue/truncation.h"

#include <math.h>

#define FIRST_DEPTH 6.0
#define DEEPENING 1.35
#define MOST_WIDENING 4.0

/* The first marking must be well inside. */
static double least_bound(const struct truncation *truncation)
{
    double tokens = 0;
    ARRAY_EACH (place, &truncation->growing)
        tokens += truncation->rules->net->places.items[*place].tokens;
    return MIN(1.5 * tokens + 4, NET_RUNAWAY_TOKENS);
}

static bool mark_growing(struct truncation *truncation, uint32_t place)
{
    if (!truncation->may_grow[place] || truncation->bounds[place])
        return false;
    truncation->bounds[place] = 1;
    *ARRAY_ADD(&truncation->arena->allocator, &truncation->growing) = place;
    return true;
}

static bool spread_through(struct truncation *truncation, const struct firing_rule *rule)
{
    bool has_spread = false;
    ARRAY_EACH (guard, &rule->guards) {
        if (guard->most != UINT32_MAX || !truncation->bounds[guard->place])
            return false;
    }
    ARRAY_EACH (change, &rule->changes)
        has_spread |= change->by > 0 && mark_growing(truncation, change->place);
    return has_spread;
}

static void spread_growth(struct truncation *truncation)
{
    for (bool has_spread = true; has_spread;) {
        has_spread = false;
        ARRAY_EACH (rule, &truncation->rules->timed)
            has_spread |= spread_through(truncation, rule);
        ARRAY_EACH (rule, &truncation->rules->immediate)
            has_spread |= spread_through(truncation, rule);
    }
    uint32_t least = (uint32_t)least_bound(truncation);
    ARRAY_EACH (place, &truncation->growing)
        truncation->bounds[*place] = MAX(truncation->bounds[*place], least);
}

static void note_gains(const struct firing_rule *rule, const struct net *net, bool *may_grow)
{
    ARRAY_EACH (change, &rule->changes) {
        may_grow[change->place] |= change->by > 0 && !net->places.items[change->place].capacity &&
                                   !net_bag_weight(&rule->transition->inhibitors, change->place);
    }
}

struct truncation truncation_new(const struct firing_rules *rules, size_t most_states,
                                 struct arena *arena)
{
    size_t places = rules->net->places.count;
    struct truncation truncation = {rules,
                                    arena_new(arena, places, sizeof(bool)),
                                    arena_new(arena, places, sizeof(uint32_t)),
                                    .depth = FIRST_DEPTH,
                                    .most_states = most_states,
                                    .arena = arena};
    ARRAY_EACH (rule, &rules->timed)
        note_gains(rule, rules->net, truncation.may_grow);
    ARRAY_EACH (rule, &rules->immediate)
        note_gains(rule, rules->net, truncation.may_grow);
    spread_growth(&truncation);
    return truncation;
}

bool truncation_learn(struct truncation *truncation, const uint32_t *earlier, const uint32_t *later)
{
    size_t places = truncation->rules->net->places.count;
    for (size_t i = 0; i < places; i++) {
        if (later[i] < earlier[i] ? !truncation->bounds[i]
                                  : later[i] > earlier[i] && !truncation->may_grow[i])
            return false;
    }
    bool is_news = false;
    for (uint32_t i = 0; i < places; i++)
        is_news |= later[i] > earlier[i] && mark_growing(truncation, i);
    if (is_news)
        spread_growth(truncation);
    return is_news;
}

double truncation_extent(const struct truncation *truncation, const uint32_t *marking)
{
    double extent = 0;
    ARRAY_EACH (place, &truncation->growing)
        extent += (double)marking[*place] / truncation->bounds[*place];
    return extent;
}

/* As if the tail were geometric, as a queue's is. */
static double wanted_bound(const struct truncation *truncation, uint32_t place, double mean)
{
    double wanted = truncation->depth / log1p(1 / MAX(mean, 1e-3));
    return MIN(wanted, MOST_WIDENING * truncation->bounds[place]);
}

void truncation_widen(struct truncation *truncation, const double *means, double room)
{
    double least = least_bound(truncation), log_growth = 0, dimensions = 0;
    truncation->depth *= DEEPENING;
    ARRAY_EACH (place, &truncation->growing) {
        double wanted = MAX(wanted_bound(truncation, *place, means[*place]), least);
        log_growth += means[*place] > 0 ? log(wanted / truncation->bounds[*place]) : 0;
        dimensions += means[*place] > 0;
    }
    double fit = log_growth > log(room) ? exp((log(room) - log_growth) / dimensions) : 1;
    ARRAY_EACH (place, &truncation->growing) {
        double wanted = MAX(fit * wanted_bound(truncation, *place, means[*place]), least);
        truncation->bounds[*place] = (uint32_t)MIN(round(wanted), NET_RUNAWAY_TOKENS);
    }
}
