/* The chunker, trees of chunks, and their collection. */
#include "tests/support/test.h"

#include <stdlib.h>
#include <string.h>

#include "base/random.h"
#include "base/text.h"
#include "node/store/chunk_damage.h"
#include "node/store/chunk_rows.h"
#include "node/store/chunker.h"
#include "node/store/content.h"
#include "node/store/memory_store.h"

struct fixture {
    struct memory_database *database;
    struct chunks chunks;
    struct buffer data;
};

static int set_up(void **state)
{
    struct fixture *fixture = *state = NEW(NULL, struct fixture);
    fixture->database = memory_database_new(NULL);
    chunks_open(&fixture->chunks, memory_store_open(fixture->database), NULL);
    fixture->chunks.now_ns = 100;
    return 0;
}

static int tear_down(void **state)
{
    struct fixture *fixture = *state;
    chunks_close(&fixture->chunks);
    fixture->chunks.store->close(fixture->chunks.store);
    memory_database_free(fixture->database);
    buffer_free(&fixture->data);
    free(fixture);
    return 0;
}

static void fill(struct fixture *fixture, uint64_t seed, size_t size)
{
    struct random random = random_seeded(seed, 0);
    fixture->data.size = 0;
    random_fill(&random, buffer_extend(&fixture->data, size), size);
}

static struct content build(struct fixture *fixture, size_t step)
{
    struct content_builder builder;
    content_builder_init(&builder, &fixture->chunks);
    for (size_t at = 0; at < fixture->data.size; at += step) {
        buffer_append(&builder.input, fixture->data.data + at, MIN(step, fixture->data.size - at));
        content_builder_cut(&builder);
    }
    struct content content;
    assert_true(content_builder_finish(&builder, &content));
    return content;
}

static bool reads_back(struct fixture *fixture, const struct content *content)
{
    struct buffer read = {0};
    while (read.size < content->size &&
           content_read(&fixture->chunks, content, read.size, 100 * KIB, &read))
        continue;
    bool is_equal = bytes_compare(buffer_bytes(&read), buffer_bytes(&fixture->data)) == 0;
    buffer_free(&read);
    return is_equal;
}

static void sweep_all(struct fixture *fixture)
{
    while (chunks_sweep(&fixture->chunks, NEVER, NEVER))
        continue;
}

static void cuts_within_its_bounds(void **state)
{
    struct fixture *fixture = *state;
    fill(fixture, 1, 8 * MIB);
    memset(fixture->data.data + MIB, 0, MIB); /* which offers no cut */
    size_t count = 0;
    for (struct bytes rest = buffer_bytes(&fixture->data); rest.size > CHUNK_MAX_BYTES; count++) {
        size_t length = chunker_cut(rest, false);
        assert_in_range(length, CHUNK_MIN_BYTES, CHUNK_MAX_BYTES);
        assert_int_equal(chunker_cut(bytes_of(rest.data, length - 1), false), 0);
        rest = bytes_of(rest.data + length, rest.size - length);
    }
    assert_in_range(count, 180, 280);
}

static void gives_one_content_however_the_bytes_arrive(void **state)
{
    struct fixture *fixture = *state;
    const size_t sizes[] = {0, 1, 4080, 4081, CHUNK_MIN_BYTES, CHUNK_MAX_BYTES + 1, 5 * MIB};
    for (uint64_t seed = 0; seed < 30; seed++) {
        struct random random = random_seeded(seed, 1);
        fill(fixture, seed, seed < COUNT_OF(sizes) ? sizes[seed] : random_below(&random, MIB));
        struct content whole = build(fixture, SIZE_MAX / 2);
        struct content in_steps = build(fixture, 3000 + random_below(&random, 200000));
        assert_true(content_equal(&whole, &in_steps));
        assert_int_equal(whole.size, fixture->data.size);
        assert_true(reads_back(fixture, &whole));
    }
}

/* Nodes of different releases must agree that equal files are equal. */
static void keeps_its_cuts_for_ever(void **state)
{
    struct fixture *fixture = *state;
    fill(fixture, 7, 6 * MIB);
    struct content content = build(fixture, MIB);
    char hex[2 * DIGEST_BYTES + 1];
    text_hex(hex, bytes_of(content.digest.bytes, DIGEST_BYTES));
    assert_string_equal(hex, "9ad215674c894eedfd31c4997ad717e151295bc6933422d3cb89454e0d7ce71b");
}

static void shares_all_but_one_path_after_an_insertion(void **state)
{
    struct fixture *fixture = *state;
    for (uint64_t seed = 0; seed < 4; seed++) {
        fill(fixture, seed, 8 * MIB);
        struct content before = build(fixture, MIB);
        uint64_t stored_bytes = fixture->chunks.stored_bytes;
        size_t at = 1000 + seed * 2 * MIB;
        buffer_extend(&fixture->data, 1);
        memmove(fixture->data.data + at + 1, fixture->data.data + at, 8 * MIB - at);
        struct content after = build(fixture, MIB);
        assert_false(content_equal(&before, &after));
        assert_true(reads_back(fixture, &after));
        assert_in_range(fixture->chunks.stored_bytes - stored_bytes, 1, 2 * CHUNK_MAX_BYTES);
        sweep_all(fixture);
    }
}

static void sweeps_what_is_released_and_nothing_shared(void **state)
{
    struct fixture *fixture = *state;
    fill(fixture, 1, 4 * MIB);
    struct content whole = build(fixture, MIB);
    fixture->data.size = 2 * MIB;
    struct content half = build(fixture, MIB);
    chunks_retain(&fixture->chunks, &whole);
    chunks_retain(&fixture->chunks, &half);
    chunks_release(&fixture->chunks, &whole);

    uint64_t count = fixture->chunks.count;
    assert_false(chunks_sweep(&fixture->chunks, fixture->chunks.now_ns, NEVER));
    assert_int_equal(fixture->chunks.count, count);
    sweep_all(fixture);
    assert_false(chunks_claim(&fixture->chunks, &whole));
    assert_true(reads_back(fixture, &half));

    chunks_release(&fixture->chunks, &half);
    sweep_all(fixture);
    assert_int_equal(fixture->chunks.stored_bytes, 0);
    for (unsigned table = CHUNKS_FIRST_TABLE; table < STORE_TABLE_COUNT; table++)
        assert_false(
            store_next(&(struct store_walk){.store = fixture->chunks.store, .table = table}));
}

static void keeps_an_awaited_chunk_for_its_transfer(void **state)
{
    struct fixture *fixture = *state;
    struct content chunk = chunks_put(&fixture->chunks, bytes_of_text("part of a transfer"));
    chunks_sweep(&fixture->chunks, NEVER, fixture->chunks.now_ns);
    assert_int_equal(fixture->chunks.count, 1);
    chunks_abandon(&fixture->chunks, &chunk);
    chunks_sweep(&fixture->chunks, NEVER, fixture->chunks.now_ns);
    assert_int_equal(fixture->chunks.count, 0);
}

static void notices_a_sweep_in_the_middle_of_a_file(void **state)
{
    struct fixture *fixture = *state;
    fill(fixture, 1, MIB);
    struct content_builder builder;
    content_builder_init(&builder, &fixture->chunks);
    buffer_append(&builder.input, fixture->data.data, fixture->data.size);
    content_builder_cut(&builder);
    sweep_all(fixture);
    struct content content;
    assert_false(content_builder_finish(&builder, &content));
}

/* Flips a bit in the first piece of a chunk, below its checksum. */
static void damage(struct fixture *fixture, const struct content *chunk)
{
    struct store *store = fixture->chunks.store;
    uint8_t key[CHUNK_KEY_BYTES], number[8];
    struct chunk_row row;
    struct bytes value;
    content_key(chunk, key);
    assert_true(chunk_row_get(store, key, &row));
    bytes_put_u64(number, row.first_piece);
    assert_true(store->get(store, TABLE_PIECES, bytes_of(number, 8), &value));
    uint8_t *copy = memory_copy(NULL, value.data, value.size);
    copy[50] ^= 1;
    store->put(store, TABLE_PIECES, bytes_of(number, 8), bytes_of(copy, value.size));
    free(copy);
}

static void never_reads_out_a_damaged_chunk(void **state)
{
    struct fixture *fixture = *state;
    fill(fixture, 1, 100);
    struct content content = build(fixture, MIB);
    damage(fixture, &content);
    struct buffer read = {0};
    assert_false(content_read(&fixture->chunks, &content, 0, 1, &read));
    assert_int_equal(read.size, 0);
    assert_int_equal(fixture->chunks.damaged.count, 1);
    buffer_free(&read);
}

static void mends_a_leaf_or_an_index_when_the_content_is_added_again(void **state)
{
    struct fixture *fixture = *state;
    fill(fixture, 1, 300 * KIB);
    struct content content = build(fixture, MIB), leaf;
    assert_true(content_find(&fixture->chunks, &content, 0, 0, &leaf));
    damage(fixture, &leaf);
    damage(fixture, &content);
    build(fixture, MIB);
    assert_int_equal(fixture->chunks.found_damaged_count, 2);
    assert_int_equal(fixture->chunks.damaged.count, 0);
    assert_true(reads_back(fixture, &content));
}

static void a_scrub_finds_damage_that_only_the_right_bytes_mend(void **state)
{
    struct fixture *fixture = *state;
    struct chunks *chunks = &fixture->chunks;
    fill(fixture, 1, 300 * KIB);
    struct content content = build(fixture, MIB), leaf;
    assert_true(content_find(chunks, &content, 0, 0, &leaf));
    damage(fixture, &leaf);
    for (struct scrub scrub = scrub_of(0, UINT8_MAX); scrub.is_open;)
        scrub_continue(&scrub, chunks, 1);
    assert_true(chunk_damage_is_in(chunks, &content));

    struct chunk_key key = chunks->damaged.items[0];
    chunk_damage_mend(chunks, key.bytes, bytes_of(fixture->data.data + 1, leaf.size));
    assert_true(chunk_damage_is_in(chunks, &content));
    chunk_damage_mend(chunks, key.bytes, bytes_of(fixture->data.data, leaf.size));
    assert_false(chunk_damage_is_in(chunks, &content));
    assert_true(reads_back(fixture, &content));
}

static void a_recount_frees_what_a_damaged_index_listed(void **state)
{
    struct fixture *fixture = *state;
    struct chunks *chunks = &fixture->chunks;
    fill(fixture, 1, 300 * KIB);
    struct content lost = build(fixture, MIB);
    fill(fixture, 2, 300 * KIB);
    struct content kept = build(fixture, MIB);
    chunks_retain(chunks, &kept);
    damage(fixture, &lost);
    sweep_all(fixture);
    assert_true(chunks->stored_bytes >= 600 * KIB);

    struct store *store = chunks->store;
    chunks_save(chunks);
    chunks_close(chunks);
    chunks_open(chunks, store, NULL);
    assert_true(chunks->has_leak);
    assert_true(chunk_indexes_are_sound(chunks));
    chunk_recount_begin(chunks);
    chunks_retain(chunks, &kept);
    chunk_recount_end(chunks);
    sweep_all(fixture);
    assert_in_range(chunks->stored_bytes, 300 * KIB, 302 * KIB);
    assert_true(reads_back(fixture, &kept));
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(cuts_within_its_bounds),
        TEST(gives_one_content_however_the_bytes_arrive),
        TEST(keeps_its_cuts_for_ever),
        TEST(shares_all_but_one_path_after_an_insertion),
        TEST(sweeps_what_is_released_and_nothing_shared),
        TEST(keeps_an_awaited_chunk_for_its_transfer),
        TEST(notices_a_sweep_in_the_middle_of_a_file),
        TEST(never_reads_out_a_damaged_chunk),
        TEST(mends_a_leaf_or_an_index_when_the_content_is_added_again),
        TEST(a_scrub_finds_damage_that_only_the_right_bytes_mend),
        TEST(a_recount_frees_what_a_damaged_index_listed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
