/* What scenarios cannot see of the chunk cores: their frames, their leases and their stores. */
#include <string.h>

#include "base/random.h"
#include "node/chunk/pieces.h"
#include "node/chunk/records.h"
#include "proto/message.h"
#include "tests/support/chunk_calls.h"

/* The first server from `from` on that has a replica. */
static size_t holder(struct rig *rig, size_t from)
{
    while (rig_facts(rig, from)->n_replicas == 0)
        from++;
    return from;
}

static void flip_a_stored_bit(struct store *store)
{
    struct bytes key, value;
    struct error error;
    assert_true(store->seek(store, RECORDS_PIECES, bytes_of(NULL, 0), &key, &value));
    uint8_t *name = memory_copy(NULL, key.data, key.size);
    uint8_t *damaged = memory_copy(NULL, value.data, value.size);
    damaged[value.size / 2] ^= 4;
    store->put(store, RECORDS_PIECES, bytes_of(name, key.size), bytes_of(damaged, value.size));
    assert_ok(store->commit(store, &error), &error);
    memory_free(NULL, name);
    memory_free(NULL, damaged);
}

static void pieces_read_back_as_written_and_notice_damage(void **state)
{
    uint8_t model[20000] = {0}, written[9000], read[sizeof model];
    struct memory_database *database = memory_database_new(NULL);
    struct store *store = memory_store_open(database);
    struct random random = random_seeded(1, 0);
    size_t length = 0;
    for (int round = 0; round < 300; round++) {
        size_t size = random_below(&random, round < 20 ? 50 : sizeof written);
        size_t offset = random_below(&random, sizeof model - size);
        random_fill(&random, written, size);
        memcpy(model + offset, written, size);
        assert_true(pieces_write(store, 7, length, offset, bytes_of(written, size)));
        length = MAX(length, offset + size);
        offset = random_below(&random, length);
        assert_true(pieces_read(store, 7, offset, read, length - offset));
        assert_memory_equal(read, model + offset, length - offset);
    }
    flip_a_stored_bit(store);
    assert_false(pieces_read(store, 7, 0, read, 1));
    assert_false(pieces_write(store, 7, length, 0, bytes_of_text("would hide it")));

    size_t budget = 2;
    assert_int_equal(pieces_count(store, 7), 5);
    assert_false(pieces_erase(store, 7, &budget));
    budget = 3;
    assert_true(pieces_erase(store, 7, &budget));
    assert_int_equal(pieces_next_body(store, 0), 0);
    store->close(store);
    memory_database_free(database);
}

static void record_kind(struct rig *rig, struct rig_letter *letter, const Chunk__Frame *frame)
{
    const char *name =
        protobuf_c_message_descriptor_get_field(&chunk__frame__descriptor, frame->body_case)->name;
    buffer_printf(rig->context, "%s ", name);
}

static void a_write_takes_the_papers_steps(void **state)
{
    struct rig *rig = rig_new(*state, 3, "");
    struct buffer trace = {.allocator = &rig->arena->allocator};
    call(rig, CALL(WRITE, "f", .at_offset = true, .seed = 1, .size = 10));
    rig_settle(rig);
    rig->watch = record_kind;
    rig->context = &trace;
    rig_run(rig, 5 * SECOND);
    call(rig, CALL(WRITE, "f", .at_offset = true, .seed = 2, .size = 10));
    assert_string_equal(buffer_text(&trace),
                        "ask bump bump bump heartbeat heartbeat heartbeat grant reply "
                        "push push push result result result execute forward forward "
                        "applied applied result ");
    trace.size = 0;
    call(rig, CALL(WRITE, "f", .at_offset = true, .seed = 3, .size = 10));
    assert_null(strstr(buffer_text(&trace), "ask"));
    rig_free(rig);
}

static void note_primary(struct rig *rig, struct rig_letter *letter, const Chunk__Frame *frame)
{
    if (frame->body_case == CHUNK__FRAME__BODY_GRANT)
        *(size_t *)rig->context = letter->to;
    assert_in_range(rig_count(rig, "leases"), 0, 1);
}

static void a_master_that_was_killed_grants_no_second_lease(void **state)
{
    struct rig *rig = rig_new(*state, 4, "lease=8s timeout=30s");
    size_t primary = 0;
    struct error error;
    rig->watch = note_primary;
    rig->context = &primary;
    call(rig, CALL(WRITE, "f", .at_offset = true, .seed = 1, .size = 10));
    size_t old_primary = primary;
    int64_t granted_ns = rig->now_ns;
    rig_kill(rig, RIG_MASTER);
    assert_ok(rig_start(rig, RIG_MASTER, &error), &error);
    for (size_t node = 0; node < rig->node_count; node++)
        rig_join(rig, old_primary, node, false);

    call(rig, CALL(WRITE, "f", .at_offset = true, .seed = 2, .size = 10));
    assert_int_not_equal(primary, old_primary);
    assert_true(rig->now_ns - granted_ns >= 8 * SECOND);
    assert_holds(rig, "f", 2, 10);
    rig_free(rig);
}

static void lose_first_outcome(struct rig *rig, struct rig_letter *letter,
                               const Chunk__Frame *frame)
{
    if (frame->body_case != CHUNK__FRAME__BODY_RESULT || frame->result->length == 0)
        return;
    rig->watch = NULL;
    rig_kill(rig, letter->from);
}

static void a_record_that_is_sent_again_is_stored_once(void **state)
{
    struct rig *rig = rig_new(*state, 4, "");
    rig->watch = lose_first_outcome;
    assert_int_equal(call(rig, CALL(APPEND, "f", .seed = 1, .size = 10))->offset, 0);
    assert_null(rig->watch);
    assert_holds(rig, "f", 1, 10);
    rig_free(rig);
}

static void a_mutation_that_overtakes_its_grant_is_not_sent_again(void **state)
{
    struct rig *rig = rig_new(*state, 3, "");
    size_t held = 0;
    rig_begin(rig, CALL(WRITE, "f", .at_offset = true, .seed = 1, .size = 10));
    while (!rig->answer) {
        rig_run(rig, 50 * MICROSECOND);
        ARRAY_EACH (letter, &rig->letters) {
            const Chunk__Frame *frame =
                message_unpack(&chunk__frame__descriptor, buffer_bytes(&letter->body), rig->arena);
            if (frame->body_case == CHUNK__FRAME__BODY_GRANT && held++ == 0)
                letter->due_ns += 10 * MILLISECOND;
        }
    }
    assert_true(held > 100);
    assert_int_equal(rig->answer->outcome, CONTROL__ANSWER__OUTCOME__DONE);
    assert_int_equal(rig_count(rig, "retries"), 0);
    rig_free(rig);
}

static void a_record_that_does_not_fit_starts_a_chunk(void **state)
{
    struct rig *rig = rig_new(*state, 3, "chunk_size=16");
    assert_int_equal(call(rig, CALL(APPEND, "f", .seed = 1, .size = 10))->offset, 0);
    assert_int_equal(call(rig, CALL(APPEND, "f", .seed = 2, .size = 10))->offset, 16);
    assert_int_equal(call(rig, CALL(APPEND, "f", .seed = 3, .size = 6))->offset, 26);
    call(rig, CALL(WRITE, "f", .at_offset = true, .offset = 70, .seed = 4, .size = 20));
    uint8_t expected[90] = {0};
    random_content(1, 0, expected, 10);
    random_content(2, 0, expected + 16, 10);
    random_content(3, 0, expected + 26, 6);
    random_content(4, 0, expected + 70, 20);
    const Control__Answer *answer = call(rig, CALL(READ, "f", .offset = 5));
    assert_int_equal(answer->size, 85);
    assert_memory_equal(answer->data.data, expected + 5, 85);
    assert_contains(try_call(rig, CALL(APPEND, "f", .seed = 1, .size = 17))->error,
                    "1 to 16 bytes");
    rig_free(rig);
}

static void a_damaged_replica_is_never_served_and_is_replaced(void **state)
{
    struct rig *rig = rig_new(*state, 3, "scrub_interval=1h");
    call(rig, CALL(WRITE, "f", .seed = 1, .size = 3 * MIB));
    flip_a_stored_bit(rig->nodes[RIG_FIRST_SERVER].env.store);
    rig_run(rig, 3601 * SECOND);
    assert_int_equal(rig_count(rig, "damaged_replicas"), 1);
    assert_int_equal(rig_count(rig, "repairs"), 1);

    flip_a_stored_bit(rig->nodes[RIG_FIRST_SERVER].env.store);
    flip_a_stored_bit(rig->nodes[RIG_FIRST_SERVER + 1].env.store);
    rig->delays_ns[RIG_FIRST_SERVER + 2] = 50 * MILLISECOND;
    for (int i = 0; i < 3; i++)
        assert_holds(rig, "f", 1, 3 * MIB);
    rig_run(rig, 3601 * SECOND);
    assert_int_equal(rig_count(rig, "repairs"), 3);

    for (size_t node = RIG_FIRST_SERVER; node < rig->node_count; node++) {
        assert_false(rig_facts(rig, node)->replicas[0]->is_unreadable);
        flip_a_stored_bit(rig->nodes[node].env.store);
    }
    const Control__Answer *answer = try_call(rig, CALL(READ, "f", .wants_data = true));
    assert_int_equal(answer->outcome, CONTROL__ANSWER__OUTCOME__FAILED);
    assert_contains(answer->error, "chunk 0 is lost");
    assert_contains(rig_status(rig, RIG_MASTER).problems[0], "f: chunk 0");
    rig_free(rig);
}

static void record_danger(struct rig *rig, struct rig_letter *letter, const Chunk__Frame *frame)
{
    if (frame->body_case == CHUNK__FRAME__BODY_FETCH)
        buffer_printf(rig->context, "%zu", count_holders(rig, frame->fetch->replica->handle));
}

static void the_most_endangered_are_repaired_first(void **state)
{
    struct rig *rig = rig_new(*state, 6, "chunk_size=8 repairs=1");
    struct buffer order = {.allocator = &rig->arena->allocator};
    call(rig, CALL(WRITE, "f", .seed = 1, .size = 320));
    rig->watch = record_danger;
    rig->context = &order;
    rig_kill(rig, RIG_FIRST_SERVER);
    rig_kill(rig, RIG_FIRST_SERVER + 1);
    rig_settle(rig);
    size_t alone = strspn(buffer_text(&order), "1");
    assert_in_range(alone, 3, 20);
    assert_int_equal(strspn(buffer_text(&order) + alone, "2"), order.size - alone);
    assert_int_equal(rig_count(rig, "chunks"), 120);
    rig_free(rig);
}

static void too_few_servers_or_too_little_room_store_nothing(void **state)
{
    struct rig *rig = rig_new(*state, 3, "chunk_size=8 capacity=16");
    call(rig, CALL(WRITE, "f", .seed = 1, .size = 16));
    const Control__Answer *answer = try_call(rig, CALL(WRITE, "g", .seed = 2, .size = 1));
    assert_int_equal(answer->outcome, CONTROL__ANSWER__OUTCOME__FAILED);
    assert_contains(answer->error, "are full");

    rig_kill(rig, RIG_FIRST_SERVER);
    rig_kill(rig, RIG_FIRST_SERVER + 1);
    int64_t began_ns = rig->now_ns;
    answer = try_call(rig, CALL(WRITE, "f", .at_offset = true, .seed = 3, .size = 4));
    assert_int_equal(answer->outcome, CONTROL__ANSWER__OUTCOME__FAILED);
    assert_contains(answer->error, "too few live servers: 1 of 3 are up, and a write needs 2");
    assert_int_equal(rig->now_ns - began_ns, 10 * SECOND);
    assert_holds(rig, "f", 1, 16);
    assert_int_equal(call(rig, CALL(LIST, ""))->n_files, 1);
    rig_free(rig);
}

static void a_lost_chunk_is_decoded_from_the_first_blocks_to_arrive(void **state)
{
    enum {
        SIZE = 7 * MIB + 5
    };
    struct rig *rig = rig_new(*state, 7, "copies=1 groups=1 parity=3 chunk_size=2MiB");
    call(rig, CALL(WRITE, "f", .seed = 1, .size = SIZE));
    rig_settle(rig);
    assert_int_equal(rig_count(rig, "stored_bytes"), SIZE + 6 * MIB);
    size_t lost = 0, slow = 0;
    for (size_t node = RIG_FIRST_SERVER; node < rig->node_count; node++) {
        const Chunk__Replica *replica = rig_facts(rig, node)->replicas[0]->replica;
        lost = replica->length < 2 * MIB ? node : lost;
        slow = replica->serial == 0 ? node : slow;
    }
    rig_kill(rig, lost);
    rig->delays_ns[slow] = SECOND;
    int64_t began_ns = rig->now_ns;
    assert_holds(rig, "f", 1, SIZE);
    assert_int_equal(rig_count(rig, "decoded_reads"), 2);
    assert_true(rig->now_ns - began_ns < SECOND);
    rig_free(rig);
}

static void groups_end_up_spread_over_the_servers(void **state)
{
    struct rig *rig = rig_new(*state, 10, "copies=1 groups=1 chunk_size=8");
    call(rig, CALL(WRITE, "f", .seed = 1, .size = 1600));
    rig_settle(rig);
    assert_int_equal(rig_count(rig, "chunks"), 300);
    for (size_t node = RIG_FIRST_SERVER; node < rig->node_count; node++)
        assert_in_range(rig_facts(rig, node)->n_replicas, 26, 34);
    rig_free(rig);
}

static void a_new_master_leaves_the_old_ones_replicas_alone(void **state)
{
    struct rig *rig = rig_new(*state, 3, "");
    struct rig_node *master = &rig->nodes[RIG_MASTER];
    struct memory_database *old = master->database;
    struct error error;
    call(rig, CALL(WRITE, "f", .seed = 1, .size = 100));
    rig_kill(rig, RIG_MASTER);
    master->database = memory_database_new(NULL);
    assert_ok(rig_start(rig, RIG_MASTER, &error), &error);
    rig_run(rig, 3600 * SECOND);
    assert_contains(rig_status(rig, RIG_MASTER).problems[0], "3 replicas are from another master");

    rig_kill(rig, RIG_MASTER);
    memory_database_free(master->database);
    master->database = old;
    assert_ok(rig_start(rig, RIG_MASTER, &error), &error);
    assert_holds(rig, "f", 1, 100);
    rig_free(rig);
}

static void a_store_that_does_not_fit_is_refused(void **state)
{
    struct rig *rig = rig_new(*state, 3, "chunk_size=1KiB");
    struct error error;
    call(rig, CALL(WRITE, "f", .seed = 1, .size = 100));
    rig_kill(rig, RIG_MASTER);
    rig->options[CHUNK_SIZE] = 64;
    assert_false(rig_start(rig, RIG_MASTER, &error));
    assert_contains(error.message, "chunk_size of 1024");

    size_t server = holder(rig, RIG_FIRST_SERVER);
    struct store *store = rig->nodes[server].env.store;
    struct bytes key, value;
    assert_true(store->seek(store, RECORDS_META, bytes_of(NULL, 0), &key, &value));
    Chunk__Meta later = CHUNK__META__INIT;
    later.format = 2;
    record_save(store, RECORDS_META, bytes_get_u64(key.data), &later.base, rig->arena);
    assert_ok(store->commit(store, &error), &error);
    rig_kill(rig, server);
    assert_false(rig_start(rig, server, &error));
    assert_contains(error.message, "it has format 2");
    rig_free(rig);
}

static void damage_some(struct rig *rig, struct rig_letter *letter, const Chunk__Frame *frame)
{
    struct random *random = rig->context;
    if (random_below(random, 20) == 0)
        letter->body.data[random_below(random, MIN(letter->body.size, 64))] ^=
            (uint8_t)(1 << random_below(random, 8));
}

static void damaged_frames_crash_no_node_and_every_call_ends(void **state)
{
    size_t refused = 0;
    for (uint64_t seed = 1; seed <= 40; seed++) {
        struct random random = random_seeded(seed, 0);
        struct rig *rig =
            rig_new(*state, 4, "copies=1 groups=1 group_size=2 parity=1 chunk_size=16 timeout=2s");
        rig->watch = damage_some;
        rig->context = &random;
        for (int round = 0; round < 4; round++) {
            try_call(rig, CALL(WRITE, "f", .seed = 1, .size = 40));
            try_call(rig, CALL(APPEND, "g", .seed = 2, .size = 10));
            rig_run(rig, 5 * SECOND);
            try_call(rig, CALL(WRITE, "f", .at_offset = true, .offset = 10, .seed = 1, .size = 20));
            try_call(rig, CALL(READ, "f"));
            try_call(rig, CALL(LIST, ""));
        }
        refused += rig->refused_count;
        rig_free(rig);
    }
    assert_true(refused > 100);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(pieces_read_back_as_written_and_notice_damage),
        scratch_test(a_write_takes_the_papers_steps),
        scratch_test(a_master_that_was_killed_grants_no_second_lease),
        scratch_test(a_record_that_is_sent_again_is_stored_once),
        scratch_test(a_mutation_that_overtakes_its_grant_is_not_sent_again),
        scratch_test(a_record_that_does_not_fit_starts_a_chunk),
        scratch_test(a_damaged_replica_is_never_served_and_is_replaced),
        scratch_test(the_most_endangered_are_repaired_first),
        scratch_test(too_few_servers_or_too_little_room_store_nothing),
        scratch_test(a_lost_chunk_is_decoded_from_the_first_blocks_to_arrive),
        scratch_test(groups_end_up_spread_over_the_servers),
        scratch_test(a_new_master_leaves_the_old_ones_replicas_alone),
        scratch_test(a_store_that_does_not_fit_is_refused),
        scratch_test(damaged_frames_crash_no_node_and_every_call_ends),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
