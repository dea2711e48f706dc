/* The direct solution: build the Markov chain, and solve it. An unbounded net is solved again and
 * again under a wider truncation, until the edge is all but never seen. */
#include "harness/model/queue/method.h"

#include <math.h>
#include <string.h>

#include "harness/model/queue/reachability.h"

#define EDGE_EXTENT 0.9
/* For doubt_of: what is aimed for, and what will do if the states run out. */
#define DOUBT_WANTED 1e-7
#define DOUBT_TOLERATED 1e-3
#define DOUBT_TOLERATED_IN_AUTO 1e-5
/* About what a round leaves of the error that it found in the one before. */
#define SHIFT_LEFT 0.01
/* A place that keeps this share of so large a bound follows it wherever it goes. */
#define RUNAWAY_SHARE 0.125
#define RUNAWAY_BOUND 1000
#define HOPELESS_BOUND 20000

enum {
    MOST_ROUNDS = 80,
    /* An unbounded net is solved many times, so simulation is the cheaper much sooner. */
    AUTO_TRUNCATED_FRACTION = 10,
};

struct direct_round {
    struct net_averages averages;
    size_t states, closed_classes;
    uint32_t *bounds;             /* NULL if nothing was cut */
    double edge, restarts, shift; /* as in struct queue_answer */
    bool is_dead;                 /* nothing fires in the long run */
    bool has_lost_way;            /* starting again at the edge changes how the net ends */
};

struct chain_reader {
    const struct truncation *truncation;
    struct vanishing vanishing;
    uint32_t *marking, *passing;
    struct direct_round *round;
};

static bool count_immediate(struct chain_reader *reader, const struct firing_rule *rule,
                            double flow, struct error *error)
{
    struct vanishing *vanishing = &reader->vanishing;
    memcpy(reader->passing, reader->marking,
           vanishing->rules->net->places.count * sizeof(uint32_t));
    rule_apply(rule, reader->passing, 1);
    if (!marking_is_vanishing(vanishing->rules, reader->passing))
        return true;
    if (!vanishing_resolve(vanishing, reader->passing, error))
        return false;
    ARRAY_EACH (firing, &vanishing->firings)
        reader->round->averages.throughputs[firing->transition] +=
            flow * vanishing->markings.items[firing->from].visits * firing->chance;
    return true;
}

static bool count_marking(struct chain_reader *reader, double share, struct error *error)
{
    const struct firing_rules *rules = reader->vanishing.rules;
    const struct net *net = rules->net;
    struct net_averages *averages = &reader->round->averages;
    for (size_t i = 0; i < net->stations.count; i++) {
        uint64_t tokens = 0;
        ARRAY_EACH (place, &net->stations.items[i].places) {
            averages->tokens[*place] += share * reader->marking[*place];
            tokens += reader->marking[*place];
        }
        averages->busy[i] += share * net_busy_share(&net->stations.items[i], tokens);
    }
    ARRAY_EACH (rule, &rules->timed) {
        if (!rule_is_enabled(rule, reader->marking))
            continue;
        double flow = share * rule_rate(rule, reader->marking);
        averages->throughputs[rule->index] += flow;
        reader->round->is_dead = false;
        if (rules->immediate.count > 0 && !count_immediate(reader, rule, flow, error))
            return false;
    }
    return true;
}

static bool read_chain(struct chain_reader *reader, const struct reachability *graph,
                       const double *shares, struct error *error)
{
    double total = 0;
    bool ok = true;
    for (size_t i = 0; i < graph->markings.starts.count; i++)
        total += shares[i + 1];
    for (size_t i = 0; ok && i < graph->markings.starts.count; i++) {
        double share = shares[i + 1] / total;
        if (share == 0)
            continue;
        markings_get(&graph->markings, i, reader->marking);
        ok = count_marking(reader, share, error);
        if (graph->has_cuts &&
            (graph->is_cut.items[i] ||
             truncation_extent(reader->truncation, reader->marking) > EDGE_EXTENT))
            reader->round->edge += share;
    }
    ARRAY_EACH (rule, &reader->vanishing.rules->timed) {
        double throughput = reader->round->averages.throughputs[rule->index];
        /* State 0 is left at a rate of 1. */
        if (throughput > 0)
            reader->round->restarts = MAX(reader->round->restarts, shares[0] / total / throughput);
    }
    vanishing_free(&reader->vanishing);
    return ok;
}

static bool solve_round(const struct queue_task *task, struct truncation *truncation,
                        struct direct_round *round, struct error *error)
{
    const struct net *net = task->net;
    struct reachability graph;
    struct markov_outcome outcome = {0};
    bool ok = reachability_explore(&graph, truncation, task->settings.most_states, error) &&
              markov_solve(&graph.chain, &outcome, error);
    if (ok) {
        /* If the net leaves the edge behind for good, what counts is whether it ever got there. */
        *round =
            (struct direct_round){averages_new(net, task->scratch),
                                  graph.markings.starts.count,
                                  outcome.closed_classes,
                                  .edge = outcome.return_chance,
                                  .is_dead = true,
                                  .has_lost_way = outcome.return_chance > DOUBT_TOLERATED_IN_AUTO};
        if (graph.has_cuts)
            round->bounds = memory_copy(&net->arena->allocator, truncation->bounds,
                                        net->places.count * sizeof(uint32_t));
        struct chain_reader reader = {truncation, .vanishing.rules = truncation->rules,
                                      .marking = rules_first_marking(net, task->scratch),
                                      .passing = rules_first_marking(net, task->scratch),
                                      .round = round};
        ok = read_chain(&reader, &graph, outcome.shares, error);
    }
    memory_free(NULL, outcome.shares);
    reachability_free(&graph);
    return ok;
}

/* An edge that is seldom seen may still restart the net more often than its slow parts move, or
 * cut the only way to markings that are not so rare. */
static double doubt_of(const struct direct_round *round)
{
    return round->bounds ? fmax(fmax(round->edge, round->restarts), SHIFT_LEFT * round->shift) : 0;
}

static double shift_of(const struct net *net, const double *before, const double *after)
{
    double shift = 0;
    for (size_t i = 0; i < net->places.count; i++)
        shift = MAX(shift, fabs(after[i] - before[i]) / MAX(after[i], 1));
    return shift;
}

/* The place that fills the most of its bound. */
static size_t fullest_place(const struct net *net, const struct direct_round *round)
{
    size_t fullest = 0;
    double most = -1;
    for (size_t i = 0; i < net->places.count; i++) {
        if (round->bounds[i] && round->averages.tokens[i] / round->bounds[i] > most) {
            most = round->averages.tokens[i] / round->bounds[i];
            fullest = i;
        }
    }
    return fullest;
}

static bool runs_away(const struct queue_task *task, const struct direct_round *round,
                      uint32_t least_bound)
{
    size_t place = fullest_place(task->net, round);
    uint32_t servers = task->net->stations.items[task->net->places.items[place].station].servers;
    return !task->is_stable && servers != NET_INFINITE_SERVERS && round->edge > DOUBT_TOLERATED &&
           round->bounds[place] >= least_bound &&
           round->averages.tokens[place] >= RUNAWAY_SHARE * round->bounds[place];
}

static bool refuse_truncation(struct queue_task *task, const struct direct_round *round,
                              struct error *error)
{
    size_t index = fullest_place(task->net, round);
    const struct net_place *place = &task->net->places.items[index];
    if (round->has_lost_way)
        return net_decline(place->at, error,
                           "no truncation will do: the net may settle for good, or else let '%s' "
                           "pass any bound; use --method sim",
                           place->id);
    if (!runs_away(task, round, RUNAWAY_BOUND))
        return net_decline(
            place->at, error,
            "too many states: with %zu, and '%s' cut off at %u tokens, the truncation may still "
            "cause an error of about %.2g; raise --max-states, or use --method sim",
            round->states, place->id, round->bounds[index], doubt_of(round));
    task->seems_unstable = true;
    return position_error(place->at, error,
                          "the model is unstable, or very nearly: '%s' grows with every "
                          "truncation, to a mean of %.0f tokens when it is cut off at %u",
                          place->id, round->averages.tokens[index], round->bounds[index]);
}

static bool check_markovian(const struct queue_task *task, struct error *error)
{
    const struct net *net = task->net;
    const struct net_block *fork_join = net_fork_join(net);
    if (fork_join)
        return net_decline(fork_join->at, error,
                           "a marking does not say which tasks of '%s' belong together; use "
                           "--method sim",
                           fork_join->name);
    /* In a product form the order makes no difference to any mean. */
    ARRAY_EACH (station, &net->stations) {
        if (station->keeps_order && !task->has_product_form)
            return net_decline(net->places.items[station->places.items[0]].at, error,
                               "a marking does not say in which order the workloads wait at '%s'; "
                               "use --method sim",
                               station->id);
    }
    return true;
}

static void conclude_direct(const struct queue_task *task, const struct direct_round *round)
{
    struct queue_answer *answer = task->answer;
    averages_summarise(task, &round->averages, 1);
    answer->states = round->states;
    answer->how = arena_printf(task->net->arena, "%zu tangible state%s", round->states,
                               round->states > 1 ? "s" : "");
    for (size_t i = 0; round->bounds && i < task->net->places.count; i++)
        round->bounds[i] = task->net->places.items[i].is_helper ? 0 : round->bounds[i];
    answer->bounds = round->bounds;
    answer->edge_probability = round->edge;
    answer->restart_ratio = round->restarts;
    answer->last_shift = round->shift;
    if (round->is_dead)
        queue_note(task, "The net ends in a marking where nothing can fire.");
    if (round->closed_classes > 1)
        queue_note(task,
                   "The net ends in one of %zu sets of markings that it never leaves. The figures "
                   "weigh each by its chance.",
                   round->closed_classes);
}

bool direct_solve(struct queue_task *task, struct error *error)
{
    if (!check_markovian(task, error))
        return false;
    struct firing_rules rules = rules_of(task->net, task->scratch);
    struct direct_round round;
    bool is_auto = task->settings.method == QUEUE_AUTO;
    size_t most = task->settings.most_states;
    most = is_auto ? MAX(most / AUTO_TRUNCATED_FRACTION, 1) : most;
    struct truncation truncation = truncation_new(&rules, most, task->scratch);
    if (!solve_round(task, &truncation, &round, error))
        return false;
    for (int done = 1; doubt_of(&round) > DOUBT_WANTED && done < MOST_ROUNDS; done++) {
        double room = 0.8 * (double)most / (double)round.states;
        if (room < 1.5 || runs_away(task, &round, HOPELESS_BOUND))
            break;
        const double *before = round.averages.tokens;
        truncation_widen(&truncation, before, room);
        if (!solve_round(task, &truncation, &round, error)) {
            if (error->kind == ERROR_INPUT)
                return false;
            break;
        }
        round.shift = shift_of(task->net, before, round.averages.tokens);
    }
    if (doubt_of(&round) > (is_auto ? DOUBT_TOLERATED_IN_AUTO : DOUBT_TOLERATED))
        return refuse_truncation(task, &round, error);
    conclude_direct(task, &round);
    return true;
}
