#include "tests/support/lone_node.h"

#include <stdlib.h>
#include <string.h>

#include "proto/message.h"
#include "tests/support/credentials.h"

int lone_node_setup(void **state)
{
    struct lone_node *node = *state = NEW(NULL, struct lone_node);
    node->scratch = scratch_new();
    node->a = credentials_load(node->scratch, "tls", ROLE_NODE, "a");
    node->b = credentials_load(node->scratch, "tls", ROLE_NODE, "b");
    node->harness = credentials_load(node->scratch, "tls", ROLE_HARNESS, "harness");
    return 0;
}

int lone_node_teardown(void **state)
{
    struct lone_node *node = *state;
    shell_stop(&node->job);
    identity_free(node->a);
    identity_free(node->b);
    identity_free(node->harness);
    scratch_free(node->scratch);
    memory_free(NULL, node);
    return 0;
}

static struct shell_job start(struct scratch *scratch, const char *name, const char *peers,
                              unsigned descriptors)
{
    struct identity_files tls = credentials_files(scratch, "tls", ROLE_NODE, name);
    scratch_write(scratch, arena_printf(&scratch->arena, "%s.yaml", name),
                  arena_printf(&scratch->arena,
                               "{name: %s, directory: %s, members: [a, b, c, d], peers: [%s],\n"
                               " listen: '127.0.0.1:0', access: '127.0.0.1:0', timeout: 1h,\n"
                               " tls: {authority: '%s', certificate: '%s', key: '%s'}}\n",
                               name, name, peers, tls.authority, tls.certificate, tls.key));
    struct shell_job job = shell_start(
        scratch, "exec 2>%s.log; ulimit -n %u; exec replibed-node --testbed --config %s.yaml", name,
        descriptors, name);
    shell_await(scratch, "test -d %s/folder/.replibed", name);
    return job;
}

static unsigned logged_port(struct lone_node *node, const char *before)
{
    const char *log = scratch_read(node->scratch, "b.log");
    assert_contains(log, before);
    return (unsigned)strtoul(strstr(log, before) + strlen(before), NULL, 10);
}

void lone_node_start(struct lone_node *node, unsigned descriptors)
{
    node->job = start(node->scratch, "b", "{name: a}, {name: c}", descriptors);
    node->port = logged_port(node, "b, on port ");
    node->access_port = logged_port(node, "files, on port ");
}

struct shell_job lone_node_start_peer(struct lone_node *node)
{
    return start(
        node->scratch, "c",
        arena_printf(&node->scratch->arena, "{name: b, address: '127.0.0.1:%u'}", node->port), 256);
}

void lone_node_enter(struct lone_node *node, struct mock *mock, const struct identity *identity)
{
    mock_dial(mock, identity, node->port);
    assert_ok(mock_greet(mock, identity->holder.name, "folder"), &mock->why);
}

Control__Request plain_request(Control__Request__CommandCase command)
{
    static Control__Empty empty = CONTROL__EMPTY__INIT;
    Control__Request request = CONTROL__REQUEST__INIT;
    request.command_case = command;
    request.status = &empty;
    return request;
}

const Control__Status *lone_node_status(struct lone_node *node)
{
    struct mock harness;
    struct bytes body;
    Control__Request request = plain_request(CONTROL__REQUEST__COMMAND_STATUS);
    lone_node_enter(node, &harness, node->harness);
    mock_send(&harness, FRAME_REQUEST, &request.base);
    assert_ok(mock_receive(&harness, FRAME_REPLY, &body), &harness.why);
    const Control__Reply *reply =
        message_unpack(&control__reply__descriptor, body, &node->scratch->arena);
    mock_close(&harness);
    return reply->status;
}

size_t lone_node_logged(struct lone_node *node, const char *text)
{
    return test_count(scratch_read(node->scratch, "b.log"), text);
}
