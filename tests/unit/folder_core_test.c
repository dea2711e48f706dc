/* What the folder core's state looks like from inside: its bounds, and what it takes from peers. */
#include <errno.h>
#include <string.h>

#include "base/random.h"
#include "harness/cluster/sim/disk_files.h"
#include "harness/cluster/sim/sim.h"
#include "harness/run/run.h"
#include "node/folder/codec.h"
#include "node/folder/folder.h"
#include "node/store/chunk_rows.h"
#include "node/store/chunker.h"
#include "node/store/content.h"
#include "node/store/memory_store.h"
#include "tests/support/rehearsal.h"

/* Simulates a scenario that must pass, and gives the first node's database after its `gc` step. */
static struct folder_inspection after_gc(struct scratch *scratch, const char *text,
                                         size_t *largest_record)
{
    struct scenario scenario;
    struct error error;
    assert_ok(
        scenario_parse(&scenario, "s.yaml", bytes_of_text(text), NULL, &scratch->arena, &error),
        &error);
    struct cluster *cluster =
        sim_open(&(struct sim_config){.topology = &scenario.topology}, &error);
    assert_ok(cluster, &error);
    struct run run;
    assert_ok(run_scenario(&run, &scenario, cluster, &(struct run_settings){0}, &error), &error);
    assert_int_equal(run.result.verdict, VERDICT_PASS);
    struct folder_inspection database = {0};
    ARRAY_EACH (event, &run.history->events) {
        if (event->kind == EVENT_CAPTURE && !database.records)
            database = event->capture->nodes[0].database;
    }
    assert_non_null(database.records);
    *largest_record = 0;
    for (size_t i = 0; i < database.record_count; i++)
        *largest_record = MAX(*largest_record, database.records[i].version_count);
    run_free(&run);
    cluster->close(cluster);
    return (struct folder_inspection){.knowledge.count = database.knowledge.count,
                                      .record_count = database.record_count};
}

static void restarts_add_nothing_to_the_vector(void **state)
{
    size_t versions;
    struct folder_inspection database =
        after_gc(*state,
                 "topology: {nodes: [a, b]}\nsteps:\n- write: {node: a, path: d/f, text: one}\n"
                 "- converge\n- repeat: {times: 20, steps: [kill: a, start: a, converge]}\n- gc\n",
                 &versions);
    assert_int_equal(database.knowledge.count, 1);
    assert_int_equal(database.record_count, 2);
    assert_int_equal(versions, 1);
}

static void a_file_in_constant_conflict_keeps_a_bounded_record(void **state)
{
    size_t versions;
    after_gc(*state,
             "topology: {nodes: [a, b, c]}\nsteps:\n- write: {node: a, path: f, text: one}\n"
             "- converge\n- stop: c\n- repeat:\n    times: 80\n    steps:\n"
             "    - partition: [[a], [b]]\n    - write: {node: a, path: f, size: 20}\n"
             "    - write: {node: b, path: f, size: 20}\n    - heal\n    - converge\n- gc\n",
             &versions);
    assert_in_range(versions, 10, 40);
}

static struct {
    int (*create)(struct files *self, const struct file_place *place, int *handle);
    struct env *env;
    int64_t until_ns;
    int code;
} obstacle;

static int create_unless_obstructed(struct files *self, const struct file_place *place, int *handle)
{
    if (place->area == AREA_CONFLICTS && obstacle.env->now_ns(obstacle.env) < obstacle.until_ns)
        return obstacle.code;
    return obstacle.create(self, place, handle);
}

static struct core *open_obstructed(struct env *env, const struct core_config *config,
                                    struct error *error)
{
    obstacle.create = env->files->create;
    obstacle.env = env;
    obstacle.until_ns = env->now_ns(env) + 20 * SECOND;
    env->files->create = create_unless_obstructed;
    return folder_core.open(env, config, error);
}

/* The copy fails before it reads a chunk, so it must find the damage in another way. */
static void a_loser_whose_copy_cannot_be_written_yet_is_not_lost(void **state)
{
    static const char text[] = "topology: {nodes: [a, b]}\nsteps:\n"
                               "- write: {node: a, path: f, text: base}\n- converge\n"
                               "- partition: [[a], [b]]\n"
                               "- write: {node: a, path: f, size: 20KiB}\n"
                               "- write: {node: b, path: f, text: a first try}\n- converge\n"
                               "- write: {node: b, path: f, text: the winner}\n- converge\n"
                               "- corrupt: {node: a, path: f}\n- heal\n"
                               "- expect: {path: f, text: the winner, conflicts: 0, within: 10s}\n"
                               "- sleep: 20s\n- converge\n- expect: {conflicts: 1}\n";
    struct core_type obstructed = folder_core;
    obstructed.open = open_obstructed;
    for (uint64_t seed = 0; seed < 10; seed++) {
        struct rehearsal *trial = rehearsal_prepare(*state, text, seed);
        obstacle.code = seed % 2 ? ENOSPC : EACCES;
        rehearsal_replace_core(trial, &obstructed);
        rehearsal_conclude(rehearsal_carry_out(*state, trial), VERDICT_PASS, "");
    }
}

/* One core, with the test for its only peer. */
struct host {
    struct env env;
    struct disk disk;
    struct fuse fuse;
    struct memory_database *database;
    struct core *core;
    int64_t clock_ns;
    struct buffer sent; /* the last message */
};

static int64_t host_now(struct env *env)
{
    return ((struct host *)env)->clock_ns;
}

static uint64_t host_random(struct env *env)
{
    return (uintptr_t)env;
}

static void host_send(struct env *env, size_t peer, struct bytes message)
{
    struct host *host = (struct host *)env;
    host->sent.size = 0;
    buffer_append(&host->sent, message.data, message.size);
}

static size_t host_queued(struct env *env, size_t peer)
{
    return 0;
}

static void host_log(struct env *env, enum log_level level, const char *text)
{
}

static void host_notify(struct env *env, const Control__Event *event)
{
}

static void work(struct host *host)
{
    struct error error;
    for (int64_t wake_ns = 0; wake_ns <= host->clock_ns;)
        assert_ok(folder_core.work(host->core, &wake_ns, &error), &error);
}

static void open_host(struct host *host)
{
    static const char *const members[] = {"a", "b"};
    static const struct peer_config peer = {"b", true, true};
    static const int64_t options[FOLDER_OPTION_COUNT] = {
        [FOLDER_TOMBSTONE_TTL] = SECOND, [FOLDER_RESCAN_INTERVAL] = SECOND};
    static const struct core_config config = {"a", members, 2, &peer, 1, options};
    *host = (struct host){.database = memory_database_new(NULL), .clock_ns = SECOND};
    struct disk_settings settings = {
        .has_birth = true, .stamp_grain_ns = 1, .journal_capacity = 100, .watch_limit = 100};
    disk_init(&host->disk, NULL, &settings, &host->clock_ns);
    host->env = (struct env){.store = memory_store_open(host->database),
                             .files = disk_files_open(&host->disk, &host->fuse),
                             .now_ns = host_now,
                             .wall_ns = host_now,
                             .random = host_random,
                             .send = host_send,
                             .queued_bytes = host_queued,
                             .log = host_log,
                             .notify = host_notify};
    struct error error;
    host->core = folder_core.open(&host->env, &config, &error);
    assert_ok(host->core, &error);
    folder_core.connected(host->core, 0);
    work(host);
}

static void close_host(struct host *host)
{
    folder_core.close(host->core);
    host->env.store->close(host->env.store);
    disk_files_close(host->env.files);
    disk_free(&host->disk);
    memory_database_free(host->database);
    buffer_free(&host->sent);
}

static struct bytes offer(struct arena *arena, struct dot parent, const char *name, bool with_data)
{
    struct bytes data = bytes_of_text("content");
    struct record record = {.id = {7, 1}, .mode = 0644};
    record_set_place(&arena->allocator, &record, parent, name, (struct stamp){1, 7});
    record_add_version(&arena->allocator, &record,
                       &(struct version){.dot = {7, 2}, .content = {data.size, digest_of(data)}});
    Folder__Record *message = codec_encode_record(arena, &record, false);
    if (with_data)
        message->data = message_field(data);
    Folder__Frame frame = FOLDER__FRAME__INIT;
    frame.n_records = 1;
    frame.records = &message;
    struct buffer encoded = {.allocator = &arena->allocator};
    message_pack(&encoded, &frame.base);
    return buffer_bytes(&encoded);
}

static Control__Status deliver(struct host *host, struct bytes message, struct arena *arena)
{
    struct error error;
    assert_ok(folder_core.receive(host->core, 0, message, &error), &error);
    work(host);
    Control__Status status = CONTROL__STATUS__INIT;
    folder_core.describe(host->core, &status, arena);
    return status;
}

static void claims_a_record_only_with_its_content_and_parent(void **state)
{
    struct arena *arena = &((struct scratch *)*state)->arena;
    struct host host;
    open_host(&host);
    Control__Status status = deliver(&host, offer(arena, (struct dot){0}, "f", false), arena);
    Folder__Frame *asked =
        message_unpack(&folder__frame__descriptor, buffer_bytes(&host.sent), arena);
    assert_int_equal(asked->wanted_chunks.len, CHUNK_KEY_BYTES);
    assert_int_equal(status.n_knowledge, 0);

    folder_core.disconnected(host.core, 0);
    folder_core.connected(host.core, 0);
    status = deliver(&host, offer(arena, (struct dot){7, 9}, "f", true), arena);
    asked = message_unpack(&folder__frame__descriptor, buffer_bytes(&host.sent), arena);
    assert_int_equal(asked->n_wanted_records, 2);
    assert_int_equal(status.n_knowledge, 0);
    assert_null(disk_find(host.disk.trees[TREE_FOLDER], bytes_of_text("f")));

    status = deliver(&host, offer(arena, (struct dot){0}, "f", true), arena);
    assert_int_equal(status.n_knowledge, 3);
    assert_non_null(disk_find(host.disk.trees[TREE_FOLDER], bytes_of_text("f")));
    close_host(&host);
}

static void lets_no_peer_take_the_nodes_own_names(void **state)
{
    struct arena *arena = &((struct scratch *)*state)->arena;
    struct host host;
    open_host(&host);
    Control__Status status =
        deliver(&host, offer(arena, (struct dot){0}, ".replibed", true), arena);
    assert_int_equal(status.n_problems, 1);
    assert_contains(status.problems[0], ".replibed: cannot install it");
    assert_int_equal(disk_find(host.disk.trees[TREE_FOLDER], bytes_of_text(".replibed"))->stat.type,
                     FILE_DIRECTORY);
    close_host(&host);
}

/* The test's side of a large file: its chunks, and the parts that a preview would name. */
struct source {
    struct chunks chunks;
    struct content content;
    struct buffer parts;
};

static void make_source(struct source *source, uint64_t seed, struct arena *arena)
{
    struct allocator *allocator = &arena->allocator;
    chunks_open(&source->chunks, memory_store_open(memory_database_new(allocator)), allocator);
    struct content_builder builder;
    content_builder_init(&builder, &source->chunks);
    struct random random = random_seeded(seed, 0);
    while (builder.parts.size == 0) {
        random_fill(&random, buffer_extend(&builder.input, 256 * KIB), 256 * KIB);
        content_builder_cut(&builder);
    }
    source->parts = (struct buffer){.allocator = allocator};
    buffer_append(&source->parts, builder.parts.data, builder.parts.size);
    buffer_append_text(&builder.input, "the end");
    assert_true(content_builder_finish(&builder, &source->content));
}

/* Sends the frame, and then the chunks that the core asks for. Gives the bytes of those. */
static size_t serve_from(struct host *host, struct source *source, Folder__Frame frame,
                         struct arena *arena)
{
    for (size_t served = 0;;) {
        struct buffer encoded = {.allocator = &arena->allocator};
        message_pack(&encoded, &frame.base);
        host->sent.size = 0;
        deliver(host, buffer_bytes(&encoded), arena);
        Folder__Frame *asked =
            message_unpack(&folder__frame__descriptor, buffer_bytes(&host->sent), arena);
        frame = (Folder__Frame)FOLDER__FRAME__INIT;
        frame.n_chunks = asked->wanted_chunks.len / CHUNK_KEY_BYTES;
        if (frame.n_chunks == 0)
            return served;
        frame.chunks = arena_new(arena, frame.n_chunks, sizeof *frame.chunks);
        for (size_t i = 0; i < frame.n_chunks; i++) {
            uint8_t *key = asked->wanted_chunks.data + i * CHUNK_KEY_BYTES;
            struct buffer data = {.allocator = &arena->allocator};
            assert_true(chunks_read(&source->chunks, key, &data));
            Folder__Chunk *chunk = frame.chunks[i] = arena_new(arena, 1, sizeof *chunk);
            folder__chunk__init(chunk);
            chunk->key = message_field(bytes_of(key, CHUNK_KEY_BYTES));
            chunk->data = message_field(buffer_bytes(&data));
            served += data.size;
        }
    }
}

static void note_name(void *context, const char *name)
{
    buffer_append_text(context, name);
}

/* The inode of the one file in the node's own directory, or 0. */
static uint64_t draft_inode(struct host *host, struct arena *arena)
{
    struct files *files = host->env.files;
    struct buffer name = {.allocator = &arena->allocator};
    struct file_place place = {AREA_FOLDER, FILES_OWN_DIRECTORY, 0, ""};
    struct file_stat stat = {0};
    assert_int_equal(files->list(files, &place, note_name, &name), 0);
    place.name = buffer_text(&name);
    assert_true(name.size == 0 || files->stat(files, &place, &stat) == 0);
    return stat.inode;
}

/* Previews one content and then offers another. Says whether the draft became the file. */
static bool is_draft_used(uint64_t previewed_seed, uint64_t offered_seed, struct arena *arena)
{
    struct host host;
    struct source previewed, offered;
    open_host(&host);
    make_source(&previewed, previewed_seed, arena);
    make_source(&offered, offered_seed, arena);
    Folder__Frame frame = FOLDER__FRAME__INIT;
    frame.preview_begins = true;
    frame.preview_parts = message_field(buffer_bytes(&previewed.parts));
    assert_true(serve_from(&host, &previewed, frame, arena) >= CHUNK_MIN_BYTES);
    uint64_t draft = draft_inode(&host, arena);
    assert_int_not_equal(draft, 0);

    struct record record = {.id = {7, 1}, .mode = 0644};
    record_set_place(&arena->allocator, &record, (struct dot){0}, "f", (struct stamp){1, 7});
    record_add_version(&arena->allocator, &record,
                       &(struct version){.dot = {7, 2}, .content = offered.content});
    Folder__Record *message = codec_encode_record(arena, &record, false);
    frame = (Folder__Frame)FOLDER__FRAME__INIT;
    frame.n_records = 1;
    frame.records = &message;
    frame.preview_ends = true;
    serve_from(&host, &offered, frame, arena);
    assert_int_equal(draft_inode(&host, arena), 0);

    struct files *files = host.env.files;
    struct buffer expected = {.allocator = &arena->allocator};
    assert_true(
        content_read(&offered.chunks, &offered.content, 0, offered.content.size, &expected));
    size_t size = expected.size + 1;
    uint8_t *found = arena_new(arena, size, 1);
    struct file_stat stat;
    int handle;
    assert_int_equal(files->open(files, &(struct file_place){AREA_FOLDER, "", 0, "f"}, &handle), 0);
    assert_int_equal(files->read(files, handle, found, &size), 0);
    assert_int_equal(files->stat_open(files, handle, &stat), 0);
    files->close(files, handle);
    assert_int_equal(bytes_compare(bytes_of(found, size), buffer_bytes(&expected)), 0);
    close_host(&host);
    return stat.inode == draft;
}

static void a_draft_becomes_only_the_file_that_it_starts(void **state)
{
    struct arena *arena = &((struct scratch *)*state)->arena;
    assert_true(is_draft_used(1, 1, arena));
    assert_false(is_draft_used(1, 2, arena));
}

static void offer_content(struct host *host, struct source *source, uint64_t number,
                          struct arena *arena)
{
    struct record record = {.id = {7, 1}, .mode = 0644};
    record_set_place(&arena->allocator, &record, (struct dot){0}, "f", (struct stamp){1, 7});
    record_add_version(
        &arena->allocator, &record,
        &(struct version){.dot = {7, number}, .clock = number, .content = source->content});
    Folder__Record *message = codec_encode_record(arena, &record, false);
    Folder__Frame frame = FOLDER__FRAME__INIT;
    frame.n_records = 1;
    frame.records = &message;
    serve_from(host, source, frame, arena);
}

/* Takes the bytes of the first chunk at each level. */
static void damage_levels(struct host *host, struct source *source)
{
    struct store *store = host->env.store;
    for (int level = source->content.level; level >= 0; level--) {
        struct content chunk;
        struct chunk_row row;
        uint8_t key[CHUNK_KEY_BYTES];
        assert_true(content_find(&source->chunks, &source->content, 0, (uint8_t)level, &chunk));
        content_key(&chunk, key);
        assert_true(chunk_row_get(store, key, &row));
        chunk_pieces_remove(store, &row);
    }
}

/* No peer has them any more, and the damaged index above them cannot release them. */
static void awaits_no_repair_of_chunks_that_nothing_needs(void **state)
{
    struct arena *arena = &((struct scratch *)*state)->arena;
    struct source old, new;
    make_source(&old, 1, arena);
    make_source(&new, 2, arena);
    assert_int_equal(old.content.level, 2);
    struct host host;
    open_host(&host);
    offer_content(&host, &old, 2, arena);
    offer_content(&host, &new, 3, arena);
    damage_levels(&host, &old);
    folder_core.disconnected(host.core, 0);

    struct error error;
    Control__Request collect = CONTROL__REQUEST__INIT;
    collect.command_case = CONTROL__REQUEST__COMMAND_COLLECT;
    assert_ok(folder_core.command(host.core, &collect, &error), &error);
    for (int second = 0; second < 10; second++, host.clock_ns += SECOND)
        work(&host);
    Control__Status status = CONTROL__STATUS__INIT;
    folder_core.describe(host.core, &status, arena);
    assert_int_equal(status.backlog, 0);
    struct folder_inspection database;
    assert_ok(folder_inspect(host.env.store, arena, &database, &error), &error);
    assert_int_equal(database.missing_chunks, 0);
    assert_int_equal(database.chunk_count, new.chunks.count);
    close_host(&host);
}

static void survives_damaged_messages(void **state)
{
    struct arena *arena = &((struct scratch *)*state)->arena;
    struct bytes good = offer(arena, (struct dot){0}, "f", true);
    size_t refused = 0, rounds = 3000;
    for (uint64_t seed = 0; seed < rounds; seed++) {
        struct host host;
        open_host(&host);
        struct random random = random_seeded(seed, 0);
        uint8_t *damaged = memory_copy(&arena->allocator, good.data, good.size);
        do
            damaged[random_below(&random, good.size)] = (uint8_t)random_next(&random);
        while (random_chance(&random, 0.4));
        struct error error;
        if (!folder_core.receive(host.core, 0, bytes_of(damaged, good.size), &error)) {
            folder_core.disconnected(host.core, 0);
            refused++;
        }
        work(&host);
        close_host(&host);
    }
    assert_in_range(refused, rounds / 10, rounds - rounds / 10);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(restarts_add_nothing_to_the_vector),
        scratch_test(a_file_in_constant_conflict_keeps_a_bounded_record),
        scratch_test(a_loser_whose_copy_cannot_be_written_yet_is_not_lost),
        scratch_test(claims_a_record_only_with_its_content_and_parent),
        scratch_test(lets_no_peer_take_the_nodes_own_names),
        scratch_test(a_draft_becomes_only_the_file_that_it_starts),
        scratch_test(awaits_no_repair_of_chunks_that_nothing_needs),
        scratch_test(survives_damaged_messages),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
