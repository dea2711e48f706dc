/* The erasure codec over every pattern of loss, and the placement of blocks on nodes. */
#include <math.h>
#include <string.h>

#include "base/macros.h"
#include "node/chunk/placement.h"
#include "node/store/erasure.h"
#include "tests/support/test.h"

enum {
    BLOCK_BYTES = 301, /* odd, so that the blocks are not aligned */
    GUARD = 0xa5,
    PICKS = 60000,
};

struct coded_group {
    unsigned data_count, block_count;
    struct erasure_code *code;
    uint8_t content[ERASURE_BLOCKS_MAX][BLOCK_BYTES];
    struct bytes blocks[ERASURE_BLOCKS_MAX];
};

/* As a chunkserver makes a parity: by a recipe whose sources are the data blocks. */
static void encode(const struct erasure_code *code, unsigned data_count, const struct bytes *data,
                   unsigned wanted, uint8_t *parity, size_t size)
{
    unsigned sources[ERASURE_BLOCKS_MAX];
    for (unsigned i = 0; i < data_count; i++)
        sources[i] = i;
    struct erasure_recipe *recipe = erasure_recipe_new(code, sources, wanted);
    assert_non_null(recipe);
    erasure_recipe_apply(recipe, data, parity, size);
    erasure_recipe_free(recipe);
}

static void encode_group(struct coded_group *group, unsigned data_count, unsigned parity_count,
                         bool is_ragged)
{
    static const size_t sizes[] = {BLOCK_BYTES, 70, 129, 5, 0, 64, 300, 31};
    struct random random = random_seeded(data_count, parity_count);
    group->data_count = data_count;
    group->block_count = data_count + parity_count;
    group->code = erasure_code_new(NULL, data_count, parity_count);
    /* What lies after a short block is noise, which the codec must not take for padding. */
    random_fill(&random, group->content, sizeof group->content);
    for (unsigned i = 0; i < group->block_count; i++) {
        size_t size = is_ragged && i < data_count ? sizes[i % COUNT_OF(sizes)] : BLOCK_BYTES;
        group->blocks[i] = bytes_of(size ? group->content[i] : NULL, size);
        if (i >= data_count)
            encode(group->code, data_count, group->blocks, i, group->content[i], BLOCK_BYTES);
    }
}

static void assert_recovers(const struct coded_group *group, const unsigned *sources,
                            unsigned wanted)
{
    struct bytes slices[ERASURE_BLOCKS_MAX];
    for (unsigned i = 0; i < group->data_count; i++)
        slices[i] = group->blocks[sources[i]];
    struct erasure_recipe *recipe = erasure_recipe_new(group->code, sources, wanted);
    assert_non_null(recipe);
    size_t size = group->blocks[wanted].size;
    uint8_t result[BLOCK_BYTES + 1];
    memset(result, GUARD, sizeof result);
    erasure_recipe_apply(recipe, slices, result, size);
    assert_memory_equal(result, group->content[wanted], size);
    assert_int_equal(result[size], GUARD);
    erasure_recipe_apply(recipe, slices, result, BLOCK_BYTES);
    for (size_t at = size; at < BLOCK_BYTES; at++)
        assert_int_equal(result[at], 0);
    erasure_recipe_free(recipe);
}

static void recover_from_every_choice(const struct coded_group *group)
{
    for (unsigned kept = 0; kept < 1U << group->block_count; kept++) {
        if ((unsigned)__builtin_popcount(kept) != group->data_count)
            continue;
        unsigned sources[ERASURE_BLOCKS_MAX] = {0}, count = 0;
        for (unsigned block = group->block_count; block-- > 0;)
            if (kept >> block & 1)
                sources[count++] = block;
        for (unsigned wanted = 0; wanted < group->block_count; wanted++)
            assert_recovers(group, sources, wanted);
    }
}

static void any_g_blocks_give_every_other(void **state)
{
    /* 6+5 is a shape for which a Vandermonde matrix fails. */
    static const unsigned shapes[][2] = {{1, 1}, {1, 3}, {2, 1}, {3, 2}, {4, 1},
                                         {4, 2}, {4, 8}, {6, 5}, {10, 4}};
    static struct coded_group group;
    for (size_t i = 0; i < 2 * COUNT_OF(shapes); i++) {
        encode_group(&group, shapes[i / 2][0], shapes[i / 2][1], i % 2);
        recover_from_every_choice(&group);
        erasure_code_free(group.code);
    }
}

static void the_widest_group_decodes(void **state)
{
    static struct coded_group group;
    unsigned sources[ERASURE_BLOCKS_MAX];
    encode_group(&group, 55, ERASURE_BLOCKS_MAX - 55, true);
    for (unsigned i = 0; i < group.data_count; i++)
        sources[i] = ERASURE_BLOCKS_MAX - 1 - i;
    assert_recovers(&group, sources, 0);
    erasure_code_free(group.code);
}

static void slices_add_up_to_the_same_parity(void **state)
{
    static struct coded_group group;
    encode_group(&group, 6, 3, true);
    for (size_t piece = 1; piece < 200; piece += 33)
        for (unsigned parity = 0; parity < 3; parity++) {
            uint8_t sum[BLOCK_BYTES] = {0};
            for (unsigned data = 0; data < 6; data++)
                for (size_t at = 0, size = group.blocks[data].size; at < size; at += piece)
                    erasure_add(group.code, data,
                                bytes_of(group.content[data] + at, MIN(piece, size - at)), parity,
                                sum + at);
            assert_memory_equal(sum, group.content[6 + parity], BLOCK_BYTES);
        }
    erasure_code_free(group.code);
}

/* Parity r has 1 / ((4 + r) xor c) of data block c, in the field of x^8 + x^4 + x^3 + x^2 + 1. */
static void the_coefficients_stay_as_stored(void **state)
{
    static const uint8_t unit[4][4] = {{1}, {0, 1}, {0, 0, 1}, {0, 0, 0, 1}};
    struct bytes data[4];
    for (size_t i = 0; i < 4; i++)
        data[i] = bytes_of(unit[i], 4);
    uint8_t first[4], second[4];
    struct erasure_code *code = erasure_code_new(NULL, 4, 2);
    encode(code, 4, data, 4, first, 4);
    encode(code, 4, data, 5, second, 4);
    assert_memory_equal(first, "\x47\xa7\x7a\xba", 4);
    assert_memory_equal(second, "\xa7\x47\xba\x7a", 4);
    erasure_code_free(code);
}

static void wrong_block_numbers_give_no_recipe(void **state)
{
    struct erasure_code *code = erasure_code_new(NULL, 3, 2);
    assert_null(erasure_recipe_new(code, (unsigned[]){0, 3, 3}, 1));
    assert_null(erasure_recipe_new(code, (unsigned[]){0, 3, 5}, 1));
    assert_null(erasure_recipe_new(code, (unsigned[]){0, 3, 4}, 5));
    erasure_code_free(code);
}

/* Each node's share of the picks is within four standard deviations of what is expected. */
static void assert_shares(const struct placement_request *request, const double *shares,
                          uint32_t share_count, int picks)
{
    struct random random = random_seeded(1, 0);
    double counts[8] = {0};
    for (int i = 0; i < picks; i++) {
        uint32_t node = 0;
        assert_true(placement_pick(request, &random, &node));
        assert_in_range(node, 0, share_count - 1);
        counts[node]++;
    }
    for (uint32_t node = 0; node < share_count; node++)
        assert_true(fabs(counts[node] - picks * shares[node]) <=
                    4 * sqrt(picks * shares[node] * (1 - shares[node])));
}

static void picks_follow_the_policy_among_eligible_nodes(void **state)
{
    struct placement_request request = {
        .policy = PLACEMENT_RANDOM,
        .node_count = 6,
        .loads = (uint64_t[]){0, 0, 9, 1, 2, 3},
        .is_down = (bool[6]){true},
        .capacity = 9,
        .excluded = (uint32_t[]){1, 1},
        .excluded_count = 2,
    };
    assert_shares(&request, (double[]){0, 0, 0, 1 / 3.0, 1 / 3.0, 1 / 3.0}, 6, PICKS);
    request.policy = PLACEMENT_POWER_OF_CHOICE;
    assert_shares(&request, (double[]){0, 0, 0, 2 / 3.0, 1 / 3.0, 0}, 6, PICKS);
    request.used = (uint64_t[]){0, 0, 0, 9, 9, 9};
    assert_shares(&request, (double[]){0, 0, 1}, 3, 100);
}

static void the_last_eligible_nodes_are_found(void **state)
{
    static uint64_t loads[2000];
    for (size_t node = 3; node < COUNT_OF(loads); node++)
        loads[node] = 1;
    struct placement_request request = {PLACEMENT_RANDOM, COUNT_OF(loads), loads, .capacity = 1};
    assert_shares(&request, (double[]){1 / 3.0, 1 / 3.0, 1 / 3.0}, 3, 1500);
    request.policy = PLACEMENT_POWER_OF_CHOICE;
    request.excluded = (uint32_t[]){0, 2, 1};
    request.excluded_count = 2;
    assert_shares(&request, (double[]){0, 1}, 2, 100);

    struct random random = random_seeded(1, 0);
    uint32_t node;
    request.excluded_count = 3;
    assert_false(placement_pick(&request, &random, &node));
    assert_false(placement_pick(&(struct placement_request){0}, &random, &node));
}

static void a_group_needs_a_node_for_each_block(void **state)
{
    assert_int_equal(placement_nodes_needed(3, 0, 4, 2), 3);
    assert_int_equal(placement_nodes_needed(1, 1, 4, 2), 6);
    assert_int_equal(placement_nodes_needed(3, 2, 4, 2), 14);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_g_blocks_give_every_other),
        cmocka_unit_test(the_widest_group_decodes),
        cmocka_unit_test(slices_add_up_to_the_same_parity),
        cmocka_unit_test(the_coefficients_stay_as_stored),
        cmocka_unit_test(wrong_block_numbers_give_no_recipe),
        cmocka_unit_test(picks_follow_the_policy_among_eligible_nodes),
        cmocka_unit_test(the_last_eligible_nodes_are_found),
        cmocka_unit_test(a_group_needs_a_node_for_each_block),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
