/* Starting all of a cluster's nodes. A later node dials the earlier, so in their own order none
 * dials one that is yet to start. But a crowd of processes shares a few cores, and if all dialled
 * at once their handshakes could time out together. */
#include "harness/run/census.h"
#include "harness/run/runner.h"

/* A node that is this slow to connect is left to it: `converge` will say what is wrong. */
#define CONNECT_PATIENCE_NS SECOND
#define POLL_NS (10 * MILLISECOND)

enum {
    MOST_OPEN_DIALS = 400
};

/* Only those to nodes that have started before it. */
static size_t count_dials(const struct topology *topology, size_t node)
{
    size_t count = 0;
    for (size_t earlier = 0; earlier < node; earlier++)
        count += topology_dials(topology, node, earlier);
    return count;
}

static bool await_dials(struct runner *runner, size_t node, struct error *error)
{
    for (int64_t until_ns = runner_now_ns(runner) + CONNECT_PATIENCE_NS;;) {
        if (!census_node(runner, node, error))
            return false;
        const Control__Status *status = census_working(runner, node);
        size_t connected = 0;
        for (size_t i = 0; status && i < status->n_links; i++)
            connected += status->links[i]->connected != 0;
        if (!status || connected >= count_dials(runner->topology, node) ||
            runner_now_ns(runner) >= until_ns)
            return true;
        if (!runner_run_until(runner, runner_now_ns(runner) + POLL_NS, error))
            return false;
    }
}

bool runner_start_nodes(struct runner *runner, struct error *error)
{
    const struct topology *topology = runner->topology;
    bool has_processes = runner->cluster->stop_all != NULL;
    for (size_t node = 0, awaited = 0, open_dials = 0; node < topology->node_count; node++) {
        open_dials += has_processes ? count_dials(topology, node) : 0;
        for (; awaited < node && open_dials > MOST_OPEN_DIALS; awaited++) {
            if (!await_dials(runner, awaited, error))
                return false;
            open_dials -= count_dials(topology, awaited);
        }
        if (!task_perform(runner, &(struct step){.kind = STEP_START, .node = node}, error))
            return false;
    }
    return true;
}
