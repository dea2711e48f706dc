#include "harness/tools/cluster/guest.h"

#include "base/system/clock.h"
#include "harness/cluster/live/node_program.h"
#include "harness/tools/cluster/errands.h"
#include "harness/tools/cluster/launch.h"
#include "harness/tools/cluster/routes.h"
#include "harness/tools/cluster/syncthing.h"
#include "harness/tools/description/template.h"

#define START_PATIENCE_NS (60 * SECOND)
#define START_POLL_NS (5 * MILLISECOND)

void guest_kill(struct guest *guest)
{
    struct tool_site *site = guest->site;
    struct error unused; /* a proxy that has stopped fails the next wait */
    guest->node->state = NODE_DOWN;
    guest->node->tool_pid = 0;
    EACH_GUEST (peer, site) {
        struct tie *tie = &guest->ties[peer->index];
        tie->base_sent = tie->told_sent;
        tie->base_received = tie->told_received;
        routes_admit(site, peer->index, guest->index, false, &unused);
    }
    LIST_EACH (job, &guest->jobs, struct job, link)
        job_kill(job);
    if (guest->syncthing)
        syncthing_forget(guest);
}

static void on_daemon_end(evutil_socket_t fd, short what, void *context)
{
    (void)what;
    struct guest *guest = context;
    struct buffer how = {0};
    LIST_EACH (job, &guest->jobs, struct job, link) {
        if (job->process.exit_fd != fd)
            continue;
        job_kill(job);
        buffer_printf(&how, "%s ", guest->site->tool->name);
        launch_explain(guest, job, &how);
    }
    guest_kill(guest);
    live_node_report_exit(guest->node, buffer_text(&how));
    buffer_free(&how);
    errands_tend(guest->site);
}

static bool await_listener(struct guest *guest, struct job *job, const struct kept_port *port,
                           struct error *error)
{
    struct live *live = guest->site->live;
    int64_t deadline_ns = clock_steady_ns() + START_PATIENCE_NS;
    while (!port_has_listener(port)) {
        if (process_has_ended(&job->process, 0)) {
            struct buffer how = {0};
            job_kill(job);
            launch_explain(guest, job, &how);
            error_set(error, "before it listened, %s %s", guest->site->tool->name,
                      buffer_text(&how));
            buffer_free(&how);
            return false;
        }
        if (clock_steady_ns() > deadline_ns)
            return error_set(error, "%s does not listen on 127.0.0.1:%u; see %s",
                             guest->site->tool->name, port->number, guest->node->home.log);
        if (!live_may_wait(live, error))
            return false;
        live_turn(live, START_POLL_NS);
    }
    return true;
}

static bool start_daemon(struct guest *guest, struct error *error)
{
    const struct tool *tool = guest->site->tool;
    const struct yaml *command = tool->commands[TOOL_START];
    if (!command)
        return true;
    if (!launch(guest, &guest->daemon, command, ALL_PEERS, error))
        return false;
    if (guest->syncthing && !await_listener(guest, &guest->daemon, &guest->syncthing->port, error))
        return false;
    bool listens = guest->syncthing || template_has_port(command) ||
                   (tool->files && template_has_port(tool->files)) ||
                   (tool->env && template_has_port(tool->env));
    return !listens || await_listener(guest, &guest->daemon, &guest->port, error);
}

static bool start_servers(struct guest *guest, struct error *error)
{
    const struct yaml *command = guest->site->tool->commands[TOOL_SERVE];
    for (size_t peer = 0; peer < guest->site->topology->node_count; peer++) {
        struct tie *tie = &guest->ties[peer];
        if (tie->port.number && (!launch(guest, &tie->server, command, peer, error) ||
                                 !await_listener(guest, &tie->server, &tie->port, error)))
            return false;
    }
    return true;
}

/* If two Syncthings dial each other at once, each may drop the connection that the other keeps. So
 * only the one that started last gets through: it dials at once, and its peer is ready. */
static bool open_routes(struct guest *guest, bool is_ready, struct error *error)
{
    struct tool_site *site = guest->site;
    EACH_GUEST (peer, site) {
        if (!routes_admit(site, guest->index, peer->index, peer->node->state != NODE_DOWN, error) ||
            !routes_admit(site, peer->index, guest->index, is_ready && !guest->syncthing, error))
            return false;
    }
    return true;
}

static bool start(struct guest *guest, struct error *error)
{
    if (!launch_prepare(guest, error) || (guest->syncthing && !syncthing_configure(guest, error)) ||
        !open_routes(guest, false, error) || !start_daemon(guest, error) ||
        !start_servers(guest, error) || !open_routes(guest, true, error))
        return false;
    guest->node->state = NODE_RUNNING;
    LIST_EACH (job, &guest->jobs, struct job, link) {
        if (!guest->node->tool_pid)
            guest->node->tool_pid = job->process.pid;
        if (!job_watch(job, guest->site->live->loop, on_daemon_end, guest, error))
            return false;
    }
    return !guest->syncthing || syncthing_await_peers(guest, error);
}

bool guest_start(struct guest *guest, struct error *error)
{
    if (start(guest, error))
        return true;
    guest_kill(guest);
    return false;
}

bool guests_stop(struct guest *guests, size_t count, struct error *error)
{
    bool ok = true;
    for (struct guest *guest = guests; guest < guests + count; guest++) {
        LIST_EACH (job, &guest->jobs, struct job, link) {
            if (guest->node->state == NODE_RUNNING)
                ok &= process_terminate(&job->process, error);
        }
    }
    int64_t deadline_ns = clock_steady_ns() + STOP_PATIENCE_NS;
    for (struct guest *guest = guests; guest < guests + count; guest++) {
        if (guest->node->state != NODE_RUNNING)
            continue;
        LIST_EACH (job, &guest->jobs, struct job, link)
            node_program_await_end(&job->process, &deadline_ns);
        guest_kill(guest);
    }
    return ok;
}

bool guest_pause(struct guest *guest, struct error *error)
{
    LIST_EACH (job, &guest->jobs, struct job, link) {
        if (!job_pause(job, error))
            return false;
    }
    guest->node->state = NODE_PAUSED;
    return true;
}

void guest_resume(struct guest *guest)
{
    LIST_EACH (job, &guest->jobs, struct job, link)
        job_resume(job);
    guest->node->state = NODE_RUNNING;
}
