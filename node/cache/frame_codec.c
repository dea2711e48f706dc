#include "node/cache/frame_codec.h"

#include "proto/message.h"

enum {
    FRAME_OVERHEAD_BYTES = 256 /* more than all tags, sizes and numbers of a frame can take */
};

void frame_set_request(struct frame_parts *parts, const struct cache_request *request)
{
    const struct binding *binding = &request->binding;
    Cache__Request *to = parts->frame.request = &parts->request;
    *to = (Cache__Request)CACHE__REQUEST__INIT;
    to->operation = binding->verb;
    to->key = message_field(binding->keys[0]);
    if (binding->key_count > 1)
        to->other_key = message_field(binding->keys[1]);
    to->value = message_field(binding->value);
    to->lane = request->lane;
    to->sequence = request->sequence;
    to->is_repeat = request->is_repeat;
    if (!request->hint.demotes && !request->hint.capacity)
        return;
    to->hint = &parts->hint;
    *to->hint = (Cache__Hint)CACHE__HINT__INIT;
    to->hint->demotes = request->hint.demotes;
    to->hint->capacity = request->hint.capacity;
    to->hint->clock = request->hint.clock;
    to->hint->life = request->hint.life;
}

void frame_set_response(struct frame_parts *parts, const struct cache_response *response)
{
    Cache__Response *to = parts->frame.response = &parts->response;
    *to = (Cache__Response)CACHE__RESPONSE__INIT;
    to->outcome = response->outcome;
    to->output = message_field(response->output);
    to->trail = response->trail;
    to->has_states = response->has_states;
    to->state = message_field(response->states[0]);
    to->other_state = message_field(response->states[1]);
    to->is_kept = response->is_kept;
}

/* A bound saves the pass that finds the exact size, which costs as much as the packing. */
void frame_pack(struct buffer *to, const Cache__Frame *frame)
{
    size_t most = FRAME_OVERHEAD_BYTES;
    if (frame->request)
        most += frame->request->key.len + frame->request->other_key.len + frame->request->value.len;
    if (frame->response)
        most += frame->response->output.len + frame->response->state.len +
                frame->response->other_state.len;
    to->size = 0;
    uint8_t *room = buffer_extend(to, most);
    to->size = cache__frame__pack(frame, room);
}

bool frame_get_request(const Cache__Frame *frame, struct cache_request *request)
{
    const Cache__Request *from = frame->request;
    if (!from)
        return false;
    *request = (struct cache_request){
        .binding = {(enum cache_verb)MIN(from->operation, VERB_COUNT),
                    from->other_key.len ? 2 : 1,
                    {message_bytes(from->key), message_bytes(from->other_key)},
                    message_bytes(from->value)},
        .lane = from->lane,
        .sequence = from->sequence,
        .is_repeat = from->is_repeat};
    if (from->hint)
        request->hint = (struct policy_hint){from->hint->demotes, from->hint->capacity,
                                             from->hint->clock, from->hint->life};
    return binding_is_valid(&request->binding);
}

bool frame_get_response(const Cache__Frame *frame, struct cache_response *response)
{
    const Cache__Response *from = frame->response;
    if (!from)
        return false;
    *response = (struct cache_response){
        .outcome = from->outcome,
        .trail = from->trail,
        .output = message_bytes(from->output),
        .has_states = from->has_states,
        .is_kept = from->is_kept,
        .states = {message_bytes(from->state), message_bytes(from->other_state)}};
    for (size_t i = 0; i < CACHE_MAX_KEYS; i++) {
        if (response->states[i].size > CACHE_MAX_STATE_BYTES ||
            !state_is_readable(response->states[i]))
            return false;
    }
    return (unsigned)from->outcome <= CACHE__OUTCOME__UNKNOWN;
}
