#include "harness/cache/requests.h"

#include <string.h>

#include "harness/cache/notes.h"
#include "harness/history/calls.h"
#include "node/cache/actor/calls.h"
#include "node/cache/actor/script.h"
#include "node/store/digest.h"
#include "proto/message.h"

enum {
    /* A performer reports each answer before its next request leaves, so at most the last few
     * reports can have died with it. */
    UNREPORTED_ROUNDS = 3,
};

struct past_reader {
    struct past_requests *past;
    struct arena scratch; /* for one event */
    struct paired_calls calls;
    size_t next_call;
    int64_t *stamps_ns; /* for each event */
};

struct past_key *past_key(struct past_requests *past, size_t node, struct bytes name)
{
    uint32_t family = (uint32_t)past->hierarchy.tiers[node].family;
    uint64_t hash = hash_bytes(family, name.data, name.size);
    TABLE_EACH (key, &past->keys_by_name, hash, struct past_key, link) {
        if (key->family == family && bytes_compare(key->name, name) == 0)
            return key;
    }
    struct past_key *key = arena_new(past->arena, 1, sizeof *key + name.size + 1);
    key->name = bytes_of(memcpy(key + 1, name.data, name.size), name.size);
    key->number = (uint32_t)past->keys.count;
    key->family = family;
    table_insert(&past->keys_by_name, &key->link, hash);
    return *ARRAY_ADD(&past->arena->allocator, &past->keys) = key;
}

/* It is open, from then on, until the caller says more. */
static struct past_request *add_request(struct past_requests *past, size_t node,
                                        const struct binding *binding, int64_t start_ns)
{
    struct past_request *request = ARRAY_ADD(&past->arena->allocator, &past->requests);
    *request = (struct past_request){.start_ns = start_ns,
                                     .end_ns = NEVER,
                                     .node = (uint8_t)node,
                                     .verb = (uint8_t)binding->verb,
                                     .outcome = CACHE__OUTCOME__UNKNOWN,
                                     .origin = ORIGIN_UNREPORTED};
    if (cache_operations[binding->verb].has_value)
        request->value = cache_value_identity(binding->value);
    for (size_t i = 0; i < binding->key_count; i++) {
        struct past_key *key = past_key(past, node, binding->keys[i]);
        request->keys[i] = key->number;
        key->may_have_changed |= binding_changes(binding);
        key->may_have_gone |= binding->verb == VERB_DELETE || binding->verb == VERB_REMOVE;
    }
    return request;
}

static struct past_run *find_run(struct past_requests *past, uint64_t id)
{
    for (size_t i = past->runs.count; i-- > 0;) {
        if (past->runs.items[i].id == id)
            return &past->runs.items[i];
    }
    return NULL;
}

static bool take_feed(struct past_reader *reader, const struct history_event *event,
                      const Cache__Feed *feed)
{
    struct past_requests *past = reader->past;
    if (feed->begins)
        *ARRAY_ADD(&past->arena->allocator, &past->runs) =
            (struct past_run){feed->run, event->node, .is_performed = feed->n_program > 0,
                              .last_end_ns = event->time_ns};
    struct past_run *run = find_run(past, feed->run);
    if (!run || !script_is_valid(feed->script) ||
        past->hierarchy.tiers[event->node].role != ROLE_ACTOR)
        return false;
    struct script_reader script = {feed->script, .value.allocator = &reader->scratch.allocator};
    for (struct binding binding; script_next(&script, &binding);) {
        *ARRAY_ADD(&past->arena->allocator, &run->requests) = (uint32_t)past->requests.count;
        struct past_request *request = add_request(past, event->node, &binding, event->time_ns);
        /* A performer's requests are patterns, which each answer copies. */
        if (run->is_performed) {
            request->origin = ORIGIN_UNSENT;
            request->outcome = CACHE__OUTCOME__FAILED;
        }
    }
    return true;
}

/* Whether the storage lacked a key is sure only while no request can have changed it. */
static bool take_stock(struct past_reader *reader, const struct history_event *event,
                       const Cache__Record *record)
{
    struct past_requests *past = reader->past;
    if (!script_is_valid(record->stock))
        return false;
    struct script_reader script = {record->stock, .value.allocator = &reader->scratch.allocator};
    for (struct binding binding; script_next(&script, &binding);) {
        struct past_key *key = past_key(past, event->node, binding.keys[0]);
        if (key->is_stocked && !key->may_have_gone)
            continue;
        bool is_sure = !record->is_unsure && !key->may_have_changed;
        struct past_request *request =
            add_request(past, event->node, &(struct binding){VERB_CREATE, 1, {key->name}, {0}},
                        event->time_ns - record->took_ns - 1);
        request->origin = ORIGIN_STOCK;
        key->is_stocked = is_sure;
        if (is_sure) {
            request->end_ns = event->time_ns - 1;
            request->outcome = CACHE__OUTCOME__SUCCESS;
        }
    }
    return true;
}

static struct past_request *copy_request(struct past_requests *past, size_t index)
{
    struct past_request pattern = past->requests.items[index];
    struct past_request *copy = ARRAY_ADD(&past->arena->allocator, &past->requests);
    *copy = pattern;
    return copy;
}

static bool take_answers(struct past_requests *past, struct past_run *run,
                         const Cache__Report *report)
{
    uint64_t number = 0, end_ns = 0; /* unsigned, so that a damaged file cannot overflow them */
    size_t output = 0;
    for (size_t i = 0; i < report->n_results; i++) {
        number += (uint64_t)report->numbers[i];
        end_ns += (uint64_t)report->ends_ns[i];
        bool has_output = report->results[i] & RESULT_HAS_OUTPUT;
        if (number >= run->requests.count || (has_output && output == report->n_outputs))
            return false;
        size_t index = run->requests.items[number];
        struct past_request *request =
            run->is_performed ? copy_request(past, index) : &past->requests.items[index];
        request->end_ns = (int64_t)(end_ns - (uint64_t)run->ahead_ns);
        if (request->origin == ORIGIN_RUN || request->end_ns < 0 || request->end_ns > NEVER / 2 ||
            report->durations_ns[i] > NEVER / 2)
            return false;
        request->origin = ORIGIN_RUN;
        request->start_ns = request->end_ns - (int64_t)report->durations_ns[i];
        request->outcome = report->results[i] & RESULT_OUTCOME_MASK;
        request->trail = report->results[i] >> RESULT_TRAIL_SHIFT;
        request->value = has_output ? report->outputs[output++] : request->value;
        run->last_end_ns = request->end_ns;
    }
    return true;
}

static bool take_report(struct past_requests *past, const struct history_event *event,
                        const Cache__Report *report)
{
    struct past_run *run = find_run(past, report->run);
    size_t count = report->n_results;
    if (!run || report->n_numbers != count || report->n_ends_ns != count ||
        report->n_durations_ns != count)
        return false;
    /* One offset for all, since a better estimate of a far clock must not reorder its requests. */
    if (run->reported_count == 0)
        run->ahead_ns = (int64_t)((uint64_t)event->own.steady_ns - (uint64_t)event->time_ns);
    run->reported_count += count;
    run->sent_count = report->sent;
    run->has_ended |= (bool)report->is_last;
    run->first_cost = report->first_cost;
    run->cost = report->cost;
    return take_answers(past, run, report);
}

static bool take_record(struct past_reader *reader, const struct history_event *event)
{
    const Cache__Record *record = cache_record_of(event, &reader->scratch);
    if (!record || event->node >= reader->past->hierarchy.count)
        return false;
    struct past_run *run;
    switch (record->what_case) {
    case CACHE__RECORD__WHAT_FEED:
        return take_feed(reader, event, record->feed);
    case CACHE__RECORD__WHAT_STOCK:
        return record->took_ns >= 0 && take_stock(reader, event, record);
    case CACHE__RECORD__WHAT_REPORT:
        return take_report(reader->past, event, record->report);
    case CACHE__RECORD__WHAT_LOST_RUN:
        if ((run = find_run(reader->past, record->lost_run)))
            run->is_lost = true;
        return run != NULL;
    default:
        return false;
    }
}

/* False if the answer does not tell the whole value. */
static bool identify_read(const struct paired_call *paired, uint64_t *identity)
{
    const Control__Answer *answer = paired->answer;
    if (paired->call->offset || paired->call->size)
        return false;
    if (answer->data.len == answer->size)
        *identity = cache_value_identity(message_bytes(answer->data));
    else if (answer->digests.len == DIGEST_BYTES)
        *identity = bytes_get_u64(answer->digests.data);
    return answer->data.len == answer->size || answer->digests.len == DIGEST_BYTES;
}

static void take_call(struct past_reader *reader, const struct paired_call *paired)
{
    static const uint8_t outcomes[] = {[CONTROL__ANSWER__OUTCOME__DONE] = CACHE__OUTCOME__SUCCESS,
                                       [CONTROL__ANSWER__OUTCOME__ABSENT] = CACHE__OUTCOME__REFUSED,
                                       [CONTROL__ANSWER__OUTCOME__FAILED] = CACHE__OUTCOME__FAILED,
                                       [CONTROL__ANSWER__OUTCOME__UNKNOWN] =
                                           CACHE__OUTCOME__UNKNOWN};
    struct buffer room = {.allocator = &reader->scratch.allocator};
    struct binding binding;
    struct error refusal; /* the node gave the same */
    if (!binding_of_call(&binding, &room, paired->call, &refusal))
        return;
    struct past_request *request =
        add_request(reader->past, paired->node, &binding, reader->stamps_ns[paired->call_index]);
    request->origin = ORIGIN_CALL;
    if (!paired->answer || (size_t)paired->outcome >= COUNT_OF(outcomes))
        return;
    request->end_ns = reader->stamps_ns[paired->answer_index];
    request->outcome = outcomes[paired->outcome];
    if (binding.verb == VERB_READ && request->outcome == CACHE__OUTCOME__SUCCESS &&
        !identify_read(paired, &request->value))
        request->outcome = CACHE__OUTCOME__FAILED;
}

/* The order of events tells which came first where their times are equal. */
static int64_t *stamp_events(const struct history *history, struct arena *arena)
{
    int64_t *stamps_ns = arena_new(arena, history->events.count, sizeof *stamps_ns);
    int64_t last_ns = -1;
    for (size_t i = 0; i < history->events.count; i++) {
        const struct history_event *event = &history->events.items[i];
        if (event->kind == EVENT_CALL || event->kind == EVENT_ANSWER || event->kind == EVENT_OWN)
            last_ns = stamps_ns[i] = MAX(event->time_ns, MIN(last_ns, NEVER - 1) + 1);
    }
    return stamps_ns;
}

static void leave_performance_open(struct past_requests *past, const struct past_run *run)
{
    ARRAY_EACH (index, &run->requests) {
        for (size_t i = 0; past_changes(&past->requests.items[*index]) && i < UNREPORTED_ROUNDS;
             i++) {
            struct past_request *request = copy_request(past, *index);
            request->start_ns = run->last_end_ns;
            request->origin = ORIGIN_UNREPORTED;
            request->outcome = CACHE__OUTCOME__UNKNOWN;
        }
    }
}

static void close_run(struct past_requests *past, const struct past_run *run)
{
    if (run->is_performed && !run->has_ended)
        leave_performance_open(past, run);
    for (uint64_t i = run->sent_count;
         run->has_ended && !run->is_performed && i < run->requests.count; i++) {
        struct past_request *request = &past->requests.items[run->requests.items[i]];
        if (request->origin == ORIGIN_UNREPORTED) {
            request->origin = ORIGIN_UNSENT;
            request->outcome = CACHE__OUTCOME__FAILED;
        }
    }
}

/* Growing an array in an arena would copy it again and again. An honest request takes this much. */
static void reserve_requests(struct past_requests *past, const struct history *history)
{
    size_t count = 0;
    ARRAY_EACH (event, &history->events)
        count += event->kind == EVENT_OWN && !event->own.steady_ns ? event->own.data.size / 3 : 1;
    past->requests.capacity = count;
    past->requests.items =
        memory_resize(&past->arena->allocator, NULL, count * sizeof *past->requests.items);
}

struct past_requests *past_read(const struct history *history, struct arena *arena)
{
    struct past_requests *past = arena_new(arena, 1, sizeof *past);
    *past = (struct past_requests){.arena = arena,
                                   .history = history,
                                   .hierarchy = cache_hierarchy(&history->setup, arena),
                                   .keys_by_name.allocator = &arena->allocator};
    reserve_requests(past, history);
    struct past_reader reader = {.past = past,
                                 .calls = history_pair_calls(history, arena),
                                 .stamps_ns = stamp_events(history, arena)};
    arena_init(&reader.scratch, NULL);
    for (size_t i = 0; i < history->events.count && !past->damage; i++) {
        const struct history_event *event = &history->events.items[i];
        if (reader.next_call < reader.calls.count &&
            reader.calls.items[reader.next_call].call_index == i)
            take_call(&reader, &reader.calls.items[reader.next_call++]);
        else if (event->kind == EVENT_OWN && !take_record(&reader, event))
            past->damage = arena_printf(arena, "event %zu of the history makes no sense", i + 1);
        arena_rewind(&reader.scratch);
    }
    arena_clear(&reader.scratch);
    ARRAY_EACH (run, &past->runs)
        close_run(past, run);
    return past;
}

void past_group_by_key(struct past_requests *past)
{
    uint32_t *places = arena_new(past->arena, past->keys.count + 1, sizeof *places);
    uint32_t *room = arena_new(past->arena, past->requests.count, sizeof *room);
    ARRAY_EACH (request, &past->requests)
        places[request->keys[0] + 1]++;
    for (size_t i = 0; i < past->keys.count; i++) {
        past->keys.items[i]->request_count = places[i + 1];
        past->keys.items[i]->requests = room + places[i];
        places[i + 1] += places[i];
    }
    for (uint32_t i = 0; i < past->requests.count; i++)
        room[places[past->requests.items[i].keys[0]]++] = i;
}
