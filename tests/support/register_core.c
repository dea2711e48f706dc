#include "tests/support/register_core.h"

#include <string.h>

#include "base/random.h"
#include "node/core/outbox.h"
#include "node/core/status.h"
#include "proto/message.h"

#define NO_SERVER SIZE_MAX

struct core {
    struct env *env;
    const int64_t *options;
    const struct core_config *config;
    struct outbox outbox;
    size_t server; /* the peer, while it is connected */
    ARRAY(uint64_t) open;
    bool must_halt;
};

static struct core *open_core(struct env *env, const struct core_config *config,
                              struct error *error)
{
    struct core *core = NEW(env->allocator, struct core);
    *core = (struct core){env, config->member_options[config->member], config, {env}, NO_SERVER};
    return core;
}

static void close_core(struct core *core)
{
    outbox_free(&core->outbox);
    ARRAY_FREE(core->env->allocator, &core->open);
    memory_free(core->env->allocator, core);
}

static void report(struct core *core, Control__Answer *answer)
{
    Control__Event event = CONTROL__EVENT__INIT;
    event.what_case = CONTROL__EVENT__WHAT_ANSWER;
    event.answer = answer;
    core->env->notify(core->env, &event);
}

static void give_up(struct core *core, uint64_t id, Control__Answer__Outcome outcome)
{
    Control__Answer answer = CONTROL__ANSWER__INIT;
    answer.id = id;
    answer.outcome = outcome;
    answer.error = "no server";
    report(core, &answer);
}

static void connected(struct core *core, size_t peer)
{
    const struct core_config *config = core->config;
    if (config->member_options[config->peers[peer].member][REGISTER_ROLE] == REGISTER_SERVER)
        core->server = peer;
}

static void disconnected(struct core *core, size_t peer)
{
    outbox_forget(&core->outbox, peer);
    if (peer != core->server)
        return;
    core->server = NO_SERVER;
    ARRAY_EACH (id, &core->open)
        give_up(core, *id, CONTROL__ANSWER__OUTCOME__UNKNOWN);
    core->open.count = 0;
}

static uint64_t count_files(struct store *store)
{
    uint64_t count = 0;
    for (struct store_walk walk = {store, 0}; store_next(&walk);)
        count++;
    return count;
}

static void change(struct store *store, const Control__Call *call, struct bytes old,
                   Control__Answer *answer, struct arena *arena)
{
    size_t size = call->seed ? call->size : call->data.len;
    bool is_append = call->kind == CONTROL__CALL__KIND__APPEND;
    size_t kept = is_append || call->at_offset ? old.size : 0;
    size_t offset = is_append ? old.size : call->offset, total = MAX(kept, offset + size);
    uint8_t *content = arena_new(arena, total + 1, 1);
    if (kept)
        memcpy(content, old.data, kept);
    if (call->seed)
        random_content(call->seed, 0, content + offset, size);
    else if (size)
        memcpy(content + offset, call->data.data, size);
    store->put(store, 0, message_bytes(call->path), bytes_of(content, total));
    answer->offset = is_append ? offset : 0;
}

static Control__Answer serve(struct core *core, const Control__Call *call, struct arena *arena)
{
    struct store *store = core->env->store;
    Control__Answer answer = CONTROL__ANSWER__INIT;
    answer.id = call->id;
    struct bytes old = {0};
    bool exists = store->get(store, 0, message_bytes(call->path), &old);
    bool is_read = call->kind == CONTROL__CALL__KIND__READ;
    if (!exists && (is_read || call->kind == CONTROL__CALL__KIND__DELETE)) {
        answer.outcome = CONTROL__ANSWER__OUTCOME__ABSENT;
    } else if (!exists && count_files(store) >= (uint64_t)core->options[REGISTER_CAPACITY]) {
        answer.outcome = CONTROL__ANSWER__OUTCOME__FAILED;
        answer.error = "the server is full";
    } else if (is_read) {
        size_t from = MIN(call->offset, old.size);
        answer.size = call->size ? MIN(call->size, old.size - from) : old.size - from;
        if (answer.size && (call->wants_data || answer.size <= CALL_SHOWN_BYTES))
            answer.data = message_field(bytes_of((const uint8_t *)old.data + from, answer.size));
    } else if (call->kind == CONTROL__CALL__KIND__DELETE) {
        store->remove(store, 0, message_bytes(call->path));
    } else {
        change(store, call, old, &answer, arena);
    }
    return answer;
}

static bool receive(struct core *core, size_t peer, struct bytes message, struct error *error)
{
    struct arena arena;
    arena_init(&arena, NULL);
    if (core->options[REGISTER_ROLE] == REGISTER_SERVER) {
        Control__Answer answer =
            serve(core, message_unpack(&control__call__descriptor, message, &arena), &arena);
        outbox_add(&core->outbox, peer, &answer.base);
    } else { /* answers come in order */
        memmove(core->open.items, core->open.items + 1, --core->open.count * sizeof(uint64_t));
        report(core, message_unpack(&control__answer__descriptor, message, &arena));
    }
    arena_clear(&arena);
    return true;
}

static bool is_on(const Control__Call *call, const char *path)
{
    return bytes_compare(message_bytes(call->path), bytes_of_text(path)) == 0;
}

static bool command(struct core *core, const Control__Request *request, struct error *error)
{
    if (request->command_case == CONTROL__REQUEST__COMMAND_OWN) {
        Control__Event echo = CONTROL__EVENT__INIT;
        echo.what_case = CONTROL__EVENT__WHAT_OWN;
        echo.own = request->own;
        core->env->notify(core->env, &echo);
    }
    if (request->command_case != CONTROL__REQUEST__COMMAND_CALL)
        return true;
    const Control__Call *call = request->call;
    if (is_on(call, "refuse"))
        return error_set(error, "not that path");
    core->must_halt |= is_on(call, "halt");
    if (core->must_halt || is_on(call, "mute"))
        return true;
    if (core->server == NO_SERVER) {
        give_up(core, call->id, CONTROL__ANSWER__OUTCOME__FAILED);
        return true;
    }
    *ARRAY_ADD(core->env->allocator, &core->open) = call->id;
    outbox_add(&core->outbox, core->server, &call->base);
    return true;
}

static bool work(struct core *core, int64_t *wake_ns, struct error *error)
{
    *wake_ns = NEVER;
    return core->must_halt ? error_set(error, "told to") : outbox_commit(&core->outbox, error);
}

static void describe(struct core *core, Control__Status *status, struct arena *arena)
{
    if (core->options[REGISTER_ROLE] == REGISTER_SERVER)
        status_count(status, "files", count_files(core->env->store), arena);
    else
        status_count(status, "buses", core->config->bus_count, arena);
}

static ProtobufCMessage *inspect(struct store *store, struct arena *arena, struct error *error)
{
    Control__Answer *facts = arena_new(arena, 1, sizeof *facts);
    control__answer__init(facts);
    facts->files = arena_new(arena, count_files(store), sizeof *facts->files);
    for (struct store_walk walk = {store, 0}; store_next(&walk);) {
        Control__Listed *file = facts->files[facts->n_files++] = arena_new(arena, 1, sizeof *file);
        control__listed__init(file);
        file->path = (ProtobufCBinaryData){
            walk.key.size, memory_copy(&arena->allocator, walk.key.data, walk.key.size)};
        file->size = walk.value.size;
    }
    return &facts->base;
}

static const char *const roles[] = {"client", "server", NULL};
static const struct option_spec options[] = {{"timeout", OPTION_DURATION, "1s"}};
static const struct option_spec node_options[] = {
    [REGISTER_ROLE] = {"role", OPTION_CHOICE, "client", roles},
    [REGISTER_CAPACITY] = {"capacity", OPTION_COUNT, "1000", .minimum = 1},
};

const struct core_type register_core = {
    .name = "register",
    .options = options,
    .option_count = COUNT_OF(options),
    .node_options = node_options,
    .node_option_count = COUNT_OF(node_options),
    .open = open_core,
    .close = close_core,
    .connected = connected,
    .disconnected = disconnected,
    .receive = receive,
    .command = command,
    .work = work,
    .describe = describe,
    .inspect = inspect,
    .facts = &control__answer__descriptor,
};
