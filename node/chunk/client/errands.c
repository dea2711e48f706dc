/* The plans that need only the master. */
#include "node/chunk/client/client.h"

void errand_draft(struct chunk_client *client, struct chunk_call *call)
{
    call->file = draft_new(client)->id;
    call->owns_draft = true;
    part_new(client, call, NULL, CHUNK__ASK__KIND__DRAFT, 0)->ask.file = call->file;
}

void errand_publish(struct chunk_client *client, struct chunk_call *call, uint64_t size)
{
    struct part *part = part_new(client, call, NULL, CHUNK__ASK__KIND__PUBLISH, 0);
    part->ask.file = call->file;
    part->ask.size = size;
    call->owns_draft = true;
}

bool errand_conclude(struct chunk_client *client, struct chunk_call *call)
{
    const struct part *part = call_ended_part(call);
    if (part && part->refusal)
        call_fail(client, call, call->trouble);
    else if (part)
        call_answer(client, call, ANSWER(.file = call->file));
    return part != NULL;
}

bool plan_draft(struct chunk_client *client, struct chunk_call *call)
{
    if (call->stage == 0) {
        errand_draft(client, call);
        call->stage++;
        return true;
    }
    const struct part *part = call_ended_part(call);
    call->owns_draft = !part || part->refusal;
    return errand_conclude(client, call);
}

bool plan_publish(struct chunk_client *client, struct chunk_call *call)
{
    if (call->stage > 0)
        return errand_conclude(client, call);
    call->stage++;
    call->file = call->request.file;
    if (draft_use(client, call->file))
        errand_publish(client, call, call->request.size);
    else
        call_fail(client, call, "the draft has been given up");
    return true;
}

bool plan_discard(struct chunk_client *client, struct chunk_call *call)
{
    draft_forget(client, call->request.file, true);
    call_answer(client, call, ANSWER(.file = call->request.file));
    return true;
}

/* It first learns which file is there, so that asking again cannot remove a later one. */
bool plan_delete(struct chunk_client *client, struct chunk_call *call)
{
    if (call->stage == 0) {
        part_new(client, call, NULL, CHUNK__ASK__KIND__LOCATE, NO_INDEX);
        call->stage++;
        return true;
    }
    struct part *part = call_ended_part(call);
    if (part && part->refusal == CHUNK__REFUSAL__ABSENT) {
        call_answer(client, call,
                    ANSWER(.outcome = CONTROL__ANSWER__OUTCOME__ABSENT, .error = call->trouble));
        return true;
    }
    if (!part || part->refusal || call->stage == 2)
        return errand_conclude(client, call);
    call->file = part->reply->file;
    part_free(client, part);
    part_new(client, call, NULL, CHUNK__ASK__KIND__REMOVE, 0)->ask.file = call->file;
    call->stage++;
    return true;
}

bool plan_list(struct chunk_client *client, struct chunk_call *call)
{
    if (call->stage == 0) {
        part_new(client, call, NULL, CHUNK__ASK__KIND__LIST, 0)->ask.after = call->request.data;
        call->stage++;
        return true;
    }
    const struct part *part = call_ended_part(call);
    if (!part || part->refusal)
        return errand_conclude(client, call);
    struct arena *scratch = &client->party.scratch;
    size_t count = part->reply->n_files;
    Control__Listed **files = arena_new(scratch, count, sizeof *files);
    for (size_t i = 0; i < count; i++) {
        const Chunk__Listed *listed = part->reply->files[i];
        files[i] = arena_new(scratch, 1, sizeof **files);
        control__listed__init(files[i]);
        files[i]->path = listed->path;
        files[i]->size = listed->size;
        files[i]->is_unavailable = listed->is_unavailable;
    }
    call_answer(client, call, ANSWER(.n_files = count, .files = files));
    return true;
}
