#include "harness/explore/calls/outline.h"

#include <string.h>

#include "base/table.h"

static size_t way_of(const struct message_outline *message)
{
    return (size_t)message->from * SUBJECT_MAX_PARTS + message->to;
}

void outline_copy(struct outline *to, const struct outline *from)
{
    memcpy(to, from, offsetof(struct outline, nodes) + from->node_count * sizeof *from->nodes);
    memcpy(to->messages, from->messages, from->message_count * sizeof *from->messages);
}

uint64_t outline_hash(const struct outline *outline)
{
    uint64_t hash = hash_u64(outline->order, outline->fault_count);
    for (size_t node = 0; node < outline->node_count; node++)
        hash = hash_u64(hash, outline->nodes[node].hash);
    for (size_t i = 0; i < outline->message_count; i++)
        hash = hash_u64(hash, outline->messages[i].hash + way_of(&outline->messages[i]));
    return hash;
}

void outline_note_call(struct outline *outline, size_t client, uint64_t call)
{
    uint64_t hash = hash_u64(hash_u64(call, client), outline->nodes[client].answer);
    for (size_t node = 0; node < outline->node_count; node++)
        hash = hash_u64(hash, (uint64_t)outline->calls_of[node] - outline->nodes[node].is_calling);
    outline->order += hash;
    outline->calls_of[client]++;
    outline->call_count++;
}

bool outline_post(struct outline *outline, struct message_outline message)
{
    if (outline->message_count == OUTLINE_MAX_MESSAGES)
        return false;
    size_t at = outline->message_count++;
    for (; at > 0 && way_of(&outline->messages[at - 1]) > way_of(&message); at--)
        outline->messages[at] = outline->messages[at - 1];
    outline->messages[at] = message;
    return true;
}

uint64_t outline_take(struct outline *outline, size_t from, size_t to)
{
    size_t at = 0;
    while (outline->messages[at].from != from || outline->messages[at].to != to)
        at++;
    uint64_t hash = outline->messages[at].hash;
    for (outline->message_count--; at < outline->message_count; at++)
        outline->messages[at] = outline->messages[at + 1];
    return hash;
}

size_t outline_news(const struct outline *earlier, const struct outline *later,
                    struct message_outline news[OUTLINE_MAX_MESSAGES])
{
    size_t count = 0;
    for (size_t i = 0, old = 0; i < later->message_count; i++) {
        if (old < earlier->message_count &&
            way_of(&earlier->messages[old]) == way_of(&later->messages[i]))
            old++;
        else
            news[count++] = later->messages[i];
    }
    return count;
}

size_t outline_difference(const struct outline *one, const struct outline *other)
{
    for (size_t node = 0; node < one->node_count; node++)
        if (one->nodes[node].hash != other->nodes[node].hash)
            return node;
    for (size_t i = 0; i < MAX(one->message_count, other->message_count); i++) {
        const struct message_outline *here = &one->messages[i], *there = &other->messages[i];
        if (i == MIN(one->message_count, other->message_count))
            return (i < one->message_count ? here : there)->from;
        if (here->hash != there->hash || way_of(here) != way_of(there))
            return MIN(here->from, there->from);
    }
    return SIZE_MAX;
}
