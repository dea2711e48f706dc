#include "tests/fuzz/cues.h"

#include <string.h>

enum {
    HEADER_BYTES = 8,
    MOST_BODY_BYTES = UINT16_MAX,
    /* An operation is its kind, seed, mode and size, and then its path, other path and text. */
    OPERATION_HEADER_BYTES = 8,
};

struct cues cues_decode(struct bytes input, struct arena *arena)
{
    if (input.size < 2)
        return (struct cues){0};
    struct cues cues = {input.data[0], input.data[1]};
    for (size_t at = 2; at + HEADER_BYTES <= input.size;) {
        uint64_t header = bytes_get_u64(input.data + at);
        at += HEADER_BYTES;
        size_t size = MIN(header & MOST_BODY_BYTES, input.size - at);
        *ARRAY_ADD(&arena->allocator, &cues) =
            (struct cue){(header >> 56) % CUE_KIND_COUNT, (uint8_t)(header >> 48),
                         (uint32_t)(header >> 16), bytes_of(input.data + at, size)};
        at += size;
    }
    return cues;
}

void cues_encode(struct buffer *to, const struct cues *cues)
{
    buffer_append(to, (uint8_t[]){cues->play, cues->node}, 2);
    ARRAY_EACH (cue, cues) {
        size_t size = MIN(cue->body.size, MOST_BODY_BYTES);
        bytes_put_u64(buffer_extend(to, HEADER_BYTES), (uint64_t)cue->kind << 56 |
                                                           (uint64_t)cue->peer << 48 |
                                                           (uint64_t)cue->delay_us << 16 | size);
        buffer_append(to, cue->body.data, size);
    }
}

struct cue cue_of_operation(const struct operation *operation, struct arena *arena)
{
    struct buffer body = {.allocator = &arena->allocator};
    bytes_put_u64(buffer_extend(&body, OPERATION_HEADER_BYTES),
                  (uint64_t)operation->kind << 56 | (operation->seed & 0xff) << 48 |
                      (uint64_t)operation->mode << 32 | operation->size);
    buffer_printf(&body, "%s%c%s%c", operation->path, 0, operation->other ? operation->other : "",
                  0);
    buffer_append(&body, operation->text.data, operation->text.size);
    return (struct cue){CUE_FILE, .body = buffer_bytes(&body)};
}

static bool is_plain_path(const char *path)
{
    size_t size = strlen(path);
    return size > 0 && path[0] != '/' && path[size - 1] != '/' && !strchr(path, '.') &&
           !strstr(path, "//");
}

bool cue_to_operation(const struct cue *cue, struct operation *operation, struct arena *arena)
{
    if (cue->body.size < OPERATION_HEADER_BYTES)
        return false;
    uint64_t header = bytes_get_u64(cue->body.data);
    size_t size = cue->body.size - OPERATION_HEADER_BYTES;
    char *path =
        memcpy(arena_new(arena, size + 3, 1), cue->body.data + OPERATION_HEADER_BYTES, size);
    const char *other = path + strlen(path) + 1, *text = other + strlen(other) + 1;
    *operation = (struct operation){
        .kind = (header >> 56) % OPERATION_KIND_COUNT,
        .path = path,
        .other = other,
        .text = *text ? bytes_of_text(text) : (struct bytes){0},
        .size = header & 0x1ffff,
        .seed = header >> 48 & 0xff,
        .mode = header >> 32 & 0777,
    };
    bool has_other = operation->kind == OPERATION_RENAME || operation->kind >= OPERATION_SYMLINK;
    return operation->kind != OPERATION_IMPORT && is_plain_path(path) &&
           (!has_other || is_plain_path(other));
}
