#include "harness/model/durability/ensemble.h"

#include <math.h>

/* A hazard needs more deaths than a census does, so its stretches span several moments. */
#define MOMENTS_PER_HAZARD 8
#define FIRST_HAZARD_MOMENT (1 + SIMULATION_MOMENTS_PER_DECADE)
/* Occupancy is counted block by block, or in bins of which an even share spans about this many. */
#define BINS_PER_SHARE 25

struct moment_ratios {
    struct running_ratio blocks, lived_hours, states[DURABILITY_STATE_COUNT];
    struct running_ratio hazard; /* over the stretch that ends here, if one does */
};

struct ensemble {
    const struct simulation_plan *plan;
    struct durability_result totals; /* only its counts, and cut_hours */
    size_t moments_known, moments_needed;
    struct running_ratio lifetime_hours, max_occupancy, transfer_ms;
    struct moment_ratios moments[SIMULATION_MOST_MOMENTS];
    struct running_ratio transfer_bins[SIMULATION_TRANSFER_BINS];
    uint64_t occupancy_bin_blocks;
    ARRAY(struct running_ratio) occupancy[DURABILITY_BLOCK_KINDS];
    struct running_ratio unused_bin; /* what a bin holds that no node has been in so far */
};

struct ensemble *ensemble_new(const struct simulation_plan *plan)
{
    const struct durability_settings *settings = &plan->settings;
    double share = durability_overhead(settings) * settings->chunks / settings->nodes;
    struct ensemble *ensemble = NEW(NULL, struct ensemble);
    ensemble->plan = plan;
    ensemble->totals.cut_hours = NAN;
    ensemble->moments_known = plan->moment_count;
    ensemble->occupancy_bin_blocks = (uint64_t)ceil(share / BINS_PER_SHARE);
    return ensemble;
}

void ensemble_free(struct ensemble *ensemble)
{
    for (size_t kind = 0; kind < DURABILITY_BLOCK_KINDS; kind++)
        ARRAY_FREE(NULL, &ensemble->occupancy[kind]);
    memory_free(NULL, ensemble);
}

static bool ends_hazard(const struct simulation_plan *plan, size_t moment)
{
    return moment + 1 == plan->moment_count ||
           (moment >= FIRST_HAZARD_MOMENT &&
            (moment - FIRST_HAZARD_MOMENT) % MOMENTS_PER_HAZARD == 0);
}

/* After a run's end its last census stands. That is true if all were dead, and else is not shown.
 */
static void add_censuses(struct ensemble *ensemble, const struct simulation_record *record)
{
    double chunks = ensemble->plan->settings.chunks;
    const struct simulation_census *earlier = record->censuses;
    for (size_t i = 0; i < ensemble->moments_known; i++) {
        const struct simulation_census *census = &record->censuses[MIN(i, record->moments_reached)];
        struct moment_ratios *ratios = &ensemble->moments[i];
        running_ratio_add(&ratios->blocks, (double)census->blocks, 1);
        running_ratio_add(&ratios->lived_hours, census->lived_hours, chunks);
        for (size_t state = 0; state < DURABILITY_STATE_COUNT; state++)
            running_ratio_add(&ratios->states[state], census->states[state], chunks);
        if (!ends_hazard(ensemble->plan, i))
            continue;
        running_ratio_add(&ratios->hazard,
                          census->states[DURABILITY_DEAD] - earlier->states[DURABILITY_DEAD],
                          census->lived_hours - earlier->lived_hours);
        earlier = census;
    }
}

static void add_peaks(struct ensemble *ensemble, const struct durability_layout *layout,
                      size_t kind)
{
    uint32_t nodes = layout->settings.nodes;
    uint64_t highest = 0, sum = 0, width = ensemble->occupancy_bin_blocks;
    for (uint32_t node = 0; node < nodes; node++) {
        highest = MAX(highest, layout->nodes[node].peaks[kind]);
        sum += layout->nodes[node].peaks[kind];
    }
    if (kind == DURABILITY_ALL_BLOCKS)
        running_ratio_add(&ensemble->max_occupancy, (double)sum, nodes);
    while (ensemble->occupancy[kind].count <= highest / width)
        *ARRAY_ADD(NULL, &ensemble->occupancy[kind]) = ensemble->unused_bin;
    uint32_t *counts = memory_new(NULL, ensemble->occupancy[kind].count * sizeof *counts);
    for (uint32_t node = 0; node < nodes; node++)
        counts[layout->nodes[node].peaks[kind] / width]++;
    for (size_t bin = 0; bin < ensemble->occupancy[kind].count; bin++)
        running_ratio_add(&ensemble->occupancy[kind].items[bin], counts[bin], nodes);
    memory_free(NULL, counts);
}

void ensemble_add(struct ensemble *ensemble, const struct simulation_record *record)
{
    const struct durability_layout *layout = record->layout;
    struct durability_result *totals = &ensemble->totals;
    totals->runs++;
    totals->events += record->events;
    if (layout->alive.count > 0) {
        totals->cut_runs++;
        totals->exhausted_runs += record->events >= ensemble->plan->most_events;
        totals->alive_chunks += layout->alive.count;
        totals->cut_hours = fmin(totals->cut_hours, record->hours);
        ensemble->moments_known = MIN(ensemble->moments_known, record->moments_reached);
    }
    ensemble->moments_needed = MAX(ensemble->moments_needed, record->moments_reached + 1);
    running_ratio_add(&ensemble->lifetime_hours,
                      record->censuses[record->moments_reached].lived_hours,
                      layout->settings.chunks);
    add_censuses(ensemble, record);
    for (size_t kind = 0; kind < DURABILITY_BLOCK_KINDS; kind++)
        add_peaks(ensemble, layout, kind);
    running_ratio_add(&ensemble->unused_bin, 0, layout->settings.nodes);
    running_ratio_add(&ensemble->transfer_ms, record->transfer_sum_ms, record->reads);
    for (size_t bin = 0; bin < SIMULATION_TRANSFER_BINS; bin++)
        running_ratio_add(&ensemble->transfer_bins[bin], record->transfer_bins[bin], record->reads);
}

uint64_t ensemble_exhausted_runs(const struct ensemble *ensemble)
{
    return ensemble->totals.exhausted_runs;
}

static void summarise_moments(const struct ensemble *ensemble, struct arena *arena,
                              struct durability_result *result)
{
    size_t count = MIN(ensemble->moments_known, ensemble->moments_needed);
    result->moment_count = count;
    result->moments = arena_new(arena, count, sizeof *result->moments);
    result->hazard.items = arena_new(arena, count, sizeof *result->hazard.items);
    double earlier_hours = 0;
    for (size_t i = 0; i < count; i++) {
        const struct moment_ratios *ratios = &ensemble->moments[i];
        struct durability_moment *moment = &result->moments[i];
        moment->hours = ensemble->plan->moments_hours[i];
        moment->blocks = running_ratio_estimate(&ratios->blocks);
        moment->lived_hours = running_ratio_estimate(&ratios->lived_hours);
        for (size_t state = 0; state < DURABILITY_STATE_COUNT; state++)
            moment->states[state] = running_ratio_estimate(&ratios->states[state]);
        moment->reliability = moment->states[DURABILITY_DEAD];
        moment->reliability.mean = 1 - moment->reliability.mean;
        if (!ends_hazard(ensemble->plan, i))
            continue;
        result->hazard.items[result->hazard.count++] = (struct durability_bin){
            earlier_hours, moment->hours, running_ratio_estimate(&ratios->hazard)};
        earlier_hours = moment->hours;
    }
}

static struct durability_bins summarise_bins(const struct running_ratio *ratios, size_t count,
                                             double from, double width, struct arena *arena)
{
    struct durability_bins bins = {arena_new(arena, count, sizeof *bins.items), count};
    for (size_t i = 0; i < count; i++)
        bins.items[i] =
            (struct durability_bin){from + (double)i * width, from + (double)(i + 1) * width,
                                    running_ratio_estimate(&ratios[i])};
    return bins;
}

void ensemble_summarise(const struct ensemble *ensemble, struct arena *arena,
                        struct durability_result *result)
{
    const struct simulation_plan *plan = ensemble->plan;
    *result = ensemble->totals;
    result->mttf_at_least_hours = running_ratio_estimate(&ensemble->lifetime_hours);
    result->mttf_hours =
        result->cut_runs ? (struct estimate){0, NAN, NAN} : result->mttf_at_least_hours;
    result->max_occupancy = running_ratio_estimate(&ensemble->max_occupancy);
    result->transfer_ms = running_ratio_estimate(&ensemble->transfer_ms);
    summarise_moments(ensemble, arena, result);
    for (size_t kind = 0; kind < DURABILITY_BLOCK_KINDS; kind++)
        result->occupancy[kind] =
            summarise_bins(ensemble->occupancy[kind].items, ensemble->occupancy[kind].count, 0,
                           (double)ensemble->occupancy_bin_blocks, arena);
    if (!isnan(result->transfer_ms.mean))
        result->transfer = summarise_bins(ensemble->transfer_bins, SIMULATION_TRANSFER_BINS,
                                          plan->transfer_from_ms, plan->transfer_bin_ms, arena);
}
