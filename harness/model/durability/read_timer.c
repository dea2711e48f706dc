#include "harness/model/durability/read_timer.h"

#include <assert.h>
#include <math.h>

#include "node/store/erasure.h"

struct read_timer read_timer_new(struct durability_layout *layout, struct random *random)
{
    struct arena *arena = &layout->arena;
    size_t groups = layout->group_bound, chunks = groups ? layout->settings.chunks : 0;
    return (struct read_timer){
        .layout = layout,
        .random = random,
        .asked_chunks = index_set_new(arena, chunks),
        .asked_groups = index_set_new(arena, groups),
        .chunk_ms = arena_new(arena, chunks, sizeof(double)),
        .parity_ms = arena_new(arena, groups * layout->settings.parity, sizeof(double)),
    };
}

/* INFINITY with no copies. */
static double fastest_ms(struct read_timer *timer, unsigned copies)
{
    const struct durability_settings *settings = &timer->layout->settings;
    double fastest = INFINITY;
    for (unsigned i = 0; i < copies; i++)
        fastest = fmin(fastest, random_normal(timer->random, settings->transfer_mean_ms,
                                              settings->transfer_deviation_ms));
    return fmax(fastest, 0);
}

static void ask_for_chunk(struct read_timer *timer, uint32_t chunk)
{
    if (index_set_has(&timer->asked_chunks, chunk))
        return;
    struct layout_chunk counts = timer->layout->chunks[chunk];
    index_set_put(&timer->asked_chunks, chunk, true);
    timer->chunk_ms[chunk] = fastest_ms(timer, counts.copy_count);
    for (unsigned i = 0; counts.copy_count == 0 && i < counts.group_count; i++)
        index_set_put(&timer->asked_groups, layout_groups(timer->layout, chunk)[i], true);
}

static void ask_for_group(struct read_timer *timer, uint32_t group)
{
    const struct durability_layout *layout = timer->layout;
    for (uint32_t i = 0; i < layout->settings.group_size; i++)
        ask_for_chunk(timer, layout_members(layout, group)[i]);
    for (uint32_t i = 0; i < layout->settings.parity; i++)
        timer->parity_ms[group * layout->settings.parity + i] =
            fastest_ms(timer, !layout_parities(layout, group)[i].is_lost);
}

static int compare_times(const void *a, const void *b)
{
    return COMPARE(*(const double *)a, *(const double *)b);
}

/* Gives whether that made any of its chunks arrive sooner. */
static bool decode_group(struct read_timer *timer, uint32_t group)
{
    const struct durability_layout *layout = timer->layout;
    const uint32_t *members = layout_members(layout, group);
    uint32_t size = layout->settings.group_size, parity = layout->settings.parity;
    double times_ms[ERASURE_BLOCKS_MAX];
    for (uint32_t i = 0; i < size + parity; i++)
        times_ms[i] =
            i < size ? timer->chunk_ms[members[i]] : timer->parity_ms[group * parity + i - size];
    array_sort(times_ms, size + parity, sizeof *times_ms, compare_times);
    bool helped = false;
    for (uint32_t i = 0; i < size; i++) {
        double *chunk_ms = &timer->chunk_ms[members[i]];
        if (layout->chunks[members[i]].copy_count == 0 && times_ms[size - 1] < *chunk_ms) {
            *chunk_ms = times_ms[size - 1];
            helped = true;
        }
    }
    return helped;
}

static void forget_all(struct index_set *set)
{
    while (set->count > 0)
        index_set_put(set, set->members[0], false);
}

double read_timer_draw_ms(struct read_timer *timer, uint32_t chunk)
{
    unsigned copies = timer->layout->chunks[chunk].copy_count;
    if (copies > 0)
        return fastest_ms(timer, copies);
    const struct index_set *groups = &timer->asked_groups;
    ask_for_chunk(timer, chunk);
    for (uint32_t i = 0; i < groups->count; i++) /* which grows meanwhile */
        ask_for_group(timer, groups->members[i]);
    for (bool helped = true; helped;) {
        helped = false;
        for (uint32_t i = groups->count; i-- > 0;)
            helped |= decode_group(timer, groups->members[i]);
    }
    forget_all(&timer->asked_chunks);
    forget_all(&timer->asked_groups);
    assert(isfinite(timer->chunk_ms[chunk]));
    return timer->chunk_ms[chunk];
}
