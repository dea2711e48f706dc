#include "node/folder/collect.h"

#include "node/core/planted.h"
#include "node/folder/state.h"

/* Each of these gathers many changes into one piece of work. */
#define RELAY_DELAY_NS (50 * MILLISECOND)
#define PASS_DELAY_NS (500 * MILLISECOND)
#define SWEEP_INTERVAL_NS (2 * SECOND)
/* How long chunks are kept for a transfer that broke, while its sender stays away. */
#define RESUME_NS (3600 * SECOND)

void collect_note_report(struct folder *folder, size_t member, const struct vector *knowledge)
{
    struct collector *collector = &folder->collector;
    if (member == folder->member || !vector_merge(&collector->reports[member].knowledge, knowledge))
        return;
    collector->reports[member].serial = ++collector->report_serial;
    collector->relay_ns = MIN(collector->relay_ns, folder->now_ns + RELAY_DELAY_NS);
}

static bool is_everywhere(const struct folder *folder, struct dot dot)
{
    if (folder_option(folder, FOLDER_GC) == GC_TIMEOUT_ONLY)
        return false;
    size_t lacking = 0;
    for (size_t member = 0; member < folder->config->member_count; member++)
        lacking += member != folder->member &&
                   !vector_has(&folder->collector.reports[member].knowledge, dot);
    return lacking == 0 || (PLANTED("tombstone-collected-early") && lacking == 1);
}

/* Whether a mark or a loser is of no more use. If not, notes when it will be. */
static bool has_served(struct folder *folder, const struct version *version)
{
    int64_t expiry_ns;
    if (__builtin_add_overflow(version->time_ns, folder_option(folder, FOLDER_TOMBSTONE_TTL),
                               &expiry_ns))
        expiry_ns = NEVER;
    if (expiry_ns <= folder->chunks.now_ns || is_everywhere(folder, version->dot))
        return true;
    folder->collector.expiry_ns = MIN(folder->collector.expiry_ns, expiry_ns);
    return false;
}

static bool is_collectable(struct folder *folder, const struct item *item)
{
    if (view_is_present(item) || item->entry || item_staged(item))
        return false;
    for (size_t i = 0; i < item->record.version_count; i++) {
        if (!has_served(folder, &item->record.versions[i]))
            return false;
    }
    return true;
}

static void drop_losers(struct folder *folder, struct item *item)
{
    struct record record;
    record_copy(folder->allocator, &record, &item->record);
    for (size_t i = record.version_count; i-- > 0;) {
        if (record.versions[i].kind == VERSION_LOSER && has_served(folder, &record.versions[i]))
            record_remove_version(&record, i);
    }
    if (record.version_count < item->record.version_count)
        catalog_put(&folder->catalog, &record);
    record_free(folder->allocator, &record);
}

static void spare_parents(struct item *item)
{
    LIST_EACH (child, &item->extra->children, struct item, sibling_link) {
        if (child->condemned)
            continue;
        for (struct item *at = item; at->condemned; at = at->parent)
            at->condemned = false;
        return;
    }
}

static void collect_records(struct folder *folder)
{
    struct catalog *catalog = &folder->catalog;
    folder->collector.expiry_ns = NEVER;
    ARRAY(struct item *) retired = {0};
    LIST_EACH (extra, &catalog->retired, struct item_extra, retired_link) {
        *ARRAY_ADD(folder->allocator, &retired) = extra->item;
        extra->item->condemned = is_collectable(folder, extra->item);
    }
    ARRAY_EACH (at, &retired)
        spare_parents(*at);
    ARRAY_EACH (at, &retired) {
        if (!(*at)->condemned)
            continue;
        catalog_extend_horizon(catalog, &(*at)->record);
        catalog_remove(catalog, *at);
        *at = NULL;
    }
    ARRAY_EACH (at, &retired) {
        if (*at && (*at)->record.version_count > 1)
            drop_losers(folder, *at);
    }
    view_settle(catalog);
    ARRAY_FREE(folder->allocator, &retired);
}

static uint64_t change_count(const struct folder *folder)
{
    return folder_change_count(folder) + folder->collector.report_serial;
}

/* Returns whether there is more to sweep. */
static bool sweep_chunks(struct folder *folder)
{
    struct collector *collector = &folder->collector;
    int64_t wall_ns = folder->chunks.now_ns;
    int64_t released_ns = collector->is_forced ? NEVER : wall_ns - SWEEP_INTERVAL_NS;
    int64_t awaited_ns = MIN(collector->busy_since_ns, wall_ns - RESUME_NS);
    if ((collector->busy_since_ns == NEVER && pull_is_caught_up(folder)) ||
        PLANTED("chunk-collected-in-flight"))
        awaited_ns = NEVER;
    return chunks_sweep(&folder->chunks, released_ns, awaited_ns);
}

static bool is_transferring(const struct folder *folder)
{
    for (size_t i = 0; i < folder->config->peer_count; i++) {
        if (folder->peers[i].inflow.offers.by_id.count > 0)
            return true;
    }
    return folder->reader.large_pass.reading || folder->preview.peer;
}

void collect_work(struct folder *folder)
{
    struct collector *collector = &folder->collector;
    collector->busy_since_ns =
        is_transferring(folder) ? MIN(collector->busy_since_ns, folder->chunks.now_ns) : NEVER;
    if (collector->is_forced || folder->now_ns >= collector->relay_ns) {
        collector->relayed_serial = collector->report_serial;
        collector->relay_ns = NEVER;
    }
    if (collector->is_forced || folder->now_ns >= collector->pass_ns ||
        folder->chunks.now_ns >= collector->expiry_ns) {
        size_t loosened_before = folder->chunks.loosened.count;
        collect_records(folder);
        /* A loser's chunks go with it. No delete and re-creation is about to want them. */
        collector->is_forced |= folder->chunks.loosened.count > loosened_before;
        collector->pass_ns = NEVER;
        collector->passed_change_count = change_count(folder);
    }
    if (collector->is_forced || folder->now_ns >= collector->sweep_ns ||
        PLANTED("chunk-collected-in-flight")) {
        /* A small folder is done in this slice, so that the reply to a command sees the result. */
        bool has_more = true;
        for (int round = 0; has_more && round < 4; round++)
            has_more = sweep_chunks(folder);
        collector->sweep_ns = has_more ? 0 : NEVER;
        collector->is_forced &= has_more;
    }
}

void collect_plan(struct folder *folder)
{
    struct collector *collector = &folder->collector;
    if (!list_empty(&folder->catalog.retired) &&
        collector->passed_change_count != change_count(folder))
        collector->pass_ns = MIN(collector->pass_ns, folder->now_ns + PASS_DELAY_NS);
    if (folder->chunks.has_loose)
        collector->sweep_ns = MIN(collector->sweep_ns, folder->now_ns + SWEEP_INTERVAL_NS);
    folder_wake(folder, MIN(collector->relay_ns, MIN(collector->pass_ns, collector->sweep_ns)));
    /* The wall clock may jump, so a distant expiry is looked at again on the way. */
    if (collector->expiry_ns != NEVER)
        folder_wake(folder, folder->now_ns +
                                MIN(collector->expiry_ns - folder->chunks.now_ns, 3600 * SECOND));
}

void collect_init(struct folder *folder)
{
    size_t member_count = folder->config->member_count;
    folder->collector = (struct collector){
        .reports = memory_new(folder->allocator, member_count * sizeof(struct report)),
        .passed_change_count = UINT64_MAX,
        .relay_ns = NEVER,
        .pass_ns = NEVER,
        .sweep_ns = NEVER,
        .expiry_ns = NEVER,
        .busy_since_ns = NEVER,
    };
    for (size_t member = 0; member < member_count; member++)
        folder->collector.reports[member].knowledge.allocator = folder->allocator;
}

void collect_free(struct folder *folder)
{
    for (size_t member = 0; member < folder->config->member_count; member++)
        vector_free(&folder->collector.reports[member].knowledge);
    memory_free(folder->allocator, folder->collector.reports);
}
