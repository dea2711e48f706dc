/* Proposition 1 is linear in the logarithms of the loads. A place that is served singly has its
 * stage's load, so the only unknown of a pool is its factor. The open pool's factor is 1. */
#include "harness/model/queue/rate_equations.h"

#include <math.h>
#include <string.h>

#define LOAD_TOLERANCE 1e-8 /* relative */
#define NEGLIGIBLE 1e-9

enum {
    MOST_UNKNOWNS = 1500
};

/* A row has a coefficient for each pool, and then its right-hand side. */
struct load_system {
    size_t size;
    double **rows; /* for each pool, the row that starts with it, with a 1; or NULL */
    double *row;   /* the one at hand */
};

static double log_load(const struct net_stage *stage)
{
    return log(stage->flow / stage->rate);
}

static void form_pools(struct place_loads *loads, const struct rate_equations *equations)
{
    size_t places = equations->net->places.count;
    memset(loads->pool_of, 0xff, places * sizeof *loads->pool_of);
    ARRAY_EACH (stage, &equations->stages) {
        if (stage->first->is_immediate || !net_takes_one(stage->first))
            continue;
        loads->pool_of[stage->first->inputs.items[0].place] = stage->circuit;
        loads->logs[stage->first->inputs.items[0].place] = log_load(stage);
    }
    loads->pool_count = equations->circuit_count;
    for (size_t i = 0; i < places; i++) {
        if (loads->pool_of[i] == NO_INDEX && !equations->is_routing[i])
            loads->pool_of[i] = (uint32_t)loads->pool_count++;
    }
}

static void write_row(const struct load_system *system, const struct place_loads *loads,
                      const struct net_stage *stage, uint32_t open_pool)
{
    memset(system->row, 0, system->size * sizeof *system->row);
    system->row[stage->circuit] = -1;
    system->row[system->size] = log_load(stage);
    ARRAY_EACH (arc, &stage->first->inputs) {
        system->row[loads->pool_of[arc->place]] += arc->weight;
        system->row[system->size] -= arc->weight * loads->logs[arc->place];
    }
    if (open_pool != NO_INDEX)
        system->row[open_pool] = 0;
}

/* False if the row at hand contradicts those before it. */
static bool admit_row(const struct load_system *system, struct arena *arena)
{
    double *row = system->row;
    for (size_t i = 0; i < system->size; i++) {
        double lead = row[i];
        if (fabs(lead) < NEGLIGIBLE)
            continue;
        if (!system->rows[i]) {
            system->rows[i] = arena_new(arena, system->size + 1, sizeof *row);
            for (size_t j = i; j <= system->size; j++)
                system->rows[i][j] = row[j] / lead;
            return true;
        }
        for (size_t j = i; j <= system->size; j++)
            row[j] -= lead * system->rows[i][j];
    }
    return fabs(row[system->size]) < LOAD_TOLERANCE;
}

/* An unknown that is free stands for something conserved, and cancels; it is left 0. */
static const double *apply_factors(const struct load_system *system, struct place_loads *loads,
                                   size_t places, struct arena *arena)
{
    double *factors = arena_new(arena, system->size, sizeof *factors);
    for (size_t i = system->size; i-- > 0;) {
        if (!system->rows[i])
            continue;
        factors[i] = system->rows[i][system->size];
        for (size_t j = i + 1; j < system->size; j++)
            factors[i] -= system->rows[i][j] * factors[j];
    }
    for (size_t i = 0; i < places; i++)
        loads->logs[i] += loads->pool_of[i] == NO_INDEX ? 0 : factors[loads->pool_of[i]];
    return factors;
}

static bool blame_stage(const struct net *net, const struct place_loads *loads,
                        const struct net_stage *stage, double factor, struct error *error)
{
    double product = 0;
    ARRAY_EACH (arc, &stage->first->inputs)
        product += arc->weight * loads->logs[arc->place];
    uint32_t block = net->places.items[stage->first->inputs.items[0].place].block;
    return net_decline(stage->first->at, error,
                       "no product form: Proposition 1 fails at '%s': the rate equations give it "
                       "a load of %.9g, but the product of the loads of %s is %.9g%s",
                       stage->first->id, exp(log_load(stage) + factor),
                       net_bag_text(net, &stage->first->inputs), exp(product),
                       block == NO_INDEX ? "" : "; --fit-routing finds shares that would give one");
}

bool place_loads_solve(struct place_loads *loads, const struct rate_equations *equations,
                       struct arena *arena, struct error *error)
{
    const struct net *net = equations->net;
    *loads = (struct place_loads){.logs = arena_new(arena, net->places.count, sizeof(double)),
                                  .pool_of = arena_new(arena, net->places.count, sizeof(uint32_t))};
    form_pools(loads, equations);
    struct load_system system = {loads->pool_count,
                                 arena_new(arena, loads->pool_count, sizeof(double *)),
                                 arena_new(arena, loads->pool_count + 1, sizeof(double))};
    const struct net_stage *failed = NULL;
    ARRAY_EACH (stage, &equations->stages) {
        if (failed || stage->first->inputs.count == 0 || net_takes_one(stage->first))
            continue;
        if (system.size > MOST_UNKNOWNS)
            return net_decline(net->at, error, "Proposition 1 has %zu unknowns, and the most is %d",
                               system.size, MOST_UNKNOWNS);
        write_row(&system, loads, stage, equations->open_circuit);
        failed = admit_row(&system, arena) ? NULL : stage;
        loads->checked_count++;
    }
    const double *factors = apply_factors(&system, loads, net->places.count, arena);
    return !failed || blame_stage(net, loads, failed, factors[failed->circuit], error);
}
