#include "harness/chunk/order/effects.h"

#include <inttypes.h>
#include <string.h>

#include "node/store/digest.h"

#define MOST_CHUNKS (UINT64_C(1) << 20)
#define MOST_CHUNKS_TIMES_CALLS (UINT64_C(1) << 30)

void effect_list_add(struct effect_list *list, const char *who, int64_t start, int64_t end,
                     struct chunk_effect effect, struct arena *arena)
{
    struct chunk_effect *copy = arena_new(arena, 1, sizeof *copy);
    *copy = effect;
    *ARRAY_ADD(&arena->allocator, list) =
        (struct linear_operation){.client = who, .start = start, .end = end, .data = copy};
}

static bool is_done(const struct paired_call *call)
{
    return call->outcome == CONTROL__ANSWER__OUTCOME__DONE;
}

static bool is_open(const struct paired_call *call)
{
    return call->outcome == CONTROL__ANSWER__OUTCOME__UNKNOWN;
}

static int64_t end_of(const struct paired_call *call)
{
    return is_open(call) ? LINEAR_OPEN : (int64_t)call->answer_index;
}

bool effects_replace_file(const struct paired_call *call)
{
    Control__Call__Kind kind = call->call->kind;
    return (is_done(call) || is_open(call)) &&
           (kind == CONTROL__CALL__KIND__DELETE ||
            (kind == CONTROL__CALL__KIND__WRITE && !call->call->at_offset));
}

/* Answers */

/* How many bytes the read could give at most. */
static uint64_t read_limit(const Control__Call *call)
{
    uint64_t limit = MIN(call->size ? call->size : UINT64_MAX, UINT64_MAX - call->offset);
    return call->wants_data ? MIN(limit, CALL_MAX_DATA_BYTES) : limit;
}

/* What is wrong with the answer of a read that was done, or NULL. */
static const char *flaw_of_read(const struct paired_call *read, uint64_t chunk_size)
{
    const Control__Answer *answer = read->answer;
    uint64_t start = read->call->offset, end = start + answer->size;
    if (answer->size > read_limit(read->call))
        return "has more bytes than were asked for";
    bool has_data = read->call->wants_data || answer->size <= CALL_SHOWN_BYTES;
    if (answer->data.len != (has_data ? answer->size : 0))
        return "has data of another size";
    uint64_t count = answer->size ? (end - 1) / chunk_size - start / chunk_size + 1 : 0;
    if (!read->call->wants_data && answer->digests.len / DIGEST_BYTES != count)
        return "does not have one digest for each chunk";
    return NULL;
}

static bool has_own_digests(const struct paired_call *read, uint64_t chunk_size)
{
    const Control__Answer *answer = read->answer;
    const uint8_t *given = answer->digests.data;
    for (size_t done = 0, size; done < answer->data.len; done += size, given += DIGEST_BYTES) {
        size = MIN(answer->data.len - done, chunk_size - (read->call->offset + done) % chunk_size);
        struct digest digest = digest_of(bytes_of(answer->data.data + done, size));
        if (memcmp(digest.bytes, given, DIGEST_BYTES) != 0)
            return false;
    }
    return true;
}

static const char *flaw_of(const struct paired_call *call, uint64_t chunk_size)
{
    Control__Call__Kind kind = call->call->kind;
    if (call->outcome == CONTROL__ANSWER__OUTCOME__ABSENT &&
        (kind == CONTROL__CALL__KIND__WRITE || kind == CONTROL__CALL__KIND__APPEND))
        return "says that the file is absent, which the call should have made";
    if (!is_done(call))
        return NULL;
    if (kind == CONTROL__CALL__KIND__APPEND &&
        call_content_size(call->call) > chunk_size - call->answer->offset % chunk_size)
        return "puts the record across the end of a chunk";
    if (kind != CONTROL__CALL__KIND__READ)
        return NULL;
    const char *flaw = flaw_of_read(call, chunk_size);
    if (flaw || call->call->wants_data || has_own_digests(call, chunk_size))
        return flaw;
    return "has digests that are not those of its data";
}

static const char *show_call(const struct paired_call *call, struct arena *arena)
{
    struct buffer text = {.allocator = &arena->allocator};
    call_show(&text, call->call);
    return buffer_text(&text);
}

void effects_check_answers(const struct inquiry *inquiry, const struct path_calls *calls,
                           struct findings *findings)
{
    for (size_t i = 0; i < calls->count; i++) {
        const struct paired_call *call = calls->items[i];
        const char *flaw = flaw_of(call, inquiry->rules.chunk_size);
        const char *client = inquiry->history->setup.names[call->node];
        if (flaw)
            FOUND_AT(findings, inquiry->arena, (calls->path, client, NULL),
                     "%s's answer to '%s' %s", client, show_call(call, inquiry->arena), flaw);
    }
}

/* The span of a file */

static uint64_t last_chunk_of(const struct paired_call *call, uint64_t chunk_size)
{
    const Control__Call *asked = call->call;
    if (!is_done(call))
        return 0;
    if (asked->kind == CONTROL__CALL__KIND__APPEND)
        return call->answer->offset / chunk_size;
    uint64_t size =
        asked->kind == CONTROL__CALL__KIND__READ ? call->answer->size : call_content_size(asked);
    return size ? (asked->offset + MIN(size - 1, UINT64_MAX - asked->offset)) / chunk_size : 0;
}

uint64_t effects_chunk_count(const struct inquiry *inquiry, const struct path_calls *calls)
{
    uint64_t last = 0;
    for (size_t i = 0; i < calls->count; i++) {
        uint64_t reached = last_chunk_of(calls->items[i], inquiry->rules.chunk_size);
        last = MAX(last, reached);
    }
    return MIN(last, UINT64_MAX - 1) + 1;
}

bool effects_are_too_many(const struct path_calls *calls, uint64_t chunk_count,
                          struct findings *findings, struct arena *arena)
{
    if (chunk_count <= MOST_CHUNKS && chunk_count * calls->count <= MOST_CHUNKS_TIMES_CALLS)
        return false;
    findings->undecided = arena_printf(arena, "%s: %" PRIu64 " chunks are too many to go through",
                                       show_path(arena, calls->path), chunk_count);
    return true;
}

/* Splitting */

struct splitter {
    const struct history_setup *setup;
    struct arena *arena;
    struct chunk_past effects;
    uint64_t chunk_size, first_byte;
    const struct paired_call *call; /* the one at hand */
    /* Most calls would create a file that is there, and pad a chunk that is full. To leave those
     * effects out, this follows since when each has been certain, and until when it will be. */
    int64_t present_since, full_since;
    int64_t unsteady_until, steady_until;
};

static void add(struct splitter *splitter, struct chunk_effect effect)
{
    const struct paired_call *call = effect.call = splitter->call;
    if (is_done(call) && call->call->kind != CONTROL__CALL__KIND__DELETE)
        effect.file = call->answer->file;
    bool is_read = call->call->kind == CONTROL__CALL__KIND__READ;
    effect_list_add(is_read ? &splitter->effects.reads : &splitter->effects.changes,
                    splitter->setup->names[call->node], (int64_t)call->call_index, end_of(call),
                    effect, splitter->arena);
}

/* Adds an effect that does nothing once what `since` is about holds. If it is done, that does. */
static void add_unless_idle(struct splitter *splitter, int64_t *since, struct chunk_effect effect)
{
    int64_t start = (int64_t)splitter->call->call_index, end = end_of(splitter->call);
    if (*since < start && end <= splitter->steady_until)
        return;
    if (start > splitter->unsteady_until)
        *since = MIN(*since, end);
    add(splitter, effect);
}

static void add_creation(struct splitter *splitter)
{
    if (splitter->effects.index == 0)
        add_unless_idle(splitter, &splitter->present_since,
                        (struct chunk_effect){.kind = EFFECT_CREATE});
}

/* The part of the call's content that lies in this chunk, if it starts at that byte of the file. */
static struct extent extent_here(const struct splitter *splitter, uint64_t offset)
{
    uint64_t size = call_content_size(splitter->call->call), first = splitter->first_byte;
    uint64_t start = offset > first ? offset - first : 0, from = first + start - offset;
    if (start >= splitter->chunk_size || from >= size)
        return (struct extent){0};
    return (struct extent){start, start + MIN(size - from, splitter->chunk_size - start),
                           splitter->call, from};
}

static void split_replacement(struct splitter *splitter)
{
    if (splitter->call->call->kind == CONTROL__CALL__KIND__WRITE)
        add(splitter, (struct chunk_effect){EFFECT_REPLACE, .extent = extent_here(splitter, 0)});
    else
        add(splitter, (struct chunk_effect){.kind = splitter->effects.index ? EFFECT_REPLACE
                                                                            : EFFECT_DELETE});
    splitter->present_since = splitter->full_since = LINEAR_OPEN;
    splitter->unsteady_until = MAX(splitter->unsteady_until, end_of(splitter->call));
}

static void split_patch(struct splitter *splitter)
{
    const Control__Call *call = splitter->call->call;
    struct extent extent = extent_here(splitter, call->offset);
    add_creation(splitter);
    if (extent.source)
        add(splitter, (struct chunk_effect){EFFECT_PATCH, .extent = extent});
    else if (call_content_size(call) &&
             call->offset / splitter->chunk_size > splitter->effects.index)
        add_unless_idle(splitter, &splitter->full_since, (struct chunk_effect){.kind = EFFECT_PAD});
}

static void split_append(struct splitter *splitter)
{
    const struct paired_call *call = splitter->call;
    struct extent record = {.end = call_content_size(call->call), .source = call};
    add_creation(splitter);
    if (is_open(call)) {
        if (record.end <= splitter->chunk_size)
            add_unless_idle(splitter, &splitter->full_since,
                            (struct chunk_effect){EFFECT_ATTEMPT, .extent = record});
    } else if (call->answer->offset / splitter->chunk_size > splitter->effects.index) {
        add_unless_idle(splitter, &splitter->full_since,
                        (struct chunk_effect){EFFECT_PASS_OVER, .extent = record});
    } else if (call->answer->offset >= splitter->first_byte) {
        record.start = call->answer->offset - splitter->first_byte;
        record.end = MIN(record.start + record.end, splitter->chunk_size);
        add(splitter, (struct chunk_effect){EFFECT_APPEND, .extent = record});
    }
}

static void split_read(struct splitter *splitter)
{
    const Control__Answer *answer = splitter->call->answer;
    uint64_t offset = splitter->call->call->offset, index = splitter->effects.index;
    uint64_t first_index = offset / splitter->chunk_size;
    if (index < first_index) { /* it saw nothing here, but that there is a file */
        if (index == 0)
            add(splitter, (struct chunk_effect){.kind = EFFECT_SEE});
        return;
    }
    struct sight sight = {.offset = index == first_index ? offset - splitter->first_byte : 0};
    uint64_t earlier = splitter->first_byte + sight.offset - offset;
    uint64_t limit = read_limit(splitter->call->call), room = splitter->chunk_size - sight.offset;
    if (earlier > answer->size || earlier >= limit)
        return;
    sight.size = MIN(answer->size - earlier, room);
    sight.is_end = sight.size < MIN(limit - earlier, room);
    if (sight.size && answer->data.len)
        sight.data = answer->data.data + earlier;
    else if (sight.size)
        sight.digest = answer->digests.data + (index - first_index) * DIGEST_BYTES;
    add(splitter, (struct chunk_effect){EFFECT_SEE, .sight = sight});
}

static void split_call(struct splitter *splitter)
{
    const struct paired_call *call = splitter->call;
    Control__Call__Kind kind = call->call->kind;
    if (call->outcome == CONTROL__ANSWER__OUTCOME__ABSENT && splitter->effects.index == 0)
        add(splitter, (struct chunk_effect){.kind = EFFECT_MISS});
    if (!is_done(call) && !is_open(call))
        return;
    if (effects_replace_file(call))
        split_replacement(splitter);
    else if (kind == CONTROL__CALL__KIND__WRITE)
        split_patch(splitter);
    else if (kind == CONTROL__CALL__KIND__APPEND)
        split_append(splitter);
    else if (kind == CONTROL__CALL__KIND__READ && is_done(call) &&
             !flaw_of_read(call, splitter->chunk_size))
        split_read(splitter);
}

struct chunk_past effects_on_chunk(struct inquiry *inquiry, const struct path_calls *calls,
                                   uint64_t index, struct arena *arena)
{
    struct splitter splitter = {
        .setup = &inquiry->history->setup,
        .arena = arena,
        .effects = {.path = calls->path, .index = index},
        .chunk_size = inquiry->rules.chunk_size,
        .first_byte = index * inquiry->rules.chunk_size,
        .present_since = LINEAR_OPEN,
        .full_since = LINEAR_OPEN,
        .unsteady_until = -1,
    };
    ARRAY_EACH (destruction, &inquiry->destructions) {
        if (!inquiry_rolled_back(inquiry, destruction, calls, index))
            continue;
        effect_list_add(&splitter.effects.changes, splitter.setup->names[destruction->node],
                        (int64_t)destruction->before->event, (int64_t)destruction->after->event,
                        (struct chunk_effect){.kind = EFFECT_FORGET}, arena);
        splitter.unsteady_until = LINEAR_OPEN;
    }
    for (size_t i = 0, next = 0; i < calls->count; i++) {
        while (next < calls->count && (next <= i || !effects_replace_file(calls->items[next])))
            next++;
        splitter.call = calls->items[i];
        splitter.steady_until =
            next < calls->count ? (int64_t)calls->items[next]->call_index : LINEAR_OPEN;
        split_call(&splitter);
    }
    return splitter.effects;
}
