#include "harness/supervisor/supervision.h"

#include <sys/stat.h>

#include "base/log.h"
#include "fault/link_timing.h"

/* How often an idle supervisor looks whether its directory is still there. */
#define IDLE_NS (500 * MILLISECOND)
/* `up` waits this long for the links to open, and then only warns. */
#define CONNECT_PATIENCE_NS (20 * SECOND)
#define CONNECT_POLL_NS (5 * MILLISECOND)

static int64_t now_ns(const struct supervision *supervision)
{
    return supervision->cluster->now_ns(supervision->cluster);
}

static bool wait_for(struct supervision *supervision, int64_t duration_ns, struct error *error)
{
    struct cluster *cluster = supervision->cluster;
    return cluster->run_until(cluster, now_ns(supervision) + duration_ns, error);
}

static void cancel(struct clients *clients)
{
    struct supervision *supervision = CONTAINER_OF(clients, struct supervision, clients);
    supervision->cancelled = true;
    live_cancel(supervision->cluster, true);
}

static void warn(void *context, const char *text)
{
    struct supervision *supervision = context;
    struct buffer note = {0};
    buffer_printf(&note, "warning: %s", text);
    log_line(LOG_WARNING, "%s", text);
    client_note(supervision->clients.served, buffer_text(&note));
    buffer_free(&note);
}

static void notice_node(struct supervision *supervision, const struct history_event *event)
{
    struct node_notice *notice = &supervision->notices[event->node];
    if (event->kind == EVENT_EXIT)
        snprintf(notice->exited, sizeof notice->exited, "%s", event->text);
    else if (event->kind == EVENT_CLOCK)
        notice->clock_offset_ns = event->clock_offset_ns;
    else if (event->action == ACTION_START)
        notice->exited[0] = '\0';
    else if (event->action == ACTION_MOUNT || event->action == ACTION_UNMOUNT)
        notice->is_unmounted = event->action == ACTION_UNMOUNT;
    notice->has_state = true;
    notice->state = supervision->cluster->state(supervision->cluster, event->node);
    notice->address[0] = '\0';
    if (notice->state != NODE_DOWN && !supervision->plan->topology->tool)
        snprintf(notice->address, sizeof notice->address, "127.0.0.1:%u",
                 live_port(supervision->cluster, event->node));
    if (supervision->monitor)
        monitor_tell_node(supervision->monitor, event->node, notice);
}

static void notice_links(struct supervision *supervision)
{
    if (!supervision->monitor)
        return;
    size_t count = supervision->plan->topology->node_count;
    struct link_shape *links = memory_new(NULL, count * count * sizeof *links);
    for (size_t i = 0; i < count * count; i++)
        links[i] = *live_link(supervision->cluster, i / count, i % count);
    monitor_tell_links(supervision->monitor, links);
    memory_free(NULL, links);
}

/* Brings the notices, and the page, up to date with the history. */
static void notice_events(struct supervision *supervision)
{
    const struct history *history = runner_history(supervision->runner);
    bool links_changed = false;
    while (supervision->noticed_count < history->events.count) {
        const struct history_event *event = &history->events.items[supervision->noticed_count++];
        if (event->kind == EVENT_ACTION || event->kind == EVENT_CLOCK || event->kind == EVENT_EXIT)
            notice_node(supervision, event);
        links_changed |= event->kind == EVENT_STEP;
    }
    if (links_changed)
        notice_links(supervision);
}

bool supervision_review(struct supervision *supervision, struct error *error)
{
    struct history *history = runner_history(supervision->runner);
    bool calm = true;
    notice_events(supervision);
    ARRAY_EACH (event, &history->events) {
        if (event->kind == EVENT_EXIT)
            calm = error_set(error, "%s exited unasked, with %s; see %s",
                             supervision->plan->topology->names[event->node], event->text,
                             live_home(supervision->cluster, event->node)->log);
    }
    history_truncate(history, 0);
    supervision->noticed_count = 0;
    return calm;
}

static void conclude(struct client *client, json_t *document, const struct error *error)
{
    if (document)
        client_answer(client, document);
    else
        client_refuse(client, error);
}

/* Answers `status` and `enter` even in the middle of a step, and ends an idle wait when there is
 * work. */
static bool interlude(void *context)
{
    struct supervision *supervision = context;
    struct clients *clients = &supervision->clients;
    struct client *client;
    notice_events(supervision);
    while (!supervision->cancelled && (client = clients_next(clients, REQUEST_STATUS))) {
        struct error error;
        if (!clients->served)
            supervision_review(supervision, &error);
        json_t *status = supervision_status(supervision, &error);
        if (status || !supervision->cancelled)
            conclude(client, status, &error);
    }
    while ((client = clients_next(clients, REQUEST_ENTER))) {
        struct error error;
        conclude(client, supervision_enter(supervision, client->request, &error), &error);
    }
    return !clients->served && clients_next(clients, REQUEST_DO);
}

/* A halted node has no links, and neither end can open one that stalls. */
static bool links_are_open(const struct supervision *supervision)
{
    const struct topology *topology = supervision->plan->topology;
    for (size_t node = 0; node < topology->node_count; node++) {
        const Control__Status *status = runner_status(supervision->runner, node);
        for (size_t i = 0; status && !*status->halted && i < status->n_links; i++) {
            size_t peer;
            struct error unused;
            if (status->links[i]->connected ||
                !topology_find(topology, status->links[i]->peer, &peer, &unused))
                continue;
            const Control__Status *theirs = runner_status(supervision->runner, peer);
            if (theirs && !*theirs->halted &&
                !link_stalls(live_link(supervision->cluster, node, peer)) &&
                !link_stalls(live_link(supervision->cluster, peer, node)))
                return false;
        }
    }
    return true;
}

static bool await_links(struct supervision *supervision, struct error *error)
{
    int64_t deadline_ns = now_ns(supervision) + CONNECT_PATIENCE_NS;
    while (runner_survey(supervision->runner, error)) {
        if (links_are_open(supervision))
            return true;
        if (now_ns(supervision) > deadline_ns) {
            warn(supervision, "some links have not opened yet; `replibed status` shows which");
            return true;
        }
        if (!wait_for(supervision, CONNECT_POLL_NS, error))
            break;
    }
    return false;
}

/* A runner takes every folder to be mounted, and one may have been left otherwise. */
static bool recall_unmounts(struct supervision *supervision, struct error *error)
{
    for (size_t node = 0; node < supervision->plan->topology->node_count; node++) {
        struct step unmount = {.kind = STEP_UNMOUNT, .node = node};
        if (node_home_is_unmounted(live_home(supervision->cluster, node)) &&
            runner_step(supervision->runner, &unmount, error) != STEP_DONE)
            return false;
    }
    return true;
}

/* Any later step may be a disk fault. Where none is possible, only such a step fails. */
static void watch_disks(struct supervision *supervision)
{
    struct cluster *cluster = supervision->cluster;
    struct error error;
    for (size_t node = 0; cluster->watch_disk && node < supervision->plan->topology->node_count;
         node++)
        if (!cluster->watch_disk(cluster, node, &error))
            warn(supervision, error.message);
}

static bool start_page(struct supervision *supervision, struct error *error)
{
    const struct supervisor_plan *plan = supervision->plan;
    struct monitor_settings settings = {plan->topology, live_identity(supervision->cluster),
                                        plan->page_address, plan->page_host};
    supervision->monitor = plan->page_address ? monitor_start(&settings, error) : NULL;
    notice_links(supervision);
    return supervision->monitor || !plan->page_address;
}

static bool start(struct supervision *supervision, struct error *error)
{
    const struct supervisor_plan *plan = supervision->plan;
    struct live_settings settings = {
        .seed = plan->seed, .directory = plan->directory->root, .lock_fd = plan->lock_fd};
    supervision->cluster = live_open(plan->topology, &settings, error);
    if (!supervision->cluster)
        return false;
    supervision->runner = runner_new(
        plan->topology, supervision->cluster,
        &(struct runner_settings){.seed = plan->seed, .warn = warn, .context = supervision});
    watch_disks(supervision);
    live_set_interlude(supervision->cluster, interlude, supervision);
    if (!clients_watch(&supervision->clients, live_loop(supervision->cluster), error) ||
        !start_page(supervision, error) || !recall_unmounts(supervision, error) ||
        !runner_start_nodes(supervision->runner, error) || !await_links(supervision, error) ||
        !supervision_review(supervision, error))
        return false;
    json_t *status = supervision_status(supervision, error);
    if (!status)
        return false;
    log_line(LOG_INFO, "up, with seed %ju", (uintmax_t)plan->seed);
    client_answer(supervision->clients.served, status);
    return true;
}

/* True when `down` is asked for; false, with the cause, if the cluster cannot go on. */
static bool serve(struct supervision *supervision, struct error *error)
{
    struct clients *clients = &supervision->clients;
    while (!clients_next(clients, REQUEST_DOWN)) {
        supervision->cancelled = false;
        live_cancel(supervision->cluster, false);
        if (!wait_for(supervision, IDLE_NS, error)) {
            if (supervision->cancelled)
                continue;
            return false;
        }
        struct stat lock;
        if (fstat(supervision->plan->lock_fd, &lock) == 0 && lock.st_nlink == 0)
            return error_set(error, "its directory was removed");

        struct error outcome;
        supervision_review(supervision, &outcome);
        struct client *client = clients->served = clients_next(clients, REQUEST_DO);
        if (client)
            conclude(client, supervision_do(supervision, client, &outcome), &outcome);
    }
    return true;
}

/* False if a node fails on its way out. One that had exited earlier does not count. */
static bool stop_nodes(struct supervision *supervision, struct error *error)
{
    supervision_review(supervision, error);
    bool clean = supervision->cluster->stop_all(supervision->cluster, error);
    return supervision_review(supervision, error) && clean;
}

bool supervision_run(const struct supervisor_plan *plan, int listener, int up_fd)
{
    struct supervision supervision = {.plan = plan, .clients.cancel = cancel};
    supervision.notices =
        memory_new(NULL, plan->topology->node_count * sizeof *supervision.notices);
    clients_init(&supervision.clients, listener, up_fd);

    struct error cause, trouble;
    bool asked = start(&supervision, &cause) && serve(&supervision, &cause);
    if (asked)
        error_set(&cause, "`replibed down` was run");
    log_line(asked ? LOG_INFO : LOG_WARNING, "going down: %s", cause.message);
    clients_unwatch(&supervision.clients);
    monitor_stop(supervision.monitor);
    supervision.monitor = NULL;
    bool clean = !asked || stop_nodes(&supervision, &trouble);
    if (supervision.cluster) {
        runner_free(supervision.runner);
        supervision.cluster->close(supervision.cluster);
    }

    if (!clients_next(&supervision.clients, REQUEST_UP))
        error_wrap(&cause, "the cluster went down");
    LIST_EACH (client, &supervision.clients.all, struct client, link) {
        if (client->kind == REQUEST_DOWN)
            client_answer(client,
                          supervisor_describe_down(plan->directory, clean ? NULL : &trouble));
        else
            client_refuse(client, &cause);
    }
    memory_free(NULL, supervision.notices);
    return asked;
}
