/* The supervisor is the background process behind `replibed up`. It owns a live cluster, and runs
 * the steps that `replibed do` sends it, one command at a time. `status` and `down` do not wait for
 * their turn. It ends on `down`, on SIGTERM, or when its directory is removed, and its nodes end
 * with it. */
#pragma once

#include <jansson.h>

#include "harness/supervisor/cluster_directory.h"

struct supervisor_plan {
    const struct cluster_directory *directory;
    const struct topology *topology;
    uint64_t seed;
    int lock_fd;                          /* stays the caller's; the supervisor keeps a copy */
    const char *page_address, *page_host; /* see monitor_settings; NULL for no page */
};

/* Returns the cluster's status once it is ready, or NULL. The supervisor holds none of the caller's
 * other descriptors. If the caller ends before this returns, so does the supervisor. */
json_t *supervisor_launch(const struct supervisor_plan *plan, struct arena *arena,
                          struct error *error);

/* Sends a request, which it releases, and returns the answer. */
json_t *supervisor_ask(const struct cluster_directory *directory, json_t *request,
                       struct arena *arena, struct error *error);
/* Returns when every process has gone. A supervisor that takes longer than that is killed. */
json_t *supervisor_end(const struct cluster_directory *directory, int64_t patience_ns,
                       bool *was_down, struct arena *arena, struct error *error);
/* The answer to `down`. `trouble` is set if a node did not stop cleanly. */
json_t *supervisor_describe_down(const struct cluster_directory *directory,
                                 const struct error *trouble);
