/* A TCP proxy on loopback that makes links slow, lossy or cut, with no privilege.
 *
 * A route is a port that leads to a target port, with a shape for each direction. Everything that
 * an end does crosses the link in order and on time: connecting, data, closing and resetting. A cut
 * therefore tells neither end anything, and loses nothing.
 *
 * The proxy has a thread of its own, so its timing does not depend on what the caller is busy
 * with. Call it from one thread. A call has taken effect when it returns, and never waits for a
 * connection. If the proxy cannot do its job it stops for good, and every call fails. */
#pragma once

#include <stddef.h>

#include "base/error.h"
#include "fault/link_meter.h"

struct proxy;
struct route;

enum route_direction {
    TO_TARGET,
    FROM_TARGET,
};

struct proxy *proxy_open(uint64_t seed, struct error *error);
/* Ends every connection, and frees every route. */
void proxy_close(struct proxy *proxy);

/* A new route has plain links and no target. Its port is one that was free. */
struct route *proxy_add_route(struct proxy *proxy, uint16_t *port, struct error *error);
/* The same, on a listening socket that does not block. The proxy takes it over. */
struct route *proxy_adopt_route(struct proxy *proxy, int listener, struct error *error);
/* Where these routes' new connections go. With 0 they are refused, and the dialler sees a reset. */
bool proxy_set_target(struct proxy *proxy, struct route *const *routes, size_t route_count,
                      uint16_t port, struct error *error);
/* Bytes under way start their trip again under a new shape, so an old fault does not linger. */
bool proxy_shape(struct proxy *proxy, struct route *route, enum route_direction direction,
                 const struct link_shape *shape, struct error *error);
/* What one direction has given since it was last read. */
bool proxy_read(struct proxy *proxy, struct route *route, enum route_direction direction,
                struct link_reading *reading, struct error *error);
/* Resets both ends of the route's connections at once, cut or not. Bytes under way are lost. */
bool proxy_reset(struct proxy *proxy, struct route *route, struct error *error);

/* Fails, with the reason, if the proxy has stopped. */
bool proxy_check(struct proxy *proxy, struct error *error);
/* Between calls, this is readable only if the proxy has stopped. */
int proxy_alarm_fd(const struct proxy *proxy);
