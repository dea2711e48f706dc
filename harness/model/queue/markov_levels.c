/* Multilevel aggregation. Gauss-Seidel alone settles a state against its neighbours, but needs
 * about n² sweeps to move probability n steps. So states that exchange the most flow are merged in
 * fours, again and again, and each coarser chain corrects the finer one. Anderson's method then
 * combines the last few cycles. */
#include "harness/model/queue/markov.h"

#include <string.h>

#include "harness/model/queue/anderson.h"
#include "harness/model/queue/names.h"

#define LEAST_SHARE 1e-100
#define MOST_SHARE 1e100
#define STRONG_FLOW 0.25 /* of the strongest into a state */
#define TOLERANCE 1e-11  /* on what one cycle changes, summed over all states */
#define MOST_ARC_VISITS 2e10

enum {
    COARSEST_STATES = 24,
    MOST_CYCLES = 5000,
};

struct chain_level {
    struct markov inward;
    double *leaving, *shares;
    double *merged; /* the shares as the finer level gave them */
    /* What each state and arc is part of in the coarser level. An arc inside a state has none. */
    uint32_t *coarse_state, *coarse_arc;
    struct chain_level *coarser;
};

static void sum_leaving(struct chain_level *level)
{
    const struct markov *inward = &level->inward;
    memset(level->leaving, 0, inward->ends.count * sizeof *level->leaving);
    for (size_t arc = 0; arc < inward->others.count; arc++)
        level->leaving[inward->others.items[arc]] += inward->rates.items[arc];
}

static void normalise_level(struct chain_level *level)
{
    double total = 0;
    for (size_t i = 0; i < level->inward.ends.count; i++)
        total += level->shares[i];
    double scale = 1 / total;
    for (size_t i = 0; i < level->inward.ends.count; i++)
        level->shares[i] = MAX(level->shares[i] * scale, LEAST_SHARE);
}

static void relax(struct chain_level *level, bool is_backward)
{
    const struct markov *inward = &level->inward;
    size_t count = inward->ends.count;
    for (size_t i = 0; i < count; i++) {
        size_t state = is_backward ? count - 1 - i : i;
        double flow = 0;
        for (uint32_t arc = markov_first_arc(inward, state); arc < inward->ends.items[state]; arc++)
            flow += level->shares[inward->others.items[arc]] * inward->rates.items[arc];
        flow /= level->leaving[state];
        level->shares[state] = MIN(flow, MOST_SHARE);
    }
    normalise_level(level);
}

/* The state that sends the most to this one; with `taken`, among the free and strong ones. */
static uint32_t strongest_source(const struct chain_level *level, size_t state,
                                 const uint32_t *taken)
{
    const struct markov *inward = &level->inward;
    double most = 0, best = -1;
    uint32_t source = NO_INDEX;
    for (uint32_t arc = markov_first_arc(inward, state); arc < inward->ends.items[state]; arc++) {
        uint32_t from = inward->others.items[arc];
        double flow = level->shares[from] * inward->rates.items[arc];
        most = MAX(most, flow);
        if (flow > best && (!taken || taken[from] == NO_INDEX)) {
            best = flow;
            source = from;
        }
    }
    return best >= STRONG_FLOW * most ? source : NO_INDEX;
}

/* Fills `coarse_state`, and gives the number of pairs. One left over joins a pair. */
static uint32_t pair_states(struct chain_level *level)
{
    size_t states = level->inward.ends.count;
    uint32_t *pair = level->coarse_state = memory_new(NULL, states * sizeof *pair), count = 0;
    memset(pair, 0xff, states * sizeof *pair);
    for (size_t i = 0; i < states; i++) {
        uint32_t mate = pair[i] == NO_INDEX ? strongest_source(level, i, pair) : NO_INDEX;
        if (mate != NO_INDEX)
            pair[i] = pair[mate] = count++;
    }
    for (size_t i = 0; i < states; i++) {
        if (pair[i] == NO_INDEX)
            pair[i] = pair[strongest_source(level, i, NULL)];
    }
    return count;
}

/* Gives the coarser level the shares and rates that the finer one's shares imply. */
static void merge_down(const struct chain_level *fine)
{
    struct chain_level *coarse = fine->coarser;
    size_t states = coarse->inward.ends.count, arcs = coarse->inward.others.count;
    double *rates = coarse->inward.rates.items;
    memset(coarse->merged, 0, states * sizeof *coarse->merged);
    for (size_t i = 0; i < fine->inward.ends.count; i++)
        coarse->merged[fine->coarse_state[i]] += fine->shares[i];
    for (size_t arc = 0; arc < arcs; arc++)
        rates[arc] = 0;
    for (size_t arc = 0; arc < fine->inward.others.count; arc++) {
        if (fine->coarse_arc[arc] != NO_INDEX)
            rates[fine->coarse_arc[arc]] +=
                fine->shares[fine->inward.others.items[arc]] * fine->inward.rates.items[arc];
    }
    for (size_t arc = 0; arc < arcs; arc++)
        rates[arc] /= coarse->merged[coarse->inward.others.items[arc]];
    memcpy(coarse->shares, coarse->merged, states * sizeof *coarse->shares);
    sum_leaving(coarse);
}

/* Makes the coarser level that `coarse_state` describes. */
static void add_coarser(struct chain_level *fine, uint32_t count)
{
    size_t states = fine->inward.ends.count;
    struct chain_level *coarse = fine->coarser = NEW(NULL, struct chain_level);
    /* Members are listed through `next`, with numbers from 1. */
    uint32_t *first = memory_new(NULL, (2 * (size_t)count + states) * sizeof *first);
    uint32_t *arc_from = first + count, *next = arc_from + count;
    for (uint32_t i = 0; i < states; i++) {
        next[i] = first[fine->coarse_state[i]];
        first[fine->coarse_state[i]] = i + 1;
    }
    fine->coarse_arc = memory_new(NULL, fine->inward.others.count * sizeof *fine->coarse_arc);
    for (uint32_t to = 0; to < count; to++) {
        size_t start = coarse->inward.others.count;
        for (uint32_t member = first[to]; member; member = next[member - 1]) {
            for (uint32_t arc = markov_first_arc(&fine->inward, member - 1);
                 arc < fine->inward.ends.items[member - 1]; arc++) {
                uint32_t from = fine->coarse_state[fine->inward.others.items[arc]];
                if (from != to && arc_from[from] <= start) {
                    markov_add_arc(&coarse->inward, from, 0);
                    arc_from[from] = (uint32_t)coarse->inward.others.count;
                }
                fine->coarse_arc[arc] = from == to ? NO_INDEX : arc_from[from] - 1;
            }
        }
        markov_end_state(&coarse->inward);
    }
    memory_free(NULL, first);
    coarse->leaving = memory_new(NULL, 3 * (size_t)count * sizeof(double));
    coarse->shares = coarse->leaving + count;
    coarse->merged = coarse->shares + count;
    merge_down(fine);
}

/* Leaves `coarse_state` alone. */
static void drop_coarser(struct chain_level *fine)
{
    struct chain_level *coarse = fine->coarser;
    if (!coarse)
        return;
    drop_coarser(coarse);
    markov_free(&coarse->inward);
    void *const used[] = {coarse->coarse_state, coarse->leaving, coarse, fine->coarse_arc};
    for (size_t i = 0; i < COUNT_OF(used); i++)
        memory_free(NULL, used[i]);
    fine->coarser = NULL;
}

static void build_levels(struct chain_level *level)
{
    drop_coarser(level);
    memory_free(NULL, level->coarse_state);
    level->coarse_state = NULL;
    for (; level->inward.ends.count > COARSEST_STATES; level = level->coarser) {
        add_coarser(level, pair_states(level));
        if (level->coarser->inward.ends.count <= COARSEST_STATES)
            continue;
        uint32_t count = pair_states(level->coarser);
        for (size_t i = 0; i < level->inward.ends.count; i++)
            level->coarse_state[i] = level->coarser->coarse_state[level->coarse_state[i]];
        drop_coarser(level);
        add_coarser(level, count);
    }
}

static void cycle(struct chain_level *level)
{
    struct chain_level *coarse = level->coarser;
    if (!coarse) {
        markov_solve_band(&level->inward, level->inward.ends.count - 1, level->shares);
        normalise_level(level);
        return;
    }
    relax(level, false);
    merge_down(level);
    cycle(coarse);
    if (coarse->coarser && 5 * coarse->inward.others.count < 2 * level->inward.others.count)
        cycle(coarse);
    for (size_t i = 0; i < coarse->inward.ends.count; i++)
        coarse->merged[i] = coarse->shares[i] / coarse->merged[i];
    for (size_t i = 0; i < level->inward.ends.count; i++)
        level->shares[i] *= coarse->merged[level->coarse_state[i]];
    relax(level, true);
}

bool markov_solve_levels(const struct markov *inward, double *shares, struct error *error)
{
    size_t states = inward->ends.count;
    struct chain_level top = {*inward, memory_new(NULL, states * sizeof(double)), .shares = shares};
    struct anderson *anderson = anderson_new(states);
    sum_leaving(&top);
    for (size_t i = 0; i < states; i++)
        shares[i] = 1 / (double)states;
    double change = 1,
           most_cycles = MIN(MOST_ARC_VISITS / (double)inward->others.count, MOST_CYCLES);
    for (size_t done = 0, rebuild_at = 0; !(change < TOLERANCE) && (double)done < most_cycles;
         done++) {
        /* The flows that chose the merges were those of a worse guess. */
        if (done == rebuild_at) {
            build_levels(&top);
            anderson_forget(anderson);
            rebuild_at = 4 * done + 3;
        }
        anderson_before(anderson, shares);
        cycle(&top);
        change = anderson_after(anderson, shares);
        normalise_level(&top);
    }
    anderson_free(anderson);
    drop_coarser(&top);
    memory_free(NULL, top.coarse_state);
    memory_free(NULL, top.leaving);
    return change < TOLERANCE ||
           error_set(error,
                     "the iteration over %zu states did not converge: it still moves by %.1e",
                     states, change);
}
