/* A run that has borrowed an agent's host. Its node has a directory and keys of its own, so it
 * neither sees nor touches the data of the node that lives there. */
#pragma once

#include "harness/agent/tenant.h"
#include "node/access/file_service.h"

/* In the agent's directory. It exists only while a run lasts, which health checks rely on. */
#define LOAN_DIRECTORY ".borrowed"

/* Zeroed, there is none. */
struct loan {
    struct arena arena;
    struct topology topology;
    struct tenant tenant;
    struct file_service *files; /* NULL until it has begun */
};

/* Reads the plan's topology, and makes the loan's directory. End the loan even if this fails. */
bool loan_prepare(struct loan *loan, const struct premises *premises, const Access__Plan *plan,
                  struct error *error);
/* Call once the ports are free. */
bool loan_begin(struct loan *loan, const struct premises *premises, const Access__Plan *plan,
                struct error *error);
bool loan_serve(struct loan *loan, const Access__Request *request, Access__Reply *reply,
                struct arena *arena, struct error *error);
/* Kills the run's node, and removes its data, or what an earlier agent left of a run. */
bool loan_end(struct loan *loan, const struct premises *premises, struct error *error);
