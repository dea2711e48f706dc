#include "harness/model/queue/fit.h"

#include <math.h>

#include "harness/model/queue/rate_equations.h"

#define WIDEST_LOG 700.0

enum {
    HALVINGS = 100
};

/* The places' loads are their bases times one factor, which is sought. */
struct block_fit {
    const struct net *net;
    const struct net_block *block;
    ARRAY(const struct net_stage *) stripes;
    double *log_bases; /* for each place */
    double flow, forking_flow;
    bool is_closed;
};

static double fitted_flow(const struct block_fit *fit, const struct net_stage *stripe,
                          double log_factor)
{
    double log_load = 0;
    ARRAY_EACH (arc, &stripe->first->inputs)
        log_load += arc->weight * (fit->log_bases[arc->place] + log_factor);
    /* A closed circuit's flows all grow with the factor, so it is taken out again. */
    return stripe->rate * exp(log_load - (fit->is_closed ? log_factor : 0));
}

/* The flows rise with the factor, and must sum to what enters the block. */
static double find_factor(const struct block_fit *fit)
{
    double low = -WIDEST_LOG, high = WIDEST_LOG;
    for (int i = 0; i < HALVINGS; i++) {
        double middle = (low + high) / 2, flow = 0;
        ARRAY_EACH (stripe, &fit->stripes) {
            if (!fit->is_closed || !net_takes_one((*stripe)->first))
                flow += fitted_flow(fit, *stripe, middle);
        }
        *(flow < (fit->is_closed ? fit->forking_flow : fit->flow) ? &low : &high) = middle;
    }
    return low;
}

static bool gather_stripes(struct block_fit *fit, const struct rate_equations *equations,
                           struct error *error)
{
    const struct net *net = fit->net;
    size_t places = 0, singles = 0;
    uint32_t index = (uint32_t)(fit->block - net->blocks.items);
    ARRAY_EACH (place, &net->places)
        places += place->block == index;
    ARRAY_EACH (stage, &equations->stages) {
        const struct net_bag *inputs = &stage->first->inputs;
        if (inputs->count == 0 || net->places.items[inputs->items[0].place].block != index)
            continue;
        const struct net_stage *other = fit->stripes.count ? fit->stripes.items[0] : stage;
        if (!stage->first->leaves_block || stage->first->is_immediate ||
            net_bag_compare(&stage->first->outputs, &other->first->outputs) != 0)
            return net_decline(stage->first->at, error,
                               "the routing of '%s' cannot be fitted: its stripes must all be "
                               "timed, and lead on alike, and '%s' does not",
                               fit->block->name, stage->first->id);
        *ARRAY_ADD(&net->arena->allocator, &fit->stripes) = stage;
        fit->flow += stage->flow;
        fit->is_closed = stage->circuit != equations->open_circuit;
        if (net_takes_one(stage->first))
            fit->log_bases[inputs->items[0].place] = log(stage->flow / stage->rate);
        else
            fit->forking_flow += stage->flow;
        singles += net_takes_one(stage->first);
    }
    return singles == places || (singles == 0 && !fit->is_closed) ||
           net_decline(fit->block->at, error,
                       "the routing of '%s' cannot be fitted: each disk needs a stripe of its own",
                       fit->block->name);
}

/* Every transition that feeds a stripe is scaled as the stripe's flow must be. */
static void rescale_entries(struct net *net, const struct block_fit *fit, const double *scales)
{
    ARRAY_EACH (transition, &net->transitions) {
        size_t low = 0, high = fit->stripes.count;
        while (low < high) {
            size_t middle = (low + high) / 2;
            int order =
                net_bag_compare(&transition->outputs, &fit->stripes.items[middle]->first->inputs);
            transition->rate *= order == 0 ? scales[middle] : 1;
            low = order >= 0 ? middle + 1 : low;
            high = order <= 0 ? middle : high;
        }
    }
}

static bool fit_block(struct net *net, struct block_fit *fit,
                      const struct rate_equations *equations, struct fitted_routing *routing,
                      struct error *error)
{
    if (!gather_stripes(fit, equations, error))
        return false;
    double log_factor = find_factor(fit);
    double *scales = arena_new(net->arena, fit->stripes.count, sizeof *scales);
    for (size_t i = 0; i < fit->stripes.count; i++) {
        const struct net_stage *stripe = fit->stripes.items[i];
        double flow = fitted_flow(fit, stripe, log_factor);
        scales[i] = flow / stripe->flow;
        *ARRAY_ADD(&net->arena->allocator, &routing->stripes) =
            (struct fitted_stripe){fit->block->name, stripe->first->id, stripe->first->inputs.count,
                                   stripe->flow / fit->flow, flow / fit->flow};
    }
    rescale_entries(net, fit, scales);
    return true;
}

bool fit_routing(struct net *net, struct fitted_routing *routing, struct error *error)
{
    struct rate_equations equations;
    struct place_loads loads;
    *routing = (struct fitted_routing){0};
    if (net->blocks.count == 0)
        return position_error(net->at, error, "there is no RAID or building block to fit");
    if (!rate_equations_solve(&equations, net, net->arena, error))
        return false;
    double *log_bases = arena_new(net->arena, net->places.count, sizeof *log_bases);
    ARRAY_EACH (block, &net->blocks) {
        struct block_fit fit = {net, block, .log_bases = log_bases};
        if (!fit_block(net, &fit, &equations, routing, error))
            return false;
    }
    /* Blocks that are fitted one by one may ask different things of one closed workload. */
    return (rate_equations_solve(&equations, net, net->arena, error) &&
            place_loads_solve(&loads, &equations, net->arena, error)) ||
           net_decline(net->at, error,
                       "no product form: no fitted routing suits all the blocks, and all the ways "
                       "into them, at once");
}
