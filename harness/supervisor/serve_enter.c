/* What `put`, `get`, `ls` and `rm` need to know of a node. Their data does not pass through here.
 */
#include "harness/supervisor/supervision.h"
#include "proto/net/authority.h"

static bool serves_users(const struct topology *topology, size_t node)
{
    return topology->core->has_folder || topology_takes_calls(topology, node);
}

/* The first that runs, or else the first. The count of nodes if none serves users. */
static size_t usual_entrance(const struct supervision *supervision)
{
    const struct topology *topology = supervision->plan->topology;
    size_t first = topology->node_count;
    for (size_t node = 0; node < topology->node_count; node++) {
        if (!serves_users(topology, node))
            continue;
        if (supervision->cluster->state(supervision->cluster, node) == NODE_RUNNING)
            return node;
        first = MIN(first, node);
    }
    return first;
}

static bool choose_entrance(const struct supervision *supervision, const char *name, size_t *node,
                            struct error *error)
{
    const struct topology *topology = supervision->plan->topology;
    size_t usual = *node = usual_entrance(supervision);
    if (usual == topology->node_count)
        return error_input(error, "no node of this cluster is a client");
    if (*name && !topology_find(topology, name, node, error))
        return error_wrap(error, "--node");
    name = topology->names[*node];
    if (!serves_users(topology, *node))
        return error_input(error, "--node: %s is not a client, as %s is", name,
                           topology->names[usual]);
    /* A folder is there for any program, whether or not its node runs. */
    if (topology->core->has_folder)
        return !node_home_is_unmounted(live_home(supervision->cluster, *node)) ||
               error_set(error, "the folder of %s is unmounted", name);
    enum node_state state = supervision->cluster->state(supervision->cluster, *node);
    return state == NODE_RUNNING ||
           error_set(error, "the client %s is %s; `replibed do '%s: %s'` brings it back", name,
                     state == NODE_DOWN ? "down" : "paused",
                     state == NODE_DOWN ? "start" : "resume", name);
}

static json_t *describe_way_in(const struct supervision *supervision, size_t node,
                               struct arena *arena)
{
    const struct topology *topology = supervision->plan->topology;
    const struct node_home *home = live_home(supervision->cluster, node);
    if (topology->core->has_folder)
        return json_pack("{so so}", "folder", channel_text(home->folder), "staging",
                         channel_text(home->root));
    const char *authority = arena_printf(arena, "%s/.tls", supervision->plan->directory->root);
    struct identity_files files = authority_files(authority, ROLE_HARNESS, "harness", arena);
    return json_pack("{ss sb so so so}", "address",
                     arena_printf(arena, "127.0.0.1:%u", live_port(supervision->cluster, node)),
                     "has_offsets", topology->protocol->has_offsets, "authority",
                     channel_text(files.authority), "certificate", channel_text(files.certificate),
                     "key", channel_text(files.key));
}

json_t *supervision_enter(const struct supervision *supervision, const json_t *request,
                          struct error *error)
{
    const struct topology *topology = supervision->plan->topology;
    struct arena arena;
    arena_init(&arena, NULL);
    size_t node;
    json_t *document = NULL;
    if (choose_entrance(supervision, channel_raw(json_object_get(request, "node"), &arena), &node,
                        error)) {
        document = describe_way_in(supervision, node, &arena);
        json_object_update_new(document, json_pack("{ss ss}", "protocol", topology->core->name,
                                                   "node", topology->names[node]));
    }
    arena_clear(&arena);
    return document;
}
