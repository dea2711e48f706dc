/* The plans that write: into a file where it is, and into a draft. */
#include "node/chunk/client/client.h"

#include "proto/message.h"

enum {
    /* So many bytes of a draft are on their way at once, in at most so many chunks. */
    WINDOW_BYTES = 16 << 20,
    MOST_PARTS = 16,
};

enum stage {
    STAGE_NEW,
    STAGE_MAKING, /* the file, or the draft */
    STAGE_WRITING,
    STAGE_PUBLISHING,
};

static struct part *add_mutation(struct chunk_client *client, struct chunk_call *call,
                                 Chunk__Mutation__Kind kind, uint64_t index)
{
    struct part *part = part_new(client, call, &mutation_part, CHUNK__ASK__KIND__LEASE, index);
    part->mutation =
        *MESSAGE(Mutation, mutation, .mutation = party_new_id(&client->party), .kind = kind);
    return part;
}

/* For the content from `done_bytes` to the end of its chunk. */
static struct part *add_write(struct chunk_client *client, struct chunk_call *call)
{
    uint64_t chunk_size = client->party.chunk_size;
    uint64_t offset = (call->request.at_offset ? call->request.offset : 0) + call->done_bytes;
    struct part *part =
        add_mutation(client, call, CHUNK__MUTATION__KIND__WRITE, offset / chunk_size);
    part->offset = offset % chunk_size;
    part->size = MIN(chunk_size - part->offset, call_written_bytes(call) - call->done_bytes);
    part->source_offset = call->done_bytes;
    return part;
}

/* The next mutation of a file, in the chunk `index`, or with NO_INDEX wherever it belongs. */
static void add_change(struct chunk_client *client, struct chunk_call *call, uint64_t index,
                       bool follows_full)
{
    uint64_t target = (call->request.offset + call->done_bytes) / client->party.chunk_size;
    struct part *part;
    if (call->request.kind == CONTROL__CALL__KIND__APPEND) {
        part = add_mutation(client, call, CHUNK__MUTATION__KIND__APPEND, index);
        part->ask.is_last = index == NO_INDEX;
        part->size = call_written_bytes(call);
    } else {
        part = index < target ? add_mutation(client, call, CHUNK__MUTATION__KIND__PAD, index)
                              : add_write(client, call);
    }
    part->ask.full_file = follows_full ? call->file : 0;
    call->stage = STAGE_WRITING;
}

static void add_creation(struct chunk_client *client, struct chunk_call *call)
{
    part_new(client, call, NULL, CHUNK__ASK__KIND__CREATE, 0)->ask.file =
        party_new_id(&client->party);
    call->stage = STAGE_MAKING;
}

static void take_creation(struct chunk_client *client, struct chunk_call *call,
                          const struct part *part)
{
    call->has_acted = part->may_have_acted || part->reply->file == part->ask.file;
    call->file = part->reply->file;
    if (call_written_bytes(call) == 0)
        call_answer(client, call, ANSWER(.file = call->file));
    else
        add_change(client, call, NO_INDEX, false);
}

static void take_change(struct chunk_client *client, struct chunk_call *call,
                        const struct part *part)
{
    uint64_t chunk_size = client->party.chunk_size, index = part->reply->index;
    call->has_acted = true;
    call_extend(client, call);
    if (part->offset < chunk_size)
        call->done_bytes += part->size;
    if (call->done_bytes < call_written_bytes(call))
        add_change(client, call, index + 1, part->length == chunk_size);
    else
        call_answer(
            client, call,
            ANSWER(.file = call->file, .offset = call->request.kind == CONTROL__CALL__KIND__APPEND
                                                     ? index * chunk_size + part->offset
                                                     : 0));
}

bool plan_change(struct chunk_client *client, struct chunk_call *call)
{
    if (call->stage == STAGE_NEW) {
        if (call_written_bytes(call) == 0)
            add_creation(client, call);
        else
            add_change(client, call, NO_INDEX, false);
        return true;
    }
    struct part *part = call_ended_part(call);
    if (!part)
        return false;
    bool is_untouched = !call->has_acted && !part_may_have_acted(part);
    if (!part->refusal) {
        (call->stage == STAGE_MAKING ? take_creation : take_change)(client, call, part);
    } else if (part->refusal == CHUNK__REFUSAL__BEYOND && !part->may_have_acted) {
        add_change(client, call, part->reply->index, true);
    } else if (part->refusal == CHUNK__REFUSAL__ABSENT && is_untouched &&
               ++call->restarts < MOST_RESTARTS) {
        struct bytes path = message_bytes(call->request.path);
        locations_forget_path(client, &path);
        add_creation(client, call);
    } else {
        call_fail(client, call,
                  part->refusal == CHUNK__REFUSAL__ABSENT
                      ? "the file was replaced or deleted while it was written"
                      : call->trouble);
    }
    part_free(client, part);
    return true;
}

/* A draft's chunks are written side by side. False if it did nothing. */
static bool fill(struct chunk_client *client, struct chunk_call *call)
{
    struct part *part = call_ended_part(call);
    if (!draft_use(client, call->file) || (part && part->refusal)) {
        bool is_gone = !part || !part->refusal || part->refusal == CHUNK__REFUSAL__ABSENT;
        call_fail(client, call, is_gone ? "the draft has been given up" : call->trouble);
        return true;
    }
    if (part) {
        call_extend(client, call);
        part_free(client, part);
        return true;
    }
    size_t most = MIN(WINDOW_BYTES / client->party.chunk_size + 1, MOST_PARTS);
    if (list_count(&call->parts) >= most || call->done_bytes == call_written_bytes(call))
        return false;
    part = add_write(client, call);
    part->ask.path = message_field(bytes_of(NULL, 0));
    part->ask.file = call->file;
    call->done_bytes += part->size;
    return true;
}

bool plan_fill_draft(struct chunk_client *client, struct chunk_call *call)
{
    call->stage = STAGE_WRITING;
    call->file = call->request.file;
    if (fill(client, call))
        return true;
    if (list_empty(&call->parts))
        call_answer(client, call, ANSWER(.file = call->file));
    return false;
}

bool plan_replace(struct chunk_client *client, struct chunk_call *call)
{
    struct part *part = call_ended_part(call);
    switch (call->stage) {
    case STAGE_NEW:
        errand_draft(client, call);
        call->stage = STAGE_MAKING;
        return true;
    case STAGE_MAKING:
        if (!part)
            return false;
        part_free(client, part);
        call->stage = STAGE_WRITING;
        return true;
    case STAGE_WRITING:
        if (fill(client, call))
            return true;
        if (!list_empty(&call->parts))
            return false;
        errand_publish(client, call, call_written_bytes(call));
        call->stage = STAGE_PUBLISHING;
        return true;
    default:
        return errand_conclude(client, call);
    }
}
