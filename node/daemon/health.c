#include "node/daemon/health.h"

#include <event2/event.h>

#include "proto/net/control_client.h"

#define PATIENCE_NS (10 * SECOND)

static bool judge(const Control__Reply *reply, struct error *error)
{
    if (!reply->status)
        return error_set(error, "%s", reply->error);
    return !*reply->status->halted || error_set(error, "halted: %s", reply->status->halted);
}

bool health_check(const struct node_config *config, struct error *error)
{
    struct identity *identity = identity_load(&config->tls, error);
    if (!identity)
        return false;
    identity->holder.role = ROLE_HARNESS; /* as the node will take it: see `is_self` */
    struct event_base *loop = event_base_new();
    /* Linux takes a connection to the address that means "any" as one to loopback. */
    struct control_client *client =
        control_client_open(loop, identity, config->listen, config->core.name, NULL);
    Control__Request request = CONTROL__REQUEST__INIT;
    request.command_case = CONTROL__REQUEST__COMMAND_STATUS;
    request.status = &(Control__Empty)CONTROL__EMPTY__INIT;
    struct arena arena;
    arena_init(&arena, NULL);
    const Control__Reply *reply = control_client_call(client, &request, PATIENCE_NS, &arena, error);
    bool is_well = reply && judge(reply, error);
    arena_clear(&arena);
    control_client_free(client);
    event_base_free(loop);
    identity_free(identity);
    return is_well || error_wrap(error, "%s", config->core.name);
}
