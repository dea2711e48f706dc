#include "node/cache/frames.h"

#include <string.h>

#include "node/cache/frame_codec.h"
#include "node/cache/node.h"
#include "proto/message.h"

struct queued_reply {
    struct list link;
    Cache__Frame__Kind kind;
    uint64_t handler;
    struct cache_response response;
    struct buffer room;
};

static bool take_seat(struct cache_node *node, size_t index, struct error *error)
{
    const struct bus *bus = &node->hierarchy.buses[index];
    struct allocator *allocator = &node->arena.allocator;
    struct frame_bus seated = {.index = (uint32_t)index, .seat.me = node->me};
    bool is_member = false;
    for (size_t i = 0; i < bus->member_count; i++)
        is_member |= bus->members[i] == node->me;
    for (size_t i = 0; is_member && i < bus->member_count; i++) {
        size_t member = bus->members[i];
        const struct frame_peer *peer = node->frames.by_member[member];
        if (member == node->me)
            continue;
        if (!peer)
            return error_input(error, "%s is on a bus with this node, but is not its peer",
                               node->hierarchy.tiers[member].name);
        *ARRAY_ADD(allocator, &seated.seat.permits) =
            (struct permit){.peer = peer->index, .member = member};
    }
    ARRAY_EACH (permit, &seated.seat.permits) {
        if (hierarchy_bus(&node->hierarchy, node->me, permit->member) == index)
            *ARRAY_ADD(allocator, &seated.users) = permit;
    }
    if (is_member)
        *ARRAY_ADD(allocator, &node->frames.buses) = seated;
    return true;
}

bool frames_init(struct cache_node *node, struct error *error)
{
    struct frames *frames = &node->frames;
    const struct core_config *config = node->config;
    frames->peers = arena_new(&node->arena, config->peer_count, sizeof *frames->peers);
    frames->by_member = arena_new(&node->arena, config->member_count, sizeof *frames->by_member);
    frames->packed.allocator = node->allocator;
    list_init(&frames->spare_replies);
    for (size_t i = 0; i < config->peer_count; i++) {
        struct frame_peer *peer = frames->by_member[config->peers[i].member] = &frames->peers[i];
        peer->index = i;
        peer->member = config->peers[i].member;
        list_init(&peer->unsent);
        list_init(&peer->sent);
        list_init(&peer->replies);
    }
    for (size_t i = 0; i < config->bus_count; i++) {
        if (!take_seat(node, i, error))
            return false;
    }
    return true;
}

void frames_free(struct cache_node *node)
{
    struct frames *frames = &node->frames;
    for (size_t i = 0; i < node->config->peer_count; i++)
        list_splice(&frames->spare_replies, &frames->peers[i].replies);
    LIST_EACH (reply, &frames->spare_replies, struct queued_reply, link) {
        buffer_free(&reply->room);
        memory_free(node->allocator, reply);
    }
    buffer_free(&frames->packed);
}

void errand_start(struct cache_node *node, struct cache_errand *errand, size_t member)
{
    errand->peer = node->frames.by_member[member];
    errand->handler = 0;
    errand->send_count = 0;
    list_append(&errand->peer->unsent, &errand->link);
}

Cache__Outcome errand_withdraw(struct cache_errand *errand)
{
    if (errand->peer->current == errand)
        errand->peer->current = NULL;
    list_remove(&errand->link);
    return errand->send_count && binding_changes(&errand->request.binding) ? CACHE__OUTCOME__UNKNOWN
                                                                           : CACHE__OUTCOME__FAILED;
}

static void set_connection(struct cache_node *node, struct frame_peer *peer, uint64_t connection)
{
    peer->connection = connection;
    ARRAY_EACH (bus, &node->frames.buses) {
        ARRAY_EACH (permit, &bus->seat.permits) {
            if (permit->peer == peer->index)
                bus_connect(&bus->seat, permit, connection != 0);
        }
    }
}

void frames_connected(struct cache_node *node, size_t peer)
{
    set_connection(node, &node->frames.peers[peer], ++node->frames.last_connection);
}

void frames_disconnected(struct cache_node *node, size_t index)
{
    struct frame_peer *peer = &node->frames.peers[index];
    set_connection(node, peer, 0);
    list_splice(&node->frames.spare_replies, &peer->replies);
    peer->last_handler = 0;
    peer->unreturned_count = peer->owed_count = 0;
    peer->awaited = AWAITS_NOTHING;
    peer->current = NULL;
    /* They keep their order. */
    list_splice(&peer->sent, &peer->unsent);
    list_splice(&peer->unsent, &peer->sent);
    LIST_EACH (errand, &peer->unsent, struct cache_errand, link) {
        errand->handler = 0;
        if (errand->is_expendable)
            errand->answered(node, errand,
                             &(struct cache_response){.outcome = errand_withdraw(errand)});
    }
}

static struct queued_reply *queue_reply(struct cache_node *node, struct frame_peer *peer,
                                        Cache__Frame__Kind kind, uint64_t handler)
{
    struct queued_reply *reply = LIST_FIRST(&node->frames.spare_replies, struct queued_reply, link);
    if (!reply) {
        reply = NEW(node->allocator, struct queued_reply);
        reply->room.allocator = node->allocator;
    }
    reply->kind = kind;
    reply->handler = handler;
    reply->room.size = 0;
    list_append(&peer->replies, &reply->link);
    return reply;
}

void frames_return(struct cache_node *node, struct return_address address,
                   const struct cache_response *response)
{
    if (address.connection != address.peer->connection)
        return;
    struct queued_reply *reply =
        queue_reply(node, address.peer, CACHE__FRAME__KIND__RETURN, address.handler);
    reply->response = *response;
    struct bytes *parts[] = {&reply->response.output, &reply->response.states[0],
                             &reply->response.states[1]};
    uint8_t *at = buffer_extend(&reply->room, parts[0]->size + parts[1]->size + parts[2]->size);
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        if (parts[i]->size)
            parts[i]->data = memcpy(at, parts[i]->data, parts[i]->size);
        at += parts[i]->size;
    }
}

static bool take_request(struct cache_node *node, struct frame_peer *peer,
                         const Cache__Frame *frame, struct error *error)
{
    struct cache_request request;
    if (!node->role->serve)
        return error_set(error, "it sent a request to an actor");
    if (!frame_get_request(frame, &request))
        return error_set(error, "it sent a malformed request");
    if (peer->unreturned_count == FRAMES_MOST_UNRETURNED)
        return error_set(error, "it has more than %d requests open", FRAMES_MOST_UNRETURNED);
    struct return_address address = {peer, peer->connection, 0};
    peer->unreturned_count++;
    if (frame->kind == CACHE__FRAME__KIND__ASYNC) {
        address.handler = ++peer->last_handler;
        queue_reply(node, peer, CACHE__FRAME__KIND__WAIT, address.handler);
    }
    node->role->serve(node, &request, address);
    return true;
}

/* Gives the errand that was waiting for this, unless it was withdrawn. */
static struct cache_errand *stop_awaiting(struct frame_peer *peer)
{
    struct cache_errand *errand = peer->current;
    peer->current = NULL;
    peer->awaited = AWAITS_NOTHING;
    return errand;
}

static bool take_wait(struct frame_peer *peer, const Cache__Frame *frame, struct error *error)
{
    if (peer->awaited != AWAITS_WAIT || !frame->handler)
        return error_set(error, "it sent a wait for no request");
    struct cache_errand *errand = stop_awaiting(peer);
    if (errand)
        errand->handler = frame->handler;
    return true;
}

static struct cache_errand *find_handler(struct frame_peer *peer, uint64_t handler)
{
    LIST_EACH (errand, &peer->sent, struct cache_errand, link) {
        if (errand->handler == handler)
            return errand;
    }
    return NULL;
}

static bool take_return(struct cache_node *node, struct frame_peer *peer, const Cache__Frame *frame,
                        struct error *error)
{
    struct cache_response response;
    if (!frame_get_response(frame, &response))
        return error_set(error, "it sent a malformed response");
    if (peer->owed_count == 0 || (!frame->handler && peer->awaited != AWAITS_RETURN))
        return error_set(error, "it sent a return for no request");
    peer->owed_count--;
    struct cache_errand *errand =
        frame->handler ? find_handler(peer, frame->handler) : stop_awaiting(peer);
    if (!errand)
        return true;
    /* A failure of this copy says nothing of an earlier one. */
    Cache__Outcome at_worst = errand_withdraw(errand);
    if (response.outcome == CACHE__OUTCOME__FAILED && errand->send_count > 1)
        response.outcome = at_worst;
    errand->answered(node, errand, &response);
    return true;
}

static bool hear(struct cache_node *node, size_t peer, const Cache__Frame *frame)
{
    ARRAY_EACH (bus, &node->frames.buses) {
        ARRAY_EACH (permit, &bus->seat.permits) {
            if (bus->index == frame->bus && permit->peer == peer)
                return bus_hear(&bus->seat, permit, frame->kind, frame->ticket);
        }
    }
    return false;
}

static bool take_frame(struct cache_node *node, struct frame_peer *peer, const Cache__Frame *frame,
                       struct error *error)
{
    if (!frame || (unsigned)frame->kind > CACHE__FRAME__KIND__TAKEN)
        return error_set(error, "it sent a malformed frame");
    if (!hear(node, peer->index, frame))
        return error_set(error, "it used a bus out of turn");
    if (frame->kind > CACHE__FRAME__KIND__RETURN)
        return true;
    node->cost = MAX(node->cost, frame->cost) + node->prices.message;
    if (frame->kind == CACHE__FRAME__KIND__RETURN)
        return take_return(node, peer, frame, error);
    if (frame->kind == CACHE__FRAME__KIND__WAIT)
        return take_wait(peer, frame, error);
    return take_request(node, peer, frame, error);
}

bool frames_receive(struct cache_node *node, size_t peer, struct bytes message, struct error *error)
{
    const Cache__Frame *frame = message_unpack(&cache__frame__descriptor, message, &node->scratch);
    bool ok = take_frame(node, &node->frames.peers[peer], frame, error);
    arena_rewind(&node->scratch);
    return ok;
}

static bool has_frame(const struct frame_peer *peer)
{
    return !list_empty(&peer->replies) ||
           (peer->connection && peer->awaited == AWAITS_NOTHING && !list_empty(&peer->unsent) &&
            peer->owed_count < FRAMES_MOST_UNRETURNED);
}

/* Takes the peers in turn. */
static struct permit *next_receiver(const struct frames *frames, const struct frame_bus *bus)
{
    for (size_t i = 0, at = bus->turn; i < bus->users.count; i++, at++) {
        struct permit *permit =
            bus->users.items[at < bus->users.count ? at : at - bus->users.count];
        if (has_frame(&frames->peers[permit->peer]))
            return permit;
    }
    return NULL;
}

static void compose(struct frames *frames, struct frame_peer *peer, struct frame_parts *parts)
{
    struct queued_reply *reply = LIST_FIRST(&peer->replies, struct queued_reply, link);
    if (reply) {
        parts->frame.kind = reply->kind;
        parts->frame.handler = reply->handler;
        if (reply->kind == CACHE__FRAME__KIND__RETURN) {
            frame_set_response(parts, &reply->response);
            /* Handlers start again when none is in use, so that they do not tell states apart. */
            if (--peer->unreturned_count == 0)
                peer->last_handler = 0;
        }
        list_append(&frames->spare_replies, &reply->link);
        return;
    }
    struct cache_errand *errand = peer->current =
        CONTAINER_OF(peer->unsent.next, struct cache_errand, link);
    parts->frame.kind = errand->is_async ? CACHE__FRAME__KIND__ASYNC : CACHE__FRAME__KIND__SYNC;
    peer->awaited = errand->is_async ? AWAITS_WAIT : AWAITS_RETURN;
    frame_set_request(parts, &errand->request);
    peer->owed_count++;
    errand->send_count++;
    errand->request.is_repeat = errand->request.sequence != 0;
    list_append(&peer->sent, &errand->link);
}

static void send_frame(struct cache_node *node, const struct frame_bus *bus, size_t peer,
                       Cache__Frame *frame)
{
    frame->bus = bus->index;
    frame_pack(&node->frames.packed, frame);
    node->env->send(node->env, peer, buffer_bytes(&node->frames.packed));
}

static void send_next_message(struct cache_node *node, struct frame_bus *bus, struct permit *permit)
{
    struct frame_parts parts;
    parts.frame = (Cache__Frame)CACHE__FRAME__INIT;
    compose(&node->frames, &node->frames.peers[permit->peer], &parts);
    bus->turn = bus->turn + 1 < bus->users.count ? bus->turn + 1 : 0;
    parts.frame.ticket = bus_occupy(&bus->seat, permit, next_receiver(&node->frames, bus) != NULL);
    parts.frame.cost = node->cost += node->prices.message;
    send_frame(node, bus, permit->peer, &parts.frame);
}

static void transmit_on(struct cache_node *node, struct frame_bus *bus)
{
    for (;;) {
        struct permit *permit = next_receiver(&node->frames, bus);
        struct bus_signal signal;
        if (bus_is_ours(&bus->seat, permit != NULL) && permit) {
            send_next_message(node, bus, permit);
        } else if (bus_next_signal(&bus->seat, &signal)) {
            Cache__Frame frame = CACHE__FRAME__INIT;
            frame.kind = signal.kind;
            frame.ticket = signal.ticket;
            send_frame(node, bus, signal.to->peer, &frame);
        } else {
            return;
        }
    }
}

void frames_transmit(struct cache_node *node)
{
    ARRAY_EACH (bus, &node->frames.buses)
        transmit_on(node, bus);
}

size_t frames_backlog(const struct cache_node *node)
{
    size_t count = 0;
    for (size_t i = 0; i < node->config->peer_count; i++)
        count += has_frame(&node->frames.peers[i]);
    return count;
}

uint64_t cache_request_hash(uint64_t seed, const struct cache_request *request)
{
    const struct policy_hint *hint = &request->hint;
    const uint64_t numbers[] = {request->lane, request->sequence, hint->demotes,     hint->capacity,
                                hint->clock,   hint->life,        request->is_repeat};
    return hash_bytes(binding_hash(seed, &request->binding), numbers, sizeof numbers);
}

uint64_t return_address_hash(uint64_t seed, struct return_address address)
{
    bool is_live = address.connection == address.peer->connection;
    return hash_u64(hash_u64(seed, address.peer->member), is_live ? 1 + address.handler : 0);
}

static uint64_t hash_errands(uint64_t hash, const struct list *errands)
{
    LIST_EACH (errand, errands, struct cache_errand, link) {
        const uint64_t numbers[] = {errand->handler, MIN(errand->send_count, 2), errand->is_async,
                                    errand->peer->current == errand};
        hash = hash_bytes(cache_request_hash(hash, &errand->request), numbers, sizeof numbers);
    }
    return hash_u64(hash, 0);
}

static uint64_t hash_replies(uint64_t hash, const struct list *replies)
{
    LIST_EACH (reply, replies, struct queued_reply, link) {
        const struct cache_response *response = &reply->response;
        const uint64_t numbers[] = {response->outcome, response->has_states, response->is_kept,
                                    response->output.size, response->states[0].size};
        hash = hash_u64(hash_u64(hash, reply->kind), reply->handler);
        if (reply->kind == CACHE__FRAME__KIND__RETURN)
            hash = hash_bytes(hash_bytes(hash, numbers, sizeof numbers), reply->room.data,
                              reply->room.size);
    }
    return hash;
}

uint64_t frames_fingerprint(const struct cache_node *node)
{
    uint64_t hash = 0;
    for (size_t i = 0; i < node->config->peer_count; i++) {
        const struct frame_peer *peer = &node->frames.peers[i];
        const uint64_t numbers[] = {peer->awaited, peer->last_handler, peer->unreturned_count};
        hash = hash_errands(hash_errands(hash, &peer->unsent), &peer->sent);
        hash = hash_bytes(hash_replies(hash, &peer->replies), numbers, sizeof numbers);
    }
    ARRAY_EACH (bus, &node->frames.buses)
        hash = hash_u64(hash_u64(hash, bus->turn), bus_fingerprint(&bus->seat));
    return hash;
}
