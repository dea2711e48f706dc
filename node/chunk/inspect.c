#include "node/chunk/inspect.h"

#include <inttypes.h>

#include "base/array.h"
#include "node/chunk/pieces.h"
#include "node/core/core.h"
#include "node/store/digest.h"
#include "proto/message.h"

struct record_list {
    struct arena *arena;
    ARRAY(void *) records;
};

static bool keep_record(void *context, void *record)
{
    struct record_list *list = context;
    *ARRAY_ADD(&list->arena->allocator, &list->records) = message_copy(record, list->arena);
    return true;
}

static Chunk__Content *read_content(struct store *store, Chunk__Replica *replica,
                                    struct arena *arena)
{
    Chunk__Content *content = arena_new(arena, 1, sizeof *content);
    chunk__content__init(content);
    content->replica = replica;
    uint8_t block[CHUNK_FOLD_BYTES * 512], *fold = arena_new(arena, CHUNK_FOLD_BYTES, 1);
    struct digester digester;
    digester_init(&digester);
    for (uint64_t offset = 0; offset < replica->length; offset += sizeof block) {
        size_t size = MIN(sizeof block, replica->length - offset);
        if (!pieces_read(store, replica->body, offset, block, size)) {
            content->is_unreadable = true;
            return content;
        }
        digester_add(&digester, bytes_of(block, size));
        for (size_t row = 0; row < size; row += CHUNK_FOLD_BYTES) {
            for (size_t i = 0; i < MIN(CHUNK_FOLD_BYTES, size - row); i++)
                fold[i] ^= block[row + i];
        }
    }
    struct digest digest = digester_finish(&digester);
    content->digest = message_field(
        bytes_of(memory_copy(&arena->allocator, digest.bytes, DIGEST_BYTES), DIGEST_BYTES));
    content->fold = message_field(bytes_of(fold, CHUNK_FOLD_BYTES));
    if (replica->length > 0 && replica->length <= CALL_SHOWN_BYTES)
        content->data = message_field(
            bytes_of(memory_copy(&arena->allocator, block, replica->length), replica->length));
    return content;
}

struct stray_tally {
    struct store *store;
    uint64_t pieces;
};

static void tally_stray(void *context, uint64_t body)
{
    struct stray_tally *tally = context;
    tally->pieces += pieces_count(tally->store, body);
}

static uint64_t count_stray_pieces(struct store *store, const Chunk__Facts *facts,
                                   struct arena *arena)
{
    struct stray_tally tally = {.store = store};
    uint64_t *owned = arena_new(arena, facts->n_replicas, sizeof *owned);
    for (size_t i = 0; i < facts->n_replicas; i++)
        owned[i] = facts->replicas[i]->replica->body;
    pieces_each_stray(store, owned, facts->n_replicas, tally_stray, &tally);
    return tally.pieces;
}

ProtobufCMessage *chunk_inspect(struct store *store, struct arena *arena, struct error *error)
{
    Chunk__Meta meta;
    struct record_list lists[RECORDS_REPLICAS + 1];
    if (!records_load_meta(store, &meta, arena, error))
        return NULL;
    for (enum record_table table = RECORDS_FILES; table <= RECORDS_REPLICAS; table++) {
        lists[table] = (struct record_list){.arena = arena};
        if (!records_load(store, table, &arena->allocator, keep_record, &lists[table], error))
            return NULL;
    }
    Chunk__Facts *facts = arena_new(arena, 1, sizeof *facts);
    chunk__facts__init(facts);
    facts->n_files = lists[RECORDS_FILES].records.count;
    facts->files = (Chunk__File **)lists[RECORDS_FILES].records.items;
    facts->n_chunks = lists[RECORDS_CHUNKS].records.count;
    facts->chunks = (Chunk__Chunk **)lists[RECORDS_CHUNKS].records.items;
    facts->n_groups = lists[RECORDS_GROUPS].records.count;
    facts->groups = (Chunk__Group **)lists[RECORDS_GROUPS].records.items;
    facts->n_replicas = lists[RECORDS_REPLICAS].records.count;
    facts->replicas = arena_new(arena, facts->n_replicas, sizeof *facts->replicas);
    for (size_t i = 0; i < facts->n_replicas; i++)
        facts->replicas[i] = read_content(store, lists[RECORDS_REPLICAS].records.items[i], arena);
    facts->stray_pieces = count_stray_pieces(store, facts, arena);
    return store->commit(store, error) ? &facts->base : NULL;
}

bool chunk_verify(struct store *store, struct arena *arena, struct buffer *findings,
                  struct error *error)
{
    const Chunk__Facts *facts = (Chunk__Facts *)chunk_inspect(store, arena, error);
    for (size_t i = 0; facts && i < facts->n_replicas; i++) {
        const Chunk__Content *content = facts->replicas[i];
        if (content->is_unreadable || content->replica->is_damaged)
            buffer_printf(findings, "the replica of chunk %016" PRIx64 "\n",
                          content->replica->handle);
    }
    return facts != NULL;
}
