/* PMIF 2.0, and GPMIF's building blocks as docs/queueing.md gives them. */
#include "harness/model/queue/files/readers.h"

#include <math.h>
#include <string.h>

#include "harness/model/queue/network.h"

struct pmif_reader {
    struct network network;
    struct name_index sinks, workloads;
};

static const char *const unit_names[] = {"sec", "s", "ms", "us", "ns", "min", "hr", "day", NULL};
static const double unit_seconds[] = {1, 1, 1e-3, 1e-6, 1e-9, 60, 3600, 86400};

static bool read_unit(const struct xml *element, double *seconds, struct error *error)
{
    size_t unit = 0;
    bool ok = xml_as_choice(element, "TimeUnits", xml_attribute(element, "TimeUnits"), unit_names,
                            &unit, error);
    *seconds = unit_seconds[unit];
    return ok;
}

static bool require_number(const struct xml *element, const char *attribute, double *number,
                           struct error *error)
{
    const char *text;
    return xml_require(element, attribute, &text, error) &&
           xml_as_number(element, attribute, text, number, error);
}

static bool require_time(const struct xml *element, const char *attribute, double *seconds,
                         struct error *error)
{
    double unit;
    if (!require_number(element, attribute, seconds, error) || !read_unit(element, &unit, error))
        return false;
    *seconds *= unit;
    return true;
}

static bool read_server(struct pmif_reader *reader, const struct xml *element, struct error *error)
{
    static const char *const policies[] = {
        [DISCIPLINE_FCFS] = "FCFS", [DISCIPLINE_PS] = "PS", [DISCIPLINE_IS] = "IS", NULL};
    struct network_queue *queue =
        ARRAY_ADD(&reader->network.arena->allocator, &reader->network.queues);
    *queue = (struct network_queue){.at = element->at, .servers = 1, .service_time = NAN};
    size_t policy = DISCIPLINE_FCFS;
    if (!xml_require(element, "Name", &queue->name, error) ||
        !xml_as_choice(element, "SchedulingPolicy", xml_attribute(element, "SchedulingPolicy"),
                       policies, &policy, error) ||
        (xml_is(element, "WorkUnitServer") &&
         !require_time(element, "ServiceTime", &queue->service_time, error)))
        return false;
    queue->discipline = (enum queue_discipline)policy;
    if (policy == DISCIPLINE_IS)
        return true;
    return xml_as_count(element, "Quantity", xml_attribute(element, "Quantity"), NET_MOST_SERVERS,
                        &queue->servers, error) &&
           (queue->servers > 0 || position_error(element->at, error, "Quantity must not be 0"));
}

static bool read_sink(struct pmif_reader *reader, const struct xml *element, struct error *error)
{
    const char *name;
    if (!xml_require(element, "Name", &name, error))
        return false;
    name_index_add(&reader->sinks, name, 0);
    return true;
}

static bool read_building_block(struct pmif_reader *reader, const struct xml *element,
                                struct error *error)
{
    struct network *network = &reader->network;
    const struct xml *wrapper = xml_child(element, "pnml");
    const char *name;
    if (!xml_require(element, "Name", &name, error))
        return false;
    struct net *inner = net_new(network->arena, name, element->at);
    *ARRAY_ADD(&network->arena->allocator, &network->blocks) =
        (struct network_block){name, element->at, inner, 0};
    return pnml_read_plain(inner, wrapper ? wrapper : element, error);
}

static bool read_transits(struct pmif_reader *reader, const struct xml *element,
                          struct network_stop *stop, struct error *error)
{
    for (const struct xml *transit = element->child; transit; transit = transit->next) {
        struct network_hop hop = {.at = transit->at};
        if (!xml_is(transit, "Transit"))
            return position_error(transit->at, error, "%s can hold only Transit elements",
                                  element->name);
        if (!xml_require(transit, "To", &hop.to, error) ||
            !require_number(transit, "Probability", &hop.probability, error))
            return false;
        hop.to = name_index_find(&reader->sinks, hop.to) == NO_INDEX ? hop.to : NULL;
        network_add_hop(&reader->network, stop, hop);
    }
    return true;
}

static bool read_open_workload(struct pmif_reader *reader, const struct xml *element,
                               struct network_workload *workload, struct error *error)
{
    const char *sink = xml_attribute(element, "DepartsAt");
    double unit;
    if (!require_number(element, "ArrivalRate", &workload->arrival_rate, error) ||
        !read_unit(element, &unit, error))
        return false;
    workload->arrival_rate /= unit;
    return !sink || name_index_find(&reader->sinks, sink) != NO_INDEX ||
           position_error(element->at, error, "DepartsAt must name a SinkNode");
}

static bool read_closed_workload(const struct xml *element, struct network_workload *workload,
                                 struct error *error)
{
    const char *jobs;
    return xml_require(element, "ThinkDevice", &workload->start.node, error) &&
           require_time(element, "ThinkTime", &workload->start.service_time, error) &&
           xml_require(element, "NumberOfJobs", &jobs, error) &&
           xml_as_count(element, "NumberOfJobs", jobs, NET_MOST_TOKENS, &workload->jobs, error);
}

static bool read_pmif_workload(struct pmif_reader *reader, const struct xml *element,
                               struct error *error)
{
    struct network *network = &reader->network;
    struct network_workload *workload = ARRAY_ADD(&network->arena->allocator, &network->workloads);
    workload->at = element->at;
    workload->start = network_stop_at(NULL, element->at);
    if (!xml_require(element, "WorkloadName", &workload->name, error))
        return false;
    name_index_add(&reader->workloads, workload->name, network->workloads.count - 1);
    return (xml_is(element, "OpenWorkload") ? read_open_workload(reader, element, workload, error)
                                            : read_closed_workload(element, workload, error)) &&
           read_transits(reader, element, &workload->start, error);
}

static bool read_service_request(struct pmif_reader *reader, const struct xml *element,
                                 struct error *error)
{
    struct network_stop stop = network_stop_at(NULL, element->at);
    const char *name;
    if (!xml_require(element, "WorkloadName", &name, error) ||
        !xml_require(element, "ServerID", &stop.node, error) ||
        !xml_as_number(element, "NumberOfVisits", xml_attribute(element, "NumberOfVisits"),
                       &stop.visits, error) ||
        (xml_is(element, "TimeServiceRequest") &&
         !require_time(element, "ServiceTime", &stop.service_time, error)) ||
        (xml_is(element, "DemandServiceRequest") &&
         !require_time(element, "ServiceDemand", &stop.demand, error)) ||
        !read_transits(reader, element, &stop, error))
        return false;
    uint32_t index = name_index_find(&reader->workloads, name);
    if (index == NO_INDEX)
        return position_error(element->at, error, "there is no workload '%s'", name);
    *ARRAY_ADD(&reader->network.arena->allocator, &reader->network.workloads.items[index].stops) =
        stop;
    return true;
}

/* The passes let a file have its sections in any order. Arcs repeat what the Transits say. */
static const struct pmif_element {
    const char *name;
    int pass;
    bool (*read)(struct pmif_reader *reader, const struct xml *element, struct error *error);
} pmif_elements[] = {
    {"Server", 0, read_server},
    {"WorkUnitServer", 0, read_server},
    {"SinkNode", 0, read_sink},
    {"PNBuildingBlock", 0, read_building_block},
    {"PNBuildingBloc", 0, read_building_block}, /* as the paper's excerpt spells it */
    {"OpenWorkload", 1, read_pmif_workload},
    {"ClosedWorkload", 1, read_pmif_workload},
    {"TimeServiceRequest", 2, read_service_request},
    {"DemandServiceRequest", 2, read_service_request},
    {"WorkUnitServiceRequest", 2, read_service_request},
    {"BlockServiceRequest", 2, read_service_request},
    {"SourceNode", -1, NULL},
    {"Arc", -1, NULL},
};

static bool read_section(struct pmif_reader *reader, const struct xml *section, int pass,
                         struct error *error)
{
    const char *names[COUNT_OF(pmif_elements) + 1] = {0};
    for (size_t i = 0; i < COUNT_OF(pmif_elements); i++)
        names[i] = pmif_elements[i].name;
    bool ok = true;
    for (const struct xml *child = section->child; ok && child; child = child->next) {
        size_t index = 0;
        if (xml_is(child, "Node") || xml_is(child, "Workload") || xml_is(child, "ServiceRequest"))
            ok = read_section(reader, child, pass, error);
        else
            ok = xml_as_choice(child, "PMIF element", child->name, names, &index, error) &&
                 (strcmp(names[index], child->name) == 0 ||
                  position_error(child->at, error, "write %s as %s", child->name, names[index])) &&
                 (pmif_elements[index].pass != pass ||
                  pmif_elements[index].read(reader, child, error));
    }
    return ok;
}

/* A workload with no Transit at all is routed so that it makes the visits that it claims. */
static bool route_by_visits(struct network *network, struct network_workload *workload,
                            struct error *error)
{
    double total = 1;
    ARRAY_EACH (stop, &workload->stops) {
        if (stop->next.count > 0 || isnan(stop->visits))
            return position_error(workload->at, error,
                                  "workload '%s' needs a Transit, or else NumberOfVisits and no "
                                  "Transit in each of its requests",
                                  workload->name);
        total += stop->visits;
    }
    ARRAY_EACH (stop, &workload->stops)
        network_add_hop(network, &workload->start,
                        (struct network_hop){stop->node, stop->visits / total, stop->at});
    network_add_hop(network, &workload->start, (struct network_hop){NULL, 1 / total, workload->at});
    ARRAY_EACH (stop, &workload->stops)
        stop->next = workload->start.next;
    return true;
}

static bool complete_routes(struct network *network, struct network_workload *workload,
                            struct error *error)
{
    if (workload->start.next.count == 0)
        return route_by_visits(network, workload, error);
    ARRAY_EACH (stop, &workload->stops) {
        if (stop->next.count == 0)
            return position_error(stop->at, error,
                                  "the probabilities of workload '%s' after '%s' sum to 0, not 1: "
                                  "it has no Transit",
                                  workload->name, stop->node);
    }
    return true;
}

struct net *pmif_read(struct arena *arena, const struct xml *root, const char *name,
                      struct error *error)
{
    struct pmif_reader reader = {
        {arena, name, .at = root->at, .needs_stops = true}, {.arena = arena}, {.arena = arena}};
    const char *own_name = xml_attribute(root, "Name");
    bool ok = !own_name || !own_name[0] || xml_require(root, "Name", &reader.network.name, error);
    for (int pass = 0; ok && pass < 3; pass++)
        ok = read_section(&reader, root, pass, error);
    ARRAY_EACH (workload, &reader.network.workloads)
        ok = ok && complete_routes(&reader.network, workload, error);
    return ok ? network_to_net(&reader.network, error) : NULL;
}
