#include "harness/client/foothold.h"

#include "harness/client/call_shelf.h"
#include "harness/client/directory_shelf.h"
#include "harness/supervisor/channel.h"
#include "harness/supervisor/supervisor.h"

static struct shelf *open_shelf(struct errand *errand, const json_t *entrance, const char *node,
                                struct error *error)
{
    struct arena *arena = errand->arena;
    const json_t *folder = json_object_get(entrance, "folder");
    if (folder)
        return directory_shelf_of_folder(errand, channel_raw(folder, arena),
                                         channel_raw(json_object_get(entrance, "staging"), arena));
    struct identity_files files = {channel_raw(json_object_get(entrance, "authority"), arena),
                                   channel_raw(json_object_get(entrance, "certificate"), arena),
                                   channel_raw(json_object_get(entrance, "key"), arena)};
    struct identity *identity = identity_load(&files, error);
    const char *address = channel_raw(json_object_get(entrance, "address"), arena);
    struct call_line *line =
        identity ? call_line_open(errand, identity, address, node, error) : NULL;
    return line ? call_shelf_new(errand, line,
                                 json_is_true(json_object_get(entrance, "has_offsets")))
                : NULL;
}

bool foothold_gain(struct foothold *foothold, struct errand *errand, const char *directory,
                   const char *node, struct error *error)
{
    struct arena *arena = errand->arena;
    *foothold = (struct foothold){.machine = directory_shelf_of_machine(errand, directory)};
    struct cluster_directory cluster;
    json_t *entrance = NULL;
    if (cluster_directory_open(&cluster, directory, false, arena, error)) {
        json_t *request = channel_request("enter");
        json_object_set_new(request, "node", channel_text(node ? node : ""));
        entrance = supervisor_ask(&cluster, request, arena, error);
    }
    cluster_directory_close(&cluster);
    if (!entrance)
        return false;
    foothold->protocol = channel_raw(json_object_get(entrance, "protocol"), arena);
    foothold->node = channel_raw(json_object_get(entrance, "node"), arena);
    foothold->cluster = open_shelf(errand, entrance, foothold->node, error);
    json_decref(entrance);
    return foothold->cluster != NULL;
}

void foothold_close(struct foothold *foothold)
{
    if (foothold->cluster && foothold->cluster->close)
        foothold->cluster->close(foothold->cluster);
}
