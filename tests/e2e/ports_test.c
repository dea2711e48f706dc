/* Whom a real node lets in at its two ports, and what those whom it does not can cost it. */
#include <openssl/pem.h>
#include <openssl/ssl.h>
#include <sys/resource.h>
#include <unistd.h>

#include "base/system/clock.h"
#include "node/daemon/server.h"
#include "proto/access.pb-c.h"
#include "proto/message.h"
#include "proto/net/complaints.h"
#include "proto/net/lobby.h"
#include "tests/support/credentials.h"
#include "tests/support/lone_node.h"
#include "tests/support/wire.h"

enum {
    PLENTY = 4 * LOBBY_MOST_GUESTS, /* of descriptors */
};

static void drop_certificate(SSL *tls, struct scratch *scratch)
{
    SSL_certs_clear(tls);
}

static void trust_anyone(SSL *tls, struct scratch *scratch)
{
    SSL_set_verify(tls, SSL_VERIFY_NONE, NULL);
}

static void expire_certificate(SSL *tls, struct scratch *scratch)
{
    BIO *file = BIO_new_file(scratch_path(scratch, "tls/authority.key"), "r");
    EVP_PKEY *key = PEM_read_bio_PrivateKey(file, NULL, NULL, NULL);
    X509 *certificate = X509_dup(SSL_get_certificate(tls));
    assert_true(ASN1_TIME_set_string_X509(X509_getm_notAfter(certificate), "20010101000000Z") &&
                X509_sign(certificate, key, EVP_sha256()) && SSL_use_certificate(tls, certificate));
    X509_free(certificate);
    EVP_PKEY_free(key);
    BIO_free(file);
}

static const struct stranger {
    const char *authority, *holder, *claim;
    void (*prepare)(SSL *tls, struct scratch *scratch);
    const char *cause;
} strangers[] = {
    {"tls", "a", "a", drop_certificate, "did not return a certificate"},
    {"other", "a", "a", trust_anyone, "not valid in this cluster: unable to get local issuer"},
    {"tls", "a", "a", expire_certificate, "not valid in this cluster: certificate has expired"},
    {"tls", "a", "c", NULL, "the holder of the certificate of a calls itself c"},
    {"tls", "d", "d", NULL, "d is not a peer of b"},
    {"tls", "e", "e", NULL, "e is not a peer of b"},
};

static void be_refused(struct lone_node *node, const struct stranger *stranger)
{
    struct mock mock;
    struct identity *identity =
        credentials_load(node->scratch, stranger->authority, ROLE_NODE, stranger->holder);
    mock_dial(&mock, identity, node->port);
    if (stranger->prepare)
        stranger->prepare(mock.stream.tls, node->scratch);
    assert_false(mock_greet(&mock, stranger->claim, "folder"));
    mock_close(&mock);
    identity_free(identity);
}

static void strangers_are_refused_and_each_cause_is_logged_once(void **state)
{
    struct lone_node *node = *state;
    lone_node_start(node, PLENTY);
    for (size_t i = 0; i < 3 * COUNT_OF(strangers); i++)
        be_refused(node, &strangers[i % COUNT_OF(strangers)]);
    const Control__Status *status = lone_node_status(node);
    assert_false(status->links[0]->connected || status->links[1]->connected);
    for (size_t i = 0; i < COUNT_OF(strangers); i++)
        assert_int_equal(lone_node_logged(node, strangers[i].cause), 1);

    for (int i = 0; i < COMPLAINTS_MOST_CAUSES; i++) {
        const char *claim = arena_printf(&node->scratch->arena, "new%d", i);
        be_refused(node, &(struct stranger){"tls", "a", claim});
    }
    lone_node_status(node);
    assert_int_equal(lone_node_logged(node, "a connection from 127.0.0.1"), COMPLAINTS_MOST_CAUSES);
}

static void a_cause_is_news_again_in_the_next_period(void **state)
{
    struct complaints complaints = {0};
    assert_int_equal(complaints_level(&complaints, "x", SECOND), LOG_INFO);
    assert_int_equal(complaints_level(&complaints, "x", COMPLAINTS_PERIOD_NS), LOG_DEBUG);
    assert_int_equal(complaints_level(&complaints, "x", COMPLAINTS_PERIOD_NS + SECOND), LOG_INFO);
}

static void assert_denied(struct lone_node *node, const struct identity *identity,
                          Control__Request request, const char *cause)
{
    struct mock mock;
    lone_node_enter(node, &mock, identity);
    mock_send(&mock, FRAME_REQUEST, &request.base);
    assert_false(mock_receive(&mock, FRAME_REPLY, NULL));
    assert_contains(mock.why.message, cause);
    mock_close(&mock);
}

static void a_nodes_certificate_grants_no_command(void **state)
{
    struct lone_node *node = *state;
    lone_node_start(node, PLENTY);
    Control__Request status = plain_request(CONTROL__REQUEST__COMMAND_STATUS);
    assert_denied(node, node->a, status, "a node may not send a frame of kind 5");
    assert_denied(node, node->b, plain_request(CONTROL__REQUEST__COMMAND_COLLECT), "grants only");
    assert_denied(node, node->b, plain_request(CONTROL__REQUEST__COMMAND_SUBSCRIBE), "grants only");
    assert_denied(node, node->b, plain_request(CONTROL__REQUEST__COMMAND_CLOCK_OFFSET_NS),
                  "grants only");

    struct mock mock;
    lone_node_enter(node, &mock, node->b);
    mock_send(&mock, FRAME_REQUEST, &status.base);
    assert_true(mock_receive(&mock, FRAME_REPLY, NULL));
    mock_close(&mock);

    const struct identity *holders[] = {node->a, node->b};
    for (size_t i = 0; i < COUNT_OF(holders); i++) {
        mock_dial(&mock, holders[i], node->access_port);
        assert_false(mock_greet(&mock, holders[i]->holder.name, "access"));
        assert_contains(mock.why.message, "only a harness may use the access port");
        mock_close(&mock);
    }
}

/* Fills the port's lobby and more, with connections that say nothing. */
static void assert_gets_through_a_crowd(unsigned port, const struct identity *identity, size_t room)
{
    int crowd[LOBBY_MOST_GUESTS + 10];
    size_t count = room + 10;
    for (size_t i = 0; i < count; i++)
        crowd[i] = wire_dial((uint16_t)port);
    struct mock mock;
    mock_dial(&mock, identity, port);
    assert_ok(mock_greet(&mock, identity->holder.name, "folder"), &mock.why);
    mock_close(&mock);
    for (size_t i = 0; i < count; i++) {
        bool was_dropped = i < count - (room - 1);
        assert_int_equal(wire_readable(crowd[i], was_dropped ? 60000 : 0), was_dropped);
        close(crowd[i]);
    }
}

static void those_who_never_finish_keep_no_one_out(void **state)
{
    struct lone_node *node = *state;
    lone_node_start(node, PLENTY);
    assert_gets_through_a_crowd(node->port, node->a, LOBBY_MOST_GUESTS);
    assert_gets_through_a_crowd(node->access_port, node->harness, LOBBY_MOST_GUESTS);
    assert_int_equal(lone_node_logged(node, "too many are connecting"), 2);
}

static void they_get_only_a_quarter_of_the_descriptors(void **state)
{
    struct lone_node *node = *state;
    lone_node_start(node, 64);
    assert_gets_through_a_crowd(node->port, node->a, 16);
}

static void control_connections_are_counted(void **state)
{
    static struct mock mocks[SERVER_MOST_HEALTH_CHECKS + SERVER_MOST_HARNESSES];
    struct lone_node *node = *state;
    lone_node_start(node, PLENTY);
    for (size_t i = 0; i < COUNT_OF(mocks); i++) {
        const struct identity *identity = i < SERVER_MOST_HEALTH_CHECKS ? node->b : node->harness;
        lone_node_enter(node, &mocks[i], identity);
        if (i + 1 != SERVER_MOST_HEALTH_CHECKS && i + 1 != COUNT_OF(mocks))
            continue;
        struct mock extra;
        mock_dial(&extra, identity, node->port);
        assert_false(mock_greet(&extra, identity->holder.name, ""));
        assert_contains(extra.why.message, "too many control connections");
        mock_close(&extra);
    }
    struct mock peer;
    lone_node_enter(node, &peer, node->a);
    mock_close(&peer);
    for (size_t i = 0; i < COUNT_OF(mocks); i++)
        mock_close(&mocks[i]);
}

static void a_harness_that_stops_reading_is_dropped(void **state)
{
    struct lone_node *node = *state;
    lone_node_start(node, PLENTY);
    Control__Request request = plain_request(CONTROL__REQUEST__COMMAND_GLANCE);
    struct mock mock;
    lone_node_enter(node, &mock, node->harness);
    for (int i = 0; i < 500000; i++)
        mock_queue(&mock, FRAME_REQUEST, &request.base);
    mock_send(&mock, FRAME_REQUEST, &request.base);
    shell_await(node->scratch, "grep -q 'ended a control connection' b.log");
    assert_int_equal(lone_node_logged(node, "the harness has stopped reading"), 1);
    mock_close(&mock);
}

static void send_access(struct mock *mock, Access__Verb verb, const char *name)
{
    Access__Path at = ACCESS__PATH__INIT;
    at.path = message_field(bytes_of_text(name));
    Access__Request request = ACCESS__REQUEST__INIT;
    request.verb = verb;
    request.at = &at;
    mock_send(mock, FRAME_REQUEST, &request.base);
}

static void the_access_port_waits_for_a_harness_that_stops_reading(void **state)
{
    enum {
        READS = 256
    };
    struct lone_node *node = *state;
    lone_node_start(node, PLENTY);
    shell(node->scratch, "head -c 250000 /dev/zero >b/folder/file");
    struct mock mock, other;
    mock_dial(&mock, node->harness, node->access_port);
    assert_ok(mock_greet(&mock, "harness", ""), &mock.why);
    for (int i = 0; i < READS; i++)
        send_access(&mock, ACCESS__VERB__OPEN, "file");
    send_access(&mock, ACCESS__VERB__MAKE_DIRECTORY, "last");
    /* Its one thread has had the time for all of those when it has refused another. */
    mock_dial(&other, node->harness, node->access_port);
    assert_false(mock_greet(&other, "harness", ""));
    shell(node->scratch, "test ! -e b/folder/last");
    for (int i = 0; i <= READS; i++)
        assert_ok(mock_receive(&mock, FRAME_REPLY, NULL), &mock.why);
    shell(node->scratch, "test -d b/folder/last");
    mock_close(&other);
    mock_close(&mock);
}

static int64_t processor_ns(pid_t process)
{
    clockid_t clock;
    struct timespec used;
    assert_int_equal(clock_getcpuclockid(process, &clock), 0);
    assert_int_equal(clock_gettime(clock, &used), 0);
    return clock_from_timespec(used);
}

static void with_no_descriptors_a_node_rests_and_then_carries_on(void **state)
{
    struct lone_node *node = *state;
    lone_node_start(node, PLENTY);
    pid_t pid = node->job.process.pid;
    lone_node_status(node);
    assert_int_equal(prlimit(pid, RLIMIT_NOFILE, &(struct rlimit){3, PLENTY}, NULL), 0);
    scratch_write(node->scratch, "b/folder/meanwhile/file", "text");
    struct shell_job peer = lone_node_start_peer(node);
    shell_await(node->scratch, "grep -q 'have to wait: accept: Too many open files' b.log");

    int64_t before_ns = processor_ns(pid);
    usleep(500000);
    assert_true(processor_ns(pid) - before_ns < 50 * MILLISECOND);
    assert_int_equal(lone_node_logged(node, "have to wait"), 1);

    assert_int_equal(prlimit(pid, RLIMIT_NOFILE, &(struct rlimit){PLENTY, PLENTY}, NULL), 0);
    shell_await(node->scratch, "grep -q text c/folder/meanwhile/file");
    shell_stop(&peer);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        lone_node_test(strangers_are_refused_and_each_cause_is_logged_once),
        cmocka_unit_test(a_cause_is_news_again_in_the_next_period),
        lone_node_test(a_nodes_certificate_grants_no_command),
        lone_node_test(those_who_never_finish_keep_no_one_out),
        lone_node_test(they_get_only_a_quarter_of_the_descriptors),
        lone_node_test(control_connections_are_counted),
        lone_node_test(a_harness_that_stops_reading_is_dropped),
        lone_node_test(the_access_port_waits_for_a_harness_that_stops_reading),
        lone_node_test(with_no_descriptors_a_node_rests_and_then_carries_on),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
