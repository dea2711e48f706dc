/* A queueing network in YAML: `queues`, `raids`, `blocks` and `workloads`. */
#include "harness/model/queue/files/readers.h"

#include <math.h>
#include <string.h>

#include "harness/model/queue/files/yaml_values.h"
#include "harness/model/queue/raid.h"

#define END_OF_JOB "done"
#define USUAL_THINK_QUEUE "Think"

static bool read_yaml_queue(void *context, const char *name, const struct yaml_item *entry,
                            struct error *error)
{
    static const char *const keys[] = {"rate", "service_time", "discipline", "servers", NULL};
    static const char *const disciplines[] = {
        [DISCIPLINE_FCFS] = "fcfs", [DISCIPLINE_PS] = "ps", [DISCIPLINE_IS] = "is", NULL};
    struct network *network = context;
    const struct yaml *map = entry->value->kind == YAML_NOTHING ? NULL : entry->value;
    struct network_queue *queue = ARRAY_ADD(&network->arena->allocator, &network->queues);
    *queue = (struct network_queue){name, entry->key->position, .servers = 1, .service_time = NAN};
    size_t discipline = DISCIPLINE_FCFS;
    bool ok = yaml_check_keys(map, "a queue", keys, error) &&
              yaml_read_service_time(map, &queue->service_time, error) &&
              yaml_as_servers(yaml_get(map, "servers"), &queue->servers, error) &&
              yaml_as_choice(yaml_get(map, "discipline"), disciplines, SIZE_MAX, "discipline",
                             &discipline, error);
    queue->discipline = (enum queue_discipline)discipline;
    return ok && (strcmp(name, END_OF_JOB) != 0 ||
                  position_error(queue->at, error, "'" END_OF_JOB "' is the name of a job's end"));
}

#define MOST_DISKS_IN_ALL 1000000

/* Before any is built, since a line may stand for a hundred thousand places. */
static bool count_disks(void *context, const char *name, const struct yaml_item *entry,
                        struct error *error)
{
    uint32_t disks = 0, *total = context;
    if (!yaml_as_count_within(yaml_get(entry->value, "disks"), 1, INT32_MAX, &disks, error))
        return false;
    *total += disks;
    return *total == disks /* the first has a limit of its own */ || *total <= MOST_DISKS_IN_ALL ||
           position_error(entry->key->position, error,
                          "with '%s', the RAIDs have more than %d disks in all", name,
                          MOST_DISKS_IN_ALL);
}

static bool read_yaml_raid(void *context, const char *name, const struct yaml_item *entry,
                           struct error *error)
{
    static const char *const keys[] = {"disks", "rate", "service_time", "stripes", "model", NULL};
    static const char *const models[] = {"building-block", "fork-join", NULL};
    struct network *network = context;
    const struct yaml *map = entry->value;
    struct raid raid = {name, .at = entry->key->position};
    size_t model = 0;
    bool ok = yaml_check_keys(map, "a RAID", keys, error) &&
              yaml_require(map, "a RAID", "disks", error) &&
              yaml_as_count_within(yaml_get(map, "disks"), 1, INT32_MAX, &raid.disks, error) &&
              yaml_read_service_time(map, &raid.service_time, error) &&
              yaml_as_choice(yaml_get(map, "model"), models, SIZE_MAX, "model", &model, error) &&
              yaml_as_raid_stripes(yaml_get(map, "stripes"), &raid, network->arena, error);
    raid.is_fork_join = model == 1;
    return ok && raid_add(network, &raid, error);
}

static bool read_block_stripe(void *context, const char *name, const struct yaml_item *entry,
                              struct error *error)
{
    static const char *const keys[] = {"places", "rate", "service_time", "share", NULL};
    const struct yaml *map = entry->value;
    struct net_bag places = {0};
    double time = 0, share = 0;
    if (!yaml_check_keys(map, "a stripe", keys, error) ||
        !yaml_as_bag(yaml_get(map, "places"), context, &places, error) ||
        !yaml_read_service_time(map, &time, error) ||
        !yaml_as_ratio(yaml_get(map, "share"), &share, error))
        return false;
    if (places.count == 0 || time == 0)
        return position_error(map->position, error,
                              "a stripe needs 'places', and a 'rate' or a 'service_time'");
    return block_add_stripe(context, name, &places, share, 1 / time, entry->key->position, error);
}

static bool read_yaml_block(void *context, const char *name, const struct yaml_item *entry,
                            struct error *error)
{
    static const char *const keys[] = {"places", "stripes", NULL};
    struct network *network = context;
    const struct yaml *map = entry->value, *places = yaml_get(map, "places");
    struct net *inner = net_new(network->arena, name, entry->key->position);
    *ARRAY_ADD(&network->arena->allocator, &network->blocks) =
        (struct network_block){name, inner->at, inner, 0};
    if (!yaml_check_keys(map, "a block", keys, error) ||
        !yaml_require(map, "a block", "places", error) ||
        !yaml_require(map, "a block", "stripes", error) ||
        !yaml_expect(places, YAML_LIST, "places", error))
        return false;
    ARRAY_EACH (item, places) {
        const char *id = "";
        if (!yaml_as_name(item->value, &id, error) ||
            !net_add_place(inner, id, item->value->position, error))
            return false;
    }
    if (!yaml_read_entries(map, "stripes", inner, read_block_stripe, error))
        return false;
    double shares = 0;
    ARRAY_EACH (transition, &inner->transitions)
        shares += transition->is_immediate ? transition->rate : 0;
    return shares == 0 || fabs(shares - 1) <= PROBABILITY_TOLERANCE ||
           position_error(inner->at, error,
                          "the probabilities of the stripes of '%s' sum to %.9g, not 1", name,
                          shares);
}

struct workload_reader {
    struct network *network;
    struct network_workload *workload;
    struct name_index stops;
};

static bool read_hop(struct network *network, const struct yaml *to, const struct yaml *probability,
                     struct network_stop *stop, struct error *error)
{
    struct network_hop hop = {"", 1, to->position};
    if (!yaml_as_name(to, &hop.to, error) || !yaml_as_ratio(probability, &hop.probability, error))
        return false;
    hop.to = strcmp(hop.to, END_OF_JOB) == 0 ? NULL : hop.to;
    network_add_hop(network, stop, hop);
    return true;
}

/* `CPU`, or `{CPU: 0.9, done: 0.1}`. */
static bool read_hops(struct network *network, const struct yaml *node, struct network_stop *stop,
                      struct error *error)
{
    stop->at = node->position;
    if (node->kind == YAML_LIST)
        return position_error(node->position, error,
                              "a route is one name, or a map from names to probabilities");
    if (node->kind != YAML_MAP)
        return read_hop(network, node, NULL, stop, error);
    ARRAY_EACH (item, node) {
        if (!read_hop(network, item->key, item->value, stop, error))
            return false;
    }
    return true;
}

static struct network_stop *stop_named(struct workload_reader *reader, const char *name,
                                       struct position at)
{
    struct network_workload *workload = reader->workload;
    if (name_index_add(&reader->stops, name, workload->stops.count))
        *ARRAY_ADD(&reader->network->arena->allocator, &workload->stops) =
            network_stop_at(name, at);
    return &workload->stops.items[name_index_find(&reader->stops, name)];
}

static bool read_route(void *context, const char *name, const struct yaml_item *entry,
                       struct error *error)
{
    struct workload_reader *reader = context;
    struct network_stop *stop = stop_named(reader, name, entry->key->position);
    bool ok = read_hops(reader->network, entry->value, stop, error);
    stop->at = entry->key->position;
    return ok;
}

static bool read_own_time(void *context, const char *name, const struct yaml_item *entry,
                          struct error *error)
{
    return yaml_as_seconds(entry->value,
                           &stop_named(context, name, entry->key->position)->service_time, error);
}

/* The queue where jobs think need not be declared. */
static bool read_thinking(struct network *network, const struct yaml *map,
                          struct network_workload *workload, struct error *error)
{
    workload->start.node = USUAL_THINK_QUEUE;
    if (!yaml_as_count_within(yaml_get(map, "jobs"), 0, NET_MOST_TOKENS, &workload->jobs, error) ||
        !yaml_as_seconds(yaml_get(map, "think_time"), &workload->start.service_time, error) ||
        !yaml_as_name(yaml_get(map, "think_at"), &workload->start.node, error))
        return false;
    ARRAY_EACH (queue, &network->queues) {
        if (strcmp(queue->name, workload->start.node) == 0)
            return true;
    }
    *ARRAY_ADD(&network->arena->allocator, &network->queues) =
        (struct network_queue){workload->start.node, workload->at, DISCIPLINE_IS, 1, 0};
    return true;
}

static bool read_yaml_workload(void *context, const char *name, const struct yaml_item *entry,
                               struct error *error)
{
    static const char *const open_keys[] = {"rate", "start", "routes", "service_times", NULL};
    static const char *const closed_keys[] = {"jobs",   "think_time",    "think_at", "start",
                                              "routes", "service_times", NULL};
    struct network *network = context;
    const struct yaml *map = entry->value;
    struct network_workload *workload = ARRAY_ADD(&network->arena->allocator, &network->workloads);
    *workload = (struct network_workload){name, entry->key->position,
                                          .start = network_stop_at(NULL, entry->key->position)};
    struct workload_reader reader = {network, workload, .stops.arena = network->arena};
    bool is_open = yaml_get(map, "rate") != NULL;
    if (!is_open && !yaml_get(map, "jobs"))
        return position_error(workload->at, error,
                              "a workload needs a 'rate' if it is open, or 'jobs' if it is closed");
    const char *what = is_open ? "an open workload" : "a closed workload";
    return yaml_check_keys(map, what, is_open ? open_keys : closed_keys, error) &&
           yaml_require(map, what, "start", error) &&
           (is_open ? yaml_as_rate(yaml_get(map, "rate"), &workload->arrival_rate, error)
                    : read_thinking(network, map, workload, error)) &&
           read_hops(network, yaml_get(map, "start"), &workload->start, error) &&
           yaml_read_entries(map, "routes", &reader, read_route, error) &&
           yaml_read_entries(map, "service_times", &reader, read_own_time, error);
}

struct net *yaml_model_read(struct arena *arena, const struct yaml *root, const char *name,
                            struct error *error)
{
    static const char *const keys[] = {"name",      "queues", "raids",       "blocks",
                                       "workloads", "places", "transitions", NULL};
    if (!yaml_check_keys(root, "a model", keys, error) ||
        !yaml_as_name(yaml_get(root, "name"), &name, error))
        return NULL;
    if (yaml_get(root, "places") || yaml_get(root, "transitions")) {
        struct net *net = net_new(arena, name, root->position);
        return yaml_read_net(net, root, error) && net_finish(net, error) ? net : NULL;
    }
    struct network network = {arena, name, .at = root->position};
    bool ok = yaml_read_entries(root, "queues", &network, read_yaml_queue, error) &&
              yaml_read_entries(root, "raids", &(uint32_t){0}, count_disks, error) &&
              yaml_read_entries(root, "raids", &network, read_yaml_raid, error) &&
              yaml_read_entries(root, "blocks", &network, read_yaml_block, error) &&
              yaml_read_entries(root, "workloads", &network, read_yaml_workload, error);
    return ok ? network_to_net(&network, error) : NULL;
}
