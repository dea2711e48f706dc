#include "harness/stress/swarm.h"

#include "harness/run/call_load.h"

#define SWARM_STREAM 0x5a4

/* Adds copies of the steps. Gives whether there is a workload among them. */
static bool add_opened(struct step_list *to, const struct step_list *steps, struct arena *arena)
{
    bool has_workload = false;
    ARRAY_EACH (original, steps) {
        struct step step = *original;
        step.mix.is_random |= step.kind == STEP_WORKLOAD && !step.mix.mix && !step_has_keys(&step);
        step.faults.is_random |= step.kind == STEP_NEMESIS && !step.faults.kinds;
        step.steps = (struct step_list){0};
        has_workload |= add_opened(&step.steps, &original->steps, arena);
        has_workload |= step.kind == STEP_WORKLOAD || step.kind == STEP_OWN;
        *ARRAY_ADD(&arena->allocator, to) = step;
    }
    return has_workload;
}

/* Calls are short, so those of a thin load seldom overlap. Bursts from several clients do. */
static void add_bursts(struct step *phase, const struct topology *topology, struct random *random,
                       struct arena *arena)
{
    struct load load = call_load_usual(topology, true);
    struct mix mix = mix_random(&load.mix, random);
    struct step *thin = &phase->steps.items[0];
    thin->mix.mix = memory_copy(&arena->allocator, &mix, sizeof mix);
    thin->keys = load.keys;
    thin->sizes = load.sizes;
    if (topology->protocol->has_offsets)
        thin->offsets = load.offsets;
    struct step burst = *thin, bursts = {.kind = STEP_REPEAT, .count = 1 + random_below(random, 4)};
    burst.rate = 0;
    burst.clients = 2 + random_below(random, 3);
    burst.count = burst.clients * (1 + random_below(random, 4));
    int64_t gap_ns = phase->steps.items[1].duration_ns / (int64_t)(bursts.count + 1);
    *ARRAY_ADD(&arena->allocator, &bursts.steps) =
        (struct step){.kind = STEP_SLEEP, .duration_ns = gap_ns / MILLISECOND * MILLISECOND};
    *ARRAY_ADD(&arena->allocator, &bursts.steps) = burst;
    *ARRAY_ADD(&arena->allocator, &phase->steps) = bursts;
}

/* A few faulty phases, each followed by a calm one. The checks can hold a node to most when they
 * know that it had caught up, so short phases find what one long one does not. */
static struct step_list usual_steps(const struct topology *topology, struct random *random,
                                    struct arena *arena)
{
    struct step_list steps = {0};
    for (uint64_t phases = 1 + random_below(random, 3); phases; phases--) {
        int64_t duration_ns = 250 * MILLISECOND << random_below(random, 6);
        uint64_t operations = UINT64_C(4) << random_below(random, 4);
        struct step both = {.kind = STEP_PARALLEL};
        *ARRAY_ADD(&arena->allocator, &both.steps) = (struct step){
            .kind = STEP_WORKLOAD,
            .count = operations,
            .rate = (double)operations * SECOND / (double)duration_ns,
        };
        *ARRAY_ADD(&arena->allocator, &both.steps) = (struct step){
            .kind = STEP_NEMESIS,
            .duration_ns = duration_ns,
            .every_ns = duration_ns >> (1 + random_below(random, 3)),
        };
        if (!topology->core->has_folder)
            add_bursts(&both, topology, random, arena);
        *ARRAY_ADD(&arena->allocator, &steps) = both;
        *ARRAY_ADD(&arena->allocator, &steps) = (struct step){.kind = STEP_CONVERGE};
    }
    return steps;
}

static const struct oddity {
    enum trait trait;
    unsigned one_in;
    uint64_t values[3];
} oddities[] = {
    {TRAIT_LAG, 2, {MILLISECOND, 10 * MILLISECOND, 100 * MILLISECOND}},
    {TRAIT_WINDOW, 4, {1, 256, 16 * KIB}},
    {TRAIT_BIRTH_TIMES, 3, {false, false, false}},
    {TRAIT_REVERSE_LISTINGS, 3, {true, true, true}},
    {TRAIT_TIME_GRAIN, 3, {MILLISECOND, 4 * MILLISECOND, 10 * MILLISECOND}},
    {TRAIT_JOURNAL_ENTRIES, 5, {1, 4, 16}},
    {TRAIT_WATCHES, 8, {1, 2, 4}},
};

static struct step odd_machines(bool has_folder, struct random *random)
{
    struct step step = {.kind = STEP_SIMULATE};
    for (const struct oddity *oddity = oddities; oddity < oddities + COUNT_OF(oddities); oddity++) {
        uint64_t value = oddity->values[random_below(random, COUNT_OF(oddity->values))];
        bool applies = has_folder || oddity->trait == TRAIT_LAG || oddity->trait == TRAIT_WINDOW;
        if (random_below(random, oddity->one_in) == 0 && applies)
            step.traits[oddity->trait] = (struct optional){true, value};
    }
    return step;
}

struct scenario swarm_scenario(const struct scenario *scenario, uint64_t seed, bool simulated,
                               struct arena *arena)
{
    struct random random = random_seeded(seed, SWARM_STREAM);
    const struct protocol *protocol = scenario->topology.protocol;
    struct scenario result = *scenario;
    result.has_seed = true;
    result.seed = seed;
    if (!scenario->steps.count) {
        result.steps = usual_steps(&scenario->topology, &random, arena);
        if (protocol->vary_stress)
            protocol->vary_stress(&result, &random, arena);
    }
    struct step_list given = result.steps;
    result.steps = (struct step_list){0};
    *ARRAY_ADD(&arena->allocator, &result.steps) =
        odd_machines(protocol->core->has_folder, &random);
    if (!add_opened(&result.steps, &given, arena) || !simulated) {
        result.steps.items++;
        result.steps.capacity = --result.steps.count;
    }
    return result;
}
