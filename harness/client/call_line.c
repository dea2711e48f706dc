#include "harness/client/call_line.h"

#include <assert.h>
#include <openssl/rand.h>
#include <unistd.h>

#include "base/system/clock.h"
#include "base/system/shared_memory.h"
#include "fault/event_loop.h"
#include "proto/message.h"
#include "proto/net/control_client.h"

#define MEMORY_BYTES ((size_t)LINE_MOST_CALLS * LINE_BLOCK_BYTES)
/* Time is counted in ticks, so a pause of this process counts as one however long it was. A node
 * answers every call in bounded time, so only its own silence needs a limit. */
#define TICK_NS (100 * MILLISECOND)
enum {
    TICKS_TO_ASK = 10,
    TICKS_TO_GIVE_UP = 150,
};

struct line_slot {
    Control__Call call;
    uint64_t request_id;
    uint8_t *block;
    Control__Answer *answer; /* NULL until it has come */
    int64_t began_ns, answered_ns;
    struct arena arena;
};

struct call_line {
    struct errand *errand;
    const char *node;
    struct identity *identity;
    struct event_base *loop;
    struct event *ticker;
    struct control_client *control;
    struct error loss; /* why the connection closed */
    unsigned silent_ticks;

    uint8_t *memory;
    struct shared_memory_name memory_name;
    bool is_attached, is_shared;

    /* Ids run on from a random one, so that they are not another caller's. */
    uint64_t oldest_id, next_id;
    struct line_slot slots[LINE_MOST_CALLS];
};

static struct line_slot *slot_of(struct call_line *line, uint64_t id)
{
    return &line->slots[id % LINE_MOST_CALLS];
}

static void keep_answer(struct line_slot *slot, const Control__Answer *answer)
{
    struct buffer packed = {0};
    message_pack(&packed, &answer->base);
    slot->answer =
        message_unpack(&control__answer__descriptor, buffer_bytes(&packed), &slot->arena);
    slot->answered_ns = clock_steady_ns();
    buffer_free(&packed);
}

static void on_line_event(void *context, const Control__Event *event)
{
    struct call_line *line = context;
    uint64_t id = event->what_case == CONTROL__EVENT__WHAT_ANSWER ? event->answer->id : 0;
    line->silent_ticks = 0;
    if (id < line->oldest_id || id >= line->next_id)
        return;
    struct line_slot *slot = slot_of(line, id);
    keep_answer(slot, event->answer);
    if (slot->answer && event->span_size)
        slot->answer->data =
            message_field(bytes_of(slot->block, MIN(event->span_size, LINE_BLOCK_BYTES)));
}

static void on_line_reply(void *context, const Control__Reply *reply)
{
    struct call_line *line = context;
    line->silent_ticks = 0;
    if (!line->is_attached)
        line->is_shared = line->memory_name.process && !*reply->error;
    line->is_attached = true;
    for (uint64_t id = line->oldest_id; *reply->error && id < line->next_id; id++) {
        Control__Answer refusal = CONTROL__ANSWER__INIT;
        refusal.outcome = CONTROL__ANSWER__OUTCOME__FAILED;
        refusal.error = reply->error;
        if (slot_of(line, id)->request_id == reply->id)
            keep_answer(slot_of(line, id), &refusal);
    }
}

static void on_line_closed(void *context, const struct error *why)
{
    struct call_line *line = context;
    error_set(&line->loss, "lost the node %s: %s", line->node, why->message);
}

static void on_line_tick(evutil_socket_t fd, short what, void *context)
{
    (void)fd, (void)what;
    struct call_line *line = context;
    Control__Empty empty = CONTROL__EMPTY__INIT;
    Control__Request glance = CONTROL__REQUEST__INIT;
    glance.command_case = CONTROL__REQUEST__COMMAND_GLANCE;
    glance.glance = &empty;
    if (++line->silent_ticks == TICKS_TO_ASK)
        control_client_send(line->control, &glance);
}

static bool await_news(struct call_line *line, struct error *error)
{
    if (control_client_is_closed(line->control)) {
        *error = line->loss;
        return false;
    }
    if (line->silent_ticks >= TICKS_TO_GIVE_UP)
        return error_set(error, "the node %s has not answered for %d s", line->node,
                         (int)(TICKS_TO_GIVE_UP * TICK_NS / SECOND));
    event_base_loop(line->loop, EVLOOP_ONCE);
    return errand_go_on(line->errand, error);
}

static bool attach(struct call_line *line, struct error *error)
{
    Control__Attach loan = CONTROL__ATTACH__INIT;
    loan.process = line->memory_name.process;
    loan.descriptor = line->memory_name.descriptor;
    loan.token = line->memory_name.token;
    Control__Request request = CONTROL__REQUEST__INIT;
    request.command_case = CONTROL__REQUEST__COMMAND_ATTACH;
    request.attach = &loan;
    control_client_send(line->control, &request);
    while (!line->is_attached)
        if (!await_news(line, error))
            return false;
    return true;
}

static bool start_line(struct call_line *line, const char *address, struct error *error)
{
    uint64_t drawn;
    if (RAND_bytes((unsigned char *)&drawn, sizeof drawn) != 1)
        return error_tls(error, "draw a random number");
    line->oldest_id = line->next_id = drawn >> 2 | UINT64_C(1) << 62;
    /* It counts as a file, so `ulimit -f` may forbid it. */
    line->memory = shared_memory_make(MEMORY_BYTES, drawn, &line->memory_name, error);
    if (!line->memory)
        line->memory = memory_resize(NULL, NULL, MEMORY_BYTES);
    if (!(line->loop = event_loop_new(error)))
        return false;
    struct timeval tick = clock_to_timeval(TICK_NS);
    line->ticker = event_new(line->loop, -1, EV_PERSIST, on_line_tick, line);
    event_add(line->ticker, &tick);
    struct control_handler handler = {line, on_line_reply, on_line_event, on_line_closed};
    line->control = control_client_open(line->loop, line->identity, address, line->node, &handler);
    return attach(line, error);
}

struct call_line *call_line_open(struct errand *errand, struct identity *identity,
                                 const char *address, const char *node, struct error *error)
{
    struct call_line *line = NEW(NULL, struct call_line);
    line->errand = errand;
    line->identity = identity;
    line->node = node;
    for (size_t i = 0; i < LINE_MOST_CALLS; i++)
        arena_init(&line->slots[i].arena, NULL);
    if (start_line(line, address, error))
        return line;
    call_line_close(line);
    return NULL;
}

void call_line_close(struct call_line *line)
{
    control_client_free(line->control);
    event_loop_forget(&line->ticker);
    if (line->loop)
        event_base_free(line->loop);
    if (line->memory_name.process) {
        close((int)line->memory_name.descriptor);
        shared_memory_unmap(line->memory, MEMORY_BYTES);
    } else {
        memory_free(NULL, line->memory);
    }
    for (size_t i = 0; i < LINE_MOST_CALLS; i++)
        arena_clear(&line->slots[i].arena);
    identity_free(line->identity);
    memory_free(NULL, line);
}

size_t call_line_count(const struct call_line *line)
{
    return line->next_id - line->oldest_id;
}

uint8_t *call_line_block(struct call_line *line)
{
    assert(call_line_count(line) < LINE_MOST_CALLS);
    /* The first that is free, so that few calls at a time touch little memory. */
    bool is_taken[LINE_MOST_CALLS] = {0};
    for (uint64_t id = line->oldest_id; id < line->next_id; id++)
        is_taken[(slot_of(line, id)->block - line->memory) / LINE_BLOCK_BYTES] = true;
    size_t index = 0;
    while (is_taken[index])
        index++;
    return line->memory + index * LINE_BLOCK_BYTES;
}

static uint64_t send_call(struct call_line *line, Control__Call call)
{
    Control__Span span = CONTROL__SPAN__INIT;
    Control__Request request = CONTROL__REQUEST__INIT;
    request.command_case = CONTROL__REQUEST__COMMAND_CALL;
    request.call = &call;
    if (line->is_shared && (call.wants_data || call.data.len)) {
        span.offset = (uint64_t)(slot_of(line, call.id)->block - line->memory);
        span.size = call.wants_data ? LINE_BLOCK_BYTES : call.data.len;
        request.span = &span;
        call.data.len = 0;
    }
    return control_client_send(line->control, &request);
}

void call_line_begin(struct call_line *line, const Control__Call *call)
{
    assert(!call->data.len || call->data.data == call_line_block(line));
    struct line_slot *slot = slot_of(line, line->next_id);
    arena_clear(&slot->arena);
    slot->answer = NULL;
    slot->block = call_line_block(line);
    slot->began_ns = clock_steady_ns();
    slot->call = *call;
    slot->call.id = line->next_id++;
    slot->call.path.data = memory_copy(&slot->arena.allocator, call->path.data, call->path.len);
    slot->request_id = send_call(line, slot->call);
    event_base_loop(line->loop, EVLOOP_NONBLOCK);
}

bool call_line_is_ready(struct call_line *line)
{
    event_base_loop(line->loop, EVLOOP_NONBLOCK);
    return call_line_count(line) > 0 && slot_of(line, line->oldest_id)->answer;
}

bool call_line_take(struct call_line *line, struct line_result *result, struct error *error)
{
    assert(call_line_count(line) > 0);
    const struct line_slot *slot = slot_of(line, line->oldest_id);
    *result = (struct line_result){.call = &slot->call};
    while (!slot->answer)
        if (!await_news(line, error))
            return false;
    line->oldest_id++;
    result->answer = slot->answer;
    result->took_ns = slot->answered_ns - slot->began_ns;
    return true;
}
