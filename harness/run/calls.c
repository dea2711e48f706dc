#include "harness/run/calls.h"

#include <stdlib.h>
#include <string.h>

#include "proto/message.h"

static int compare_ids(const void *id, const void *call)
{
    return COMPARE(*(const uint64_t *)id, ((const struct open_call *)call)->id);
}

static struct open_call *find_open(const struct runner *runner, size_t node, uint64_t id)
{
    const struct runner_calls *calls = &runner->calls;
    struct open_call *call = calls->open.count ? bsearch(&id, calls->open.items, calls->open.count,
                                                         sizeof *call, compare_ids)
                                               : NULL;
    return call && call->node == node ? call : NULL;
}

/* NULL for a call of an earlier step. */
static struct call_end *answer_slot(const struct runner_calls *calls, uint64_t id)
{
    uint64_t age = calls->last_id - id;
    return age < calls->answers.count ? &calls->answers.items[calls->answers.count - 1 - age]
                                      : NULL;
}

static void close_call(struct runner *runner, struct open_call *call, int64_t time_ns,
                       const Control__Answer *answer, enum answerer by)
{
    struct runner_calls *calls = &runner->calls;
    struct history *history = &runner->history;
    history_add(history, &(struct history_event){.kind = EVENT_ANSWER,
                                                 .node = call->node,
                                                 .time_ns = MAX(time_ns, call->began_ns),
                                                 .answer = {answer, by}});
    struct call_end *slot = answer_slot(calls, call->id);
    if (slot)
        *slot =
            (struct call_end){history->events.items[history->events.count - 1].answer.message, by};
    calls->open.count--;
    memmove(call, call + 1, (size_t)(calls->open.items + calls->open.count - call) * sizeof *call);
    runner_note_news(runner);
}

static void answer_for_node(struct runner *runner, struct open_call *call, enum answerer by,
                            const char *why)
{
    Control__Answer answer = CONTROL__ANSWER__INIT;
    answer.id = call->id;
    answer.outcome = by == ANSWERER_NOT_MADE ? CONTROL__ANSWER__OUTCOME__FAILED
                                             : CONTROL__ANSWER__OUTCOME__UNKNOWN;
    answer.error = (char *)why;
    close_call(runner, call, runner_now_ns(runner), &answer, by);
}

uint64_t calls_begin(struct runner *runner, size_t node, const Control__Call *call, int64_t late_ns)
{
    struct runner_calls *calls = &runner->calls;
    int64_t now_ns = runner_now_ns(runner);
    Control__Call numbered = *call;
    numbered.id = ++calls->last_id;
    history_add(&runner->history, &(struct history_event){.kind = EVENT_CALL,
                                                          .node = node,
                                                          .time_ns = now_ns,
                                                          .call = {&numbered, late_ns}});
    *ARRAY_ADD(NULL, &calls->answers) = (struct call_end){0};
    struct open_call *open = ARRAY_ADD(NULL, &calls->open);
    *open = (struct open_call){numbered.id, node, now_ns, now_ns + calls->patience_ns};
    calls->review_ns = MIN(calls->review_ns, open->due_ns);

    Control__Request request = CONTROL__REQUEST__INIT;
    request.command_case = CONTROL__REQUEST__COMMAND_CALL;
    request.call = &numbered;
    enum node_state state = runner_node_state(runner, node);
    if (state == NODE_RUNNING)
        runner->cluster->call(runner->cluster, node, &request);
    else
        answer_for_node(runner, open, ANSWERER_NOT_MADE,
                        state == NODE_DOWN ? "the node is down" : "the node is paused");
    return numbered.id;
}

Control__Call calls_of_operation(const struct operation *operation)
{
    static const Control__Call__Kind kinds[OPERATION_KIND_COUNT] = {
        [OPERATION_WRITE] = CONTROL__CALL__KIND__WRITE,
        [OPERATION_APPEND] = CONTROL__CALL__KIND__APPEND,
        [OPERATION_READ] = CONTROL__CALL__KIND__READ,
        [OPERATION_DELETE] = CONTROL__CALL__KIND__DELETE,
    };
    Control__Call call = CONTROL__CALL__INIT;
    call.kind = kinds[operation->kind];
    call.path = message_field(bytes_of_text(operation->path));
    call.offset = operation->offset;
    call.at_offset = operation->at_offset && operation->kind == OPERATION_WRITE;
    call.data = message_field(operation->text);
    call.size = operation->text.data ? 0 : operation->size;
    call.seed = operation->text.data ? 0 : operation->seed;
    return call;
}

uint64_t calls_begin_step(struct runner *runner, const struct step *step, int64_t late_ns)
{
    struct step traced = *step;
    runner_seed_content(runner, &traced);
    traced.no_wait = true;
    traced.may_fail = false;
    runner_trace(runner, &traced, runner_now_ns(runner));
    Control__Call call = calls_of_operation(&traced.operation);
    return calls_begin(runner, step->node, &call, late_ns);
}

const Control__Answer *calls_answer(const struct runner *runner, uint64_t id)
{
    struct call_end *slot = answer_slot(&runner->calls, id);
    return slot ? slot->answer : NULL;
}

enum answerer calls_answerer(const struct runner *runner, uint64_t id)
{
    return answer_slot(&runner->calls, id)->by;
}

/* Other clients' answers come here too, and late ones to calls that were given up. */
void calls_take_answer(struct runner *runner, size_t node, int64_t time_ns,
                       const Control__Answer *answer)
{
    struct open_call *call = find_open(runner, node, answer->id);
    if (call)
        close_call(runner, call, time_ns, answer, ANSWERER_NODE);
}

void calls_take_refusal(struct runner *runner, size_t node, uint64_t id, const char *why)
{
    struct open_call *call = find_open(runner, node, id);
    if (call)
        answer_for_node(runner, call, ANSWERER_NOT_MADE, why);
}

void calls_lose(struct runner *runner, size_t node, const char *why)
{
    for (size_t i = 0; i < runner->calls.open.count;) {
        struct open_call *call = &runner->calls.open.items[i];
        if (call->node == node)
            answer_for_node(runner, call, ANSWERER_LOST, why);
        else
            i++;
    }
}

void calls_excuse_pause(struct runner *runner, size_t node)
{
    ARRAY_EACH (call, &runner->calls.open) {
        if (call->node != node)
            continue;
        call->due_ns += runner_now_ns(runner) - runner->nodes[node].paused_ns;
        runner->calls.review_ns = MIN(runner->calls.review_ns, call->due_ns);
    }
}

void calls_review(struct runner *runner)
{
    struct runner_calls *calls = &runner->calls;
    int64_t now_ns = runner_now_ns(runner);
    calls->review_ns = NEVER;
    for (size_t i = 0; i < calls->open.count;) {
        struct open_call *call = &calls->open.items[i];
        bool is_paused = runner_node_state(runner, call->node) == NODE_PAUSED;
        int64_t due_ns =
            is_paused ? runner->nodes[call->node].paused_ns + calls->patience_ns : call->due_ns;
        if (due_ns > now_ns) {
            calls->review_ns = MIN(calls->review_ns, due_ns);
            i++;
        } else if (is_paused) {
            answer_for_node(runner, call, ANSWERER_LOST, "the node stayed paused");
        } else {
            answer_for_node(runner, call, ANSWERER_OVERDUE, "the node ran, and did not answer");
        }
    }
}
