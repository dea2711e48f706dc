/* Clients' questions: where a chunk can be read, where it can be written, and what files there are.
 */
#include "node/chunk/master/master.h"

#include <string.h>

#include "proto/message.h"

enum {
    LISTED_AT_ONCE = 1024,
    /* A draft's chunks are written side by side, but not further ahead than this. */
    LARGEST_GAP = 1 << 16,
};

static struct chunk *chunk_of(const struct chunk_file *file, uint64_t index)
{
    return index < file->chunks.count ? file->chunks.items[index] : NULL;
}

static void describe_file(const struct master *master, const struct chunk_file *file,
                          uint64_t index, Chunk__Reply *reply)
{
    reply->file = file->id;
    reply->chunk_count = file->chunks.count;
    reply->file_size = location_file_size(master, file);
    reply->index = index;
}

static bool refuse_absent(struct master *master, Chunk__Reply *reply)
{
    return ask_refuse(master, reply, CHUNK__REFUSAL__ABSENT, "there is no such file");
}

/* A chunk that has been touched may be about to get out of its trouble. */
static enum chunk_trouble known_trouble(const struct chunk *chunk)
{
    return list_linked(&chunk->touched_link) ? CHUNK_UNTROUBLED : chunk->trouble;
}

bool lookup_locate(struct master *master, struct waiting_ask *waiting, Chunk__Reply *reply)
{
    const struct chunk_file *file = chunk_file_at(master, message_bytes(waiting->ask->path));
    if (!file)
        return refuse_absent(master, reply);
    describe_file(master, file, waiting->ask->index, reply);
    const struct chunk *chunk = chunk_of(file, waiting->ask->index);
    if (!chunk || (!chunk->stamp && !chunk->is_open))
        return true;
    if (location_is_unavailable(chunk))
        return master->is_warm && ask_refuse_for(master, reply, chunk, CHUNK_UNAVAILABLE);
    /* Between a lease and the seal, no one can say which copy will win. */
    if (chunk->is_open && !chunk->has_lease &&
        master->party.options[CHUNK_READS] == READS_LINEARIZABLE)
        return known_trouble(chunk) && ask_refuse_for(master, reply, chunk, chunk->trouble);

    reply->location = location_of(master, chunk);
    const struct parity_group *group = reply->location->n_servers ? NULL : groups_source(chunk);
    if (group) {
        reply->location->position = location_position(group, chunk);
        reply->blocks = locations_of_blocks(master, group, chunk, &reply->n_blocks);
        reply->data_count = (uint32_t)group->data_count;
        reply->parity_count = (uint32_t)(group->block_count - group->data_count);
    }
    return true;
}

/* The first chunk that is not known to be full, which may be one past the last. */
static uint64_t end_index(const struct master *master, const struct chunk_file *file,
                          const Chunk__Ask *ask)
{
    size_t count = file->chunks.count;
    bool ends_full = count == 0 || (ask->full_file == file->id && ask->index == count) ||
                     file->chunks.items[count - 1]->length == master->party.chunk_size;
    return ends_full ? count : count - 1;
}

static bool seek_lease(struct master *master, struct waiting_ask *waiting, struct chunk *chunk,
                       Chunk__Reply *reply)
{
    if (chunk->has_lease) {
        reply->location = location_of(master, chunk);
        return true;
    }
    if (chunk->is_open && known_trouble(chunk))
        return ask_refuse_for(master, reply, chunk, chunk->trouble);
    if (chunk->refusal && waiting->wanted_handle == chunk->handle)
        return ask_refuse_for(master, reply, chunk, chunk->refusal);
    if (chunk->is_wanted) {
        waiting->wanted_handle = chunk->handle;
    } else if (!chunk->is_open && !namespace_is_closing(master, chunk->file)) {
        waiting->wanted_handle = chunk->handle;
        chunk->is_wanted = true;
        chunk->refusal = CHUNK_UNTROUBLED;
        agenda_touch(master, chunk);
    }
    return false;
}

bool lookup_lease(struct master *master, struct waiting_ask *waiting, Chunk__Reply *reply)
{
    const Chunk__Ask *ask = waiting->ask;
    struct chunk_file *file = ask->file ? chunk_file_find(master, ask->file)
                                        : chunk_file_at(master, message_bytes(ask->path));
    if (!file || (ask->file && file->state != CHUNK__FILE__STATE__DRAFT))
        return refuse_absent(master, reply);
    if (ask->file && ask->index > file->chunks.count + LARGEST_GAP)
        return ask_refuse(master, reply, CHUNK__REFUSAL__IMPOSSIBLE, "the offset is too far ahead");
    uint64_t end = ask->file ? ask->index : end_index(master, file, ask);
    uint64_t index = ask->is_last ? end : ask->index;
    describe_file(master, file, MIN(index, end), reply);
    if (index > end)
        return ask_refuse(master, reply, CHUNK__REFUSAL__BEYOND, "the file ends before that");
    struct chunk *chunk = chunk_of(file, index);
    if (!chunk) {
        chunk = chunk_new(master);
        chunk_attach(master, chunk, file, index);
        chunk_save(master, chunk);
        reply->chunk_count = file->chunks.count;
    }
    return seek_lease(master, waiting, chunk, reply);
}

static bool is_at_or_below(struct bytes path, struct bytes top)
{
    return top.size == 0 || (path.size >= top.size && memcmp(path.data, top.data, top.size) == 0 &&
                             (path.size == top.size || path.data[top.size] == '/'));
}

static int compare_paths(const void *a, const void *b)
{
    return bytes_compare(buffer_bytes(&(*(struct chunk_file *const *)a)->path),
                         buffer_bytes(&(*(struct chunk_file *const *)b)->path));
}

static Chunk__Listed *list_file(struct master *master, const struct chunk_file *file)
{
    Chunk__Listed *listed = arena_new(&master->party.scratch, 1, sizeof *listed);
    *listed = *MESSAGE(Listed, listed, .path = message_field(buffer_bytes(&file->path)),
                       .size = location_file_size(master, file));
    ARRAY_EACH (chunk, &file->chunks)
        listed->is_unavailable |= location_is_unavailable(*chunk);
    return listed;
}

bool lookup_list(struct master *master, struct waiting_ask *waiting, Chunk__Reply *reply)
{
    if (!master->is_warm)
        return false;
    struct arena *scratch = &master->party.scratch;
    struct chunk_file **found = arena_new(scratch, master->files_by_path.count, sizeof *found);
    size_t count = 0;
    LIST_EACH (file, &master->files[CHUNK__FILE__STATE__LIVE], struct chunk_file, link) {
        struct bytes path = buffer_bytes(&file->path);
        if (is_at_or_below(path, message_bytes(waiting->ask->path)) &&
            bytes_compare(path, message_bytes(waiting->ask->after)) > 0)
            found[count++] = file;
    }
    array_sort(found, count, sizeof *found, compare_paths);
    reply->n_files = MIN(count, LISTED_AT_ONCE);
    reply->files = arena_new(scratch, reply->n_files, sizeof *reply->files);
    for (size_t i = 0; i < reply->n_files; i++)
        reply->files[i] = list_file(master, found[i]);
    return true;
}
