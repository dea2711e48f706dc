/* A read asks for several chunks at once, and takes their bytes in order. Every chunk but a file's
 * last is full, so the first that is not marks the end, with no word from the master. */
#include "node/chunk/client/client.h"

#include "proto/message.h"

enum {
    /* The most that parts ask for at once, unless the call says how much it wants. */
    WINDOW_BYTES = 8 << 20,
};

static uint64_t end_offset(const struct chunk_call *call)
{
    const Control__Call *request = &call->request;
    uint64_t size = request->size ? request->size : UINT64_MAX / 2;
    return request->offset + (request->wants_data ? MIN(size, CALL_MAX_DATA_BYTES) : size);
}

static void restart(struct chunk_client *client, struct chunk_call *call)
{
    parts_free(client, call);
    call->stage = 1;
    call->file = call->request.file;
    call->next_index = call->request.offset / client->party.chunk_size;
    call->chunk_count = call->file_size = call->done_bytes = 0;
    call->data.size = call->digests.size = 0;
}

static bool add_parts(struct chunk_client *client, struct chunk_call *call)
{
    uint64_t chunk_size = client->party.chunk_size, first = call->request.offset;
    size_t count = list_count(&call->parts), before = count;
    size_t most = call->request.size
                      ? MOST_READ_PARTS
                      : MIN(WINDOW_BYTES / MIN(chunk_size, SLICE_BYTES), MOST_READ_PARTS);
    /* With no size to go by, it reads ahead only into chunks that are known to exist. */
    while (count < most && call->next_index * chunk_size < end_offset(call) &&
           (count == 0 || call->request.size || call->next_index < call->chunk_count)) {
        uint64_t start = call->next_index * chunk_size;
        struct part *part =
            part_new(client, call, &read_part, CHUNK__ASK__KIND__LOCATE, call->next_index++);
        part->offset = MAX(first, start) - start;
        part->size = MIN(chunk_size, end_offset(call) - start) - part->offset;
        count++;
    }
    return count > before;
}

static void take_bytes(struct chunk_call *call, struct part *part)
{
    call->done_bytes += part->moved_bytes;
    if (part->moved_bytes == 0)
        return;
    if (!call->request.wants_data) {
        struct digest digest = digester_finish(&part->digester);
        buffer_append(&call->digests, digest.bytes, sizeof digest.bytes);
        if (call->done_bytes > CALL_SHOWN_BYTES)
            part->data.size = call->data.size = 0;
    }
    if (call->data.size) {
        buffer_append(&call->data, part->data.data, part->data.size);
        return;
    }
    struct buffer empty = call->data;
    call->data = part->data;
    part->data = empty;
}

static void finish(struct chunk_client *client, struct chunk_call *call)
{
    uint64_t reached = call->done_bytes ? call->request.offset + call->done_bytes : 0;
    call_answer(client, call,
                ANSWER(.size = call->done_bytes, .data = message_field(buffer_bytes(&call->data)),
                       .digests = message_field(buffer_bytes(&call->digests)), .file = call->file,
                       .file_size = MAX(call->file_size, reached)));
}

static void take_refusal(struct chunk_client *client, struct chunk_call *call,
                         const struct part *part)
{
    struct bytes path = message_bytes(call->request.path);
    bool is_absent = part->refusal == CHUNK__REFUSAL__ABSENT;
    locations_forget_path(client, &path);
    if (is_absent && !call->request.file && part->reply->refusal)
        call_answer(client, call,
                    ANSWER(.outcome = CONTROL__ANSWER__OUTCOME__ABSENT, .error = call->trouble));
    else if (is_absent && !call->request.file && ++call->restarts < MOST_RESTARTS)
        restart(client, call);
    else
        call_fail(client, call,
                  is_absent ? "the file was replaced or deleted while it was read" : call->trouble);
}

bool plan_read(struct chunk_client *client, struct chunk_call *call)
{
    if (call->stage == 0)
        restart(client, call);
    struct part *part = call_ended_part(call);
    if (!part)
        return add_parts(client, call);
    if (part->refusal) {
        take_refusal(client, call, part);
        return true;
    }
    take_bytes(call, part);
    bool is_last = part->length < client->party.chunk_size ||
                   call->request.offset + call->done_bytes == end_offset(call);
    part_free(client, part);
    if (is_last)
        finish(client, call);
    return true;
}
