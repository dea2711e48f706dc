/* One connection through the proxy: two sockets, and what is under way between them. This belongs
 * to the proxy's thread.
 *
 * Each direction is a queue of timed segments. Opening, closing and resetting are segments too, so
 * they keep their place among the data and wait out a cut with it. A queue holds one window of its
 * link; when it is full the relay stops reading, and the sender's own TCP pushes back. */
#pragma once

#include <event2/event.h>

#include "base/list.h"
#include "fault/link_timing.h"
#include "fault/proxy.h"

/* What all of a proxy's relays share. */
struct relay_loop {
    struct event_base *base;
    bool failed;
    struct error error;
    int pipe[2]; /* empty between events */
    uint8_t scratch[MIB];
};

/* One direction of a route. Its connections share the wire. */
struct lane {
    struct link_shape shape;
    struct link_timing timing;
    struct link_meter meter;
    struct random random;
};

struct route {
    struct relay_loop *loop;
    struct lane lanes[2]; /* by enum route_direction */
    uint16_t target_port;
    struct list relays;
};

/* Stops the loop, because a system call that no user's fault explains has failed. */
void relay_loop_fail(struct relay_loop *loop, int code, const char *doing);

/* Takes over a non-blocking socket that was accepted on the route's port. */
void relay_open(struct route *route, int dialler_fd);
/* Times all that is under way in one direction as if it were sent now. */
void relay_retime_all(struct route *route, enum route_direction direction);
void relay_reset_all(struct route *route);
