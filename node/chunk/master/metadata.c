#include "node/chunk/master/master.h"

#include <inttypes.h>
#include <string.h>

#include "node/chunk/records.h"
#include "node/core/planted.h"
#include "node/store/erasure.h"
#include "proto/message.h"

enum {
    ORIGIN_SHIFT = 48,
    /* So many are reserved with each commit. */
    VERSION_BATCH = 1024,
};

static void save(struct master *master, enum record_table table, uint64_t id,
                 const ProtobufCMessage *record)
{
    record_save(master->party.env->store, table, id, record, &master->party.scratch);
}

static void save_meta(struct master *master)
{
    records_save_meta(master->party.env->store, &master->meta, &master->party.scratch);
}

uint64_t metadata_new_version(struct master *master)
{
    if (++master->last_version >= master->meta.version_limit) {
        master->meta.version_limit = master->last_version + VERSION_BATCH;
        save_meta(master);
    }
    return master->last_version;
}

bool metadata_is_own_handle(const struct master *master, uint64_t handle)
{
    return handle >> ORIGIN_SHIFT == master->meta.origin;
}

static uint64_t hash_path(struct bytes path)
{
    return hash_bytes(0, path.data, path.size);
}

struct chunk_file *chunk_file_find(const struct master *master, uint64_t id)
{
    TABLE_EACH (file, &master->files_by_id, hash_u64(0, id), struct chunk_file, by_id) {
        if (file->id == id)
            return file;
    }
    return NULL;
}

struct chunk_file *chunk_file_at(const struct master *master, struct bytes path)
{
    TABLE_EACH (file, &master->files_by_path, hash_path(path), struct chunk_file, by_path) {
        if (bytes_compare(buffer_bytes(&file->path), path) == 0)
            return file;
    }
    return NULL;
}

static void set_state(struct master *master, struct chunk_file *file, Chunk__File__State state)
{
    if (file->state == CHUNK__FILE__STATE__LIVE)
        table_remove(&master->files_by_path, &file->by_path);
    if (state == CHUNK__FILE__STATE__LIVE)
        table_insert(&master->files_by_path, &file->by_path, hash_path(buffer_bytes(&file->path)));
    file->state = state;
    list_append(&master->files[state], &file->link);
}

static struct chunk_file *remember_file(struct master *master, uint64_t id, uint32_t owner)
{
    struct chunk_file *file = NEW(master->party.allocator, struct chunk_file);
    *file =
        (struct chunk_file){.id = id, .owner = owner, .path.allocator = master->party.allocator};
    list_init(&file->opened);
    list_init(&file->closing);
    table_insert(&master->files_by_id, &file->by_id, hash_u64(0, id));
    set_state(master, file, CHUNK__FILE__STATE__DRAFT);
    return file;
}

static void save_file(struct master *master, const struct chunk_file *file)
{
    bool is_draft = file->state == CHUNK__FILE__STATE__DRAFT;
    save(master, RECORDS_FILES, file->id,
         &MESSAGE(File, file, .id = file->id, .state = file->state,
                  .path = message_field(buffer_bytes(&file->path)),
                  .owner = is_draft ? (char *)party_name(&master->party, file->owner) : NULL,
                  .deleted_ns = file->deleted_ns)
              ->base);
}

struct chunk_file *chunk_file_new(struct master *master, uint64_t id, uint32_t owner)
{
    struct chunk_file *file = remember_file(master, id, owner);
    save_file(master, file);
    return file;
}

void chunk_file_publish(struct master *master, struct chunk_file *file, struct bytes path)
{
    buffer_append(&file->path, path.data, path.size);
    set_state(master, file, CHUNK__FILE__STATE__LIVE);
    save_file(master, file);
}

void chunk_file_delete(struct master *master, struct chunk_file *file)
{
    file->deleted_ns = master->party.env->wall_ns(master->party.env);
    set_state(master, file, CHUNK__FILE__STATE__DELETED);
    save_file(master, file);
}

static void forget_file(struct master *master, struct chunk_file *file)
{
    table_remove(&master->files_by_id, &file->by_id);
    list_remove(&file->link);
    buffer_free(&file->path);
    ARRAY_FREE(master->party.allocator, &file->chunks);
    memory_free(master->party.allocator, file);
}

void chunk_file_erase(struct master *master, struct chunk_file *file)
{
    record_erase(master->party.env->store, RECORDS_FILES, file->id);
    forget_file(master, file);
}

struct chunk *chunk_find(const struct master *master, uint64_t handle)
{
    TABLE_EACH (chunk, &master->chunks_by_handle, hash_u64(0, handle), struct chunk, by_handle) {
        if (chunk->handle == handle)
            return chunk;
    }
    return NULL;
}

static struct chunk *remember_chunk(struct master *master, uint64_t handle)
{
    struct chunk *chunk = NEW(master->party.allocator, struct chunk);
    *chunk = (struct chunk){.handle = handle, .primary = NOBODY, .sealed_ns = master->party.now_ns};
    table_insert(&master->chunks_by_handle, &chunk->by_handle, hash_u64(0, handle));
    list_append(&master->chunks, &chunk->link);
    agenda_touch(master, chunk);
    return chunk;
}

struct chunk *chunk_new(struct master *master)
{
    /* Random, since a database that was rolled back would repeat a counter. */
    uint64_t handle;
    do
        handle = master->meta.origin << ORIGIN_SHIFT |
                 party_new_id(&master->party) >> (64 - ORIGIN_SHIFT);
    while (chunk_find(master, handle));
    return remember_chunk(master, handle);
}

void chunk_attach(struct master *master, struct chunk *chunk, struct chunk_file *file,
                  uint64_t index)
{
    while (file->chunks.count <= index)
        *ARRAY_ADD(master->party.allocator, &file->chunks) = NULL;
    file->chunks.items[index] = chunk;
    chunk->file = file;
    chunk->index = index;
    if (chunk->is_open)
        list_append(&file->opened, &chunk->open_link);
}

void chunk_save(struct master *master, const struct chunk *chunk)
{
    save(master, RECORDS_CHUNKS, chunk->handle,
         &MESSAGE(Chunk, chunk, .handle = chunk->handle, .file = chunk->file ? chunk->file->id : 0,
                  .index = chunk->index, .version = chunk->version, .is_open = chunk->is_open,
                  .serial = chunk->serial, .stamp = chunk->stamp, .length = chunk->length,
                  .was_grouped = chunk->was_grouped)
              ->base);
}

static void forget_chunk(struct master *master, struct chunk *chunk)
{
    struct allocator *allocator = master->party.allocator;
    table_remove(&master->chunks_by_handle, &chunk->by_handle);
    list_remove(&chunk->link);
    list_remove(&chunk->touched_link);
    list_remove(&chunk->wait_link);
    list_remove(&chunk->timer_link);
    list_remove(&chunk->pool_link);
    list_remove(&chunk->open_link);
    ARRAY_FREE(allocator, &chunk->copies);
    ARRAY_FREE(allocator, &chunk->transfers);
    ARRAY_FREE(allocator, &chunk->groups);
    memory_free(allocator, chunk);
}

void chunk_erase(struct master *master, struct chunk *chunk)
{
    ARRAY_EACH (copy, &chunk->copies) {
        copy_drop(master, chunk, copy);
        master->loads[copy->server]--;
    }
    ARRAY_EACH (transfer, &chunk->transfers) { /* or it would land in room that is given away */
        party_send(&master->party, transfer->server, FRAME(DROP, drop, chunk->handle));
        master->loads[transfer->server]--;
    }
    master->transfer_count -= chunk->transfers.count;
    master->has_new_room = true;
    record_erase(master->party.env->store, RECORDS_CHUNKS, chunk->handle);
    forget_chunk(master, chunk);
}

struct parity_group *parity_group_new(struct master *master, uint64_t id,
                                      struct chunk *const *blocks, size_t data_count,
                                      size_t block_count)
{
    struct allocator *allocator = master->party.allocator;
    struct parity_group *group =
        memory_new(allocator, sizeof *group + block_count * sizeof(struct chunk *));
    group->id = id;
    group->data_count = data_count;
    group->block_count = block_count;
    for (size_t i = 0; i < block_count; i++) {
        group->blocks[i] = blocks[i];
        *ARRAY_ADD(allocator, &blocks[i]->groups) = group;
    }
    list_append(&master->groups, &group->link);
    return group;
}

void parity_group_save(struct master *master, const struct parity_group *group)
{
    uint64_t handles[ERASURE_BLOCKS_MAX];
    for (size_t i = 0; i < group->block_count; i++)
        handles[i] = group->blocks[i]->handle;
    save(master, RECORDS_GROUPS, group->id,
         &MESSAGE(Group, group, .id = group->id, .data_count = (uint32_t)group->data_count,
                  .n_handles = group->block_count, .handles = handles,
                  .is_formed = group->is_formed, .is_retired = group->is_retired)
              ->base);
}

void parity_group_erase(struct master *master, struct parity_group *group)
{
    for (size_t i = 0; i < group->block_count; i++) {
        struct chunk *block = group->blocks[i];
        size_t kept = 0;
        ARRAY_EACH (other, &block->groups) {
            if (*other != group)
                block->groups.items[kept++] = *other;
        }
        block->groups.count = kept;
        agenda_touch(master, block);
    }
    record_erase(master->party.env->store, RECORDS_GROUPS, group->id);
    list_remove(&group->link);
    list_remove(&group->touched_link);
    memory_free(master->party.allocator, group);
}

static bool load_file(void *context, void *message)
{
    struct master *master = context;
    const Chunk__File *record = message;
    struct bytes path = message_bytes(record->path);
    if ((size_t)record->state >= COUNT_OF(master->files) || chunk_file_find(master, record->id) ||
        (record->state == CHUNK__FILE__STATE__LIVE && chunk_file_at(master, path)))
        return false;
    uint32_t owner = master->party.self; /* which is never connected, if the client is no more */
    for (uint32_t member = 0; *record->owner && member < master->party.member_count; member++) {
        if (strcmp(party_name(&master->party, member), record->owner) == 0)
            owner = member;
    }
    struct chunk_file *file = remember_file(master, record->id, owner);
    buffer_append(&file->path, path.data, path.size);
    file->deleted_ns = record->deleted_ns;
    set_state(master, file, record->state);
    return true;
}

static bool load_chunk(void *context, void *message)
{
    struct master *master = context;
    const Chunk__Chunk *record = message;
    struct chunk_file *file = chunk_file_find(master, record->file);
    if ((record->file && !file) || record->index > UINT32_MAX)
        return false;
    struct chunk *chunk = remember_chunk(master, record->handle);
    chunk->version = record->version;
    chunk->is_open = record->is_open;
    chunk->serial = record->serial;
    chunk->stamp = record->stamp;
    chunk->length = record->length;
    chunk->was_grouped = record->was_grouped;
    /* Its lease may have been granted or renewed a moment ago. */
    if (chunk->is_open && !PLANTED("chunk-lease-forgotten"))
        chunk->lease_end_ns = master->party.now_ns + master->meta.lease_ns;
    if (file)
        chunk_attach(master, chunk, file, record->index);
    return true;
}

static bool load_group(void *context, void *message)
{
    const Chunk__Group *record = message;
    struct chunk *blocks[ERASURE_BLOCKS_MAX];
    if (record->n_handles > ERASURE_BLOCKS_MAX || record->data_count == 0 ||
        record->data_count >= record->n_handles)
        return false;
    for (size_t i = 0; i < record->n_handles; i++) {
        if (!(blocks[i] = chunk_find(context, record->handles[i])))
            return false;
    }
    struct parity_group *group =
        parity_group_new(context, record->id, blocks, record->data_count, record->n_handles);
    group->is_formed = record->is_formed;
    group->is_retired = record->is_retired;
    return true;
}

static bool has_gaps(const struct master *master)
{
    LIST_EACH (file, &master->files[CHUNK__FILE__STATE__LIVE], struct chunk_file, link) {
        ARRAY_EACH (chunk, &file->chunks) {
            if (!*chunk)
                return true;
        }
    }
    return false;
}

bool metadata_load(struct master *master, struct error *error)
{
    struct party *party = &master->party;
    struct store *store = party->env->store;
    Chunk__Meta *meta = &master->meta;
    master->files_by_id.allocator = master->files_by_path.allocator =
        master->chunks_by_handle.allocator = party->allocator;
    if (!records_load_meta(store, meta, &party->scratch, error) ||
        !records_load(store, RECORDS_FILES, party->allocator, load_file, master, error) ||
        !records_load(store, RECORDS_CHUNKS, party->allocator, load_chunk, master, error) ||
        !records_load(store, RECORDS_GROUPS, party->allocator, load_group, master, error))
        return false;
    if (has_gaps(master))
        return error_set(error, "database: a file lacks the record of one of its chunks");
    if (master->chunks_by_handle.count && meta->chunk_size != party->chunk_size)
        return error_input(error, "its files have a chunk_size of %" PRIu64 ", which cannot change",
                           meta->chunk_size);
    master->last_version = meta->version_limit;
    meta->origin = meta->origin ? meta->origin : party_new_id(party) >> ORIGIN_SHIFT | 1;
    meta->chunk_size = party->chunk_size;
    meta->lease_ns = MAX(meta->lease_ns, party->options[CHUNK_LEASE]);
    save_meta(master);
    return true;
}

void metadata_free(struct master *master)
{
    LIST_EACH (group, &master->groups, struct parity_group, link)
        memory_free(master->party.allocator, group);
    LIST_EACH (chunk, &master->chunks, struct chunk, link)
        forget_chunk(master, chunk);
    for (size_t state = 0; state < COUNT_OF(master->files); state++) {
        LIST_EACH (file, &master->files[state], struct chunk_file, link)
            forget_file(master, file);
    }
    table_free(&master->files_by_id);
    table_free(&master->files_by_path);
    table_free(&master->chunks_by_handle);
}
