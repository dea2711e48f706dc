/* A real replibed-node named b, which a test runs by hand on loopback, in b/ and with its log in
 * b.log. The members are a, b, c and d. Its peers are a and c, which must dial it. */
#pragma once

#include "proto/control.pb-c.h"
#include "tests/support/mock.h"
#include "tests/support/shell.h"

struct lone_node {
    struct scratch *scratch;
    struct shell_job job;
    unsigned port, access_port;
    struct identity *a, *b, *harness;
};

/* `*state` is a struct lone_node that is yet to start. It must stop cleanly afterwards. */
#define lone_node_test(test)                                                                       \
    cmocka_unit_test_setup_teardown(test, lone_node_setup, lone_node_teardown)
int lone_node_setup(void **state);
int lone_node_teardown(void **state);

/* Under --testbed, and able to open that many descriptors. Its timeout is an hour. */
void lone_node_start(struct lone_node *node, unsigned descriptors);
/* Starts a real c, in c/. */
struct shell_job lone_node_start_peer(struct lone_node *node);
/* Dials its port as the holder of that identity, who must be let in. */
void lone_node_enter(struct lone_node *node, struct mock *mock, const struct identity *identity);
/* Asks as the harness. The status lives in the scratch's arena. */
const Control__Status *lone_node_status(struct lone_node *node);
/* How often its log has this text. */
size_t lone_node_logged(struct lone_node *node, const char *text);

/* A request that has no arguments. */
Control__Request plain_request(Control__Request__CommandCase command);
