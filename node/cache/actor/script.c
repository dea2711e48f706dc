#include "node/cache/actor/script.h"

#include <string.h>

#include "base/table.h"
#include "base/text.h"
#include "node/core/core.h"
#include "node/store/digest.h"
#include "proto/message.h"

static bool take_text(struct script_reader *reader, struct bytes *text)
{
    const Cache__Script *script = reader->script;
    if (reader->size == script->n_sizes ||
        script->sizes[reader->size] > script->text.len - reader->text)
        return false;
    size_t size = script->sizes[reader->size++];
    *text = bytes_of(size ? script->text.data + reader->text : NULL, size);
    reader->text += size;
    return true;
}

static struct bytes make_value(struct script_reader *reader)
{
    uint8_t number[SCRIPT_LEAST_VALUE_BYTES / 2];
    size_t size = reader->script->value_bytes;
    if (reader->value.size != size) {
        reader->value.size = 0;
        memset(buffer_extend(&reader->value, size), '.', size);
    }
    bytes_put_u64(number, reader->script->first_value + reader->request);
    text_hex((char *)reader->value.data, bytes_of(number, sizeof number));
    reader->value.data[SCRIPT_LEAST_VALUE_BYTES] = '.'; /* a buffer has room for one more */
    return buffer_bytes(&reader->value);
}

/* Leaves out a value that would have to be made. */
static bool take_request(struct script_reader *reader, struct binding *binding)
{
    const Cache__Script *script = reader->script;
    if (reader->request == script->operations.len ||
        script->operations.data[reader->request] >= VERB_ACTOR_COUNT)
        return false;
    enum cache_verb verb = script->operations.data[reader->request++];
    *binding = (struct binding){.verb = verb, .key_count = cache_operations[verb].key_count};
    for (size_t i = 0; i < binding->key_count; i++) {
        if (!take_text(reader, &binding->keys[i]))
            return false;
    }
    return !cache_operations[verb].has_value || script->value_bytes ||
           take_text(reader, &binding->value);
}

bool script_next(struct script_reader *reader, struct binding *binding)
{
    if (!take_request(reader, binding))
        return false;
    if (reader->script->value_bytes && cache_operations[binding->verb].has_value)
        binding->value = make_value(reader);
    return true;
}

bool script_is_valid(const Cache__Script *script)
{
    if (!script || script->value_bytes > CACHE_MAX_VALUE_BYTES ||
        (script->value_bytes && script->value_bytes < SCRIPT_LEAST_VALUE_BYTES))
        return false;
    struct script_reader reader = {.script = script};
    for (struct binding binding; reader.request < script->operations.len;) {
        if (!take_request(&reader, &binding) || !binding_is_valid(&binding))
            return false;
    }
    return true;
}

static void add_text(struct script_writer *writer, struct bytes text)
{
    *ARRAY_ADD(&writer->arena->allocator, &writer->sizes) = (uint32_t)text.size;
    buffer_append(&writer->text, text.data, text.size);
}

void script_add(struct script_writer *writer, const struct binding *binding)
{
    writer->operations.allocator = writer->text.allocator = &writer->arena->allocator;
    *buffer_extend(&writer->operations, 1) = (uint8_t)binding->verb;
    for (size_t i = 0; i < binding->key_count; i++)
        add_text(writer, binding->keys[i]);
    if (cache_operations[binding->verb].has_value && !writer->value_bytes)
        add_text(writer, binding->value);
}

Cache__Script script_written(const struct script_writer *writer)
{
    Cache__Script script = CACHE__SCRIPT__INIT;
    script.operations = message_field(buffer_bytes(&writer->operations));
    script.n_sizes = writer->sizes.count;
    script.sizes = writer->sizes.items;
    script.text = message_field(buffer_bytes(&writer->text));
    script.value_bytes = writer->value_bytes;
    script.first_value = writer->first_value;
    return script;
}

void script_restart(struct script_writer *writer)
{
    writer->first_value += writer->operations.size;
    writer->operations.size = writer->text.size = writer->sizes.count = 0;
}

uint64_t cache_value_identity(struct bytes value)
{
    if (value.size <= CALL_SHOWN_BYTES)
        return hash_bytes(0, value.data, value.size);
    return bytes_get_u64(digest_of(value).bytes);
}
