#include "tests/support/register_play.h"

#include "base/random.h"

struct playing_client {
    const char *name;
    struct linear_operation *operation; /* or NULL */
    bool has_acted;
};

struct register_call *register_call_of(const struct linear_operation *operation)
{
    return (struct register_call *)operation->data;
}

struct linear_operation *register_last_read(struct linear_operation *operations, size_t count)
{
    for (size_t i = count; i-- > 0;) {
        if (register_call_of(&operations[i])->verb == REGISTER_READ &&
            operations[i].end != LINEAR_OPEN)
            return &operations[i];
    }
    return NULL;
}

bool register_perform(const struct register_call *call, uint64_t *value)
{
    bool holds = call->verb == REGISTER_READ     ? *value == call->value
                 : call->verb == REGISTER_WRITE  ? true
                 : call->verb == REGISTER_CAS    ? *value == call->expected
                 : call->verb == REGISTER_CREATE ? *value == REGISTER_NIL
                                                 : *value != REGISTER_NIL;
    if (holds)
        *value = call->verb == REGISTER_DELETE ? REGISTER_NIL : call->value;
    return holds;
}

static void act(struct linear_operation *operation, uint64_t *value)
{
    struct register_call *call = register_call_of(operation);
    if (call->verb == REGISTER_READ)
        call->value = *value;
    call->refused = !register_perform(call, value);
}

struct linear_operation *register_play(struct register_play play, struct arena *arena)
{
    struct random random = random_seeded(play.seed, 0);
    struct linear_operation *operations = arena_new(arena, play.count, sizeof *operations);
    struct register_call *calls = arena_new(arena, play.count, sizeof *calls);
    struct playing_client *clients = arena_new(arena, play.client_count, sizeof *clients);
    for (size_t i = 0; i < play.client_count; i++)
        clients[i].name = arena_printf(arena, "c%zu", i + 1);
    struct linear_operation *straggler = NULL; /* open, and yet to take effect */
    uint64_t value = REGISTER_NIL, values = play.value_count;
    size_t started = 0, busy = 0;
    for (int64_t now = 0; started < play.count || busy; now++) {
        struct playing_client *client = &clients[random_below(&random, play.client_count)];
        if (straggler && random_chance(&random, 0.05)) {
            act(straggler, &value);
            straggler = NULL;
        } else if (client->operation && !client->has_acted) {
            act(client->operation, &value);
            client->has_acted = true;
        } else if (client->operation) {
            client->operation->end = now;
            *client = (struct playing_client){client->name};
            busy--;
        } else if (started < play.count) {
            calls[started] = (struct register_call){
                .verb = (enum register_verb)random_below(&random, play.last_verb + 1),
                .value = values ? random_below(&random, values) : started,
                .expected = values ? random_below(&random, values) : value,
            };
            struct linear_operation *operation = &operations[started];
            *operation = (struct linear_operation){NULL, client->name, now, LINEAR_OPEN,
                                                   .data = &calls[started++]};
            if (!random_chance(&random, play.open_share)) {
                client->operation = operation;
                busy++;
            } else if (random_chance(&random, 0.5)) {
                straggler = operation;
            }
        }
    }
    return operations;
}
