#include "node/folder/merge.h"

#include <string.h>

#include "node/folder/cycles.h"
#include "node/folder/edit.h"
#include "node/folder/state.h"

static bool is_safe(const struct folder *folder)
{
    return folder_option(folder, FOLDER_GC) == GC_SAFE;
}

bool merge_would_take(const struct folder *folder, const struct item *item, struct dot dot)
{
    return !(item && record_has_seen(&item->record, dot)) &&
           !(is_safe(folder) && vector_has(&folder->catalog.knowledge, dot));
}

static bool holds_all_of(const struct record *record, const struct record *other)
{
    for (size_t i = 0; i < other->version_count; i++) {
        if (!record_version(record, other->versions[i].dot))
            return false;
    }
    return true;
}

static bool is_same(const struct record *a, const struct record *b)
{
    size_t seen_count = record_seen_count(a);
    return a->version_count == b->version_count && holds_all_of(a, b) &&
           stamp_compare(a->place_stamp, b->place_stamp) == 0 &&
           stamp_compare(a->mode_stamp, b->mode_stamp) == 0 && seen_count == record_seen_count(b) &&
           memcmp(record_seen(a), record_seen(b), seen_count * sizeof(struct dot)) == 0;
}

/* A tombstone that we have collected may have had a later place than this record has, and another
 * node may still hold it. Only a stamp above both makes the two nodes agree. */
static bool needs_restamp(const struct folder *folder, const struct record *record)
{
    return is_safe(folder) && record->version_count > 0 &&
           (record->type == FILE_DIRECTORY || record_shown(record));
}

/* Returns whether the record had been collected here. */
static bool join(struct folder *folder, const struct peer *peer, const struct arrival *arrival)
{
    struct catalog *catalog = &folder->catalog;
    struct record *offered = arrival->record, joined;
    struct item *item = catalog_find(catalog, offered->id);
    if (item && item->record.type != offered->type)
        return false;
    bool was_collected =
        (!item || item->record.version_count == 0) && vector_has(&catalog->knowledge, offered->id);
    for (size_t i = offered->version_count; i-- > 0;) {
        struct dot dot = offered->versions[i].dot;
        if (!merge_would_take(folder, item, dot) && !(item && record_version(&item->record, dot)))
            record_remove_version(offered, i);
    }
    record_copy(folder->allocator, &joined, item ? &item->record : offered);
    if (item)
        record_join(folder->allocator, &joined, offered);
    if (!item || !is_same(&joined, &item->record)) {
        item = catalog_put(catalog, &joined);
        item->content_is_news = arrival->is_news;
        item->source_link = holds_all_of(offered, &item->record) ? peer->link : 0;
    }
    record_free(folder->allocator, &joined);
    return was_collected;
}

void merge_arrivals(struct folder *folder, const struct peer *peer, const struct arrival *arrivals,
                    size_t count)
{
    struct catalog *catalog = &folder->catalog;
    struct cycles_before before;
    cycles_note(folder, arrivals[0].record->id, &before);
    bool *was_collected = memory_new(folder->allocator, count * sizeof *was_collected);
    for (size_t i = 0; i < count; i++)
        was_collected[i] = join(folder, peer, &arrivals[i]);
    view_settle(catalog);
    cycles_resolve(folder, &before);
    for (size_t i = 0; i < count; i++) {
        struct item *item = catalog_find(catalog, arrivals[i].record->id);
        if (was_collected[i] && needs_restamp(folder, &item->record))
            edit_restamp(folder, item);
        conflicts_note_versions(folder, item);
    }
    memory_free(folder->allocator, was_collected);
}

static bool is_gone(struct dot dot, const struct vector *knowledge, const struct vector *inventory)
{
    return vector_has(knowledge, dot) && !vector_has(inventory, dot);
}

static bool is_affected(const struct record *record, const struct vector *knowledge,
                        const struct vector *inventory)
{
    bool affected = is_gone(record->id, knowledge, inventory);
    for (size_t i = 0; i < record->version_count; i++)
        affected |= is_gone(record->versions[i].dot, knowledge, inventory);
    return affected;
}

static void repair(struct folder *folder, struct item *item, const struct vector *knowledge,
                   const struct vector *inventory)
{
    struct record record;
    record_copy(folder->allocator, &record, &item->record);
    for (size_t i = record.version_count; i-- > 0;) {
        if (is_gone(record.versions[i].dot, knowledge, inventory))
            record_remove_version(&record, i);
    }
    catalog_put(&folder->catalog, &record);
    view_settle(&folder->catalog);
    if (is_gone(item->record.id, knowledge, inventory) && needs_restamp(folder, &item->record))
        edit_restamp(folder, item);
}

void merge_collected(struct folder *folder, const struct record *record)
{
    struct catalog *catalog = &folder->catalog;
    struct item *item = catalog_find(catalog, record->id);
    catalog_learn(catalog, record);
    catalog_extend_horizon(catalog, record);
    if (!item || !is_safe(folder))
        return;
    struct vector seen = {.allocator = folder->allocator};
    vector_add(&seen, record->id);
    const struct dot *last = record_seen(record);
    for (size_t i = 0; i < record_seen_count(record); i++)
        vector_add_interval(&seen, (struct interval){last[i].actor, 1, last[i].number});
    repair(folder, item, &seen, &(struct vector){0});
    vector_free(&seen);
}

void merge_repair(struct folder *folder, const struct vector *knowledge,
                  const struct vector *inventory)
{
    ARRAY(struct item *) affected = {0};
    LIST_EACH (item, &folder->catalog.log, struct item, log_link) {
        if (is_affected(&item->record, knowledge, inventory))
            *ARRAY_ADD(folder->allocator, &affected) = item;
    }
    ARRAY_EACH (at, &affected) {
        /* The old way takes a file that its partner lacks for a new one, and spreads it. */
        if (is_safe(folder))
            repair(folder, *at, knowledge, inventory);
        else if (record_shown(&(*at)->record) && is_gone((*at)->record.id, knowledge, inventory))
            edit_reassert(folder, *at);
    }
    ARRAY_FREE(folder->allocator, &affected);
}
