/* The join of records, and their encoding. */
#include "tests/support/test.h"

#include <string.h>

#include "base/random.h"
#include "node/folder/codec.h"

enum {
    REPLICAS = 4,
    STEPS = 24
};

static struct record new_record(void)
{
    struct record record = {.id = {1, 1}, .mode = 0644};
    record_set_place(NULL, &record, (struct dot){0}, "f", (struct stamp){1, 1});
    return record;
}

static void assert_same(const struct record *a, const struct record *b)
{
    struct arena arena;
    arena_init(&arena, NULL);
    struct buffer one = {.allocator = &arena.allocator}, other = one;
    message_pack(&one, &codec_encode_record(&arena, a, true)->base);
    message_pack(&other, &codec_encode_record(&arena, b, true)->base);
    assert_int_equal(bytes_compare(buffer_bytes(&one), buffer_bytes(&other)), 0);
    arena_clear(&arena);
}

/* A history of one record on several replicas: each state that any had, and what was superseded. */
struct history {
    struct record states[STEPS];
    struct vector made, superseded;
};

static void change(struct random *random, struct history *history, struct record *record,
                   struct dot dot)
{
    for (size_t i = record->version_count; i-- > 0;) {
        if (random_chance(random, 0.7)) {
            vector_add(&history->superseded, record->versions[i].dot);
            record_remove_version(record, i);
        }
    }
    struct stamp stamp = {MAX(record->place_stamp.clock, record->mode_stamp.clock) + 1, dot.actor};
    char name[] = {(char)('a' + random_below(random, 26)), '\0'};
    if (random_chance(random, 0.5)) {
        record_set_place(NULL, record, (struct dot){0}, name, stamp);
    } else {
        record->mode = (uint16_t)random_below(random, 01000);
        record->mode_stamp = stamp;
    }
    uint8_t kind = (uint8_t)random_below(random, VERSION_MARK + 1);
    record_add_version(NULL, record,
                       &(struct version){.dot = dot, .clock = stamp.clock, .kind = kind});
    vector_add(&history->made, dot);
}

static void make_history(struct random *random, struct history *history)
{
    struct record replicas[REPLICAS];
    for (size_t i = 0; i < REPLICAS; i++)
        replicas[i] = new_record();
    for (uint64_t step = 0; step < STEPS; step++) {
        uint64_t at = random_below(random, REPLICAS), from = random_below(random, REPLICAS);
        if (at != from && random_chance(random, 0.5))
            record_join(NULL, &replicas[at], &replicas[from]);
        else
            change(random, history, &replicas[at], (struct dot){at + 1, step + 2});
        record_copy(NULL, &history->states[step], &replicas[at]);
    }
    for (size_t i = 0; i < REPLICAS; i++)
        record_free(NULL, &replicas[i]);
}

static void free_history(struct history *history)
{
    for (size_t step = 0; step < STEPS; step++)
        record_free(NULL, &history->states[step]);
    vector_free(&history->made);
    vector_free(&history->superseded);
}

static void joins_alike_in_any_order_and_grouping(void **state)
{
    for (uint64_t seed = 0; seed < 2000; seed++) {
        struct random random = random_seeded(seed, 0);
        struct history history = {0};
        make_history(&random, &history);
        struct record in_order = new_record();
        for (size_t step = 0; step < STEPS; step++)
            record_join(NULL, &in_order, &history.states[step]);

        /* Exactly the versions that no one superseded remain. */
        struct vector expected = {0}, held = {0};
        vector_subtract(&expected, &history.made, &history.superseded);
        for (size_t i = 0; i < in_order.version_count; i++)
            vector_add(&held, in_order.versions[i].dot);
        assert_true(vector_covers(&expected, &held) && vector_covers(&held, &expected));

        for (size_t left = STEPS - 1; left > 0; left--) {
            struct record *into = &history.states[random_below(&random, left)];
            record_join(NULL, into, &history.states[left]);
            if (random_chance(&random, 0.3))
                record_join(NULL, into, &history.states[left]);
        }
        assert_same(&history.states[0], &in_order);
        vector_free(&expected);
        vector_free(&held);
        record_free(NULL, &in_order);
        free_history(&history);
    }
}

static void shows_the_latest_write_and_a_keep_only_without_one(void **state)
{
    struct record record = new_record();
    const struct version mark = {.dot = {1, 2}, .clock = 9, .kind = VERSION_MARK};
    const struct version loser = {.dot = {2, 1}, .clock = 9, .kind = VERSION_LOSER};
    const struct version keep = {.dot = {3, 1}, .clock = 8, .kind = VERSION_KEEP};
    record_add_version(NULL, &record, &mark);
    record_add_version(NULL, &record, &loser);
    assert_null(record_shown(&record));
    record_add_version(NULL, &record, &keep);
    assert_int_equal(record_shown(&record)->dot.actor, 3);
    record_add_version(NULL, &record, &(struct version){.dot = {6, 1}, .clock = 2});
    assert_int_equal(record_shown(&record)->dot.actor, 6);
    record_add_version(NULL, &record, &(struct version){.dot = {4, 1}, .clock = 3});
    assert_int_equal(record_shown(&record)->dot.actor, 4);
    record_add_version(NULL, &record, &(struct version){.dot = {5, 1}, .clock = 3});
    assert_int_equal(record_shown(&record)->dot.actor, 5);
    record_free(NULL, &record);
}

static void a_change_to_one_part_leaves_the_others(void **state)
{
    struct record record = new_record();
    for (uint64_t i = 1; i <= RECORD_MAX_SAVED_TAGS + 1; i++) {
        struct dot dot = {100 - i, i};
        record_add_version(NULL, &record, &(struct version){.dot = dot, .clock = i});
        assert_false(record_note_saved(NULL, &record, i));
    }
    record_set_place(NULL, &record, record.parent, "a longer name", record.place_stamp);
    record_set_place(NULL, &record, record.parent, record.name + 2, record.place_stamp);
    record_remove_version(&record, 0);

    assert_string_equal(record.name, "longer name");
    assert_int_equal(record.version_count, RECORD_MAX_SAVED_TAGS);
    assert_int_equal(record_seen_count(&record), RECORD_MAX_SAVED_TAGS + 1);
    for (uint64_t i = 1; i <= RECORD_MAX_SAVED_TAGS; i++) {
        assert_int_equal(record_version(&record, (struct dot){100 - i, i})->clock, i);
        assert_true(record_has_seen(&record, (struct dot){100 - i, i}));
        assert_false(record_has_seen(&record, (struct dot){100 - i, i + 1}));
        assert_true(record_note_saved(NULL, &record, i + 1));
    }
    assert_false(record_note_saved(NULL, &record, 1)); /* the oldest made room */
    record_free(NULL, &record);
}

static bool decodes(const Folder__Record *message)
{
    struct record record;
    struct error error;
    bool ok = codec_decode_record(NULL, message, false, &record, &error);
    record_free(NULL, &record);
    return ok;
}

static void refuses_records_that_could_do_harm(void **state)
{
    struct arena arena;
    arena_init(&arena, NULL);
    struct record record = new_record();
    record_add_version(NULL, &record, &(struct version){.dot = {1, 2}, .clock = 1});
    const Folder__Record *good = codec_encode_record(&arena, &record, false);
    assert_true(decodes(good));

    char long_name[256];
    memset(long_name, 'x', sizeof long_name);
    const struct bytes names[] = {
        bytes_of("", 0),    bytes_of(".", 1),    bytes_of("..", 2),
        bytes_of("a/b", 3), bytes_of("a\0b", 3), bytes_of(long_name, sizeof long_name),
    };
    Folder__Record bad = *good;
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        bad.name = message_field(names[i]);
        assert_false(decodes(&bad));
    }
    bad = *good;
    bad.mode = 04755;
    assert_false(decodes(&bad));
    bad = *good;
    bad.type = FILE_SPECIAL;
    assert_false(decodes(&bad));
    bad = *good;
    bad.number = 0; /* the root's */
    assert_false(decodes(&bad));
    bad = *good;
    bad.n_seen = 0;
    assert_false(decodes(&bad));
    record_free(NULL, &record);
    arena_clear(&arena);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(joins_alike_in_any_order_and_grouping),
        cmocka_unit_test(shows_the_latest_write_and_a_keep_only_without_one),
        cmocka_unit_test(a_change_to_one_part_leaves_the_others),
        cmocka_unit_test(refuses_records_that_could_do_harm),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
