#include "harness/cache/wording.h"

#include <inttypes.h>

#include "base/text.h"
#include "harness/cache/notes.h"
#include "node/cache/actor/script.h"
#include "proto/message.h"

enum {
    SHOWN_BYTES = 24
};

static bool show_if_it_is(struct buffer *to, struct bytes value, uint64_t identity)
{
    if (cache_value_identity(value) != identity)
        return false;
    buffer_append_text(to, "\"");
    text_escape(to, bytes_of(value.data, MIN(value.size, SHOWN_BYTES)));
    buffer_append_text(to, value.size > SHOWN_BYTES ? "...\"" : "\"");
    return true;
}

static bool show_from_script(struct buffer *to, const struct history_event *event,
                             uint64_t identity)
{
    struct arena arena;
    arena_init(&arena, NULL);
    const Cache__Record *record = cache_record_of(event, &arena);
    bool is_found = false;
    if (record && record->what_case == CACHE__RECORD__WHAT_FEED && record->feed->script &&
        !record->feed->script->value_bytes) {
        struct script_reader reader = {.script = record->feed->script};
        for (struct binding binding; !is_found && script_next(&reader, &binding);)
            is_found = show_if_it_is(to, binding.value, identity);
    }
    arena_clear(&arena);
    return is_found;
}

/* A value that a script or a call wrote is shown in quotes. Any other is a short number. */
static void past_show_value(struct buffer *to, const struct past_requests *past, uint64_t identity)
{
    if (show_if_it_is(to, (struct bytes){0}, identity))
        return;
    ARRAY_EACH (event, &past->history->events) {
        if (event->kind == EVENT_CALL
                ? show_if_it_is(to, message_bytes(event->call.message->data), identity)
                : event->kind == EVENT_OWN && !event->own.steady_ns &&
                      show_from_script(to, event, identity))
            return;
    }
    buffer_printf(to, "#%06" PRIx64, identity >> 40);
}

void past_show(struct buffer *to, const struct past_requests *past,
               const struct past_request *request)
{
    const struct cache_operation *operation = &cache_operations[request->verb];
    buffer_append_text(to, request->origin == ORIGIN_STOCK ? "stock" : operation->name);
    for (size_t i = 0; i < operation->key_count; i++) {
        buffer_append_text(to, i ? " in " : " ");
        text_escape(to, past->keys.items[request->keys[i]]->name);
    }
    bool has_output = operation->output && request->outcome == CACHE__OUTCOME__SUCCESS;
    if (has_output || (operation->has_value && request->origin != ORIGIN_STOCK)) {
        buffer_append_text(to, has_output ? ": " : " ");
        past_show_value(to, past, request->value);
    }
    if (request->outcome == CACHE__OUTCOME__REFUSED)
        buffer_append_text(to, ": refused");
}

const char *past_show_key(const struct past_requests *past, const struct past_key *key)
{
    return text_escaped(&past->arena->allocator, key->name);
}
