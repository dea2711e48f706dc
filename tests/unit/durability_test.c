/* The durability model against the paper's tables, against formulas, and against a slow oracle. */
#include <math.h>

#include "harness/model/durability/read_timer.h"
#include "harness/model/durability/repair.h"
#include "harness/model/durability/study/paper.h"
#include "tests/support/scratch.h"

enum {
    A,
    B,
    C,
    D,
    E,
    F,
    G,
    H,
    READS = 20000,
};

static struct durability_settings shaped(uint32_t k, uint32_t p, uint32_t g, uint32_t h)
{
    return paper_row_settings(&(struct paper_row){k, p, g, h});
}

static struct durability_result simulate(void **state, struct durability_settings settings,
                                         struct durability_effort effort)
{
    struct scratch *scratch = *state;
    struct error error;
    struct durability_result result;
    assert_ok(durability_settings_check(&settings, &error), &error);
    durability_simulate(&settings, &effort, &scratch->arena, &result);
    return result;
}

/* Within two of its intervals, which must themselves be narrow enough to mean something. */
static void assert_near(struct estimate estimate, double truth)
{
    if (!(fabs(estimate.mean - truth) <= 2 * estimate.ci95 && estimate.ci95 <= 0.1 * truth))
        fail_msg("%g ± %g is not %g", estimate.mean, estimate.ci95, truth);
}

/* Section 3: chunks A to H, in turn on four nodes, with each of the three protections. */
static struct durability_layout *example(uint32_t copies, uint32_t groups)
{
    static const uint32_t single[][3] = {{A, B, 2}, {E, F, 3}, {C, D, 0}, {G, H, 1}};
    static const uint32_t twice[][3] = {{A, B, 2}, {B, C, 3}, {C, D, 0}, {D, A, 1},
                                        {E, F, 2}, {F, G, 3}, {G, H, 0}, {H, E, 1}};
    struct durability_settings settings = shaped(copies, groups, 2, 1);
    settings.nodes = 4;
    settings.chunks = 8;
    struct durability_layout *layout = layout_new(&settings);
    for (uint32_t chunk = A; chunk <= H; chunk++)
        for (uint32_t copy = 0; copy < copies; copy++)
            layout_add_copy(layout, chunk, (chunk + copy) % 4);
    for (uint32_t i = 0; i < 4 * groups; i++) {
        const uint32_t *group = groups == 1 ? single[i] : twice[i];
        layout_add_group(layout, group, group + 2);
    }
    return layout;
}

static void table_1_holds_for_every_set_of_failures(void **state)
{
    /* The survivors with 4, 3, … 0 nodes left, as sets of bits. The paper prints only the 6 for
     * two nodes of replication, but two nodes that are not neighbours keep all 8. */
    static const struct {
        uint32_t copies, groups;
        uint64_t blocks;
        unsigned survivors[5];
    } rows[] = {
        {2, 0, 16, {1 << 8, 1 << 8, 1 << 6 | 1 << 8, 1 << 4, 1}},
        {1, 2, 16, {1 << 8, 1 << 8, 1 << 8, 1 << 2, 1}},
        {1, 1, 12, {1 << 8, 1 << 8, 1 << 4 | 1 << 6, 1 << 2, 1}},
    };
    for (size_t row = 0; row < COUNT_OF(rows); row++) {
        unsigned seen[5] = {0};
        for (unsigned failed = 0; failed < 16; failed++) {
            struct durability_layout *layout = example(rows[row].copies, rows[row].groups);
            const uint64_t *loads = layout->loads;
            assert_int_equal(loads[0] + loads[1] + loads[2] + loads[3], rows[row].blocks);
            for (uint32_t node = 0; node < 4; node++)
                if (failed >> node & 1)
                    layout_fail_node(layout, node);
            seen[__builtin_popcount(failed)] |= 1U << layout->alive.count;
            layout_free(layout);
        }
        assert_memory_equal(seen, rows[row].survivors, sizeof seen);
    }
}

static void assert_read_takes(struct durability_layout *layout, uint32_t chunk, double wanted_ms)
{
    struct random random = random_seeded(1, 0);
    struct read_timer timer = read_timer_new(layout, &random);
    struct running_ratio times_ms = {0};
    for (int i = 0; i < READS; i++)
        running_ratio_add(&times_ms, read_timer_draw_ms(&timer, chunk), 1);
    assert_near(running_ratio_estimate(&times_ms), wanted_ms);
}

/* The least of 2 and 3 normal draws lies 0.5642 and 0.8463 deviations below the mean. */
static void a_read_waits_for_the_blocks_that_it_needs(void **state)
{
    struct durability_layout *layout = example(3, 0);
    assert_read_takes(layout, A, 100 - 25 * 0.8463);
    layout_fail_node(layout, 0);
    assert_read_takes(layout, A, 100 - 25 * 0.5642);
    layout_fail_node(layout, 1);
    assert_read_takes(layout, A, 100);
    layout_free(layout);

    /* Figure 6: D needs A and D + A, and C needs those and C + D. */
    layout = example(1, 2);
    layout_fail_node(layout, 2);
    layout_fail_node(layout, 3);
    assert_int_equal(layout_state(layout, C), DURABILITY_RECONSTRUCTING);
    assert_read_takes(layout, D, 100 + 25 * 0.5642);
    assert_read_takes(layout, C, 100 + 25 * 0.8463);
    layout_free(layout);
}

enum {
    SMALL_NODES = 12,
    SMALL_CHUNKS = 24,
};

/* Which chunks would outlive the node, by decoding over and over until nothing more comes back. */
static void predict_survivors(const struct durability_layout *layout, uint32_t node, bool *known)
{
    const struct durability_settings *settings = &layout->settings;
    for (uint32_t chunk = 0; chunk < SMALL_CHUNKS; chunk++) {
        known[chunk] = false;
        for (unsigned i = 0; i < layout->chunks[chunk].copy_count; i++)
            known[chunk] |= layout_holders(layout, chunk)[i] != node;
    }
    for (uint32_t turn = 0; turn < SMALL_CHUNKS * layout->group_bound; turn++) {
        uint32_t group = turn % layout->group_bound, blocks = 0;
        if (index_set_has(&layout->spare, group))
            continue;
        const struct layout_parity *parities = layout_parities(layout, group);
        for (uint32_t i = 0; i < settings->parity; i++)
            blocks += !parities[i].is_lost && parities[i].node != node;
        for (uint32_t i = 0; i < settings->group_size; i++)
            blocks += known[layout_members(layout, group)[i]];
        for (uint32_t i = 0; blocks >= settings->group_size && i < settings->group_size; i++)
            known[layout_members(layout, group)[i]] = true;
    }
}

static void take_node(unsigned *taken, uint32_t node)
{
    assert_false(*taken >> node & 1);
    *taken |= 1U << node;
}

static void take_holders(const struct durability_layout *layout, uint32_t chunk, unsigned *taken)
{
    for (unsigned i = 0; i < layout->chunks[chunk].copy_count; i++)
        take_node(taken, layout_holders(layout, chunk)[i]);
}

/* No related blocks share a node, none is over its capacity, and the loads are what is held. */
static void assert_well_placed(const struct durability_layout *layout)
{
    uint64_t loads[SMALL_NODES] = {0};
    for (uint32_t chunk = 0; chunk < SMALL_CHUNKS; chunk++) {
        take_holders(layout, chunk, &(unsigned){0});
        for (unsigned i = 0; i < layout->chunks[chunk].copy_count; i++)
            assert_true(++loads[layout_holders(layout, chunk)[i]] <= layout->settings.capacity);
    }
    for (uint32_t group = 0; group < layout->group_bound; group++) {
        if (index_set_has(&layout->spare, group))
            continue;
        unsigned taken = 0;
        for (uint32_t i = 0; i < layout->settings.group_size; i++)
            take_holders(layout, layout_members(layout, group)[i], &taken);
        for (uint32_t i = 0; i < layout->settings.parity; i++) {
            struct layout_parity parity = layout_parities(layout, group)[i];
            take_node(&taken, parity.node);
            loads[parity.node] += !parity.is_lost;
        }
    }
    assert_memory_equal(loads, layout->loads, sizeof loads);
}

static void repair_at_random(struct model_repairer *repairer)
{
    const struct durability_layout *layout = repairer->layout;
    const struct index_set *sets[] = {&layout->lacking_copies, &layout->lacking_groups,
                                      &layout->damaged};
    size_t kind = random_below(repairer->random, COUNT_OF(sets));
    if (sets[kind]->count == 0)
        return;
    uint32_t which = sets[kind]->members[random_below(repairer->random, sets[kind]->count)];
    if (kind == 0)
        repair_copy(repairer, which);
    else if (kind == 1)
        repair_form_group(repairer, which);
    else
        repair_rebuild(repairer, which);
}

static void exactly_the_chunks_that_can_be_decoded_survive(void **state)
{
    static const uint32_t shapes[][4] = {{1, 1, 4, 2}, {1, 2, 3, 1}, {2, 2, 2, 2}, {1, 3, 4, 1}};
    size_t deaths = 0, dependent_groups = 0;
    for (uint64_t seed = 0; seed < 120; seed++) {
        const uint32_t *shape = shapes[seed % COUNT_OF(shapes)];
        struct durability_settings settings = shaped(shape[0], shape[1], shape[2], shape[3]);
        settings.nodes = SMALL_NODES;
        settings.chunks = SMALL_CHUNKS;
        settings.capacity = 2 * settings.copies + 1;
        settings.start = DURABILITY_START_PROTECTED;
        struct durability_layout *layout = layout_new(&settings);
        struct random random = random_seeded(seed, 0);
        struct model_repairer repairer = repairer_new(layout, &random);
        repair_populate(&repairer);
        for (int failures = 0; failures < 30; failures++) {
            uint32_t node = (uint32_t)random_below(&random, SMALL_NODES);
            bool survivors[SMALL_CHUNKS];
            predict_survivors(layout, node, survivors);
            layout_fail_node(layout, node);
            for (uint32_t chunk = 0; chunk < SMALL_CHUNKS; chunk++)
                assert_int_equal(index_set_has(&layout->alive, chunk), survivors[chunk]);
            dependent_groups += layout->dependent.count;
            for (uint64_t left = random_below(&random, 20); left > 0; left--)
                repair_at_random(&repairer);
            assert_well_placed(layout);
        }
        deaths += SMALL_CHUNKS - layout->alive.count;
        layout_free(layout);
    }
    assert_true(deaths > 100 && dependent_groups > 100);
}

static void copies_alone_follow_their_formula(void **state)
{
    static const double hours[] = {100, 600, 2266.667, 6433.333};
    for (uint32_t copies = 1; copies <= COUNT_OF(hours); copies++) {
        struct durability_settings settings = shaped(copies, 0, 0, 0);
        assert_true(fabs(durability_exact_mttf_hours(&settings) - hours[copies - 1]) < 0.001);
    }
    struct durability_settings settings = shaped(2, 0, 0, 0);
    settings.start = DURABILITY_START_PROTECTED;
    assert_true(fabs(durability_exact_mttf_hours(&settings) - 650) < 0.001);
    assert_near(simulate(state, settings, (struct durability_effort){200}).mttf_hours, 650);
    settings.capacity = 6;
    assert_true(isnan(durability_exact_mttf_hours(&settings)));
}

/* One chunk and its parity are a mirrored pair, which lasts (3d + s) / 2d². */
static void a_lone_group_follows_its_formula(void **state)
{
    struct durability_settings settings = shaped(1, 1, 1, 1);
    settings.nodes = 2;
    settings.chunks = 1;
    settings.start = DURABILITY_START_PROTECTED;
    assert_near(simulate(state, settings, (struct durability_effort){1500}).mttf_hours, 1150);
}

static double total_of(const struct durability_bins *bins)
{
    double total = 0;
    ARRAY_EACH (bin, bins) {
        total += bin->value.mean;
    }
    return total;
}

static void one_copy_decays_as_its_node_does(void **state)
{
    struct durability_result result =
        simulate(state, shaped(1, 0, 0, 0), (struct durability_effort){400});
    size_t compared = 0;
    for (size_t i = 0; i < result.moment_count && result.moments[i].hours < 200; i++) {
        const struct durability_moment *moment = &result.moments[i];
        if (moment->hours < 1)
            continue;
        assert_near(moment->reliability, exp(-0.01 * moment->hours));
        assert_near(moment->blocks, 200 * exp(-0.01 * moment->hours));
        compared++;
    }
    ARRAY_EACH (bin, &result.hazard) {
        if (bin->from < 3 || bin->to > 400)
            continue;
        assert_near(bin->value, 0.01);
        compared++;
    }
    assert_true(compared > 40);
    assert_true(result.moments[result.moment_count - 1].reliability.mean < 1e-12);
    assert_true(result.occupancy[DURABILITY_ALL_BLOCKS].items[5].value.mean == 1);
    assert_true(fabs(durability_quantile(&result.transfer, 0.5) - 100) < 0.3);
    assert_true(fabs(durability_quantile(&result.transfer, 0.99) - (100 + 25 * 2.326)) < 1);
}

/* Section 6.3. */
static void chunks_pass_through_the_six_states(void **state)
{
    struct durability_settings settings = shaped(2, 1, 4, 2);
    settings.horizon_hours = 40;
    struct durability_result result = simulate(state, settings, (struct durability_effort){100});
    assert_true(result.moments[0].states[DURABILITY_INCOMPLETE].mean == 1);
    const struct estimate *last = result.moments[result.moment_count - 1].states;
    assert_true(last[DURABILITY_ALL_DONE].mean > 0.7 && last[DURABILITY_INCOMPLETE].mean < 0.01);
    double total = 0;
    for (size_t i = 0; i < DURABILITY_STATE_COUNT; i++) {
        assert_true(last[i].mean > 0);
        assert_true(i == DURABILITY_ALL_DONE ||
                    last[i].mean <= last[DURABILITY_REDUNDANCY_DONE].mean);
        total += last[i].mean;
    }
    assert_true(fabs(total - 1) < 1e-9 && fabs(total_of(&result.transfer) - 1) < 1e-9);
    for (size_t kind = 0; kind < DURABILITY_BLOCK_KINDS; kind++)
        assert_true(fabs(total_of(&result.occupancy[kind]) - 1) < 1e-9);
}

/* Chunks die in clumps here, so intervals that took them as independent would cover far less. */
static void intervals_cover_the_truth_19_times_in_20(void **state)
{
    struct durability_settings settings = shaped(1, 0, 0, 0);
    settings.nodes = 20;
    settings.request_rate = 0;
    settings.horizon_hours = 100;
    int covered = 0;
    for (uint64_t seed = 0; seed < 400; seed++) {
        struct estimate lived =
            simulate(state, settings, (struct durability_effort){5, seed}).mttf_at_least_hours;
        covered += fabs(lived.mean - 100 * (1 - exp(-1))) <= lived.ci95;
    }
    assert_in_range(covered, 367, 393);
}

static void the_short_rows_of_table_3_hold(void **state)
{
    size_t rows = 0;
    for (const struct paper_row *row = paper_rows; row < paper_rows + PAPER_ROW_COUNT; row++) {
        if (row->recomputed.mttf_hours > 20000)
            continue;
        struct durability_effort effort = {row->recomputed.mttf_hours > 5000 ? 80 : 200, 1};
        struct durability_result result = simulate(state, paper_row_settings(row), effort);
        assert_true(paper_row_holds(row, &result));
        struct durability_result wrong[] = {result, result, result, result};
        wrong[0].mttf_hours.mean *= 1.11;
        wrong[1].mttf_hours.mean = NAN;
        wrong[2].max_occupancy.mean *= 0.93;
        wrong[3].transfer_ms.mean += 1.5;
        for (size_t i = 0; i < COUNT_OF(wrong); i++)
            assert_false(paper_row_holds(row, &wrong[i]));
        rows++;
    }
    assert_int_equal(rows, 7);
}

static void power_of_choice_lowers_the_peaks_by_a_third(void **state)
{
    struct durability_settings settings = shaped(3, 0, 0, 0);
    struct durability_effort effort = {100};
    double random_peak = simulate(state, settings, effort).max_occupancy.mean;
    settings.placement = PLACEMENT_POWER_OF_CHOICE;
    double gain = 1 - simulate(state, settings, effort).max_occupancy.mean / random_peak;
    if (gain < 0.33 || gain > 0.37)
        fail_msg("the gain is %g", gain);
}

static void a_run_that_is_cut_short_gives_no_mean(void **state)
{
    struct durability_settings settings = shaped(1, 0, 0, 0);
    settings.horizon_hours = 50;
    struct durability_result result = simulate(state, settings, (struct durability_effort){100});
    assert_true(isnan(result.mttf_hours.mean) && result.cut_hours == 50);
    assert_int_equal(result.cut_runs, 100);
    assert_near(result.mttf_at_least_hours, 100 * (1 - exp(-0.5)));
    const struct durability_moment *last = &result.moments[result.moment_count - 1];
    assert_true(last->hours == 50);
    assert_near(last->reliability, exp(-0.5));
    assert_int_equal(result.alive_chunks, llround(last->reliability.mean * 100 * 200));

    settings.horizon_hours = 1e4;
    result = simulate(state, settings, (struct durability_effort){100});
    assert_near(result.mttf_hours, 100);

    result = simulate(state, shaped(3, 1, 4, 4),
                      (struct durability_effort){100, .threads = 2, .most_events = 5000});
    assert_true(isnan(result.mttf_hours.mean) && result.alive_chunks > 500);
    assert_int_equal(result.runs, DURABILITY_MOST_EXHAUSTED_RUNS);
    assert_true(result.moments[result.moment_count - 1].hours <= result.cut_hours);
}

static void only_the_seed_changes_the_result(void **state)
{
    struct durability_settings settings = shaped(1, 2, 4, 1);
    struct durability_result one = simulate(state, settings, (struct durability_effort){12, 7, 1});
    struct durability_result many = simulate(state, settings, (struct durability_effort){12, 7, 4});
    assert_int_equal(one.moment_count, many.moment_count);
    assert_memory_equal(one.moments, many.moments, one.moment_count * sizeof *one.moments);
    assert_true(one.transfer_ms.ci95 == many.transfer_ms.ci95);
    assert_true(simulate(state, settings, (struct durability_effort){12, 8}).events != one.events);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(table_1_holds_for_every_set_of_failures),
        cmocka_unit_test(a_read_waits_for_the_blocks_that_it_needs),
        cmocka_unit_test(exactly_the_chunks_that_can_be_decoded_survive),
        scratch_test(copies_alone_follow_their_formula),
        scratch_test(a_lone_group_follows_its_formula),
        scratch_test(one_copy_decays_as_its_node_does),
        scratch_test(chunks_pass_through_the_six_states),
        scratch_test(intervals_cover_the_truth_19_times_in_20),
        scratch_test(the_short_rows_of_table_3_hold),
        scratch_test(power_of_choice_lowers_the_peaks_by_a_third),
        scratch_test(a_run_that_is_cut_short_gives_no_mean),
        scratch_test(only_the_seed_changes_the_result),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
