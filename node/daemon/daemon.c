#include "node/daemon/daemon.h"

#include <errno.h>
#include <event2/event.h>
#include <fcntl.h>
#include <malloc.h>
#include <signal.h>
#include <string.h>
#include <sys/file.h>
#include <sys/signalfd.h>

#include "base/system/file.h"
#include "node/daemon/doorman.h"
#include "node/daemon/runner.h"
#include "node/daemon/server.h"
#include "proto/net/address.h"

#define TRIM_INTERVAL_S 10

struct daemon {
    const struct node_config *config;
    int signals, listener, directory;
    pid_t doorman;
    struct identity *identity;
    struct event_base *loop;
    struct exchange *exchange;
    struct runner *runner;
    struct peers *peers;
    struct server *server;
    struct event *letters;
};

#ifdef __SANITIZE_THREAD__
/* Otherwise a race would show only in the exit status, which a node that is killed never gives. */
const char *__tsan_default_options(void);
const char *__tsan_default_options(void)
{
    return "halt_on_error=1";
}
#endif

/* Before any thread starts, so that all of them have the signals blocked. */
static bool take_signals(struct daemon *self, struct error *error)
{
    signal(SIGPIPE, SIG_IGN);
    sigset_t stops;
    sigemptyset(&stops);
    sigaddset(&stops, SIGTERM);
    sigaddset(&stops, SIGINT);
    sigprocmask(SIG_BLOCK, &stops, NULL);
    self->signals = signalfd(-1, &stops, SFD_NONBLOCK | SFD_CLOEXEC);
    return self->signals >= 0 || error_errno(error, errno, "catch signals");
}

/* Messages and dirty pages come and go in megabytes. By default glibc would return them to the
 * kernel each time, and fault them in again. */
static void keep_freed_memory(void)
{
#ifdef M_TRIM_THRESHOLD
    mallopt(M_TRIM_THRESHOLD, 16 * MIB);
    mallopt(M_MMAP_THRESHOLD, 4 * MIB);
    mallopt(M_TOP_PAD, MIB);
#endif
}

/* Otherwise a node would stay as large as its busiest moment made it. */
static void return_freed_memory(int none, short what, void *context)
{
    (void)none, (void)what, (void)context;
#ifdef M_TRIM_THRESHOLD
    malloc_trim(0);
#endif
}

static bool load_identity(struct daemon *self, struct error *error)
{
    const struct node_config *config = self->config;
    self->identity = identity_load(&config->tls, error);
    if (!self->identity) {
        error->kind = ERROR_INPUT;
        return false;
    }
    const struct holder *holder = &self->identity->holder;
    return (holder->role == ROLE_NODE && strcmp(holder->name, config->core.name) == 0) ||
           error_input(error, "%s is for the %s %s, and this is the node %s",
                       config->tls.certificate, role_name(holder->role), holder->name,
                       config->core.name);
}

int daemon_lock(const char *path, struct error *error)
{
    int directory = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (directory >= 0 && flock(directory, LOCK_EX | LOCK_NB) == 0)
        return directory;
    if (errno == EWOULDBLOCK)
        error_set(error, "another node is using %s", path);
    else
        error_errno(error, errno, "lock %s", path);
    descriptor_close(&directory);
    return -1;
}

static bool lock_directory(struct daemon *self, struct error *error)
{
    return file_make_directories(self->config->directory, error) &&
           (self->directory = daemon_lock(self->config->directory, error)) >= 0;
}

static bool start_listening(struct daemon *self, struct error *error)
{
    if (self->listener < 0) {
        self->listener = address_listen(self->config->listen, error);
        return self->listener >= 0;
    }
    return (!evutil_make_socket_nonblocking(self->listener) &&
            !evutil_make_socket_closeonexec(self->listener)) ||
           error_errno(error, errno, "take over the listening socket");
}

static void on_letters(int bell, short what, void *context)
{
    (void)bell, (void)what;
    struct daemon *self = context;
    struct list letters;
    exchange_take(self->exchange, TO_NETWORK, &letters);
    LIST_EACH (letter, &letters, struct letter, link) {
        peers_take_letter(self->peers, letter);
        server_take_letter(self->server, letter);
        exchange_discard(self->exchange, TO_NETWORK, letter);
    }
}

static bool take_at_once(void *context, struct envelope envelope, struct bytes message)
{
    struct daemon *self = context;
    bool is_taken = runner_take_at_once(self->runner, envelope, message);
    if (is_taken)
        event_active(self->letters, EV_READ, 0);
    return is_taken;
}

static void on_signal(int signals, short what, void *loop)
{
    (void)signals, (void)what;
    event_base_loopbreak(loop);
}

static void serve(struct daemon *self)
{
    const struct node_config *config = self->config;
    struct connection_settings settings = {self->loop, self->identity, config->type->name,
                                           config->heartbeat_ns, config->timeout_ns};
    self->peers =
        peers_new(config, &settings, self->exchange, (struct shortcut){take_at_once, self});
    self->server = server_new(self->listener, &settings, self->peers, self->exchange);
    self->letters = event_new(self->loop, exchange_descriptor(self->exchange, TO_NETWORK),
                              EV_READ | EV_PERSIST, on_letters, self);
    struct event *stop = event_new(self->loop, self->signals, EV_READ, on_signal, self->loop);
    event_add(self->letters, NULL);
    event_add(stop, NULL);
    struct event *trim = event_new(self->loop, -1, EV_PERSIST, return_freed_memory, NULL);
    event_add(trim, &(struct timeval){.tv_sec = TRIM_INTERVAL_S});

    event_base_dispatch(self->loop);

    runner_stop(self->runner);
    on_letters(-1, 0, self); /* the core's last words */
    event_free(trim);
    event_free(stop);
    event_free(self->letters);
    server_free(self->server, "stopping");
    peers_free(self->peers, "stopping");
}

static bool start(struct daemon *self, bool testbed, struct error *error)
{
    const struct node_config *config = self->config;
    if (!take_signals(self, error) || !load_identity(self, error) || !lock_directory(self, error) ||
        !start_listening(self, error))
        return false;
    if (testbed && config->access)
        self->doorman =
            doorman_start(config, self->identity, self->listener, self->directory, error);
    if (self->doorman < 0)
        return false;
    self->loop = event_base_new();
    if (!self->loop)
        return error_set(error, "cannot make an event loop");
    self->exchange = exchange_new(config->core.peer_count, error);
    if (!self->exchange)
        return false;
    log_line(LOG_INFO, "replibed-node %s: node %s runs %s in %s, on port %u", REPLIBED_VERSION,
             config->core.name, config->type->name, config->directory,
             address_port(self->listener));
    self->runner = runner_start(config, testbed, self->exchange, error);
    return self->runner != NULL;
}

bool daemon_run(const struct node_config *config, struct daemon_options options,
                struct error *error)
{
    struct daemon self = {
        .config = config, .signals = -1, .listener = options.listener, .directory = -1};
    keep_freed_memory();
    bool started = start(&self, options.testbed, error);
    if (started) {
        serve(&self);
        log_line(LOG_INFO, "stopped");
    }
    doorman_stop(self.doorman);
    exchange_free(self.exchange);
    if (self.loop)
        event_base_free(self.loop);
    identity_free(self.identity);
    descriptor_close(&self.listener);
    descriptor_close(&self.directory);
    descriptor_close(&self.signals);
    return started;
}
