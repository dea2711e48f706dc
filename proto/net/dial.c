#include "proto/net/dial.h"

#include <errno.h>
#include <event2/event.h>
#include <pthread.h>
#include <string.h>

#include "base/system/file.h"
#include "proto/net/address.h"

enum {
    MAX_NUMBERS = 8
};

struct resolution {
    int code; /* getaddrinfo's */
    size_t count;
    struct sockaddr_storage numbers[MAX_NUMBERS];
    socklen_t sizes[MAX_NUMBERS];
};

/* A look-up cannot be interrupted, so its thread shares nothing with the dial but a socket pair. */
struct lookup {
    struct address address;
    int answer;
};

struct dial {
    struct event_base *loop;
    dial_callback *done;
    void *context;
    struct resolution resolution;
    size_t tried;
    int socket; /* to the look-up, and then to the host */
    struct event *ready;
    struct error why;
};

static struct resolution resolve(const struct address *address, int flags)
{
    struct addrinfo *found;
    struct resolution result = {.code = address_resolve(address, flags, &found)};
    if (result.code)
        return result;
    for (const struct addrinfo *at = found; at && result.count < MAX_NUMBERS; at = at->ai_next) {
        memcpy(&result.numbers[result.count], at->ai_addr, at->ai_addrlen);
        result.sizes[result.count++] = at->ai_addrlen;
    }
    freeaddrinfo(found);
    return result;
}

static void *run_lookup(void *argument)
{
    struct lookup *lookup = argument;
    struct resolution result = resolve(&lookup->address, 0);
    send(lookup->answer, &result, sizeof result, MSG_NOSIGNAL);
    descriptor_close(&lookup->answer);
    memory_free(NULL, lookup);
    return NULL;
}

static void stop_waiting(struct dial *dial)
{
    if (dial->ready)
        event_free(dial->ready);
    dial->ready = NULL;
}

static void wait_for(struct dial *dial, short what, event_callback_fn callback)
{
    dial->ready = event_new(dial->loop, dial->socket, what, callback, dial);
    event_add(dial->ready, NULL);
}

static void finish(struct dial *dial)
{
    stop_waiting(dial);
    struct dial ended = *dial;
    memory_free(NULL, dial);
    ended.done(ended.context, ended.socket, &ended.why);
}

static void on_connected(int socket, short what, void *argument);

static void try_next(struct dial *dial)
{
    stop_waiting(dial);
    descriptor_close(&dial->socket);
    while (dial->tried < dial->resolution.count) {
        const struct sockaddr *number = (struct sockaddr *)&dial->resolution.numbers[dial->tried];
        socklen_t size = dial->resolution.sizes[dial->tried++];
        dial->socket = socket(number->sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
        if (dial->socket >= 0 && (!connect(dial->socket, number, size) || errno == EINPROGRESS)) {
            wait_for(dial, EV_WRITE, on_connected);
            return;
        }
        error_errno(&dial->why, errno, "connect");
        descriptor_close(&dial->socket);
    }
    finish(dial);
}

static void on_connected(int socket, short what, void *argument)
{
    (void)what;
    struct dial *dial = argument;
    int code;
    socklen_t size = sizeof code;
    if (getsockopt(socket, SOL_SOCKET, SO_ERROR, &code, &size))
        code = errno;
    if (!code) {
        finish(dial);
        return;
    }
    error_errno(&dial->why, code, "connect");
    try_next(dial);
}

static void on_resolved(int answer, short what, void *argument)
{
    (void)what;
    struct dial *dial = argument;
    struct resolution *result = &dial->resolution;
    if (answer >= 0 && recv(answer, result, sizeof *result, 0) != sizeof *result)
        *result = (struct resolution){.code = EAI_FAIL};
    if (answer >= 0 && result->code)
        error_set(&dial->why, "resolve the host name: %s", gai_strerror(result->code));
    try_next(dial);
}

static bool start_lookup(struct dial *dial, const struct address *address)
{
    int pair[2];
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, pair))
        return error_errno(&dial->why, errno, "resolve the host name");
    struct lookup *lookup = NEW(NULL, struct lookup);
    *lookup = (struct lookup){*address, pair[1]};

    pthread_t thread;
    int code = pthread_create(&thread, NULL, run_lookup, lookup);
    if (code) {
        descriptor_close(&pair[0]);
        descriptor_close(&pair[1]);
        memory_free(NULL, lookup);
        return error_errno(&dial->why, code, "resolve the host name");
    }
    pthread_detach(thread);
    dial->socket = pair[0];
    return true;
}

struct dial *dial_start(struct event_base *loop, const char *address, dial_callback *done,
                        void *context)
{
    struct dial *dial = NEW(NULL, struct dial);
    *dial = (struct dial){.loop = loop, .done = done, .context = context, .socket = -1};
    struct address parsed;
    if (address_parse(address, &parsed, &dial->why)) {
        dial->resolution = resolve(&parsed, AI_NUMERICHOST);
        if (dial->resolution.code && start_lookup(dial, &parsed)) {
            wait_for(dial, EV_READ, on_resolved);
            return dial;
        }
    }
    wait_for(dial, 0, on_resolved);
    event_active(dial->ready, EV_TIMEOUT, 0);
    return dial;
}

void dial_cancel(struct dial *dial)
{
    if (!dial)
        return;
    stop_waiting(dial);
    descriptor_close(&dial->socket);
    memory_free(NULL, dial);
}
