#include "node/chunk/server/server.h"

#include "node/core/status.h"

static struct chunkserver *server_of(struct party *party)
{
    return CONTAINER_OF(party, struct chunkserver, party);
}

static bool on_open(struct party *party, struct error *error)
{
    struct chunkserver *server = server_of(party);
    server->by_handle.allocator = party->allocator;
    list_init(&server->replicas);
    list_init(&server->pushes);
    list_init(&server->leases);
    list_init(&server->fetches);
    list_init(&server->early_mutations);
    list_init(&server->delayed_results);
    server->scrub_ns = party->now_ns + party->options[CHUNK_SCRUB_INTERVAL];
    return replicas_load(server, error);
}

static void on_close(struct party *party)
{
    struct chunkserver *server = server_of(party);
    fetches_note_loss(server, party->master);
    replicas_free(server);
    pushes_free(server);
    mutations_forget(server, NOBODY);
    reads_forget(server, NOBODY);
}

static void on_connected(struct party *party, uint32_t member)
{
    if (member == party->master)
        replicas_send_inventory(server_of(party));
    else if (party_has_role(party, member, CHUNK_SERVER))
        party_send(party, party->master,
                   FRAME(HEARTBEAT, heartbeat, MESSAGE(Heartbeat, heartbeat, .met_server = true)));
}

static void on_disconnected(struct party *party, uint32_t member)
{
    struct chunkserver *server = server_of(party);
    fetches_note_loss(server, member);
    leases_note_loss(server, member);
    mutations_forget(server, member);
    reads_forget(server, member);
}

static bool obey_master(struct chunkserver *server, const Chunk__Frame *frame)
{
    switch (frame->body_case) {
    case CHUNK__FRAME__BODY_BUMP:
        replica_bump(server, frame->bump);
        return true;
    case CHUNK__FRAME__BODY_DROP:
        fetch_cancel(server, frame->drop);
        replica_drop(server, frame->drop);
        return true;
    case CHUNK__FRAME__BODY_GRANT:
        return lease_grant(server, frame->grant);
    case CHUNK__FRAME__BODY_FETCH:
        return fetch_begin(server, frame->fetch);
    default:
        return false;
    }
}

static bool serve_client(struct chunkserver *server, uint32_t from, const Chunk__Frame *frame)
{
    switch (frame->body_case) {
    case CHUNK__FRAME__BODY_PING:
        party_send_now(&server->party, from, FRAME(PONG, pong, frame->ping));
        return true;
    case CHUNK__FRAME__BODY_READ:
        return reads_receive(server, from, frame->read);
    case CHUNK__FRAME__BODY_PUSH:
        return pushes_receive(server, from, frame->push);
    case CHUNK__FRAME__BODY_EXECUTE:
        return mutation_execute(server, from, frame->execute);
    default:
        return false;
    }
}

static bool hear_server(struct chunkserver *server, uint32_t from, const Chunk__Frame *frame)
{
    switch (frame->body_case) {
    case CHUNK__FRAME__BODY_READ:
        return reads_receive(server, from, frame->read);
    case CHUNK__FRAME__BODY_RESULT:
        fetch_take_result(server, from, frame->result);
        return true;
    case CHUNK__FRAME__BODY_FORWARD:
        return mutation_follow(server, from, frame->forward);
    case CHUNK__FRAME__BODY_APPLIED:
        lease_take_answer(server, from, frame->applied);
        return true;
    default:
        return false;
    }
}

static bool on_receive(struct party *party, uint32_t from, const Chunk__Frame *frame)
{
    struct chunkserver *server = server_of(party);
    if (from == party->master)
        return obey_master(server, frame);
    return party_has_role(party, from, CHUNK_CLIENT) ? serve_client(server, from, frame)
                                                     : hear_server(server, from, frame);
}

static void on_command(struct party *party, const Control__Request *request)
{
    if (request->command_case == CONTROL__REQUEST__COMMAND_SETTLE)
        leases_release_idle(server_of(party));
    else if (request->command_case == CONTROL__REQUEST__COMMAND_COLLECT)
        scrub_order(server_of(party));
}

static void on_work(struct party *party)
{
    struct chunkserver *server = server_of(party);
    mutations_resume(server);
    pushes_expire(server);
    pushes_keep_leases(server);
    fetches_work(server);
    scrub_work(server);
    replicas_sweep(server);
    reads_work(server);
    server->has_changes = false;
}

static void on_describe(struct party *party, Control__Status *status, struct arena *arena)
{
    struct chunkserver *server = server_of(party);
    status->backlog =
        list_count(&server->fetches) + server->loose_bodies.count + server->is_scrub_ordered;
    status->sending = !list_empty(&server->delayed_results);
    status_count(status, "chunks", server->by_handle.count, arena);
    status_count(status, "stored_bytes", server->stored_bytes, arena);
    status_count(status, "reads", server->read_count, arena);
    status_count(status, "damaged_replicas", server->damage_count, arena);
    if (party->options[CHUNK_SERVICE_TIME])
        status_count(status, "disk_busy_ns", server->disk_busy_ns, arena);
    leases_describe(server, status, arena);
}

static uint64_t on_fingerprint(struct party *party)
{
    struct chunkserver *server = server_of(party);
    uint64_t sum = 0; /* so that the order of arrival does not count */
    LIST_EACH (replica, &server->replicas, struct replica, link) {
        uint64_t hash = replica->lease ? lease_fingerprint(replica->lease) : 0;
        sum += HASH(hash, replica->handle, replica->version, replica->stamp, replica->is_damaged,
                    replica->may_get_grant, replica->recent.count, (uint64_t)replica->bumped_ns);
    }
    return HASH(sum, pushes_fingerprint(server), fetches_fingerprint(server),
                mutations_fingerprint(server), list_count(&server->delayed_results),
                server->last_read_id, (uint64_t)server->disk_free_ns, (uint64_t)server->scrub_ns,
                server->scrub_handle, server->scrub_offset);
}

const struct role server_role = {
    .state_bytes = sizeof(struct chunkserver),
    .open = on_open,
    .close = on_close,
    .connected = on_connected,
    .disconnected = on_disconnected,
    .receive = on_receive,
    .command = on_command,
    .work = on_work,
    .describe = on_describe,
    .fingerprint = on_fingerprint,
};
