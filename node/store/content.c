#include "node/store/content.h"

#include <assert.h>
#include <string.h>

#include "node/store/chunker.h"

/* An index ends at a row whose digest says so, so its cuts too survive an insertion. Like the
 * chunker's, these numbers are part of the stored format. */
enum {
    INDEX_MIN_ROWS = 4,
    INDEX_MEAN_ROWS = 64,
    INDEX_MAX_ROWS = 1024,
};

static void add_row(struct content_builder *builder, const struct content *child);

static void append_row(struct buffer *rows, const struct content *child)
{
    buffer_append(rows, child->digest.bytes, DIGEST_BYTES);
    bytes_put_u64(buffer_extend(rows, 8), child->size);
}

static void close_index(struct content_builder *builder, uint8_t child_level)
{
    struct buffer *rows = &builder->indexes.items[child_level];
    struct bytes index = buffer_bytes(rows);
    struct content content = {.digest = digest_of(index), .level = (uint8_t)(child_level + 1)};
    for (size_t row = 0; row < index.size / INDEX_ROW_BYTES; row++)
        content.size += content_child(index, content.level, row).size;
    builder->broken |= !chunks_put_index(builder->chunks, &content, index);
    rows->size = 0;
    add_row(builder, &content);
}

static void add_row(struct content_builder *builder, const struct content *child)
{
    assert(child->level <= CHUNK_MAX_LEVEL);
    struct allocator *allocator = builder->chunks->allocator;
    if (child->level == builder->indexes.count)
        ARRAY_ADD(allocator, &builder->indexes)->allocator = allocator;
    struct buffer *rows = &builder->indexes.items[child->level];
    append_row(rows, child);
    if (child->level == 1)
        append_row(&builder->parts, child);

    size_t count = rows->size / INDEX_ROW_BYTES;
    bool is_cut = count >= INDEX_MIN_ROWS && child->digest.bytes[0] % INDEX_MEAN_ROWS == 0;
    if (is_cut || count == INDEX_MAX_ROWS)
        close_index(builder, child->level);
}

static void cut(struct content_builder *builder, bool is_end)
{
    size_t done = 0;
    uint64_t count_before = builder->chunks->count;
    while (done < builder->input.size) {
        struct bytes rest = bytes_of(builder->input.data + done, builder->input.size - done);
        size_t length = chunker_cut(rest, is_end);
        if (length == 0)
            break;
        struct content chunk = chunks_put(builder->chunks, bytes_of(rest.data, length));
        add_row(builder, &chunk);
        done += length;
    }
    buffer_consume(&builder->input, done);
    builder->has_news |= builder->chunks->count > count_before;
}

void content_builder_init(struct content_builder *builder, struct chunks *chunks)
{
    *builder = (struct content_builder){.chunks = chunks,
                                        .input.allocator = chunks->allocator,
                                        .parts.allocator = chunks->allocator};
}

void content_builder_cut(struct content_builder *builder)
{
    cut(builder, false);
}

bool content_builder_finish(struct content_builder *builder, struct content *content)
{
    cut(builder, true);
    *content = (struct content){0};
    for (size_t level = 0; level < builder->indexes.count; level++) {
        struct bytes rows = buffer_bytes(&builder->indexes.items[level]);
        if (level + 1 == builder->indexes.count && rows.size == INDEX_ROW_BYTES)
            *content = content_child(rows, (uint8_t)(level + 1), 0);
        else if (rows.size > 0)
            close_index(builder, (uint8_t)level);
    }
    bool whole = !builder->broken && chunks_claim(builder->chunks, content);
    content_builder_drop(builder, false);
    return whole;
}

void content_builder_drop(struct content_builder *builder, bool abandon)
{
    for (size_t level = 0; level < builder->indexes.count; level++) {
        struct buffer *rows = &builder->indexes.items[level];
        for (size_t row = 0; abandon && row < rows->size / INDEX_ROW_BYTES; row++) {
            struct content child = content_child(buffer_bytes(rows), (uint8_t)(level + 1), row);
            chunks_abandon(builder->chunks, &child);
        }
        buffer_free(rows);
    }
    ARRAY_FREE(builder->input.allocator, &builder->indexes);
    buffer_free(&builder->input);
    buffer_free(&builder->parts);
}

static bool read_chunk(struct chunks *chunks, const struct content *content, struct buffer *to)
{
    uint8_t key[CHUNK_KEY_BYTES];
    content_key(content, key);
    return chunks_read(chunks, key, to);
}

/* Finds the row that holds the byte at `*offset`, and makes that an offset within the row. */
static size_t find_row(struct bytes index, uint8_t level, uint64_t *offset)
{
    size_t row = 0;
    for (; row < index.size / INDEX_ROW_BYTES; row++) {
        uint64_t size = content_child(index, level, row).size;
        if (*offset < size)
            break;
        *offset -= size;
    }
    return row;
}

bool content_find(struct chunks *chunks, const struct content *content, uint64_t offset,
                  uint8_t level, struct content *found)
{
    struct buffer index = {.allocator = chunks->allocator};
    for (*found = *content; found->level > level && read_chunk(chunks, found, &index);
         index.size = 0) {
        size_t row = find_row(buffer_bytes(&index), found->level, &offset);
        if (row == index.size / INDEX_ROW_BYTES)
            break;
        *found = content_child(buffer_bytes(&index), found->level, row);
    }
    buffer_free(&index);
    return found->level == level && offset == 0;
}

/* Reads until `to` has `enough` bytes. */
static bool read_beneath(struct chunks *chunks, const struct content *content, uint64_t offset,
                         size_t enough, struct buffer *to)
{
    if (content->level == 0)
        return offset == 0 && read_chunk(chunks, content, to);
    struct buffer index = {.allocator = chunks->allocator};
    bool is_sound = offset < content->size && read_chunk(chunks, content, &index);
    for (size_t row = find_row(buffer_bytes(&index), content->level, &offset);
         is_sound && row < index.size / INDEX_ROW_BYTES && to->size < enough; row++, offset = 0) {
        struct content child = content_child(buffer_bytes(&index), content->level, row);
        is_sound = read_beneath(chunks, &child, offset, enough, to);
    }
    buffer_free(&index);
    return is_sound;
}

bool content_read(struct chunks *chunks, const struct content *content, uint64_t offset,
                  size_t least_bytes, struct buffer *to)
{
    size_t start = to->size;
    return read_beneath(chunks, content, offset, start + least_bytes, to) && to->size > start;
}
