/* `replibed status`: the document that docs/formats.md describes. */
#include <unistd.h>

#include "fault/link_timing.h"
#include "harness/report/result_json.h"
#include "harness/supervisor/supervision.h"

static void add_what_it_says(json_t *entry, const Control__Status *status)
{
    json_t *problems = json_array(), *peers = json_object();
    for (size_t i = 0; i < status->n_problems; i++)
        json_array_append_new(problems, json_string(status->problems[i]));
    for (size_t i = 0; i < status->n_links; i++) {
        const Control__Link *link = status->links[i];
        json_object_set_new(peers, link->peer,
                            json_pack("{sb sI sI}", "connected", link->connected, "bytes_sent",
                                      (json_int_t)link->bytes_sent, "bytes_received",
                                      (json_int_t)link->bytes_received));
    }
    json_object_set_new(entry, "backlog", json_integer((json_int_t)status->backlog));
    json_object_set_new(entry, "problems", problems);
    json_object_set_new(entry, "peers", peers);
    if (*status->halted)
        json_object_set_new(entry, "halted", channel_text(status->halted));
}

static void add_node(const struct supervision *supervision, size_t node, json_t *entry)
{
    static const char *const state_names[] = {
        [NODE_DOWN] = "down", [NODE_RUNNING] = "running", [NODE_PAUSED] = "paused"};
    struct cluster *cluster = supervision->cluster;
    enum node_state state = cluster->state(cluster, node);
    json_object_set_new(entry, "state", json_string(state_names[state]));
    json_object_set_new(entry, "disk",
                        json_string(disk_state_names[live_disk_state(cluster, node)]));
    if (supervision->plan->topology->core->has_folder)
        json_object_set_new(entry, "folder", channel_text(live_home(cluster, node)->folder));
    if (state != NODE_DOWN)
        json_object_set_new(entry, "pid", json_integer(live_pid(cluster, node)));
    else if (*supervision->notices[node].exited)
        json_object_set_new(entry, "exited", channel_text(supervision->notices[node].exited));
    const Control__Status *status = runner_status(supervision->runner, node);
    if (state == NODE_RUNNING && status)
        add_what_it_says(entry, status);
}

static json_t *describe_nodes(const struct supervision *supervision)
{
    const struct topology *topology = supervision->plan->topology;
    struct arena arena;
    arena_init(&arena, NULL);
    struct result *result = arena_new(&arena, 1, sizeof *result);
    result_add_nodes(result, topology, supervision->runner, &arena);
    json_t *nodes = result_nodes_to_json(result);
    for (size_t node = 0; node < topology->node_count; node++)
        add_node(supervision, node, json_object_get(nodes, topology->names[node]));
    arena_clear(&arena);
    return nodes;
}

static json_t *describe_link_faults(const struct supervision *supervision)
{
    const struct topology *topology = supervision->plan->topology;
    size_t count = topology->node_count;
    json_t *faults = json_array();
    for (size_t i = 0; i < count * count; i++) {
        size_t from = i / count, to = i % count;
        const struct link_shape *shape = live_link(supervision->cluster, from, to);
        if (!topology_adjacent(topology, from, to) || link_shapes_equal(shape, &topology->links[i]))
            continue;
        json_array_append_new(faults,
                              json_pack("{ss ss sb sf sf sI sf}", "from", topology->names[from],
                                        "to", topology->names[to], "cut", shape->cut, "latency_ms",
                                        (double)shape->latency_ns / MILLISECOND, "jitter_ms",
                                        (double)shape->jitter_ns / MILLISECOND, "bits_per_second",
                                        (json_int_t)shape->bits_per_second, "loss", shape->loss));
    }
    return faults;
}

json_t *supervision_status(struct supervision *supervision, struct error *error)
{
    if (!runner_survey(supervision->runner, error))
        return NULL;
    const struct supervisor_plan *plan = supervision->plan;
    return json_pack("{si ss so ss sI si ss* so so}", "format", 1, "state", "up", "directory",
                     channel_text(plan->directory->root), "protocol", plan->topology->core->name,
                     "seed", (json_int_t)plan->seed, "pid", getpid(), "page",
                     supervision->monitor ? monitor_url(supervision->monitor) : NULL, "nodes",
                     describe_nodes(supervision), "link_faults", describe_link_faults(supervision));
}
