#include "proto/net/acceptor.h"

#include <errno.h>
#include <event2/event.h>
#include <sys/socket.h>

#include "base/error.h"
#include "base/memory.h"
#include "base/system/clock.h"
#include "proto/net/complaints.h"

#define REST_NS (100 * MILLISECOND)

struct acceptor {
    int flags;
    acceptor_callback *arrived;
    void *context;
    struct event *arrival, *rested;
    struct complaints complaints;
};

static void on_rested(int socket, short what, void *context)
{
    (void)socket, (void)what;
    event_add(((struct acceptor *)context)->arrival, NULL);
}

static void on_arrival(int listener, short what, void *context)
{
    (void)what;
    struct acceptor *self = context;
    int socket = accept4(listener, NULL, NULL, self->flags | SOCK_CLOEXEC);
    if (socket >= 0) {
        self->arrived(self->context, socket);
    } else if (errno != EAGAIN && errno != EINTR && errno != ECONNABORTED) {
        struct error why;
        error_errno(&why, errno, "accept");
        log_line(complaints_level(&self->complaints, why.message, clock_steady_ns()),
                 "connections have to wait: %s", why.message);
        struct timeval rest = clock_to_timeval(REST_NS);
        event_del(self->arrival);
        evtimer_add(self->rested, &rest);
    }
}

struct acceptor *acceptor_new(struct event_base *loop, int listener, int flags,
                              acceptor_callback *arrived, void *context)
{
    struct acceptor *self = NEW(NULL, struct acceptor);
    *self = (struct acceptor){.flags = flags, .arrived = arrived, .context = context};
    self->arrival = event_new(loop, listener, EV_READ | EV_PERSIST, on_arrival, self);
    self->rested = evtimer_new(loop, on_rested, self);
    event_add(self->arrival, NULL);
    return self;
}

void acceptor_free(struct acceptor *acceptor)
{
    if (!acceptor)
        return;
    event_free(acceptor->arrival);
    event_free(acceptor->rested);
    memory_free(NULL, acceptor);
}
