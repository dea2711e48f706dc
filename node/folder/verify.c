#include "node/folder/verify.h"

#include <inttypes.h>
#include <string.h>

#include "base/text.h"
#include "node/folder/inspect.h"
#include "node/folder/meta.h"
#include "node/folder/view.h"

static void name_damaged_versions(const struct inspected_record *record, struct buffer *findings)
{
    for (size_t i = 0; i < record->version_count; i++) {
        if (record->versions[i].content.intact)
            continue;
        bool is_shown = &record->versions[i] == record->shown;
        buffer_append_text(findings, is_shown ? "the content of " : "a losing version of ");
        text_escape(findings, bytes_of_text(record->path ? record->path : record->name));
        buffer_append_text(findings, "\n");
    }
}

/* Every chunk against its name, whether anything needs it or not. */
static uint64_t count_damaged_chunks(struct store *store, struct allocator *allocator)
{
    struct chunks chunks;
    struct buffer data = {.allocator = allocator};
    uint64_t count = 0;
    chunks_open(&chunks, store, allocator);
    for (struct store_walk walk = {.store = store, .table = CHUNKS_FIRST_TABLE}; store_next(&walk);
         data.size = 0) {
        if (walk.key.size != CHUNK_KEY_BYTES)
            continue;
        bool is_read = chunks_read(&chunks, walk.key.data, &data);
        struct digest digest = digest_of(buffer_bytes(&data));
        count += !is_read || memcmp(digest.bytes, walk.key.data, DIGEST_BYTES) != 0;
    }
    return count;
}

bool folder_verify(struct store *store, struct arena *arena, struct buffer *findings,
                   struct error *error)
{
    struct folder_inspection inspection;
    if (!folder_inspect(store, arena, &inspection, error))
        return false;
    size_t start = findings->size;
    for (size_t i = 0; i < inspection.record_count; i++)
        name_damaged_versions(&inspection.records[i], findings);
    if (findings->size > start)
        return true;
    uint64_t count = inspection.missing_chunks;
    if (count == 0 && inspection.unreferenced_chunks > 0)
        count = count_damaged_chunks(store, &arena->allocator);
    if (count > 0)
        buffer_printf(findings, "%" PRIu64 " of the chunks that no present version has\n", count);
    return store->commit(store, error);
}

static const struct item *look_up(struct catalog *catalog, char *path)
{
    const struct item *item = &catalog->root;
    while (item && path)
        item = view_lookup(catalog, item, strsep(&path, "/"));
    return item;
}

static bool find_first_piece(struct chunks *chunks, struct content content, uint8_t piece[8])
{
    uint8_t key[CHUNK_KEY_BYTES];
    struct buffer index = {.allocator = chunks->allocator};
    for (content_key(&content, key); content.level > 0; content_key(&content, key)) {
        index.size = 0;
        if (!chunks_read(chunks, key, &index) || index.size < INDEX_ROW_BYTES)
            return false;
        content = content_child(buffer_bytes(&index), content.level, 0);
    }
    return chunks_first_piece(chunks, key, piece);
}

bool folder_find_piece(struct store *store, const char *path, struct bytes *key,
                       struct arena *arena, struct error *error)
{
    struct chunks chunks;
    struct catalog catalog;
    struct meta meta;
    chunks_open(&chunks, store, &arena->allocator);
    catalog_init(&catalog, &chunks, 0);
    if (!meta_load(&catalog, &meta, error) || !catalog_load(&catalog, error))
        return false;
    const struct item *item = look_up(&catalog, arena_printf(arena, "%s", path));
    const struct version *version = item ? record_shown(&item->record) : NULL;
    uint8_t *piece = arena_new(arena, 8, 1);
    if (version && find_first_piece(&chunks, version->content, piece))
        *key = bytes_of(piece, 8);
    return store->commit(store, error);
}
