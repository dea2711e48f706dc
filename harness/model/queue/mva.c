/* The textbook recursion finds the chance that a station of several servers is empty by
 * subtraction, which loses all digits under load. Here it is a ratio of normalising constants. */
#include "harness/model/queue/mva.h"

#include <math.h>
#include <string.h>

#define MOST_CELLS 5e7
#define MOST_STEPS 1e9

/* A station as the closed classes see it, once the open traffic has had its part. */
struct mva_queue {
    size_t speed_count; /* 0 for an infinite server */
    double *speeds;     /* with 1, 2, … closed jobs. The last holds from there on */
    double *chances;    /* for each point, of 0 to speed_count - 2 closed jobs */
};

static uint32_t population_at(const struct mva *mva, size_t point, size_t kind)
{
    return (uint32_t)(point / mva->strides[kind] % (mva->most[kind] + 1));
}

/* With c servers, the weights of 0, 1, … jobs have the generating function P(v) / (1 - v/c), where
 * P's terms are (1 - j/c) v^j / j!. The open load shifts v. */
static void find_speeds(const struct mva_station *station, double *speeds)
{
    long double servers = station->servers, load = station->open_load, before = 0, factorial = 1;
    for (uint32_t jobs = 0; jobs <= station->servers; jobs++) {
        long double term = 1 / factorial, sum = 0;
        for (uint32_t j = jobs; j < station->servers; j++) {
            sum += term * (1 - j / servers);
            term *= load / (j - jobs + 1);
        }
        long double weight = (sum + before / servers) / (1 - load / servers);
        if (jobs > 0)
            speeds[jobs - 1] = (double)(before / weight);
        before = weight;
        factorial *= jobs + 1;
    }
}

static double log_sum(double a, double b)
{
    double high = MAX(a, b), low = MIN(a, b);
    return isinf(low) ? high : high + log1p(exp(low - high));
}

/* The weight of one more job at the station, on top of `weights`. */
static double log_with_job(const struct mva *mva, const struct mva_station *station,
                           const double *weights, size_t point, double speed)
{
    double sum = -INFINITY;
    for (size_t kind = 0; kind < mva->class_count; kind++) {
        if (station->loads[kind] > 0 && population_at(mva, point, kind) > 0)
            sum = log_sum(sum,
                          log(station->loads[kind] / speed) + weights[point - mva->strides[kind]]);
    }
    return sum;
}

/* Adds a queue to the constants, by Horner's rule over its speeds. */
static void convolve(const struct mva *mva, const struct mva_station *station,
                     const struct mva_queue *queue, double *constants, double *before)
{
    memcpy(before, constants, mva->point_count * sizeof *before);
    for (size_t speed = queue->speed_count; speed-- > 0;) {
        bool repeats = speed + 1 == queue->speed_count;
        for (size_t i = 0; i < mva->point_count; i++) {
            size_t point = repeats ? i : mva->point_count - 1 - i;
            constants[point] = log_sum(
                before[point], log_with_job(mva, station, constants, point, queue->speeds[speed]));
        }
    }
}

static double *constants_without(struct mva *mva, const struct mva_queue *queues, size_t absent,
                                 double *spare)
{
    double *constants = arena_new(&mva->arena, mva->point_count, sizeof *constants);
    for (size_t kind = 0; kind < mva->class_count; kind++) {
        double delay = 0;
        for (size_t i = 0; i < mva->stations.count; i++)
            delay += i == absent || queues[i].speed_count ? 0 : mva->stations.items[i].loads[kind];
        for (size_t point = 0; point < mva->point_count; point++) {
            double jobs = population_at(mva, point, kind);
            constants[point] += jobs > 0 ? jobs * log(delay) - lgamma(jobs + 1) : 0;
        }
    }
    for (size_t i = 0; i < mva->stations.count; i++) {
        if (i != absent && queues[i].speed_count)
            convolve(mva, &mva->stations.items[i], &queues[i], constants, spare);
    }
    return constants;
}

/* By Little's law, each class's throughput; and from any of them the constant. */
static void find_throughputs(struct mva *mva, size_t point, double *throughputs)
{
    size_t count = mva->stations.count;
    for (size_t kind = 0; kind < mva->class_count; kind++) {
        uint32_t jobs = population_at(mva, point, kind);
        throughputs[kind] = 0;
        if (jobs == 0)
            continue;
        size_t fewer = point - mva->strides[kind];
        double round_trip = 0;
        for (size_t i = 0; i < count; i++)
            round_trip += mva->stations.items[i].loads[kind] * mva->stretches[fewer * count + i];
        throughputs[kind] = jobs / round_trip;
        mva->log_constants[point] = mva->log_constants[fewer] - log(throughputs[kind]);
    }
}

/* By the arrival theorem, from what the station holds at this point. */
static double find_stretch(const struct mva *mva, const struct mva_queue *queue, size_t index,
                           size_t point, const double *throughputs)
{
    if (queue->speed_count == 0)
        return 1;
    size_t width = queue->speed_count - 1;
    double jobs = 0, *chances = &queue->chances[point * width], top = queue->speeds[width];
    for (size_t kind = 0; kind < mva->class_count; kind++) {
        double work = throughputs[kind] * mva->stations.items[index].loads[kind];
        if (work == 0)
            continue;
        size_t fewer = point - mva->strides[kind];
        jobs += work * mva->stretches[fewer * mva->stations.count + index];
        for (size_t j = 1; j < width; j++)
            chances[j] += work * queue->chances[fewer * width + j - 1] / queue->speeds[j - 1];
    }
    if (width > 0)
        chances[0] = exp(mva->log_without[index][point] - mva->log_constants[point]);
    for (size_t j = 0; j < width; j++)
        jobs += (double)(j + 1) * (top / queue->speeds[j] - 1) * chances[j];
    return (1 + jobs) / top;
}

static bool is_affordable(const struct mva *mva)
{
    double points = 1, speeds = 0, special = 0;
    for (size_t kind = 0; kind < mva->class_count; kind++)
        points *= mva->most[kind] + 1.0;
    ARRAY_EACH (station, &mva->stations) {
        speeds += station->servers == NET_INFINITE_SERVERS ? 1 : station->servers;
        special += station->servers != 1;
    }
    return points * (speeds + special + 2) <= MOST_CELLS &&
           points * speeds * (1 + special) * (double)mva->class_count <= MOST_STEPS;
}

static struct mva_queue *lay_out_tables(struct mva *mva)
{
    struct arena *arena = &mva->arena;
    size_t count = mva->stations.count;
    mva->strides = arena_new(arena, mva->class_count, sizeof *mva->strides);
    mva->point_count = 1;
    for (size_t kind = 0; kind < mva->class_count; kind++) {
        mva->strides[kind] = mva->point_count;
        mva->point_count *= mva->most[kind] + 1;
    }
    mva->log_constants = arena_new(arena, mva->point_count, sizeof(double));
    mva->stretches = arena_new(arena, mva->point_count * count, sizeof(double));
    mva->log_without = arena_new(arena, count, sizeof *mva->log_without);
    struct mva_queue *queues = arena_new(arena, count, sizeof *queues);
    for (size_t i = 0; i < count; i++) {
        uint32_t servers = mva->stations.items[i].servers;
        if (servers == NET_INFINITE_SERVERS)
            continue;
        queues[i] =
            (struct mva_queue){servers, arena_new(arena, servers, sizeof(double)),
                               arena_new(arena, mva->point_count * (servers - 1), sizeof(double))};
        find_speeds(&mva->stations.items[i], queues[i].speeds);
    }
    return queues;
}

bool mva_solve(struct mva *mva)
{
    if (!is_affordable(mva))
        return false;
    mva_free(mva);
    arena_init(&mva->arena, NULL);
    const struct mva_queue *queues = lay_out_tables(mva);
    size_t count = mva->stations.count;
    double *spare = arena_new(&mva->arena, mva->point_count, sizeof *spare);
    double *throughputs = arena_new(&mva->arena, mva->class_count, sizeof *throughputs);
    for (size_t i = 0; i < count; i++) {
        if (queues[i].speed_count != 1)
            mva->log_without[i] = constants_without(mva, queues, i, spare);
    }
    for (size_t point = 0; point < mva->point_count; point++) {
        find_throughputs(mva, point, throughputs);
        for (size_t i = 0; i < count; i++)
            mva->stretches[point * count + i] =
                find_stretch(mva, &queues[i], i, point, throughputs);
    }
    return true;
}

void mva_free(struct mva *mva)
{
    arena_clear(&mva->arena);
}

double mva_idle_chance(const struct mva *mva, size_t point, size_t station)
{
    return exp(mva->log_without[station][point] - mva->log_constants[point] -
               mva->stations.items[station].open_load);
}
