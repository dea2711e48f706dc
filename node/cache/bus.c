#include "node/cache/bus.h"

#include "base/table.h"

static bool is_shared(const struct bus_seat *seat)
{
    return seat->permits.count > 1;
}

void bus_connect(const struct bus_seat *seat, struct permit *permit, bool is_connected)
{
    *permit = (struct permit){.peer = permit->peer,
                              .member = permit->member,
                              .is_connected = is_connected,
                              .is_held = is_connected && seat->me < permit->member};
}

bool bus_hear(struct bus_seat *seat, struct permit *permit, Cache__Frame__Kind kind,
              uint64_t ticket)
{
    if (is_shared(seat))
        seat->highest_ticket = MAX(seat->highest_ticket, ticket);
    if (kind == CACHE__FRAME__KIND__TAKEN) {
        bool was_awaited = permit->awaits_taken;
        permit->awaits_taken = false;
        return was_awaited;
    }
    if (kind == CACHE__FRAME__KIND__WANT) {
        /* Otherwise the permit is on its way to the peer already. */
        if (permit->is_held)
            permit->peer_ticket = ticket;
        return true;
    }
    if (permit->is_held)
        return false;
    permit->is_held = true;
    permit->is_asked_for = false;
    permit->peer_ticket = ticket;
    permit->owes_taken = is_shared(seat) && kind != CACHE__FRAME__KIND__GRANT;
    return true;
}

/* On a bus of two the holder goes first, since its message hands the permit over. */
static bool must_yield(const struct bus_seat *seat, const struct permit *permit)
{
    if (!permit->is_held || !permit->peer_ticket)
        return false;
    if (!seat->ticket)
        return true;
    return is_shared(seat) &&
           (permit->peer_ticket == seat->ticket ? permit->member < seat->me
                                                : permit->peer_ticket < seat->ticket);
}

static void draw_ticket(struct bus_seat *seat, bool is_needed)
{
    seat->ticket = !is_needed ? 0 : is_shared(seat) ? ++seat->highest_ticket : 1;
}

bool bus_is_ours(struct bus_seat *seat, bool has_message)
{
    if (has_message != (seat->ticket != 0))
        draw_ticket(seat, has_message);
    ARRAY_EACH (permit, &seat->permits) {
        if (permit->is_connected && (!permit->is_held || permit->owes_taken ||
                                     permit->awaits_taken || must_yield(seat, permit)))
            return false;
    }
    return has_message;
}

static void hand_over_permit(const struct bus_seat *seat, struct permit *permit)
{
    permit->is_held = false;
    permit->peer_ticket = 0;
    permit->is_asked_for = seat->ticket != 0;
}

uint64_t bus_occupy(struct bus_seat *seat, struct permit *permit, bool has_more)
{
    draw_ticket(seat, has_more);
    hand_over_permit(seat, permit);
    permit->awaits_taken = is_shared(seat);
    return seat->ticket;
}

bool bus_next_signal(struct bus_seat *seat, struct bus_signal *signal)
{
    bool is_sending = false;
    ARRAY_EACH (permit, &seat->permits)
        is_sending |= permit->awaits_taken;
    ARRAY_EACH (permit, &seat->permits) {
        if (permit->owes_taken) {
            permit->owes_taken = false;
            *signal = (struct bus_signal){permit, CACHE__FRAME__KIND__TAKEN, 0};
        } else if (!is_sending && must_yield(seat, permit)) {
            hand_over_permit(seat, permit);
            *signal = (struct bus_signal){permit, CACHE__FRAME__KIND__GRANT, seat->ticket};
        } else if (permit->is_connected && seat->ticket && !permit->is_held &&
                   !permit->is_asked_for) {
            permit->is_asked_for = true;
            *signal = (struct bus_signal){permit, CACHE__FRAME__KIND__WANT, seat->ticket};
        } else {
            continue;
        }
        return true;
    }
    return false;
}

uint64_t bus_fingerprint(const struct bus_seat *seat)
{
    uint64_t hash = hash_u64(seat->ticket, seat->highest_ticket);
    ARRAY_EACH (permit, &seat->permits) {
        const bool flags[] = {permit->is_connected, permit->is_held, permit->is_asked_for,
                              permit->owes_taken, permit->awaits_taken};
        hash = hash_u64(hash_bytes(hash, flags, sizeof flags), permit->peer_ticket);
    }
    return hash;
}
