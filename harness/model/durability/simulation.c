#include "harness/model/durability/simulation.h"

#include <math.h>

#include "harness/model/durability/read_timer.h"
#include "harness/model/durability/repair.h"

/* Reads change nothing, so after this many, or one for each chunk, only half as many are drawn, and
 * each counts double. The sums stay unbiased, and their cost grows only as a logarithm. */
#define LEAST_READS_PER_ROUND 512
#define TRANSFER_DEVIATIONS 5 /* that the bins cover on each side of the mean */

enum simulation_event {
    SIMULATION_COPY,
    SIMULATION_REBUILD,
    SIMULATION_FORM_GROUP,
    SIMULATION_READ,
    SIMULATION_FAILURE, /* last, as the one whose rate is never 0 unless it is scripted */
    SIMULATION_EVENT_KINDS,
};

struct simulation {
    const struct simulation_plan *plan;
    struct simulation_record *record;
    struct durability_layout *layout;
    struct random random;
    struct model_repairer repairer;
    struct read_timer timer;
    double lived_hours;
    double read_weight, drawn_read_rate;
    uint32_t reads_in_round;
    size_t scripted_count; /* of the failures so far */
};

static void plan_moments(struct simulation_plan *plan)
{
    const struct durability_settings *settings = &plan->settings;
    double horizon_hours = settings->horizon_hours > 0 ? settings->horizon_hours : INFINITY;
    double fastest_rate = fmax(fmax(settings->failure_rate, settings->copy_rate),
                               fmax(settings->parity_rate, settings->rebuild_rate));
    double first_power = floor(log10(fmin(0.1 / fastest_rate, horizon_hours / 100)));
    plan->moments_hours[0] = 0;
    for (plan->moment_count = 1; plan->moment_count < SIMULATION_MOST_MOMENTS;) {
        double decades = (double)(plan->moment_count - 1) / SIMULATION_MOMENTS_PER_DECADE;
        double hours = pow(10, first_power + decades);
        plan->moments_hours[plan->moment_count++] = fmin(hours, horizon_hours);
        if (hours >= horizon_hours)
            break;
    }
}

void simulation_plan_complete(struct simulation_plan *plan)
{
    double mean_ms = plan->settings.transfer_mean_ms;
    double reach_ms =
        TRANSFER_DEVIATIONS * fmax(plan->settings.transfer_deviation_ms, mean_ms / 1e4);
    plan->transfer_from_ms = fmax(0, mean_ms - reach_ms);
    plan->transfer_bin_ms =
        (mean_ms + reach_ms - plan->transfer_from_ms) / SIMULATION_TRANSFER_BINS;
    plan_moments(plan);
}

static struct simulation_census take_census(const struct simulation *simulation, double hours)
{
    const struct durability_layout *layout = simulation->layout;
    struct simulation_census census = {
        .states[DURABILITY_DEAD] = layout->settings.chunks - layout->alive.count,
        .lived_hours =
            simulation->lived_hours + (hours - simulation->record->hours) * layout->alive.count,
    };
    for (uint32_t i = 0; i < layout->alive.count; i++)
        census.states[layout_state(layout, layout->alive.members[i])]++;
    for (uint32_t node = 0; node < layout->settings.nodes; node++)
        census.blocks += layout->loads[node];
    return census;
}

static void pass_time(struct simulation *simulation, double until_hours)
{
    const struct simulation_plan *plan = simulation->plan;
    struct simulation_record *record = simulation->record;
    for (size_t *next = &record->moments_reached;
         *next < plan->moment_count && plan->moments_hours[*next] <= until_hours; ++*next)
        record->censuses[*next] = take_census(simulation, plan->moments_hours[*next]);
    simulation->lived_hours += (until_hours - record->hours) * simulation->layout->alive.count;
    record->hours = until_hours;
}

static void read_chunk(struct simulation *simulation, uint32_t chunk)
{
    const struct simulation_plan *plan = simulation->plan;
    struct simulation_record *record = simulation->record;
    double transfer_ms = read_timer_draw_ms(&simulation->timer, chunk);
    double bin = (transfer_ms - plan->transfer_from_ms) / plan->transfer_bin_ms;
    record->reads += simulation->read_weight;
    record->transfer_sum_ms += simulation->read_weight * transfer_ms;
    record->transfer_bins[(size_t)fmin(fmax(bin, 0), SIMULATION_TRANSFER_BINS - 1)] +=
        simulation->read_weight;
    if (!plan->draws_every_read &&
        ++simulation->reads_in_round >= MAX(LEAST_READS_PER_ROUND, plan->settings.chunks)) {
        simulation->reads_in_round = 0;
        simulation->read_weight *= 2;
        simulation->drawn_read_rate /= 2;
    }
}

static uint32_t draw_member(struct simulation *simulation, const struct index_set *set)
{
    return set->members[random_below(&simulation->random, set->count)];
}

static void carry_out(struct simulation *simulation, enum simulation_event event)
{
    struct durability_layout *layout = simulation->layout;
    switch (event) {
    case SIMULATION_COPY:
        repair_copy(&simulation->repairer, draw_member(simulation, &layout->lacking_copies));
        break;
    case SIMULATION_REBUILD:
        repair_rebuild(&simulation->repairer, draw_member(simulation, &layout->damaged));
        break;
    case SIMULATION_FORM_GROUP:
        repair_form_group(&simulation->repairer, draw_member(simulation, &layout->lacking_groups));
        break;
    case SIMULATION_READ:
        read_chunk(simulation, draw_member(simulation, &layout->alive));
        break;
    default:
        layout_fail_node(layout,
                         (uint32_t)random_below(&simulation->random, layout->settings.nodes));
    }
}

/* Whether the script's next failure comes before then. The clocks have no memory, so the time that
 * was drawn for them can be thrown away. */
static bool fail_as_scripted(struct simulation *simulation, double until_hours)
{
    const struct failure_script *script = simulation->plan->script;
    if (simulation->scripted_count == script->count ||
        script->items[simulation->scripted_count].hours >= until_hours)
        return false;
    struct scripted_failure failure = script->items[simulation->scripted_count++];
    pass_time(simulation, failure.hours);
    layout_fail_node(simulation->layout, failure.node);
    return true;
}

/* Gives false at the horizon. */
static bool step(struct simulation *simulation)
{
    const struct durability_layout *layout = simulation->layout;
    const struct durability_settings *settings = &layout->settings;
    bool is_scripted = simulation->plan->script != NULL;
    uint32_t waiting = layout->lacking_groups.count;
    double rates[SIMULATION_EVENT_KINDS] = {
        [SIMULATION_COPY] = settings->copy_rate * layout->lacking_copies.count,
        [SIMULATION_REBUILD] = settings->rebuild_rate * layout->damaged.count,
        [SIMULATION_FORM_GROUP] =
            waiting < settings->group_size ? 0 : settings->parity_rate * waiting,
        [SIMULATION_READ] = simulation->drawn_read_rate * layout->alive.count,
        [SIMULATION_FAILURE] = is_scripted ? 0 : settings->failure_rate * settings->nodes,
    };
    for (size_t kind = 1; kind < SIMULATION_EVENT_KINDS; kind++)
        rates[kind] += rates[kind - 1];
    double total_rate = rates[SIMULATION_FAILURE];
    double hours = total_rate > 0 ? simulation->record->hours +
                                        random_exponential(&simulation->random, 1 / total_rate)
                                  : INFINITY;
    if (is_scripted && fail_as_scripted(simulation, fmin(hours, settings->horizon_hours)))
        return true;
    if (settings->horizon_hours > 0 && hours >= settings->horizon_hours) {
        pass_time(simulation, settings->horizon_hours);
        return false;
    }
    pass_time(simulation, hours);
    double drawn = random_unit(&simulation->random) * total_rate;
    unsigned event = 0;
    for (size_t kind = 0; kind < SIMULATION_FAILURE; kind++)
        event += drawn >= rates[kind];
    carry_out(simulation, event);
    return true;
}

void simulation_run(const struct simulation_plan *plan, uint64_t run,
                    struct simulation_record *record)
{
    struct durability_layout *layout = layout_new(&plan->settings);
    *record = (struct simulation_record){.layout = layout};
    struct simulation simulation = {.plan = plan,
                                    .record = record,
                                    .layout = layout,
                                    .random = random_seeded(plan->seed, run),
                                    .read_weight = 1,
                                    .drawn_read_rate = plan->settings.request_rate};
    simulation.repairer = repairer_new(layout, &simulation.random);
    simulation.repairer.moves_copies = plan->moves_copies;
    simulation.timer = read_timer_new(layout, &simulation.random);
    repair_populate(&simulation.repairer);
    double enough_hours = plan->enough_hours * plan->settings.chunks;
    while (layout->alive.count > 0 && record->events < plan->most_events &&
           simulation.lived_hours < enough_hours && step(&simulation))
        record->events++;
    record->censuses[record->moments_reached] = take_census(&simulation, record->hours);
}
