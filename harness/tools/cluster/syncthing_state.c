/* Syncthing is done when each node has scanned, is idle, needs nothing, and has seen the sequence
 * number that each of its peers has reached. */
#include "harness/tools/cluster/syncthing.h"

#include <string.h>

#include "base/system/clock.h"
#include "base/text.h"
#include "harness/tools/cluster/routes.h"

#define CONNECT_PATIENCE_NS (10 * SECOND)
#define CONNECT_POLL_NS (10 * MILLISECOND)
/* A pull that failed is tried again after a pause that doubles. A round outlasts the first few. */
#define RETRY_PATIENCE_NS (5 * SECOND)

static const char *text_at(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "";
}

static json_int_t number_at(const json_t *object, const char *key)
{
    return json_integer_value(json_object_get(object, key));
}

static json_t *get_status(struct guest *guest)
{
    return syncthing_get(guest, "db/status?folder=" SYNCTHING_FOLDER_ID);
}

bool syncthing_is_connected(struct guest *guest, const struct guest *peer)
{
    json_t *all = syncthing_get(guest, "system/connections");
    json_t *one = json_object_get(json_object_get(all, "connections"), peer->syncthing->id);
    bool is_connected = json_is_true(json_object_get(one, "connected"));
    json_decref(all);
    return is_connected;
}

bool syncthing_await_peers(struct guest *guest, struct error *error)
{
    struct tool_site *site = guest->site;
    int64_t deadline_ns = clock_steady_ns() + CONNECT_PATIENCE_NS;
    EACH_GUEST (peer, site) {
        while (guest->node->state == NODE_RUNNING && peer->node->state == NODE_RUNNING &&
               routes_are_whole(site, guest->index, peer->index) &&
               clock_steady_ns() < deadline_ns && !syncthing_is_connected(guest, peer)) {
            if (!live_may_wait(site->live, error))
                return false;
            live_turn(site->live, CONNECT_POLL_NS);
        }
    }
    return true;
}

/* How far `guest` has followed the changes of `origin`, which may be itself; -1 if it won't say. */
static json_int_t sequence_of(struct guest *guest, const struct guest *origin)
{
    json_t *completion =
        syncthing_get(guest, "db/completion?folder=" SYNCTHING_FOLDER_ID "&device=%s",
                      origin == guest ? "" : origin->syncthing->id);
    json_int_t sequence = completion ? number_at(completion, "sequence") : -1;
    json_decref(completion);
    return sequence;
}

static void put_first_error(struct guest *guest, struct buffer *to)
{
    json_t *all = syncthing_get(guest, "folder/errors?folder=" SYNCTHING_FOLDER_ID "&perpage=1");
    const json_t *first = json_array_get(json_object_get(all, "errors"), 0);
    text_escape(to, bytes_of_text(text_at(first, "path")));
    buffer_append_text(to, ": ");
    text_make_printable(to, bytes_of_text(text_at(first, "error")));
    json_decref(all);
}

static bool misses_a_peer(const struct guest *guest)
{
    struct tool_site *site = guest->site;
    EACH_GUEST (peer, site) {
        if (topology_adjacent(site->topology, guest->index, peer->index) &&
            !tool_can_send(&site->live->cluster, peer->index, guest->index))
            return true;
    }
    return false;
}

static enum round_state judge_status(struct guest *guest, const json_t *status,
                                     const struct round *round, struct buffer *why)
{
    const char *state = text_at(status, "state"), *name = guest->node->name;
    json_int_t needed = number_at(status, "needTotalItems");
    bool has_waited = site_now_ns(guest->site) - round->began_ns >= RETRY_PATIENCE_NS;
    if (strcmp(state, "error") == 0) {
        buffer_printf(why, "%s has stopped its folder: ", name);
        text_make_printable(why, bytes_of_text(text_at(status, "error")));
        return has_waited ? ROUND_FAILED : ROUND_BUSY;
    }
    bool is_idle = strcmp(state, "idle") == 0;
    if (is_idle && guest->syncthing->scanned_ns >= round->began_ns &&
        number_at(status, "errors") > 0) {
        buffer_printf(why, "%s reports: ", name);
        put_first_error(guest, why);
        return misses_a_peer(guest) ? ROUND_HELD : has_waited ? ROUND_FAILED : ROUND_BUSY;
    }
    if (needed > 0) {
        buffer_printf(why, "%s needs %lld more", name, needed);
        return misses_a_peer(guest) && has_waited ? ROUND_HELD : ROUND_BUSY;
    }
    if (is_idle && guest->syncthing->scanned_ns >= round->began_ns)
        return ROUND_DONE;
    buffer_printf(why, "%s is %s", name, is_idle ? "about to scan" : *state ? state : "silent");
    return ROUND_BUSY;
}

static bool has_heard_all(struct guest *guest, struct buffer *why)
{
    struct tool_site *site = guest->site;
    json_int_t reached = sequence_of(guest, guest);
    EACH_GUEST (peer, site) {
        if (!tool_can_send(&site->live->cluster, guest->index, peer->index))
            continue;
        bool is_connected = syncthing_is_connected(peer, guest);
        if (is_connected && reached >= 0 && sequence_of(peer, guest) == reached)
            continue;
        buffer_printf(why,
                      is_connected ? "%s has yet to hear all from %s" : "%s is not connected to %s",
                      peer->node->name, guest->node->name);
        return false;
    }
    return true;
}

/* Statuses come last: what a node has heard of by then, it needs until it has it. */
enum round_state syncthing_look(struct tool_site *site, const struct round *round,
                                struct buffer *why)
{
    struct cluster *cluster = &site->live->cluster;
    EACH_GUEST (guest, site)
        syncthing_prompt(guest, round);
    EACH_GUEST (guest, site) {
        if (tool_node_takes_part(cluster, guest->index) && !has_heard_all(guest, why))
            return ROUND_BUSY;
    }
    enum round_state worst = ROUND_DONE;
    EACH_GUEST (guest, site) {
        if (worst == ROUND_BUSY || !tool_node_takes_part(cluster, guest->index))
            continue;
        struct buffer reason = {0};
        json_t *status = get_status(guest);
        enum round_state state = judge_status(guest, status, round, &reason);
        if (state > worst) {
            worst = state;
            why->size = 0;
            buffer_append_text(why, buffer_text(&reason));
        }
        json_decref(status);
        buffer_free(&reason);
    }
    return worst;
}

void syncthing_describe(struct guest *guest, Control__Status *status, struct arena *arena)
{
    json_t *folder = get_status(guest);
    struct buffer halted = {.allocator = &arena->allocator}, problem = halted;
    text_make_printable(&halted, bytes_of_text(text_at(folder, "error")));
    status->halted = buffer_text(&halted);
    status->backlog = (uint64_t)number_at(folder, "needTotalItems");
    if (number_at(folder, "errors") > 0) {
        put_first_error(guest, &problem);
        status->problems = arena_new(arena, 1, sizeof *status->problems);
        status->problems[status->n_problems++] = buffer_text(&problem);
    }
    json_decref(folder);
}
