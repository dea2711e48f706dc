/* A real node with a real folder, and a mock peer `a` that speaks the protocol and misuses it. */
#include <signal.h>
#include <string.h>

#include "node/folder/codec.h"
#include "tests/support/lone_node.h"

#define ACTOR 7
#define ROOT 0

static struct lone_node *node;
static struct arena *arena;
static struct mock peer;
static uint64_t last_number;

/* Beside the node's directory is outside/, which must stay as it is. */
#define SURVEY_OUTSIDE "find outside -printf '%%p %%y %%m %%s %%T@ %%C@\\n'; ls -A b"

static const char *begin(void **state)
{
    node = *state;
    arena = &node->scratch->arena;
    lone_node_start(node, 256);
    lone_node_status(node);
    lone_node_enter(node, &peer, node->a);
    scratch_write(node->scratch, "outside/file", "private");
    return shell(node->scratch, "mkdir -p b/conflicts; " SURVEY_OUTSIDE).out;
}

static void end(const char *outside)
{
    mock_close(&peer);
    assert_string_equal(shell(node->scratch, SURVEY_OUTSIDE).out, outside);
}

/* A new record, with its content. A later one wins a name from an earlier. */
static Folder__Record *make(enum file_type type, uint64_t parent, const char *name,
                            const char *text)
{
    struct bytes data = bytes_of_text(text);
    uint64_t number = ++last_number;
    struct record record = {.id = {ACTOR, number}, .type = type, .mode = 0777};
    record_set_place(&arena->allocator, &record, (struct dot){parent ? ACTOR : 0, parent}, name,
                     (struct stamp){number, ACTOR});
    record_add_version(&arena->allocator, &record,
                       &(struct version){.dot = record.id,
                                         .clock = number,
                                         .content = {data.size, digest_of(data)}});
    Folder__Record *message = codec_encode_record(arena, &record, false);
    message->data = message_field(data);
    return message;
}

static uint64_t offer(Folder__Record *record)
{
    Folder__Frame frame = FOLDER__FRAME__INIT;
    frame.n_records = 1;
    frame.records = &record;
    mock_send(&peer, FRAME_MESSAGE, &frame.base);
    return record->number;
}

static void await_what_was_offered(void)
{
    const char *name = arena_printf(arena, "after-%ju", (uintmax_t)last_number);
    offer(make(FILE_REGULAR, ROOT, name, "x"));
    shell_await(node->scratch, "test -e b/folder/%s", name);
    lone_node_status(node);
}

static void assert_dropped(const char *cause)
{
    assert_contains(mock_await_end(&peer), cause);
    assert_true(lone_node_logged(node, cause) > 0);
    mock_close(&peer);
    lone_node_enter(node, &peer, node->a);
}

static void a_name_is_one_component_of_a_path(void **state)
{
    const char *outside = begin(state);
    const struct bytes names[] = {
        bytes_of_text(".."),  bytes_of_text("."),
        bytes_of_text(""),    bytes_of_text("../../outside/file"),
        bytes_of_text("d/f"), bytes_of_text(scratch_path(node->scratch, "outside/new")),
        bytes_of("..\0x", 4), bytes_of_text(arena_printf(arena, "%0256d", 0)),
    };
    for (size_t i = 0; i < 2 * COUNT_OF(names); i++) {
        Folder__Record *record =
            i % 2 ? make(FILE_DIRECTORY, ROOT, "x", "") : make(FILE_REGULAR, ROOT, "x", "text");
        record->name = message_field(names[i / 2]);
        offer(record);
        assert_dropped("a broke the protocol: a record's name is not a file name");
    }
    assert_string_equal(shell(node->scratch, "ls -A b/folder").out, ".replibed\n");
    end(outside);
}

static void no_mode_has_a_setuid_setgid_or_sticky_bit(void **state)
{
    const char *outside = begin(state);
    const uint32_t modes[] = {04755, 02755, 01777, 0x10000 | 0755};
    for (size_t i = 0; i < 2 * COUNT_OF(modes); i++) {
        Folder__Record *record =
            i % 2 ? make(FILE_DIRECTORY, ROOT, "x", "") : make(FILE_REGULAR, ROOT, "x", "text");
        record->mode = modes[i / 2];
        offer(record);
        assert_dropped("a type or mode that is never replicated");
    }
    offer(make(FILE_SPECIAL, ROOT, "x", ""));
    assert_dropped("a type or mode that is never replicated");
    await_what_was_offered();
    shell(node->scratch, "test ! -e b/folder/x");
    end(outside);
}

static void the_nodes_own_directory_is_out_of_reach(void **state)
{
    const char *outside = begin(state);
    uint64_t own = offer(make(FILE_DIRECTORY, ROOT, ".replibed", ""));
    offer(make(FILE_REGULAR, own, "planted", "text"));
    offer(make(FILE_LINK, ROOT, ".replibed-link", "../../outside"));
    await_what_was_offered();
    assert_true(lone_node_logged(node, ".replibed: cannot install it") > 0);
    assert_string_equal(shell(node->scratch, "find b -name planted -o -name '.replibed-*'").out,
                        "");
    end(outside);
}

static void a_link_of_the_peers_is_never_followed(void **state)
{
    const char *outside = begin(state), *target = scratch_path(node->scratch, "outside");
    uint64_t link = offer(make(FILE_LINK, ROOT, "link", target));
    offer(make(FILE_LINK, ROOT, "to-file", "../../outside/file"));
    offer(make(FILE_LINK, ROOT, "clash", target));
    await_what_was_offered();
    shell(node->scratch, "test -f b/folder/link/file; test -f b/folder/to-file");

    /* The link as a parent; then its record again, as a directory's. */
    offer(make(FILE_REGULAR, link, "under-link", "text"));
    Folder__Record *turned = make(FILE_DIRECTORY, ROOT, "link", "");
    turned->number = link;
    offer(turned);
    offer(make(FILE_REGULAR, link, "under-turned", "text"));
    /* A file and a directory take the names of links. */
    offer(make(FILE_REGULAR, ROOT, "to-file", "text"));
    offer(make(FILE_REGULAR, offer(make(FILE_DIRECTORY, ROOT, "clash", "")), "file", "text"));
    await_what_was_offered();
    shell_await(node->scratch, "test ! -L b/folder/clash; grep -q text b/folder/clash/file");
    end(outside);
}

/* A link that lost is kept there, and a copy's parents are named after those in the folder. */
static void a_link_among_the_conflicts_is_never_followed(void **state)
{
    const char *outside = begin(state);
    offer(make(FILE_LINK, ROOT, "clash", scratch_path(node->scratch, "outside")));
    offer(make(FILE_DIRECTORY, ROOT, "clash", ""));
    shell_await(node->scratch, "test -f b/conflicts/clash~*/file");
    const char *name = shell(node->scratch, "cd b/conflicts; printf %%s clash~*").out;
    uint64_t directory = offer(make(FILE_DIRECTORY, ROOT, name, ""));
    offer(make(FILE_REGULAR, directory, "twice", "one"));
    offer(make(FILE_REGULAR, directory, "twice", "two"));
    shell_await(node->scratch, "find b/conflicts -type f -name '*twice*' | grep -q .");
    end(outside);
}

static void a_link_that_takes_a_directorys_place_is_never_followed(void **state)
{
    const char *outside = begin(state);
    for (int round = 0; round < 4; round++) {
        const char *name = arena_printf(arena, "d%d", round);
        uint64_t directory = offer(make(FILE_DIRECTORY, ROOT, name, ""));
        await_what_was_offered();
        /* It hears of the swap and of the files together, or while it installs them. */
        assert_int_equal(kill(node->job.process.pid, round % 2 ? SIGSTOP : 0), 0);
        offer(make(FILE_REGULAR, directory, "file", "text"));
        for (int i = 0; i < 50; i++)
            offer(make(FILE_REGULAR, directory, arena_printf(arena, "f%d", i), "text"));
        shell(node->scratch, "mv b/folder/%s away%d; ln -sT ../../outside b/folder/%s || true",
              name, round, name);
        assert_int_equal(kill(node->job.process.pid, SIGCONT), 0);
        await_what_was_offered();
    }
    end(outside);
}

static struct bytes await_wanted_chunks(void)
{
    for (struct bytes body;;) {
        assert_ok(mock_receive(&peer, FRAME_MESSAGE, &body), &peer.why);
        const Folder__Frame *frame = message_unpack(&folder__frame__descriptor, body, arena);
        if (frame->wanted_chunks.len)
            return message_bytes(frame->wanted_chunks);
    }
}

static void a_peer_that_never_sends_its_chunks_stalls_no_other(void **state)
{
    const char *outside = begin(state);
    /* Too long to travel with its record. */
    const char *text = arena_printf(arena, "%017000d", 0);
    Folder__Record *promise = make(FILE_REGULAR, ROOT, "promised", text);
    promise->data.len = 0;
    offer(promise);
    assert_int_equal(await_wanted_chunks().size, CHUNK_KEY_BYTES);

    scratch_write(node->scratch, "c/folder/same", text);
    scratch_write(node->scratch, "c/folder/other", "text");
    struct shell_job honest = lone_node_start_peer(node);
    shell_await(node->scratch, "cmp b/folder/other c/folder/other");
    shell_await(node->scratch, "cmp b/folder/same c/folder/same");
    assert_true(lone_node_status(node)->links[0]->connected);
    shell_stop(&honest);
    end(outside);
}

static void a_peer_that_stops_reading_stalls_no_other(void **state)
{
    const char *outside = begin(state), *text = arena_printf(arena, "%016000d", 0);
    Folder__Record *record = make(FILE_REGULAR, ROOT, "wanted", text);
    offer(record);
    await_what_was_offered();

    /* It asks for 1.6 GB, and reads none of it. */
    struct buffer keys = {.allocator = &arena->allocator};
    struct content content = {strlen(text), digest_of(bytes_of_text(text))};
    for (int i = 0; i < 100000; i++)
        content_key(&content, buffer_extend(&keys, CHUNK_KEY_BYTES));
    Folder__Frame frame = FOLDER__FRAME__INIT;
    frame.pull = &(Folder__Pull)FOLDER__PULL__INIT;
    frame.wanted_chunks = message_field(buffer_bytes(&keys));
    mock_send(&peer, FRAME_MESSAGE, &frame.base);
    await_what_was_offered();

    scratch_write(node->scratch, "c/folder/other", "text");
    struct shell_job honest = lone_node_start_peer(node);
    shell_await(node->scratch, "cmp b/folder/other c/folder/other; cmp [bc]/folder/wanted");
    const Control__Status *status = lone_node_status(node);
    assert_true(status->links[0]->connected && status->sending);
    assert_in_range(status->links[0]->messages_sent, 1, 200); /* of 256 KiB at most */
    shell_stop(&honest);

    frame.pull = NULL;
    for (int i = 0; i < 12; i++)
        mock_send(&peer, FRAME_MESSAGE, &frame.base);
    shell_await(node->scratch, "grep -q 'it asked for more than it may' b.log");
    end(outside);
}

static void summaries_cannot_pile_up_behind_a_promise(void **state)
{
    const char *outside = begin(state);
    Folder__Record *promise = make(FILE_REGULAR, ROOT, "promised", "text");
    promise->data.len = 0;
    offer(promise);
    Folder__Summary summary = FOLDER__SUMMARY__INIT;
    summary.repairs = true;
    Folder__Frame frame = FOLDER__FRAME__INIT;
    frame.summary = &summary;
    for (int i = 0; i < 257; i++)
        mock_send(&peer, FRAME_MESSAGE, &frame.base);
    assert_dropped("more summaries than it may");
    end(outside);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        lone_node_test(a_name_is_one_component_of_a_path),
        lone_node_test(no_mode_has_a_setuid_setgid_or_sticky_bit),
        lone_node_test(the_nodes_own_directory_is_out_of_reach),
        lone_node_test(a_link_of_the_peers_is_never_followed),
        lone_node_test(a_link_among_the_conflicts_is_never_followed),
        lone_node_test(a_link_that_takes_a_directorys_place_is_never_followed),
        lone_node_test(a_peer_that_never_sends_its_chunks_stalls_no_other),
        lone_node_test(a_peer_that_stops_reading_stalls_no_other),
        lone_node_test(summaries_cannot_pile_up_behind_a_promise),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
