#include "harness/monitor/watch.h"

#include <math.h>
#include <string.h>

#include "base/system/clock.h"
#include "proto/message.h"
#include "proto/net/control_client.h"

/* A node is silent once it has owed an answer for this long. */
#define PATIENCE_NS (5 * SECOND)
/* Its connection may then be dead without a sign, so after this long it is dialled again. */
#define REDIAL_NS (20 * SECOND)

const char *const condition_names[CONDITION_COUNT] = {"running", "halted", "paused", "down",
                                                      "silent"};

double status_counter(const Control__Status *status, const char *name)
{
    for (size_t i = 0; status && i < status->n_counters; i++) {
        if (strcmp(status->counters[i]->name, name) == 0)
            return (double)status->counters[i]->value;
    }
    return NAN;
}

double status_traffic(const Control__Status *status, bool sent)
{
    double total = status ? 0 : NAN;
    for (size_t i = 0; status && i < status->n_links; i++)
        total += (double)(sent ? status->links[i]->bytes_sent : status->links[i]->bytes_received);
    return total;
}

void watch_init(struct watch *watch, const struct monitor_settings *settings,
                struct event_base *loop)
{
    size_t count = settings->topology->node_count;
    *watch = (struct watch){.topology = settings->topology,
                            .identity = settings->identity,
                            .loop = loop,
                            .nodes = memory_new(NULL, count * sizeof *watch->nodes),
                            .began_ns = clock_steady_ns()};
    for (size_t i = 0; i < count; i++)
        arena_init(&watch->nodes[i].arena, NULL);
}

static void hang_up(struct watched_node *node)
{
    control_client_free(node->client);
    arena_clear(&node->arena);
    node->client = NULL;
    node->status = NULL;
    node->asked_ns = 0;
}

void watch_free(struct watch *watch)
{
    for (size_t i = 0; watch->nodes && i < watch->topology->node_count; i++)
        hang_up(&watch->nodes[i]);
    memory_free(NULL, watch->nodes);
    memory_free(NULL, watch->links);
}

static void on_reply(void *context, const Control__Reply *reply)
{
    struct watched_node *node = context;
    int64_t now_ns = clock_steady_ns();
    double sent = status_traffic(reply->status, true) - status_traffic(node->status, true);
    node->send_rate = sent * SECOND / (double)MAX(now_ns - node->answered_ns, 1);
    node->answered_ns = now_ns;
    node->asked_ns = 0;
    node->status = NULL;
    arena_clear(&node->arena);
    if (!reply->status)
        return;
    struct buffer packed = {.allocator = &node->arena.allocator};
    message_pack(&packed, &reply->status->base);
    node->status =
        message_unpack(&control__status__descriptor, buffer_bytes(&packed), &node->arena);
}

static void on_closed(void *context, const struct error *why)
{
    (void)why;
    hang_up(context);
}

static void ask(struct watch *watch, size_t index, int64_t now_ns)
{
    struct watched_node *node = &watch->nodes[index];
    const char *address = node->notice.address;
    if (strcmp(address, node->dialled) != 0 ||
        (node->asked_ns && now_ns - node->asked_ns > REDIAL_NS))
        hang_up(node);
    if (!*address || node->asked_ns || watch_condition(watch, index) == CONDITION_PAUSED)
        return;
    memcpy(node->dialled, address, sizeof node->dialled);
    struct control_handler handler = {.context = node, .reply = on_reply, .closed = on_closed};
    if (!node->client)
        node->client = control_client_open(watch->loop, watch->identity, address,
                                           watch->topology->names[index], &handler);
    Control__Request request = CONTROL__REQUEST__INIT;
    request.command_case = CONTROL__REQUEST__COMMAND_GLANCE;
    request.glance = &(Control__Empty)CONTROL__EMPTY__INIT;
    node->asked_ns = now_ns;
    control_client_send(node->client, &request);
}

void watch_ask(struct watch *watch)
{
    for (size_t i = 0; i < watch->topology->node_count; i++)
        ask(watch, i, clock_steady_ns());
}

void watch_note(struct watch *watch)
{
    size_t slot = watch->moment_count++ % TREND_LENGTH;
    watch->moments_ns[slot] = clock_steady_ns();
    for (size_t i = 0; i < watch->topology->node_count; i++) {
        struct watched_node *node = &watch->nodes[i];
        const Control__Status *status =
            watch_condition(watch, i) == CONDITION_RUNNING ? node->status : NULL;
        node->trends[TREND_BACKLOG][slot] = status ? (double)status->backlog : NAN;
        node->trends[TREND_SEND_RATE][slot] = status ? node->send_rate : NAN;
        node->trends[TREND_TOMBSTONES][slot] = status_counter(status, "tombstones");
        node->trends[TREND_STORED_BYTES][slot] = status_counter(status, "stored_bytes");
    }
}

enum condition watch_condition(const struct watch *watch, size_t node)
{
    const struct watched_node *seen = &watch->nodes[node];
    if (seen->notice.has_state && seen->notice.state != NODE_RUNNING)
        return seen->notice.state == NODE_PAUSED ? CONDITION_PAUSED : CONDITION_DOWN;
    if (!seen->status || (seen->asked_ns && clock_steady_ns() - seen->asked_ns > PATIENCE_NS))
        return CONDITION_SILENT;
    return *seen->status->halted ? CONDITION_HALTED : CONDITION_RUNNING;
}

const Control__Status *watch_status(const struct watch *watch, size_t node)
{
    return watch_condition(watch, node) <= CONDITION_HALTED ? watch->nodes[node].status : NULL;
}
