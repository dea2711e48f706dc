/* The chunk cores when things go wrong at the worst moment, which random faults seldom find. */
#include <string.h>

#include "node/chunk/party.h"
#include "node/chunk/records.h"
#include "proto/message.h"
#include "tests/support/chunk_calls.h"

#define FOUR_PLUS_TWO "copies=1 groups=1 chunk_size=8"

static void restart_all(struct rig *rig)
{
    struct error error;
    for (size_t node = 0; node < rig->node_count; node++)
        rig_kill(rig, node);
    for (size_t node = 0; node < rig->node_count; node++)
        assert_ok(rig_start(rig, node, &error), &error);
}

static void a_piece_that_is_missing_does_not_pass_for_zeros(void **state)
{
    struct rig *rig = rig_new(*state, 1, "copies=1");
    call(rig, CALL(WRITE, "f", .seed = 1, .size = 10000));
    struct store *store = rig->nodes[RIG_FIRST_SERVER].env.store;
    struct bytes key, value;
    struct error error;
    assert_true(store->seek(store, RECORDS_PIECES, bytes_of(NULL, 0), &key, &value));
    key.data = memory_copy(&rig->arena->allocator, key.data, key.size);
    store->remove(store, RECORDS_PIECES, key);
    assert_ok(store->commit(store, &error), &error);
    assert_contains(try_call(rig, CALL(READ, "f"))->error, "chunk 0 is lost");
    rig_free(rig);
}

static void throttle_pushes(struct rig *rig, struct rig_letter *letter, const Chunk__Frame *frame)
{
    ARRAY_EACH (next, &rig->letters) {
        if (frame->body_case == CHUNK__FRAME__BODY_PUSH && next->from == RIG_CLIENT)
            next->due_ns = rig->now_ns + 300 * MILLISECOND;
    }
}

static void a_push_may_take_longer_than_a_lease(void **state)
{
    struct rig *rig = rig_new(*state, 3, "");
    rig->watch = throttle_pushes;
    call(rig, CALL(WRITE, "f", .seed = 1, .size = 2 * MIB));
    assert_int_equal(rig_count(rig, "retries"), 0);
    assert_holds(rig, "f", 1, 2 * MIB);
    rig_free(rig);
}

static void count_refusals(struct rig *rig, struct rig_letter *letter, const Chunk__Frame *frame)
{
    if (frame->body_case == CHUNK__FRAME__BODY_RESULT && strstr(frame->result->error, "too many"))
        ++*(size_t *)rig->context;
}

static void reads_cannot_fill_a_servers_memory(void **state)
{
    struct rig *rig = rig_new(*state, 1, "copies=1 service_time=50ms");
    size_t refusals = 0;
    call(rig, CALL(WRITE, "f", .seed = 1, .size = MIB));
    rig->watch = count_refusals;
    rig->context = &refusals;
    for (int i = 0; i < 140; i++)
        rig_begin(rig, CALL(READ, "f"));
    rig_run(rig, 40 * MILLISECOND);
    assert_true(refusals >= 140 - 129);

    struct error error;
    rig_kill(rig, RIG_CLIENT);
    assert_ok(rig_start(rig, RIG_CLIENT, &error), &error);
    assert_holds(rig, "f", 1, MIB);
    rig_free(rig);
}

static void hand_over(struct rig *rig, size_t from, size_t to, const Chunk__Frame *frame)
{
    struct buffer body = {0};
    struct error error;
    chunk__frame__pack(frame, buffer_extend(&body, chunk__frame__get_packed_size(frame)));
    assert_ok(chunk_core.receive(rig->nodes[to].core, from, buffer_bytes(&body), &error), &error);
    rig->nodes[to].wake_ns = 0;
    buffer_free(&body);
}

static void count_put_off(struct rig *rig, struct rig_letter *letter, const Chunk__Frame *frame)
{
    if (frame->body_case == CHUNK__FRAME__BODY_RESULT && *frame->result->error)
        ++*(size_t *)rig->context;
    /* The master would have the replica dropped, since it never asked for it. */
    if (frame->body_case == CHUNK__FRAME__BODY_HEARTBEAT)
        letter->body.size = 0;
}

static void a_client_cannot_fill_a_servers_memory_with_small_things(void **state)
{
    struct rig *rig = rig_new(*state, 1, "copies=1 chunk_size=4096");
    size_t refusals = 0;
    rig_settle(rig);
    rig->watch = count_put_off;
    rig->context = &refusals;
    Chunk__Bump *bump = MESSAGE(Bump, bump, .handle = 7, .version = 1, .makes_blank = true);
    hand_over(rig, RIG_MASTER, RIG_FIRST_SERVER, FRAME(BUMP, bump, bump));
    Chunk__Mutation *early = MESSAGE(Mutation, mutation, .mutation = 1, .handle = 7, .version = 1);
    for (int i = 0; i < 4096 + 5; i++)
        hand_over(rig, RIG_CLIENT, RIG_FIRST_SERVER, FRAME(EXECUTE, execute, early));
    Chunk__Push *push = MESSAGE(Push, push, .handle = 7, .total = 1, .data = {1, (uint8_t[]){0}});
    while (++push->mutation <= 8192 + 3)
        hand_over(rig, RIG_CLIENT, RIG_FIRST_SERVER, FRAME(PUSH, push, push));
    rig_run(rig, 10 * MILLISECOND);
    assert_int_equal(refusals, 5 + 3);
    rig_free(rig);
}

static void a_server_cannot_fill_the_masters_memory_with_foreign_replicas(void **state)
{
    struct rig *rig = rig_new(*state, 1, "copies=1");
    Chunk__Replica *replica = MESSAGE(Replica, replica, .handle = 7), *replicas[1024];
    for (size_t i = 0; i < COUNT_OF(replicas); i++)
        replicas[i] = replica;
    Chunk__Heartbeat *beat =
        MESSAGE(Heartbeat, heartbeat, .n_replicas = COUNT_OF(replicas), .replicas = replicas);
    rig_settle(rig);
    for (int i = 0; i < 1024 + 1; i++)
        hand_over(rig, RIG_FIRST_SERVER, RIG_MASTER, FRAME(HEARTBEAT, heartbeat, beat));
    assert_contains(rig_status(rig, RIG_MASTER).problems[0], "1048576 replicas are from another");
    rig_free(rig);
}

static void call_at_each_read(struct rig *rig, struct rig_letter *letter, const Chunk__Frame *frame)
{
    Control__Call *change = rig->context;
    if (frame->body_case == CHUNK__FRAME__BODY_READ && change->id++ < 1000)
        rig_begin(rig, *change);
}

/* The change comes between any two slices of the read. */
static const Control__Answer *read_during(struct rig *rig, Control__Call change)
{
    rig->watch = call_at_each_read;
    rig->context = &change;
    rig_begin(rig, CALL(READ, "f", .wants_data = true));
    while (rig_await(rig)->id)
        rig->answer = NULL;
    rig->watch = NULL;
    return rig->answer;
}

static void appends_do_not_starve_a_long_read(void **state)
{
    struct rig *rig = rig_new(*state, 3, "reads=linearizable service_time=100ms timeout=1s");
    call(rig, CALL(WRITE, "f", .seed = 1, .size = MIB + 5));
    call(rig, CALL(APPEND, "f", .seed = 2, .size = 10));
    const Control__Answer *answer = read_during(rig, CALL(APPEND, "f", .seed = 2, .size = 10));
    assert_string_equal(answer->error, "");
    assert_int_equal(answer->size, MIB + 25);

    /* An overwrite could tear it. */
    answer = read_during(rig, CALL(WRITE, "f", .at_offset = true, .seed = 3, .size = MIB + 5));
    assert_contains(answer->error, "keeps changing");
    rig_free(rig);
}

static void reset_at_first_outcome(struct rig *rig, struct rig_letter *letter,
                                   const Chunk__Frame *frame)
{
    if (frame->body_case != CHUNK__FRAME__BODY_RESULT || frame->result->length == 0)
        return;
    rig->watch = NULL;
    rig_join(rig, letter->from, letter->to, false);
    rig_join(rig, letter->from, letter->to, true);
    letter->from = letter->to; /* so that it does not arrive */
}

static void a_drafts_write_can_be_sent_again_after_many_others(void **state)
{
    struct rig *rig = rig_new(*state, 3, "");
    uint64_t draft = call(rig, CALL(DRAFT, ""))->file;
    rig->watch = reset_at_first_outcome;
    for (uint64_t i = 0; i < 40; i++)
        rig_begin(rig, CALL(WRITE, "", .file = draft, .at_offset = true, .offset = i, .seed = 1,
                            .size = 1));
    rig_run(rig, SECOND);
    assert_null(rig->watch);
    assert_int_equal(rig->answer_count, 41);
    assert_int_equal(rig->failure_count, 0);
    rig_free(rig);
}

static void expect_three_replicas(struct rig *rig, struct rig_letter *letter,
                                  const Chunk__Frame *frame)
{
    assert_true(rig_count(rig, "chunks") >= 3);
}

static void lose_forwards(struct rig *rig, struct rig_letter *letter, const Chunk__Frame *frame)
{
    if (frame->body_case != CHUNK__FRAME__BODY_FORWARD)
        return;
    size_t primary = letter->from;
    for (size_t node = RIG_FIRST_SERVER; node < rig->node_count; node++)
        rig_join(rig, primary, node, false);
    for (size_t node = RIG_FIRST_SERVER; node < rig->node_count; node++)
        rig_join(rig, primary, node, true);
    letter->from = letter->to; /* so that it does not arrive either */
    rig->watch = expect_three_replicas;
}

static void a_write_that_fails_costs_earlier_ones_no_copies(void **state)
{
    struct rig *rig = rig_new(*state, 3, "min_copies=1");
    call(rig, CALL(APPEND, "f", .seed = 1, .size = 10));
    rig->watch = lose_forwards;
    call(rig, CALL(APPEND, "f", .seed = 2, .size = 10));
    assert_true(rig->watch == expect_three_replicas);
    assert_int_equal(call(rig, CALL(READ, "f"))->size, 20);
    rig_free(rig);
}

static void kill_two_at_first_fetch(struct rig *rig, struct rig_letter *letter,
                                    const Chunk__Frame *frame)
{
    if (frame->body_case != CHUNK__FRAME__BODY_FETCH)
        return;
    size_t first = *(size_t *)rig->context;
    rig->watch = NULL;
    rig_kill(rig, first);
    rig_kill(rig, first + 1);
}

static void members_of_a_group_that_cannot_form_keep_their_copies(void **state)
{
    for (size_t first = RIG_FIRST_SERVER; first < RIG_FIRST_SERVER + 5; first++) {
        struct rig *rig = rig_new(*state, 6, FOUR_PLUS_TWO);
        call(rig, CALL(WRITE, "f", .seed = 1, .size = 128));
        rig->watch = kill_two_at_first_fetch;
        rig->context = &first;
        rig_settle(rig);
        assert_int_equal(rig_count(rig, "groups"), 0);
        const Chunk__Facts *facts = rig_facts(rig, RIG_MASTER);
        for (size_t i = 0; i < facts->n_chunks; i++) {
            if (facts->chunks[i]->file)
                assert_true(count_holders(rig, facts->chunks[i]->handle) >= 3);
        }
        rig_free(rig);
    }
}

static void groups_follow_options_that_have_changed(void **state)
{
    static const struct {
        int64_t copies, groups, group_size, parity;
        uint64_t stored_bytes;
    } settings[] = {
        {1, 1, 4, 2, 96},  {3, 0, 4, 2, 192}, {1, 1, 4, 1, 80}, {1, 1, 4, 2, 96},
        {2, 1, 2, 2, 192}, {1, 2, 2, 1, 128}, {1, 1, 2, 1, 96}, {1, 0, 2, 1, 64},
    };
    struct rig *rig = rig_new(*state, 6, FOUR_PLUS_TWO);
    call(rig, CALL(WRITE, "f", .seed = 1, .size = 64));
    for (size_t i = 0; i < COUNT_OF(settings); i++) {
        rig->options[CHUNK_COPIES] = settings[i].copies;
        rig->options[CHUNK_GROUPS] = settings[i].groups;
        rig->options[CHUNK_GROUP_SIZE] = settings[i].group_size;
        rig->options[CHUNK_PARITY] = settings[i].parity;
        restart_all(rig);
        rig_settle(rig);
        /* With two groups each, a pair may be left over. */
        assert_in_range(rig_count(rig, "stored_bytes"),
                        settings[i].stored_bytes - (settings[i].groups > 1 ? 8 : 0),
                        settings[i].stored_bytes);
        assert_holds(rig, "f", 1, 64);
    }
    rig_free(rig);
}

static void a_lost_chunk_is_named_before_its_repair_is_due(void **state)
{
    struct rig *rig = rig_new(*state, 1, "copies=1 repair_after=1h");
    call(rig, CALL(WRITE, "f", .seed = 1, .size = 10));
    rig_kill(rig, RIG_FIRST_SERVER);
    rig_run(rig, SECOND);
    assert_int_equal(rig_count(rig, "unavailable_chunks"), 1);
    rig_free(rig);
}

static void a_server_that_was_claimed_in_vain_is_used_by_a_neighbour(void **state)
{
    struct rig *rig =
        rig_new(*state, 4, "copies=1 groups=1 group_size=2 parity=1 chunk_size=8 repair_after=0s");
    struct error error;
    size_t spare = 0, member = 0, parity = 0;
    call(rig, CALL(WRITE, "f", .seed = 1, .size = 16));
    rig_settle(rig);
    for (size_t node = RIG_FIRST_SERVER; node < rig->node_count; node++) {
        const Chunk__Facts *facts = rig_facts(rig, node);
        *(facts->n_replicas == 0                ? &spare
          : facts->replicas[0]->replica->serial ? &member
                                                : &parity) = node;
    }
    rig->delays_ns[spare] = SECOND;
    rig_kill(rig, member);
    rig_run(rig, 100 * MILLISECOND); /* its chunk is on its way to the spare server */
    assert_ok(rig_start(rig, member, &error), &error);
    rig_run(rig, 100 * MILLISECOND);
    rig_kill(rig, parity);
    rig_settle(rig);
    assert_int_equal(rig_facts(rig, spare)->n_replicas, 1);
    assert_int_equal(rig_facts(rig, spare)->replicas[0]->replica->serial, 0);
    rig_free(rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(a_piece_that_is_missing_does_not_pass_for_zeros),
        scratch_test(a_push_may_take_longer_than_a_lease),
        scratch_test(reads_cannot_fill_a_servers_memory),
        scratch_test(a_client_cannot_fill_a_servers_memory_with_small_things),
        scratch_test(a_server_cannot_fill_the_masters_memory_with_foreign_replicas),
        scratch_test(appends_do_not_starve_a_long_read),
        scratch_test(a_drafts_write_can_be_sent_again_after_many_others),
        scratch_test(a_write_that_fails_costs_earlier_ones_no_copies),
        scratch_test(members_of_a_group_that_cannot_form_keep_their_copies),
        scratch_test(groups_follow_options_that_have_changed),
        scratch_test(a_lost_chunk_is_named_before_its_repair_is_due),
        scratch_test(a_server_that_was_claimed_in_vain_is_used_by_a_neighbour),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
