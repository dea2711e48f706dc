#include "harness/monitor/monitor.h"

#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <string.h>
#include <sys/eventfd.h>

#include "base/system/clock.h"
#include "base/system/file.h"
#include "fault/event_loop.h"
#include "harness/monitor/live_page.h"
#include "harness/monitor/metrics.h"
#include "harness/monitor/server.h"

struct monitor {
    pthread_t thread;
    bool has_thread;
    int bell; /* rung when the owner has said something new */

    pthread_mutex_t lock; /* for the next three */
    struct node_notice *notices;
    struct link_shape *links;
    bool is_stopping;

    /* The thread's own. */
    struct event_base *loop;
    struct event *bell_watch, *tick;
    struct web_server *server;
    struct watch watch;
};

static size_t matrix_bytes(const struct monitor *monitor)
{
    size_t count = monitor->watch.topology->node_count;
    return count * count * sizeof *monitor->links;
}

/* Takes in what the owner has said. */
static struct watch *listen_to_owner(struct monitor *monitor)
{
    struct watch *watch = &monitor->watch;
    pthread_mutex_lock(&monitor->lock);
    for (size_t i = 0; i < watch->topology->node_count; i++)
        watch->nodes[i].notice = monitor->notices[i];
    if (monitor->links) {
        memory_free(NULL, watch->links);
        watch->links = monitor->links;
        monitor->links = NULL;
    }
    if (monitor->is_stopping)
        event_base_loopbreak(monitor->loop);
    pthread_mutex_unlock(&monitor->lock);
    return watch;
}

static void on_bell(evutil_socket_t fd, short what, void *context)
{
    (void)what;
    eventfd_t rings;
    eventfd_read(fd, &rings);
    watch_ask(listen_to_owner(context));
}

static void on_tick(evutil_socket_t fd, short what, void *context)
{
    (void)fd, (void)what;
    struct monitor *monitor = context;
    watch_note(listen_to_owner(monitor));
    watch_ask(&monitor->watch);
    web_server_tend(monitor->server);
}

static void write_page(struct buffer *to, void *context)
{
    live_page_write(to, listen_to_owner(context));
}

static void write_metrics(struct buffer *to, void *context)
{
    metrics_write(to, listen_to_owner(context));
}

static const struct web_route routes[] = {
    {"/", "text/html; charset=utf-8", write_page},
    {"/metrics", "text/plain; version=0.0.4; charset=utf-8", write_metrics},
    {0},
};

static void *serve(void *context)
{
    event_base_dispatch(((struct monitor *)context)->loop);
    return NULL;
}

/* Signals are the owner's, and a client that hangs up must not raise one. */
static bool start_thread(struct monitor *monitor, struct error *error)
{
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    int code = pthread_create(&monitor->thread, NULL, serve, monitor);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    monitor->has_thread = code == 0;
    return code == 0 || error_errno(error, code, "start a thread");
}

static bool open_parts(struct monitor *monitor, const struct monitor_settings *settings,
                       struct error *error)
{
    monitor->bell = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (monitor->bell < 0)
        return error_errno(error, errno, "make an eventfd");
    monitor->loop = event_loop_new(error);
    if (!monitor->loop)
        return false;
    watch_init(&monitor->watch, settings, monitor->loop);
    struct timeval period = clock_to_timeval(WATCH_PERIOD_NS);
    monitor->tick = event_new(monitor->loop, -1, EV_PERSIST, on_tick, monitor);
    event_add(monitor->tick, &period);
    monitor->bell_watch = event_loop_watch(monitor->loop, monitor->bell, on_bell, monitor, error);
    if (monitor->bell_watch)
        monitor->server = web_server_open(
            monitor->loop,
            &(struct web_settings){settings->listen, settings->host, routes, monitor}, error);
    return monitor->server != NULL;
}

struct monitor *monitor_start(const struct monitor_settings *settings, struct error *error)
{
    struct monitor *monitor = NEW(NULL, struct monitor);
    pthread_mutex_init(&monitor->lock, NULL);
    monitor->notices = memory_new(NULL, settings->topology->node_count * sizeof *monitor->notices);
    if (open_parts(monitor, settings, error) && start_thread(monitor, error))
        return monitor;
    error_wrap(error, "the live page");
    monitor_stop(monitor);
    return NULL;
}

void monitor_stop(struct monitor *monitor)
{
    if (!monitor)
        return;
    if (monitor->has_thread) {
        pthread_mutex_lock(&monitor->lock);
        monitor->is_stopping = true;
        pthread_mutex_unlock(&monitor->lock);
        eventfd_write(monitor->bell, 1);
        pthread_join(monitor->thread, NULL);
    }
    web_server_close(monitor->server);
    watch_free(&monitor->watch);
    event_loop_forget(&monitor->tick);
    event_loop_forget(&monitor->bell_watch);
    if (monitor->loop)
        event_base_free(monitor->loop);
    descriptor_close(&monitor->bell);
    pthread_mutex_destroy(&monitor->lock);
    memory_free(NULL, monitor->notices);
    memory_free(NULL, monitor->links);
    memory_free(NULL, monitor);
}

const char *monitor_url(const struct monitor *monitor)
{
    return web_server_url(monitor->server);
}

void monitor_tell_node(struct monitor *monitor, size_t node, const struct node_notice *notice)
{
    pthread_mutex_lock(&monitor->lock);
    struct node_notice *known = &monitor->notices[node];
    bool is_news = known->state != notice->state || strcmp(known->address, notice->address) != 0;
    *known = *notice;
    pthread_mutex_unlock(&monitor->lock);
    if (is_news)
        eventfd_write(monitor->bell, 1);
}

void monitor_tell_links(struct monitor *monitor, const struct link_shape *links)
{
    struct link_shape *copy = memory_copy(NULL, links, matrix_bytes(monitor));
    pthread_mutex_lock(&monitor->lock);
    memory_free(NULL, monitor->links);
    monitor->links = copy;
    pthread_mutex_unlock(&monitor->lock);
}
