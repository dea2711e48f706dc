/* `monitor`: the live page of a cluster whose nodes run elsewhere. */
#include <poll.h>

#include "base/system/interrupt.h"
#include "harness/cli/host_flags.h"
#include "harness/cli/page_flags.h"
#include "harness/cluster/remote/keys.h"
#include "harness/monitor/monitor.h"

static bool read_settings(const struct invocation *invocation, struct topology *topology,
                          struct monitor_settings *settings, struct error *error)
{
    struct overrides overrides = flag_overrides(invocation);
    *settings =
        (struct monitor_settings){.topology = topology, .host = flag_text(invocation, "page-host")};
    if (!topology_load(topology, invocation->arguments.items[0], &overrides, invocation->arena,
                       error) ||
        !flag_hosts(invocation, topology, true, error) ||
        !flag_page(invocation, &settings->listen, error))
        return false;
    for (size_t node = 0; node < topology->node_count; node++) {
        if (!topology->settings[node].address)
            return error_input(error,
                               "%s has no address. A cluster that `up` starts serves its own page",
                               topology->names[node]);
    }
    return settings->listen || error_input(error, "--page: `off` would leave it nothing to do");
}

static bool serve(const struct invocation *invocation, const struct monitor_settings *settings,
                  int interrupt_fd, struct error *error)
{
    struct monitor *monitor = monitor_start(settings, error);
    if (!monitor)
        return false;
    for (size_t node = 0; node < settings->topology->node_count; node++) {
        struct node_notice notice = {0};
        snprintf(notice.address, sizeof notice.address, "%s",
                 settings->topology->settings[node].address);
        monitor_tell_node(monitor, node, &notice);
    }
    if (invocation->json)
        command_print_json(json_pack("{si ss}", "format", 1, "page", monitor_url(monitor)));
    else
        printf("The live page is at %s\n", monitor_url(monitor));
    fflush(stdout);
    while (!interrupt_seen())
        poll(&(struct pollfd){.fd = interrupt_fd, .events = POLLIN}, 1, -1);
    monitor_stop(monitor);
    return true;
}

static enum exit_status run_monitor(const struct invocation *invocation)
{
    struct error error;
    struct topology topology;
    struct monitor_settings settings;
    struct identity_files files;
    struct identity *identity = NULL;
    if (read_settings(invocation, &topology, &settings, &error) &&
        keys_find(topology.keys ? topology.keys : KEYS_DEFAULT_DIRECTORY, NULL, invocation->arena,
                  &files, &error))
        settings.identity = identity = identity_load(&files, &error);
    int interrupt_fd = identity ? interrupt_catch(&error) : -1;
    bool ok = interrupt_fd >= 0 && serve(invocation, &settings, interrupt_fd, &error);
    if (interrupt_fd >= 0)
        interrupt_release();
    identity_free(identity);
    return ok ? EXIT_HELD : command_fail(invocation, &error);
}

const struct command monitor_command = {
    .name = "monitor",
    .arguments = "TOPOLOGY",
    .least_arguments = 1,
    .most_arguments = 1,
    .summary = "serve the live page and metrics of nodes on other hosts",
    .details = "It only asks the nodes for their status, and runs until it is interrupted.",
    .example = "replibed monitor sites.yaml --keys keys --page 127.0.0.1:7080",
    .flags =
        (const struct flag[]){
            PAGE_FLAGS,
            {"agents", "HOST:PORT,...",
             "where the nodes that have no address are (default $REPLIBED_AGENTS)"},
            {"keys", "DIR",
             "holds the harness's keys (default $REPLIBED_KEYS, or " KEYS_DEFAULT_DIRECTORY ")"},
            OVERRIDE_FLAGS,
            {0},
        },
    .run = run_monitor,
};
