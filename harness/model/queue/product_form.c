/* A product form gives each marking a weight. Normalising sums the weights over the markings that
 * can be reached, which are not always all: a closed workload that forks never dies out, and may
 * keep its parity. Any marking can be reached from any other with the same levels (see pools.h), so
 * only the levels are explored. An open network, or a closed one with no forks, has just one. */
#include "harness/model/queue/pools.h"

#include <math.h>

#include "harness/model/queue/markings.h"

#define NEGLIGIBLE_LOG (-40.0) /* of a weight, against the greatest */
#define STEPS_PER_STATE 100    /* bounds the work of exploring */

struct level_circuit {
    ARRAY(struct net_bag) needs;    /* what its stages take from the closed pools, each once */
    const struct net_stage *sample; /* a timed stage, or NULL */
    struct net_bag sample_need;
};

struct normaliser {
    struct queue_task *task;
    struct rate_equations equations;
    struct place_loads loads;
    struct pool_weights weights;
    struct level_circuit *circuits;
    struct marking_set reached;
    uint32_t *first, *levels;
    double best_log, steps_left;
};

static int compare_needs(const void *a, const void *b)
{
    return net_bag_compare(a, b);
}

static void list_needs(struct normaliser *normaliser)
{
    struct arena *arena = normaliser->task->scratch;
    size_t count = normaliser->equations.circuit_count;
    normaliser->circuits = arena_new(arena, count, sizeof *normaliser->circuits);
    ARRAY_EACH (stage, &normaliser->equations.stages) {
        struct level_circuit *circuit = &normaliser->circuits[stage->circuit];
        struct net_bag need = {0};
        if (stage->first->is_immediate)
            continue;
        ARRAY_EACH (arc, &stage->first->inputs) {
            uint32_t pool = normaliser->loads.pool_of[arc->place];
            if (pool != normaliser->equations.open_circuit)
                net_bag_add(arena, &need, pool, arc->weight);
        }
        net_bag_tidy(&need);
        *ARRAY_ADD(&arena->allocator, &circuit->needs) = need;
        if (!circuit->sample) {
            circuit->sample = stage;
            circuit->sample_need = need;
        }
    }
    for (struct level_circuit *circuit = normaliser->circuits;
         circuit < normaliser->circuits + count; circuit++) {
        struct net_bag *needs = circuit->needs.items;
        array_sort(needs, circuit->needs.count, sizeof *needs, compare_needs);
        size_t kept = 0;
        ARRAY_EACH (need, &circuit->needs) {
            if (kept == 0 || net_bag_compare(need, &needs[kept - 1]) != 0)
                needs[kept++] = *need;
        }
        circuit->needs.count = kept;
    }
}

static bool levels_have(const uint32_t *levels, const struct net_bag *need)
{
    ARRAY_EACH (arc, need) {
        if (levels[arc->place] < arc->weight)
            return false;
    }
    return true;
}

static void shift_levels(uint32_t *levels, const struct net_bag *need, int direction)
{
    ARRAY_EACH (arc, need)
        levels[arc->place] += (uint32_t)direction * arc->weight;
}

/* What led from the first levels to higher ones can be repeated for ever. If the weights do not
 * fall along the way, they have no sum. */
static bool check_growth(const struct normaliser *normaliser, struct error *error)
{
    const struct token_pool *pools = normaliser->weights.pools, *worst = NULL;
    double log_growth = 0, widest = 0;
    for (size_t i = 0; i < normaliser->loads.pool_count; i++) {
        double gain = (double)normaliser->levels[i] - normaliser->first[i];
        if (gain < 0)
            return true;
        if (gain == 0)
            continue;
        log_growth += gain * pools[i].log_growth;
        widest = MAX(widest, gain);
        worst = worst && worst->log_growth >= pools[i].log_growth ? worst : &pools[i];
    }
    if (!worst || exp(log_growth / widest) < FULL_LOAD)
        return true;
    const struct net *net = normaliser->task->net;
    const struct net_place *place = &net->places.items[worst->bottleneck];
    return position_error(place->at, error,
                          "the model is unstable: forks bring '%s' a load of %.4g, so its queue "
                          "grows without bound",
                          net->stations.items[place->station].id, exp(log_growth / widest));
}

static void add_neighbours(struct normaliser *normaliser, const struct level_circuit *circuit)
{
    ARRAY_EACH (taken, &circuit->needs) {
        if (circuit->needs.count == 1 || normaliser->steps_left < 0 ||
            !levels_have(normaliser->levels, taken))
            continue;
        shift_levels(normaliser->levels, taken, -1);
        ARRAY_EACH (given, &circuit->needs) {
            shift_levels(normaliser->levels, given, 1);
            markings_add(&normaliser->reached, normaliser->levels);
            shift_levels(normaliser->levels, given, -1);
        }
        shift_levels(normaliser->levels, taken, 1);
        normaliser->steps_left -= (double)(circuit->needs.count * normaliser->reached.width);
    }
}

static bool explore_levels(struct normaliser *normaliser, struct error *error)
{
    const struct queue_task *task = normaliser->task;
    struct marking_set *reached = &normaliser->reached;
    markings_add(reached, normaliser->first);
    for (size_t next = 0; next < reached->starts.count; next++) {
        markings_get(reached, next, normaliser->levels);
        if (!check_growth(normaliser, error) ||
            !pools_cover(&normaliser->weights, normaliser->levels, error))
            return false;
        double weight = pools_log_weight(&normaliser->weights, normaliser->levels);
        if (!isfinite(weight))
            return net_decline(task->net->at, error, "the product form's loads are out of range");
        normaliser->best_log = MAX(normaliser->best_log, weight);
        if (weight - normaliser->best_log < NEGLIGIBLE_LOG)
            continue;
        for (size_t i = 0; i < normaliser->equations.circuit_count; i++)
            add_neighbours(normaliser, &normaliser->circuits[i]);
        if (reached->starts.count > task->settings.most_states || normaliser->steps_left < 0)
            return net_decline(task->net->at, error,
                               "too many states: there is a product form, but its sum was not "
                               "done after %zu terms; --max-states raises the limit",
                               reached->starts.count);
    }
    return true;
}

/* For each circuit, the weight of the markings in which its sample stage is enabled. */
static void add_enabled(const struct normaliser *normaliser, double *enabled)
{
    for (size_t i = 0; i < normaliser->equations.circuit_count; i++) {
        const struct level_circuit *circuit = &normaliser->circuits[i];
        if (!circuit->sample || !levels_have(normaliser->levels, &circuit->sample_need))
            continue;
        shift_levels(normaliser->levels, &circuit->sample_need, -1);
        double weight = pools_log_weight(&normaliser->weights, normaliser->levels);
        shift_levels(normaliser->levels, &circuit->sample_need, 1);
        ARRAY_EACH (arc, &circuit->sample->first->inputs)
            weight += arc->weight * normaliser->loads.logs[arc->place];
        enabled[i] += exp(weight - normaliser->best_log);
    }
}

static struct net_averages sum_levels(const struct normaliser *normaliser)
{
    const struct net *net = normaliser->task->net;
    const struct rate_equations *equations = &normaliser->equations;
    struct arena *arena = normaliser->task->scratch;
    struct net_averages averages = averages_new(net, arena);
    double *enabled = arena_new(arena, equations->circuit_count, sizeof *enabled), total = 0;
    for (size_t i = 0; i < normaliser->reached.starts.count; i++) {
        markings_get(&normaliser->reached, i, normaliser->levels);
        double weight =
            exp(pools_log_weight(&normaliser->weights, normaliser->levels) - normaliser->best_log);
        total += weight;
        pools_accumulate(&normaliser->weights, normaliser->levels, weight, &averages);
        add_enabled(normaliser, enabled);
    }
    for (size_t i = 0; i < net->places.count; i++)
        averages.tokens[i] /= total;
    for (size_t i = 0; i < net->stations.count; i++)
        averages.busy[i] /= total;
    for (size_t i = 0; i < net->transitions.count; i++) {
        if (equations->stage_of[i] == NO_INDEX)
            continue;
        const struct net_stage *stage = &equations->stages.items[equations->stage_of[i]];
        const struct net_stage *sample = normaliser->circuits[stage->circuit].sample;
        if (sample)
            averages.throughputs[i] = enabled[stage->circuit] / total * sample->rate /
                                      sample->flow * stage->flow * net->transitions.items[i].rate /
                                      stage->rate;
    }
    return averages;
}

/* The BCMP theorem allows first come, first served only if every class is served alike. */
static bool check_orders(const struct rate_equations *equations, struct arena *arena,
                         struct error *error)
{
    const struct net *net = equations->net;
    double *rates = arena_new(arena, net->stations.count, sizeof *rates);
    ARRAY_EACH (stage, &equations->stages) {
        if (!net_takes_one(stage->first))
            continue;
        const struct net_place *place = &net->places.items[stage->first->inputs.items[0].place];
        const struct net_station *station = &net->stations.items[place->station];
        double other = rates[place->station];
        if (station->keeps_order && other > 0 && fabs(other / stage->rate - 1) > 1e-9)
            return net_decline(place->at, error,
                               "no product form: '%s' is first come, first served, and its "
                               "workloads' service times differ (%.6g s and %.6g s)",
                               station->id, 1 / other, 1 / stage->rate);
        rates[place->station] = stage->rate;
    }
    return true;
}

static const char *describe_form(const struct normaliser *normaliser)
{
    struct buffer text = {.allocator = &normaliser->task->net->arena->allocator};
    size_t checked = normaliser->loads.checked_count, terms = normaliser->reached.starts.count;
    size_t classes = 0;
    ARRAY_EACH (group, &normaliser->weights.groups)
        classes += group->pools.count;
    buffer_append_text(&text, "RCAT's rate equations");
    if (checked > 0)
        buffer_printf(&text, "; Proposition 1 holds at %zu join%s", checked,
                      checked > 1 ? "s" : "");
    if (terms > 1)
        buffer_printf(&text, "; normalised over %zu populations", terms);
    else if (classes > 0)
        buffer_printf(&text, "; mean-value analysis of %zu closed class%s", classes,
                      classes > 1 ? "es" : "");
    else
        buffer_append_text(&text, "; an open network");
    return buffer_text(&text);
}

static bool normalise_form(struct normaliser *normaliser, struct error *error)
{
    struct queue_task *task = normaliser->task;
    size_t count = normaliser->reached.width = normaliser->loads.pool_count;
    normaliser->first = arena_new(task->scratch, count, sizeof(uint32_t));
    normaliser->levels = arena_new(task->scratch, count, sizeof(uint32_t));
    for (size_t i = 0; i < task->net->places.count; i++) {
        uint32_t pool = normaliser->loads.pool_of[i];
        if (pool != NO_INDEX && pool != normaliser->equations.open_circuit)
            normaliser->first[pool] = MIN(
                normaliser->first[pool] + task->net->places.items[i].tokens, NET_RUNAWAY_TOKENS);
    }
    list_needs(normaliser);
    if (!explore_levels(normaliser, error))
        return false;
    struct net_averages averages = sum_levels(normaliser);
    averages_summarise(task, &averages, 1);
    task->answer->how = describe_form(normaliser);
    task->is_stable = true;
    return true;
}

bool product_form_solve(struct queue_task *task, struct error *error)
{
    struct normaliser normaliser = {task, .best_log = -INFINITY,
                                    .steps_left =
                                        STEPS_PER_STATE * (double)task->settings.most_states};
    struct rate_equations *equations = &normaliser.equations;
    task->has_product_form =
        rate_equations_solve(equations, task->net, task->scratch, error) &&
        place_loads_solve(&normaliser.loads, equations, task->scratch, error) &&
        pools_prepare(&normaliser.weights, equations, &normaliser.loads, task->scratch, error) &&
        check_orders(equations, task->scratch, error);
    bool ok = task->has_product_form && normalise_form(&normaliser, error);
    pools_free(&normaliser.weights);
    markings_free(&normaliser.reached);
    return ok;
}
