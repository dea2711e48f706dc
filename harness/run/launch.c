/* Starting all of a cluster's nodes. A crowd of processes shares a few cores, and if all dialled at
 * once their handshakes would time out together and begin again. */
#include <string.h>

#include "harness/run/census.h"
#include "harness/run/runner.h"

/* A node that is this slow to connect is left to it: `converge` will say what is wrong. */
#define CONNECT_PATIENCE_NS SECOND
#define POLL_NS (10 * MILLISECOND)

enum {
    FEW_NODES = 16,
    MOST_OPEN_DIALS = 200,
};

struct starter {
    size_t node;
    const char *name;
    size_t dial_count; /* its neighbours among those that start before it */
};

static bool start_node(struct runner *runner, size_t node, struct error *error)
{
    return task_perform(runner, &(struct step){.kind = STEP_START, .node = node}, error);
}

static int compare_descending(const void *one, const void *other)
{
    return strcmp(((const struct starter *)other)->name, ((const struct starter *)one)->name);
}

static bool await_dials(struct runner *runner, const struct starter *starter, struct error *error)
{
    for (int64_t until_ns = runner_now_ns(runner) + CONNECT_PATIENCE_NS;;) {
        if (!census_node(runner, starter->node, error))
            return false;
        const Control__Status *status = census_working(runner, starter->node);
        size_t connected = 0;
        for (size_t i = 0; status && i < status->n_links; i++)
            connected +=
                status->links[i]->connected && strcmp(status->links[i]->peer, starter->name) > 0;
        if (!status || connected >= starter->dial_count || runner_now_ns(runner) >= until_ns)
            return true;
        if (!runner_run_until(runner, runner_now_ns(runner) + POLL_NS, error))
            return false;
    }
}

/* The lesser name dials, so from the greatest name down none dials a node that is yet to start. */
static bool start_crowd(struct runner *runner, struct error *error)
{
    const struct topology *topology = runner->topology;
    struct starter *order = memory_new(NULL, topology->node_count * sizeof *order);
    for (size_t node = 0; node < topology->node_count; node++)
        order[node] = (struct starter){node, topology->names[node], 0};
    array_sort(order, topology->node_count, sizeof *order, compare_descending);
    bool ok = true;
    for (size_t i = 0, awaited = 0, open_dials = 0; ok && i < topology->node_count; i++) {
        for (size_t earlier = 0; earlier < i; earlier++)
            order[i].dial_count += topology_adjacent(topology, order[i].node, order[earlier].node);
        open_dials += order[i].dial_count;
        for (; ok && awaited < i && open_dials > MOST_OPEN_DIALS; awaited++) {
            ok = await_dials(runner, &order[awaited], error);
            open_dials -= order[awaited].dial_count;
        }
        ok = ok && start_node(runner, order[i].node, error);
    }
    memory_free(NULL, order);
    return ok;
}

bool runner_start_nodes(struct runner *runner, struct error *error)
{
    if (runner->topology->node_count > FEW_NODES && runner->cluster->stop_all)
        return start_crowd(runner, error);
    for (size_t node = 0; node < runner->topology->node_count; node++) {
        if (!start_node(runner, node, error))
            return false;
    }
    return true;
}
