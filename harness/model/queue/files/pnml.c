/* A PNML file, with what pnml_write adds for stations, workloads and blocks. */
#include "harness/model/queue/files/readers.h"

#include <string.h>

struct extras_reader {
    struct net *net;
    struct name_index workloads, blocks;
};

static bool find_named(const struct name_index *names, const struct xml *element,
                       const char *attribute, uint32_t *index, struct error *error)
{
    const char *name = xml_attribute(element, attribute);
    *index = name ? name_index_find(names, name) : NO_INDEX;
    return !name || *index != NO_INDEX ||
           position_error(element->at, error, "the net has nothing that this %s names", attribute);
}

static bool read_switch(const struct xml *element, const char *attribute, bool *value,
                        struct error *error)
{
    return xml_as_bool(element, "truth value", xml_attribute(element, attribute), value, error);
}

static bool read_own_name(struct name_index *names, const struct xml *element, size_t index,
                          const char **name, struct error *error)
{
    return xml_require(element, "name", name, error) &&
           (name_index_add(names, *name, index) ||
            position_error(element->at, error, "the name '%s' is taken", *name));
}

static bool read_net_workload(struct extras_reader *reader, const struct xml *element,
                              struct error *error)
{
    struct net *net = reader->net;
    struct net_workload *workload = ARRAY_ADD(&net->arena->allocator, &net->workloads);
    const char *counter;
    return read_own_name(&reader->workloads, element, net->workloads.count - 1, &workload->name,
                         error) &&
           xml_require(element, "counter", &counter, error) &&
           find_named(&net->transition_ids, element, "counter", &workload->counter, error) &&
           read_switch(element, "closed", &workload->is_closed, error);
}

static bool read_net_block(struct extras_reader *reader, const struct xml *element,
                           struct error *error)
{
    struct net *net = reader->net;
    struct net_block *block = ARRAY_ADD(&net->arena->allocator, &net->blocks);
    block->at = element->at;
    if (!read_own_name(&reader->blocks, element, net->blocks.count - 1, &block->name, error) ||
        !find_named(&net->place_ids, element, "requests", &block->requests, error) ||
        !find_named(&net->place_ids, element, "finished", &block->finished, error))
        return false;
    return (block->requests == NO_INDEX) == (block->finished == NO_INDEX) ||
           position_error(element->at, error, "a fork-join needs both requests and finished");
}

static bool read_place_extras(struct extras_reader *reader, const struct xml *extras,
                              struct net_place *place, struct error *error)
{
    return (!xml_attribute(extras, "station") ||
            xml_require(extras, "station", &place->station_id, error)) &&
           find_named(&reader->workloads, extras, "workload", &place->workload, error) &&
           find_named(&reader->blocks, extras, "block", &place->block, error) &&
           read_switch(extras, "keepsOrder", &place->keeps_order, error) &&
           read_switch(extras, "thinking", &place->is_thinking, error) &&
           read_switch(extras, "helper", &place->is_helper, error);
}

static bool read_node_extras(struct extras_reader *reader, const struct xml *page,
                             struct error *error)
{
    struct net *net = reader->net;
    bool ok = true;
    for (const struct xml *node = page->child; ok && node; node = node->next) {
        const struct xml *extras = pnml_extras(node);
        const char *id = xml_attribute(node, "id");
        if (xml_is(node, "page")) {
            ok = read_node_extras(reader, node, error);
        } else if (extras && xml_is(node, "place")) {
            ok = read_place_extras(reader, extras,
                                   &net->places.items[name_index_find(&net->place_ids, id)], error);
        } else if (extras && xml_is(node, "transition")) {
            struct net_transition *transition =
                &net->transitions.items[name_index_find(&net->transition_ids, id)];
            ok = read_switch(extras, "helper", &transition->is_helper, error) &&
                 read_switch(extras, "leavesBlock", &transition->leaves_block, error);
        }
    }
    return ok;
}

static bool check_fork_joins(const struct net *net, struct error *error)
{
    ARRAY_EACH (block, &net->blocks) {
        uint32_t index = (uint32_t)(block - net->blocks.items);
        if (block->requests != NO_INDEX && (net->places.items[block->requests].block != index ||
                                            net->places.items[block->finished].block != index))
            return position_error(block->at, error, "requests and finished must be places of '%s'",
                                  block->name);
    }
    return true;
}

struct net *pnml_read(struct arena *arena, const struct xml *root, const char *name,
                      struct error *error)
{
    struct net *net = net_new(arena, name, root->at);
    if (!pnml_read_plain(net, root, error))
        return NULL;
    const struct xml *element = xml_child(root, "net"), *extras = pnml_extras(element);
    const char *version = xml_attribute(extras, "version");
    struct extras_reader reader = {net, {.arena = arena}, {.arena = arena}};
    bool ok = !version || strcmp(version, "1") == 0 ||
              position_error(extras->at, error, "a newer Replibed wrote this net");
    ok = ok && (!xml_attribute(extras, "name") || xml_require(extras, "name", &net->name, error));
    for (const struct xml *child = extras ? extras->child : NULL; ok && child;
         child = child->next) {
        if (xml_is(child, "workload"))
            ok = read_net_workload(&reader, child, error);
        else if (xml_is(child, "block"))
            ok = read_net_block(&reader, child, error);
    }
    ok = ok && read_node_extras(&reader, element, error) && check_fork_joins(net, error);
    return ok && net_finish(net, error) ? net : NULL;
}
