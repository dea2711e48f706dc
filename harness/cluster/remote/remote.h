/* The harness's connection to the access port of one node on another host.
 *
 * It waits on an event loop of its own, so a call is like a system call: nothing else happens in
 * the harness meanwhile. A failure of the connection is remembered, and fails every later call. */
#pragma once

#include "base/arena.h"
#include "node/store/damage.h"
#include "proto/access.pb-c.h"
#include "proto/net/identity.h"

struct remote;

/* `name` is the one that its certificate must have, or "" for any. The identity outlives it. */
struct remote *remote_open(const struct identity *identity, const char *address, const char *name,
                           struct error *error);
/* NULL is allowed. */
void remote_close(struct remote *remote);

/* The reply lasts until the next call. One that carries an error counts as a failure for good. */
const Access__Reply *remote_call(struct remote *remote, const Access__Request *request,
                                 struct error *error);
/* Fails if a call ever has. A volume cannot say that its host is lost, so its user must ask. */
bool remote_check(const struct remote *remote, struct error *error);

/* A time on the host's steady clock, on ours. It may make a call, to keep up with drift. */
int64_t remote_to_our_time(struct remote *remote, int64_t time_ns);
/* Half of the best recent round trip. */
int64_t remote_way_ns(const struct remote *remote);
/* The host's wall clock, now. */
int64_t remote_wall_ns(const struct remote *remote);

/* A copy, in memory, of what the node last committed. */
struct store *remote_open_store(struct remote *remote, struct error *error);
bool remote_damage(struct remote *remote, const struct damage *damage, struct error *error);

static inline Access__Request remote_request(Access__Verb verb)
{
    Access__Request request = ACCESS__REQUEST__INIT;
    request.verb = verb;
    return request;
}
