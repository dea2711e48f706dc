#include "harness/history/calls.h"

#include <inttypes.h>
#include <string.h>

#include "base/random.h"
#include "base/text.h"
#include "proto/message.h"

enum {
    MOST_SHOWN_BYTES = 48
};

struct paired_calls history_pair_calls(const struct history *history, struct arena *arena)
{
    struct paired_calls calls = {0};
    ARRAY(size_t) open = {0};
    ARRAY_EACH (event, &history->events) {
        size_t index = (size_t)(event - history->events.items);
        if (event->kind == EVENT_CALL) {
            *ARRAY_ADD(NULL, &open) = calls.count;
            *ARRAY_ADD(&arena->allocator, &calls) = (struct paired_call){
                .node = event->node,
                .path = (const char *)event->call.message->path.data,
                .call = event->call.message,
                .outcome = CONTROL__ANSWER__OUTCOME__UNKNOWN,
                .call_index = index,
                .answer_index = NOT_ANSWERED,
                .call_ns = event->time_ns,
                .answer_ns = NEVER,
            };
        }
        for (size_t i = 0; event->kind == EVENT_ANSWER && i < open.count; i++) {
            struct paired_call *pair = &calls.items[open.items[i]];
            if (pair->call->id != event->answer.message->id || pair->node != event->node)
                continue;
            pair->answer = event->answer.message;
            pair->outcome = pair->answer->outcome;
            pair->answerer = event->answer.by;
            pair->answer_index = index;
            pair->answer_ns = event->time_ns;
            open.items[i] = open.items[--open.count];
            break;
        }
    }
    ARRAY_FREE(NULL, &open);
    return calls;
}

uint64_t call_content_size(const Control__Call *call)
{
    return call->seed ? call->size : call->data.len;
}

void call_content(const Control__Call *call, uint64_t from, void *data, size_t size)
{
    if (call->seed)
        random_content(call->seed, from, data, size);
    else if (size > 0)
        memcpy(data, call->data.data + from, size);
}

enum operation_kind call_operation(const Control__Call *call)
{
    switch (call->kind) {
    case CONTROL__CALL__KIND__READ:
    case CONTROL__CALL__KIND__LIST:
        return OPERATION_READ;
    case CONTROL__CALL__KIND__APPEND:
        return OPERATION_APPEND;
    case CONTROL__CALL__KIND__DELETE:
    case CONTROL__CALL__KIND__DISCARD:
        return OPERATION_DELETE;
    default:
        return OPERATION_WRITE;
    }
}

/* Short content is quoted, as far as it is known. */
static void show_content(struct buffer *to, struct bytes known, uint64_t size)
{
    if (known.size != size || size > MOST_SHOWN_BYTES) {
        buffer_printf(to, "%" PRIu64 " byte%s", size, size == 1 ? "" : "s");
        return;
    }
    buffer_append_text(to, "\"");
    text_escape(to, known);
    buffer_append_text(to, "\"");
}

void call_show(struct buffer *to, const Control__Call *call)
{
    enum operation_kind kind = call_operation(call);
    buffer_printf(to, "%s ", operation_names[kind]);
    text_escape(to, message_bytes(call->path));
    if (call->at_offset || call->offset)
        buffer_printf(to, " at %" PRIu64, call->offset);
    if (kind == OPERATION_READ && call->size)
        buffer_printf(to, " for %" PRIu64, call->size);
    if (kind != OPERATION_WRITE && kind != OPERATION_APPEND)
        return;
    buffer_append_text(to, ": ");
    show_content(to, message_bytes(call->data), call_content_size(call));
}

void answer_show(struct buffer *to, const Control__Call *call, const Control__Answer *answer)
{
    bool is_done = answer && answer->outcome == CONTROL__ANSWER__OUTCOME__DONE;
    if (!answer) {
        buffer_append_text(to, "no answer");
    } else if (is_done && call->kind == CONTROL__CALL__KIND__READ) {
        show_content(to, message_bytes(answer->data), answer->size);
    } else if (is_done && call->kind == CONTROL__CALL__KIND__APPEND) {
        buffer_printf(to, "done, at %" PRIu64, answer->offset);
    } else if (is_done || answer->outcome == CONTROL__ANSWER__OUTCOME__ABSENT) {
        buffer_append_text(to, is_done ? "done" : "absent");
    } else {
        buffer_append_text(to, answer->outcome == CONTROL__ANSWER__OUTCOME__FAILED
                                   ? "failed: "
                                   : "outcome unknown: ");
        text_make_printable(to, bytes_of_text(answer->error ? answer->error : ""));
    }
}
