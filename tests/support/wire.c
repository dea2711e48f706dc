#include "tests/support/wire.h"

#include <fcntl.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/socket.h>

#include "base/system/file.h"
#include "fault/loopback.h"
#include "tests/support/test.h"

#define PATIENCE_S 30

void wire_open(struct wire *wire)
{
    struct error error;
    wire->listener = loopback_listen(&wire->target_port);
    assert_true(wire->listener >= 0);
    wire->proxy = proxy_open(1, &error);
    assert_ok(wire->proxy, &error);
    wire->route = proxy_add_route(wire->proxy, &wire->route_port, &error);
    assert_ok(wire->route, &error);
    assert_ok(proxy_set_target(wire->proxy, &wire->route, 1, wire->target_port, &error), &error);
}

void wire_close(struct wire *wire)
{
    proxy_close(wire->proxy);
    descriptor_close(&wire->listener);
}

void wire_shape(struct wire *wire, struct link_shape shape)
{
    struct error error;
    assert_ok(proxy_shape(wire->proxy, wire->route, TO_TARGET, &shape, &error), &error);
    assert_ok(proxy_shape(wire->proxy, wire->route, FROM_TARGET, &shape, &error), &error);
}

static int prepare(int fd)
{
    struct timeval patience = {.tv_sec = PATIENCE_S};
    int on = 1;
    assert_true(fd >= 0);
    assert_int_equal(fcntl(fd, F_SETFL, 0), 0);
    assert_int_equal(setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on), 0);
    assert_int_equal(setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience), 0);
    assert_int_equal(setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience), 0);
    return fd;
}

int wire_dial(uint16_t port)
{
    return prepare(loopback_dial(port));
}

int wire_accept(struct wire *wire)
{
    assert_true(wire_readable(wire->listener, PATIENCE_S * 1000));
    return prepare(accept4(wire->listener, NULL, NULL, SOCK_CLOEXEC));
}

bool wire_readable(int fd, int timeout_ms)
{
    return poll(&(struct pollfd){.fd = fd, .events = POLLIN}, 1, timeout_ms) > 0;
}
