#include "harness/cluster/live/live_node.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "base/system/clock.h"
#include "base/system/file.h"
#include "base/system/interrupt.h"
#include "fault/loopback.h"
#include "harness/cluster/live/far_node.h"
#include "harness/cluster/live/node_program.h"

/* A node works in short slices, so only a hung one, or a stalled disk, takes this long. */
#define ANSWER_PATIENCE_NS (120 * SECOND)

enum ending {
    ENDING_UNASKED,
    ENDING_STOP,
    ENDING_KILL,
};

static int64_t now_ns(const struct live_node *node)
{
    return node->live->cluster.now_ns(&node->live->cluster);
}

static void release_process(struct live_node *node)
{
    event_loop_forget(&node->exit_watch);
    process_kill(&node->process);
    descriptor_close(&node->listener);
    node->state = NODE_DOWN;
}

void live_node_discard(struct live_node *node)
{
    release_process(node);
    control_client_free(node->control);
    node->control = NULL;
    ARRAY_FREE(NULL, &node->calls);
}

void live_node_report_exit(const struct live_node *node, const char *how)
{
    const struct cluster_observer *observer = &node->live->cluster.observer;
    if (observer->exited)
        observer->exited(observer->context, node->index, now_ns(node), how);
}

void live_node_report_trap(const struct live_node *node)
{
    const struct cluster_observer *observer = &node->live->cluster.observer;
    if (observer->trapped)
        observer->trapped(observer->context, node->index, now_ns(node));
}

/* Nothing leads to its port any more, and a connection that it never accepted is reset. */
static void close_port(struct live_node *node)
{
    struct error unused; /* a proxy that has stopped fails the next wait */
    links_locate(&node->live->links, node->index, 0, &unused);
    descriptor_close(&node->listener);
}

/* Collects the process. One that ended in another way than it was told to, as when a sanitizer
 * finds a leak on the way out, has exited unasked. */
static void bury(struct live_node *node, enum ending asked)
{
    close_port(node);
    release_process(node);

    if (shimmed_disk_was_trapped(node->disk)) {
        live_node_report_trap(node);
        return;
    }
    if (asked == ENDING_STOP ? process_succeeded(&node->process)
                             : asked == ENDING_KILL && process_was_killed(&node->process))
        return;
    char how[64];
    process_describe_end(&node->process, how, sizeof how);
    live_node_report_exit(node, how);
}

static bool bury_if_ended(struct live_node *node, int64_t patience_ns)
{
    if (node->process.pid && process_has_ended(&node->process, patience_ns))
        bury(node, ENDING_UNASKED);
    return !node->process.pid;
}

static void on_exit_seen(evutil_socket_t fd, short what, void *context)
{
    (void)fd, (void)what;
    struct live_node *node = context;
    if (shimmed_disk_was_trapped(node->disk) && node->control &&
        !control_client_is_closed(node->control)) {
        /* It is buried once its last events are in, which the history must have before its end. */
        event_loop_forget(&node->exit_watch);
        close_port(node);
    } else {
        bury(node, ENDING_UNASKED);
    }
}

/* By the node's own stamp, so the time that the news took does not count. */
static int64_t event_time_ns(const struct live_node *node, const Control__Event *event)
{
    int64_t steady_ns =
        node->remote ? remote_to_our_time(node->remote, event->steady_ns) : event->steady_ns;
    return MIN(steady_ns - node->live->origin_ns, now_ns(node));
}

static void on_event(void *context, const Control__Event *event)
{
    const struct live_node *node = context;
    const struct cluster_observer *observer = &node->live->cluster.observer;
    if (observer->event)
        observer->event(observer->context, node->index, event_time_ns(node, event), event);
}

static void on_control_closed(void *context, const struct error *why)
{
    struct live_node *node = context;
    if (node->remote)
        far_node_note_silence(node, why);
    else if (node->process.pid && shimmed_disk_was_trapped(node->disk))
        bury(node, ENDING_UNASKED);
}

static void on_reply(void *context, const Control__Reply *reply)
{
    struct live_node *node = context;
    const struct cluster_observer *observer = &node->live->cluster.observer;
    struct sent_call *oldest = node->calls.items;
    if (node->calls.count > 0 && oldest->request_id == reply->id) {
        if (*reply->error && observer->refused)
            observer->refused(observer->context, node->index, oldest->call_id, reply->error);
        memmove(oldest, oldest + 1, --node->calls.count * sizeof *oldest);
    } else if (observer->glanced && reply->status)
        observer->glanced(observer->context, node->index, now_ns(node), reply->status);
}

static bool explain_end(const struct live_node *node, struct error *error)
{
    char how[64];
    struct buffer words = {0};
    process_describe_end(&node->process, how, sizeof how);
    node_home_last_words(&node->home, &words);
    error_set(error, "it ended with %s; %s ends: %s", how, node->home.log, buffer_text(&words));
    buffer_free(&words);
    return false;
}

Control__Reply *live_node_request(struct live_node *node, const Control__Request *request,
                                  struct arena *arena, struct error *error)
{
    if (!live_may_wait(node->live, error))
        return NULL;
    Control__Reply *reply =
        control_client_call(node->control, request, ANSWER_PATIENCE_NS, arena, error);
    if (reply)
        return reply;
    if (!node->remote &&
        bury_if_ended(node, control_client_is_closed(node->control) ? DYING_PATIENCE_NS : 0))
        explain_end(node, error);
    else
        live_may_wait(node->live, error);
    return NULL;
}

static bool spawn(struct live_node *node, struct error *error)
{
    struct live *live = node->live;
    struct node_launch launch = {
        .program = live->node_program,
        .config = node->home.config,
        .log = node->home.log,
        .listener = node->listener,
        .lock_fd = live->lock_fd,
        .unprivileged = live->topology->settings[node->index].unprivileged,
        .disk = node->disk,
    };
    if (!node_program_start(&node->process, &launch, error))
        return false;
    node->state = NODE_RUNNING;
    node->exit_watch =
        event_loop_watch(live->loop, node->process.exit_fd, on_exit_seen, node, error);
    return node->exit_watch != NULL;
}

bool live_node_subscribe(struct live_node *node, const char *address, struct error *error)
{
    struct control_handler handler = {
        .context = node, .reply = on_reply, .event = on_event, .closed = on_control_closed};
    node->calls.count = 0;
    node->control =
        control_client_open(node->live->loop, node->live->identity, address, node->name, &handler);

    Control__Empty empty = CONTROL__EMPTY__INIT;
    Control__Request request = CONTROL__REQUEST__INIT;
    request.command_case = CONTROL__REQUEST__COMMAND_SUBSCRIBE;
    request.subscribe = &empty;
    struct arena arena;
    arena_init(&arena, NULL);
    const Control__Reply *reply = live_node_request(node, &request, &arena, error);
    bool subscribed = reply && (!*reply->error || error_set(error, "%s", reply->error));
    arena_clear(&arena);
    return subscribed;
}

bool live_node_start(struct live_node *node, struct error *error)
{
    live_node_discard(node);
    uint16_t port;
    node->listener = loopback_listen(&port);
    if (node->listener < 0)
        return error_errno(error, errno, "open a port");
    char address[32];
    snprintf(address, sizeof address, "127.0.0.1:%u", port);
    bool is_spawned = spawn(node, error);
    pid_t pid = node->process.pid; /* a trap may end it as soon as it has answered */
    if (is_spawned && links_locate(&node->live->links, node->index, port, error) &&
        live_node_subscribe(node, address, error) && shimmed_disk_confirm(node->disk, pid, error))
        return true;
    if (node->process.pid)
        bury(node, ENDING_KILL);
    live_node_discard(node);
    return false;
}

/* What a node reported before it ended must come before its end in the history. */
void live_node_hear_out(struct live_node *node)
{
    int64_t deadline_ns = clock_steady_ns() + DYING_PATIENCE_NS, wait_ns;
    while (!control_client_is_closed(node->control) &&
           (wait_ns = interrupt_next_wait_ns(&deadline_ns)) > 0)
        live_turn(node->live, wait_ns);
}

bool live_nodes_stop(struct live_node *nodes, size_t count, struct error *error)
{
    struct live_node *end = nodes + count;
    bool stopped = true;
    for (struct live_node *node = nodes; node < end; node++)
        if (node->state == NODE_RUNNING && !bury_if_ended(node, 0))
            stopped &= process_terminate(&node->process, error);

    /* All are waited for before any is buried, since that makes work for the proxy. */
    int64_t deadline_ns = clock_steady_ns() + STOP_PATIENCE_NS;
    for (struct live_node *node = nodes; node < end; node++)
        if (node->state == NODE_RUNNING && !node->remote)
            node_program_await_end(&node->process, &deadline_ns);
    for (struct live_node *node = nodes; node < end; node++) {
        if (node->state != NODE_RUNNING || node->remote)
            continue;
        bool ended = process_has_ended(&node->process, 0);
        bury(node, ended ? ENDING_STOP : ENDING_KILL);
        if (!ended)
            stopped = interrupt_check(error) &&
                      error_set(error, "%s did not stop when asked to, and was killed", node->name);
    }
    for (struct live_node *node = nodes; node < end; node++)
        if (node->state == NODE_DOWN && node->control)
            live_node_hear_out(node);
    return stopped;
}

bool live_node_stop(struct live_node *node, struct error *error)
{
    return live_nodes_stop(node, 1, error);
}

bool live_node_kill(struct live_node *node, struct error *error)
{
    (void)error;
    if (!bury_if_ended(node, 0))
        bury(node, ENDING_KILL);
    live_node_hear_out(node);
    return true;
}

static bool change_state(struct live_node *node, bool (*change)(struct process *, struct error *),
                         enum node_state state, struct error *error)
{
    if (node->process.pid && !change(&node->process, error))
        return false;
    if (!bury_if_ended(node, 0))
        node->state = state;
    return true;
}

bool live_node_pause(struct live_node *node, struct error *error)
{
    return change_state(node, process_pause, NODE_PAUSED, error);
}

bool live_node_resume(struct live_node *node, struct error *error)
{
    return change_state(node, process_resume, NODE_RUNNING, error);
}
