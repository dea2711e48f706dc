#include "harness/chunk/roles.h"

#include <string.h>

#include "base/units.h"
#include "node/chunk/options.h"

#define MASTER_NAME "master"

static int64_t role_of(const struct topology *topology, size_t node)
{
    return topology->node_options[node][CHUNK_ROLE];
}

bool chunk_is_client(const struct topology *topology, size_t node)
{
    return role_of(topology, node) == CHUNK_CLIENT;
}

bool chunk_is_server(const struct topology *topology, size_t node)
{
    return role_of(topology, node) == CHUNK_SERVER;
}

static size_t count_role(const struct topology *topology, enum chunk_role role)
{
    size_t count = 0;
    for (size_t node = 0; node < topology->node_count; node++)
        count += role_of(topology, node) == role;
    return count;
}

/* 3 for "c3", and 0 for a name that is no client's. */
static uint64_t client_number(const char *name)
{
    uint64_t number;
    struct error ignored;
    bool is_numbered = name[0] == 'c' && name[1] >= '1' && name[1] <= '9' &&
                       units_parse_count(name + 1, &number, &ignored);
    return is_numbered && number <= (uint64_t)chunk_options[CHUNK_CLIENTS].maximum ? number : 0;
}

static void take_roles_from_names(struct topology *topology)
{
    for (size_t node = 0; node < topology->node_count; node++) {
        if (topology_node_option_is_given(topology, node, CHUNK_ROLE))
            continue;
        if (strcmp(topology->names[node], MASTER_NAME) == 0)
            topology_set_node_option(topology, node, CHUNK_ROLE, CHUNK_MASTER);
        else if (client_number(topology->names[node]))
            topology_set_node_option(topology, node, CHUNK_ROLE, CHUNK_CLIENT);
    }
}

static bool add_node(struct topology *topology, const char *name, enum chunk_role role,
                     const struct topology_source *source, struct error *error)
{
    if (!topology_add_node(topology, name, source, error))
        return false;
    topology_set_node_option(topology, topology->node_count - 1, CHUNK_ROLE, role);
    return true;
}

/* Those up to `least`, and any other that the links or the steps name. */
static bool add_clients(struct topology *topology, uint64_t least,
                        const struct topology_source *source, struct error *error)
{
    for (uint64_t number = 1; number <= (uint64_t)chunk_options[CHUNK_CLIENTS].maximum; number++) {
        bool is_wanted = number <= least;
        for (size_t i = 0; !is_wanted && i < source->mention_count; i++)
            is_wanted = client_number(source->mentions[i]->text) == number;
        if (!is_wanted)
            continue;
        const char *name = arena_printf(source->arena, "c%u", (unsigned)number);
        size_t node;
        struct error absent;
        if (!topology_find(topology, name, &node, &absent) &&
            !add_node(topology, name, CHUNK_CLIENT, source, error))
            return false;
    }
    return true;
}

static bool has_one_master(const struct topology *topology, struct error *error)
{
    const char *first = NULL;
    for (size_t node = 0; node < topology->node_count; node++) {
        if (role_of(topology, node) != CHUNK_MASTER)
            continue;
        if (first)
            return position_error(topology->settings[node].named_at, error,
                                  "there can be only one master, and that is %s", first);
        first = topology->names[node];
    }
    return true;
}

/* Too few servers are the fault of `nodes`, and anything else of the options. */
static bool options_fit(const struct topology *topology, const struct topology_source *source,
                        struct error *error)
{
    const struct yaml *options = yaml_get(source->map, "options");
    if (options && !chunk_options_check(topology->options, SIZE_MAX, error))
        return position_blame(options->position, error);
    return chunk_options_check(topology->options, count_role(topology, CHUNK_SERVER), error) ||
           position_blame(topology_blame(source, NULL), error);
}

bool chunk_complete_topology(struct topology *topology, const struct topology_source *source,
                             struct error *error)
{
    take_roles_from_names(topology);
    bool has_master = count_role(topology, CHUNK_MASTER) > 0;
    /* A list with both is whole, so that the shrinker can take clients out of it. */
    bool is_whole = has_master && count_role(topology, CHUNK_CLIENT) > 0;
    if (!has_one_master(topology, error) || !options_fit(topology, source, error) ||
        (!has_master && !add_node(topology, MASTER_NAME, CHUNK_MASTER, source, error)) ||
        !add_clients(topology, is_whole ? 0 : (uint64_t)topology->options[CHUNK_CLIENTS], source,
                     error))
        return false;
    size_t count = topology->node_count;
    for (size_t from = 0; from < count; from++) {
        for (size_t to = 0; to < count; to++)
            topology->edges[from * count + to] =
                from != to && !(chunk_is_client(topology, from) && chunk_is_client(topology, to));
    }
    return true;
}
