#include "node/chunk/master/master.h"

#include "node/core/status.h"

/* As long as it takes to notice that a server is gone. */
#define WARM_UP_NS (3 * SECOND)

static struct master *master_of(struct party *party)
{
    return CONTAINER_OF(party, struct master, party);
}

static bool on_open(struct party *party, struct error *error)
{
    struct master *master = master_of(party);
    struct list *lists[] = {&master->chunks,   &master->groups,  &master->touched,
                            &master->awaiting, &master->blocked, &master->touched_groups,
                            &master->timers,   &master->pool,    &master->asks};
    for (size_t i = 0; i < COUNT_OF(lists); i++)
        list_init(lists[i]);
    for (size_t i = 0; i < COUNT_OF(master->files); i++)
        list_init(&master->files[i]);
    for (size_t i = 0; i < DANGER_LEVELS; i++)
        list_init(&master->needy[i]);

    size_t count = party->member_count;
    master->loads = memory_new(party->allocator, count * sizeof *master->loads);
    master->home_counts = memory_new(party->allocator, count * sizeof *master->home_counts);
    master->is_down = memory_new(party->allocator, count * sizeof *master->is_down);
    master->left_ns = memory_new(party->allocator, count * sizeof *master->left_ns);
    for (uint32_t member = 0; member < count; member++) {
        master->is_down[member] = true;
        master->left_ns[member] = party->now_ns;
        if (party_has_role(party, member, CHUNK_SERVER))
            *ARRAY_ADD(party->allocator, &master->servers) = member;
    }
    master->warm_ns = party->now_ns + WARM_UP_NS;
    list_init(&master->distant_timers);
    master->timers_due_ns = master->distant_due_ns = NEVER;
    master->pass = 1;
    return metadata_load(master, error);
}

static void on_close(struct party *party)
{
    struct master *master = master_of(party);
    asks_forget(master, NOBODY);
    metadata_free(master);
    memory_free(party->allocator, master->loads);
    memory_free(party->allocator, master->home_counts);
    memory_free(party->allocator, master->is_down);
    memory_free(party->allocator, master->left_ns);
    ARRAY_FREE(party->allocator, &master->servers);
    ARRAY_FREE(party->allocator, &master->foreign);
}

static void on_connected(struct party *party, uint32_t member)
{
    master_of(party)->left_ns[member] = NEVER;
}

static void on_disconnected(struct party *party, uint32_t member)
{
    struct master *master = master_of(party);
    master->left_ns[member] = party->now_ns;
    if (party_has_role(party, member, CHUNK_SERVER))
        copies_forget_server(master, member);
    else
        asks_forget(master, member);
}

static bool hear_server(struct master *master, uint32_t from, const Chunk__Frame *frame)
{
    switch (frame->body_case) {
    case CHUNK__FRAME__BODY_HEARTBEAT:
        copies_take_heartbeat(master, from, frame->heartbeat);
        return true;
    case CHUNK__FRAME__BODY_RENEW:
        leases_renew(master, from, frame->renew);
        return true;
    case CHUNK__FRAME__BODY_RELEASE:
        leases_take_back(master, from, frame->release);
        return true;
    case CHUNK__FRAME__BODY_FETCHED:
        repair_take_report(master, from, frame->fetched);
        return true;
    default:
        return false;
    }
}

static bool on_receive(struct party *party, uint32_t from, const Chunk__Frame *frame)
{
    struct master *master = master_of(party);
    if (party_has_role(party, from, CHUNK_SERVER))
        return hear_server(master, from, frame);
    if (frame->body_case == CHUNK__FRAME__BODY_ASK)
        return asks_add(master, from, frame->ask);
    if (frame->body_case == CHUNK__FRAME__BODY_HELLO)
        namespace_keep_drafts(master, from, frame->hello);
    return frame->body_case == CHUNK__FRAME__BODY_HELLO;
}

static void on_command(struct party *party, const Control__Request *request)
{
    struct master *master = master_of(party);
    if (request->command_case == CONTROL__REQUEST__COMMAND_COLLECT) {
        master->must_collect = true;
        copies_drop_foreign(master);
    } else if (request->command_case == CONTROL__REQUEST__COMMAND_SETTLE) {
        master->settled_ns = party->now_ns;
        master->is_hurried = true;
        agenda_touch_timers(master, false);
    }
}

static void on_work(struct party *party)
{
    struct master *master = master_of(party);
    if (!master->is_warm &&
        (master->up_count == master->servers.count || party_is_due(party, master->warm_ns))) {
        master->is_warm = true;
        agenda_touch_blocked(master);
    }
    agenda_wake(master);
    /* Each comes only when those before it have nothing left to do. */
    do
        namespace_collect(master);
    while (asks_work(master) || agenda_work(master) || repair_dispatch(master) ||
           grouping_work(master));
    master->is_hurried = false;
    party->wake_ns = MIN(party->wake_ns, master->timers_due_ns);
}

static void on_describe(struct party *party, Control__Status *status, struct arena *arena)
{
    struct master *master = master_of(party);
    uint64_t unavailable = 0, groups = 0;
    LIST_EACH (chunk, &master->blocked, struct chunk, wait_link) {
        if (!master->is_warm || !chunk->file || chunk->file->state != CHUNK__FILE__STATE__LIVE ||
            !location_is_unavailable(chunk))
            continue;
        if (unavailable++ < STATUS_MAX_PROBLEMS)
            status_add_problem(
                status, arena_printf(arena, "%s is on no live server", location_name(chunk, arena)),
                arena);
    }
    if (master->foreign.count)
        status_add_problem(status,
                           arena_printf(arena,
                                        "%zu replicas are from another master's database; restore "
                                        "that, or drop them with a gc step",
                                        master->foreign.count),
                           arena);
    LIST_EACH (group, &master->groups, struct parity_group, link)
        groups += group->is_formed && !group->is_retired;
    status->backlog = !master->is_warm + agenda_backlog(master) + list_count(&master->asks);
    status_count(status, "files", master->files_by_path.count, arena);
    status_count(status, "tombstones", list_count(&master->files[CHUNK__FILE__STATE__DELETED]),
                 arena);
    status_count(status, "live_servers", master->up_count, arena);
    status_count(status, "groups", groups, arena);
    status_count(status, "repairs", master->fetched_count, arena);
    status_count(status, "unavailable_chunks", unavailable, arena);
}

static uint64_t hash_chunk(const struct master *master, const struct chunk *chunk)
{
    int64_t now_ns = master->party.now_ns;
    uint64_t hash =
        HASH(0, chunk->handle, chunk->file ? chunk->file->id : 0, chunk->index, chunk->version,
             chunk->stamp, chunk->is_open, chunk->was_grouped, chunk->round, chunk->primary,
             chunk->has_lease, chunk->is_silent, chunk->is_wanted, chunk->trouble, chunk->failures);
    hash = HASH(hash, (uint64_t)MAX(chunk->lease_end_ns, now_ns),
                (uint64_t)MAX(chunk->repair_ns, now_ns), (uint64_t)MAX(chunk->retry_ns, now_ns),
                chunk->round_size, list_linked(&chunk->pool_link));
    ARRAY_EACH (copy, &chunk->copies)
        hash = HASH(hash, copy->server, copy->version, copy->stamp, copy->serial,
                    copy->asked_version, copy->is_damaged, copy->is_dropping, copy->is_home);
    ARRAY_EACH (transfer, &chunk->transfers)
        hash = HASH(hash, transfer->server, transfer->is_home);
    return hash;
}

static uint64_t on_fingerprint(struct party *party)
{
    struct master *master = master_of(party);
    uint64_t sum = HASH(asks_fingerprint(master), master->last_version, master->is_warm,
                        master->foreign.count);
    for (size_t state = 0; state < COUNT_OF(master->files); state++) {
        LIST_EACH (file, &master->files[state], struct chunk_file, link)
            sum += hash_bytes(HASH(0, file->id, state), file->path.data, file->path.size);
    }
    LIST_EACH (chunk, &master->chunks, struct chunk, link)
        sum += hash_chunk(master, chunk);
    LIST_EACH (group, &master->groups, struct parity_group, link)
        sum += HASH(0, group->id, group->is_formed, group->is_retired);
    sum = hash_bytes(sum, master->left_ns, party->member_count * sizeof *master->left_ns);
    return hash_bytes(sum, master->is_down, party->member_count * sizeof *master->is_down);
}

const struct role master_role = {
    .state_bytes = sizeof(struct master),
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
