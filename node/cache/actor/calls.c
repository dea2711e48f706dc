#include "node/cache/actor/calls.h"

#include "base/random.h"
#include "base/text.h"
#include "node/store/digest.h"
#include "proto/message.h"

static Control__Answer__Outcome outcome_of(const struct cache_response *response)
{
    switch (response->outcome) {
    case CACHE__OUTCOME__SUCCESS:
        return CONTROL__ANSWER__OUTCOME__DONE;
    case CACHE__OUTCOME__REFUSED:
        return bytes_compare(response->output, bytes_of_text(NO_SUCH_KEY_TEXT)) == 0
                   ? CONTROL__ANSWER__OUTCOME__ABSENT
                   : CONTROL__ANSWER__OUTCOME__FAILED;
    case CACHE__OUTCOME__FAILED:
        return CONTROL__ANSWER__OUTCOME__FAILED;
    default:
        return CONTROL__ANSWER__OUTCOME__UNKNOWN;
    }
}

static void show_read(Control__Answer *answer, const struct open_request *request,
                      struct bytes value, struct digest *digest)
{
    size_t offset = MIN(request->read_offset, value.size), size = value.size - offset;
    struct bytes part = bytes_of(size ? value.data + offset : NULL,
                                 request->read_size ? MIN(request->read_size, size) : size);
    answer->size = part.size;
    answer->file_size = value.size;
    if (request->wants_data || part.size <= CALL_SHOWN_BYTES)
        answer->data = message_field(part);
    if (request->wants_data)
        return;
    *digest = digest_of(part);
    answer->digests = message_field(bytes_of(digest->bytes, DIGEST_BYTES));
}

static void ended(struct actor_node *actor, const struct open_request *request,
                  const struct cache_response *response)
{
    Control__Answer answer = CONTROL__ANSWER__INIT;
    struct buffer why = {.allocator = actor->node.allocator};
    struct digest digest;
    actor->call_count--;
    answer.id = request->number;
    answer.outcome = outcome_of(response);
    if (response->outcome != CACHE__OUTCOME__SUCCESS) {
        text_make_printable(&why, response->output);
        answer.error = buffer_text(&why);
    } else if (request->errand.request.binding.verb == VERB_READ) {
        show_read(&answer, request, response->output, &digest);
    }
    Control__Event event = CONTROL__EVENT__INIT;
    event.what_case = CONTROL__EVENT__WHAT_ANSWER;
    event.answer = &answer;
    actor->node.env->notify(actor->node.env, &event);
    buffer_free(&why);
}

bool binding_of_call(struct binding *binding, struct buffer *room, const Control__Call *call,
                     struct error *error)
{
    *binding = (struct binding){.key_count = 1, .keys = {message_bytes(call->path)}};
    if (call->path.len == 0 || call->path.len > CACHE_MAX_KEY_BYTES)
        return error_input(error, "a key has 1 to %d bytes", CACHE_MAX_KEY_BYTES);
    if (call->kind == CONTROL__CALL__KIND__READ || call->kind == CONTROL__CALL__KIND__DELETE) {
        binding->verb = call->kind == CONTROL__CALL__KIND__READ ? VERB_READ : VERB_DELETE;
        return true;
    }
    if (call->kind != CONTROL__CALL__KIND__WRITE || call->at_offset)
        return error_input(error, "a hierarchy only reads, writes and deletes whole keys");
    if ((call->seed ? call->size : call->data.len) > CACHE_MAX_VALUE_BYTES)
        return error_input(error, "a value has at most 1MiB");
    binding->verb = VERB_PUT;
    binding->value = message_bytes(call->data);
    if (call->seed) {
        room->size = 0;
        random_content(call->seed, 0, buffer_extend(room, call->size), call->size);
        binding->value = buffer_bytes(room);
    }
    return true;
}

bool actor_take_call(struct actor_node *actor, const Control__Call *call, struct error *error)
{
    if (actor->call_count == ACTOR_MOST_PENDING)
        return error_set(error, "it has %d calls open already", ACTOR_MOST_PENDING);
    struct buffer room = {.allocator = actor->node.allocator};
    struct binding binding;
    bool ok = binding_of_call(&binding, &room, call, error);
    if (ok) {
        struct open_request *request = actor_request(actor, &binding, false);
        actor->call_count++;
        request->ended = ended;
        request->number = call->id;
        request->read_offset = call->offset;
        request->read_size = call->size;
        request->wants_data = call->wants_data;
    }
    buffer_free(&room);
    return ok;
}
