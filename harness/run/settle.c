#include "harness/run/settle.h"

#include <inttypes.h>

#include "harness/run/census.h"
#include "harness/run/disks.h"

enum {
    MOST_LEFTOVERS = 8
};

struct leftovers {
    struct buffer *to;
    size_t count;
};

static size_t count_open_calls(const struct runner *runner, size_t node)
{
    size_t count = 0;
    ARRAY_EACH (call, &runner->calls.open)
        count += call->node == node;
    return runner_node_state(runner, node) == NODE_RUNNING ? count : 0;
}

static bool meets_protocol(const struct runner *runner, struct buffer *left)
{
    const struct protocol *protocol = runner->topology->protocol;
    return !protocol->is_settled || protocol->is_settled(runner, left);
}

bool settle_look(struct runner *runner, bool excuses_halts, bool *is_settled, struct error *error)
{
    /* Counted first, since a call that ends during the survey may leave work behind it. */
    size_t open_count = 0;
    for (size_t node = 0; node < runner->topology->node_count; node++)
        open_count += count_open_calls(runner, node);
    if (!census_find_rest(runner, is_settled, error))
        return false;
    for (size_t node = 0; node < runner->topology->node_count; node++)
        *is_settled &=
            excuses_halts || !census_halted(runner, node) || disks_explain_halt(runner, node);
    struct buffer unused = {0};
    *is_settled = *is_settled && open_count == 0 && meets_protocol(runner, &unused);
    buffer_free(&unused);
    return true;
}

PRINTF_LIKE(2) static void add_leftover(struct leftovers *left, const char *format, ...)
{
    if (left->count++ >= MOST_LEFTOVERS)
        return;
    buffer_append_text(left->to, left->count == 1 ? ": " : "; ");
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(left->to, format, arguments);
    va_end(arguments);
}

static void explain_work(const struct runner *runner, size_t node, struct leftovers *left)
{
    const char *name = runner->topology->names[node];
    const Control__Status *status = census_working(runner, node);
    size_t open_count = count_open_calls(runner, node);
    if (census_halted(runner, node))
        add_leftover(left, "%s is halted: %s", name, census_halted(runner, node));
    if (open_count > 0)
        add_leftover(left, "%s has %zu open call%s", name, open_count, open_count == 1 ? "" : "s");
    if (status && status->backlog > 0)
        add_leftover(left, "%s has a backlog of %" PRIu64, name, status->backlog);
    else if (status && status->sending)
        add_leftover(left, "%s has more to send", name);
    if (status && status->n_problems > 0)
        add_leftover(left, "%s reports: %s", name, status->problems[0]);
}

static void explain_link(const struct runner *runner, size_t from, size_t to,
                         struct leftovers *left)
{
    const char *const *names = runner->topology->names;
    if (!census_can_send(runner, from, to) && !census_can_send(runner, to, from))
        return;
    bool is_connected = census_connected(runner, from, to);
    if (!is_connected && from < to)
        add_leftover(left, "%s and %s are not connected", names[from], names[to]);
    if (is_connected && census_in_flight(runner, from, to) > 0)
        add_leftover(left, "%s has yet to get %" PRIu64 " of the messages from %s", names[to],
                     census_in_flight(runner, from, to), names[from]);
}

void settle_explain(const struct runner *runner, struct buffer *to)
{
    size_t count = runner->topology->node_count;
    struct leftovers left = {to, 0};
    struct buffer own = {0};
    if (!meets_protocol(runner, &own))
        add_leftover(&left, "%s", buffer_text(&own));
    buffer_free(&own);
    for (size_t node = 0; node < count; node++)
        explain_work(runner, node, &left);
    for (size_t i = 0; i < count * count; i++)
        explain_link(runner, i / count, i % count, &left);
    if (left.count == 0)
        add_leftover(&left, "the nodes keep sending messages");
    if (left.count > MOST_LEFTOVERS)
        buffer_printf(to, "; and %zu more", left.count - MOST_LEFTOVERS);
}
