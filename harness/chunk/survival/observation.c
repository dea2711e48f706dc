#include "harness/chunk/survival/observation.h"

#include "harness/history/calls.h"
#include "node/chunk/options.h"

struct followed_chunk {
    uint64_t handle;
    size_t samples_lived;
};

struct attrition_reader {
    struct observation *seen;
    struct arena *arena;
    int64_t began_ns;
    uint32_t *server_of; /* by node */
    ARRAY(struct followed_chunk) chunks;
    size_t sample_count;
    int64_t changed_ns; /* of the last sample or node action */
};

bool observation_follows(const struct held_chunk *chunk)
{
    return held_chunk_is_live(chunk) && !held_chunk_is_blank(chunk) && chunk->is_recoverable;
}

static double seconds_at(const struct attrition_reader *reader, int64_t time_ns)
{
    return (double)(time_ns - reader->began_ns) / SECOND;
}

static void choose_chunks(struct attrition_reader *reader, const struct holdings *first)
{
    const int64_t *options = first->setup->options;
    size_t short_of_copies = 0, ungrouped = 0;
    ARRAY_EACH (chunk, &first->chunks) {
        if (!observation_follows(chunk))
            continue;
        ARRAY_ADD(&reader->arena->allocator, &reader->chunks)->handle = chunk->record->handle;
        short_of_copies += chunk->current_count < (size_t)options[CHUNK_COPIES];
        ungrouped += !held_chunk_is_grouped(chunk);
    }
    reader->seen->chunk_count = reader->chunks.count;
    reader->seen->began_protected =
        !short_of_copies &&
        (!options[CHUNK_GROUPS] || ungrouped < (size_t)options[CHUNK_GROUP_SIZE]);
}

/* A server fills up between its failures, and each is captured, so its peak is not missed. */
static double count_blocks(struct attrition_reader *reader, const struct capture *capture)
{
    double all = 0;
    for (size_t node = 0; node < capture->node_count; node++) {
        if (!holdings_is_server(reader->seen->setup, node))
            continue;
        double count = (double)holdings_facts(capture, node)->n_replicas;
        double *peak = &reader->seen->peak_blocks[reader->server_of[node]];
        *peak = MAX(*peak, count);
        all += count;
    }
    return all;
}

/* Real servers are read one after another, and a replica on the move can be missed. So a chunk
 * counts as alive until the last sample that finds it. */
static void take_sample(struct attrition_reader *reader, const struct history_event *event)
{
    struct observation *seen = reader->seen;
    struct arena scratch;
    arena_init(&scratch, NULL);
    const struct holdings *now = holdings_of(seen->setup, event->capture, event->capture, &scratch);
    if (reader->sample_count == 0)
        choose_chunks(reader, now);
    reader->changed_ns = event->time_ns;
    seen->seconds[reader->sample_count] = seconds_at(reader, event->time_ns);
    seen->blocks[reader->sample_count++] = count_blocks(reader, event->capture);
    ARRAY_EACH (followed, &reader->chunks) {
        const struct held_chunk *chunk = holdings_chunk(now, followed->handle);
        if (chunk && chunk->is_recoverable)
            followed->samples_lived = reader->sample_count;
    }
    arena_clear(&scratch);
}

/* A server is of no use from its kill on, which is the action before its wipe. */
static void take_action(struct attrition_reader *reader, const struct history_event *event)
{
    if (event->action == ACTION_WIPE && holdings_is_server(reader->seen->setup, event->node))
        *ARRAY_ADD(&reader->arena->allocator, &reader->seen->failures) = (struct scripted_failure){
            seconds_at(reader, reader->changed_ns), reader->server_of[event->node]};
    reader->changed_ns = event->time_ns;
}

static void take_event(struct attrition_reader *reader, const struct history_event *event)
{
    if (event->kind == EVENT_CAPTURE && event->capture->reason == CAPTURE_SAMPLE)
        take_sample(reader, event);
    else if (event->kind == EVENT_CAPTURE)
        count_blocks(reader, event->capture);
    else if (event->kind == EVENT_ACTION)
        take_action(reader, event);
}

static void take_reads(struct observation *seen, const struct history *history, size_t first,
                       size_t end, struct arena *arena)
{
    struct paired_calls calls = history_pair_calls(history, arena);
    ARRAY_EACH (call, &calls) {
        if (call->call_index < first || call->call_index >= end ||
            call->call->kind != CONTROL__CALL__KIND__READ ||
            call->node != history->events.items[first].node)
            continue;
        if (call->outcome == CONTROL__ANSWER__OUTCOME__DONE)
            *ARRAY_ADD(&arena->allocator, &seen->read_ms) =
                (double)(call->answer_ns - call->call_ns) / MILLISECOND;
        else
            seen->failed_read_count++;
    }
}

const struct observation *observation_of(const struct history *history, struct arena *arena)
{
    const struct history_event *events = history->events.items;
    struct observation *seen = arena_new(arena, 1, sizeof *seen);
    size_t first = 0, node_count = history->setup.node_count;
    while (first < history->events.count && !attrition_read_note(&events[first], &seen->settings))
        first++;
    if (first == history->events.count)
        return NULL;

    struct attrition_reader reader = {.seen = seen,
                                      .arena = arena,
                                      .began_ns = events[first].time_ns,
                                      .server_of =
                                          arena_new(arena, node_count, sizeof *reader.server_of)};
    seen->setup = &history->setup;
    for (size_t node = 0; node < node_count; node++) {
        if (holdings_is_server(seen->setup, node))
            reader.server_of[node] = (uint32_t)seen->server_count++;
    }
    seen->peak_blocks = arena_new(arena, seen->server_count, sizeof *seen->peak_blocks);
    size_t end = first;
    while (end < history->events.count && reader.sample_count < ATTRITION_SAMPLES)
        take_event(&reader, &events[end++]);
    if (reader.sample_count < ATTRITION_SAMPLES || seen->chunk_count == 0)
        return NULL;
    ARRAY_EACH (followed, &reader.chunks) {
        for (size_t i = 0; i < followed->samples_lived; i++)
            seen->alive_chunks[i]++;
    }
    take_reads(seen, history, first, end, arena);
    return seen;
}
