#include "node/chunk/chunk.h"

#include "base/table.h"
#include "base/text.h"
#include "node/chunk/inspect.h"
#include "node/chunk/party.h"
#include "node/chunk/records.h"
#include "proto/message.h"

static const struct role *const roles[] = {
    [CHUNK_SERVER] = &server_role, [CHUNK_MASTER] = &master_role, [CHUNK_CLIENT] = &client_role};

/* Every event begins here. */
static struct party *enter(struct core *core)
{
    struct party *party = (struct party *)core;
    party->now_ns = party->env->now_ns(party->env);
    return party;
}

static bool leave(struct party *party, bool result)
{
    arena_clear(&party->scratch);
    return result;
}

static void on_close(struct core *core)
{
    struct party *party = enter(core);
    party->role->close(party);
    outbox_free(&party->outbox);
    arena_clear(&party->scratch);
    memory_free(party->allocator, party->peer_of);
    memory_free(party->allocator, party);
}

static bool find_master(const struct core_config *config, uint32_t *master, struct error *error)
{
    size_t masters = 0, servers = 0;
    for (uint32_t member = 0; member < config->member_count; member++) {
        int64_t role = config->member_options[member][CHUNK_ROLE];
        servers += role == CHUNK_SERVER;
        masters += role == CHUNK_MASTER;
        if (role == CHUNK_MASTER)
            *master = member;
    }
    if (masters != 1)
        return error_input(error, "exactly one member must have the role master");
    return chunk_options_check(config->options, servers, error);
}

static struct core *on_open(struct env *env, const struct core_config *config, struct error *error)
{
    uint32_t master = NOBODY;
    if (!find_master(config, &master, error))
        return NULL;
    const struct role *role = roles[config->member_options[config->member][CHUNK_ROLE]];
    struct party *party = memory_new(env->allocator, role->state_bytes);
    *party = (struct party){
        .role = role,
        .env = env,
        .allocator = env->allocator,
        .config = config,
        .options = config->options,
        .chunk_size = (uint64_t)config->options[CHUNK_SIZE],
        .self = (uint32_t)config->member,
        .master = master,
        .member_count = (uint32_t)config->member_count,
        .peer_of = memory_new(env->allocator, config->member_count * sizeof *party->peer_of),
        .outbox.env = env,
        .random = random_seeded(env->random(env), 0),
    };
    arena_init(&party->scratch, env->allocator);
    for (size_t member = 0; member < config->member_count; member++)
        party->peer_of[member] = SIZE_MAX;
    struct core *core = (struct core *)party;
    /* The commit shows that the reads worked: an unreadable store must not pass for a new one. */
    if (leave(party, role->open(enter(core), error) && env->store->commit(env->store, error)))
        return core;
    on_close(core);
    return NULL;
}

static uint32_t member_of(const struct party *party, size_t peer)
{
    return (uint32_t)party->config->peers[peer].member;
}

static void on_connected(struct core *core, size_t peer)
{
    struct party *party = enter(core);
    party->peer_of[member_of(party, peer)] = peer;
    party->role->connected(party, member_of(party, peer));
    leave(party, true);
}

static void on_disconnected(struct core *core, size_t peer)
{
    struct party *party = enter(core);
    party->peer_of[member_of(party, peer)] = SIZE_MAX;
    outbox_forget(&party->outbox, peer);
    party->role->disconnected(party, member_of(party, peer));
    leave(party, true);
}

/* A peer's reason goes on into logs and answers, which must stay printable. */
static void vet_reason(Chunk__Frame *frame)
{
    char **reason = NULL;
    if (frame->body_case == CHUNK__FRAME__BODY_REPLY)
        reason = &frame->reply->error;
    else if (frame->body_case == CHUNK__FRAME__BODY_FETCHED)
        reason = &frame->fetched->error;
    else if (frame->body_case == CHUNK__FRAME__BODY_RESULT)
        reason = &frame->result->error;
    else if (frame->body_case == CHUNK__FRAME__BODY_APPLIED)
        reason = &frame->applied->error;
    if (reason && !text_is_printable(*reason))
        *reason = "its reason is not printable";
}

static bool on_receive(struct core *core, size_t peer, struct bytes message, struct error *error)
{
    struct party *party = enter(core);
    Chunk__Frame *frame =
        message_unpack_in_place(&chunk__frame__descriptor, message, &party->scratch);
    if (!frame)
        return leave(party, error_set(error, "it sent a malformed message"));
    vet_reason(frame);
    return leave(party, party->role->receive(party, member_of(party, peer), frame) ||
                            error_set(error, "it sent a message of kind %d that makes no sense",
                                      frame->body_case));
}

static bool on_command(struct core *core, const Control__Request *request, struct error *error)
{
    struct party *party = enter(core);
    switch (request->command_case) {
    case CONTROL__REQUEST__COMMAND_CALL:
        if (party->role != &client_role)
            return error_set(error, "only a client takes calls");
        break;
    case CONTROL__REQUEST__COMMAND_STATUS:
    case CONTROL__REQUEST__COMMAND_SETTLE:
    case CONTROL__REQUEST__COMMAND_COLLECT:
        break;
    default:
        return error_set(error, "a chunk node does not know that command");
    }
    party->role->command(party, request);
    return leave(party, true);
}

static bool on_work(struct core *core, int64_t *wake_ns, struct error *error)
{
    struct party *party = enter(core);
    party->wake_ns = NEVER;
    party->role->work(party);
    *wake_ns = party->wake_ns;
    return leave(party, outbox_commit(&party->outbox, error));
}

static void on_describe(struct core *core, Control__Status *status, struct arena *arena)
{
    struct party *party = (struct party *)core;
    party->role->describe(party, status, arena);
}

static uint64_t on_fingerprint(struct core *core)
{
    struct party *party = enter(core);
    uint64_t hash = HASH(party->role->fingerprint(party), party->random.state);
    for (uint32_t member = 0; member < party->member_count; member++)
        hash = HASH(hash, party_reaches(party, member));
    return hash;
}

static const char *sole_holding(const struct core_config *config)
{
    if (config->member_options[config->member][CHUNK_ROLE] == CHUNK_MASTER)
        return "the files' names, and which chunks they have";
    bool is_server = config->member_options[config->member][CHUNK_ROLE] == CHUNK_SERVER;
    return is_server && config->options[CHUNK_COPIES] == 1 && !config->options[CHUNK_GROUPS]
               ? "its chunks"
               : NULL;
}

const struct core_type chunk_core = {
    .name = "chunk",
    .options = chunk_options,
    .option_count = CHUNK_OPTION_COUNT,
    .node_options = chunk_node_options,
    .node_option_count = CHUNK_NODE_OPTION_COUNT,
    .unsealed_tables = 1 << RECORDS_PIECES,
    .open = on_open,
    .close = on_close,
    .connected = on_connected,
    .disconnected = on_disconnected,
    .receive = on_receive,
    .command = on_command,
    .work = on_work,
    .describe = on_describe,
    .fingerprint = on_fingerprint,
    .inspect = chunk_inspect,
    .facts = &chunk__facts__descriptor,
    .verify = chunk_verify,
    .sole_holding = sole_holding,
};
