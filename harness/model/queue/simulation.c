/* Independent runs, each with a warm-up, give honest intervals even for a net that can end in
 * several ways. Each run is measured in two halves, which shows a place that is still filling. */
#include "harness/model/queue/player.h"

#include <assert.h>
#include <inttypes.h>
#include <math.h>

/* A place is filling if its second half is this much above its first, beyond reasonable doubt.
 * Steady growth from empty doubles it. */
#define GROWTH_RATIO 1.3
#define DRIFT_RATIO 1.05
#define SURE_INTERVALS 2.0
#define WIDE_INTERVAL 0.1 /* of a mean of at least one token */

struct simulated_runs {
    size_t count, dead_count;
    struct net_averages *wholes, *firsts, *seconds;
};

static void mix_averages(double *to, const double *first, const double *second, size_t count,
                         double second_share)
{
    for (size_t i = 0; i < count; i++)
        to[i] = first[i] + (second[i] - first[i]) * second_share;
}

static bool simulate_run(const struct queue_task *task, struct net_player *player,
                         struct simulated_runs *runs, size_t index, struct error *error)
{
    const struct net *net = task->net;
    uint64_t firings = task->settings.firings / task->settings.runs;
    uint64_t half = MAX((uint64_t)((double)firings * (1 - task->settings.warm_up) / 2), 1);
    struct net_averages whole = runs->wholes[index] = averages_new(net, task->scratch);
    struct net_averages first = runs->firsts[index] = averages_new(net, task->scratch);
    struct net_averages second = runs->seconds[index] = averages_new(net, task->scratch);
    double first_seconds, second_seconds;
    player_begin(player, random_seeded(task->settings.seed, index));
    bool ok =
        player_play(player, firings - MIN(2 * half, firings), &first, &first_seconds, error) &&
        player_play(player, half, &first, &first_seconds, error) &&
        player_play(player, half, &second, &second_seconds, error);
    player_end(player);
    if (!ok)
        return false;
    runs->dead_count += isinf(second_seconds) != 0;
    double share = isinf(second_seconds) ? 1 : second_seconds / (first_seconds + second_seconds);
    mix_averages(whole.tokens, first.tokens, second.tokens, net->places.count, share);
    mix_averages(whole.busy, first.busy, second.busy, net->stations.count, share);
    mix_averages(whole.throughputs, first.throughputs, second.throughputs, net->transitions.count,
                 share);
    return true;
}

struct place_drift {
    const struct net_place *place;
    double first, second; /* its means in the two halves */
};

/* The place that surely rises or falls by the most tokens, if by more than DRIFT_RATIO. */
static struct place_drift find_drift(const struct queue_task *task,
                                     const struct simulated_runs *runs)
{
    struct place_drift worst = {0};
    double *gains = arena_new(task->scratch, runs->count, sizeof *gains);
    for (size_t i = 0; i < task->net->places.count; i++) {
        double first = 0;
        for (size_t run = 0; run < runs->count; run++) {
            gains[run] = runs->seconds[run].tokens[i] - runs->firsts[run].tokens[i];
            first += runs->firsts[run].tokens[i] / (double)runs->count;
        }
        struct estimate gain = estimate_of(gains, runs->count);
        if (fabs(gain.mean) > MAX(SURE_INTERVALS * gain.ci95, (DRIFT_RATIO - 1) * MAX(first, 1)) &&
            fabs(gain.mean) > fabs(worst.second - worst.first))
            worst = (struct place_drift){&task->net->places.items[i], first, first + gain.mean};
    }
    return worst;
}

/* If the tokens in all places together do not grow, some are only moving house. */
static bool tokens_multiply(const struct net *net, const struct simulated_runs *runs, double by)
{
    double gain = 0;
    for (size_t run = 0; run < runs->count; run++) {
        for (size_t i = 0; i < net->places.count; i++)
            gain += runs->seconds[run].tokens[i] - runs->firsts[run].tokens[i];
    }
    return gain / (double)runs->count > by / 2;
}

static bool check_settled(struct queue_task *task, const struct simulated_runs *runs,
                          struct error *error)
{
    struct place_drift drift = find_drift(task, runs);
    if (!drift.place)
        return true;
    if (!task->is_stable && !drift.place->capacity && drift.second > GROWTH_RATIO * drift.first &&
        tokens_multiply(task->net, runs, drift.second - drift.first))
        return position_error(drift.place->at, error,
                              "the model is unstable, or needs far more --firings: '%s' keeps "
                              "growing, from %.0f tokens in the first half of a run to %.0f in the "
                              "second",
                              drift.place->id, drift.first, drift.second);
    task->is_unsettled = true;
    queue_note(task,
               "The runs had not settled: '%s' went from %.4g in the first half to %.4g in the "
               "second. Raise --firings before you trust the intervals.",
               drift.place->id, drift.first, drift.second);
    return true;
}

static void note_wide_interval(struct queue_task *task)
{
    ARRAY_EACH (row, &task->answer->rows[QUEUE_PLACES]) {
        const struct estimate *mean = &row->figures[QUEUE_MEAN];
        if (mean->mean >= 1 && mean->ci95 > WIDE_INTERVAL * mean->mean) {
            task->is_unsettled = true;
            queue_note(task,
                       "The runs disagree widely on '%s': the model may be near saturation. Raise "
                       "--firings.",
                       row->id);
            return;
        }
    }
}

bool simulation_solve(struct queue_task *task, struct error *error)
{
    const struct queue_settings *settings = &task->settings;
    assert(settings->runs >= 2);
    uint64_t firings = settings->firings / settings->runs;
    struct net_averages *averages = arena_new(task->scratch, 3 * settings->runs, sizeof *averages);
    struct simulated_runs runs = {settings->runs, 0, averages, averages + settings->runs,
                                  averages + 2 * settings->runs};
    struct net_player *player = player_new(task->net, task->scratch);
    for (size_t i = 0; i < runs.count; i++) {
        if (!simulate_run(task, player, &runs, i, error))
            return false;
    }
    if (!check_settled(task, &runs, error))
        return false;
    averages_summarise(task, runs.wholes, runs.count);
    if (runs.dead_count > 0)
        queue_note(task, "%zu of the runs ended in a marking where nothing can fire.",
                   runs.dead_count);
    else
        note_wide_interval(task);
    task->answer->firings = player_firings(player);
    task->answer->how = arena_printf(
        task->net->arena,
        "%zu runs of %" PRIu64 " timed firings, the first %g%% of each to warm up; seed %" PRIu64,
        runs.count, firings, 100 * settings->warm_up, settings->seed);
    return true;
}
