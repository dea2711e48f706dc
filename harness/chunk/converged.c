/* `converged`: in the end, a chunk's replicas are all current, and alike. */
#include "harness/chunk/checks.h"

#include <inttypes.h>

#include "harness/chunk/inquiry.h"
#include "proto/message.h"

static bool are_alike(const Chunk__Content *a, const Chunk__Content *b)
{
    return a->replica->length == b->replica->length &&
           bytes_compare(message_bytes(a->digest), message_bytes(b->digest)) == 0;
}

/* What is wrong with it, or NULL. */
static const char *flaw_of_replica(const struct held_chunk *chunk, const struct held_replica *held)
{
    const Chunk__Replica *replica = held->content->replica;
    /* With no current one, the others are kept for someone to save what they can. */
    if (!held->is_current && !chunk->content)
        return NULL;
    if (held->content->is_unreadable || replica->is_damaged)
        return "is damaged";
    if (!held->is_current)
        return "is stale";
    if (!chunk->record->is_open &&
        (replica->length != chunk->record->length || replica->serial != chunk->record->serial))
        return "disagrees with the master's record";
    return NULL;
}

static void compare_replicas(struct judge *judge, const struct held_chunk *chunk,
                             struct findings *findings)
{
    const char *const *names = judge->history->setup.names, *path = held_chunk_path(chunk);
    const struct held_replica *first = NULL;
    ARRAY_EACH (held, &chunk->replicas) {
        const char *flaw = flaw_of_replica(chunk, held);
        first = !first && held->is_current ? held : first;
        if (flaw)
            FOUND_AT(findings, judge->arena, (path, names[held->node], NULL),
                     "%s's replica of %s %s", names[held->node],
                     held_chunk_show(chunk, judge->arena), flaw);
        else if (held->is_current && !are_alike(first->content, held->content))
            FOUND_AT(findings, judge->arena, (path, names[held->node], names[first->node]),
                     "%s differs between %s (%" PRIu64 " bytes) and %s (%" PRIu64 ")",
                     held_chunk_show(chunk, judge->arena), names[first->node],
                     first->content->replica->length, names[held->node],
                     held->content->replica->length);
    }
}

struct check_result chunk_check_converged(struct judge *judge)
{
    const struct holdings *final = inquiry_final(judge);
    struct findings findings = {0};
    size_t count = 0;
    ARRAY_EACH (chunk, &final->chunks) {
        compare_replicas(judge, chunk, &findings);
        count += chunk->current_count;
    }
    return findings_result(&findings, judge, "%s of %s",
                           show_count(judge, count, "replica", "replicas"),
                           show_count(judge, final->chunks.count, "chunk", "chunks"));
}
