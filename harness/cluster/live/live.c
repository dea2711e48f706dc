#include "harness/cluster/live/live.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#include "base/system/clock.h"
#include "base/system/file.h"
#include "base/system/interrupt.h"
#include "base/system/tree.h"
#include "harness/cluster/live/far_node.h"
#include "harness/cluster/live/live_node.h"
#include "harness/cluster/live/node_config.h"
#include "harness/cluster/live/node_program.h"
#include "harness/cluster/remote/keys.h"
#include "node/store/lmdb_store.h"
#include "node/volume/posix_volume.h"
#include "proto/net/address.h"
#include "proto/net/authority.h"

static int64_t now_ns(struct cluster *cluster)
{
    return clock_steady_ns() - live_of(cluster)->origin_ns;
}

/* Fails if a node on another host is out of reach. */
static bool has_hosts_in_reach(struct live *live, struct error *error)
{
    for (size_t i = 0; live->host_identity && i < live->topology->node_count; i++) {
        const struct live_node *node = &live->nodes[i];
        if (node->remote && !remote_check(node->remote, error))
            return error_wrap(error, "lost touch with %s", node->name);
    }
    if (live->has_lost_node)
        *error = live->loss;
    return !live->has_lost_node;
}

bool live_may_wait(struct live *live, struct error *error)
{
    if (interrupt_seen() || live->cancelled)
        return error_set(error, "interrupted");
    return has_hosts_in_reach(live, error) && proxy_check(live->links.proxy, error);
}

void live_turn(struct live *live, int64_t timeout_ns)
{
    struct timeval timeout = clock_to_timeval(MIN(timeout_ns, 3600 * SECOND));
    evtimer_add(live->timer, &timeout);
    event_base_loop(live->loop, EVLOOP_ONCE);
    evtimer_del(live->timer);
}

static bool run_until(struct cluster *cluster, int64_t time_ns, struct error *error)
{
    struct live *live = live_of(cluster);
    do {
        if (live->interlude && live->interlude(live->interlude_context))
            break;
        if (!live_may_wait(live, error))
            return false;
        live_turn(live, cluster->is_roused ? 0 : time_ns - now_ns(cluster));
    } while (now_ns(cluster) < time_ns && !cluster->is_roused);
    return live_may_wait(live, error);
}

static enum node_state state(struct cluster *cluster, size_t node)
{
    return live_of(cluster)->nodes[node].state;
}

static bool act(struct cluster *cluster, size_t index, enum node_action action, struct error *error)
{
    static bool (*const on_process[])(struct live_node *, struct error *) = {
        [ACTION_START] = live_node_start,   [ACTION_STOP] = live_node_stop,
        [ACTION_KILL] = live_node_kill,     [ACTION_PAUSE] = live_node_pause,
        [ACTION_RESUME] = live_node_resume,
    };
    struct live_node *node = &live_of(cluster)->nodes[index];
    bool done = node->remote                    ? far_node_act(node, action, error)
                : action == ACTION_POWER_CUT    ? shimmed_disk_cut_power(node->disk, error)
                : action < COUNT_OF(on_process) ? on_process[action](node, error)
                                                : node_home_act(&node->home, action, error);
    return done || error_wrap(error, "%s", node->name);
}

static bool stop_all(struct cluster *cluster, struct error *error)
{
    struct live *live = live_of(cluster);
    bool stopped = live_nodes_stop(live->nodes, live->topology->node_count, error);
    for (size_t i = 0; i < live->topology->node_count; i++) {
        if (live->topology->settings[i].has_agent && live->nodes[i].state == NODE_RUNNING)
            stopped &= act(cluster, i, ACTION_STOP, error);
    }
    return has_hosts_in_reach(live, error) && stopped;
}

static Control__Reply *request(struct cluster *cluster, size_t index,
                               const Control__Request *message, struct arena *arena,
                               struct error *error)
{
    struct live_node *node = &live_of(cluster)->nodes[index];
    Control__Reply *reply = NULL;
    if (node->state == NODE_RUNNING)
        reply = live_node_request(node, message, arena, error);
    else
        error_set(error, "it is not running");
    if (!reply)
        error_wrap(error, "%s", node->name);
    return reply;
}

/* The node whose host carries their link, if that is another host. */
static struct live_node *far_end(struct live *live, size_t one, size_t other)
{
    struct live_node *target =
        &live->nodes[topology_dials(live->topology, one, other) ? other : one];
    return target->remote && topology_adjacent(live->topology, one, other) ? target : NULL;
}

static bool shape_link(struct cluster *cluster, size_t from, size_t to,
                       const struct link_shape *shape, struct error *error)
{
    struct live_node *far = far_end(live_of(cluster), from, to);
    if (far)
        return far_node_shape_link(far, from, to, shape, error);
    return links_shape(&live_of(cluster)->links, from, to, shape, error);
}

static bool reset_link(struct cluster *cluster, size_t one, size_t other, struct error *error)
{
    struct live_node *far = far_end(live_of(cluster), one, other);
    if (far)
        return far_node_reset_link(far, one, other, error);
    return links_reset(&live_of(cluster)->links, one, other, error);
}

static void glance(struct cluster *cluster, size_t node)
{
    Control__Request message = CONTROL__REQUEST__INIT;
    message.command_case = CONTROL__REQUEST__COMMAND_GLANCE;
    message.glance = &(Control__Empty)CONTROL__EMPTY__INIT;
    if (live_of(cluster)->nodes[node].control)
        control_client_send(live_of(cluster)->nodes[node].control, &message);
}

static void call(struct cluster *cluster, size_t index, const Control__Request *message)
{
    struct live_node *node = &live_of(cluster)->nodes[index];
    *ARRAY_ADD(NULL, &node->calls) =
        (struct sent_call){control_client_send(node->control, message), message->call->id};
}

static bool read_link(struct cluster *cluster, size_t from, size_t to, struct link_reading *reading,
                      struct error *error)
{
    struct live_node *far = far_end(live_of(cluster), from, to);
    if (far)
        return far_node_read_link(far, from, to, reading, error);
    return links_read(&live_of(cluster)->links, from, to, reading, error);
}

static struct volume *volume(struct cluster *cluster, size_t node)
{
    return live_of(cluster)->nodes[node].volume;
}

static struct store *open_store(struct cluster *cluster, size_t node, struct error *error)
{
    const struct live_node *holder = &live_of(cluster)->nodes[node];
    return holder->remote ? remote_open_store(holder->remote, error)
                          : lmdb_store_open_read_only(holder->home.database, error);
}

static bool damage(struct cluster *cluster, size_t node, const struct damage *harm,
                   struct error *error)
{
    const struct live_node *holder = &live_of(cluster)->nodes[node];
    return holder->remote ? remote_damage(holder->remote, harm, error)
                          : lmdb_damage(holder->home.database, harm, error);
}

static void end_nodes(struct live *live)
{
    struct error unused; /* one that does not stop is killed */
    live->cluster.observer = (struct cluster_observer){0};
    if (live->release_tool)
        live->release_tool(live);
    stop_all(&live->cluster, &unused);
    for (size_t i = 0; i < live->topology->node_count; i++)
        live_node_discard(&live->nodes[i]);
}

static void copy_log(struct live *live, struct live_node *node)
{
    const char *copy = arena_printf(&live->arena, "%s/%s.log", live->log_directory, node->name);
    struct error unused; /* the original stays */
    if (!file_make_directories(live->log_directory, &unused) || !tree_remove(copy, &unused))
        return;
    if (node->remote)
        far_node_save_log(node, copy, &unused);
    else
        tree_copy(node->home.log, copy, &unused);
}

static void close_cluster(struct cluster *cluster)
{
    struct live *live = live_of(cluster);
    end_nodes(live);
    for (size_t i = 0; i < live->topology->node_count && live->nodes[i].volume; i++) {
        shimmed_disk_close(live->nodes[i].disk);
        if (live->log_directory)
            copy_log(live, &live->nodes[i]);
        if (live->nodes[i].remote)
            far_node_close(&live->nodes[i]);
        else
            posix_volume_free(live->nodes[i].volume);
    }
    event_loop_forget(&live->timer);
    event_loop_forget(&live->interrupt_watch);
    event_loop_forget(&live->proxy_watch);
    if (live->loop)
        event_base_free(live->loop);
    if (live->catching_signals)
        interrupt_release();
    links_close(&live->links);
    identity_free(live->identity);
    identity_free(live->host_identity);
    arena_clear(&live->arena);
    if (live->closed)
        live->closed(live->context);
    memory_free(NULL, live);
}

/* A pair takes a port and two sockets; a node takes a port, a connection and a process handle. */
static bool allow_descriptors(const struct topology *topology, struct error *error)
{
    size_t needed =
        (topology->tool ? 12 : 3) * (links_count_pairs(topology) + topology->node_count) + 64;
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) != 0)
        return error_errno(error, errno, "read the limit on open files");
    if (limit.rlim_max < needed)
        return error_set(error,
                         "this topology needs %zu open files, and `ulimit -Hn` allows %zu; raise "
                         "that, or use fewer edges",
                         needed, (size_t)limit.rlim_max);
    limit.rlim_cur = limit.rlim_max;
    return setrlimit(RLIMIT_NOFILE, &limit) == 0 ||
           error_errno(error, errno, "raise the limit on open files");
}

static void on_timeout(evutil_socket_t fd, short what, void *context)
{
    (void)fd, (void)what, (void)context;
}

/* The cause stays, for live_may_wait to find, so one call is enough. */
static void on_alarm(evutil_socket_t fd, short what, void *context)
{
    (void)fd, (void)what;
    struct event *watch = *(struct event **)context;
    event_del(watch);
    event_base_loopbreak(event_get_base(watch));
}

static bool watch_alarm(struct live *live, int fd, struct event **watch, struct error *error)
{
    *watch = event_loop_watch(live->loop, fd, on_alarm, watch, error);
    return *watch != NULL;
}

static bool open_loop(struct live *live, struct error *error)
{
    live->loop = event_loop_new(error);
    if (!live->loop)
        return false;
    live->timer = evtimer_new(live->loop, on_timeout, NULL);
    int interrupt_fd = interrupt_catch(error);
    live->catching_signals = interrupt_fd >= 0;
    return live->catching_signals &&
           watch_alarm(live, interrupt_fd, &live->interrupt_watch, error) &&
           watch_alarm(live, proxy_alarm_fd(live->links.proxy), &live->proxy_watch, error);
}

/* A run has an authority of its own in `authority`, unless that is NULL. */
static bool find_identity(struct live *live, const char *authority, const char *node,
                          struct identity_files *files, struct error *error)
{
    if (authority)
        return authority_issue(authority, node ? ROLE_NODE : ROLE_HARNESS, node ? node : "harness",
                               &live->arena, files, error);
    char keys[PATH_MAX];
    const char *given = live->topology->keys ? live->topology->keys : KEYS_DEFAULT_DIRECTORY;
    return keys_find(realpath(given, keys) ? keys : given, node, &live->arena, files, error);
}

static bool load_identity(struct live *live, const char *authority, struct identity **identity,
                          struct error *error)
{
    struct identity_files files;
    return find_identity(live, authority, NULL, &files, error) &&
           (*identity = identity_load(&files, error));
}

static bool place_node(struct live_node *node, const struct live_settings *settings,
                       const char *directory, const char *authority, struct error *error)
{
    struct live *live = node->live;
    struct node_home *home = &node->home;
    struct node_plan plan = {live->topology, node->index, .links = &live->links};
    if (!topology_runs_by_hand(live->topology, node->index) &&
        !find_identity(live, authority, node->name, &plan.identity, error))
        return false;
    node->identity = plan.identity;
    if (live->topology->settings[node->index].address)
        return far_node_open(node, settings->entrances ? &settings->entrances[node->index] : NULL,
                             settings->seed, &plan.identity, error);
    if (!node_home_make(home, directory, node->name, live->topology->core->has_folder, &live->arena,
                        error) ||
        (!live->topology->tool && !node_config_write(home->config, &plan, error)))
        return false;
    node->volume = posix_volume_new(home->folder, home->conflicts, home->outside);
    return true;
}

static bool lay_out(struct live *live, const struct live_settings *settings, struct error *error)
{
    char directory[PATH_MAX];
    if (!file_make_directories(settings->directory, error))
        return false;
    if (!realpath(settings->directory, directory))
        return error_errno(error, errno, "find %s", settings->directory);

    /* The dot keeps it apart from any node's name. */
    const char *authority = arena_printf(&live->arena, "%s/.tls", directory);
    bool has_hosts = false;
    for (size_t i = 0; i < live->topology->node_count; i++) {
        has_hosts |= live->topology->settings[i].address != NULL;
        if (topology_runs_by_hand(live->topology, i))
            authority = NULL; /* such a node trusts only the keys that it was given */
    }
    if (!load_identity(live, authority, &live->identity, error) ||
        (has_hosts && !load_identity(live, NULL, &live->host_identity, error)))
        return false;
    for (size_t i = 0; i < live->topology->node_count; i++) {
        if (!interrupt_check(error))
            return false;
        if (!place_node(&live->nodes[i], settings, directory, authority, error))
            return error_wrap(error, "%s", live->nodes[i].name);
    }
    return true;
}

static const char *keep(struct live *live, const char *text)
{
    return text ? memory_copy_text(&live->arena.allocator, text) : NULL;
}

struct cluster *live_open(const struct topology *topology, const struct live_settings *settings,
                          struct error *error)
{
    struct live *live = NEW(NULL, struct live);
    live->cluster = (struct cluster){
        .now_ns = now_ns,
        .run_until = run_until,
        .state = state,
        .act = act,
        .stop_all = stop_all,
        .request = request,
        .glance = glance,
        .call = call,
        .read_link = read_link,
        .shape_link = shape_link,
        .reset_link = reset_link,
        .watch_disk = live_watch_disk,
        .set_disk = live_set_disk,
        .read_disk = live_read_disk,
        .volume = volume,
        .open_store = open_store,
        .damage = damage,
        .close = close_cluster,
    };
    live->topology = topology;
    arena_init(&live->arena, NULL);
    live->node_program = keep(live, settings->node_program);
    live->log_directory = keep(live, settings->log_directory);
    live->lock_fd = settings->lock_fd;
    live->seed = settings->seed;
    live->nodes = arena_new(&live->arena, topology->node_count, sizeof *live->nodes);
    for (size_t i = 0; i < topology->node_count; i++)
        live->nodes[i] = (struct live_node){
            .live = live, .index = i, .name = topology->names[i], .listener = -1};

    if (node_program_find(&live->node_program, &live->arena, error) &&
        allow_descriptors(topology, error) &&
        links_open(&live->links, topology, settings->seed, error) && open_loop(live, error) &&
        lay_out(live, settings, error) &&
        (!topology->tool || topology->protocol->host_tool(live, error)) &&
        live_may_wait(live, error)) {
        live->origin_ns = clock_steady_ns();
        live->closed = settings->closed;
        live->context = settings->context;
        return &live->cluster;
    }
    close_cluster(&live->cluster);
    return NULL;
}

struct live_settings live_settings_for_run(uint64_t seed, const char *directory,
                                           struct arena *arena)
{
    return (struct live_settings){
        .seed = seed,
        .directory = arena_printf(arena, "%s/cluster", directory),
        .log_directory = arena_printf(arena, "%s/logs", directory),
    };
}

struct cluster *live_open_for_run(const struct topology *topology, uint64_t seed,
                                  const char *directory, struct error *error)
{
    struct arena arena;
    arena_init(&arena, NULL);
    struct live_settings settings = live_settings_for_run(seed, directory, &arena);
    struct cluster *cluster = live_open(topology, &settings, error);
    arena_clear(&arena);
    return cluster;
}

const struct node_home *live_home(struct cluster *cluster, size_t node)
{
    return &live_of(cluster)->nodes[node].home;
}

pid_t live_pid(struct cluster *cluster, size_t node)
{
    const struct live_node *known = &live_of(cluster)->nodes[node];
    return known->tool_pid ? known->tool_pid : known->process.pid;
}

unsigned live_port(struct cluster *cluster, size_t node)
{
    return address_port(live_of(cluster)->nodes[node].listener);
}

const struct identity *live_identity(struct cluster *cluster)
{
    return live_of(cluster)->identity;
}

const struct link_shape *live_link(struct cluster *cluster, size_t from, size_t to)
{
    return &links_at(&live_of(cluster)->links, from, to)->shape;
}

struct event_base *live_loop(struct cluster *cluster)
{
    return live_of(cluster)->loop;
}

void live_set_interlude(struct cluster *cluster, bool (*interlude)(void *context), void *context)
{
    live_of(cluster)->interlude = interlude;
    live_of(cluster)->interlude_context = context;
}

void live_cancel(struct cluster *cluster, bool cancelled)
{
    live_of(cluster)->cancelled = cancelled;
    if (cancelled)
        event_base_loopbreak(live_of(cluster)->loop);
}
