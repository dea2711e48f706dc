#include "node/folder/codec.h"

#include <string.h>

#include "base/text.h"
#include "node/store/chunker.h"

enum {
    MAX_NAME_BYTES = 255,
    MAX_LINK_BYTES = 4095,
    MAX_VERSIONS = 4096,
};

_Static_assert(sizeof(struct interval) == 3 * sizeof(uint64_t), "intervals are sent as triples");
_Static_assert(sizeof(struct dot) == 2 * sizeof(uint64_t), "dots are sent as pairs");
_Static_assert((int)TABLE_COPIES < (int)CHUNKS_FIRST_TABLE, "the tables do not overlap");

Folder__Content *codec_encode_content(struct arena *arena, const struct content *content)
{
    if (content->size == 0)
        return NULL;
    Folder__Content *message = arena_new(arena, 1, sizeof *message);
    folder__content__init(message);
    message->size = content->size;
    message->level = content->level;
    message->digest = message_field(bytes_of(content->digest.bytes, DIGEST_BYTES));
    return message;
}

bool codec_decode_content(const Folder__Content *message, struct content *content)
{
    *content = (struct content){0};
    if (!message)
        return true;
    if (message->digest.len != DIGEST_BYTES || message->level > CHUNK_MAX_LEVEL ||
        message->size == 0 || (message->level == 0 && message->size > CHUNK_MAX_BYTES))
        return false;
    content->size = message->size;
    content->level = (uint8_t)message->level;
    memcpy(content->digest.bytes, message->digest.data, DIGEST_BYTES);
    return true;
}

static Folder__Version *encode_version(struct arena *arena, const struct version *version,
                                       bool for_store)
{
    Folder__Version *message = arena_new(arena, 1, sizeof *message);
    folder__version__init(message);
    message->actor = version->dot.actor;
    message->number = version->dot.number;
    message->clock = version->clock;
    message->kind = version->kind;
    message->time_ns = version->time_ns;
    message->content = codec_encode_content(arena, &version->content);
    message->saved = for_store && version->saved;
    return message;
}

Folder__Record *codec_encode_record(struct arena *arena, const struct record *record,
                                    bool for_store)
{
    Folder__Record *message = arena_new(arena, 1, sizeof *message);
    folder__record__init(message);
    message->actor = record->id.actor;
    message->number = record->id.number;
    message->type = record->type;
    message->parent_actor = record->parent.actor;
    message->parent_number = record->parent.number;
    message->name = message_field(bytes_of_text(record->name));
    message->place_clock = record->place_stamp.clock;
    message->place_actor = record->place_stamp.actor;
    message->mode = record->mode;
    message->mode_clock = record->mode_stamp.clock;
    message->mode_actor = record->mode_stamp.actor;
    message->n_seen = 2 * record_seen_count(record);
    message->seen = (uint64_t *)record_seen(record);
    message->n_saved_tags = for_store ? record->saved_tag_count : 0;
    message->saved_tags = record_saved_tags(record);
    message->n_versions = record->version_count;
    message->versions = arena_new(arena, record->version_count, sizeof *message->versions);
    for (size_t i = 0; i < record->version_count; i++)
        message->versions[i] = encode_version(arena, &record->versions[i], for_store);
    return message;
}

bool codec_is_name(struct bytes name)
{
    return name.size > 0 && name.size <= MAX_NAME_BYTES && !memchr(name.data, '/', name.size) &&
           !memchr(name.data, '\0', name.size) && bytes_compare(name, bytes_of_text(".")) != 0 &&
           bytes_compare(name, bytes_of_text("..")) != 0;
}

static bool decode_seen(struct allocator *allocator, const Folder__Record *message,
                        struct record *record)
{
    size_t count = message->n_seen / 2;
    struct dot *seen = record_extend_seen(allocator, record, count);
    for (size_t i = 0; i < count; i++) {
        seen[i] = (struct dot){message->seen[2 * i], message->seen[2 * i + 1]};
        if (seen[i].number == 0 || (i > 0 && seen[i].actor <= seen[i - 1].actor))
            return false;
    }
    return message->n_seen % 2 == 0;
}

static bool content_suits(const struct record *record, const struct version *version)
{
    if (version->kind == VERSION_MARK || record->type == FILE_DIRECTORY)
        return version->content.size == 0;
    return record->type != FILE_LINK ||
           (version->content.size > 0 && version->content.size <= MAX_LINK_BYTES);
}

static bool decode_versions(struct allocator *allocator, const Folder__Record *message,
                            bool from_store, struct record *record)
{
    if (message->n_versions > MAX_VERSIONS)
        return false;
    for (size_t i = 0; i < message->n_versions; i++) {
        const Folder__Version *from = message->versions[i];
        struct version version = {.dot = {from->actor, from->number},
                                  .clock = from->clock,
                                  .time_ns = from->time_ns,
                                  .kind = (uint8_t)from->kind,
                                  .saved = from_store && from->saved};
        if (from->kind > VERSION_MARK || from->number == 0 ||
            !codec_decode_content(from->content, &version.content) ||
            !content_suits(record, &version) || !record_has_seen(record, version.dot) ||
            record_version(record, version.dot))
            return false;
        record_add_version(allocator, record, &version);
    }
    return true;
}

bool codec_decode_record(struct allocator *allocator, const Folder__Record *message,
                         bool from_store, struct record *record, struct error *error)
{
    *record = (struct record){
        .id = {message->actor, message->number},
        .mode_stamp = {message->mode_clock, message->mode_actor},
        .mode = (uint16_t)message->mode,
        .type = (uint8_t)message->type,
    };
    if (!codec_is_name(message_bytes(message->name)))
        return error_set(error, "a record's name is not a file name");
    char name[MAX_NAME_BYTES + 1];
    memcpy(name, message->name.data, message->name.len);
    name[message->name.len] = '\0';
    record_set_place(allocator, record, (struct dot){message->parent_actor, message->parent_number},
                     name, (struct stamp){message->place_clock, message->place_actor});
    if (record->id.number == 0 || (record->parent.number == 0 && record->parent.actor != 0))
        return error_set(error, "a record has no valid id or parent");
    if (message->type >= FILE_SPECIAL || message->mode > 0777)
        return error_set(error, "a record has a type or mode that is never replicated");
    if (!decode_seen(allocator, message, record) ||
        !decode_versions(allocator, message, from_store, record))
        return error_set(error, "a record has malformed versions");
    for (size_t i = from_store ? message->n_saved_tags : 0; i-- > 0;)
        record_note_saved(allocator, record, message->saved_tags[i]);
    return true;
}

void codec_put(struct store *store, enum folder_table table, struct bytes key,
               const ProtobufCMessage *message, struct arena *arena)
{
    struct buffer value = {.allocator = &arena->allocator};
    message_pack(&value, message);
    store->put(store, table, key, buffer_bytes(&value));
}

void codec_put_numbered(struct store *store, enum folder_table table, uint64_t number,
                        const ProtobufCMessage *message, struct arena *arena)
{
    uint8_t key[8];
    bytes_put_u64(key, number);
    codec_put(store, table, bytes_of(key, sizeof key), message, arena);
}

void codec_remove_numbered(struct store *store, enum folder_table table, uint64_t number)
{
    uint8_t key[8];
    bytes_put_u64(key, number);
    store->remove(store, table, bytes_of(key, sizeof key));
}

void *codec_unpack_numbered(const struct store_walk *walk, const ProtobufCMessageDescriptor *type,
                            struct arena *arena, uint64_t *number)
{
    if (walk->key.size != 8)
        return NULL;
    *number = bytes_get_u64(walk->key.data);
    return message_unpack(type, walk->value, arena);
}

bool codec_damaged(const struct store_walk *walk, struct error *error)
{
    char key[2 * STORE_MAX_KEY_BYTES + 1];
    text_hex(key, walk->key);
    return store_damaged(error, "table %u makes no sense at key %s", walk->table, key);
}
