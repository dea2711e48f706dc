#include "node/daemon/callers.h"

#include <string.h>

#include "base/system/shared_memory.h"
#include "proto/message.h"

static struct attached_caller *find_caller(const struct callers *callers, uint64_t connection)
{
    ARRAY_EACH (caller, &callers->all) {
        if (caller->connection == connection)
            return caller;
    }
    return NULL;
}

static struct routed_call *find_call(const struct callers *callers, uint64_t id)
{
    ARRAY_EACH (call, &callers->calls) {
        if (call->id == id)
            return call;
    }
    return NULL;
}

static void forget_call(struct callers *callers, struct routed_call *call)
{
    *call = callers->calls.items[--callers->calls.count];
}

static void forget_draft(struct callers *callers, uint64_t file)
{
    for (size_t i = callers->drafts.count; i-- > 0;)
        if (callers->drafts.items[i].file == file)
            callers->drafts.items[i] = callers->drafts.items[--callers->drafts.count];
}

void callers_free(struct callers *callers)
{
    ARRAY_EACH (caller, &callers->all)
        shared_memory_unmap(caller->memory, caller->memory_size);
    ARRAY_FREE(NULL, &callers->all);
    ARRAY_FREE(NULL, &callers->calls);
    ARRAY_FREE(NULL, &callers->drafts);
}

bool callers_attach(struct callers *callers, uint64_t connection, const Control__Attach *attach,
                    bool may_share, struct error *error)
{
    if (find_caller(callers, connection))
        return error_set(error, "this connection has attached already");
    struct attached_caller *caller = ARRAY_ADD(NULL, &callers->all);
    caller->connection = connection;
    if (!attach->process)
        return true;
    if (!may_share)
        return error_set(error, "shared memory needs a node run with --testbed");
    struct shared_memory_name name = {attach->process, attach->descriptor, attach->token};
    caller->memory = shared_memory_join(name, &caller->memory_size, error);
    return caller->memory != NULL;
}

void callers_detach(struct callers *callers, uint64_t connection)
{
    struct attached_caller *caller = find_caller(callers, connection);
    if (!caller)
        return;
    shared_memory_unmap(caller->memory, caller->memory_size);
    *caller = callers->all.items[--callers->all.count];
}

bool callers_admit(struct callers *callers, uint64_t connection, Control__Request *request,
                   struct error *error)
{
    const struct attached_caller *caller = find_caller(callers, connection);
    const Control__Span *span = request->span;
    Control__Call *call = request->call;
    if (span && (!caller || !caller->memory || span->offset > caller->memory_size ||
                 span->size > caller->memory_size - span->offset))
        return error_set(error, "the span is not in memory that this connection has lent");
    if (find_call(callers, call->id))
        return error_set(error, "a call with this id is open");
    if (!caller)
        return true;
    struct routed_call *routed = ARRAY_ADD(NULL, &callers->calls);
    *routed = (struct routed_call){call->id, connection,
                                   .makes_draft = call->kind == CONTROL__CALL__KIND__DRAFT};
    if (span && call->wants_data) {
        routed->offset = span->offset;
        routed->size = span->size;
    } else if (span) {
        call->data = message_field(bytes_of(caller->memory + span->offset, span->size));
    }
    if (call->kind == CONTROL__CALL__KIND__PUBLISH || call->kind == CONTROL__CALL__KIND__DISCARD)
        forget_draft(callers, call->file);
    return true;
}

void callers_withdraw(struct callers *callers, uint64_t connection, uint64_t id)
{
    struct routed_call *call = find_call(callers, id);
    if (call && call->connection == connection)
        forget_call(callers, call);
}

bool callers_answer(struct callers *callers, const Control__Event *event)
{
    bool is_answer = event->what_case == CONTROL__EVENT__WHAT_ANSWER;
    struct routed_call *call = is_answer ? find_call(callers, event->answer->id) : NULL;
    if (!call)
        return false;
    const struct attached_caller *caller = find_caller(callers, call->connection);
    Control__Answer answer = *event->answer;
    Control__Event routed = *event;
    routed.answer = &answer;
    if (call->makes_draft && answer.outcome == CONTROL__ANSWER__OUTCOME__DONE)
        *ARRAY_ADD(NULL, &callers->drafts) = (struct caller_draft){answer.file, call->connection};
    if (caller && answer.data.len && answer.data.len <= call->size) {
        memcpy(caller->memory + call->offset, answer.data.data, answer.data.len);
        routed.span_size = answer.data.len;
        answer.data.len = 0;
    }
    if (caller)
        exchange_post_message(callers->exchange,
                              (struct envelope){LETTER_EVENT, .connection = call->connection},
                              &routed.base);
    forget_call(callers, call);
    return true;
}

bool callers_next_discard(struct callers *callers, Control__Call *call)
{
    ARRAY_EACH (draft, &callers->drafts) {
        if (find_caller(callers, draft->connection))
            continue;
        control__call__init(call);
        call->kind = CONTROL__CALL__KIND__DISCARD;
        call->id = call->file = draft->file;
        *ARRAY_ADD(NULL, &callers->calls) =
            (struct routed_call){.id = call->id, .connection = draft->connection};
        forget_draft(callers, call->file);
        return true;
    }
    return false;
}

void callers_give_up(struct callers *callers, const char *cause)
{
    Control__Answer answer = CONTROL__ANSWER__INIT;
    answer.outcome = CONTROL__ANSWER__OUTCOME__UNKNOWN;
    answer.error = (char *)cause;
    Control__Event event = CONTROL__EVENT__INIT;
    event.what_case = CONTROL__EVENT__WHAT_ANSWER;
    event.answer = &answer;
    while (callers->calls.count) {
        answer.id = callers->calls.items[0].id;
        callers_answer(callers, &event);
    }
}
