#include "tests/fuzz/preview_seed.h"

#include "node/store/chunks.h"
#include "proto/folder.pb-c.h"
#include "proto/message.h"
#include "tests/fuzz/cues.h"

static struct bytes row_of(const struct content *content, struct arena *arena)
{
    struct buffer row = {.allocator = &arena->allocator};
    buffer_append(&row, content->digest.bytes, DIGEST_BYTES);
    bytes_put_u64(buffer_extend(&row, 8), content->size);
    return buffer_bytes(&row);
}

static void add_frame(struct cues *cues, const Folder__Frame *frame, struct arena *arena)
{
    struct buffer packed = {.allocator = &arena->allocator};
    message_pack(&packed, &frame->base);
    *ARRAY_ADD(&arena->allocator, cues) = (struct cue){CUE_MESSAGE, .body = buffer_bytes(&packed)};
    *ARRAY_ADD(&arena->allocator, cues) = (struct cue){CUE_WORK};
}

static void add_chunk(struct cues *cues, const struct content *content, struct bytes data,
                      struct arena *arena)
{
    uint8_t key[CHUNK_KEY_BYTES];
    content_key(content, key);
    Folder__Chunk chunk = FOLDER__CHUNK__INIT, *chunks[] = {&chunk};
    chunk.key = message_field(bytes_of(key, sizeof key));
    chunk.data = message_field(data);
    Folder__Frame frame = FOLDER__FRAME__INIT;
    frame.chunks = chunks;
    frame.n_chunks = 1;
    add_frame(cues, &frame, arena);
}

void preview_seed_add(struct seeds *seeds)
{
    struct arena *arena = &seeds->scratch->arena;
    struct bytes data = bytes_of_text("the start of a large file");
    struct content leaf = {data.size, digest_of(data), 0};
    struct bytes index = row_of(&leaf, arena);
    struct content part = {data.size, digest_of(index), 1};

    struct cues cues = {0};
    Folder__Frame first = FOLDER__FRAME__INIT, last = FOLDER__FRAME__INIT;
    first.preview_begins = last.preview_ends = true;
    first.preview_parts = message_field(row_of(&part, arena));
    add_frame(&cues, &first, arena);
    add_chunk(&cues, &part, index, arena);
    add_chunk(&cues, &leaf, data, arena);
    add_frame(&cues, &last, arena);

    struct buffer seed = {.allocator = &arena->allocator};
    cues_encode(&seed, &cues);
    seeds_add(seeds, buffer_bytes(&seed));
}
