#include "fault/proxy.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/random.h"
#include "base/system/clock.h"
#include "base/system/file.h"
#include "fault/loopback.h"
#include "tests/support/test.h"
#include "tests/support/wire.h"

/* How long to watch for what must not happen. A busy machine cannot make that fail. */
#define QUIET_MS 60
#define PATIENCE_MS 30000

static const struct link_shape plain = {0}, cut = {.cut = true};

/* A connection through the proxy. */
static struct wire wire;
static int dialler, target;

static int setup(void **state)
{
    wire_open(&wire);
    dialler = wire_dial(wire.route_port);
    target = wire_accept(&wire);
    return 0;
}

static int teardown(void **state)
{
    wire_close(&wire);
    descriptor_close(&dialler);
    descriptor_close(&target);
    return 0;
}

static void say(int fd, const char *text)
{
    assert_int_equal(send(fd, text, strlen(text), MSG_NOSIGNAL), strlen(text));
}

static void assert_hears(int fd, const char *text)
{
    char heard[64] = "";
    assert_int_equal(recv(fd, heard, strlen(text), MSG_WAITALL), strlen(text));
    assert_string_equal(heard, text);
}

static void assert_closed(int fd)
{
    assert_int_equal(recv(fd, &(char){0}, 1, 0), 0);
}

static void assert_reset(int fd)
{
    assert_int_equal(recv(fd, &(char){0}, 1, 0), -1);
    assert_int_equal(errno, ECONNRESET);
}

static void assert_silent(int fd)
{
    assert_false(wire_readable(fd, QUIET_MS));
}

/* Writes until the socket has taken nothing for a while. */
static size_t fill(int fd, size_t limit)
{
    static const char zeros[64 * KIB];
    size_t total = 0;
    while (total < limit && poll(&(struct pollfd){.fd = fd, .events = POLLOUT}, 1, QUIET_MS) > 0) {
        ssize_t sent = send(fd, zeros, sizeof zeros, MSG_DONTWAIT | MSG_NOSIGNAL);
        assert_true(sent > 0);
        total += (size_t)sent;
    }
    return total;
}

static void drain(int fd, size_t size)
{
    static char bytes[64 * KIB];
    while (size > 0) {
        ssize_t got = recv(fd, bytes, MIN(size, sizeof bytes), 0);
        assert_true(got > 0);
        size -= (size_t)got;
    }
}

static void carries_both_ways_and_each_half_closes_alone(void **state)
{
    say(dialler, "question");
    shutdown(dialler, SHUT_WR);
    assert_hears(target, "question");
    assert_closed(target);
    say(target, "answer");
    descriptor_close(&target);
    assert_hears(dialler, "answer");
    assert_closed(dialler);
}

static void a_cut_holds_data_and_the_close_until_it_heals(void **state)
{
    wire_shape(&wire, cut);
    say(dialler, "held");
    descriptor_close(&dialler);
    assert_silent(target);
    wire_shape(&wire, plain);
    assert_hears(target, "held");
    assert_closed(target);
}

static void a_cut_hides_a_reset(void **state)
{
    wire_shape(&wire, cut);
    loopback_abort(target);
    target = -1;
    say(dialler, "anyone?");
    assert_silent(dialler);
    wire_shape(&wire, plain);
    assert_reset(dialler);
}

static void a_cut_holds_new_connections(void **state)
{
    wire_shape(&wire, cut);
    int late = wire_dial(wire.route_port);
    say(late, "hello");
    assert_silent(wire.listener);
    assert_silent(late);
    wire_shape(&wire, plain);
    int accepted = wire_accept(&wire);
    assert_hears(accepted, "hello");
    close(accepted);
    close(late);
}

static void a_cut_holds_what_was_already_under_way(void **state)
{
    wire_shape(&wire, (struct link_shape){.latency_ns = 3600 * SECOND});
    say(dialler, "in flight");
    assert_silent(target);
    wire_shape(&wire, cut);
    assert_silent(target);
    wire_shape(&wire, plain);
    assert_hears(target, "in flight");
}

static void one_direction_can_be_cut_alone(void **state)
{
    struct error error;
    assert_ok(proxy_shape(wire.proxy, wire.route, FROM_TARGET, &cut, &error), &error);
    say(target, "back");
    say(dialler, "forth");
    assert_hears(target, "forth");
    assert_silent(dialler);
}

static void a_node_that_is_down_refuses_but_not_through_a_cut(void **state)
{
    struct error error;
    const uint16_t ports[] = {0, wire.target_port};
    /* The open connection keeps the port from being given to anyone else. */
    descriptor_close(&wire.listener);
    for (size_t i = 0; i < COUNT_OF(ports); i++) {
        assert_ok(proxy_set_target(wire.proxy, &wire.route, 1, ports[i], &error), &error);
        wire_shape(&wire, cut);
        int refused = wire_dial(wire.route_port);
        assert_silent(refused);
        wire_shape(&wire, plain);
        assert_reset(refused);
        close(refused);
    }
}

static void reset_breaks_both_ends_and_leaves_the_route_open(void **state)
{
    struct error error;
    assert_ok(proxy_reset(wire.proxy, wire.route, &error), &error);
    assert_reset(dialler);
    assert_reset(target);
    int again = wire_dial(wire.route_port);
    close(wire_accept(&wire));
    assert_closed(again);
    close(again);
}

static void a_stalled_stream_pushes_back_and_does_not_hold_up_heal(void **state)
{
    wire_shape(&wire, cut);
    size_t sent = fill(dialler, 256 * MIB);
    assert_in_range(sent, 1, 128 * MIB);
    /* The target reads nothing yet, so the stream is as stuck after each of these as before. */
    wire_shape(&wire, plain);
    sent += fill(dialler, 256 * MIB);
    assert_in_range(sent, 1, 128 * MIB);
    wire_shape(&wire, (struct link_shape){.bits_per_second = 8});
    wire_shape(&wire, plain);
    drain(target, sent);
    assert_silent(target);
}

static void delay_and_bandwidth_are_lower_bounds(void **state)
{
    wire_shape(&wire, (struct link_shape){.latency_ns = 25 * MILLISECOND});
    int64_t start_ns = clock_steady_ns();
    say(dialler, "ping");
    assert_hears(target, "ping");
    assert_true(clock_steady_ns() - start_ns >= 25 * MILLISECOND);
    say(target, "pong");
    assert_hears(dialler, "pong");
    assert_true(clock_steady_ns() - start_ns >= 50 * MILLISECOND);

    wire_shape(&wire, (struct link_shape){.bits_per_second = 8 * 640 * KIB});
    start_ns = clock_steady_ns();
    drain(target, fill(dialler, 64 * KIB));
    assert_true(clock_steady_ns() - start_ns >= 99 * MILLISECOND);
}

static struct link_shape random_shape(struct random *random)
{
    struct link_shape shape = {.deviation_ns = MILLISECOND};
    shape.delay_kind = (enum delay_kind)random_below(random, 3);
    shape.latency_ns = (int64_t)random_below(random, 2) * MILLISECOND;
    shape.jitter_ns = (int64_t)random_below(random, 2) * MILLISECOND;
    shape.bits_per_second = random_below(random, 3) * 50000000;
    shape.loss = random_chance(random, 0.2) ? 0.01 : 0;
    shape.cut = random_chance(random, 0.2);
    return shape;
}

static void a_stream_stays_whole_and_in_order_while_its_link_changes(void **state)
{
    static uint8_t sent[8 * MIB], received[sizeof sent];
    struct random random = random_seeded(5, 0);
    random_fill(&random, sent, sizeof sent);
    size_t sent_size = 0, received_size = 0;
    int64_t deadline_ns = clock_steady_ns() + PATIENCE_MS * MILLISECOND;
    while (received_size < sizeof sent) {
        assert_true(clock_steady_ns() < deadline_ns);
        if (random_chance(&random, 0.05))
            wire_shape(&wire, random_shape(&random));
        size_t size = 1 + random_below(&random, 100000);
        ssize_t count =
            send(dialler, sent + sent_size, MIN(size, sizeof sent - sent_size), MSG_DONTWAIT);
        sent_size += (size_t)MAX(count, 0);
        if (!wire_readable(target, 1))
            continue;
        count = recv(target, received + received_size, MIN(size, sizeof sent - received_size), 0);
        assert_true(count > 0);
        received_size += (size_t)count;
    }
    assert_int_equal(memcmp(sent, received, sizeof sent), 0);
}

static void attempts_given_up_during_a_cut_do_not_pile_up(void **state)
{
    const int attempts = 20;
    wire_shape(&wire, cut);
    for (int i = 0; i < attempts; i++) {
        close(wire_dial(wire.route_port));
        /* Each call takes a turn of the proxy's loop: to accept, and then to see the close. */
        for (int turn = 0; turn < 3; turn++)
            wire_shape(&wire, cut);
    }
    wire_shape(&wire, plain);
    int arrived = 0;
    for (; wire_readable(wire.listener, arrived ? QUIET_MS : PATIENCE_MS); arrived++)
        close(wire_accept(&wire));
    assert_in_range(arrived, 1, attempts / 2);
}

static void a_proxy_that_cannot_work_says_so_and_fails_every_call(void **state)
{
    struct error error;
    assert_ok(proxy_check(wire.proxy, &error), &error);

    /* Leave one descriptor to dial with, and none to accept with. */
    int lowest_free = fcntl(dialler, F_DUPFD_CLOEXEC, 0);
    close(lowest_free);
    struct rlimit before;
    getrlimit(RLIMIT_NOFILE, &before);
    setrlimit(RLIMIT_NOFILE, &(struct rlimit){(rlim_t)lowest_free + 1, before.rlim_max});
    int last = wire_dial(wire.route_port);
    bool alarmed = wire_readable(proxy_alarm_fd(wire.proxy), PATIENCE_MS);
    setrlimit(RLIMIT_NOFILE, &before);
    close(last);

    assert_true(alarmed);
    assert_false(proxy_check(wire.proxy, &error));
    assert_contains(error.message, "the link proxy stopped: accept a connection: Too many open");
    assert_false(proxy_shape(wire.proxy, wire.route, TO_TARGET, &cut, &error));
    assert_false(proxy_reset(wire.proxy, wire.route, &error));
}

#define proxy_test(test) cmocka_unit_test_setup_teardown(test, setup, teardown)

int main(void)
{
    const struct CMUnitTest tests[] = {
        proxy_test(carries_both_ways_and_each_half_closes_alone),
        proxy_test(a_cut_holds_data_and_the_close_until_it_heals),
        proxy_test(a_cut_hides_a_reset),
        proxy_test(a_cut_holds_new_connections),
        proxy_test(a_cut_holds_what_was_already_under_way),
        proxy_test(one_direction_can_be_cut_alone),
        proxy_test(a_node_that_is_down_refuses_but_not_through_a_cut),
        proxy_test(reset_breaks_both_ends_and_leaves_the_route_open),
        proxy_test(a_stalled_stream_pushes_back_and_does_not_hold_up_heal),
        proxy_test(delay_and_bandwidth_are_lower_bounds),
        proxy_test(a_stream_stays_whole_and_in_order_while_its_link_changes),
        proxy_test(attempts_given_up_during_a_cut_do_not_pile_up),
        proxy_test(a_proxy_that_cannot_work_says_so_and_fails_every_call),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
