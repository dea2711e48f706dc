#include "fault/proxy.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/system/file.h"
#include "fault/event_loop.h"
#include "fault/loopback.h"
#include "fault/relay.h"

/* A route, and the socket on which its connections come in. */
struct port {
    struct list link;
    struct route route;
    int fd;
    struct event *incoming;
};

/* Work that the caller hands to the proxy's thread, which alone touches the routes. */
struct call {
    void (*run)(const struct call *call);
    struct route *route;
    enum route_direction direction;
    const struct link_shape *shape;
    struct link_reading *reading;
    struct route *const *routes;
    size_t route_count;
    uint16_t target_port;
};

struct proxy {
    uint64_t seed, lane_count;
    struct list ports;
    /* A call's address goes one way, and a byte comes back. A thread that stops hangs up. */
    int caller_fd, thread_fd;
    struct event *called;
    pthread_t thread;
    bool started;
    struct relay_loop loop;
};

static void on_called(evutil_socket_t fd, short what, void *context)
{
    (void)what;
    struct relay_loop *loop = context;
    const struct call *call = NULL;
    if (recv(fd, &call, sizeof call, 0) != sizeof call) {
        event_base_loopbreak(loop->base);
        return;
    }
    call->run(call);
    if (!loop->failed && send(fd, "", 1, MSG_NOSIGNAL) != 1)
        relay_loop_fail(loop, errno, "answer the harness");
}

static void *run_thread(void *context)
{
    struct proxy *proxy = context;
    if (event_base_dispatch(proxy->loop.base) != 0)
        relay_loop_fail(&proxy->loop, errno, "wait for events");
    shutdown(proxy->thread_fd, SHUT_RDWR);
    return NULL;
}

static bool report_stopped(struct proxy *proxy, struct error *error)
{
    if (proxy->started)
        pthread_join(proxy->thread, NULL);
    proxy->started = false;
    return error_set(error, "the link proxy stopped: %s", proxy->loop.error.message);
}

static bool call_thread(struct proxy *proxy, const struct call *call, struct error *error)
{
    char answer = 0;
    if (TEMP_FAILURE_RETRY(send(proxy->caller_fd, &call, sizeof call, MSG_NOSIGNAL)) > 0 &&
        TEMP_FAILURE_RETRY(recv(proxy->caller_fd, &answer, 1, 0)) == 1)
        return true;
    shutdown(proxy->caller_fd, SHUT_RDWR);
    return report_stopped(proxy, error);
}

static bool start_thread(struct proxy *proxy, struct error *error)
{
    int fds[2];
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, fds) != 0)
        return error_errno(error, errno, "make a socket pair");
    proxy->caller_fd = fds[0];
    proxy->thread_fd = fds[1];
    if (pipe2(proxy->loop.pipe, O_NONBLOCK | O_CLOEXEC) != 0)
        return error_errno(error, errno, "make a pipe");
    (void)fcntl(proxy->loop.pipe[0], F_SETPIPE_SZ, sizeof proxy->loop.scratch);
    proxy->loop.base = event_loop_new(error);
    if (!proxy->loop.base)
        return false;
    proxy->called = event_loop_watch(proxy->loop.base, fds[1], on_called, &proxy->loop, error);
    if (!proxy->called)
        return false;

    /* Signals are for the caller's thread, and a splice must not raise SIGPIPE. */
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    int code = pthread_create(&proxy->thread, NULL, run_thread, proxy);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    proxy->started = code == 0;
    return proxy->started || error_errno(error, code, "start a thread");
}

struct proxy *proxy_open(uint64_t seed, struct error *error)
{
    struct proxy *proxy = NEW(NULL, struct proxy);
    proxy->seed = seed;
    proxy->caller_fd = proxy->thread_fd = proxy->loop.pipe[0] = proxy->loop.pipe[1] = -1;
    list_init(&proxy->ports);
    if (start_thread(proxy, error))
        return proxy;
    error_wrap(error, "start the link proxy");
    proxy_close(proxy);
    return NULL;
}

void proxy_close(struct proxy *proxy)
{
    if (!proxy)
        return;
    if (proxy->started) {
        shutdown(proxy->caller_fd, SHUT_RDWR);
        pthread_join(proxy->thread, NULL);
    }
    LIST_EACH (port, &proxy->ports, struct port, link) {
        relay_reset_all(&port->route);
        event_loop_forget(&port->incoming);
        close(port->fd);
        memory_free(NULL, port);
    }
    event_loop_forget(&proxy->called);
    if (proxy->loop.base)
        event_base_free(proxy->loop.base);
    descriptor_close(&proxy->caller_fd);
    descriptor_close(&proxy->thread_fd);
    descriptor_close(&proxy->loop.pipe[0]);
    descriptor_close(&proxy->loop.pipe[1]);
    memory_free(NULL, proxy);
}

static void on_incoming(evutil_socket_t fd, short what, void *context)
{
    (void)what;
    struct route *route = context;
    int dialler_fd = accept4(fd, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (dialler_fd >= 0)
        relay_open(route, dialler_fd);
    else if (errno != EAGAIN && errno != ECONNABORTED)
        relay_loop_fail(route->loop, errno, "accept a connection");
}

static void run_listen(const struct call *call)
{
    struct port *port = CONTAINER_OF(call->route, struct port, route);
    struct relay_loop *loop = call->route->loop;
    struct error unused;
    port->incoming = event_loop_watch(loop->base, port->fd, on_incoming, call->route, &unused);
    if (!port->incoming)
        relay_loop_fail(loop, errno, "watch a port");
}

struct route *proxy_add_route(struct proxy *proxy, uint16_t *port_number, struct error *error)
{
    int fd = loopback_listen(port_number);
    if (fd < 0) {
        error_errno(error, errno, "open a port for the link proxy");
        return NULL;
    }
    return proxy_adopt_route(proxy, fd, error);
}

struct route *proxy_adopt_route(struct proxy *proxy, int listener, struct error *error)
{
    struct port *port = NEW(NULL, struct port);
    port->fd = listener;
    port->route.loop = &proxy->loop;
    list_init(&port->route.relays);
    for (size_t i = 0; i < COUNT_OF(port->route.lanes); i++)
        port->route.lanes[i].random = random_seeded(proxy->seed, proxy->lane_count++);
    list_append(&proxy->ports, &port->link);
    struct call call = {.run = run_listen, .route = &port->route};
    return call_thread(proxy, &call, error) ? &port->route : NULL;
}

static void run_set_target(const struct call *call)
{
    for (size_t i = 0; i < call->route_count; i++)
        call->routes[i]->target_port = call->target_port;
}

bool proxy_set_target(struct proxy *proxy, struct route *const *routes, size_t route_count,
                      uint16_t port, struct error *error)
{
    struct call call = {
        .run = run_set_target, .routes = routes, .route_count = route_count, .target_port = port};
    return call_thread(proxy, &call, error);
}

static void run_shape(const struct call *call)
{
    struct lane *lane = &call->route->lanes[call->direction];
    if (link_shapes_equal(&lane->shape, call->shape))
        return;
    lane->shape = *call->shape;
    relay_retime_all(call->route, call->direction);
}

bool proxy_shape(struct proxy *proxy, struct route *route, enum route_direction direction,
                 const struct link_shape *shape, struct error *error)
{
    struct call call = {.run = run_shape, .route = route, .direction = direction, .shape = shape};
    return call_thread(proxy, &call, error);
}

static void run_read(const struct call *call)
{
    *call->reading = link_meter_take(&call->route->lanes[call->direction].meter);
}

bool proxy_read(struct proxy *proxy, struct route *route, enum route_direction direction,
                struct link_reading *reading, struct error *error)
{
    struct call call = {
        .run = run_read, .route = route, .direction = direction, .reading = reading};
    return call_thread(proxy, &call, error);
}

static void run_reset(const struct call *call)
{
    relay_reset_all(call->route);
}

bool proxy_reset(struct proxy *proxy, struct route *route, struct error *error)
{
    return call_thread(proxy, &(struct call){.run = run_reset, .route = route}, error);
}

bool proxy_check(struct proxy *proxy, struct error *error)
{
    struct pollfd alarm = {.fd = proxy->caller_fd, .events = POLLIN};
    return TEMP_FAILURE_RETRY(poll(&alarm, 1, 0)) <= 0 || report_stopped(proxy, error);
}

int proxy_alarm_fd(const struct proxy *proxy)
{
    return proxy->caller_fd;
}
