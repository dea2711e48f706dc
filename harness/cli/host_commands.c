/* `compose`, `keys` and `agent`: the commands for a cluster in containers, or on several hosts. */
#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/log.h"
#include "base/system/file.h"
#include "harness/agent/agent.h"
#include "harness/cli/command.h"
#include "harness/cluster/docker/compose.h"
#include "harness/cluster/live/node_config.h"
#include "harness/cluster/remote/keys.h"
#include "harness/report/result_json.h"
#include "harness/report/terminal.h"
#include "harness/scenario/feasible.h"
#include "node/volume/volume.h"
#include "proto/net/address.h"

#define DEFAULT_LISTEN "127.0.0.1:7000"

static bool load_topology(const struct invocation *invocation, size_t argument,
                          struct topology *topology, struct error *error)
{
    struct overrides overrides = flag_overrides(invocation);
    return topology_load(topology, invocation->arguments.items[argument], &overrides,
                         invocation->arena, error);
}

static const char *flag_or(const struct invocation *invocation, const char *name,
                           const char *otherwise)
{
    return flag_text(invocation, name) ? flag_text(invocation, name) : otherwise;
}

static enum exit_status run_compose(const struct invocation *invocation)
{
    struct error error;
    struct topology topology;
    struct buffer text = {.allocator = &invocation->arena->allocator};
    if (!load_topology(invocation, 0, &topology, &error) ||
        !compose_write(&text, &topology, flag_text(invocation, "swarm") != NULL, invocation->arena,
                       &error))
        return command_fail(invocation, &error);
    if (invocation->json)
        command_print_json(json_pack("{si ss}", "format", 1, "compose", buffer_text(&text)));
    else
        fputs(buffer_text(&text), stdout);
    return EXIT_HELD;
}

const struct command compose_command = {
    .name = "compose",
    .arguments = "TOPOLOGY",
    .least_arguments = 1,
    .most_arguments = 1,
    .summary = "print a Compose file, with a container for each node",
    .details = "Keep the file in the root of the source tree, or build the image first.",
    .example = "replibed compose topologies/ring.yaml >ring.yaml",
    .flags =
        (const struct flag[]){
            {"swarm", NULL, "print a stack for `docker stack deploy` instead"},
            OVERRIDE_FLAGS,
            {0},
        },
    .run = run_compose,
};

/* A host's own interfaces may not have the address by which others know it. */
static const char *listening_address(const char *address, struct arena *arena)
{
    if (strncmp(address, "127.", 4) == 0 || strncmp(address, "[::1]:", 6) == 0 ||
        strncmp(address, "localhost:", 10) == 0)
        return address;
    return arena_printf(arena, "%s%s", *address == '[' ? "[::]" : "0.0.0.0", strrchr(address, ':'));
}

/* Its paths are relative, so the directory can be copied to the node's host. */
static bool write_config(const struct topology *topology, size_t node, const char *directory,
                         const struct identity_files *files, struct arena *arena,
                         struct error *error)
{
    const char *listen = listening_address(topology->settings[node].address, arena);
    struct node_plan plan = {
        .topology = topology,
        .node = node,
        .identity = {path_name(files->authority), path_name(files->certificate),
                     path_name(files->key)},
        .directory = "data",
        .listen = listen,
        .access = address_beside(listen, PORT_STEP_ACCESS, arena),
    };
    return node_config_write(arena_printf(arena, "%s/node.yaml", directory), &plan, error);
}

static bool equip(const struct invocation *invocation, const struct topology *topology,
                  const char *out, json_t *directories, struct error *error)
{
    struct arena *arena = invocation->arena;
    uint64_t owner = UINT64_MAX;
    if (!flag_count(invocation, "owner", &owner, error))
        return false;
    if (owner != UINT64_MAX && owner >= UINT32_MAX)
        return error_input(error, "--owner takes a user's number");
    for (size_t node = 0; node <= topology->node_count; node++) {
        const char *name = node < topology->node_count ? topology->names[node] : NULL;
        const char *directory = keys_directory(out, name, arena);
        struct identity_files files;
        if (!keys_issue(out, name, arena, &files, error) ||
            (name && topology_runs_by_hand(topology, node) &&
             !write_config(topology, node, directory, &files, arena, error)))
            return false;
        if (owner != UINT64_MAX && chown(files.key, (uid_t)owner, (gid_t)-1) != 0)
            return error_errno(error, errno, "hand over %s", files.key);
        if (name)
            json_object_set_new(directories, name, result_json_text(directory));
    }
    return true;
}

static enum exit_status run_keys(const struct invocation *invocation)
{
    struct error error;
    struct topology topology;
    const char *out = flag_or(invocation, "out", KEYS_DEFAULT_DIRECTORY);
    json_t *nodes = json_object();
    if (!load_topology(invocation, 0, &topology, &error) ||
        !feasible_on_real_nodes(&(struct step_list){0}, &topology, &error) ||
        !equip(invocation, &topology, out, nodes, &error)) {
        json_decref(nodes);
        return command_fail(invocation, &error);
    }
    terminal_note("Each node's keys are in %s/nodes/NAME, and the harness's in %s/harness.", out,
                  out);
    if (invocation->json)
        command_print_json(json_pack("{si sO}", "format", 1, "nodes", nodes));
    json_decref(nodes);
    return EXIT_HELD;
}

const struct command keys_command = {
    .name = "keys",
    .arguments = "TOPOLOGY",
    .least_arguments = 1,
    .most_arguments = 1,
    .summary = "make an authority and certificates, for nodes on other hosts",
    .details = "Keys that are there are kept. A node that runs by hand also gets its node.yaml.\n"
               "Give each host only its own directory, DIR/nodes/NAME.",
    .example = "replibed keys sites.yaml --out keys",
    .flags =
        (const struct flag[]){
            {"out", "DIR", "where to put them (default " KEYS_DEFAULT_DIRECTORY ")"},
            {"owner", "UID", "give the keys to this user, which takes root"},
            OVERRIDE_FLAGS,
            {0},
        },
    .run = run_keys,
};

/* The link proxy reaches the node at 127.0.0.1. */
static bool check_listen(const char *listen, struct error *error)
{
    struct address address;
    if (!address_parse(listen, &address, error))
        return error_wrap(error, "--listen");
    if (strtoul(address.port, NULL, 10) == 0)
        return error_input(error, "--listen: the port must not be 0");
    return strcmp(address.host, "127.0.0.1") == 0 || strcmp(address.host, "0.0.0.0") == 0 ||
           strcmp(address.host, "::") == 0 ||
           error_input(error, "--listen: the host must be 127.0.0.1, 0.0.0.0 or [::]");
}

static bool find_keys(const struct invocation *invocation, const char **keys, struct error *error)
{
    char real[PATH_MAX];
    const char *given = flag_or(invocation, "keys", KEYS_DEFAULT_DIRECTORY);
    if (!realpath(given, real))
        return error_input(error, "--keys: %s: %s", given, strerror(errno));
    *keys = memory_copy_text(&invocation->arena->allocator, real);
    return true;
}

static enum exit_status run_agent(const struct invocation *invocation)
{
    struct error error;
    struct topology topology;
    struct agent_settings settings = {
        .name = invocation->arguments.items[0],
        .directory = flag_or(invocation, "dir", "data"),
        .listen = flag_or(invocation, "listen", DEFAULT_LISTEN),
        .topology = invocation->arguments.count > 1 ? &topology : NULL,
        .testbed = flag_text(invocation, "testbed") != NULL,
    };
    if (terminal_is_quiet())
        log_set_level(LOG_WARNING);
    bool ok = (settings.topology
                   ? load_topology(invocation, 1, &topology, &error)
                   : settings.testbed || error_input(&error, "it needs a TOPOLOGY or --testbed")) &&
              check_listen(settings.listen, &error) &&
              find_keys(invocation, &settings.keys, &error) && agent_run(&settings, &error);
    if (ok && invocation->json)
        command_print_json(json_pack("{si ss}", "format", 1, "state", "down"));
    return ok ? EXIT_HELD : command_fail(invocation, &error);
}

const struct command agent_command = {
    .name = "agent",
    .arguments = "NAME [TOPOLOGY]",
    .least_arguments = 1,
    .most_arguments = 2,
    .summary = "run a node on this host, and let scenarios borrow the host",
    .details = "NAME says whose keys it has. With a TOPOLOGY, it keeps that node of it running.\n"
               "A scenario's node takes that one's place for the run, with data of its own.",
    .example = "replibed agent a --testbed --listen 0.0.0.0:7000",
    .flags =
        (const struct flag[]){
            {"testbed", NULL, "let a harness run nodes here, and inject faults"},
            {"listen", "HOST:PORT", "the first of its ports (default " DEFAULT_LISTEN ")"},
            {"dir", "DIR", "where its data goes (default data)"},
            {"keys", "DIR", "holds nodes/NAME (default " KEYS_DEFAULT_DIRECTORY ")"},
            OVERRIDE_FLAGS,
            {0},
        },
    .run = run_agent,
};
