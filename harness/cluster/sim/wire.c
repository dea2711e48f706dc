#include "harness/cluster/sim/wire.h"

#include <assert.h>

enum {
    FRAMING_BYTES = 27, /* a frame's header, and a TLS record's */
    HANDSHAKE_ROUND_TRIPS = 2,
};

struct packet {
    struct list link;
    enum wire_news news; /* what its arrival means */
    int64_t arrival_ns;  /* NEVER while the link stalls, or it is held */
    int64_t sent_ns;
    struct link_trip trip;
    bool is_metered; /* it has had one shape all the way */
    struct buffer message;
};

static int64_t now_ns(const struct wire_end *end)
{
    return *end->owner->now_ns;
}

static bool is_held(const struct wire_end *end)
{
    return *end->owner->holds_messages;
}

static struct packet *first_packet(const struct wire_end *end)
{
    return LIST_FIRST(&end->packets, struct packet, link);
}

static size_t size_on_wire(const struct packet *packet)
{
    return packet->message.size + FRAMING_BYTES;
}

static size_t excess_bytes(const struct wire_end *end)
{
    size_t sent = is_held(end) ? 0 : end->far->packet_bytes;
    /* A small window stands for a tight link, so it gets no slack either. */
    size_t absorbed = sent ? MIN(link_window_bytes(&end->far->shape), end->owner->window_bytes) : 0;
    return sent > absorbed ? sent - absorbed : 0;
}

static bool has_drained(const struct wire_end *end)
{
    return end->full && excess_bytes(end) < end->owner->window_bytes;
}

int64_t wire_next_ns(const struct wire_end *end)
{
    if ((end->announced && !end->open) || has_drained(end))
        return now_ns(end);
    const struct packet *packet = first_packet(end);
    int64_t timer_ns = MIN(end->dial_ns, end->timeout_ns);
    return packet ? MIN(packet->arrival_ns, timer_ns) : timer_ns;
}

static void set_alarm(struct wire_end *end)
{
    int64_t next_ns = *end->quiet_until_ns = wire_next_ns(end);
    end->owner->alarm_ns = MIN(end->owner->alarm_ns, next_ns);
}

bool wire_is_idle(const struct wire_end *end)
{
    return end->dial_ns == NEVER && list_empty(&end->packets) && end->announced == end->open;
}

static void review_timeout(struct wire_end *end)
{
    bool hears = !link_stalls(&end->shape) && end->far->owner->presence != PRESENCE_FROZEN;
    if (!end->open || hears || end->owner->presence != PRESENCE_AWAKE)
        end->timeout_ns = NEVER;
    else if (end->timeout_ns == NEVER)
        end->timeout_ns = now_ns(end) + WIRE_TIMEOUT_NS;
}

static bool can_connect(const struct wire_end *end)
{
    return !end->open && !end->announced && !link_stalls(&end->shape) &&
           end->owner->presence == PRESENCE_AWAKE;
}

static void review_dial(struct wire_end *end)
{
    if (!end->dials || !can_connect(end) || !can_connect(end->far)) {
        end->dial_ns = NEVER;
    } else if (is_held(end)) {
        end->dial_ns = now_ns(end);
    } else if (end->dial_ns == NEVER) {
        int64_t round_trip_ns = end->shape.latency_ns + end->far->shape.latency_ns;
        end->dial_ns = now_ns(end) + HANDSHAKE_ROUND_TRIPS * round_trip_ns +
                       (int64_t)random_below(&end->random, (uint64_t)end->owner->redial_ns + 1);
    }
}

void wire_review(struct wire_end *end)
{
    struct wire_end *ends[] = {end, end->far};
    for (size_t i = 0; i < COUNT_OF(ends); i++) {
        review_timeout(ends[i]);
        review_dial(ends[i]);
        set_alarm(ends[i]);
    }
}

static void time_packet(struct wire_end *to, struct packet *packet)
{
    if (is_held(to)) {
        bool waits = packet->news == WIRE_MESSAGE || link_stalls(&to->shape);
        packet->arrival_ns = waits ? NEVER : now_ns(to);
        packet->is_metered = false;
        return;
    }
    int64_t sent_ns = MAX(now_ns(to), packet->sent_ns);
    packet->arrival_ns =
        link_stalls(&to->shape)
            ? NEVER
            : link_arrival_ns(&to->timing, &to->shape, &to->random, size_on_wire(packet), sent_ns);
    packet->trip = (struct link_trip){sent_ns, to->timing.wire_free_ns, packet->arrival_ns};
    packet->is_metered = true;
}

static void post(struct wire_end *to, enum wire_news news, struct bytes message)
{
    if (!to->open)
        return;
    struct packet *packet = NEW(to->owner->allocator, struct packet);
    packet->news = news;
    packet->sent_ns = now_ns(to) + *to->far->owner->stalled_ns;
    packet->message.allocator = to->owner->allocator;
    buffer_append(&packet->message, message.data, message.size);
    list_append(&to->packets, &packet->link);
    to->packet_bytes += size_on_wire(packet);
    time_packet(to, packet);
    set_alarm(to);
}

/* The caller takes over the message. */
static struct buffer take_packet(struct wire_end *end, struct packet *packet)
{
    struct buffer message = packet->message;
    end->packet_bytes -= size_on_wire(packet);
    list_remove(&packet->link);
    memory_free(end->owner->allocator, packet);
    return message;
}

static void drop_packets(struct wire_end *end, size_t spared)
{
    size_t index = 0;
    LIST_EACH (packet, &end->packets, struct packet, link) {
        if (index++ >= spared) {
            struct buffer message = take_packet(end, packet);
            buffer_free(&message);
        }
    }
    link_meter_skip(&end->meter);
    if (!spared)
        end->timing = (struct link_timing){0};
}

static void close_socket(struct wire_end *end)
{
    drop_packets(end, 0);
    end->open = end->full = false;
    end->messages_sent = end->messages_received = 0;
}

void wire_hang_up(struct wire_end *end)
{
    struct wire_end *far = end->far;
    if (end->open) {
        /* What had not left the process, or meets a reset, is lost. */
        size_t count = is_held(end) ? 0 : list_count(&far->packets);
        drop_packets(far, count ? random_below(&far->random, count + 1) : 0);
        post(far, WIRE_DISCONNECTED, (struct bytes){0});
    }
    close_socket(end);
    end->announced = false;
    wire_review(end);
}

void wire_reset(struct wire_end *end)
{
    close_socket(end);
    close_socket(end->far);
    wire_review(end);
}

static void retime_packets(struct wire_end *end)
{
    end->timing = (struct link_timing){0};
    LIST_EACH (packet, &end->packets, struct packet, link)
        if (packet->arrival_ns > now_ns(end))
            time_packet(end, packet);
}

void wire_shape_inbound(struct wire_end *end, const struct link_shape *shape)
{
    bool retime = link_stalls(shape) != link_stalls(&end->shape) ||
                  shape->bits_per_second != end->shape.bits_per_second;
    end->shape = *shape;
    LIST_EACH (packet, &end->packets, struct packet, link)
        packet->is_metered = false;
    if (retime)
        retime_packets(end);
    wire_review(end);
}

void wire_review_hold(struct wire_end *end)
{
    retime_packets(end);
    wire_review(end);
}

bool wire_deliver(struct wire_end *end)
{
    LIST_EACH (packet, &end->packets, struct packet, link) {
        if (packet->arrival_ns == NEVER && !link_stalls(&end->shape)) {
            packet->arrival_ns = now_ns(end);
            set_alarm(end);
            return true;
        }
    }
    return false;
}

void wire_each_message(const struct wire_end *end,
                       void (*each)(void *context, struct bytes message), void *context)
{
    LIST_EACH (packet, &end->packets, struct packet, link)
        if (packet->news == WIRE_MESSAGE)
            each(context, buffer_bytes(&packet->message));
}

void wire_send(struct wire_end *end, struct bytes message)
{
    assert(end->announced);
    if (!end->open)
        return;
    end->messages_sent++;
    end->bytes_sent += message.size + FRAMING_BYTES;
    post(end->far, WIRE_MESSAGE, message);
    end->full |= excess_bytes(end) >= end->owner->window_bytes;
}

size_t wire_queued_bytes(const struct wire_end *end)
{
    return excess_bytes(end);
}

static void complete_dial(struct wire_end *end)
{
    end->open = end->far->open = true;
    end->far->connection_id = ++end->connection_id;
    post(end, WIRE_CONNECTED, (struct bytes){0});
    post(end->far, WIRE_CONNECTED, (struct bytes){0});
    wire_review(end);
}

static enum wire_news disconnect(struct wire_end *end)
{
    bool announced = end->announced;
    wire_hang_up(end);
    return announced ? WIRE_DISCONNECTED : WIRE_NOTHING;
}

enum wire_news wire_poll(struct wire_end *end, struct buffer *message)
{
    if (end->dial_ns <= now_ns(end))
        complete_dial(end);
    struct packet *packet = first_packet(end);
    if (packet && packet->arrival_ns <= now_ns(end)) {
        enum wire_news news = packet->news;
        end->bytes_received += size_on_wire(packet);
        if (packet->is_metered)
            link_meter_add(&end->meter, &packet->trip, size_on_wire(packet), packet->arrival_ns);
        *message = take_packet(end, packet);
        if (news == WIRE_DISCONNECTED)
            return disconnect(end);
        end->announced = true;
        end->messages_received += news == WIRE_MESSAGE;
        if (end->far->full)
            set_alarm(end->far);
        return news;
    }
    if ((end->announced && !end->open) || end->timeout_ns <= now_ns(end))
        return disconnect(end);
    if (!has_drained(end))
        return WIRE_NOTHING;
    end->full = false;
    return WIRE_DRAINED;
}

void wire_init(struct wire_end *end, struct wire_owner *owner, struct wire_end *far,
               int64_t *quiet_until_ns, bool dials, struct random random)
{
    *end = (struct wire_end){
        .owner = owner,
        .far = far,
        .quiet_until_ns = quiet_until_ns,
        .dials = dials,
        .dial_ns = NEVER,
        .timeout_ns = NEVER,
        .random = random,
    };
    list_init(&end->packets);
}

void wire_free(struct wire_end *end)
{
    drop_packets(end, 0);
}
