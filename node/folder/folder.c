#include "node/folder/folder.h"

#include <string.h>

#include "node/core/planted.h"
#include "node/core/status.h"
#include "node/folder/fingerprint.h"
#include "node/folder/meta.h"
#include "node/folder/options.h"
#include "node/folder/state.h"
#include "node/folder/verify.h"
#include "proto/message.h"

enum {
    ACTOR_RANDOM_BITS = 48,
    CHUNKS_PER_TRANSACTION = 1024,
};

static struct folder *folder_of(struct core *core)
{
    return (struct folder *)core;
}

static void read_clocks(struct folder *folder)
{
    folder->now_ns = folder->env->now_ns(folder->env);
    folder->chunks.now_ns = folder->env->wall_ns(folder->env);
}

/* A database that was rolled back cannot tell, so each start is a new actor. It enters the vectors
 * only if it makes a change. Its top bits rank the members, so that ties fall alike in every run.
 */
static struct dot new_actor(struct folder *folder)
{
    uint64_t rank = 1;
    for (size_t member = 0; member < folder->config->member_count; member++)
        rank += strcmp(folder->config->members[member], folder->config->name) < 0;
    struct dot dot = {rank << ACTOR_RANDOM_BITS, 0};
    if (!PLANTED("identity-reused")) {
        dot.actor |= folder->env->random(folder->env) >> (64 - ACTOR_RANDOM_BITS);
        return dot;
    }
    ARRAY_EACH (interval, &folder->catalog.knowledge)
        dot.number = interval->actor == dot.actor ? interval->last : dot.number;
    return dot;
}

static void on_disconnected(struct core *core, size_t index)
{
    struct folder *folder = folder_of(core);
    pull_disconnected(folder, &folder->peers[index]);
    serve_disconnected(folder, &folder->peers[index]);
    folder->peers[index].link = 0;
}

static void on_close(struct core *core)
{
    struct folder *folder = folder_of(core);
    preview_drop(folder, false);
    for (size_t i = 0; i < folder->config->peer_count; i++)
        on_disconnected(core, i);
    fetch_free(folder);
    collect_free(folder);
    conflicts_free(folder);
    install_free(folder);
    staging_free(folder);
    reader_free(folder);
    survey_free(folder);
    entries_free(&folder->entries);
    catalog_free(&folder->catalog);
    chunks_close(&folder->chunks);
    memory_free(folder->allocator, folder->peers);
    memory_free(folder->allocator, folder);
}

static struct folder *create(struct env *env, const struct core_config *config)
{
    struct folder *folder = NEW(env->allocator, struct folder);
    *folder = (struct folder){
        .env = env, .allocator = env->allocator, .files = env->files, .config = config};
    folder->member = folder_find_member(folder, config->name);
    chunks_open(&folder->chunks, env->store, env->allocator);
    read_clocks(folder);
    catalog_init(&folder->catalog, &folder->chunks, config->peer_count);
    entries_init(&folder->entries, &folder->catalog);
    folder->peers = memory_new(env->allocator, config->peer_count * sizeof *folder->peers);
    for (size_t i = 0; i < config->peer_count; i++) {
        struct peer *peer = &folder->peers[i];
        peer->index = i;
        peer->config = &config->peers[i];
        peer->member = folder_find_member(folder, peer->config->name);
        pull_init(folder, peer);
        serve_init(folder, peer);
    }
    survey_init(folder);
    reader_init(folder);
    staging_init(folder);
    install_init(folder);
    conflicts_init(folder);
    fetch_init(folder);
    collect_init(folder);
    repair_init(folder);
    return folder;
}

static bool commit(struct folder *folder, struct error *error)
{
    bool flushes = folder->must_flush && !PLANTED("flush-removed");
    int code = flushes ? folder->files->flush(folder->files) : 0;
    if (code != 0)
        return error_errno(error, code, "flush the folder");
    folder->must_flush = false;
    catalog_save(&folder->catalog);
    entries_save(&folder->entries);
    chunks_save(&folder->chunks);
    if (folder->saved_change_count != folder_change_count(folder))
        meta_save(&folder->catalog, folder->survey.surveyed_ns);
    folder->saved_change_count = folder_change_count(folder);
    return folder->env->store->commit(folder->env->store, error);
}

static bool load(struct folder *folder, struct error *error)
{
    for (size_t i = 0; i < folder->config->peer_count; i++) {
        if (folder->peers[i].member == folder->config->member_count)
            return error_input(error, "the peer %s is not a member", folder->peers[i].config->name);
    }
    struct meta meta;
    struct store *store = folder->env->store;
    /* The commit shows that the reads worked: an unreadable store must not pass for a new one. */
    if (!meta_load(&folder->catalog, &meta, error) || !catalog_load(&folder->catalog, error) ||
        !entries_load(&folder->entries, error) || !conflicts_load(folder, error) ||
        !store->commit(store, error) ||
        !folder->files->check_root(folder->files, !meta.exists, error) ||
        !staging_recover(folder, error))
        return false;
    folder->last_dot = new_actor(folder);
    folder->catalog.change_count += !meta.exists;
    /* What the last start did to the directory may still be only in the kernel's memory. */
    folder->must_flush = true;
    survey_start(folder, meta.surveyed_ns);
    return true;
}

static struct core *on_open(struct env *env, const struct core_config *config, struct error *error)
{
    struct folder *folder = create(env, config);
    if (load(folder, error))
        return (struct core *)folder;
    on_close((struct core *)folder);
    return NULL;
}

static void on_connected(struct core *core, size_t index)
{
    struct folder *folder = folder_of(core);
    folder->peers[index].link = ++folder->last_link;
}

static bool on_receive(struct core *core, size_t index, struct bytes message, struct error *error)
{
    struct folder *folder = folder_of(core);
    struct peer *peer = &folder->peers[index];
    read_clocks(folder);
    struct arena arena;
    arena_init(&arena, folder->allocator);
    Folder__Frame *frame = message_unpack_in_place(&folder__frame__descriptor, message, &arena);
    bool ok = frame ? serve_receive(folder, peer, frame, error) &&
                          pull_receive(folder, peer, frame, error) &&
                          preview_receive(folder, peer, frame, error)
                    : error_set(error, "it sent a malformed message");
    arena_clear(&arena);
    return ok;
}

/* Each new chunk dirties a page of the index, which is held in memory until the commit. */
static bool is_full(struct core *core)
{
    return folder_of(core)->chunks.loosened.count >= CHUNKS_PER_TRANSACTION;
}

static bool on_command(struct core *core, const Control__Request *request, struct error *error)
{
    struct folder *folder = folder_of(core);
    read_clocks(folder);
    switch (request->command_case) {
    case CONTROL__REQUEST__COMMAND_STATUS:
        survey_before_status(folder);
        return true;
    case CONTROL__REQUEST__COMMAND_COLLECT:
        folder->collector.is_forced = true;
        repair_scrub_all(folder);
        return true;
    case CONTROL__REQUEST__COMMAND_SYNC:
        return pull_command(folder, request->sync, error);
    default:
        return error_set(error, "a folder node does not know that command");
    }
}

static void transmit(struct folder *folder, struct peer *peer)
{
    struct env *env = folder->env;
    struct arena arena;
    arena_init(&arena, folder->allocator);
    for (bool has_more = true; has_more;) {
        Folder__Frame frame = FOLDER__FRAME__INIT;
        /* Requests never wait for room, or two nodes that send to each other could both stall. */
        bool has_requests = pull_compose(folder, peer, &frame, &arena);
        has_more = env->queued_bytes(env, peer->index) < ENV_SEND_WINDOW_BYTES &&
                   serve_compose(folder, peer, &frame, &arena);
        if (has_requests || has_more)
            env_send_message(env, peer->index, &frame.base);
        arena_clear(&arena);
    }
}

static bool on_work(struct core *core, int64_t *wake_ns, struct error *error)
{
    struct folder *folder = folder_of(core);
    read_clocks(folder);
    if (!folder->files->check_root(folder->files, false, error))
        return false;

    survey_work(folder);
    repair_work(folder);
    reader_work(folder);
    survey_note_progress(folder);
    pull_work(folder);
    collect_work(folder);
    install_plan(folder);
    conflicts_write(folder);
    if (!commit(folder, error))
        return false;

    /* Only from here on may the world see any of it, and no record may change. */
    serve_prepare(folder);
    for (size_t i = 0; i < folder->config->peer_count; i++) {
        if (folder->peers[i].link)
            transmit(folder, &folder->peers[i]);
    }
    staging_purge(folder);
    install_act(folder);
    conflicts_publish(folder);

    collect_plan(folder);
    repair_plan(folder);
    preview_plan(folder);
    *wake_ns = folder->must_flush ? 0 : folder->wake_ns;
    return true;
}

static void on_describe(struct core *core, Control__Status *status, struct arena *arena)
{
    struct folder *folder = folder_of(core);
    struct catalog *catalog = &folder->catalog;
    status->backlog = folder->must_flush + folder->collector.is_forced;
    survey_describe(folder, status, arena);
    reader_describe(folder, status, arena);
    install_describe(folder, status, arena);
    conflicts_describe(folder, status, arena);
    repair_describe(folder, status, arena);
    pull_describe(folder, status);
    serve_describe(folder, status);

    status->n_knowledge = 3 * catalog->knowledge.count;
    status->knowledge = memory_copy(&arena->allocator, catalog->knowledge.items,
                                    status->n_knowledge * sizeof *status->knowledge);
    uint64_t tombstones = 0;
    LIST_EACH (extra, &catalog->retired, struct item_extra, retired_link)
        tombstones += !view_is_present(extra->item);
    status_count(status, "records", catalog->by_id.count, arena);
    status_count(status, "tombstones", tombstones, arena);
    status_count(status, "chunks", folder->chunks.count, arena);
    status_count(status, "stored_bytes", folder->chunks.stored_bytes, arena);
}

static uint64_t on_fingerprint(struct core *core)
{
    return folder_fingerprint(folder_of(core));
}

const struct core_type folder_core = {
    .name = "folder",
    .options = folder_options,
    .option_count = FOLDER_OPTION_COUNT,
    .has_folder = true,
    .unsealed_tables = 1 << CHUNKS_PIECES_TABLE,
    .open = on_open,
    .close = on_close,
    .connected = on_connected,
    .disconnected = on_disconnected,
    .receive = on_receive,
    .is_full = is_full,
    .command = on_command,
    .work = on_work,
    .describe = on_describe,
    .fingerprint = on_fingerprint,
    .verify = folder_verify,
};
