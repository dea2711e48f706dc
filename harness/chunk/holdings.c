#include "harness/chunk/holdings.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "harness/check/finding.h"
#include "node/chunk/options.h"

const Chunk__Facts *holdings_facts(const struct capture *capture, size_t node)
{
    static const Chunk__Facts none = CHUNK__FACTS__INIT;
    const ProtobufCMessage *facts = capture->nodes[node].facts;
    return facts ? (const Chunk__Facts *)facts : &none;
}

bool holdings_is_server(const struct history_setup *setup, size_t node)
{
    return setup->node_options[node][CHUNK_ROLE] == CHUNK_SERVER;
}

size_t holdings_capacity(const struct history_setup *setup, size_t node)
{
    const int64_t *options = setup->options;
    if (!holdings_is_server(setup, node))
        return 0;
    return options[CHUNK_CAPACITY] ? (size_t)(options[CHUNK_CAPACITY] / options[CHUNK_SIZE])
                                   : SIZE_MAX;
}

static bool has_room(const struct holdings *holdings, size_t node)
{
    return holdings_facts(holdings->capture, node)->n_replicas <
           holdings_capacity(holdings->setup, node);
}

bool holdings_has_full_server(const struct holdings *holdings)
{
    for (size_t node = 0; node < holdings->setup->node_count; node++) {
        if (holdings_is_server(holdings->setup, node) && !has_room(holdings, node))
            return true;
    }
    return false;
}

/* Looking up */

static int by_id(const void *a, const void *b)
{
    return COMPARE(((const struct held_file *)a)->record->id,
                   ((const struct held_file *)b)->record->id);
}

static int by_handle(const void *a, const void *b)
{
    return COMPARE(((const struct held_chunk *)a)->record->handle,
                   ((const struct held_chunk *)b)->record->handle);
}

static int by_path(const void *a, const void *b)
{
    return strcmp((*(struct held_file *const *)a)->path, (*(struct held_file *const *)b)->path);
}

static int by_index(const void *a, const void *b)
{
    return COMPARE((*(struct held_chunk *const *)a)->record->index,
                   (*(struct held_chunk *const *)b)->record->index);
}

#define SORT(array, compare)                                                                       \
    array_sort((array)->items, (array)->count, sizeof *(array)->items, compare)
#define SEARCH(array, key, compare)                                                                \
    ((array)->count                                                                                \
         ? bsearch(key, (array)->items, (array)->count, sizeof *(array)->items, compare)           \
         : NULL)

static struct held_chunk *find_chunk(const struct holdings *holdings, uint64_t handle)
{
    struct held_chunk key = {.record = &(Chunk__Chunk){.handle = handle}};
    return SEARCH(&holdings->chunks, &key, by_handle);
}

const struct held_chunk *holdings_chunk(const struct holdings *holdings, uint64_t handle)
{
    return find_chunk(holdings, handle);
}

const struct held_file *holdings_live_file(const struct holdings *holdings, const char *path)
{
    struct held_file *key = &(struct held_file){.path = path};
    struct held_file **found = SEARCH(&holdings->live_files, &key, by_path);
    return found ? *found : NULL;
}

const struct held_chunk *held_file_chunk(const struct held_file *file, uint64_t index)
{
    struct held_chunk *key = &(struct held_chunk){.record = &(Chunk__Chunk){.index = index}};
    struct held_chunk **found = SEARCH(&file->chunks, &key, by_index);
    return found ? *found : NULL;
}

/* Joining */

static void add_files(struct holdings *holdings, const Chunk__Facts *facts, struct allocator *heap)
{
    for (size_t i = 0; i < facts->n_files; i++) {
        ProtobufCBinaryData path = facts->files[i]->path;
        *ARRAY_ADD(heap, &holdings->files) = (struct held_file){
            .record = facts->files[i],
            .path = path.len ? memory_copy(heap, path.data, path.len) : "",
        };
    }
    SORT(&holdings->files, by_id);
    ARRAY_EACH (file, &holdings->files) {
        if (file->record->state == CHUNK__FILE__STATE__LIVE)
            *ARRAY_ADD(heap, &holdings->live_files) = file;
    }
    SORT(&holdings->live_files, by_path);
}

static void add_chunks(struct holdings *holdings, const Chunk__Facts *facts, struct allocator *heap)
{
    for (size_t i = 0; i < facts->n_chunks; i++)
        ARRAY_ADD(heap, &holdings->chunks)->record = facts->chunks[i];
    SORT(&holdings->chunks, by_handle);
    ARRAY_EACH (chunk, &holdings->chunks) {
        struct held_file key = {.record = &(Chunk__File){.id = chunk->record->file}};
        struct held_file *file = SEARCH(&holdings->files, &key, by_id);
        chunk->file = file;
        if (file)
            *ARRAY_ADD(heap, &file->chunks) = chunk;
    }
    ARRAY_EACH (file, &holdings->files)
        SORT(&file->chunks, by_index);
}

static void add_groups(struct holdings *holdings, const Chunk__Facts *facts, struct arena *arena)
{
    for (size_t i = 0; i < facts->n_groups; i++)
        ARRAY_ADD(&arena->allocator, &holdings->groups)->record = facts->groups[i];
    ARRAY_EACH (group, &holdings->groups) {
        group->blocks = arena_new(arena, group->record->n_handles, sizeof *group->blocks);
        for (size_t i = 0; i < group->record->n_handles; i++) {
            group->blocks[i] = find_chunk(holdings, group->record->handles[i]);
            if (group->blocks[i])
                *ARRAY_ADD(&arena->allocator, &group->blocks[i]->groups) = group;
        }
    }
}

static void add_replica(struct holdings *holdings, size_t node, const Chunk__Content *content,
                        struct allocator *heap)
{
    const Chunk__Replica *replica = content->replica;
    struct held_replica held = {.node = node, .content = content};
    struct held_chunk *chunk = find_chunk(holdings, replica->handle);
    if (!chunk) {
        *ARRAY_ADD(heap, &holdings->orphans) = held;
        return;
    }
    held.is_current = !content->is_unreadable && !replica->is_damaged &&
                      (chunk->record->is_open ? replica->version >= chunk->record->version
                                              : replica->stamp == chunk->record->stamp);
    *ARRAY_ADD(heap, &chunk->replicas) = held;
    chunk->current_count += held.is_current;
    if (held.is_current && (!chunk->content || replica->serial > chunk->content->replica->serial))
        chunk->content = content;
}

/* Gives whether that made a block recoverable. */
static bool decode(const struct held_group *group)
{
    size_t count = group->record->n_handles, usable = 0;
    bool has_gained = false;
    for (size_t i = 0; i < count; i++)
        usable += group->blocks[i] && group->blocks[i]->is_recoverable;
    for (size_t i = 0; i < count && usable >= group->record->data_count; i++) {
        if (group->blocks[i] && !group->blocks[i]->is_recoverable)
            has_gained = group->blocks[i]->is_recoverable = true;
    }
    return has_gained;
}

static void find_recoverable(struct holdings *holdings)
{
    ARRAY_EACH (chunk, &holdings->chunks)
        chunk->is_recoverable = chunk->current_count > 0 || held_chunk_is_blank(chunk);
    for (bool has_gained = true; has_gained;) {
        has_gained = false;
        ARRAY_EACH (group, &holdings->groups)
            has_gained |= group->record->is_formed && decode(group);
    }
}

const struct holdings *holdings_of(const struct history_setup *setup, const struct capture *records,
                                   const struct capture *replicas, struct arena *arena)
{
    struct holdings *holdings = arena_new(arena, 1, sizeof *holdings);
    *holdings = (struct holdings){.setup = setup, .capture = replicas};
    size_t master = 0;
    for (size_t node = 0; node < setup->node_count; node++) {
        holdings->server_count += holdings_is_server(setup, node);
        master = setup->node_options[node][CHUNK_ROLE] == CHUNK_MASTER ? node : master;
    }
    add_files(holdings, holdings_facts(records, master), &arena->allocator);
    add_chunks(holdings, holdings_facts(records, master), &arena->allocator);
    add_groups(holdings, holdings_facts(records, master), arena);
    for (size_t node = 0; node < setup->node_count; node++) {
        const Chunk__Facts *facts = holdings_facts(replicas, node);
        for (size_t i = 0; i < facts->n_replicas; i++) {
            if (facts->replicas[i]->replica)
                add_replica(holdings, node, facts->replicas[i], &arena->allocator);
        }
    }
    find_recoverable(holdings);
    return holdings;
}

/* One chunk */

bool held_chunk_is_live(const struct held_chunk *chunk)
{
    return chunk->file && chunk->file->record->state == CHUNK__FILE__STATE__LIVE;
}

bool held_chunk_is_blank(const struct held_chunk *chunk)
{
    return !chunk->record->is_open && chunk->record->stamp == 0;
}

bool held_chunk_is_on(const struct held_chunk *chunk, size_t node)
{
    ARRAY_EACH (replica, &chunk->replicas) {
        if (replica->is_current && replica->node == node)
            return true;
    }
    return false;
}

bool held_chunk_is_grouped(const struct held_chunk *chunk)
{
    ARRAY_EACH (group, &chunk->groups) {
        if (held_group_stands(*group))
            return true;
    }
    return false;
}

static bool held_chunk_is_parity(const struct held_chunk *chunk)
{
    const struct held_group *group = chunk->groups.count ? chunk->groups.items[0] : NULL;
    for (size_t i = 0; group && i < group->record->n_handles; i++) {
        if (group->blocks[i] == chunk)
            return i >= group->record->data_count;
    }
    return false;
}

size_t held_chunk_copies(const struct holdings *holdings, const struct held_chunk *chunk)
{
    const int64_t *options = holdings->setup->options;
    if (held_chunk_is_parity(chunk))
        return 1;
    size_t copies = held_chunk_is_grouped(chunk)
                        ? (size_t)options[CHUNK_COPIES]
                        : chunk_copies_alone(options, chunk->record->was_grouped);
    return MIN(copies, holdings->server_count);
}

static bool has_neighbour_on(const struct held_chunk *chunk, size_t node)
{
    ARRAY_EACH (each, &chunk->groups) {
        const struct held_group *group = *each;
        for (size_t i = 0; !group->record->is_retired && i < group->record->n_handles; i++) {
            if (group->blocks[i] && held_chunk_is_on(group->blocks[i], node))
                return true;
        }
    }
    return false;
}

bool held_chunk_is_cramped(const struct holdings *holdings, const struct held_chunk *chunk)
{
    for (size_t node = 0; node < holdings->setup->node_count; node++) {
        if (has_room(holdings, node) && !held_chunk_is_on(chunk, node) &&
            !has_neighbour_on(chunk, node))
            return false;
    }
    return holdings_has_full_server(holdings);
}

uint64_t held_chunk_length(const struct held_chunk *chunk)
{
    return chunk->content ? chunk->content->replica->length : chunk->record->length;
}

const char *held_chunk_path(const struct held_chunk *chunk)
{
    return chunk->file && chunk->file->path[0] ? chunk->file->path : NULL;
}

const char *held_chunk_show(const struct held_chunk *chunk, struct arena *arena)
{
    if (held_chunk_path(chunk))
        return arena_printf(arena, "chunk %" PRIu64 " of %s%s", chunk->record->index,
                            held_chunk_is_live(chunk) ? "" : "a former ",
                            show_path(arena, chunk->file->path));
    if (held_chunk_is_parity(chunk))
        return arena_printf(arena, "a parity of group %" PRIx64,
                            chunk->groups.items[0]->record->id);
    return arena_printf(arena, "chunk %" PRIx64 " of no file", chunk->record->handle);
}

size_t held_file_lost_chunks(const struct held_file *file)
{
    size_t count = 0;
    ARRAY_EACH (chunk, &file->chunks)
        count += !(*chunk)->is_recoverable;
    return count;
}
