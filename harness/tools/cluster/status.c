#include "harness/tools/cluster/status.h"

#include "harness/tools/cluster/errands.h"
#include "harness/tools/cluster/routes.h"
#include "harness/tools/cluster/syncthing.h"

static void add_counter(Control__Status *status, const char *name, uint64_t value,
                        struct arena *arena)
{
    Control__Counter *counter = arena_new(arena, 1, sizeof *counter);
    control__counter__init(counter);
    counter->name = (char *)name;
    counter->value = value;
    status->counters[status->n_counters++] = counter;
}

/* The runner adds up the bytes of a node's starts, so each start counts on from the last status. */
static bool add_link(Control__Status *status, struct guest *guest, const struct guest *peer,
                     struct arena *arena, struct error *error)
{
    struct tool_site *site = guest->site;
    struct tie *tie = &guest->ties[peer->index];
    if (!routes_measure(site, guest->index, peer->index, error) ||
        !routes_measure(site, peer->index, guest->index, error))
        return false;
    tie->told_sent = tie->sent_bytes;
    tie->told_received = peer->ties[guest->index].sent_bytes;
    Control__Link *link = arena_new(arena, 1, sizeof *link);
    control__link__init(link);
    link->peer = (char *)peer->node->name;
    link->connected = peer->node->state == NODE_RUNNING &&
                      routes_are_whole(site, guest->index, peer->index) &&
                      (!guest->syncthing || syncthing_is_connected(guest, peer));
    link->bytes_sent = tie->told_sent - tie->base_sent;
    link->bytes_received = tie->told_received - tie->base_received;
    status->links[status->n_links++] = link;
    add_counter(status, arena_printf(arena, "bytes_to_%s", link->peer), tie->sent_bytes, arena);
    return true;
}

static void add_errands(Control__Status *status, const struct guest *guest, struct arena *arena)
{
    status->problems = arena_new(arena, guest->site->errands.count, sizeof *status->problems);
    ARRAY_EACH (errand, &guest->site->errands) {
        if (errand->guest != guest)
            continue;
        status->backlog += job_runs(&errand->job);
        if (errand->trouble.size > 0)
            status->problems[status->n_problems++] =
                memory_copy_text(&arena->allocator, buffer_text(&errand->trouble));
    }
    add_counter(status, "runs", guest->run_count, arena);
    add_counter(status, "failed_runs", guest->failure_count, arena);
}

Control__Status *guest_status(struct guest *guest, bool is_glance, struct arena *arena,
                              struct error *error)
{
    struct tool_site *site = guest->site;
    size_t count = site->topology->node_count;
    Control__Status *status = arena_new(arena, 1, sizeof *status);
    control__status__init(status);
    status->links = arena_new(arena, count, sizeof(Control__Link *));
    status->counters = arena_new(arena, count + 2, sizeof(Control__Counter *));
    if (site->errands.count > 0)
        add_errands(status, guest, arena);
    if (is_glance)
        return status;
    if (guest->syncthing)
        syncthing_describe(guest, status, arena);
    EACH_GUEST (peer, site) {
        if (topology_adjacent(site->topology, guest->index, peer->index) &&
            !add_link(status, guest, peer, arena, error))
            return NULL;
    }
    return status;
}
