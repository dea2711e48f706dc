#include "harness/run/call_load.h"

#include <inttypes.h>

static const struct mix usual_mix = {
    {[MIX_WRITE] = 6, [MIX_PATCH] = 2, [MIX_APPEND] = 2, [MIX_READ] = 9, [MIX_DELETE] = 1}};

struct load call_load_usual(const struct topology *topology, bool for_stress)
{
    struct load load = {
        .mix = usual_mix,
        .keys = {DISTRIBUTION_UNIFORM, .value = 1, .most = for_stress ? 3 : 100},
        .sizes = {DISTRIBUTION_FIXED, .value = 4 * KIB},
        .offsets = {DISTRIBUTION_UNIFORM, .most = for_stress ? 16 : 4 * KIB},
    };
    if (for_stress) /* long enough that two contents are all but never equal */
        load.sizes = (struct distribution){DISTRIBUTION_UNIFORM, .value = 8, .most = 24};
    for (enum mix_kind kind = 0; kind < MIX_KIND_COUNT; kind++) {
        if (!step_can_mix(topology->protocol, kind))
            load.mix.weights[kind] = 0;
    }
    if (topology->protocol->choose_load)
        topology->protocol->choose_load(topology, for_stress, &load);
    return load;
}

struct load call_load_of_step(const struct step *step, const struct topology *topology,
                              struct random *random)
{
    struct load load = call_load_usual(topology, false);
    if (step->mix.is_random)
        load.mix = mix_random(&load.mix, random);
    else if (step->mix.mix)
        load.mix = *step->mix.mix;
    load.keys = step->keys.kind ? step->keys : load.keys;
    load.sizes = step->sizes.kind ? step->sizes : load.sizes;
    load.offsets = step->offsets.kind ? step->offsets : load.offsets;
    return load;
}

struct operation call_load_draw(const struct load *load, const struct protocol *protocol,
                                struct generator *generator, struct arena *arena)
{
    struct random *random = &generator->random;
    enum mix_kind kind = generator_pick_kind(generator);
    struct operation operation = {
        .kind = mix_plain_operation(kind),
        .path = arena_printf(arena, "keys/%" PRIu64, distribution_draw(&load->keys, random)),
    };
    bool has_content = kind != MIX_READ && kind != MIX_DELETE;
    operation.at_offset = kind == MIX_PATCH ||
                          (kind == MIX_READ && protocol->has_offsets && random_chance(random, 0.5));
    if (operation.at_offset)
        operation.offset = distribution_draw(&load->offsets, random);
    if (has_content || operation.at_offset)
        operation.size = distribution_draw(&load->sizes, random);
    if (has_content)
        operation.seed = 1 + (random_next(random) >> 12);
    return operation;
}
