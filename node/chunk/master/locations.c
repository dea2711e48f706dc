#include "node/chunk/master/master.h"

#include <inttypes.h>

#include "base/text.h"

Chunk__Location *location_of(struct master *master, const struct chunk *chunk)
{
    struct arena *scratch = &master->party.scratch;
    Chunk__Location *location = arena_new(scratch, 1, sizeof *location);
    *location =
        *MESSAGE(Location, location, .handle = chunk->handle, .version = chunk->version,
                 .is_leased = chunk->has_lease, .stamp = chunk->stamp, .length = chunk->length,
                 .servers = arena_new(scratch, chunk->copies.count + 1, sizeof(uint32_t)));
    if (chunk->has_lease)
        location->servers[location->n_servers++] = chunk->primary;
    ARRAY_EACH (copy, &chunk->copies) {
        if (copy_is_current(chunk, copy) && location->n_servers < MAX_LOCATION_SERVERS &&
            !(chunk->has_lease && copy->server == chunk->primary))
            location->servers[location->n_servers++] = copy->server;
    }
    return location;
}

Chunk__Location **locations_of_blocks(struct master *master, const struct parity_group *group,
                                      const struct chunk *wanted, size_t *count)
{
    Chunk__Location **blocks =
        arena_new(&master->party.scratch, group->block_count, sizeof *blocks);
    *count = 0;
    for (size_t i = 0; i < group->block_count; i++) {
        blocks[*count] = location_of(master, group->blocks[i]);
        blocks[*count]->position = (uint32_t)i;
        *count += group->blocks[i] != wanted && blocks[*count]->n_servers > 0;
    }
    return blocks;
}

/* The count of its blocks, if the chunk is none of them. */
uint32_t location_position(const struct parity_group *group, const struct chunk *chunk)
{
    uint32_t position = 0;
    while (position < group->block_count && group->blocks[position] != chunk)
        position++;
    return position;
}

bool location_is_unavailable(const struct chunk *chunk)
{
    return (chunk->stamp || chunk->is_open) && copies_count_current(chunk) == 0 &&
           !groups_source(chunk);
}

const char *location_name(const struct chunk *chunk, struct arena *arena)
{
    chunk = chunk->predecessor ? chunk->predecessor : chunk;
    if (!chunk->file)
        return arena_printf(arena, "block %016" PRIx64, chunk->handle);
    struct buffer name = {.allocator = &arena->allocator};
    text_escape(&name, buffer_bytes(&chunk->file->path));
    buffer_printf(&name, "%s: chunk %" PRIu64, name.size ? "" : "a draft", chunk->index);
    return buffer_text(&name);
}

/* While the last chunk is open, its primary's report of a write may still be on its way. */
uint64_t location_file_size(const struct master *master, const struct chunk_file *file)
{
    const struct chunk *last =
        file->chunks.count ? file->chunks.items[file->chunks.count - 1] : NULL;
    if (!last)
        return 0;
    uint64_t length = last->length;
    ARRAY_EACH (copy, &last->copies) {
        if (copy_is_current(last, copy))
            length = MAX(length, copy->length);
    }
    return last->index * master->party.chunk_size + length;
}
