/* The daemon as a process, with the probe for its core. */
#include <event2/event.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/system/clock.h"
#include "base/system/file.h"
#include "base/system/shared_memory.h"
#include "node/daemon/daemon.h"
#include "proto/net/address.h"
#include "proto/net/control_client.h"
#include "tests/support/child.h"
#include "tests/support/credentials.h"
#include "tests/support/probe_core.h"

#define PATIENCE_NS (60 * SECOND)

#define AWAIT(condition)                                                                           \
    for (int64_t deadline_ns = clock_steady_ns() + PATIENCE_NS; !(condition); usleep(1000))        \
    assert_true(clock_steady_ns() < deadline_ns)

struct node {
    struct node_config config;
    struct peer_config peer;
    const char *address, *peer_address, *log;
    int listener;
    bool testbed;
    pid_t pid;
    struct control_client *client;
    unsigned events, replies;
};

static struct error error;
static struct scratch *scratch;
static struct event_base *loop;
static struct identity *harness;
static struct node nodes[3], *const a = &nodes[0], *const b = &nodes[1], *const twin = &nodes[2];

static void prepare(struct node *node, const char *directory, const char *name, const char *peer)
{
    *node = (struct node){
        .config = {.type = &probe_core,
                   .core = {.name = name, .peers = &node->peer, .peer_count = 1},
                   .addresses = &node->peer_address,
                   .directory = scratch_path(scratch, "%s", directory),
                   .tls = credentials_files(scratch, "tls", ROLE_NODE, name),
                   .heartbeat_ns = 20 * MILLISECOND,
                   .timeout_ns = PATIENCE_NS},
        .peer = {peer, true, true},
        .log = arena_printf(&scratch->arena, "%s.log", directory),
        .listener = address_listen("127.0.0.1:0", &error),
    };
    assert_ok(node->listener >= 0, &error);
    node->address = arena_printf(&scratch->arena, "127.0.0.1:%u", address_port(node->listener));
}

static int set_up(void **state)
{
    scratch = scratch_new();
    loop = event_base_new();
    harness = credentials_load(scratch, "tls", ROLE_HARNESS, "test");
    prepare(a, "a", "a", "b");
    prepare(b, "b", "b", "a");
    prepare(twin, "twin", "a", "b");
    a->peer_address = twin->peer_address = b->address;
    return 0;
}

static int run_daemon(void *context)
{
    const struct node *node = context;
    int log = open(scratch_path(scratch, "%s", node->log), O_WRONLY | O_CREAT | O_APPEND, 0600);
    dup2(log, STDERR_FILENO);
    if (daemon_run(&node->config, (struct daemon_options){node->testbed, node->listener}, &error))
        return 0;
    fputs(error.message, stderr);
    return 3;
}

static void on_reply(void *node, const Control__Reply *reply)
{
    ((struct node *)node)->replies++;
}

static void on_event(void *node, const Control__Event *event)
{
    ((struct node *)node)->events++;
}

static Control__Reply *call(struct node *node, const Control__Request *request)
{
    Control__Reply *reply =
        control_client_call(node->client, request, PATIENCE_NS, &scratch->arena, &error);
    if (!reply)
        print_error("%s", scratch_read(scratch, node->log));
    assert_ok(reply, &error);
    return reply;
}

static Control__Request *request_for(Control__Request__CommandCase command)
{
    static const Control__Empty empty = CONTROL__EMPTY__INIT;
    Control__Request *request = arena_new(&scratch->arena, 1, sizeof *request);
    control__request__init(request);
    request->command_case = command;
    request->status = (Control__Empty *)&empty;
    return request;
}

static Control__Request *probe_request(const char *command)
{
    Control__Request *request = request_for(CONTROL__REQUEST__COMMAND_SYNC);
    request->sync = arena_new(&scratch->arena, 1, sizeof *request->sync);
    control__sync__init(request->sync);
    request->sync->from = (char *)command;
    return request;
}

static void order(struct node *node, const char *command)
{
    assert_string_equal(call(node, probe_request(command))->error, "");
}

static Control__Status *status_of(struct node *node)
{
    return call(node, request_for(CONTROL__REQUEST__COMMAND_STATUS))->status;
}

static Control__Link *link_of(struct node *node)
{
    return status_of(node)->links[0];
}

static uint64_t counter(struct node *node, const char *name)
{
    const Control__Status *status = status_of(node);
    for (size_t i = 0; i < status->n_counters; i++)
        if (strcmp(status->counters[i]->name, name) == 0)
            return status->counters[i]->value;
    test_abort(__FILE__, __LINE__, status->halted);
}

static unsigned count_in_log(const struct node *node, const char *text)
{
    unsigned count = 0;
    for (const char *at = scratch_read(scratch, node->log); (at = strstr(at, text)); at++)
        count++;
    return count;
}

static void start(struct node *node)
{
    node->pid = child_start(run_daemon, node);
    node->client = control_client_open(loop, harness, node->address, node->config.core.name,
                                       &(struct control_handler){node, on_reply, on_event, NULL});
    status_of(node);
}

static void end(struct node *node, int signal)
{
    control_client_free(node->client);
    node->client = NULL;
    int status = child_end(node->pid, signal);
    node->pid = 0;
    if (status != (signal == SIGKILL ? 128 + SIGKILL : 0))
        fail_msg("it ended with %d:\n%s", status, scratch_read(scratch, node->log));
}

static bool are_linked(struct node *one, struct node *other)
{
    const Control__Link *link = link_of(one);
    return link->connected && link->connection_id == link_of(other)->connection_id;
}

static void start_both(void)
{
    start(b);
    start(a);
    AWAIT(are_linked(a, b));
}

static int tear_down(void **state)
{
    for (struct node *node = nodes; node < nodes + COUNT_OF(nodes); node++) {
        if (node->pid) {
            kill(node->pid, SIGCONT);
            end(node, node == a ? SIGINT : SIGTERM);
        }
        descriptor_close(&node->listener);
    }
    identity_free(harness);
    event_base_free(loop);
    scratch_free(scratch);
    return 0;
}

static void messages_flow_and_the_counters_come_to_agree(void **state)
{
    start_both();
    order(a, "send 2000 100");
    order(b, "send 2 16777216");
    AWAIT(link_of(b)->messages_received == 2000 && link_of(a)->messages_received == 2);
    assert_int_equal(link_of(a)->messages_sent, 2000);
    assert_int_equal(counter(b, "received"), 2000 * 100);
    assert_string_equal(link_of(a)->peer, "b");
    AWAIT(link_of(b)->bytes_sent > 32 * MIB && link_of(a)->bytes_received > 32 * MIB);
    assert_int_equal(counter(a, "connections"), 1);
}

static void the_greater_name_dials_if_only_it_can(void **state)
{
    a->peer_address = NULL;
    b->peer_address = a->address;
    start_both();
    end(a, SIGKILL);
    start(a);
    AWAIT(are_linked(a, b));
}

static void two_that_dial_each_other_keep_one_connection(void **state)
{
    b->peer_address = a->address;
    start_both();
    order(a, "send 100 100");
    AWAIT(counter(b, "received") == 100 * 100);
    assert_int_equal(counter(a, "connections"), 1);
    assert_int_equal(counter(b, "connections"), 1);
}

static void a_node_that_is_no_peer_is_refused(void **state)
{
    b->peer.name = "c";
    start(b);
    start(a);
    AWAIT(count_in_log(a, "b says: a is not a peer of b"));
    assert_false(link_of(a)->connected);
}

/* The probe aborts if a message of one connection turns up on the next. */
static void connections_that_break_under_load_do_not_mix(void **state)
{
    start_both();
    order(a, "send 1000000000 5000");
    order(b, "send 1000000000 5000");
    for (int i = 0; i < 10; i++) {
        uint64_t old = link_of(a)->connection_id;
        order(i % 2 ? a : b, "garble");
        AWAIT(link_of(a)->connection_id != old && are_linked(a, b));
        AWAIT(link_of(a)->messages_received && link_of(b)->messages_received);
    }
    assert_int_equal(count_in_log(b, "warning: disconnected from a: a broke the protocol: garbled"),
                     5);
    end(b, SIGKILL);
    start(b);
    AWAIT(link_of(b)->messages_received);
}

static void a_new_connection_replaces_one_that_seems_alive(void **state)
{
    start_both();
    kill(a->pid, SIGSTOP);
    child_await_stop(a->pid);
    start(twin);
    AWAIT(are_linked(twin, b));
    assert_int_equal(counter(b, "connections"), 2);
}

static void a_paused_peer_is_dropped_and_keeps_its_control_connection(void **state)
{
    a->config.timeout_ns = b->config.timeout_ns = 500 * MILLISECOND;
    start_both();
    kill(b->pid, SIGSTOP);
    child_await_stop(b->pid);
    AWAIT(!link_of(a)->connected);
    assert_true(count_in_log(a, "nothing was heard") > 0);
    assert_null(control_client_call(b->client, probe_request("send 0 8"), 10 * MILLISECOND,
                                    &scratch->arena, &error));
    assert_contains(error.message, "no reply within 10 ms");
    kill(b->pid, SIGCONT);
    AWAIT(are_linked(a, b));
    assert_int_equal(b->replies, 1);
}

static void a_busy_core_stalls_its_sender_and_still_has_a_heartbeat(void **state)
{
    start_both();
    control_client_send(b->client, probe_request("stall"));
    assert_null(control_client_call(b->client, probe_request("send 0 8"), 100 * MILLISECOND,
                                    &scratch->arena, &error));
    order(a, "send 2048 65536");
    for (uint64_t backlog = 0, before = 1; backlog != before;) {
        uint64_t heard = link_of(a)->bytes_received;
        before = status_of(a)->backlog;
        AWAIT(link_of(a)->bytes_received > heard + 100);
        backlog = status_of(a)->backlog;
    }
    assert_true(status_of(a)->backlog > 1024);
    assert_in_range(counter(a, "most_queued"), ENV_SEND_WINDOW_BYTES, 2 * ENV_SEND_WINDOW_BYTES);

    /* Nothing asks `a` from here on, so only the draining of its queue can wake it. */
    scratch_write(scratch, "b/folder/go", "");
    AWAIT(counter(b, "received") == 2048 * 64 * KIB);
}

static void a_peer_that_reads_nothing_cannot_fill_the_memory(void **state)
{
    start_both();
    kill(b->pid, SIGSTOP);
    child_await_stop(b->pid);
    order(a, "send 1000000 1048576");
    order(a, "flood");
    AWAIT(!link_of(a)->connected);
    assert_int_equal(count_in_log(a, "disconnected from b: it does not read what it is sent"), 1);
    kill(b->pid, SIGCONT);
    AWAIT(are_linked(a, b));
}

static void a_core_that_fails_halts_the_node_until_it_can_start(void **state)
{
    start_both();
    const char *folder = scratch_path(scratch, "b/folder"), *away = scratch_path(scratch, "away");
    assert_int_equal(rename(folder, away), 0);
    AWAIT(!link_of(a)->connected);
    assert_contains(status_of(b)->halted, "folder is missing");
    assert_contains(call(b, probe_request("garble"))->error, "the node is halted");
    AWAIT(count_in_log(a, "dial b at"));
    assert_contains(scratch_read(scratch, a->log), "b says: halted: the folder");
    assert_int_not_equal(access(folder, F_OK), 0);

    twin->config.directory = b->config.directory;
    assert_int_equal(child_end(child_start(run_daemon, twin), 0), 3);
    assert_contains(scratch_read(scratch, twin->log), "another node is using");

    assert_int_equal(rename(away, folder), 0);
    AWAIT(are_linked(a, b));
    assert_string_equal(status_of(b)->halted, "");
    assert_int_equal(count_in_log(b, "error: halted"), 1);
    assert_int_equal(count_in_log(b, "running again"), 1);
}

static void the_first_subscriber_hears_of_earlier_installs_once(void **state)
{
    start_both();
    scratch_write(scratch, "a/folder/installed", "");
    status_of(a);
    assert_int_equal(a->events, 0);
    for (int round = 0; round < 2; round++) {
        call(a, request_for(CONTROL__REQUEST__COMMAND_SUBSCRIBE));
        status_of(a);
        assert_int_equal(a->events, 1);
    }
}

static void only_the_journal_and_letters_wake_an_idle_core(void **state)
{
    start_both();
    scratch_write(scratch, "a/folder/unheard", "");
    status_of(a);
    call(a, request_for(CONTROL__REQUEST__COMMAND_SUBSCRIBE));
    scratch_write(scratch, "a/folder/heard", "");
    AWAIT(event_base_loop(loop, EVLOOP_NONBLOCK) == 0 && a->events);

    uint64_t turns = counter(a, "turns"), heard = link_of(b)->bytes_received;
    AWAIT(link_of(b)->bytes_received > heard + 100);
    /* One for the request, and at most one for a bell that rang late. */
    assert_in_range(counter(a, "turns"), turns + 1, turns + 2);
    assert_int_equal(a->events, 1);
}

static void the_clock_shifts_only_on_a_testbed(void **state)
{
    a->testbed = true;
    start_both();
    const int64_t hour_ns = 3600 * SECOND;
    Control__Request *request = request_for(CONTROL__REQUEST__COMMAND_CLOCK_OFFSET_NS);
    request->clock_offset_ns = -hour_ns;
    assert_contains(call(b, request)->error, "--testbed");
    for (int i = 0; i < 2; i++)
        assert_string_equal(call(a, request)->error, "");
    int64_t before_ns = clock_wall_ns();
    int64_t a_ns = (int64_t)counter(a, "wall_ns"), b_ns = (int64_t)counter(b, "wall_ns");
    assert_in_range(a_ns + hour_ns, before_ns, clock_wall_ns());
    assert_in_range(b_ns, before_ns, clock_wall_ns());

    assert_string_equal(call(a, probe_request("dance"))->error, "no such command");
    assert_contains(call(a, request_for(CONTROL__REQUEST__COMMAND__NOT_SET))->error,
                    "does not know");
}

static void a_call_fails_when_its_node_has_ended(void **state)
{
    start(a);
    assert_int_equal(child_end(a->pid, SIGTERM), 0);
    a->pid = 0;
    for (int i = 0; i < 2; i++)
        assert_null(
            control_client_call(a->client, probe_request(""), NEVER, &scratch->arena, &error));
    assert_true(control_client_is_closed(a->client));
    control_client_free(a->client);
}

static const char *lend(struct node *node, struct shared_memory_name name)
{
    Control__Attach attach = CONTROL__ATTACH__INIT;
    attach.process = name.process;
    attach.descriptor = name.descriptor;
    attach.token = name.token;
    Control__Request *request = request_for(CONTROL__REQUEST__COMMAND_ATTACH);
    request->attach = &attach;
    return call(node, request)->error;
}

static const char *call_with_span(struct node *node, uint64_t offset, uint64_t size)
{
    Control__Call write = CONTROL__CALL__INIT;
    write.id = 1;
    Control__Span span = CONTROL__SPAN__INIT;
    span.offset = offset;
    span.size = size;
    Control__Request *request = request_for(CONTROL__REQUEST__COMMAND_CALL);
    request->call = &write;
    request->span = &span;
    return call(node, request)->error;
}

static void a_caller_reaches_only_the_memory_that_it_lent(void **state)
{
    a->testbed = twin->testbed = true;
    start(a);
    start(b);
    start(twin);
    struct shared_memory_name name;
    uint8_t *memory = shared_memory_make(4096, 7, &name, &error);
    assert_ok(memory, &error);
    assert_contains(lend(b, name), "--testbed");
    assert_contains(lend(twin, (struct shared_memory_name){name.process, name.descriptor, 8}),
                    "cannot be seen");
    assert_contains(call_with_span(twin, 0, 1), "not in memory");

    assert_string_equal(lend(a, name), "");
    assert_contains(call_with_span(a, 1, 4096), "not in memory");
    assert_contains(call_with_span(a, UINT64_MAX, 2), "not in memory");
    assert_string_equal(call_with_span(a, 0, 4096), "");
    assert_contains(call_with_span(a, 0, 4096), "is open");
    shared_memory_unmap(memory, 4096);
    close((int)name.descriptor);
}

#define DAEMON_TEST(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        DAEMON_TEST(messages_flow_and_the_counters_come_to_agree),
        DAEMON_TEST(the_greater_name_dials_if_only_it_can),
        DAEMON_TEST(two_that_dial_each_other_keep_one_connection),
        DAEMON_TEST(a_node_that_is_no_peer_is_refused),
        DAEMON_TEST(connections_that_break_under_load_do_not_mix),
        DAEMON_TEST(a_new_connection_replaces_one_that_seems_alive),
        DAEMON_TEST(a_paused_peer_is_dropped_and_keeps_its_control_connection),
        DAEMON_TEST(a_busy_core_stalls_its_sender_and_still_has_a_heartbeat),
        DAEMON_TEST(a_peer_that_reads_nothing_cannot_fill_the_memory),
        DAEMON_TEST(a_core_that_fails_halts_the_node_until_it_can_start),
        DAEMON_TEST(the_first_subscriber_hears_of_earlier_installs_once),
        DAEMON_TEST(only_the_journal_and_letters_wake_an_idle_core),
        DAEMON_TEST(the_clock_shifts_only_on_a_testbed),
        DAEMON_TEST(a_call_fails_when_its_node_has_ended),
        DAEMON_TEST(a_caller_reaches_only_the_memory_that_it_lent),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
