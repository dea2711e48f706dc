#include "node/daemon/config.h"

#include <inttypes.h>
#include <string.h>

#include "base/yaml/access.h"
#include "node/protocols/layout.h"
#include "node/protocols/protocols.h"
#include "proto/net/address.h"

enum {
    CONFIG_FORMAT = 1,
    MOST_MEMBERS = 4096,
};

static const char whole[] = "a node's configuration";

struct reader {
    const char *path;
    struct arena *arena;
    struct node_config *config;
    struct error *error;
};

static bool read_format(const struct reader *reader, const struct yaml *node)
{
    uint64_t format = CONFIG_FORMAT;
    if (!yaml_as_count(node, &format, reader->error))
        return false;
    return format == CONFIG_FORMAT ||
           position_error(node->position, reader->error,
                          "this file has format %" PRIu64 ", and this program reads format %d",
                          format, CONFIG_FORMAT);
}

static const struct yaml *require(const struct reader *reader, const struct yaml *map,
                                  const char *what, const char *key)
{
    return yaml_require(map, what, key, reader->error) ? yaml_get(map, key) : NULL;
}

/* Fails for NULL, which is what `require` gives when it has set the error. */
static bool read_name(const struct reader *reader, const struct yaml *node, const char **name)
{
    if (!node || !yaml_as_text(node, name, reader->error))
        return false;
    return (node->size && node->size <= IDENTITY_MAX_NAME_BYTES) ||
           position_error(node->position, reader->error, "a node's name has 1 to %d bytes",
                          IDENTITY_MAX_NAME_BYTES);
}

static bool read_path(const struct reader *reader, const struct yaml *node, const char **path)
{
    if (!node || !yaml_as_text(node, path, reader->error))
        return false;
    if (!node->size)
        return position_error(node->position, reader->error, "a path must not be empty");
    const char *slash = strrchr(reader->path, '/');
    if (slash && **path != '/')
        *path = arena_printf(reader->arena, "%.*s/%s", (int)(slash - reader->path), reader->path,
                             *path);
    return true;
}

static bool read_address(const struct reader *reader, const struct yaml *node, const char **text)
{
    struct address address;
    return !node || (yaml_as_text(node, text, reader->error) &&
                     (address_parse(*text, &address, reader->error) ||
                      position_blame(node->position, reader->error)));
}

static bool read_protocol(const struct reader *reader, const struct yaml *root)
{
    struct node_config *config = reader->config;
    const struct yaml *node = yaml_get(root, "protocol");
    const char *name = protocols[0]->name;
    if (!yaml_as_text(node, &name, reader->error))
        return false;
    config->type = protocol_find(name, reader->error);
    if (!config->type)
        return position_blame(node ? node->position : root->position, reader->error);
    config->core.options = protocol_read_options(config->type, yaml_get(root, "options"),
                                                 reader->arena, reader->error);
    return config->core.options != NULL;
}

static bool read_tls(const struct reader *reader, const struct yaml *tls)
{
    static const char *const keys[] = {"authority", "certificate", "key", NULL};
    struct identity_files *files = &reader->config->tls;
    return tls && yaml_check_keys(tls, "tls", keys, reader->error) &&
           read_path(reader, require(reader, tls, "tls", "authority"), &files->authority) &&
           read_path(reader, require(reader, tls, "tls", "certificate"), &files->certificate) &&
           read_path(reader, require(reader, tls, "tls", "key"), &files->key);
}

/* `count` if it is not there. */
static size_t find_name(const char *const *names, size_t count, const char *name)
{
    size_t index = 0;
    while (index < count && strcmp(names[index], name) != 0)
        index++;
    return index;
}

static bool has_name(const char *const *names, size_t count, const char *name)
{
    return find_name(names, count, name) < count;
}

static bool read_peer(const struct reader *reader, const struct yaml *map, struct peer_config *peer,
                      const char **address)
{
    static const char *const keys[] = {"name", "address", "pull", "serve", NULL};
    *peer = (struct peer_config){.pull = true, .serve = true};
    return yaml_check_keys(map, "a peer", keys, reader->error) &&
           read_name(reader, require(reader, map, "a peer", "name"), &peer->name) &&
           read_address(reader, yaml_get(map, "address"), address) &&
           yaml_as_bool(yaml_get(map, "pull"), &peer->pull, reader->error) &&
           yaml_as_bool(yaml_get(map, "serve"), &peer->serve, reader->error);
}

static bool expect_nodes(const struct reader *reader, const struct yaml *list, const char *what)
{
    return yaml_expect(list, YAML_LIST, what, reader->error) &&
           (!list || list->count <= MOST_MEMBERS ||
            position_error(list->position, reader->error, "a node has at most %d %s", MOST_MEMBERS,
                           what));
}

/* Also sets the members to their default: the node and its peers. */
static bool read_peers(const struct reader *reader, const struct yaml *list)
{
    struct core_config *core = &reader->config->core;
    if (!expect_nodes(reader, list, "peers"))
        return false;
    size_t count = list ? list->count : 0;
    struct peer_config *peers = arena_new(reader->arena, count + 1, sizeof *peers);
    const char **addresses = arena_new(reader->arena, count + 1, sizeof *addresses);
    const char **names = arena_new(reader->arena, count + 2, sizeof *names);
    names[0] = core->name;
    for (size_t i = 0; i < count; i++) {
        const struct yaml *map = list->items[i].value;
        if (!read_peer(reader, map, &peers[i], &addresses[i]))
            return false;
        if (has_name(names, i + 1, peers[i].name))
            return position_error(map->position, reader->error, "'%s' is %s", peers[i].name,
                                  has_name(names, 1, peers[i].name) ? "this node's own name"
                                                                    : "a peer twice");
        names[i + 1] = peers[i].name;
        peers[i].member = i + 1;
    }
    reader->config->addresses = addresses;
    core->peers = peers;
    core->peer_count = count;
    core->members = names;
    core->member_count = count + 1;
    return true;
}

static bool read_members(const struct reader *reader, const struct yaml *list)
{
    struct core_config *core = &reader->config->core;
    if (!list || !expect_nodes(reader, list, "members"))
        return !list;
    const char **names = arena_new(reader->arena, list->count + 1, sizeof *names);
    for (size_t i = 0; i < list->count; i++) {
        if (!read_name(reader, list->items[i].value, &names[i]))
            return false;
        if (has_name(names, i, names[i]))
            return position_error(list->items[i].value->position, reader->error,
                                  "'%s' is a member twice", names[i]);
    }
    for (size_t i = 0; i < core->member_count; i++)
        if (!has_name(names, list->count, core->members[i]))
            return position_error(list->position, reader->error, "members lacks %s '%s'",
                                  i ? "the peer" : "this node,", core->members[i]);
    core->members = names;
    core->member_count = list->count;
    core->member = find_name(names, list->count, core->name);
    struct peer_config *peers = (struct peer_config *)core->peers;
    for (size_t i = 0; i < core->peer_count; i++)
        peers[i].member = find_name(names, list->count, peers[i].name);
    return true;
}

static bool read_node_options(const struct reader *reader, const struct yaml *map)
{
    const struct core_type *type = reader->config->type;
    struct core_config *core = &reader->config->core;
    if (!yaml_check_keys(map, "node_options", core->members, reader->error))
        return false;
    const int64_t **all = arena_new(reader->arena, core->member_count, sizeof *all);
    for (size_t i = 0; i < core->member_count; i++) {
        all[i] = protocol_read_node_options(type, yaml_get(map, core->members[i]), NULL,
                                            reader->arena, reader->error);
        if (!all[i])
            return false;
    }
    core->member_options = type->node_option_count ? all : NULL;
    return true;
}

static bool is_peer(const struct core_config *core, size_t member)
{
    for (size_t i = 0; i < core->peer_count; i++)
        if (core->peers[i].member == member)
            return true;
    return false;
}

static bool read_buses(const struct reader *reader, const struct yaml *list)
{
    struct core_config *core = &reader->config->core;
    if (!layout_read_buses(core, list, reader->arena, reader->error))
        return false;
    for (size_t i = 0; i < core->bus_count; i++) {
        bool is_ours = false;
        const char *stranger = NULL;
        for (size_t k = 0; k < core->buses[i].member_count; k++) {
            size_t member = core->buses[i].members[k];
            is_ours |= member == core->member;
            if (member != core->member && !is_peer(core, member))
                stranger = core->members[member];
        }
        if (is_ours && stranger)
            return position_error(list->items[i].value->position, reader->error,
                                  "'%s' shares this bus, so it must be among the peers", stranger);
    }
    return true;
}

static bool read_interval(const struct reader *reader, const struct yaml *node,
                          int64_t *interval_ns)
{
    return !node || (yaml_as_duration(node, interval_ns, reader->error) &&
                     (*interval_ns >= MILLISECOND ||
                      position_error(node->position, reader->error, "this must be at least 1ms")));
}

bool node_config_load(const char *path, struct arena *arena, struct node_config *config,
                      struct error *error)
{
    static const char *const keys[] = {"format",       "name",      "protocol", "directory",
                                       "listen",       "tls",       "members",  "peers",
                                       "options",      "heartbeat", "timeout",  "access",
                                       "node_options", "buses",     NULL};
    *config = (struct node_config){.path = memory_copy_text(&arena->allocator, path),
                                   .heartbeat_ns = 500 * MILLISECOND,
                                   .timeout_ns = 3 * SECOND};
    const struct reader *reader = &(struct reader){path, arena, config, error};
    const struct yaml *root = yaml_load_file(arena, path, error);
    /* The format comes first: a later one may have other keys. */
    return root && read_format(reader, yaml_get(root, "format")) &&
           yaml_check_keys(root, whole, keys, error) &&
           read_name(reader, require(reader, root, whole, "name"), &config->core.name) &&
           read_protocol(reader, root) &&
           read_path(reader, require(reader, root, whole, "directory"), &config->directory) &&
           read_address(reader, yaml_get(root, "listen"), &config->listen) &&
           read_address(reader, yaml_get(root, "access"), &config->access) &&
           read_tls(reader, require(reader, root, whole, "tls")) &&
           read_peers(reader, yaml_get(root, "peers")) &&
           read_members(reader, yaml_get(root, "members")) &&
           read_node_options(reader, yaml_get(root, "node_options")) &&
           read_buses(reader, yaml_get(root, "buses")) &&
           read_interval(reader, yaml_get(root, "heartbeat"), &config->heartbeat_ns) &&
           read_interval(reader, yaml_get(root, "timeout"), &config->timeout_ns);
}
