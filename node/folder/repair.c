#include "node/folder/repair.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>

#include "node/core/planted.h"
#include "node/core/status.h"
#include "node/folder/edit.h"
#include "node/folder/state.h"

enum {
    SCRUB_BYTES_PER_SLICE = 16 << 20,
    MAX_PROBLEMS = 16,
};

static int64_t scrub_interval_ns(const struct folder *folder)
{
    return MAX(folder_option(folder, FOLDER_RESCAN_INTERVAL), 1);
}

static void schedule_scrub(struct folder *folder)
{
    folder->repairer.scrub_ns =
        folder->now_ns + MIN(scrub_interval_ns(folder), NEVER - folder->now_ns);
}

void repair_scrub_all(struct folder *folder)
{
    folder->repairer.scrub = scrub_of(0, UINT8_MAX);
}

/* A 256th at a time. The clock says which, so that a node which restarts often still goes round. */
static void scrub(struct folder *folder)
{
    struct repairer *repairer = &folder->repairer;
    if (!repairer->scrub.is_open && folder->now_ns >= repairer->scrub_ns) {
        uint8_t part = (uint8_t)(folder->chunks.now_ns / scrub_interval_ns(folder));
        repairer->scrub = scrub_of(part, part);
        schedule_scrub(folder);
    }
    if (repairer->scrub.is_open)
        scrub_continue(&repairer->scrub, &folder->chunks, SCRUB_BYTES_PER_SLICE);
}

/* Returns whether there were any. */
static bool read_files_again(struct folder *folder)
{
    bool is_reading = false;
    LIST_EACH (item, &folder->catalog.log, struct item, log_link) {
        struct entry *entry = item->entry;
        if (!entry || !chunk_damage_is_in(&folder->chunks, entry_content(entry)))
            continue;
        if (!entry_reading(entry))
            reader_queue(folder, entry, &entry->stat, JOURNAL_TOUCHED);
        is_reading = true;
    }
    return is_reading;
}

static void ask_next_peer(struct folder *folder)
{
    size_t count = folder->config->peer_count;
    for (size_t tries = 0; tries < count; tries++) {
        struct peer *peer = &folder->peers[folder->repairer.round++ % count];
        if (!peer->link || !peer->config->pull)
            continue;
        ARRAY_EACH (damaged, &folder->chunks.damaged)
            fetch_again(folder, peer, damaged->bytes);
        return;
    }
}

static bool is_awaiting_peer(struct folder *folder)
{
    ARRAY_EACH (damaged, &folder->chunks.damaged) {
        if (fetch_is_awaited(folder, damaged->bytes))
            return true;
    }
    return false;
}

/* A version that no one shows, and that has its conflict copy, must not hold up its record. */
static void drop_spare_versions(struct folder *folder)
{
    ARRAY(struct item *) items = {0};
    LIST_EACH (item, &folder->catalog.log, struct item, log_link) {
        if (item->record.version_count > 1)
            *ARRAY_ADD(folder->allocator, &items) = item;
    }
    ARRAY_EACH (item, &items) {
        const struct record *record = &(*item)->record;
        for (size_t i = 0; i < record->version_count; i++) {
            const struct version *version = &record->versions[i];
            if (version != record_shown(record) &&
                (version->saved || version->kind == VERSION_KEEP) &&
                !conflicts_await(folder, &version->content) &&
                chunk_damage_is_in(&folder->chunks, &version->content)) {
                edit_drop_version(folder, *item, version->dot);
                break;
            }
        }
    }
    ARRAY_FREE(folder->allocator, &items);
}

/* One for each reference that the node holds. */
static void list_held(const struct folder *folder, struct content_list *held)
{
    LIST_EACH (item, &folder->catalog.log, struct item, log_link) {
        for (size_t i = 0; i < item->record.version_count; i++)
            *ARRAY_ADD(folder->allocator, held) = &item->record.versions[i].content;
        if (item->entry)
            *ARRAY_ADD(folder->allocator, held) = entry_content(item->entry);
    }
    conflicts_list_contents(folder, held);
}

static bool may_need_damaged(struct chunks *chunks, const struct content_list *held)
{
    ARRAY_EACH (content, held) {
        if (chunk_damage_is_in(chunks, *content))
            return true;
    }
    return chunks->damaged.count == CHUNKS_MAX_DAMAGED;
}

/* It cannot wait for all damage to be mended: no one has the chunks that only the leak holds. */
static void recount(struct folder *folder)
{
    struct chunks *chunks = &folder->chunks;
    struct content_list held = {0};
    list_held(folder, &held);
    bool are_indexes_sound = chunk_indexes_are_sound(chunks);
    if (are_indexes_sound || !may_need_damaged(chunks, &held)) {
        chunk_recount_begin(chunks);
        ARRAY_EACH (content, &held)
            chunks_retain(chunks, *content);
        chunk_recount_end(chunks);
        for (bool has_more = !are_indexes_sound; has_more;)
            has_more = chunks_sweep(chunks, NEVER, NEVER);
    }
    ARRAY_FREE(folder->allocator, &held);
}

static void notice(struct folder *folder)
{
    struct repairer *repairer = &folder->repairer;
    uint64_t news = folder->chunks.found_damaged_count - repairer->noticed_count;
    if (news == 0)
        return;
    char text[80];
    snprintf(text, sizeof text, "damaged chunks in the database: %" PRIu64 "; replacing them",
             news);
    folder->env->log(folder->env, LOG_WARNING, text);
    repairer->noticed_count += news;
    repairer->retry = (struct retry){0};
    repairer->round = 0;
}

void repair_work(struct folder *folder)
{
    struct repairer *repairer = &folder->repairer;
    scrub(folder);
    chunks_drop_damaged(&folder->chunks);
    bool is_due = folder->now_ns >= repairer->retry.due_ns;
    if (folder->chunks.has_leak && (folder->chunks.damaged.count == 0 || is_due))
        recount(folder);
    notice(folder);
    if (folder->chunks.damaged.count == 0 || folder->now_ns < repairer->retry.due_ns)
        return;
    retry_later(folder, &repairer->retry, 20 * MILLISECOND, 5 * SECOND);
    bool is_reading = read_files_again(folder);
    if (is_awaiting_peer(folder) || PLANTED("damage-not-fetched"))
        return;
    if (!is_reading && repairer->round >= folder->config->peer_count)
        drop_spare_versions(folder);
    ask_next_peer(folder);
}

void repair_plan(struct folder *folder)
{
    struct repairer *repairer = &folder->repairer;
    const struct chunks *chunks = &folder->chunks;
    bool can_scrub = chunks->damaged.count < CHUNKS_MAX_DAMAGED;
    if (repairer->noticed_count != chunks->found_damaged_count ||
        (chunks->has_leak && chunks->damaged.count == 0))
        folder_wake(folder, 0);
    if (chunks->damaged.count > 0)
        folder_wake(folder, repairer->retry.due_ns);
    if (can_scrub)
        folder_wake(folder, repairer->scrub.is_open ? 0 : repairer->scrub_ns);
}

void repair_describe(struct folder *folder, Control__Status *status, struct arena *arena)
{
    struct chunks *chunks = &folder->chunks;
    status->backlog += chunks->damaged.count + folder->repairer.scrub.is_open + chunks->has_leak;
    if (chunks->found_damaged_count > 0)
        status_count(status, "damaged_chunks_found", chunks->found_damaged_count, arena);
    size_t room = chunks->damaged.count > 0 ? MAX_PROBLEMS : 0;
    LIST_EACH (item, &folder->catalog.log, struct item, log_link) {
        if (room == 0)
            break;
        const struct version *shown = record_shown(&item->record);
        if (!shown || !chunk_damage_is_in(chunks, &shown->content))
            continue;
        struct buffer path = {.allocator = &arena->allocator};
        view_path(item, &path);
        trouble_describe((struct trouble){NULL, buffer_text(&path), "being repaired", EBADMSG},
                         status, arena);
        room--;
    }
}

void repair_init(struct folder *folder)
{
    schedule_scrub(folder);
}
