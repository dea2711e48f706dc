#include "harness/chunk/siege.h"

#include "harness/run/call_load.h"
#include "node/chunk/options.h"

enum {
    CALLS_PER_LEASE = 8, /* of each writer and reader, if they are answered at once */
};

struct siege {
    const struct topology *topology;
    struct random *random;
    struct arena *arena;
    int64_t lease_ns, duration_ns;
    struct step faults;
};

static struct step *add_fault(struct siege *siege, enum step_kind kind)
{
    struct step *step = ARRAY_ADD(&siege->arena->allocator, &siege->faults.steps);
    step->kind = kind;
    return step;
}

static void wait_up_to(struct siege *siege, int64_t most_ns)
{
    uint64_t wait_ms = 1 + random_below(siege->random, 1 + (uint64_t)(most_ns / MILLISECOND));
    siege->duration_ns += add_fault(siege, STEP_SLEEP)->duration_ns =
        (int64_t)wait_ms * MILLISECOND;
}

/* Cuts a node off from some of its peers. Half of the time both ends notice at once. */
static void cut_off(struct siege *siege)
{
    const struct topology *topology = siege->topology;
    struct allocator *allocator = &siege->arena->allocator;
    size_t node = random_below(siege->random, topology->node_count);
    struct link_choice links = {0};
    for (size_t peer = 0; peer < topology->node_count; peer++) {
        if (topology_adjacent(topology, node, peer) && random_chance(siege->random, 0.6))
            *ARRAY_ADD(allocator, &links.to) = peer;
    }
    if (links.to.count == 0)
        return;
    *ARRAY_ADD(allocator, &links.from) = node;
    add_fault(siege, STEP_CUT)->links = links;
    if (random_chance(siege->random, 0.5)) {
        wait_up_to(siege, siege->lease_ns / 2);
        add_fault(siege, STEP_RESET)->links = links;
    }
}

static void add_round(struct siege *siege)
{
    wait_up_to(siege, siege->lease_ns);
    for (uint64_t cuts = 1 + random_below(siege->random, 2); cuts; cuts--) {
        cut_off(siege);
        wait_up_to(siege, siege->lease_ns / 2);
    }
    size_t victim = random_below(siege->random, siege->topology->node_count);
    bool kills = random_chance(siege->random, 0.5);
    if (kills)
        add_fault(siege, STEP_KILL)->node = victim;
    wait_up_to(siege, 3 * siege->lease_ns);
    if (kills)
        add_fault(siege, STEP_START)->node = victim;
    add_fault(siege, STEP_HEAL);
}

static struct step workload_of(const struct siege *siege, const struct load *load)
{
    return (struct step){
        .kind = STEP_WORKLOAD,
        .duration_ns = siege->duration_ns,
        .clients = 2,
        .think_ns = siege->lease_ns / CALLS_PER_LEASE,
        .mix.mix = memory_copy(&siege->arena->allocator, &load->mix, sizeof load->mix),
        .keys = load->keys,
        .sizes = load->sizes,
        .offsets = load->offsets,
    };
}

void chunk_vary_stress(struct scenario *scenario, struct random *random, struct arena *arena)
{
    if (random_chance(random, 0.5))
        return;
    const struct topology *topology = &scenario->topology;
    struct siege siege = {topology, random, arena, topology->options[CHUNK_LEASE],
                          .faults = {.kind = STEP_REPEAT, .count = 1}};
    for (uint64_t rounds = 1 + random_below(random, 4); rounds; rounds--)
        add_round(&siege);

    /* Small writes near the start, so that one chunk gets many. */
    struct load writes = call_load_usual(topology, true), reads = writes;
    uint64_t small = MAX(writes.sizes.value / 2, 1);
    writes.mix = (struct mix){{[MIX_PATCH] = 8, [MIX_APPEND] = 8}};
    writes.mix.weights[MIX_WRITE] = writes.mix.weights[MIX_DELETE] =
        (double)random_below(random, 3);
    writes.keys.most = 1 + random_below(random, 2);
    writes.sizes = (struct distribution){DISTRIBUTION_UNIFORM, .value = 1, .most = small};
    writes.offsets.most = 2 * small;
    reads.mix = (struct mix){{[MIX_READ] = 1}};
    reads.keys = writes.keys;
    reads.offsets = writes.offsets;

    struct step all = {.kind = STEP_PARALLEL};
    *ARRAY_ADD(&arena->allocator, &all.steps) = workload_of(&siege, &writes);
    *ARRAY_ADD(&arena->allocator, &all.steps) = workload_of(&siege, &reads);
    *ARRAY_ADD(&arena->allocator, &all.steps) = siege.faults;
    scenario->steps = (struct step_list){0};
    *ARRAY_ADD(&arena->allocator, &scenario->steps) = all;
}
