#include "fault/relay.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/memory.h"
#include "base/system/clock.h"
#include "base/system/socket.h"
#include "fault/loopback.h"

/* A cut link carries nothing, so there is no need to queue its whole window. */
#define STALLED_WINDOW_BYTES (64 * KIB)
/* One busy connection must not hold up the others' timers. */
#define BURST_BYTES MIB
/* Below this, copying costs less than a splice. */
#define BULK_BYTES (32 * KIB)

enum segment_kind {
    SEGMENT_OPEN,
    SEGMENT_DATA,
    SEGMENT_CLOSE,
    SEGMENT_RESET,
};

struct segment {
    struct list link;
    enum segment_kind kind;
    struct link_trip trip;
    size_t size, written;
    uint8_t data[];
};

/* A socket, and the stream that is read from it and is on its way to the other end. */
struct end {
    struct relay *relay;
    struct end *other;
    struct lane *lane;
    int fd; /* -1 before it is opened, and once it is done with */
    struct event *readable, *writable, *timer;
    bool read_all, wrote_all;
    bool is_bulk;         /* its last read was large */
    bool blocked;         /* the socket takes no more for now */
    int64_t unblocked_ns; /* when it last had room again */
    struct list queue;
    size_t queued_bytes;
};

struct relay {
    struct list link;
    struct route *route;
    struct end ends[2]; /* by the direction of the stream that each one sends */
    bool answered;      /* the dialler has been given a byte */
    bool reset;         /* a reset has arrived, so nothing is left to do */
};

static void on_readable(evutil_socket_t fd, short what, void *context);
static void on_writable(evutil_socket_t fd, short what, void *context);

void relay_loop_fail(struct relay_loop *loop, int code, const char *doing)
{
    if (!loop->failed)
        error_errno(&loop->error, code, "%s", doing);
    loop->failed = true;
    event_base_loopbreak(loop->base);
}

static void end_attach(struct end *end, int fd)
{
    struct relay_loop *loop = end->relay->route->loop;
    int code = socket_make_prompt(fd);
    end->fd = fd;
    if (code)
        relay_loop_fail(loop, code, "set TCP_NODELAY");
    event_assign(end->readable, loop->base, fd, EV_READ | EV_PERSIST, on_readable, end);
    event_assign(end->writable, loop->base, fd, EV_WRITE, on_writable, end);
}

static void end_detach(struct end *end, bool abortive)
{
    end->read_all = end->wrote_all = true;
    end->blocked = false;
    if (end->fd < 0)
        return;
    event_del(end->readable);
    event_del(end->writable);
    if (abortive)
        loopback_abort(end->fd);
    else
        close(end->fd);
    end->fd = -1;
}

static struct link_trip plan_trip(struct lane *lane, size_t size, int64_t now_ns)
{
    if (link_stalls(&lane->shape))
        return (struct link_trip){now_ns, NEVER, NEVER};
    int64_t due_ns = link_arrival_ns(&lane->timing, &lane->shape, &lane->random, size, now_ns);
    return (struct link_trip){now_ns, lane->timing.wire_free_ns, due_ns};
}

static void enqueue(struct end *from, enum segment_kind kind, const uint8_t *data, size_t size,
                    struct link_trip trip)
{
    struct segment *segment = memory_resize(NULL, NULL, sizeof *segment + size);
    *segment = (struct segment){.kind = kind, .trip = trip, .size = size};
    if (size)
        memcpy(segment->data, data, size);
    list_append(&from->queue, &segment->link);
    from->queued_bytes += sizeof *segment + size;
}

static void dequeue(struct end *from, struct segment *segment)
{
    from->queued_bytes -= sizeof *segment + segment->size;
    list_remove(&segment->link);
    memory_free(NULL, segment);
}

static void send_signal(struct end *from, enum segment_kind kind)
{
    enqueue(from, kind, NULL, 0, plan_trip(from->lane, 0, clock_steady_ns()));
}

/* The other end finds out when the news has crossed the link. */
static void end_break(struct end *end)
{
    end_detach(end, true);
    send_signal(end, SEGMENT_RESET);
}

/* Returns how many bytes are done with. Those for a broken end are dropped. */
static size_t end_note_sent(struct end *to, size_t size, ssize_t sent)
{
    if (sent < 0 && errno != EAGAIN) {
        end_break(to);
        return size;
    }
    size_t written = sent < 0 ? 0 : (size_t)sent;
    to->blocked = written < size;
    to->relay->answered |= to == &to->relay->ends[TO_TARGET];
    return written;
}

static size_t end_write(struct end *to, const uint8_t *data, size_t size)
{
    return to->fd < 0 ? size : end_note_sent(to, size, send(to->fd, data, size, MSG_NOSIGNAL));
}

static void end_connect(struct end *target)
{
    struct route *route = target->relay->route;
    int fd = route->target_port ? loopback_dial(route->target_port) : -1;
    if (fd >= 0) {
        end_attach(target, fd);
        target->blocked = true; /* until it has connected, or failed to */
    } else if (!route->target_port || errno == ECONNREFUSED || errno == ECONNRESET) {
        end_break(target);
    } else {
        relay_loop_fail(route->loop, errno, "connect to a node");
    }
}

/* False if part of the segment must wait for room in the socket. */
static bool deliver(struct end *to, struct segment *segment)
{
    switch (segment->kind) {
    case SEGMENT_OPEN:
        end_connect(to);
        break;
    case SEGMENT_DATA:
        segment->written +=
            end_write(to, segment->data + segment->written, segment->size - segment->written);
        break;
    case SEGMENT_CLOSE:
        to->wrote_all = true;
        if (to->fd >= 0 && shutdown(to->fd, SHUT_WR) != 0)
            end_break(to);
        break;
    case SEGMENT_RESET:
        to->relay->reset = true;
        break;
    }
    return segment->written == segment->size;
}

/* What a receiver held up, by having no room, says nothing of the link. */
static void meter(struct end *from, const struct link_trip *trip, size_t size)
{
    if (from->other->fd >= 0)
        from->lane->meter.reading.carried_bytes += size;
    if (size == 0 || from->other->fd < 0 || trip->due_ns < from->other->unblocked_ns)
        link_meter_skip(&from->lane->meter);
    else
        link_meter_add(&from->lane->meter, trip, size, clock_steady_ns());
}

static void deliver_due(struct end *from)
{
    int64_t now_ns = clock_steady_ns();
    size_t delivered_bytes = 0;
    LIST_EACH (segment, &from->queue, struct segment, link) {
        if (segment->trip.due_ns > now_ns || from->other->blocked ||
            delivered_bytes >= BURST_BYTES || !deliver(from->other, segment))
            return;
        meter(from, &segment->trip, segment->size);
        delivered_bytes += segment->size;
        dequeue(from, segment);
    }
}

static bool is_plain(const struct lane *lane)
{
    return link_shapes_equal(&lane->shape, &(struct link_shape){0});
}

static size_t window_left(const struct end *from)
{
    /* Nothing is under way on a plain link, so what cannot go yet may as well stay unread. */
    if (is_plain(from->lane) && !list_empty(&from->queue))
        return 0;
    size_t window = link_window_bytes(&from->lane->shape);
    if (link_stalls(&from->lane->shape))
        window = MIN(window, STALLED_WINDOW_BYTES);
    return window - MIN(window, from->queued_bytes);
}

static void watch(struct end *end, struct event *event, bool wanted, const struct timeval *wait)
{
    if ((wanted ? event_add(event, wait) : event_del(event)) != 0)
        relay_loop_fail(end->relay->route->loop, errno, "watch a connection");
}

static void end_arm(struct end *end)
{
    if (end->fd >= 0) {
        watch(end, end->readable, !end->read_all && window_left(end) > 0, NULL);
        watch(end, end->writable, end->blocked, NULL);
    }
    struct segment *next = LIST_FIRST(&end->queue, struct segment, link);
    bool timed = next && next->trip.due_ns != NEVER && !end->other->blocked;
    int64_t wait_ns = timed ? next->trip.due_ns - clock_steady_ns() : 0;
    struct timeval wait = clock_to_timeval(wait_ns);
    watch(end, end->timer, timed, &wait);
}

/* Returns whether it dropped data that had taken its place on the wire. */
static bool end_free(struct end *end)
{
    bool dropped = false;
    LIST_EACH (segment, &end->queue, struct segment, link) {
        dropped |= segment->size > 0;
        dequeue(end, segment);
    }
    end_detach(end, true);
    event_free(end->readable);
    event_free(end->writable);
    event_free(end->timer);
    return dropped;
}

static void relay_free(struct relay *relay)
{
    list_remove(&relay->link);
    for (enum route_direction direction = TO_TARGET; direction <= FROM_TARGET; direction++)
        if (end_free(&relay->ends[direction]) &&
            relay->route->lanes[direction].shape.bits_per_second)
            relay_retime_all(relay->route, direction);
    memory_free(NULL, relay);
}

/* Ends every event: hands over what is due, and waits for whatever can happen next. */
static void relay_advance(struct relay *relay)
{
    struct end *dialler = &relay->ends[TO_TARGET], *target = &relay->ends[FROM_TARGET];
    deliver_due(dialler);
    deliver_due(target);
    for (struct end *end = dialler; end <= target; end++)
        if (end->read_all && end->wrote_all)
            end_detach(end, false);
    if (relay->reset || (dialler->fd < 0 && list_empty(&dialler->queue) && target->fd < 0)) {
        relay_free(relay);
        return;
    }
    end_arm(dialler);
    end_arm(target);
}

static void send_data(struct end *from, const uint8_t *data, size_t size)
{
    int64_t now_ns = clock_steady_ns();
    size_t segment_bytes = link_segment_bytes(&from->lane->shape);
    while (size > 0) {
        size_t part = MIN(size, segment_bytes), written = 0;
        struct link_trip trip = plan_trip(from->lane, part, now_ns);
        /* On a plain link, bytes pass straight through, and are not queued. */
        if (trip.due_ns <= now_ns && list_empty(&from->queue) && !from->other->blocked)
            written = end_write(from->other, data, part);
        if (written < part)
            enqueue(from, SEGMENT_DATA, data + written, part - written, trip);
        else
            meter(from, &trip, part);
        data += part;
        size -= part;
    }
}

/* These two give what recv would. */
static ssize_t forward_by_copy(struct end *from)
{
    struct relay_loop *loop = from->relay->route->loop;
    size_t room = MAX(window_left(from), link_segment_bytes(&from->lane->shape));
    ssize_t size = recv(from->fd, loop->scratch, MIN(room, sizeof loop->scratch), 0);
    if (size > 0)
        send_data(from, loop->scratch, (size_t)size);
    return size;
}

/* The kernel hands the pages on. Only what the other end has no room for is read, and queued. */
static ssize_t forward_by_splice(struct end *from)
{
    struct relay_loop *loop = from->relay->route->loop;
    ssize_t taken =
        splice(from->fd, NULL, loop->pipe[1], NULL, sizeof loop->scratch, SPLICE_F_NONBLOCK);
    if (taken <= 0)
        return taken;
    size_t size = (size_t)taken;
    struct link_trip trip = plan_trip(from->lane, size, clock_steady_ns());
    ssize_t sent = splice(loop->pipe[0], NULL, from->other->fd, NULL, size, SPLICE_F_NONBLOCK);
    end_note_sent(from->other, size, sent);
    size_t left = size - (size_t)MAX(sent, 0);
    if (left < size)
        meter(from, &trip, size - left);
    if (left > 0 && read(loop->pipe[0], loop->scratch, left) != (ssize_t)left)
        relay_loop_fail(loop, errno, "empty a pipe");
    else if (left > 0)
        enqueue(from, SEGMENT_DATA, loop->scratch, left, trip);
    return taken;
}

static void on_readable(evutil_socket_t fd, short what, void *context)
{
    (void)fd, (void)what;
    struct end *end = context;
    bool is_clear = is_plain(end->lane) && list_empty(&end->queue) && end->other->fd >= 0 &&
                    !end->other->blocked;
    ssize_t size = end->is_bulk && is_clear ? forward_by_splice(end) : forward_by_copy(end);
    if (size > 0) {
        end->is_bulk = (size_t)size >= BULK_BYTES;
    } else if (size == 0) {
        end->read_all = true;
        send_signal(end, SEGMENT_CLOSE);
    } else if (errno != EAGAIN) {
        end_break(end);
    }
    relay_advance(end->relay);
}

static void on_writable(evutil_socket_t fd, short what, void *context)
{
    (void)fd, (void)what;
    struct end *end = context;
    end->blocked = false;
    end->unblocked_ns = clock_steady_ns();
    relay_advance(end->relay);
}

static void on_timer(evutil_socket_t fd, short what, void *context)
{
    (void)fd, (void)what;
    relay_advance(context);
}

/* A dialler that gets no answer through a cut gives up and dials again. Its earlier attempts would
 * pile up for as long as the cut lasts, and no one can see them any more. */
static void drop_abandoned(struct route *route)
{
    if (!link_stalls(&route->lanes[TO_TARGET].shape) &&
        !link_stalls(&route->lanes[FROM_TARGET].shape))
        return;
    LIST_EACH (relay, &route->relays, struct relay, link)
        if (relay->ends[TO_TARGET].read_all && !relay->answered && relay->ends[FROM_TARGET].fd < 0)
            relay_free(relay);
}

void relay_open(struct route *route, int dialler_fd)
{
    drop_abandoned(route);
    struct event_base *base = route->loop->base;
    struct relay *relay = NEW(NULL, struct relay);
    relay->route = route;
    for (size_t i = 0; i < 2; i++) {
        relay->ends[i] = (struct end){
            .relay = relay,
            .other = &relay->ends[1 - i],
            .lane = &route->lanes[i],
            .fd = -1,
            .readable = event_new(base, -1, 0, NULL, NULL),
            .writable = event_new(base, -1, 0, NULL, NULL),
            .timer = evtimer_new(base, on_timer, relay),
        };
        list_init(&relay->ends[i].queue);
    }
    list_append(&route->relays, &relay->link);
    end_attach(&relay->ends[TO_TARGET], dialler_fd);
    send_signal(&relay->ends[TO_TARGET], SEGMENT_OPEN);
    relay_advance(relay);
}

void relay_retime_all(struct route *route, enum route_direction direction)
{
    struct lane *lane = &route->lanes[direction];
    int64_t now_ns = clock_steady_ns();
    lane->timing = (struct link_timing){0};
    link_meter_skip(&lane->meter);
    LIST_EACH (relay, &route->relays, struct relay, link) {
        struct end *from = &relay->ends[direction];
        LIST_EACH (segment, &from->queue, struct segment, link)
            segment->trip = plan_trip(lane, segment->size - segment->written, now_ns);
        end_arm(from);
    }
}

void relay_reset_all(struct route *route)
{
    LIST_EACH (relay, &route->relays, struct relay, link)
        relay_free(relay);
}
