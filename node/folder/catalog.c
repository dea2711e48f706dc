#include "node/folder/catalog.h"

#include "node/core/planted.h"
#include "node/folder/codec.h"
#include "node/folder/entries.h"
#include "node/folder/view.h"

enum {
    RECORD_KEY_BYTES = 16
};

static struct bytes key_of(const struct item *item, uint8_t key[RECORD_KEY_BYTES])
{
    bytes_put_u64(key, item->record.id.actor);
    bytes_put_u64(key + 8, item->record.id.number);
    return bytes_of(key, RECORD_KEY_BYTES);
}

struct item_extra *catalog_extra(struct catalog *catalog, struct item *item)
{
    if (!item->extra) {
        item->extra = NEW(catalog->allocator, struct item_extra);
        item->extra->item = item;
        list_init(&item->extra->children);
    }
    return item->extra;
}

void catalog_rest(struct catalog *catalog, struct item *item)
{
    const struct item_extra *extra = item->extra;
    if (!extra || item->record.type == FILE_DIRECTORY || extra->staged ||
        list_linked(&extra->unsaved_link) || list_linked(&extra->retired_link) ||
        list_linked(&extra->stale_link))
        return;
    memory_free(catalog->allocator, item->extra);
    item->extra = NULL;
}

void catalog_init(struct catalog *catalog, struct chunks *chunks, size_t cursor_count)
{
    struct allocator *allocator = chunks->allocator;
    *catalog = (struct catalog){
        .allocator = allocator,
        .chunks = chunks,
        .items = POOL_OF(allocator, struct item),
        .root.record.type = FILE_DIRECTORY,
        .by_id = {.allocator = allocator, .is_dense = true},
        .by_name = {.allocator = allocator, .is_dense = true},
        .knowledge.allocator = allocator,
        .horizon.allocator = allocator,
        .cursors = memory_new(allocator, cursor_count * sizeof *catalog->cursors),
        .cursor_count = cursor_count,
    };
    catalog->root.leader = &catalog->root;
    catalog_extra(catalog, &catalog->root);
    list_init(&catalog->log);
    list_init(&catalog->unsaved);
    list_init(&catalog->retired);
    list_init(&catalog->changed);
    list_init(&catalog->moved);
    list_init(&catalog->stale);
}

struct item *catalog_find(struct catalog *catalog, struct dot id)
{
    if (id.number == 0)
        return &catalog->root;
    TABLE_EACH (item, &catalog->by_id, dot_hash(id), struct item, by_id) {
        if (dot_equal(item->record.id, id))
            return item;
    }
    return NULL;
}

static void leave_log(struct catalog *catalog, struct item *item)
{
    for (size_t i = 0; i < catalog->cursor_count; i++) {
        if (catalog->cursors[i] == &item->log_link)
            catalog->cursors[i] = item->log_link.previous;
    }
    list_remove(&item->log_link);
}

void catalog_log(struct catalog *catalog, struct item *item)
{
    leave_log(catalog, item);
    list_append(&catalog->log, &item->log_link);
}

static bool is_retired(const struct record *record)
{
    for (size_t i = 0; i < record->version_count; i++) {
        if (record->versions[i].kind == VERSION_LOSER)
            return true;
    }
    return !record_shown(record);
}

/* Gives the record an item, and its place in the log and among the retired. */
static struct item *adopt(struct catalog *catalog, struct item *item, struct record *record)
{
    if (item) {
        view_withdraw(catalog, item);
        if (item->entry)
            entry_extra(catalog->allocator, item->entry); /* it may be sharing the old record */
        record_free(catalog->allocator, &item->record);
    } else {
        item = pool_take(&catalog->items);
        item->leader = item;
        table_insert(&catalog->by_id, &item->by_id, dot_hash(record->id));
    }
    item->record = *record;
    *record = (struct record){.id = record->id};
    item->source_link = 0;
    catalog_log(catalog, item);
    if (is_retired(&item->record))
        list_append(&catalog->retired, &catalog_extra(catalog, item)->retired_link);
    else if (item->extra)
        list_remove(&item->extra->retired_link);
    return item;
}

/* Applies `count` to the content of each version that `record` has and `other` lacks. */
static void count_own_versions(struct catalog *catalog, const struct record *record,
                               const struct record *other,
                               void (*count)(struct chunks *, const struct content *))
{
    for (size_t i = 0; i < record->version_count; i++) {
        if (!record_version(other, record->versions[i].dot))
            count(catalog->chunks, &record->versions[i].content);
    }
}

void catalog_learn(struct catalog *catalog, const struct record *record)
{
    vector_add(&catalog->knowledge, record->id);
    catalog->clock = MAX(catalog->clock, MAX(record->place_stamp.clock, record->mode_stamp.clock));
    for (size_t i = 0; i < record->version_count; i++) {
        vector_add(&catalog->knowledge, record->versions[i].dot);
        catalog->clock = MAX(catalog->clock, record->versions[i].clock);
    }
}

void catalog_extend_horizon(struct catalog *catalog, const struct record *record)
{
    for (size_t i = 0; i < record->version_count; i++) {
        /* With the run of versions before it, which keeps the horizon short. */
        const struct version *version = &record->versions[i];
        struct interval run = vector_interval_of(&catalog->knowledge, version->dot);
        run.last = version->dot.number;
        vector_add_interval(&catalog->horizon, run);
        catalog->horizon_clock = MAX(catalog->horizon_clock, version->clock);
    }
    catalog->horizon_clock =
        MAX(catalog->horizon_clock, MAX(record->place_stamp.clock, record->mode_stamp.clock));
    catalog->change_count++;
}

struct item *catalog_put(struct catalog *catalog, struct record *record)
{
    struct item *item = catalog_find(catalog, record->id);
    const struct record *old = item ? &item->record : &(struct record){0};
    count_own_versions(catalog, record, old, chunks_retain);
    if (!PLANTED("leaked-chunks"))
        count_own_versions(catalog, old, record, chunks_release);
    catalog_learn(catalog, record);
    item = adopt(catalog, item, record);
    view_enter(catalog, item);
    catalog_touch(catalog, item);
    return item;
}

void catalog_touch(struct catalog *catalog, struct item *item)
{
    list_append(&catalog->unsaved, &catalog_extra(catalog, item)->unsaved_link);
    catalog->change_count++;
}

static void free_item(struct catalog *catalog, struct item *item)
{
    record_free(catalog->allocator, &item->record);
    memory_free(catalog->allocator, item->extra);
    pool_return(&catalog->items, item);
}

void catalog_remove(struct catalog *catalog, struct item *item)
{
    count_own_versions(catalog, &item->record, &(struct record){0}, chunks_release);
    uint8_t key[RECORD_KEY_BYTES];
    catalog->chunks->store->remove(catalog->chunks->store, TABLE_RECORDS, key_of(item, key));
    view_forget(catalog, item);
    leave_log(catalog, item);
    list_remove(&item->extra->unsaved_link);
    list_remove(&item->extra->retired_link);
    list_remove(&item->changed_link);
    table_remove(&catalog->by_id, &item->by_id);
    free_item(catalog, item);
    catalog->change_count++;
}

/* Files come last, and one at a time, so that they do not all hold an extra at once. */
static void enter_all(struct catalog *catalog)
{
    LIST_EACH (item, &catalog->log, struct item, log_link) {
        if (item->record.type == FILE_DIRECTORY)
            view_enter(catalog, item);
    }
    view_settle(catalog);
    LIST_EACH (item, &catalog->log, struct item, log_link) {
        if (item->record.type != FILE_DIRECTORY) {
            view_enter(catalog, item);
            view_settle(catalog);
        }
    }
}

bool catalog_load(struct catalog *catalog, struct error *error)
{
    struct arena arena;
    arena_init(&arena, catalog->allocator);
    for (struct store_walk walk = {.store = catalog->chunks->store, .table = TABLE_RECORDS};
         store_next(&walk);) {
        Folder__Record *message = message_unpack(&folder__record__descriptor, walk.value, &arena);
        struct record record = {0};
        bool valid = message &&
                     codec_decode_record(catalog->allocator, message, true, &record, error) &&
                     !catalog_find(catalog, record.id);
        arena_clear(&arena);
        if (!valid) {
            record_free(catalog->allocator, &record);
            return codec_damaged(&walk, error);
        }
        adopt(catalog, NULL, &record);
    }
    enter_all(catalog);
    return true;
}

void catalog_save(struct catalog *catalog)
{
    struct arena arena;
    arena_init(&arena, catalog->allocator);
    LIST_EACH (extra, &catalog->unsaved, struct item_extra, unsaved_link) {
        struct item *item = extra->item;
        uint8_t key[RECORD_KEY_BYTES];
        codec_put(catalog->chunks->store, TABLE_RECORDS, key_of(item, key),
                  &codec_encode_record(&arena, &item->record, true)->base, &arena);
        arena_clear(&arena);
        list_remove(&extra->unsaved_link);
        catalog_rest(catalog, item);
    }
}

void catalog_free(struct catalog *catalog)
{
    LIST_EACH (item, &catalog->log, struct item, log_link)
        free_item(catalog, item);
    memory_free(catalog->allocator, catalog->root.extra);
    pool_free(&catalog->items);
    table_free(&catalog->by_id);
    table_free(&catalog->by_name);
    vector_free(&catalog->knowledge);
    vector_free(&catalog->horizon);
    memory_free(catalog->allocator, catalog->cursors);
    ARRAY_FREE(catalog->allocator, &catalog->grounded);
}
