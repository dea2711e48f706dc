/* Both ends run on one loop, over loopback. A "raw" dialler speaks TLS and then whatever it likes.
 */
#include <event2/event.h>
#include <openssl/ssl.h>
#include <string.h>
#include <unistd.h>

#include "base/random.h"
#include "base/system/clock.h"
#include "base/table.h"
#include "proto/message.h"
#include "proto/net/address.h"
#include "proto/net/connection.h"
#include "proto/net/tls_stream.h"
#include "proto/wire.pb-c.h"
#include "tests/support/credentials.h"
#include "tests/support/wire.h"

#define SHORT_TIMEOUT_NS (80 * MILLISECOND)

#define RUN_UNTIL(condition)                                                                       \
    for (int64_t deadline_ns = clock_steady_ns() + 60 * SECOND; !(condition);                      \
         event_base_loop(loop, EVLOOP_ONCE))                                                       \
    assert_true(clock_steady_ns() < deadline_ns)

struct end {
    struct connection_settings settings;
    struct connection *connection;
    const char *refusal;
    bool opened, closed, holds_after_each;
    uint64_t frames, hash;
    struct error why;
};

static struct error error;
static struct scratch *scratch;
static struct event_base *loop;
static struct event *arrival, *pulse;
static struct end dialler, listener;
static struct tls_stream raw;
static uint16_t port;
static unsigned pulses;

static bool on_opened(void *context, struct error *why)
{
    struct end *end = context;
    end->opened = !end->refusal;
    return end->opened || error_set(why, "%s", end->refusal);
}

static void on_frame(void *context, enum frame_kind kind, struct bytes body)
{
    struct end *end = context;
    end->frames++;
    end->hash = hash_bytes(end->hash, body.data, body.size);
    connection_hold(end->connection, end->holds_after_each);
}

static void on_closed(void *context, const struct error *why)
{
    struct end *end = context;
    end->closed = true;
    end->why = *why;
    connection_close(end->connection, NULL);
    end->connection = NULL;
}

static const struct connection_handler handler = {on_opened, on_frame, NULL, on_closed};

static void on_arrival(int socket, short what, void *context)
{
    listener.connection = connection_accept(
        &listener.settings, accept4(socket, NULL, NULL, SOCK_CLOEXEC), &handler, &listener);
}

static void on_pulse(int socket, short what, void *context)
{
    pulses++;
}

static void become(struct end *end, const char *authority, enum role role, const char *name)
{
    identity_free((struct identity *)end->settings.identity);
    *end = (struct end){.settings = {loop, credentials_load(scratch, authority, role, name), "test",
                                     SECOND, 60 * SECOND}};
}

static int set_up(void **state)
{
    scratch = scratch_new();
    loop = event_base_new();
    raw = (struct tls_stream){.socket = -1};
    dialler = listener = (struct end){0};
    become(&dialler, "tls", ROLE_NODE, "a");
    become(&listener, "tls", ROLE_NODE, "b");
    int socket = address_listen("127.0.0.1:0", &error);
    assert_ok(socket >= 0, &error);
    port = (uint16_t)address_port(socket);
    arrival = event_new(loop, socket, EV_READ | EV_PERSIST, on_arrival, NULL);
    pulse = event_new(loop, -1, EV_PERSIST, on_pulse, NULL);
    event_add(arrival, NULL);
    event_add(pulse, &(struct timeval){.tv_usec = SHORT_TIMEOUT_NS / 4 / MICROSECOND});
    return 0;
}

static int tear_down(void **state)
{
    tls_stream_close(&raw);
    connection_close(dialler.connection, NULL);
    connection_close(listener.connection, NULL);
    identity_free((struct identity *)dialler.settings.identity);
    identity_free((struct identity *)listener.settings.identity);
    close(event_get_fd(arrival));
    event_free(arrival);
    event_free(pulse);
    event_base_free(loop);
    scratch_free(scratch);
    return 0;
}

static void dial(const char *host, const char *node)
{
    dialler.connection =
        connection_dial(&dialler.settings, arena_printf(&scratch->arena, "%s:%u", host, port), node,
                        &handler, &dialler);
}

static void open_both(void)
{
    dial("127.0.0.1", "b");
    RUN_UNTIL(dialler.opened || dialler.closed);
    assert_ok(dialler.opened, &dialler.why);
}

static void outlast_timeouts(unsigned count)
{
    unsigned target = pulses + 4 * count;
    RUN_UNTIL(pulses >= target);
}

static void assert_both_refuse(const char *node, const char *dialler_cause,
                               const char *listener_cause)
{
    dial("127.0.0.1", node);
    RUN_UNTIL(dialler.closed && listener.closed);
    assert_false(dialler.opened || listener.opened);
    assert_contains(dialler.why.message, dialler_cause);
    assert_contains(listener.why.message, listener_cause);
}

static bool advance_raw_handshake(void)
{
    bool ended = tls_stream_receive(&raw, &error) == TLS_FAILED ||
                 tls_stream_handshake(&raw, &error) != TLS_WANTS_BYTES;
    tls_stream_flush(&raw, &error);
    return ended;
}

static void dial_raw(void)
{
    assert_ok(tls_stream_start(&raw, dialler.settings.identity, wire_dial(port), true, &error),
              &error);
}

static void send_raw(unsigned kind, size_t size, struct bytes body)
{
    uint8_t header[FRAME_HEADER_BYTES];
    frame_put_header(header, (struct frame_header){kind, size});
    tls_stream_write(&raw, bytes_of(header, sizeof header));
    tls_stream_write(&raw, body);
    assert_ok(tls_stream_flush(&raw, &error), &error);
}

static void greet_raw(uint32_t version, const char *name)
{
    Wire__Hello hello = WIRE__HELLO__INIT;
    hello.version = version;
    hello.name = (char *)name;
    hello.protocol = "test";
    struct buffer body = {.allocator = &scratch->arena.allocator};
    message_pack(&body, &hello.base);
    dial_raw();
    RUN_UNTIL(advance_raw_handshake());
    send_raw(FRAME_HELLO, body.size, buffer_bytes(&body));
}

static void assert_raw_dropped(const char *cause)
{
    RUN_UNTIL(listener.closed);
    assert_contains(listener.why.message, cause);
    assert_int_equal(listener.frames, 0);
    listener.closed = false;
    tls_stream_close(&raw);
}

static void frames_of_every_size_arrive_whole_and_in_order(void **state)
{
    dial("localhost", "b");
    RUN_UNTIL(dialler.opened || dialler.closed);
    assert_ok(dialler.opened, &dialler.why);
    assert_string_equal(connection_peer(listener.connection)->name, "a");
    assert_int_equal(connection_id(dialler.connection), connection_id(listener.connection));

    struct random random = random_seeded(1, 0);
    uint8_t *data = arena_new(&scratch->arena, FRAME_MAX_BYTES, 1);
    random_fill(&random, data, FRAME_MAX_BYTES);
    uint64_t hash = 0, count = 300;
    for (uint64_t i = 0; i < count; i++) {
        size_t size = i == 100 ? FRAME_MAX_BYTES : random_below(&random, 1 << i % 18);
        connection_send(dialler.connection, FRAME_MESSAGE, bytes_of(data, size));
        connection_send(listener.connection, FRAME_MESSAGE, bytes_of(data, size));
        hash = hash_bytes(hash, data, size);
    }
    RUN_UNTIL(dialler.frames == count && listener.frames == count);
    assert_true(dialler.hash == hash && listener.hash == hash);
    RUN_UNTIL(connection_counters(dialler.connection).bytes_sent ==
              connection_counters(listener.connection).bytes_received);
    assert_true(connection_counters(dialler.connection).bytes_sent > FRAME_MAX_BYTES);
    assert_int_equal(connection_counters(dialler.connection).messages_sent, count);
    assert_int_equal(connection_counters(listener.connection).messages_received, count);

    connection_close(dialler.connection, "that is all\n");
    dialler.connection = NULL;
    RUN_UNTIL(listener.closed);
    assert_string_equal(listener.why.message, "a says: that is all\\x0a");
}

static void a_closed_port_is_reported(void **state)
{
    event_del(arrival);
    shutdown(event_get_fd(arrival), SHUT_RDWR);
    dial("127.0.0.1", "b");
    RUN_UNTIL(dialler.closed);
    assert_contains(dialler.why.message, "Connection refused");
}

static void another_clusters_listener_is_refused(void **state)
{
    become(&listener, "other", ROLE_NODE, "b");
    assert_both_refuse("b", "not valid in this cluster", "TLS");
}

static void another_clusters_dialler_is_refused(void **state)
{
    become(&dialler, "other", ROLE_NODE, "a");
    SSL_CTX_set_verify(dialler.settings.identity->tls, SSL_VERIFY_NONE, NULL);
    assert_both_refuse("b", "", "not valid in this cluster");
}

static void no_certificate_old_tls_and_plain_text_are_refused(void **state)
{
    dial_raw();
    SSL_certs_clear(raw.tls);
    RUN_UNTIL(advance_raw_handshake());
    assert_raw_dropped("did not return a certificate");

    dial_raw();
    SSL_set_min_proto_version(raw.tls, TLS1_2_VERSION);
    SSL_set_max_proto_version(raw.tls, TLS1_2_VERSION);
    RUN_UNTIL(advance_raw_handshake());
    assert_raw_dropped("unsupported protocol");

    dial_raw();
    assert_int_equal(write(raw.socket, "GET / HTTP/1.0\r\n\r\n", 18), 18);
    assert_raw_dropped("TLS");
    assert_false(listener.opened);
}

static void the_wrong_node_is_refused(void **state)
{
    const char *cause = "the node c was dialled, and the node b answered";
    assert_both_refuse("c", cause, cause);
}

static void another_protocol_is_refused(void **state)
{
    dialler.settings.protocol = "other";
    const char *cause = "a runs the protocol other, and b runs test";
    assert_both_refuse("b", cause, cause);
}

static void the_owner_may_refuse_and_say_why(void **state)
{
    listener.refusal = "not now";
    assert_both_refuse("b", "b says: not now", "not now");
}

static void a_hello_must_have_our_version_and_the_certificates_name(void **state)
{
    greet_raw(WIRE_VERSION + 1, "a");
    assert_raw_dropped("a speaks wire version 2, and b version 1");
    greet_raw(WIRE_VERSION, "c");
    assert_raw_dropped("the certificate of a calls itself c");
    assert_false(listener.opened);
}

static void a_frame_is_judged_by_its_header(void **state)
{
    static const struct {
        bool after_hello;
        unsigned kind;
        size_t size;
        const char *cause;
    } cases[] = {
        {false, FRAME_HELLO, FRAME_MAX_GREETING_BYTES + 1, "over the limit of 4096"},
        {false, FRAME_HELLO, 0, "wire version 0"},
        {false, FRAME_MESSAGE, 0, "before its hello"},
        {true, FRAME_MESSAGE, FRAME_MAX_BYTES + 1, "over the limit of 16777216"},
        {true, FRAME_MESSAGE, UINT32_MAX, "over the limit"},
        {true, FRAME_REQUEST, 0, "a node may not send a frame of kind 5"},
        {true, FRAME_HELLO, 0, "kind 1"},
        {true, 200, 0, "kind 200"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        if (cases[i].after_hello) {
            greet_raw(WIRE_VERSION, "a");
        } else {
            dial_raw();
            RUN_UNTIL(advance_raw_handshake());
        }
        send_raw(cases[i].kind, cases[i].size, bytes_of(NULL, 0));
        assert_raw_dropped(cases[i].cause);
    }
}

static void a_harness_may_not_pose_as_a_peer(void **state)
{
    become(&dialler, "tls", ROLE_HARNESS, "a");
    greet_raw(WIRE_VERSION, "a");
    send_raw(FRAME_MESSAGE, 0, bytes_of(NULL, 0));
    assert_raw_dropped("a harness may not send a frame of kind 4");
}

static void silence_ends_a_handshake_and_an_open_connection(void **state)
{
    listener.settings.timeout_ns = SHORT_TIMEOUT_NS;
    dial_raw();
    assert_raw_dropped("nothing was heard for 80 ms");
    greet_raw(WIRE_VERSION, "a");
    assert_raw_dropped("nothing was heard for 80 ms");
    assert_true(listener.opened);
}

static void a_handshake_cannot_be_drawn_out(void **state)
{
    listener.settings.timeout_ns = SHORT_TIMEOUT_NS;
    dial_raw();
    RUN_UNTIL(advance_raw_handshake());
    send_raw(FRAME_HELLO, FRAME_MAX_GREETING_BYTES, bytes_of(NULL, 0));
    for (unsigned seen = pulses; !listener.closed; seen = pulses) {
        tls_stream_write(&raw, bytes_of("x", 1));
        tls_stream_flush(&raw, &error);
        RUN_UNTIL(pulses > seen);
    }
    assert_raw_dropped("took too long");
}

static void heartbeats_suit_the_other_ends_timeout_and_outlast_a_pause(void **state)
{
    listener.settings.timeout_ns = SHORT_TIMEOUT_NS;
    open_both();
    outlast_timeouts(3);
    usleep(3 * SHORT_TIMEOUT_NS / MICROSECOND);
    outlast_timeouts(2);
    assert_ok(!listener.closed, &listener.why);
    assert_int_equal(listener.frames, 0);
}

static void a_harness_may_be_silent(void **state)
{
    become(&dialler, "tls", ROLE_HARNESS, "harness");
    listener.settings.timeout_ns = SHORT_TIMEOUT_NS;
    greet_raw(WIRE_VERSION, "harness");
    outlast_timeouts(3);
    assert_true(listener.opened && !listener.closed);
}

static void holding_stalls_the_sender_and_is_not_silence(void **state)
{
    dialler.settings.timeout_ns = listener.settings.timeout_ns = SHORT_TIMEOUT_NS;
    listener.holds_after_each = true;
    open_both();
    static const uint8_t data[MIB];
    const uint64_t small = 3, count = 64;
    for (uint64_t i = 0; i < count; i++)
        connection_send(dialler.connection, FRAME_MESSAGE, bytes_of(data, i < small ? 1 : MIB));
    RUN_UNTIL(listener.frames);
    outlast_timeouts(3);
    assert_false(dialler.closed || listener.closed);
    assert_int_equal(listener.frames, 1);
    assert_true(connection_counters(dialler.connection).queued_bytes > MIB);

    listener.holds_after_each = false;
    connection_hold(listener.connection, false);
    RUN_UNTIL(listener.frames == count);
}

#define CONNECTION_TEST(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        CONNECTION_TEST(frames_of_every_size_arrive_whole_and_in_order),
        CONNECTION_TEST(a_closed_port_is_reported),
        CONNECTION_TEST(another_clusters_listener_is_refused),
        CONNECTION_TEST(another_clusters_dialler_is_refused),
        CONNECTION_TEST(no_certificate_old_tls_and_plain_text_are_refused),
        CONNECTION_TEST(the_wrong_node_is_refused),
        CONNECTION_TEST(another_protocol_is_refused),
        CONNECTION_TEST(the_owner_may_refuse_and_say_why),
        CONNECTION_TEST(a_hello_must_have_our_version_and_the_certificates_name),
        CONNECTION_TEST(a_frame_is_judged_by_its_header),
        CONNECTION_TEST(a_harness_may_not_pose_as_a_peer),
        CONNECTION_TEST(silence_ends_a_handshake_and_an_open_connection),
        CONNECTION_TEST(a_handshake_cannot_be_drawn_out),
        CONNECTION_TEST(heartbeats_suit_the_other_ends_timeout_and_outlast_a_pause),
        CONNECTION_TEST(a_harness_may_be_silent),
        CONNECTION_TEST(holding_stalls_the_sender_and_is_not_silence),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
