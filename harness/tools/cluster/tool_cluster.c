#include "harness/tools/cluster/tool_cluster.h"

#include "base/system/file.h"
#include "harness/tools/cluster/arrivals.h"
#include "harness/tools/cluster/errands.h"
#include "harness/tools/cluster/guest.h"
#include "harness/tools/cluster/launch.h"
#include "harness/tools/cluster/record.h"
#include "harness/tools/cluster/routes.h"
#include "harness/tools/cluster/status.h"
#include "harness/tools/cluster/syncthing.h"
#include "harness/tools/cluster/view.h"
#include "proto/message.h"

static struct tool_site *site_of(struct cluster *cluster)
{
    return CONTAINER_OF(cluster, struct live, cluster)->tool;
}

void site_break(struct tool_site *site, const struct error *why)
{
    if (!site->live->has_lost_node)
        site->live->loss = *why;
    site->live->has_lost_node = true;
    event_base_loopbreak(site->live->loop);
}

static void send_record(struct tool_site *site, size_t node)
{
    const struct cluster_observer *observer = &site->live->cluster.observer;
    if (!site->record || !observer->event)
        return;
    Control__Event event = CONTROL__EVENT__INIT;
    event.what_case = CONTROL__EVENT__WHAT_OWN;
    event.own = message_field(bytes_of_text(site->record));
    observer->event(observer->context, node, site_now_ns(site), &event);
    site->record = NULL;
}

static bool act_on_data(struct guest *guest, enum node_action action, struct error *error)
{
    const struct node_home *home = &guest->node->home;
    if (!node_home_act(home, action, error))
        return false;
    guest->is_unmounted = node_home_is_unmounted(home);
    return action == ACTION_SNAPSHOT || arrivals_watch(guest, error);
}

static bool act_on(struct guest *guest, enum node_action action, struct error *error)
{
    switch (action) {
    case ACTION_START:
        return guest_start(guest, error);
    case ACTION_STOP:
        return guests_stop(guest, 1, error);
    case ACTION_KILL:
        guest_kill(guest);
        return true;
    case ACTION_PAUSE:
        return guest_pause(guest, error);
    case ACTION_RESUME:
        guest_resume(guest);
        return true;
    default:
        return act_on_data(guest, action, error);
    }
}

static bool act(struct cluster *cluster, size_t node, enum node_action action, struct error *error)
{
    struct tool_site *site = site_of(cluster);
    send_record(site, node);
    if (!act_on(&site->guests[node], action, error))
        return error_wrap(error, "%s", site->topology->names[node]);
    errands_tend(site);
    return true;
}

static bool stop_all(struct cluster *cluster, struct error *error)
{
    struct tool_site *site = site_of(cluster);
    return guests_stop(site->guests, site->topology->node_count, error);
}

static Control__Reply *request(struct cluster *cluster, size_t node,
                               const Control__Request *message, struct arena *arena,
                               struct error *error)
{
    struct tool_site *site = site_of(cluster);
    Control__Reply *reply = arena_new(arena, 1, sizeof *reply);
    control__reply__init(reply);
    if (message->command_case != CONTROL__REQUEST__COMMAND_STATUS)
        reply->error = arena_printf(arena, "%s takes no such command", site->tool->name);
    reply->status = guest_status(&site->guests[node], false, arena, error);
    return reply->status ? reply : NULL;
}

static void glance(struct cluster *cluster, size_t node)
{
    struct tool_site *site = site_of(cluster);
    struct arena arena;
    struct error unused; /* a glance cannot fail */
    arena_init(&arena, NULL);
    if (cluster->observer.glanced)
        cluster->observer.glanced(cluster->observer.context, node, site_now_ns(site),
                                  guest_status(&site->guests[node], true, &arena, &unused));
    arena_clear(&arena);
}

static bool read_link(struct cluster *cluster, size_t from, size_t to, struct link_reading *reading,
                      struct error *error)
{
    struct tie *tie = &site_of(cluster)->guests[from].ties[to];
    if (!routes_measure(site_of(cluster), from, to, error))
        return false;
    *reading = tie->unread;
    tie->unread = (struct link_reading){0};
    return true;
}

static bool shape_link(struct cluster *cluster, size_t from, size_t to,
                       const struct link_shape *shape, struct error *error)
{
    /* A step may change several links, so errands wait for the next turn of the loop. */
    event_active(site_of(cluster)->errand_timer, EV_TIMEOUT, 0);
    return routes_shape(site_of(cluster), from, to, shape, error);
}

static bool reset_link(struct cluster *cluster, size_t one, size_t other, struct error *error)
{
    return routes_reset(site_of(cluster), one, other, error);
}

static struct volume *volume(struct cluster *cluster, size_t node)
{
    return site_of(cluster)->guests[node].view;
}

static void release(struct live *live)
{
    struct tool_site *site = live->tool;
    struct error unused; /* what does not stop is killed */
    guests_stop(site->guests, site->topology->node_count, &unused);
    EACH_GUEST (guest, site) {
        if (guest->node->state != NODE_DOWN)
            guest_kill(guest);
        arrivals_stop(guest);
        port_release(&guest->port);
        for (size_t peer = 0; peer < site->topology->node_count; peer++)
            port_release(&guest->ties[peer].port);
        if (guest->syncthing)
            port_release(&guest->syncthing->port);
    }
    errands_close(site);
    warden_stop(&site->warden);
}

static struct tool_site *new_site(struct live *live)
{
    size_t count = live->topology->node_count;
    struct arena *arena = &live->arena;
    struct tool_site *site = arena_new(arena, 1, sizeof *site);
    *site = (struct tool_site){
        .live = live,
        .topology = live->topology,
        .tool = live->topology->tool,
        .sync = (enum tool_sync)topology_option(live->topology, "sync"),
        .guests = arena_new(arena, count, sizeof *site->guests),
    };
    for (size_t i = 0; i < count; i++) {
        struct guest *guest = &site->guests[i];
        *guest = (struct guest){
            .site = site,
            .index = i,
            .node = &live->nodes[i],
            .config = arena_printf(arena, "%s/config", live->nodes[i].home.root),
            .ties = arena_new(arena, count, sizeof *guest->ties),
            .is_unmounted = node_home_is_unmounted(&live->nodes[i].home),
        };
        list_init(&guest->jobs);
        guest->view = view_new(guest);
    }
    return site;
}

static bool furnish(struct tool_site *site, struct error *error)
{
    EACH_GUEST (guest, site) {
        if (!file_make_directories(guest->config, error) || !port_keep(&guest->port, error) ||
            !arrivals_watch(guest, error) ||
            (site->tool->is_syncthing && !syncthing_enrol(guest, error)))
            return false;
    }
    ARRAY_EACH (errand, &site->errands) {
        if (site->tool->commands[TOOL_SERVE] && errand->peer != errand->guest &&
            !port_keep(&errand->peer->ties[errand->guest->index].port, error))
            return false;
    }
    return true;
}

bool tool_cluster_host(struct live *live, struct error *error)
{
    if (!topology_require_local(live->topology, live->topology->tool->name, error) ||
        !launch_find_programs(live->topology->tool, error))
        return false;
    struct tool_site *site = live->tool = new_site(live);
    struct cluster *cluster = &live->cluster;
    live->release_tool = release;
    cluster->act = act;
    cluster->stop_all = stop_all;
    cluster->request = request;
    cluster->glance = glance;
    cluster->read_link = read_link;
    cluster->shape_link = shape_link;
    cluster->reset_link = reset_link;
    cluster->volume = volume;
    cluster->watch_disk = NULL;
    cluster->set_disk = NULL;
    cluster->read_disk = NULL;
    errands_open(site);
    /* Each errand may have a server, each node a daemon, and one command may set a node up. */
    size_t most_jobs = 2 * site->errands.count + site->topology->node_count + 1;
    const char *version;
    if (!warden_start(&site->warden, most_jobs, live->lock_fd, error) ||
        !routes_open(site, error) || !furnish(site, error) ||
        !launch_version(site->guests, &version, &live->arena, error))
        return false;
    site->record = record_write(site->topology, version, &live->arena);
    return true;
}

bool tool_node_takes_part(struct cluster *cluster, size_t node)
{
    const struct guest *guest = &site_of(cluster)->guests[node];
    return guest->node->state == NODE_RUNNING && !guest->is_unmounted;
}

bool tool_can_send(struct cluster *cluster, size_t from, size_t to)
{
    struct tool_site *site = site_of(cluster);
    return topology_has_edge(site->topology, from, to) && routes_are_whole(site, from, to) &&
           tool_node_takes_part(cluster, from) && tool_node_takes_part(cluster, to);
}

void tool_round_begin(struct cluster *cluster, struct round *round)
{
    struct tool_site *site = site_of(cluster);
    round->began_ns = site_now_ns(site);
    errands_want(site, round);
    EACH_GUEST (guest, site) {
        if (guest->syncthing)
            syncthing_prompt(guest, round);
    }
}

bool tool_round_look(struct cluster *cluster, const struct round *round, enum round_state *state,
                     struct buffer *why, struct error *error)
{
    struct tool_site *site = site_of(cluster);
    *state = site->tool->is_syncthing ? syncthing_look(site, round, why) : ROUND_DONE;
    return errands_look(site, round, state, why, error);
}
