#include "node/store/chunk_damage.h"

#include <string.h>

#include "node/store/chunk_rows.h"

static struct chunk_key *find_damaged(const struct chunks *chunks, const uint8_t *key)
{
    ARRAY_EACH (damaged, &chunks->damaged) {
        if (memcmp(damaged->bytes, key, CHUNK_KEY_BYTES) == 0)
            return damaged;
    }
    return NULL;
}

void chunk_damage_note(struct chunks *chunks, const uint8_t key[CHUNK_KEY_BYTES])
{
    if (chunks->damaged.count == CHUNKS_MAX_DAMAGED || find_damaged(chunks, key))
        return;
    memcpy(ARRAY_ADD(chunks->allocator, &chunks->damaged)->bytes, key, CHUNK_KEY_BYTES);
    chunks->found_damaged_count++;
}

void chunk_damage_forget(struct chunks *chunks, const uint8_t key[CHUNK_KEY_BYTES])
{
    struct chunk_key *damaged = find_damaged(chunks, key);
    if (damaged)
        *damaged = chunks->damaged.items[--chunks->damaged.count];
}

bool chunk_damage_is_in(struct chunks *chunks, const struct content *content)
{
    uint8_t key[CHUNK_KEY_BYTES];
    content_key(content, key);
    struct buffer index = {.allocator = chunks->allocator};
    if (content->level > 0)
        chunks_read(chunks, key, &index);
    bool is_in = content->size > 0 && find_damaged(chunks, key);
    for (size_t row = 0; !is_in && row < index.size / INDEX_ROW_BYTES; row++) {
        struct content child = content_child(buffer_bytes(&index), content->level, row);
        is_in = chunk_damage_is_in(chunks, &child);
    }
    buffer_free(&index);
    return is_in;
}

void chunk_damage_mend(struct chunks *chunks, const uint8_t key[CHUNK_KEY_BYTES], struct bytes data)
{
    struct chunk_row row;
    if (!chunk_row_get(chunks->store, key, &row) || data.size != row.length)
        return;
    if (!chunk_pieces_are_sound(chunks->store, &row)) {
        struct digest digest = digest_of(data);
        if (memcmp(digest.bytes, key, DIGEST_BYTES) != 0)
            return;
        chunk_damage_note(chunks, key); /* to count it, if no read has */
        chunk_pieces_put(chunks->store, &row, data);
        chunk_row_put(chunks->store, key, &row);
    }
    chunk_damage_forget(chunks, key);
}

struct scrub scrub_of(uint8_t first_byte, uint8_t last_byte)
{
    return (struct scrub){{first_byte}, last_byte, true};
}

void scrub_continue(struct scrub *scrub, struct chunks *chunks, size_t budget_bytes)
{
    struct store_walk walk = {.store = chunks->store,
                              .table = TABLE_CHUNKS,
                              .key = bytes_of(walk.position, CHUNK_KEY_BYTES)};
    memcpy(walk.position, scrub->last_key, CHUNK_KEY_BYTES);
    while (scrub->is_open && budget_bytes > 0 && chunks->damaged.count < CHUNKS_MAX_DAMAGED) {
        struct chunk_row row;
        scrub->is_open = chunk_row_next(&walk, &row) && walk.key.data[0] <= scrub->last_byte;
        if (!scrub->is_open)
            break;
        memcpy(scrub->last_key, walk.key.data, CHUNK_KEY_BYTES);
        if (!chunk_pieces_are_sound(chunks->store, &row))
            chunk_damage_note(chunks, scrub->last_key);
        budget_bytes -= MIN(budget_bytes, MAX(row.length, 4 * KIB));
    }
}

static void retain_children(struct chunks *chunks, const uint8_t *key, struct buffer *index)
{
    index->size = 0;
    chunks_read(chunks, key, index);
    for (size_t row = 0; row < index->size / INDEX_ROW_BYTES; row++) {
        struct content child = content_child(buffer_bytes(index), key[DIGEST_BYTES], row);
        chunks_retain(chunks, &child);
    }
}

bool chunk_indexes_are_sound(struct chunks *chunks)
{
    bool are_sound = true;
    struct chunk_row row;
    for (struct store_walk walk = {.store = chunks->store, .table = TABLE_CHUNKS};
         chunk_row_next(&walk, &row);) {
        if (walk.key.data[DIGEST_BYTES] > 0 && !chunk_pieces_are_sound(chunks->store, &row)) {
            chunk_damage_note(chunks, walk.key.data);
            are_sound = false;
        }
    }
    return are_sound;
}

void chunk_recount_begin(struct chunks *chunks)
{
    const struct store_walk all = {.store = chunks->store, .table = TABLE_CHUNKS};
    struct chunk_row row;
    for (struct store_walk walk = all; chunk_row_next(&walk, &row);) {
        row.references = 0;
        chunk_row_put(chunks->store, walk.key.data, &row);
    }
    struct buffer index = {.allocator = chunks->allocator};
    for (struct store_walk walk = all; chunk_row_next(&walk, &row);) {
        if (walk.key.data[DIGEST_BYTES] > 0)
            retain_children(chunks, walk.key.data, &index);
    }
    buffer_free(&index);
}

void chunk_recount_end(struct chunks *chunks)
{
    struct chunk_row row;
    for (struct store_walk walk = {.store = chunks->store, .table = TABLE_CHUNKS};
         chunk_row_next(&walk, &row);) {
        struct content content = {.size = row.content_size, .level = walk.key.data[DIGEST_BYTES]};
        memcpy(content.digest.bytes, walk.key.data, DIGEST_BYTES);
        if (row.references == 0)
            chunks_claim(chunks, &content); /* as awaited, since a transfer may have stored it */
    }
    chunks->has_leak = false;
    chunks->totals_changed = true;
}
