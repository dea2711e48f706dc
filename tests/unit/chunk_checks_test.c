/* The chunk protocol's checks, on real runs whose history or final facts are then made wrong. */
#include <string.h>

#include "harness/chunk/holdings.h"
#include "harness/history/calls.h"
#include "harness/protocol/protocol.h"
#include "node/store/digest.h"
#include "proto/message.h"
#include "tests/support/rehearsal.h"

#define COPIES "nodes: 3, options: {chunk_size: 8}"
#define GROUPS "nodes: 5, options: {chunk_size: 8, copies: 1, groups: 1, group_size: 2, parity: 2}"
#define WRITE(text) "{write: {node: c1, path: f, text: " text "}}, "
#define PATCH(offset, text) "{write: {node: c1, path: f, offset: " #offset ", text: " text "}}, "
#define APPEND(text) "{append: {node: c1, path: f, text: " text "}}, "
#define READ "{read: {node: c2, path: f}}, "
#define DELETE "{delete: {node: c1, path: f}}, "

struct patient {
    struct scratch *scratch;
    struct arena *arena;
    struct rehearsal *rehearsal;
    struct history *history;
};

static const char *judged(const struct patient *patient, const char *name, enum verdict *verdict)
{
    const struct protocol *protocol = patient->rehearsal->scenario.topology.protocol;
    const struct check *check = protocol->checks;
    while (strcmp(check->name, name) != 0)
        check++;
    struct judge judge = {.history = patient->history, .arena = patient->arena};
    struct check_result result = check_run(check, &judge);
    *verdict = result.verdict;
    return result.detail;
}

#define assert_judged(patient, name, wanted, part)                                                 \
    do {                                                                                           \
        enum verdict verdict;                                                                      \
        const char *detail = judged(patient, name, &verdict);                                      \
        assert_contains(detail, part);                                                             \
        assert_string_equal(verdict_name(verdict), verdict_name(wanted));                          \
    } while (0)
#define assert_fails(patient, name, part) assert_judged(patient, name, VERDICT_FAIL, part)
#define assert_passes(patient, name, part) assert_judged(patient, name, VERDICT_PASS, part)

/* A run that passes. */
static struct patient admit(struct scratch *scratch, const char *topology, const char *steps)
{
    struct rehearsal *rehearsal = rehearse(
        scratch,
        arena_printf(&scratch->arena, "{topology: {protocol: chunk, %s}, steps: [%s converge]}",
                     topology, steps),
        1);
    const struct result *result = &rehearsal->run.result;
    ARRAY_EACH (check, &result->checks) {
        if (check->verdict == VERDICT_FAIL || check->verdict == VERDICT_UNKNOWN)
            fail_msg("%s: %s", check->name, result->error ? result->error : check->detail);
    }
    return (struct patient){scratch, &scratch->arena, rehearsal,
                            (struct history *)rehearsal->run.history};
}

static void discharge(const struct patient *patient)
{
    rehearsal_conclude(patient->rehearsal, VERDICT_PASS, "");
}

/* Doctoring the calls, which count from 0 */

static struct paired_call call_at(const struct patient *patient, size_t index)
{
    struct paired_calls calls = history_pair_calls(patient->history, patient->arena);
    assert_true(index < calls.count);
    return calls.items[index];
}

static Control__Call *asked(const struct patient *patient, size_t index)
{
    return (Control__Call *)call_at(patient, index).call;
}

static Control__Answer *answered(const struct patient *patient, size_t index)
{
    return (Control__Answer *)call_at(patient, index).answer;
}

static ProtobufCBinaryData text_field(const char *text)
{
    return message_field(bytes_of_text(text));
}

/* Of chunks of 8 bytes, from the start. */
static void answer_read(const struct patient *patient, size_t index, const char *text)
{
    Control__Answer *answer = answered(patient, index);
    struct buffer digests = {.allocator = &patient->arena->allocator};
    answer->outcome = CONTROL__ANSWER__OUTCOME__DONE;
    answer->data = text_field(text);
    answer->size = answer->data.len;
    for (size_t done = 0; done < answer->size; done += 8) {
        struct digest digest = digest_of(bytes_of(text + done, MIN(8, answer->size - done)));
        buffer_append(&digests, digest.bytes, sizeof digest.bytes);
    }
    answer->digests = message_field(buffer_bytes(&digests));
}

/* Doctoring the facts */

static const struct holdings *holdings_at(const struct patient *patient, enum capture_reason reason)
{
    const struct capture *capture = history_last_capture(patient->history, reason);
    return holdings_of(&patient->history->setup, capture, capture, patient->arena);
}

static const struct held_chunk *final_chunk(const struct patient *patient, uint64_t index)
{
    return held_file_chunk(holdings_live_file(holdings_at(patient, CAPTURE_FINAL), "f"), index);
}

static Chunk__Facts *final_facts(const struct patient *patient, size_t node)
{
    return (Chunk__Facts *)holdings_facts(history_last_capture(patient->history, CAPTURE_FINAL),
                                          node);
}

/* It follows the servers. */
static Chunk__Facts *master_facts(const struct patient *patient)
{
    return final_facts(patient, holdings_at(patient, CAPTURE_FINAL)->server_count);
}

static Chunk__Content *replica_of(const struct held_chunk *chunk, size_t index)
{
    assert_true(index < chunk->replicas.count);
    return (Chunk__Content *)chunk->replicas.items[index].content;
}

static void set_content(const struct patient *patient, Chunk__Content *content, const char *text)
{
    struct digest digest = digest_of(bytes_of_text(text));
    content->data = text_field(text);
    content->replica->length = strlen(text);
    content->digest.data = memory_copy(&patient->arena->allocator, digest.bytes, DIGEST_BYTES);
}

static void set_chunk(const struct patient *patient, uint64_t index, const char *text)
{
    const struct held_chunk *chunk = final_chunk(patient, index);
    ((Chunk__Chunk *)chunk->record)->length = strlen(text);
    for (size_t i = 0; i < chunk->replicas.count; i++)
        set_content(patient, replica_of(chunk, i), text);
}

static void drop_replica(const struct capture *capture, const struct held_replica *replica)
{
    Chunk__Facts *facts = (Chunk__Facts *)holdings_facts(capture, replica->node);
    size_t index = 0;
    while (facts->replicas[index] != replica->content)
        index++;
    facts->replicas[index] = facts->replicas[--facts->n_replicas];
}

static void drop_replicas(const struct patient *patient, enum capture_reason reason,
                          const struct held_chunk *chunk, size_t count)
{
    for (size_t i = 0; i < count; i++)
        drop_replica(history_last_capture(patient->history, reason), &chunk->replicas.items[i]);
}

static void add_replica(const struct patient *patient, size_t node, Chunk__Content *content)
{
    Chunk__Facts *facts = final_facts(patient, node);
    Chunk__Content **replicas = arena_new(patient->arena, facts->n_replicas + 1, sizeof *replicas);
    for (size_t i = 0; i < facts->n_replicas; i++)
        replicas[i] = facts->replicas[i];
    replicas[facts->n_replicas++] = content;
    facts->replicas = replicas;
}

/* no-lost-write */

static void a_write_that_is_missing_in_the_end_fails(void **state)
{
    struct patient patient = admit(*state, COPIES, WRITE("abcdefghij") PATCH(7, "XY"));
    set_chunk(&patient, 1, "ij");
    assert_passes(&patient, "converged", "6 replicas of 2 chunks");
    assert_fails(&patient, "no-lost-write", "f, chunk 1: find \"ij\" by the final check");
    answered(&patient, 1)->outcome = CONTROL__ANSWER__OUTCOME__UNKNOWN;
    assert_passes(&patient, "no-lost-write", "1 file of 2 chunks");
    answered(&patient, 1)->outcome = CONTROL__ANSWER__OUTCOME__FAILED;
    assert_fails(&patient, "no-lost-write", "f, chunk 0: find \"abcdefgX\"");
    discharge(&patient);
}

static void large_content_is_judged_by_its_digest(void **state)
{
    struct patient patient = admit(*state, "nodes: 3, options: {chunk_size: 100KB}",
                                   "{write: {node: c1, path: f, size: 250KB}},"
                                   "{write: {node: c1, path: f, offset: 99KB, size: 2KB}}," READ);
    assert_passes(&patient, "linearizable", "3 calls on 3 chunks");
    answered(&patient, 2)->digests.data[2 * DIGEST_BYTES] ^= 1;
    assert_fails(&patient, "linearizable", "f, chunk 2: read 50000 bytes by c2");
    assert_fails(&patient, "no-lost-write", "no order of the writes could have put there");
    asked(&patient, 1)->seed++;
    assert_fails(&patient, "no-lost-write", "f, chunk 0: find 100000 bytes");
    discharge(&patient);
}

static void a_file_that_comes_or_goes_by_itself_fails(void **state)
{
    struct patient patient = admit(*state, COPIES, WRITE("old") DELETE WRITE("old"));
    answered(&patient, 2)->outcome = CONTROL__ANSWER__OUTCOME__FAILED;
    assert_fails(&patient, "no-lost-write", "leaves no file");
    answered(&patient, 2)->outcome = CONTROL__ANSWER__OUTCOME__DONE;
    answered(&patient, 1)->outcome = CONTROL__ANSWER__OUTCOME__ABSENT;
    assert_fails(&patient, "no-lost-write", "find no file by c1 cannot be ordered");
    answered(&patient, 1)->outcome = CONTROL__ANSWER__OUTCOME__DONE;
    master_facts(&patient)->files[0]->path = text_field("g");
    assert_fails(&patient, "no-lost-write", "g exists, but no call made it; f, chunk 0: find no");
    discharge(&patient);
}

static void a_record_must_lie_once_where_its_answer_says(void **state)
{
    struct patient patient = admit(*state, COPIES, APPEND("ab") APPEND("cd") APPEND("efghi"));
    answered(&patient, 1)->offset = 0;
    assert_fails(&patient, "no-lost-write", "append \"cd\" at 0 by c1 cannot be ordered");
    answered(&patient, 1)->offset = 7;
    assert_fails(&patient, "no-lost-write", "puts the record across the end of a chunk");
    answered(&patient, 1)->offset = 2;
    asked(&patient, 2)->data.len = 4;
    set_chunk(&patient, 1, "efgh");
    assert_fails(&patient, "no-lost-write", "find no room by c1 cannot be ordered");
    discharge(&patient);

    patient = admit(*state, COPIES, APPEND("ab") APPEND("cd"));
    answered(&patient, 1)->outcome = CONTROL__ANSWER__OUTCOME__UNKNOWN;
    assert_passes(&patient, "no-lost-write", "");
    set_chunk(&patient, 0, "abcdcd");
    assert_fails(&patient, "no-lost-write", "find \"abcdcd\"");
    discharge(&patient);
}

static void a_file_made_of_two_whole_writes_fails(void **state)
{
    struct patient patient = admit(*state, COPIES, WRITE("aaaaaaaaaa") WRITE("bbbbbbbbbb"));
    answered(&patient, 1)->outcome = CONTROL__ANSWER__OUTCOME__UNKNOWN;
    set_chunk(&patient, 1, "aa");
    assert_fails(&patient, "no-lost-write", "f is torn");
    set_chunk(&patient, 0, "aaaaaaaa");
    assert_passes(&patient, "no-lost-write", "");
    discharge(&patient);
}

static void a_file_with_a_gap_fails(void **state)
{
    struct patient patient = admit(*state, COPIES, WRITE("ab") PATCH(8, "c"));
    answered(&patient, 1)->outcome = CONTROL__ANSWER__OUTCOME__UNKNOWN;
    set_chunk(&patient, 0, "ab");
    assert_fails(&patient, "no-lost-write", "chunk 1 of f does not follow a full chunk");
    discharge(&patient);
}

/* Reads */

static void a_stale_read_fails_only_linearizable(void **state)
{
    struct patient patient = admit(*state, COPIES, WRITE("old") PATCH(0, "new") READ);
    assert_passes(&patient, "linearizable", "3 calls on 1 chunk");
    answer_read(&patient, 2, "old");
    assert_passes(&patient, "no-lost-write", "");
    assert_fails(&patient, "linearizable", "read \"old\" by c2 cannot be ordered");
    assert_fails(&patient, "linearizable", "|==|");
    answered(&patient, 1)->outcome = CONTROL__ANSWER__OUTCOME__UNKNOWN;
    assert_passes(&patient, "linearizable", "1 with no known outcome");
    answered(&patient, 2)->outcome = CONTROL__ANSWER__OUTCOME__ABSENT;
    assert_fails(&patient, "linearizable", "find no file by c2");
    discharge(&patient);
}

static void no_read_may_invent_bytes(void **state)
{
    struct patient patient =
        admit(*state, COPIES, WRITE("abcd") PATCH(0, "X") PATCH(3, "Y") READ PATCH(1, "Z"));
    /* Never written; skips a write; from the future; cut short. */
    static const char *const inventions[] = {"Xbc?", "abcY", "XZcY", "Xbc"};
    for (size_t i = 0; i < COUNT_OF(inventions); i++) {
        answer_read(&patient, 3, inventions[i]);
        assert_fails(&patient, "no-lost-write", "in call 4, gave what no order of the writes");
    }
    answer_read(&patient, 3, "Xbcd");
    assert_passes(&patient, "no-lost-write", "");
    answered(&patient, 3)->digests.data[0] ^= 1;
    assert_fails(&patient, "no-lost-write", "has digests that are not those of its data");
    answered(&patient, 3)->digests.len = 0;
    assert_fails(&patient, "linearizable", "does not have one digest for each chunk");
    discharge(&patient);
}

static void a_relaxed_read_may_see_a_record_that_then_moves(void **state)
{
    struct patient patient = admit(
        *state, COPIES, APPEND("a") "{parallel: [" APPEND("b") APPEND("c") "]}," APPEND("d") READ);
    bool is_b_first = answered(&patient, 1)->offset == 1;
    answer_read(&patient, 4, is_b_first ? "ac" : "ab");
    assert_passes(&patient, "no-lost-write", "");
    answer_read(&patient, 4, is_b_first ? "acbd" : "abcd");
    assert_fails(&patient, "no-lost-write", "gave what no order");
    discharge(&patient);
}

static void wrong_hints_change_no_verdict(void **state)
{
    struct patient patient = admit(*state, COPIES, WRITE("old") READ WRITE("new") READ);
    answered(&patient, 1)->file = answered(&patient, 2)->file;
    answered(&patient, 3)->file = answered(&patient, 0)->file;
    assert_passes(&patient, "linearizable", "");
    answer_read(&patient, 3, "old");
    assert_fails(&patient, "linearizable", "read \"old\"");
    discharge(&patient);
}

static void a_pile_of_calls_is_decided(void **state)
{
    struct patient patient = admit(*state,
                                   "nodes: 3, link: {latency: 10ms, jitter: 5ms}, "
                                   "options: {chunk_size: 64, reads: linearizable}",
                                   "{workload: {operations: 300, clients: 24, keys: 1, size: 12, "
                                   "mix: {write: 1, append: 6, read: 3}}},");
    assert_passes(&patient, "linearizable", "300 calls");
    discharge(&patient);
}

static void what_is_too_large_to_search_is_unknown(void **state)
{
    struct patient patient = admit(*state, COPIES, PATCH(0, "a"));
    asked(&patient, 0)->offset = UINT64_MAX - 1;
    assert_judged(&patient, "no-lost-write", VERDICT_UNKNOWN, "chunks are too many");
    assert_judged(&patient, "linearizable", VERDICT_UNKNOWN, "chunks are too many");
    discharge(&patient);
}

/* Excuses */

static void lost_data_is_excused_only_by_the_wipe_that_lost_it(void **state)
{
    struct patient patient =
        admit(*state, COPIES, WRITE("abc") "{wipe: n1}, {wipe: n2}, {wipe: n3},");
    assert_passes(&patient, "no-lost-write", "the scenario destroyed data of f");
    /* Now the last copy was gone before its server was wiped, and not by a wipe. */
    size_t seen = 0;
    ARRAY_EACH (event, &patient.history->events) {
        if (event->kind == EVENT_CAPTURE && event->capture->reason == CAPTURE_BEFORE_LOSS &&
            ++seen == 3)
            ((Chunk__Facts *)holdings_facts(event->capture, 2))->n_replicas = 0;
    }
    assert_fails(&patient, "no-lost-write", "chunk 0 of f is lost");
    assert_fails(&patient, "gc-safe", "chunk 0 of f has no current replica left");
    discharge(&patient);

    patient = admit(*state, COPIES, WRITE("abc") "{wipe: n1}, {wipe: n2},");
    drop_replicas(&patient, CAPTURE_FINAL, final_chunk(&patient, 0), 3);
    assert_fails(&patient, "no-lost-write", "chunk 0 of f is lost");
    discharge(&patient);
}

static void a_group_that_can_rebuild_is_no_excuse(void **state)
{
    struct patient patient =
        admit(*state, GROUPS, WRITE("abcdefghij") "converge, {wipe: n1}, {wipe: n2},");
    const struct held_group *group = final_chunk(&patient, 0)->groups.items[0];
    for (size_t i = 0; i < 2; i++)
        drop_replicas(&patient, CAPTURE_FINAL, group->blocks[i], 1);
    assert_passes(&patient, "no-lost-write", "");
    assert_fails(&patient, "redundancy", "has 0 of its 1 copies");
    drop_replicas(&patient, CAPTURE_FINAL, group->blocks[2], 1);
    assert_fails(&patient, "no-lost-write", "chunk 0 of f is lost");
    discharge(&patient);
}

static void the_masters_loss_excuses_only_what_it_knew(void **state)
{
    struct patient patient =
        admit(*state, COPIES,
              "{write: {node: c1, path: g, text: g}}," WRITE(
                  "old") "{wipe: master}, {start: master}, converge," WRITE("new"));
    assert_passes(&patient, "no-lost-write", "the scenario destroyed data of f, g");
    set_chunk(&patient, 0, "old");
    assert_fails(&patient, "no-lost-write", "find \"old\"");
    discharge(&patient);

    patient = admit(*state, COPIES, WRITE("old") "{snapshot: master}, {restore: master},");
    set_chunk(&patient, 0, "odd");
    assert_fails(&patient, "no-lost-write", "find \"odd\"");
    discharge(&patient);
}

static void servers_restored_within_a_lease_are_excused(void **state)
{
    struct patient patient =
        admit(*state, COPIES,
              APPEND("a") "{snapshot: n1}, {snapshot: n2}, {snapshot: n3}," APPEND(
                  "b") "{kill: master}, {restore: n1}, {restore: n2}, {restore: n3},");
    assert_int_equal(held_chunk_length(final_chunk(&patient, 0)), 1);
    assert_passes(&patient, "no-lost-write", "the scenario destroyed data of f");
    discharge(&patient);
}

/* The final facts */

static void replicas_that_are_not_alike_fail(void **state)
{
    struct patient patient = admit(*state, COPIES, WRITE("abc"));
    Chunk__Content *content = replica_of(final_chunk(&patient, 0), 2);
    set_content(&patient, content, "abd");
    assert_fails(&patient, "converged", "chunk 0 of f differs between n1 (3 bytes) and n3");
    content->replica->serial++;
    assert_fails(&patient, "converged", "n3's replica of chunk 0 of f disagrees with the master");
    content->replica->stamp++;
    assert_fails(&patient, "converged", "is stale");
    assert_fails(&patient, "redundancy", "chunk 0 of f has 2 of its 3 copies");
    content->is_unreadable = true;
    assert_fails(&patient, "converged", "is damaged");
    discharge(&patient);
}

static void a_wrong_group_fails(void **state)
{
    struct patient patient = admit(*state, GROUPS, WRITE("abcdefghij"));
    assert_passes(&patient, "redundancy", "2 chunks in groups, 0 by copies alone");
    const struct held_group *group = final_chunk(&patient, 0)->groups.items[0];
    replica_of(group->blocks[3], 0)->fold.data[5] ^= 1;
    assert_fails(&patient, "redundancy", "does not match the members");
    replica_of(group->blocks[3], 0)->fold.data[5] ^= 1;

    add_replica(&patient, group->blocks[0]->replicas.items[0].node,
                replica_of(group->blocks[2], 0));
    assert_fails(&patient, "placement", "holds two blocks of one group: chunk 0 of f and a parity");
    assert_fails(&patient, "gc-complete", "has 2 copies, and needs 1");

    ((Chunk__Group *)group->record)->handles[3]++;
    assert_fails(&patient, "redundancy", "has lost a block for good");
    assert_fails(&patient, "gc-safe", "went before the group");
    master_facts(&patient)->n_groups = 0;
    assert_fails(&patient, "redundancy", "has 1 of its 3 copies; 2 chunks are in no group");
    assert_fails(&patient, "gc-complete", "of no file, which no group needs");
    discharge(&patient);
}

static void capacity_is_kept_and_excuses_only_where_there_is_no_room(void **state)
{
    struct patient patient =
        admit(*state, "nodes: 3, options: {chunk_size: 8, capacity: 16}", WRITE("abcdefghij"));
    const struct held_chunk *chunk = final_chunk(&patient, 1);
    add_replica(&patient, 0, replica_of(chunk, 0));
    assert_fails(&patient, "placement", "n1 holds 3 replicas, and has room for 2");
    drop_replica(history_last_capture(patient.history, CAPTURE_FINAL), &chunk->replicas.items[0]);
    drop_replicas(&patient, CAPTURE_FINAL, chunk, 1);
    assert_fails(&patient, "redundancy", "chunk 1 of f has 2 of its 3 copies");
    discharge(&patient);

    patient = admit(*state, "nodes: 4, options: {chunk_size: 8, capacity: 16}",
                    WRITE("abcdefghij") "{write: {node: c1, path: g, text: g}},");
    assert_passes(&patient, "redundancy", "no room for all copies of 1");
    discharge(&patient);
}

static void what_goes_too_early_fails_even_if_it_returns(void **state)
{
    struct patient patient = admit(*state, COPIES, WRITE("abc") "gc, converge, {gc: n1},");
    assert_passes(&patient, "gc-safe", "3 states");
    const struct held_chunk *chunk = holdings_at(&patient, CAPTURE_COLLECT)->chunks.items;
    drop_replicas(&patient, CAPTURE_COLLECT, chunk, 1);
    assert_fails(&patient, "gc-safe", "was protected, and was left with 2 copies");
    chunk = holdings_at(&patient, CAPTURE_COLLECT)->chunks.items;
    drop_replicas(&patient, CAPTURE_COLLECT, chunk, 2);
    assert_fails(&patient, "gc-safe", "has no current replica left");
    /* One that never had a byte needs none. */
    ((Chunk__Chunk *)chunk->record)->stamp = 0;
    assert_passes(&patient, "gc-safe", "3 states");
    discharge(&patient);
}

static void what_stays_too_long_fails(void **state)
{
    struct patient patient = admit(*state, GROUPS, WRITE("abcdefghij"));
    Chunk__Facts *master = master_facts(&patient);
    final_facts(&patient, 1)->stray_pieces = 2;
    assert_fails(&patient, "gc-complete", "n2 keeps 2 pieces of no replica");
    master->groups[0]->is_formed = false;
    assert_fails(&patient, "gc-complete", "was never formed");
    master->files[0]->state = CHUNK__FILE__STATE__DRAFT;
    assert_fails(&patient, "gc-complete", "the master keeps a draft");
    master->files[0]->state = CHUNK__FILE__STATE__DELETED;
    master->groups[0]->is_retired = true;
    assert_fails(&patient, "gc-complete", "a tombstone of f; group");
    assert_fails(&patient, "gc-complete", "is retired, and no member needs it");
    master->n_files = master->n_chunks = master->n_groups = 0;
    assert_fails(&patient, "gc-complete", "keeps an orphan");
    discharge(&patient);
}

/* The table */

static double figure_of(const struct patient *patient, const char *name)
{
    ARRAY_EACH (figure, &patient->rehearsal->run.result.figures) {
        if (strcmp(figure->name, name) == 0)
            return figure->value;
    }
    fail_msg("no figure %s", name);
    return 0;
}

static void four_and_two_store_half_as_much_again(void **state)
{
    struct patient patient = admit(
        *state,
        "nodes: 7, options: {chunk_size: 1KiB, copies: 1, groups: 1, group_size: 4, parity: 2}",
        "{workload: {operations: 40, mix: [write], keys: 1000000, size: 5000}},"
        "converge, {wipe: n2}, {wipe: n5},");
    assert_int_equal(figure_of(&patient, "data_bytes"), 40 * 5000);
    assert_int_equal(figure_of(&patient, "lost_files"), 0);
    assert_in_range(1000 * figure_of(&patient, "stored_ratio"), 1500, 1550);
    discharge(&patient);
}

static void linearizable_runs_unasked_only_where_it_is_promised(void **state)
{
    static const char *const topologies[] = {COPIES, "nodes: 3, options: {reads: linearizable}"};
    for (size_t is_promised = 0; is_promised < 2; is_promised++) {
        struct patient patient = admit(*state, topologies[is_promised], WRITE("a"));
        size_t count = 0;
        ARRAY_EACH (check, &patient.rehearsal->run.result.checks)
            count += strcmp(check->name, "linearizable") == 0;
        assert_int_equal(count, is_promised);
        discharge(&patient);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(a_write_that_is_missing_in_the_end_fails),
        scratch_test(large_content_is_judged_by_its_digest),
        scratch_test(a_file_that_comes_or_goes_by_itself_fails),
        scratch_test(a_record_must_lie_once_where_its_answer_says),
        scratch_test(a_file_made_of_two_whole_writes_fails),
        scratch_test(a_file_with_a_gap_fails),
        scratch_test(a_stale_read_fails_only_linearizable),
        scratch_test(no_read_may_invent_bytes),
        scratch_test(a_relaxed_read_may_see_a_record_that_then_moves),
        scratch_test(wrong_hints_change_no_verdict),
        scratch_test(a_pile_of_calls_is_decided),
        scratch_test(what_is_too_large_to_search_is_unknown),
        scratch_test(lost_data_is_excused_only_by_the_wipe_that_lost_it),
        scratch_test(a_group_that_can_rebuild_is_no_excuse),
        scratch_test(the_masters_loss_excuses_only_what_it_knew),
        scratch_test(servers_restored_within_a_lease_are_excused),
        scratch_test(replicas_that_are_not_alike_fail),
        scratch_test(a_wrong_group_fails),
        scratch_test(capacity_is_kept_and_excuses_only_where_there_is_no_room),
        scratch_test(what_goes_too_early_fails_even_if_it_returns),
        scratch_test(what_stays_too_long_fails),
        scratch_test(four_and_two_store_half_as_much_again),
        scratch_test(linearizable_runs_unasked_only_where_it_is_promised),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
