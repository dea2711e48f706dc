#include "harness/cluster/docker/docker.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <sys/stat.h>

#include "base/system/clock.h"
#include "base/system/file.h"
#include "base/system/interrupt.h"
#include "base/text.h"
#include "harness/cluster/docker/container.h"
#include "harness/cluster/docker/engine.h"
#include "harness/cluster/live/live.h"
#include "harness/cluster/remote/keys.h"
#include "harness/cluster/remote/remote.h"

#define AGENT_PATIENCE_NS (60 * SECOND)
#define AGENT_RETRY_NS (20 * MILLISECOND)

struct fleet {
    struct arena arena;
    struct topology topology;
    const char *name;  /* of the network, and the start of the containers' names */
    const char *label; /* KEY=VALUE */
    struct entrance *entrances;
};

static const char *image(void)
{
    const char *named = getenv("REPLIBED_IMAGE");
    return named && *named ? named : CONTAINER_IMAGE;
}

bool docker_check(struct error *error)
{
    struct arena arena;
    arena_init(&arena, NULL);
    struct engine_job version = {0}, inspect = {0};
    engine_add(&version, &arena, "version", "--format", "{{.Server.Version}}", NULL);
    engine_add(&inspect, &arena, "image", "inspect", "--", image(), NULL);
    bool ok = (engine_run(&version, 1, &arena, error) ||
               error_wrap(error, "--mode docker needs a Docker engine, and none answers")) &&
              (engine_run(&inspect, 1, &arena, error) ||
               error_set(error, "Docker has no image named %s; `make image` builds it", image()));
    arena_clear(&arena);
    return ok;
}

static const char *container_name(struct fleet *fleet, size_t node)
{
    return arena_printf(&fleet->arena, "%s-%s", fleet->name, fleet->topology.names[node]);
}

/* Runs one command for each node. */
static struct engine_job *
run_for_each(struct fleet *fleet, void (*add_words)(struct fleet *, size_t, struct engine_job *),
             struct error *error)
{
    size_t count = fleet->topology.node_count;
    struct engine_job *jobs = arena_new(&fleet->arena, count, sizeof *jobs);
    for (size_t node = 0; node < count; node++)
        add_words(fleet, node, &jobs[node]);
    return interrupt_check(error) && engine_run(jobs, count, &fleet->arena, error) ? jobs : NULL;
}

static void add_create(struct fleet *fleet, size_t node, struct engine_job *job)
{
    struct arena *arena = &fleet->arena;
    const char *name = fleet->topology.names[node];
    engine_add(job, arena, "create", "--name", container_name(fleet, node), "--label", fleet->label,
               "--pull", "never", "--cap-drop", "ALL", "--security-opt", "no-new-privileges", NULL);
    engine_add(job, arena, "--network", fleet->name, "--network-alias",
               arena_printf(arena, "%s" CONTAINER_DOMAIN, name), "--publish",
               "127.0.0.1::" CONTAINER_PORT, "--publish", "127.0.0.1::" CONTAINER_ACCESS_PORT,
               NULL);
    engine_add(job, arena, "--mount",
               arena_printf(arena, "type=volume,target=/data,volume-label=%s", fleet->label), NULL);
    engine_add(job, arena, "--", image(), "agent", name, "--testbed", "--dir", "/data", "--keys",
               "/data/keys", "--listen", "0.0.0.0:" CONTAINER_PORT, NULL);
}

/* Holds a copy of the keys' layout with only this node's in it. */
static const char *parcel_of(struct fleet *fleet, size_t node)
{
    return arena_printf(&fleet->arena, "%s/parcels/%zu", fleet->topology.keys, node);
}

static void add_copy(struct fleet *fleet, size_t node, struct engine_job *job)
{
    engine_add(job, &fleet->arena, "cp", parcel_of(fleet, node),
               arena_printf(&fleet->arena, "%s:/data/keys", container_name(fleet, node)), NULL);
}

static void add_start(struct fleet *fleet, size_t node, struct engine_job *job)
{
    engine_add(job, &fleet->arena, "start", container_name(fleet, node), NULL);
}

static void add_ports(struct fleet *fleet, size_t node, struct engine_job *job)
{
    engine_add(job, &fleet->arena, "port", container_name(fleet, node), NULL);
}

/* `docker cp` gives the files to root, so all may read them in the container, where there is one
 * user. On this machine they are in a directory that only we can enter. */
static bool pack_keys(struct fleet *fleet, size_t node, struct error *error)
{
    struct arena *arena = &fleet->arena;
    const char *name = fleet->topology.names[node], *parcel = parcel_of(fleet, node);
    const char *nodes = arena_printf(arena, "%s/nodes", parcel);
    const char *packed = keys_directory(parcel, name, arena);
    struct identity_files files;
    if (!keys_issue(fleet->topology.keys, name, arena, &files, error) ||
        !file_make_directories(nodes, error))
        return false;
    return (!chmod(files.key, 0644) && !chmod(files.certificate, 0644) &&
            !chmod(files.authority, 0644) &&
            !rename(keys_directory(fleet->topology.keys, name, arena), packed) &&
            !chmod(packed, 0755) && !chmod(nodes, 0755) && !chmod(parcel, 0755)) ||
           error_errno(error, errno, "prepare the keys in %s", parcel);
}

static bool make_keys(struct fleet *fleet, const char *cluster_directory, struct error *error)
{
    char real[PATH_MAX];
    struct identity_files files;
    if (!file_make_directories(cluster_directory, error))
        return false;
    if (!realpath(cluster_directory, real))
        return error_errno(error, errno, "find %s", cluster_directory);
    const char *keys = fleet->topology.keys = arena_printf(&fleet->arena, "%s/keys", real);
    bool ok = (mkdir(keys, 0700) == 0 || error_errno(error, errno, "make %s", keys)) &&
              keys_issue(keys, NULL, &fleet->arena, &files, error);
    for (size_t node = 0; ok && node < fleet->topology.node_count; node++)
        ok = interrupt_check(error) && pack_keys(fleet, node, error);
    return ok;
}

/* The listing has lines such as "7000/tcp -> 127.0.0.1:49153". */
static bool find_published(const char *listing, const char *port, const char **address,
                           struct arena *arena, struct error *error)
{
    const char *lead = arena_printf(arena, "%s/tcp -> ", port), *found = strstr(listing, lead);
    if (!found)
        return error_set(error, "Docker has not published its port %s; has it ended?", port);
    found += strlen(lead);
    *address = memory_copy(&arena->allocator, found, strcspn(found, "\n"));
    return true;
}

/* A published port accepts connections before anything listens behind it. */
static bool await_agent(const struct identity *identity, const char *address, struct error *error)
{
    int64_t deadline_ns = clock_steady_ns() + AGENT_PATIENCE_NS;
    struct timespec pause = clock_to_timespec(AGENT_RETRY_NS);
    struct remote *remote;
    while (!(remote = remote_open(identity, address, "", error)) &&
           clock_steady_ns() < deadline_ns) {
        if (!interrupt_check(error))
            return false;
        nanosleep(&pause, NULL);
    }
    bool has_answered = remote != NULL;
    remote_close(remote);
    return has_answered || error_wrap(error, "its container does not answer");
}

static bool find_entrances(struct fleet *fleet, const struct engine_job *ports, struct error *error)
{
    struct arena *arena = &fleet->arena;
    struct identity_files files;
    struct identity *identity = NULL;
    bool ok = keys_find(fleet->topology.keys, NULL, arena, &files, error) &&
              (identity = identity_load(&files, error));
    fleet->entrances = arena_new(arena, fleet->topology.node_count, sizeof *fleet->entrances);
    for (size_t node = 0; ok && node < fleet->topology.node_count; node++) {
        struct entrance *entrance = &fleet->entrances[node];
        const char *listing = ports[node].output;
        ok = (find_published(listing, CONTAINER_PORT, &entrance->control, arena, error) &&
              find_published(listing, CONTAINER_ACCESS_PORT, &entrance->access, arena, error) &&
              await_agent(identity, entrance->access, error)) ||
             error_wrap(error, "%s", fleet->topology.names[node]);
    }
    identity_free(identity);
    return ok;
}

static bool launch(struct fleet *fleet, struct error *error)
{
    struct arena *arena = &fleet->arena;
    uint8_t id[6];
    char digits[2 * sizeof id + 1];
    if (getrandom(id, sizeof id, 0) != sizeof id)
        return error_errno(error, errno, "draw a name for the run");
    text_hex(digits, bytes_of(id, sizeof id));
    fleet->name = arena_printf(arena, "replibed-%s", digits);
    fleet->label = arena_printf(arena, "replibed.run=%s", digits);
    struct engine_job network = {0};
    engine_add(&network, arena, "network", "create", "--label", fleet->label, fleet->name, NULL);
    const struct engine_job *ports;
    return engine_run(&network, 1, arena, error) && run_for_each(fleet, add_create, error) &&
           run_for_each(fleet, add_copy, error) && run_for_each(fleet, add_start, error) &&
           (ports = run_for_each(fleet, add_ports, error)) && find_entrances(fleet, ports, error);
}

/* `kind` is "container" or "network". A container's volume goes with it. */
static bool remove_labelled(struct fleet *fleet, const char *kind, struct error *error)
{
    struct arena *arena = &fleet->arena;
    bool is_container = strcmp(kind, "container") == 0;
    struct engine_job list = {0}, removal = {0};
    engine_add(&list, arena, kind, "ls", "--format", is_container ? "{{.Names}}" : "{{.Name}}",
               "--filter", arena_printf(arena, "label=%s", fleet->label),
               is_container ? "--all" : NULL, NULL);
    if (!engine_run(&list, 1, arena, error))
        return false;
    engine_add(&removal, arena, kind, "rm", is_container ? "--force" : NULL, "--volumes", NULL);
    size_t bare_count = removal.arguments.count;
    char *rest = memory_copy_text(&arena->allocator, list.output);
    for (const char *line; (line = strsep(&rest, "\n"));) {
        if (strncmp(line, fleet->name, strlen(fleet->name)) == 0) /* and not a warning */
            engine_add(&removal, arena, line, NULL);
    }
    return removal.arguments.count == bare_count || engine_run(&removal, 1, arena, error);
}

static void disband(void *context)
{
    struct fleet *fleet = context;
    struct error error;
    if (fleet->label &&
        !(remove_labelled(fleet, "container", &error) && remove_labelled(fleet, "network", &error)))
        fprintf(stderr, "warning: Docker may still hold things labelled %s: %s\n", fleet->label,
                error.message);
    arena_clear(&fleet->arena);
    memory_free(NULL, fleet);
    interrupt_release();
}

struct cluster *docker_open(const struct topology *topology, uint64_t seed, const char *directory,
                            struct error *error)
{
    if (interrupt_catch(error) < 0)
        return NULL;
    struct fleet *fleet = NEW(NULL, struct fleet);
    arena_init(&fleet->arena, NULL);
    struct live_settings settings = live_settings_for_run(seed, directory, &fleet->arena);
    settings.closed = disband;
    settings.context = fleet;
    struct cluster *cluster = NULL;
    if (container_topology(&fleet->topology, topology, "--mode docker", &fleet->arena, error) &&
        make_keys(fleet, settings.directory, error) && launch(fleet, error)) {
        settings.entrances = fleet->entrances;
        cluster = live_open(&fleet->topology, &settings, error);
    }
    if (!cluster)
        disband(fleet);
    return cluster;
}
