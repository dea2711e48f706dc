#include "harness/run/expect_calls.h"

#include "harness/history/calls.h"
#include "harness/run/calls.h"
#include "proto/message.h"

struct reading {
    size_t node;
    uint64_t id; /* of the open read on that node, or 0 */
    bool has_read;
};

static bool is_asked(const struct runner *runner, const struct step *step, size_t node)
{
    if (step->nodes.count > 0)
        return node_list_covers(&step->nodes, node);
    return topology_takes_calls(runner->topology, node) &&
           runner_node_state(runner, node) == NODE_RUNNING;
}

static bool agrees(const struct expectation *expect, const Control__Answer *answer)
{
    if (expect->absent.value)
        return answer->outcome == CONTROL__ANSWER__OUTCOME__ABSENT;
    return answer->outcome == CONTROL__ANSWER__OUTCOME__DONE &&
           (!expect->size.given || answer->size == expect->size.value) &&
           (!expect->text.data || (answer->size == expect->text.size &&
                                   bytes_compare(message_bytes(answer->data), expect->text) == 0));
}

static const char *describe(struct runner *runner, size_t node, const Control__Call *call,
                            const Control__Answer *answer)
{
    struct buffer text = {.allocator = &runner->scratch.allocator};
    const char *name = runner->topology->names[node];
    bool is_done = answer->outcome == CONTROL__ANSWER__OUTCOME__DONE;
    if (answer->outcome == CONTROL__ANSWER__OUTCOME__ABSENT)
        return arena_printf(&runner->scratch, "%s has nothing there", name);
    buffer_printf(&text, is_done ? "%s has " : "the read on %s ended as ", name);
    answer_show(&text, call, answer);
    return buffer_text(&text);
}

bool expect_by_calls(struct runner *runner, struct task *task, const char **found, size_t *culprit)
{
    const struct expectation *expect = &task->step->expect;
    if (!task->state)
        task->state = arena_new(&task->arena, 1, sizeof(struct reading));
    struct reading *reading = task->state;
    Control__Call call =
        calls_of_operation(&(struct operation){.kind = OPERATION_READ, .path = expect->path});
    call.wants_data = expect->text.size > CALL_SHOWN_BYTES;
    for (; !*found && reading->node < runner->topology->node_count; reading->node++) {
        if (!reading->id && !is_asked(runner, task->step, reading->node))
            continue;
        if (!reading->id)
            reading->id = calls_begin(runner, reading->node, &call, 0);
        const Control__Answer *answer = calls_answer(runner, reading->id);
        if (!answer)
            return false;
        reading->id = 0;
        reading->has_read = true;
        if (!agrees(expect, answer)) {
            *found = describe(runner, reading->node, &call, answer);
            *culprit = reading->node;
        }
    }
    if (!reading->has_read)
        *found = "no node that takes calls is running";
    *reading = (struct reading){0};
    return true;
}
