/* From the averages that a method finds to the figures that a user reads, by Little's law. */
#include "harness/model/queue/method.h"

#include <math.h>

/* What a block holds, and what enters it. */
struct block_traffic {
    double tokens, tasks, requests;
};

/* One run's figures. */
struct derived_figures {
    const struct net_averages *averages;
    double *taken; /* the tokens a second that leave each place */
    struct block_traffic *blocks;
    double *populations; /* of each workload */
};

struct net_averages averages_new(const struct net *net, struct arena *arena)
{
    return (struct net_averages){arena_new(arena, net->places.count, sizeof(double)),
                                 arena_new(arena, net->stations.count, sizeof(double)),
                                 arena_new(arena, net->transitions.count, sizeof(double))};
}

/* Requests are counted as they enter, since a forked one may leave a building block in pieces. */
static void count_traffic(const struct net *net, const struct net_transition *transition,
                          double throughput, struct derived_figures *derived)
{
    uint32_t from = NO_INDEX, into = NO_INDEX;
    double tasks = 0;
    ARRAY_EACH (arc, &transition->inputs) {
        derived->taken[arc->place] += throughput * arc->weight;
        from = MIN(from, net->places.items[arc->place].block);
    }
    ARRAY_EACH (arc, &transition->outputs) {
        uint32_t block = net->places.items[arc->place].block;
        into = MIN(into, block);
        tasks += block == NO_INDEX || net_holds_tasks(net, arc->place) ? 0 : arc->weight;
    }
    if (into == NO_INDEX || (into == from && !transition->leaves_block))
        return;
    derived->blocks[into].requests += throughput;
    derived->blocks[into].tasks += throughput * tasks;
}

static struct derived_figures derive(const struct net *net, const struct net_averages *averages,
                                     struct arena *arena)
{
    struct derived_figures derived = {
        averages, arena_new(arena, net->places.count, sizeof(double)),
        arena_new(arena, net->blocks.count, sizeof(struct block_traffic)),
        arena_new(arena, net->workloads.count, sizeof(double))};
    for (size_t i = 0; i < net->transitions.count; i++)
        count_traffic(net, &net->transitions.items[i], averages->throughputs[i], &derived);
    for (uint32_t i = 0; i < net->places.count; i++) {
        const struct net_place *place = &net->places.items[i];
        struct block_traffic *block =
            place->block == NO_INDEX ? NULL : &derived.blocks[place->block];
        double jobs = averages->tokens[i];
        if (net_holds_tasks(net, i))
            continue;
        if (block)
            block->tokens += jobs;
        if (place->workload == NO_INDEX || place->is_thinking)
            continue;
        /* In a closed workload a forked token really may go on as a job of its own. */
        if (block && block->tasks > 0 && !net->workloads.items[place->workload].is_closed)
            jobs *= block->requests / block->tasks;
        derived.populations[place->workload] += jobs;
    }
    return derived;
}

static void set_figures(double *figures, double mean, double utilisation, double throughput)
{
    figures[QUEUE_MEAN] = mean;
    figures[QUEUE_UTILISATION] = utilisation;
    figures[QUEUE_THROUGHPUT] = throughput;
    figures[QUEUE_RESPONSE_TIME] = throughput > 0 ? mean / throughput : NAN;
}

static void measure_station(const struct net *net, const struct derived_figures *run, size_t index,
                            double *figures)
{
    double tokens = 0, taken = 0;
    ARRAY_EACH (place, &net->stations.items[index].places) {
        tokens += run->averages->tokens[*place];
        taken += run->taken[*place];
    }
    set_figures(figures, tokens, run->averages->busy[index], taken);
}

static void measure_place(const struct net *net, const struct derived_figures *run, size_t index,
                          double *figures)
{
    (void)net;
    set_figures(figures, run->averages->tokens[index], NAN, run->taken[index]);
}

static void measure_transition(const struct net *net, const struct derived_figures *run,
                               size_t index, double *figures)
{
    (void)net;
    set_figures(figures, NAN, NAN, run->averages->throughputs[index]);
}

/* Its occupancy is in requests: its tokens over the mean size of a stripe. */
static void measure_block(const struct net *net, const struct derived_figures *run, size_t index,
                          double *figures)
{
    (void)net;
    const struct block_traffic *block = &run->blocks[index];
    set_figures(figures, block->tokens * (block->tasks > 0 ? block->requests / block->tasks : 1),
                NAN, block->requests);
}

static void measure_workload(const struct net *net, const struct derived_figures *run, size_t index,
                             double *figures)
{
    set_figures(figures, run->populations[index], NAN,
                run->averages->throughputs[net->workloads.items[index].counter]);
}

struct row_maker {
    const struct queue_task *task;
    const struct derived_figures *runs;
    size_t count;
    double *values; /* room for every figure of every run */
};

static struct queue_row *
add_queue_row(const struct row_maker *maker, enum queue_subject subject, const char *id,
              size_t index,
              void (*measure)(const struct net *, const struct derived_figures *, size_t, double *))
{
    const struct net *net = maker->task->net;
    for (size_t run = 0; run < maker->count; run++) {
        double figures[QUEUE_FIGURE_COUNT];
        measure(net, &maker->runs[run], index, figures);
        for (size_t i = 0; i < QUEUE_FIGURE_COUNT; i++)
            maker->values[i * maker->count + run] = figures[i];
    }
    struct queue_row *row = ARRAY_ADD(&net->arena->allocator, &maker->task->answer->rows[subject]);
    row->id = id;
    for (size_t i = 0; i < QUEUE_FIGURE_COUNT; i++)
        row->figures[i] = estimate_of(&maker->values[i * maker->count], maker->count);
    return row;
}

static void add_station_rows(const struct row_maker *maker, size_t index)
{
    const struct net *net = maker->task->net;
    const struct net_station *station = &net->stations.items[index];
    if (net->places.items[station->places.items[0]].is_helper)
        return;
    add_queue_row(maker, QUEUE_PLACES, station->id, index, measure_station);
    for (size_t i = 0; station->places.count > 1 && i < station->places.count; i++) {
        const struct net_place *place = &net->places.items[station->places.items[i]];
        add_queue_row(maker, QUEUE_PLACES, station->id, station->places.items[i], measure_place)
            ->workload =
            place->workload == NO_INDEX ? place->id : net->workloads.items[place->workload].name;
    }
}

void averages_summarise(const struct queue_task *task, const struct net_averages *runs,
                        size_t count)
{
    const struct net *net = task->net;
    struct derived_figures *derived = arena_new(task->scratch, count, sizeof *derived);
    for (size_t i = 0; i < count; i++)
        derived[i] = derive(net, &runs[i], task->scratch);
    struct row_maker maker = {task, derived, count,
                              arena_new(task->scratch, count * QUEUE_FIGURE_COUNT, sizeof(double))};
    for (size_t i = 0; i < net->stations.count; i++)
        add_station_rows(&maker, i);
    for (size_t i = 0; i < net->transitions.count; i++) {
        if (!net->transitions.items[i].is_helper)
            add_queue_row(&maker, QUEUE_TRANSITIONS, net->transitions.items[i].id, i,
                          measure_transition);
    }
    for (size_t i = 0; i < net->blocks.count; i++)
        add_queue_row(&maker, QUEUE_BLOCKS, net->blocks.items[i].name, i, measure_block);
    for (size_t i = 0; i < net->workloads.count; i++)
        add_queue_row(&maker, QUEUE_WORKLOADS, net->workloads.items[i].name, i, measure_workload);
}
