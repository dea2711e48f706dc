#include "harness/history/history.h"

#include <string.h>

static void copy_layout(struct history_setup *setup, struct allocator *allocator)
{
    const struct core_type *core = setup->core;
    setup->options = memory_copy(allocator, setup->options, core->option_count * sizeof(int64_t));
    const int64_t **rows = memory_new(allocator, setup->node_count * sizeof *rows);
    for (size_t i = 0; core->node_option_count && i < setup->node_count; i++)
        rows[i] = memory_copy(allocator, setup->node_options[i],
                              core->node_option_count * sizeof(int64_t));
    setup->node_options = rows;
    struct bus *buses = memory_copy(allocator, setup->buses, setup->bus_count * sizeof *buses);
    for (struct bus *bus = buses; bus < buses + setup->bus_count; bus++)
        bus->members = memory_copy(allocator, bus->members, bus->member_count * sizeof(size_t));
    setup->buses = buses;
}

static void free_layout(const struct history_setup *setup, struct allocator *allocator)
{
    for (size_t i = 0; i < setup->node_count; i++)
        memory_free(allocator, (void *)setup->node_options[i]);
    for (size_t i = 0; i < setup->bus_count; i++)
        memory_free(allocator, (void *)setup->buses[i].members);
    memory_free(allocator, (void *)setup->options);
    memory_free(allocator, (void *)setup->node_options);
    memory_free(allocator, (void *)setup->buses);
}

void history_init(struct history *history, struct allocator *allocator,
                  const struct history_setup *setup)
{
    size_t count = setup->node_count;
    const char **names = memory_new(allocator, count * sizeof *names);
    for (size_t i = 0; i < count; i++)
        names[i] = memory_copy_text(allocator, setup->names[i]);
    *history = (struct history){.allocator = allocator, .setup = *setup};
    history->setup.protocol = memory_copy_text(allocator, setup->protocol);
    history->setup.names = names;
    history->setup.edges = memory_copy(allocator, setup->edges, count * count * sizeof(bool));
    if (setup->core)
        copy_layout(&history->setup, allocator);
}

void history_free(struct history *history)
{
    struct allocator *allocator = history->allocator;
    history_truncate(history, 0);
    ARRAY_FREE(allocator, &history->events);
    for (size_t i = 0; i < history->setup.node_count; i++)
        memory_free(allocator, (void *)history->setup.names[i]);
    memory_free(allocator, (void *)history->setup.names);
    memory_free(allocator, (void *)history->setup.protocol);
    memory_free(allocator, (void *)history->setup.edges);
    if (history->setup.core)
        free_layout(&history->setup, allocator);
    *history = (struct history){0};
}

/* Lays out all that an event points to in one block. With no block it only measures. */
struct packer {
    char *block;
    size_t size;
};

static void *pack(struct packer *packer, const void *data, size_t size)
{
    size_t offset = packer->size;
    packer->size += size;
    return packer->block && size ? memcpy(packer->block + offset, data, size) : (void *)data;
}

static const char *pack_text(struct packer *packer, const char *text)
{
    return text ? pack(packer, text, strlen(text) + 1) : NULL;
}

static ProtobufCBinaryData pack_field(struct packer *packer, ProtobufCBinaryData field)
{
    uint8_t *data = pack(packer, field.data, field.len), *end = pack(packer, "", 1);
    return (ProtobufCBinaryData){field.len, field.len ? data : end};
}

/* A message goes first, where the block is aligned. */
static const Control__Call *pack_call(struct packer *packer, const Control__Call *original)
{
    Control__Call *place = pack(packer, original, sizeof *original), call = *original;
    call.base = (ProtobufCMessage)PROTOBUF_C_MESSAGE_INIT(&control__call__descriptor);
    call.path = pack_field(packer, call.path);
    call.data = pack_field(packer, call.data);
    if (packer->block)
        *place = call;
    return place;
}

/* No step lists files, so a listing is not kept. */
static const Control__Answer *pack_answer(struct packer *packer, const Control__Answer *original)
{
    Control__Answer *place = pack(packer, original, sizeof *original), answer = *original;
    answer.base = (ProtobufCMessage)PROTOBUF_C_MESSAGE_INIT(&control__answer__descriptor);
    answer.error = (char *)pack_text(packer, answer.error ? answer.error : "");
    answer.data = pack_field(packer, answer.data);
    answer.digests = pack_field(packer, answer.digests);
    answer.n_files = 0;
    answer.files = NULL;
    if (packer->block)
        *place = answer;
    return place;
}

static void pack_event(struct packer *packer, struct history_event *event, size_t node_count)
{
    if (event->kind == EVENT_OPERATION) {
        /* The effects go first, where the block is aligned. */
        struct outcome *outcome = &event->operation.outcome;
        outcome->effects =
            pack(packer, outcome->effects, outcome->effect_count * sizeof *outcome->effects);
        for (size_t i = 0; i < outcome->effect_count; i++) {
            const char *path = pack_text(packer, outcome->effects[i].path);
            const char *to = pack_text(packer, outcome->effects[i].to);
            if (packer->block) {
                outcome->effects[i].path = path;
                outcome->effects[i].to = to;
            }
        }
        event->operation.path = pack_text(packer, event->operation.path);
        event->operation.other = pack_text(packer, event->operation.other);
    } else if (event->kind == EVENT_CONVERGE && event->reach) {
        event->reach = pack(packer, event->reach, node_count * node_count * sizeof(bool));
    } else if (event->kind == EVENT_EXPECT) {
        event->expected_path = pack_text(packer, event->expected_path);
    } else if (event->kind == EVENT_ARRIVAL) {
        event->arrival.path = pack_text(packer, event->arrival.path);
    } else if (event->kind == EVENT_CALL) {
        event->call.message = pack_call(packer, event->call.message);
    } else if (event->kind == EVENT_ANSWER) {
        event->answer.message = pack_answer(packer, event->answer.message);
    } else if (event->kind == EVENT_OWN) {
        event->own.data.data = pack(packer, event->own.data.data, event->own.data.size);
    }
    event->text = pack_text(packer, event->text);
}

void history_add(struct history *history, const struct history_event *event)
{
    struct history_event copy = *event;
    struct packer packer = {0};
    pack_event(&packer, &copy, history->setup.node_count);
    if (packer.size) {
        packer = (struct packer){memory_resize(history->allocator, NULL, packer.size), 0};
        pack_event(&packer, &copy, history->setup.node_count);
    }
    copy.storage = packer.block;
    *ARRAY_ADD(history->allocator, &history->events) = copy;
}

void history_truncate(struct history *history, size_t count)
{
    while (history->events.count > count) {
        struct history_event *event = &history->events.items[--history->events.count];
        if (event->kind == EVENT_CAPTURE)
            capture_free(event->capture);
        memory_free(history->allocator, event->storage);
    }
}

bool event_is_corruption(const struct history_event *event)
{
    static const char step[] = "corrupt:";
    return event->kind == EVENT_STEP && event->text &&
           strncmp(event->text, step, sizeof step - 1) == 0;
}

const struct capture *history_last_capture(const struct history *history,
                                           enum capture_reason reason)
{
    for (size_t i = history->events.count; i-- > 0;) {
        const struct history_event *event = &history->events.items[i];
        if (event->kind == EVENT_CAPTURE && event->capture->reason == reason)
            return event->capture;
    }
    return NULL;
}
