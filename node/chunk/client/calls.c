#include "node/chunk/client/client.h"

#include <inttypes.h>

#include "base/text.h"
#include "base/units.h"
#include "proto/message.h"

#define LARGEST_OFFSET (UINT64_C(1) << 60)

uint64_t call_written_bytes(const struct chunk_call *call)
{
    return call->request.seed ? call->request.size : call->request.data.len;
}

struct part *call_ended_part(const struct chunk_call *call)
{
    struct part *part = LIST_FIRST(&call->parts, struct part, link);
    return part && part->stage == PART_ENDED ? part : NULL;
}

void call_extend(struct chunk_client *client, struct chunk_call *call)
{
    call->deadline_ns = client->party.now_ns + client->party.options[CHUNK_TIMEOUT];
}

void call_note_trouble(struct chunk_client *client, struct chunk_call *call, const char *trouble)
{
    struct buffer text = {.allocator = client->party.allocator};
    text_make_printable(&text, bytes_of_text(trouble));
    memory_free(client->party.allocator, call->trouble);
    call->trouble = buffer_text(&text);
}

void call_answer(struct chunk_client *client, struct chunk_call *call, Control__Answer *answer)
{
    struct env *env = client->party.env;
    Control__Event event = CONTROL__EVENT__INIT;
    event.what_case = CONTROL__EVENT__WHAT_ANSWER;
    event.answer = answer;
    answer->id = call->request.id;
    env->notify(env, &event);
    call->is_answered = true;
    if (call->owns_draft)
        draft_forget(client, call->file, answer->outcome != CONTROL__ANSWER__OUTCOME__DONE);
}

void call_fail(struct chunk_client *client, struct chunk_call *call, const char *why)
{
    bool may_have_acted = call->has_acted;
    LIST_EACH (part, &call->parts, struct part, link)
        may_have_acted |= part_may_have_acted(part);
    call_answer(client, call,
                ANSWER(.outcome = may_have_acted ? CONTROL__ANSWER__OUTCOME__UNKNOWN
                                                 : CONTROL__ANSWER__OUTCOME__FAILED,
                       .error = (char *)why));
}

static call_plan *plan_of(const Control__Call *request)
{
    static call_plan *const plans[] = {
        [CONTROL__CALL__KIND__READ] = plan_read,
        [CONTROL__CALL__KIND__WRITE] = plan_change,
        [CONTROL__CALL__KIND__APPEND] = plan_change,
        [CONTROL__CALL__KIND__DELETE] = plan_delete,
        [CONTROL__CALL__KIND__LIST] = plan_list,
        [CONTROL__CALL__KIND__DRAFT] = plan_draft,
        [CONTROL__CALL__KIND__PUBLISH] = plan_publish,
        [CONTROL__CALL__KIND__DISCARD] = plan_discard,
    };
    if (request->kind == CONTROL__CALL__KIND__WRITE && (request->file || !request->at_offset))
        return request->file ? plan_fill_draft : plan_replace;
    return (size_t)request->kind < COUNT_OF(plans) ? plans[request->kind] : NULL;
}

static const char *find_fault(struct chunk_client *client, const struct chunk_call *call)
{
    struct party *party = &client->party;
    const Control__Call *request = &call->request;
    call_plan *plan = plan_of(request);
    bool needs_path =
        plan != plan_list && plan != plan_draft && plan != plan_discard && plan != plan_fill_draft;
    uint64_t size = call_written_bytes(call);
    if (!plan)
        return "the chunk protocol has no such call";
    if (request->path.len > MAX_PATH_BYTES || (needs_path && request->path.len == 0))
        return arena_printf(&party->scratch, "a path has from 1 to %d bytes", MAX_PATH_BYTES);
    if (request->offset > LARGEST_OFFSET || request->size > LARGEST_OFFSET)
        return "the offset or the size is too large";
    if (request->kind == CONTROL__CALL__KIND__APPEND && (size == 0 || size > party->chunk_size))
        return arena_printf(&party->scratch,
                            "a record has from 1 to %" PRIu64 " bytes, which is chunk_size",
                            party->chunk_size);
    return NULL;
}

static ProtobufCBinaryData copy_field(struct allocator *allocator, ProtobufCBinaryData field)
{
    return (ProtobufCBinaryData){field.len, memory_copy(allocator, field.data, field.len)};
}

void call_begin(struct chunk_client *client, const Control__Call *request)
{
    struct allocator *allocator = client->party.allocator;
    struct chunk_call *call = NEW(allocator, struct chunk_call);
    call->request = *request;
    call->request.base = (ProtobufCMessage)PROTOBUF_C_MESSAGE_INIT(&control__call__descriptor);
    call->request.path = copy_field(allocator, request->path);
    call->request.data = copy_field(allocator, request->data);
    call->data.allocator = call->digests.allocator = allocator;
    list_init(&call->parts);
    list_append(&client->calls, &call->link);
    call_extend(client, call);
    client->call_count++;
}

static void call_free(struct chunk_client *client, struct chunk_call *call)
{
    struct allocator *allocator = client->party.allocator;
    parts_free(client, call);
    list_remove(&call->link);
    buffer_free(&call->data);
    buffer_free(&call->digests);
    memory_free(allocator, call->request.path.data);
    memory_free(allocator, call->request.data.data);
    memory_free(allocator, call->trouble);
    memory_free(allocator, call);
}

static void time_out(struct chunk_client *client, struct chunk_call *call)
{
    struct party *party = &client->party;
    struct buffer why = {.allocator = &party->scratch.allocator};
    const struct part *part = LIST_FIRST(&call->parts, struct part, link);
    if (call->trouble)
        buffer_append_text(&why, call->trouble);
    else if (part && part->tickets.count)
        buffer_printf(&why, "%s does not answer", party_name(party, part->tickets.items[0].member));
    else
        buffer_append_text(&why, "the servers do not answer");
    buffer_append_text(&why, "; gave up after ");
    units_format_duration(&why, party->options[CHUNK_TIMEOUT]);
    call_fail(client, call, buffer_text(&why));
}

static void advance(struct chunk_client *client, struct chunk_call *call)
{
    const char *fault = call->stage == 0 ? find_fault(client, call) : NULL;
    if (fault)
        call_fail(client, call, fault);
    for (bool has_moved = true; has_moved && !call->is_answered;) {
        LIST_EACH (part, &call->parts, struct part, link)
            part_advance(client, part);
        has_moved = plan_of(&call->request)(client, call);
    }
    if (!call->is_answered && party_is_due(&client->party, call->deadline_ns))
        time_out(client, call);
}

void calls_work(struct chunk_client *client)
{
    LIST_EACH (call, &client->calls, struct chunk_call, link) {
        advance(client, call);
        if (call->is_answered)
            call_free(client, call);
        arena_clear(&client->party.scratch);
    }
}

void calls_free(struct chunk_client *client)
{
    LIST_EACH (call, &client->calls, struct chunk_call, link)
        call_free(client, call);
}
