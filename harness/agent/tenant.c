#include "harness/agent/tenant.h"

#include "base/system/file.h"
#include "harness/cluster/live/node_config.h"
#include "harness/cluster/live/node_program.h"
#include "proto/net/address.h"

bool tenant_open(struct tenant *tenant, const struct premises *premises, const struct lease *lease,
                 struct error *error)
{
    *tenant = (struct tenant){.premises = premises,
                              .topology = lease->topology,
                              .node = lease->node,
                              .seed = lease->seed};
    arena_init(&tenant->arena, NULL);
    if (!node_home_make(&tenant->home, premises->directory,
                        lease->subdirectory ? lease->subdirectory : ".",
                        lease->topology->core->has_folder, &tenant->arena, error))
        return false;
    if (lease->shares_log)
        tenant->home.log = NULL;
    struct node_plan plan = {lease->topology, lease->node, .identity = lease->identity,
                             .listen = premises->listen};
    if (!lease->subdirectory)
        plan.directory = premises->directory;
    return links_open_for_node(&tenant->links, lease->topology, lease->node, premises->listen,
                               lease->seed, error) &&
           node_config_write(tenant->home.config, &plan, error);
}

/* `obeyed` tells whether it ended as it was asked to; NULL if no one asked. */
static void bury(struct tenant *tenant, bool (*obeyed)(const struct process *process))
{
    struct error unused; /* the agent watches the proxy */
    links_locate(&tenant->links, tenant->node, 0, &unused);
    event_loop_forget(&tenant->exit_watch);
    process_kill(&tenant->process);
    tenant->was_trapped = shimmed_disk_was_trapped(tenant->disk);
    if (!tenant->was_trapped && (!obeyed || !obeyed(&tenant->process)))
        process_describe_end(&tenant->process, tenant->exited, sizeof tenant->exited);
}

void tenant_close(struct tenant *tenant)
{
    if (!tenant->premises)
        return;
    event_loop_forget(&tenant->exit_watch);
    process_kill(&tenant->process);
    shimmed_disk_close(tenant->disk);
    links_close(&tenant->links);
    arena_clear(&tenant->arena);
    *tenant = (struct tenant){0};
}

bool tenant_is_down(struct tenant *tenant, int64_t patience_ns)
{
    if (tenant->process.pid && process_has_ended(&tenant->process, patience_ns))
        bury(tenant, NULL);
    return !tenant->process.pid;
}

static void on_exit_seen(evutil_socket_t fd, short what, void *tenant)
{
    (void)fd, (void)what;
    bury(tenant, NULL);
}

static bool start(struct tenant *tenant, struct error *error)
{
    const struct premises *premises = tenant->premises;
    struct node_launch launch = {
        .program = premises->program,
        .config = tenant->home.config,
        .log = tenant->home.log,
        .listener = address_listen(premises->listen, error),
        .unprivileged = tenant->topology->settings[tenant->node].unprivileged,
        .disk = tenant->disk,
    };
    bool started =
        launch.listener >= 0 && node_program_start(&tenant->process, &launch, error) &&
        (tenant->exit_watch = event_loop_watch(premises->loop, tenant->process.exit_fd,
                                               on_exit_seen, tenant, error)) &&
        links_locate(&tenant->links, tenant->node, (uint16_t)address_port(launch.listener), error);
    descriptor_close(&launch.listener);
    return started;
}

static bool stop(struct tenant *tenant, struct error *error)
{
    if (!process_terminate(&tenant->process, error))
        return false;
    bool ended = process_has_ended(&tenant->process, STOP_PATIENCE_NS);
    bury(tenant, ended ? process_succeeded : process_was_killed);
    return ended || error_set(error, "the node did not stop when asked to, and was killed");
}

bool tenant_act(struct tenant *tenant, enum node_action action, struct error *error)
{
    bool is_down = tenant_is_down(tenant, 0);
    switch (action) {
    case ACTION_START:
        return !is_down || start(tenant, error);
    case ACTION_STOP:
        return is_down || stop(tenant, error);
    case ACTION_KILL:
        if (!is_down)
            bury(tenant, process_was_killed);
        return true;
    case ACTION_PAUSE:
        return is_down || process_pause(&tenant->process, error);
    case ACTION_RESUME:
        return is_down || process_resume(&tenant->process, error);
    case ACTION_POWER_CUT:
        return is_down ? shimmed_disk_cut_power(tenant->disk, error)
                       : error_set(error, "the node must be down before its power is cut");
    default:
        return node_home_act(&tenant->home, action, error);
    }
}

bool tenant_watch_disk(struct tenant *tenant, struct error *error)
{
    if (!tenant->disk)
        tenant->disk = shimmed_disk_open(tenant->home.root, tenant->premises->program, tenant->seed,
                                         tenant->node, error);
    return tenant->disk != NULL;
}
