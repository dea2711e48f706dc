#include "harness/run/census.h"

#include <string.h>

#include "base/table.h"
#include "fault/link_timing.h"
#include "harness/run/calls.h"
#include "node/folder/vector.h"

void census_note_status(struct runner *runner, size_t node, int64_t time_ns,
                        const Control__Status *status)
{
    struct runner_node *known = &runner->nodes[node];
    uint64_t sent = 0, received = 0;
    for (size_t i = 0; i < status->n_links; i++) {
        sent += status->links[i]->bytes_sent;
        received += status->links[i]->bytes_received;
    }
    known->sent = MAX(known->sent, sent);
    known->received = MAX(known->received, received);
    if (runner->observer)
        observer_take_status(runner->observer, node, time_ns, status);
}

bool census_ask(struct runner *runner, size_t node, const Control__Request *request,
                const char **refusal, struct error *error)
{
    struct runner_node *known = &runner->nodes[node];
    if (refusal)
        *refusal = NULL;
    if (runner_node_state(runner, node) != NODE_RUNNING)
        return true;
    known->status = NULL;
    arena_clear(&known->arena);
    const Control__Reply *reply =
        runner->cluster->request(runner->cluster, node, request, &known->arena, error);
    if (!reply)
        return runner_node_state(runner, node) == NODE_DOWN;
    known->status = reply->status;
    if (known->status)
        census_note_status(runner, node, runner_now_ns(runner), known->status);
    if (!reply->error || !reply->error[0])
        return true;
    if (refusal)
        *refusal = reply->error;
    return refusal || census_halted(runner, node) ||
           error_set(error, "%s refused: %s", runner->topology->names[node], reply->error);
}

bool census_node(struct runner *runner, size_t node, struct error *error)
{
    Control__Request request = CONTROL__REQUEST__INIT;
    request.command_case = CONTROL__REQUEST__COMMAND_STATUS;
    request.status = &(Control__Empty)CONTROL__EMPTY__INIT;
    return census_ask(runner, node, &request, NULL, error);
}

bool census_collect(struct runner *runner, size_t node, struct error *error)
{
    Control__Request request = CONTROL__REQUEST__INIT;
    request.command_case = CONTROL__REQUEST__COMMAND_COLLECT;
    request.collect = &(Control__Empty)CONTROL__EMPTY__INIT;
    return census_ask(runner, node, &request, NULL, error);
}

void census_forget(struct runner *runner, size_t node)
{
    struct runner_node *known = &runner->nodes[node];
    known->status = NULL;
    known->earlier_sent += known->sent;
    known->earlier_received += known->received;
    known->sent = known->received = 0;
    known->clock_is_stale = known->clock_offset_ns != 0;
    calls_lose(runner, node, "the node ended");
}

bool runner_survey(struct runner *runner, struct error *error)
{
    for (size_t node = 0; node < runner->topology->node_count; node++) {
        if (!census_node(runner, node, error))
            return false;
    }
    return true;
}

const Control__Status *runner_status(const struct runner *runner, size_t node)
{
    return runner->nodes[node].status;
}

void runner_traffic(const struct runner *runner, size_t node, uint64_t *sent, uint64_t *received)
{
    const struct runner_node *known = &runner->nodes[node];
    *sent = known->earlier_sent + known->sent;
    *received = known->earlier_received + known->received;
}

const char *census_halted(const struct runner *runner, size_t node)
{
    const Control__Status *status = runner->nodes[node].status;
    bool is_halted = status && status->halted && status->halted[0];
    return is_halted && runner_node_state(runner, node) == NODE_RUNNING ? status->halted : NULL;
}

const Control__Status *census_working(const struct runner *runner, size_t node)
{
    bool is_working =
        runner_node_state(runner, node) == NODE_RUNNING && !census_halted(runner, node);
    return is_working ? runner->nodes[node].status : NULL;
}

bool census_can_send(const struct runner *runner, size_t from, size_t to)
{
    return topology_has_edge(runner->topology, from, to) &&
           !link_stalls(&runner_link(runner, from, to)->shape) &&
           !link_stalls(&runner_link(runner, to, from)->shape) && census_working(runner, from) &&
           census_working(runner, to);
}

static const Control__Link *link_of(const struct runner *runner, size_t node, size_t peer)
{
    const Control__Status *status = census_working(runner, node);
    size_t count = status ? status->n_links : 0;
    /* Links mostly come in the nodes' order, so in a mesh this is at most two steps from it. */
    for (size_t tried = 0; tried < count; tried++) {
        const Control__Link *link = status->links[(MIN(peer, count - 1) + count - tried) % count];
        if (strcmp(link->peer, runner->topology->names[peer]) == 0)
            return link->connected ? link : NULL;
    }
    return NULL;
}

bool census_connected(const struct runner *runner, size_t one, size_t other)
{
    const Control__Link *here = link_of(runner, one, other), *there = link_of(runner, other, one);
    return here && there && here->connection_id == there->connection_id;
}

uint64_t census_in_flight(const struct runner *runner, size_t from, size_t to)
{
    uint64_t sent = link_of(runner, from, to)->messages_sent;
    return sent - MIN(link_of(runner, to, from)->messages_received, sent);
}

bool census_holds(const struct runner *runner, size_t from, size_t to)
{
    const Control__Status *sender = runner->nodes[from].status,
                          *receiver = runner->nodes[to].status;
    struct vector sent = {0}, held = {0};
    bool holds = vector_from_triples(&sent, sender->knowledge, sender->n_knowledge) &&
                 vector_from_triples(&held, receiver->knowledge, receiver->n_knowledge) &&
                 vector_covers(&held, &sent);
    vector_free(&sent);
    vector_free(&held);
    return holds;
}

/* Whether no node has work, and no message is on its way. It proves that only if two surveys in a
 * row agree on `*message_count`. */
static bool is_quiet(const struct runner *runner, uint64_t *message_count)
{
    *message_count = 0;
    for (size_t node = 0; node < runner->topology->node_count; node++) {
        const Control__Status *status = census_working(runner, node);
        if (status && (status->backlog > 0 || status->sending))
            return false;
        for (size_t peer = 0; status && peer < runner->topology->node_count; peer++) {
            if (!census_can_send(runner, node, peer) && !census_can_send(runner, peer, node))
                continue;
            const Control__Link *here = link_of(runner, node, peer);
            const Control__Link *there = link_of(runner, peer, node);
            if (!here || !there || here->connection_id != there->connection_id ||
                here->messages_sent != there->messages_received)
                return false;
            *message_count += here->messages_sent;
        }
    }
    return true;
}

static bool settle_all(struct runner *runner, struct error *error)
{
    Control__Request request = CONTROL__REQUEST__INIT;
    request.command_case = CONTROL__REQUEST__COMMAND_SETTLE;
    request.settle = &(Control__Empty)CONTROL__EMPTY__INIT;
    for (size_t node = 0; node < runner->topology->node_count; node++) {
        if (!census_ask(runner, node, &request, NULL, error))
            return false;
    }
    return true;
}

bool census_find_rest(struct runner *runner, bool *at_rest, struct error *error)
{
    bool (*survey)(struct runner *, struct error *) =
        runner->topology->core->has_folder ? runner_survey : settle_all;
    uint64_t first = 0, second = 0;
    *at_rest = false;
    if (!survey(runner, error))
        return false;
    if (!is_quiet(runner, &first))
        return true;
    if (!survey(runner, error))
        return false;
    *at_rest = is_quiet(runner, &second) && first == second;
    return true;
}

uint64_t census_fingerprint(const struct runner *runner)
{
    uint64_t hash = 0;
    for (size_t node = 0; node < runner->topology->node_count; node++) {
        const Control__Status *status = census_working(runner, node);
        for (size_t i = 0; status && i < status->n_counters; i++)
            hash = hash_u64(hash, status->counters[i]->value);
        for (size_t i = 0; status && i < status->n_knowledge; i++)
            hash = hash_u64(hash, status->knowledge[i]);
    }
    return hash;
}
