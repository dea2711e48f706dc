#include "node/folder/meta.h"

#include "node/folder/codec.h"

enum {
    FORMAT = 1
};

static const char meta_key[] = "folder";

bool meta_load(struct catalog *catalog, struct meta *meta, struct error *error)
{
    struct store *store = catalog->chunks->store;
    struct store_walk walk = {.store = store, .table = TABLE_META};
    *meta = (struct meta){.exists = store_next(&walk)};
    if (!meta->exists)
        return true;
    if (bytes_compare(walk.key, bytes_of_text(meta_key)) != 0)
        return error_set(error, "the database belongs to another protocol");
    struct arena arena;
    arena_init(&arena, catalog->allocator);
    Folder__Meta *row = message_unpack(&folder__meta__descriptor, walk.value, &arena);
    uint32_t format = row ? row->format : 0;
    bool valid = row && CODEC_GET_VECTOR(&catalog->knowledge, row, knowledge) &&
                 CODEC_GET_VECTOR(&catalog->horizon, row, horizon);
    if (valid) {
        catalog->clock = row->clock;
        catalog->horizon_clock = row->horizon_clock;
        meta->surveyed_ns = row->surveyed_ns;
    }
    arena_clear(&arena);
    if (format > FORMAT)
        return error_set(error, "the database has format %u, and this version reads only format %d",
                         format, FORMAT);
    return valid || codec_damaged(&walk, error);
}

void meta_save(const struct catalog *catalog, int64_t surveyed_ns)
{
    Folder__Meta row = FOLDER__META__INIT;
    CODEC_SET_VECTOR(&row, knowledge, &catalog->knowledge);
    CODEC_SET_VECTOR(&row, horizon, &catalog->horizon);
    row.clock = catalog->clock;
    row.horizon_clock = catalog->horizon_clock;
    row.surveyed_ns = surveyed_ns;
    struct arena arena;
    arena_init(&arena, catalog->allocator);
    codec_put(catalog->chunks->store, TABLE_META, bytes_of_text(meta_key), &row.base, &arena);
    arena_clear(&arena);
}
