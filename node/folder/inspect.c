#include "node/folder/inspect.h"

#include <string.h>

#include "node/folder/codec.h"
#include "node/folder/entries.h"
#include "node/folder/meta.h"
#include "node/folder/view.h"
#include "node/store/chunk_rows.h"

/* A chunk that something needs. */
struct visited {
    struct table_link link;
    struct content content;
    bool is_missing;
    bool is_rebuilt; /* as a whole content, with this result */
    struct inspected_content rebuilt;
};

struct inspector {
    struct arena *arena;
    struct chunks chunks;
    struct catalog catalog;
    struct table visited;
    struct buffer scratch;
    uint64_t missing_count, damaged_count;
};

static struct visited *visit(struct inspector *inspector, const struct content *content)
{
    uint64_t hash = bytes_get_u64(content->digest.bytes);
    TABLE_EACH (visited, &inspector->visited, hash, struct visited, link) {
        if (content_equal(&visited->content, content))
            return visited;
    }
    struct visited *visited = arena_new(inspector->arena, 1, sizeof *visited);
    visited->content = *content;
    table_insert(&inspector->visited, &visited->link, hash);
    return visited;
}

/* Feeds the bytes beneath a chunk to the digester, and returns whether all of them were sound. */
static bool rebuild(struct inspector *inspector, const struct content *content,
                    struct digester *digester)
{
    struct visited *visited = visit(inspector, content);
    struct buffer *scratch = &inspector->scratch;
    size_t start = scratch->size;
    uint8_t key[CHUNK_KEY_BYTES];
    content_key(content, key);
    bool is_sound = chunks_read(&inspector->chunks, key, scratch);
    size_t size = scratch->size - start;
    if (is_sound) {
        struct digest digest = digest_of(bytes_of(scratch->data + start, size));
        is_sound = digest_equal(&digest, &content->digest);
    }
    if (!is_sound && !visited->is_missing) {
        visited->is_missing = true;
        inspector->missing_count++;
        inspector->damaged_count +=
            chunk_row_get(inspector->chunks.store, key, &(struct chunk_row){0});
    }
    if (is_sound && content->level == 0)
        digester_add(digester, bytes_of(scratch->data + start, size));
    size_t rows = is_sound && content->level > 0 ? size / INDEX_ROW_BYTES : 0;
    for (size_t row = 0; row < rows; row++) {
        struct content child =
            content_child(bytes_of(scratch->data + start, size), content->level, row);
        is_sound &= rebuild(inspector, &child, digester);
    }
    scratch->size = start;
    return is_sound;
}

static struct inspected_content inspect_content(struct inspector *inspector,
                                                const struct content *content)
{
    struct visited empty = {0}, *visited = content->size ? visit(inspector, content) : &empty;
    if (!visited->is_rebuilt) {
        struct digester digester;
        digester_init(&digester);
        visited->rebuilt.intact = content->size == 0 || rebuild(inspector, content, &digester);
        visited->rebuilt.size = content->size;
        visited->rebuilt.digest = digester_finish(&digester);
        visited->is_rebuilt = true;
    }
    return visited->rebuilt;
}

static enum standing standing_of(const struct item *item)
{
    if (!view_is_present(item))
        return STANDING_TOMBSTONE;
    if (view_is_shown(item))
        return STANDING_SHOWN;
    return item->record.type == FILE_DIRECTORY ? STANDING_MERGED : STANDING_OUTNAMED;
}

static struct inspected_record inspect_record(struct inspector *inspector, const struct item *item)
{
    const struct record *record = &item->record;
    struct inspected_record result = {
        .id = record->id,
        .type = record->type,
        .mode = record->mode,
        .parent = record->parent,
        .name = record->name,
        .place_clock = record->place_stamp.clock,
        .versions = arena_new(inspector->arena, record->version_count, sizeof *result.versions),
        .version_count = record->version_count,
        .standing = standing_of(item),
    };
    const struct version *shown = record_shown(record);
    for (size_t i = 0; i < record->version_count; i++) {
        const struct version *version = &record->versions[i];
        bool has_content = version->kind != VERSION_MARK && record->type != FILE_DIRECTORY;
        result.versions[i] = (struct inspected_version){
            .dot = version->dot,
            .clock = version->clock,
            .time_ns = version->time_ns,
            .kind = version->kind,
            .content = has_content ? inspect_content(inspector, &version->content)
                                   : (struct inspected_content){.intact = true},
        };
        if (version == shown)
            result.shown = &result.versions[i];
    }
    if (view_is_present(item)) {
        struct buffer path = {.allocator = &inspector->arena->allocator};
        view_path(item, &path);
        result.path = buffer_text(&path);
        result.shown_parent = item->home->record.id;
    }
    return result;
}

/* Entries and unsaved copies hold contents too. */
static bool inspect_holders(struct inspector *inspector, struct folder_inspection *result,
                            struct error *error)
{
    struct arena *arena = inspector->arena;
    struct store *store = inspector->chunks.store;
    struct content content;
    for (struct store_walk walk = {.store = store, .table = TABLE_ENTRIES}; store_next(&walk);) {
        Folder__Entry *row = message_unpack(&folder__entry__descriptor, walk.value, arena);
        if (!row || !codec_decode_content(row->content, &content))
            return codec_damaged(&walk, error);
        if (content.size > 0)
            inspect_content(inspector, &content);
    }
    ARRAY(struct inspected_content) unsaved = {0};
    for (struct store_walk walk = {.store = store, .table = TABLE_COPIES}; store_next(&walk);) {
        Folder__Copy *row = message_unpack(&folder__copy__descriptor, walk.value, arena);
        if (!row || !codec_decode_content(row->content, &content))
            return codec_damaged(&walk, error);
        *ARRAY_ADD(&arena->allocator, &unsaved) = inspect_content(inspector, &content);
    }
    result->unsaved = unsaved.items;
    result->unsaved_count = unsaved.count;
    return true;
}

bool folder_inspect(struct store *store, struct arena *arena, struct folder_inspection *result,
                    struct error *error)
{
    struct allocator *allocator = &arena->allocator;
    struct inspector inspector = {
        .arena = arena, .visited.allocator = allocator, .scratch.allocator = allocator};
    chunks_open(&inspector.chunks, store, allocator);
    catalog_init(&inspector.catalog, &inspector.chunks, 0);
    struct meta meta;
    if (!meta_load(&inspector.catalog, &meta, error) || !catalog_load(&inspector.catalog, error))
        return false;

    *result = (struct folder_inspection){
        .knowledge = inspector.catalog.knowledge,
        .records = arena_new(arena, inspector.catalog.by_id.count, sizeof *result->records),
    };
    /* A catalog that was just loaded has its log in order of id. */
    LIST_EACH (item, &inspector.catalog.log, struct item, log_link)
        result->records[result->record_count++] = inspect_record(&inspector, item);
    if (!inspect_holders(&inspector, result, error))
        return false;

    chunks_recount(&inspector.chunks);
    uint64_t sound_count = inspector.visited.count - inspector.missing_count;
    result->chunk_count = inspector.chunks.count;
    result->chunk_bytes = inspector.chunks.stored_bytes;
    result->missing_chunks = inspector.missing_count;
    result->damaged_chunks = inspector.damaged_count;
    result->unreferenced_chunks = inspector.chunks.count - MIN(inspector.chunks.count, sound_count);
    return store->commit(store, error); /* it reports a read that failed */
}
