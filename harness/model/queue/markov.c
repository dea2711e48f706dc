#include "harness/model/queue/markov.h"

#include <string.h>

#include "harness/model/queue/names.h"

/* Elimination is exact, and is used while it is cheap. */
#define BAND_MOST_CELLS 4e7
#define BAND_CHEAP_STEPS 1e8
#define BAND_NARROW 48
/* Below this, the ratio of two shares may be one of rounding errors. */
#define LEAST_TRUSTED_SHARE 1e-60

void markov_add_arc(struct markov *chain, size_t to, double rate)
{
    if (to == chain->ends.count)
        return;
    *ARRAY_ADD(NULL, &chain->others) = (uint32_t)to;
    *ARRAY_ADD(NULL, &chain->rates) = rate;
}

void markov_end_state(struct markov *chain)
{
    *ARRAY_ADD(NULL, &chain->ends) = (uint32_t)chain->others.count;
}

void markov_free(struct markov *chain)
{
    ARRAY_FREE(NULL, &chain->ends);
    ARRAY_FREE(NULL, &chain->others);
    ARRAY_FREE(NULL, &chain->rates);
}

static uint32_t *new_indices(size_t count)
{
    return memory_new(NULL, (count + 1) * sizeof(uint32_t));
}

static struct markov reversed(const struct markov *chain)
{
    size_t states = chain->ends.count, arcs = chain->others.count;
    struct markov inward = {{new_indices(states), states, states},
                            {new_indices(arcs), arcs, arcs},
                            {memory_new(NULL, (arcs + 1) * sizeof(double)), arcs, arcs}};
    uint32_t *next = inward.ends.items; /* a list's start, and when it is filled its end */
    ARRAY_EACH (to, &chain->others)
        next[*to + 1]++;
    for (size_t i = 0; i < states; i++)
        next[i + 1] += next[i];
    for (uint32_t from = 0, arc = 0; from < states; from++) {
        for (; arc < chain->ends.items[from]; arc++) {
            uint32_t at = next[chain->others.items[arc]]++;
            inward.others.items[at] = from;
            inward.rates.items[at] = chain->rates.items[arc];
        }
    }
    return inward;
}

/* Frees the chain. Gives its shares, or NULL. */
static double *solve_irreducible(struct markov *chain, struct error *error)
{
    struct markov inward = reversed(chain);
    markov_free(chain);
    double *shares = memory_new(NULL, (inward.ends.count + 1) * sizeof *shares);
    size_t bandwidth = markov_bandwidth(&inward);
    double cells = (double)inward.ends.count * (double)(2 * bandwidth + 1);
    if (cells <= BAND_MOST_CELLS &&
        (bandwidth <= BAND_NARROW || cells * (double)bandwidth / 2 <= BAND_CHEAP_STEPS)) {
        markov_solve_band(&inward, bandwidth, shares);
    } else if (!markov_solve_levels(&inward, shares, error)) {
        memory_free(NULL, shares);
        shares = NULL;
    }
    markov_free(&inward);
    return shares;
}

/* Strongly connected components by Tarjan's method, with a stack in place of recursion. */
static size_t find_components(const struct markov *chain, uint32_t *component)
{
    size_t states = chain->ends.count, count = 0, depth = 0, waiting = 0;
    uint32_t *order = new_indices(states), *low = new_indices(states), *next = new_indices(states);
    uint32_t *path = new_indices(states), *unplaced = new_indices(states), seen = 0;
    memset(component, 0xff, states * sizeof *component);
    for (path[depth++] = 0; depth > 0;) {
        uint32_t state = path[depth - 1];
        if (!order[state]) {
            order[state] = low[state] = ++seen;
            next[state] = markov_first_arc(chain, state);
            unplaced[waiting++] = state;
        }
        if (next[state] < chain->ends.items[state]) {
            uint32_t to = chain->others.items[next[state]];
            if (!order[to]) {
                path[depth++] = to;
                continue;
            }
            if (component[to] == NO_INDEX)
                low[state] = MIN(low[state], low[to]);
            next[state]++;
            continue;
        }
        depth--;
        if (low[state] != order[state])
            continue;
        while (component[state] == NO_INDEX)
            component[unplaced[--waiting]] = (uint32_t)count;
        count++;
    }
    uint32_t *const used[] = {order, low, next, path, unplaced};
    for (size_t i = 0; i < COUNT_OF(used); i++)
        memory_free(NULL, used[i]);
    return count;
}

/* The states, sorted into parts: one for each closed class, and last the transient states. */
struct markov_parts {
    size_t closed_count;
    uint32_t *part, *rank; /* for each state: its part, and its number there */
    uint32_t *starts;      /* of each part in `states`, and then the end */
    uint32_t *states;
};

static struct markov_parts find_parts(const struct markov *chain)
{
    size_t states = chain->ends.count;
    struct markov_parts parts = {
        .part = new_indices(states), .rank = new_indices(states), .states = new_indices(states)};
    size_t components = find_components(chain, parts.part);
    uint32_t *renamed = new_indices(components);
    for (uint32_t from = 0, arc = 0; from < states; from++) {
        for (; arc < chain->ends.items[from]; arc++) {
            if (parts.part[chain->others.items[arc]] != parts.part[from])
                renamed[parts.part[from]] = NO_INDEX;
        }
    }
    for (size_t i = 0; i < components; i++) {
        if (renamed[i] != NO_INDEX)
            renamed[i] = (uint32_t)parts.closed_count++;
    }
    parts.starts = new_indices(parts.closed_count + 1);
    for (size_t i = 0; i < states; i++) {
        parts.part[i] = MIN(renamed[parts.part[i]], (uint32_t)parts.closed_count);
        parts.rank[i] = parts.starts[parts.part[i] + 1]++;
    }
    for (size_t i = 0; i <= parts.closed_count; i++)
        parts.starts[i + 1] += parts.starts[i];
    for (uint32_t i = 0; i < states; i++)
        parts.states[parts.starts[parts.part[i]] + parts.rank[i]] = i;
    memory_free(NULL, renamed);
    return parts;
}

/* An arc that leaves the part leads to a state after the part's own, one for each closed class. */
static struct markov copy_part(const struct markov *chain, const struct markov_parts *parts,
                               size_t part)
{
    struct markov copy = {0};
    uint32_t size = parts->starts[part + 1] - parts->starts[part];
    for (uint32_t i = 0; i < size; i++) {
        uint32_t from = parts->states[parts->starts[part] + i];
        for (uint32_t arc = markov_first_arc(chain, from); arc < chain->ends.items[from]; arc++) {
            uint32_t to = chain->others.items[arc];
            markov_add_arc(&copy,
                           parts->part[to] == part ? parts->rank[to] : size + parts->part[to],
                           chain->rates.items[arc]);
        }
        markov_end_state(&copy);
    }
    return copy;
}

/* The chance of ending in each closed class, from a chain that starts again whenever it does. */
static bool weigh_classes(const struct markov *chain, const struct markov_parts *parts,
                          double *chances, struct markov_outcome *outcome, struct error *error)
{
    bool is_reentered = false;
    ARRAY_EACH (to, &chain->others)
        is_reentered |= *to == 0;
    chances[0] = 1;
    if (outcome->returns || (parts->closed_count == 1 && !is_reentered))
        return true;
    struct markov restarting = copy_part(chain, parts, parts->closed_count);
    size_t transient = restarting.ends.count;
    for (size_t i = 0; i < parts->closed_count; i++) {
        markov_add_arc(&restarting, 0, 1);
        markov_end_state(&restarting);
    }
    double *shares = solve_irreducible(&restarting, error), endings = 0, starts = 0;
    if (!shares)
        return false;
    for (size_t i = 0; i < parts->closed_count; i++)
        endings += shares[transient + i];
    for (uint32_t arc = 0; arc < chain->ends.items[0]; arc++)
        starts += shares[0] * chain->rates.items[arc];
    bool is_known = endings > LEAST_TRUSTED_SHARE;
    for (size_t i = 0; is_known && i < parts->closed_count; i++)
        chances[i] = shares[transient + i] / endings;
    if (is_reentered)
        outcome->return_chance = is_known ? MAX(0, 1 - endings / starts) : 1;
    memory_free(NULL, shares);
    return is_known || parts->closed_count == 1 ||
           error_set(error, "the chain settles too slowly to tell in which of its closed classes");
}

bool markov_solve(struct markov *chain, struct markov_outcome *outcome, struct error *error)
{
    struct markov_parts parts = find_parts(chain);
    *outcome =
        (struct markov_outcome){.shares = memory_new(NULL, chain->ends.count * sizeof(double)),
                                .closed_classes = parts.closed_count,
                                .returns = parts.part[0] < parts.closed_count};
    double *chances = memory_new(NULL, (parts.closed_count + 1) * sizeof *chances);
    bool ok = weigh_classes(chain, &parts, chances, outcome, error);
    for (size_t part = 0; ok && part < parts.closed_count; part++) {
        struct markov closed = copy_part(chain, &parts, part);
        if (part + 1 == parts.closed_count)
            markov_free(chain); /* the peak of memory is about to come */
        double *shares = solve_irreducible(&closed, error);
        ok = shares != NULL;
        for (uint32_t i = parts.starts[part]; ok && i < parts.starts[part + 1]; i++)
            outcome->shares[parts.states[i]] = chances[part] * shares[i - parts.starts[part]];
        memory_free(NULL, shares);
    }
    void *const used[] = {parts.part, parts.rank, parts.starts, parts.states, chances};
    for (size_t i = 0; i < COUNT_OF(used); i++)
        memory_free(NULL, used[i]);
    markov_free(chain);
    if (!ok) {
        memory_free(NULL, outcome->shares);
        outcome->shares = NULL;
    }
    return ok;
}
