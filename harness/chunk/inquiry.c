#include "harness/chunk/inquiry.h"

#include <stdlib.h>
#include <string.h>

#include "node/chunk/options.h"

/* The bound on hashing: this much, and so many times all that was read and written. */
#define SPARE_HASHED_BYTES (UINT64_C(4) << 30)
#define HASHES_PER_BYTE 8

static int by_path_and_time(const void *one, const void *other)
{
    const struct paired_call *a = *(const struct paired_call *const *)one;
    const struct paired_call *b = *(const struct paired_call *const *)other;
    int order = strcmp(a->path, b->path);
    return order ? order : COMPARE(a->call_index, b->call_index);
}

/* Gives how many bytes they moved. */
static uint64_t gather_calls(struct inquiry *inquiry)
{
    struct paired_calls calls = history_pair_calls(inquiry->history, inquiry->arena);
    const struct paired_call **sorted = arena_new(inquiry->arena, calls.count, sizeof *sorted);
    uint64_t bytes = 0;
    for (size_t i = 0; i < calls.count; i++) {
        const struct paired_call *call = sorted[i] = &calls.items[i];
        if (call->outcome == CONTROL__ANSWER__OUTCOME__DONE)
            bytes += call_content_size(call->call) + call->answer->size;
    }
    array_sort(sorted, calls.count, sizeof *sorted, by_path_and_time);
    for (size_t first = 0, end = 0; first < calls.count; first = end) {
        while (end < calls.count && strcmp(sorted[end]->path, sorted[first]->path) == 0)
            end++;
        *ARRAY_ADD(&inquiry->arena->allocator, &inquiry->paths) =
            (struct path_calls){sorted[first]->path, sorted + first, end - first};
    }
    return bytes;
}

static void gather_checkpoints(struct inquiry *inquiry)
{
    const struct history_event *events = inquiry->history->events.items;
    struct allocator *allocator = &inquiry->arena->allocator;
    ARRAY_EACH (event, &inquiry->history->events) {
        if (event->kind == EVENT_CAPTURE)
            *ARRAY_ADD(allocator, &inquiry->checkpoints) =
                (struct checkpoint){.capture = event->capture, .event = (size_t)(event - events)};
    }
    struct checkpoint *before = NULL;
    ARRAY_EACH (after, &inquiry->checkpoints) {
        if (after->capture->reason == CAPTURE_FINAL)
            inquiry->final = after;
        bool is_pair = before && after->capture->reason == CAPTURE_AFTER_LOSS;
        for (size_t i = is_pair ? before->event : after->event; i < after->event; i++) {
            if (events[i].kind == EVENT_ACTION && action_loses_data(events[i].action))
                *ARRAY_ADD(allocator, &inquiry->destructions) = (struct destruction){
                    events[i].node, events[i].action == ACTION_RESTORE, before, after};
        }
        before = after;
    }
}

struct inquiry *inquiry_of(struct judge *judge)
{
    if (judge->shared)
        return judge->shared;
    struct inquiry *inquiry = judge->shared = arena_new(judge->arena, 1, sizeof *inquiry);
    inquiry->history = judge->history;
    inquiry->arena = judge->arena;
    inquiry->rules =
        (struct chunk_rules){&inquiry->store, (uint64_t)judge->history->setup.options[CHUNK_SIZE]};
    extents_init(&inquiry->store, SPARE_HASHED_BYTES + HASHES_PER_BYTE * gather_calls(inquiry),
                 judge->arena);
    gather_checkpoints(inquiry);
    return inquiry;
}

const struct holdings *inquiry_holdings(struct inquiry *inquiry, struct checkpoint *checkpoint)
{
    if (!checkpoint->holdings)
        checkpoint->holdings = holdings_of(&inquiry->history->setup, checkpoint->capture,
                                           checkpoint->capture, inquiry->arena);
    return checkpoint->holdings;
}

const struct holdings *inquiry_final(struct judge *judge)
{
    struct inquiry *inquiry = inquiry_of(judge);
    return inquiry_holdings(inquiry, inquiry->final);
}

static int by_called_path(const void *path, const void *calls)
{
    return strcmp(path, ((const struct path_calls *)calls)->path);
}

const struct path_calls *inquiry_path(const struct inquiry *inquiry, const char *path)
{
    return inquiry->paths.count ? bsearch(path, inquiry->paths.items, inquiry->paths.count,
                                          sizeof *inquiry->paths.items, by_called_path)
                                : NULL;
}

/* Excuses */

static bool hit_master(const struct inquiry *inquiry, const struct destruction *destruction)
{
    return inquiry->history->setup.node_options[destruction->node][CHUNK_ROLE] == CHUNK_MASTER;
}

static bool was_destroyed(const struct holdings *before, const struct holdings *after,
                          uint64_t handle)
{
    const struct held_chunk *earlier = holdings_chunk(before, handle);
    const struct held_chunk *later = holdings_chunk(after, handle);
    return later && !later->is_recoverable && (!earlier || earlier->is_recoverable);
}

/* The master may act on what a server said just before it was wiped. So the replicas on both sides
 * of the wipe are also held against the records that the master came to have. */
static bool was_destroyed_unheard(struct inquiry *inquiry, const struct destruction *destruction,
                                  const struct capture *records, uint64_t handle)
{
    const struct history_setup *setup = &inquiry->history->setup;
    struct arena arena;
    arena_init(&arena, NULL);
    bool was =
        was_destroyed(holdings_of(setup, records, destruction->before->capture, &arena),
                      holdings_of(setup, records, destruction->after->capture, &arena), handle);
    arena_clear(&arena);
    return was;
}

bool inquiry_excuses(struct inquiry *inquiry, struct checkpoint *checkpoint, uint64_t handle)
{
    ARRAY_EACH (destruction, &inquiry->destructions) {
        if (destruction->after <= checkpoint &&
            was_destroyed(inquiry_holdings(inquiry, destruction->before),
                          inquiry_holdings(inquiry, destruction->after), handle))
            return true;
    }
    ARRAY_EACH (destruction, &inquiry->destructions) {
        if (destruction->after <= checkpoint &&
            was_destroyed_unheard(inquiry, destruction, checkpoint->capture, handle))
            return true;
    }
    return false;
}

static uint64_t serial_of(const struct held_chunk *chunk)
{
    return chunk->content ? chunk->content->replica->serial : chunk->record->serial;
}

static bool is_same_file(const struct held_file *a, const struct held_file *b)
{
    if (!a || !b)
        return a == b;
    bool is_same = a->record->id == b->record->id && a->chunks.count == b->chunks.count;
    for (size_t i = 0; is_same && i < a->chunks.count; i++) {
        const Chunk__Chunk *one = a->chunks.items[i]->record, *other = b->chunks.items[i]->record;
        is_same = one->handle == other->handle && one->version == other->version &&
                  one->is_open == other->is_open;
    }
    return is_same;
}

/* On real processes the master runs on between the capture and its end. */
static bool was_changing(const struct path_calls *calls, const struct destruction *destruction)
{
    for (size_t i = 0; i < calls->count; i++) {
        const struct paired_call *call = calls->items[i];
        if (call->call->kind != CONTROL__CALL__KIND__READ &&
            call->call_index < destruction->after->event &&
            call->answer_index > destruction->before->event)
            return true;
    }
    return false;
}

bool inquiry_rolled_back(struct inquiry *inquiry, const struct destruction *destruction,
                         const struct path_calls *calls, uint64_t index)
{
    if (!hit_master(inquiry, destruction) && !destruction->is_restore)
        return false;
    const struct held_file *before =
        holdings_live_file(inquiry_holdings(inquiry, destruction->before), calls->path);
    const struct held_file *after =
        holdings_live_file(inquiry_holdings(inquiry, destruction->after), calls->path);
    if (hit_master(inquiry, destruction))
        return !is_same_file(before, after) || was_changing(calls, destruction);
    const struct held_chunk *earlier = before ? held_file_chunk(before, index) : NULL;
    const struct held_chunk *later = after ? held_file_chunk(after, index) : NULL;
    return earlier && later && later->content && serial_of(later) < serial_of(earlier);
}
