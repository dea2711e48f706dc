/* A storage holds every key that it is in charge of, in its store. It never has to wait, so each
 * request is a job that is done as it comes, and its response leaves after the next commit. */
#include "node/cache/actor/script.h"
#include "node/cache/interpretation.h"
#include "node/cache/node.h"
#include "node/cache/rows.h"
#include "node/core/status.h"
#include "proto/message.h"

struct storage_node {
    struct cache_node node;
    struct buffer states[CACHE_MAX_KEYS], effect, output, scratch[2];
    uint64_t key_count, request_count;
};

static struct storage_node *storage_of(struct cache_node *node)
{
    return CONTAINER_OF(node, struct storage_node, node);
}

static bool open_storage(struct cache_node *node, struct error *error)
{
    struct storage_node *self = storage_of(node);
    const struct buffer empty = {.allocator = node->allocator};
    self->states[0] = self->states[1] = self->scratch[0] = self->scratch[1] = empty;
    self->effect = self->output = empty;
    for (struct store_walk walk = {.store = node->env->store, .table = ROWS_STATES};
         store_next(&walk); self->key_count++) {
        if (!rows_check_state(&walk, error))
            return false;
    }
    return true;
}

static void close_storage(struct cache_node *node)
{
    struct storage_node *self = storage_of(node);
    struct buffer *buffers[] = {&self->states[0], &self->states[1],  &self->effect,
                                &self->output,    &self->scratch[0], &self->scratch[1]};
    for (size_t i = 0; i < COUNT_OF(buffers); i++)
        buffer_free(buffers[i]);
}

/* `states` are the store's bytes at first, and then the node's own. */
static void apply(struct storage_node *self, const struct cache_request *request,
                  struct bytes *states)
{
    const struct binding *binding = &request->binding;
    struct store *store = self->node.env->store;
    binding_effect(&self->effect, binding, states);
    for (size_t i = 0; i < binding->key_count; i++) {
        self->states[i].size = 0;
        buffer_append(&self->states[i], states[i].data, states[i].size);
    }
    for (size_t i = 0; i < binding->key_count; i++) {
        self->key_count -= states[i].size > 0;
        interpretation_integrate(&self->states[i], ROLE_STORAGE, binding->keys[i],
                                 buffer_bytes(&self->effect), self->scratch);
        states[i] = buffer_bytes(&self->states[i]);
        self->key_count += states[i].size > 0;
        if (states[i].size)
            store->put(store, ROWS_STATES, binding->keys[i], states[i]);
        else
            store->remove(store, ROWS_STATES, binding->keys[i]);
    }
    rows_keep_receipt(store, request);
}

static struct cache_response execute(struct storage_node *self, const struct cache_request *request)
{
    const struct binding *binding = &request->binding;
    const struct cache_operation *operation = &cache_operations[binding->verb];
    struct store *store = self->node.env->store;
    struct cache_response response = {.has_states = true};
    if (rows_recall(store, request, &response))
        return response;
    for (size_t i = 0; i < binding->key_count; i++) {
        if (!store->get(store, ROWS_STATES, binding->keys[i], &response.states[i]))
            response.states[i] = (struct bytes){0};
    }
    const char *refusal = operation->guard(binding, response.states);
    if (refusal) {
        response.outcome = CACHE__OUTCOME__REFUSED;
        response.output = bytes_of_text(refusal);
        return response;
    }
    node_count_event(&self->node);
    if (operation->output)
        response.output = operation->output(&self->output, binding, response.states);
    if (operation->effect)
        apply(self, request, response.states);
    return response;
}

static void serve(struct cache_node *node, const struct cache_request *request,
                  struct return_address address)
{
    storage_of(node)->request_count++;
    node_count_event(node);
    struct cache_response response = execute(storage_of(node), request);
    if (node->hierarchy.tiers[address.peer->member].role == ROLE_ACTOR)
        response = (struct cache_response){.outcome = response.outcome, .output = response.output};
    frames_return(node, address, &response);
}

static void stock(struct storage_node *self, const Cache__Script *script)
{
    struct store *store = self->node.env->store;
    struct script_reader reader = {.script = script};
    struct bytes unused;
    for (struct binding binding; script_next(&reader, &binding);) {
        if (store->get(store, ROWS_STATES, binding.keys[0], &unused))
            continue;
        self->effect.size = 0;
        state_add_mapping(&self->effect, IN_CONTENT, binding.keys[0], (struct bytes){0});
        store->put(store, ROWS_STATES, binding.keys[0], buffer_bytes(&self->effect));
        self->key_count++;
    }
}

static bool obey(struct cache_node *node, const Control__Request *request, struct error *error)
{
    if (request->command_case == CONTROL__REQUEST__COMMAND_SETTLE ||
        request->command_case == CONTROL__REQUEST__COMMAND_COLLECT)
        return true;
    if (request->command_case != CONTROL__REQUEST__COMMAND_OWN)
        return error_set(error, "it is a storage, and requests start at an actor");
    const Cache__Command *command =
        message_unpack(&cache__command__descriptor, message_bytes(request->own), &node->scratch);
    bool ok = command && command->what_case == CACHE__COMMAND__WHAT_STOCK &&
              script_is_valid(command->stock) && !command->stock->value_bytes;
    if (ok)
        stock(storage_of(node), command->stock);
    arena_clear(&node->scratch);
    return ok || error_set(error, "a storage does not know that command");
}

static void describe(struct cache_node *node, Control__Status *status, struct arena *arena)
{
    status_count(status, "keys", storage_of(node)->key_count, arena);
    status_count(status, "requests", storage_of(node)->request_count, arena);
}

static uint64_t fingerprint(struct cache_node *node)
{
    (void)node; /* all is in its rows */
    return 0;
}

const struct node_role storage_role = {
    .size = sizeof(struct storage_node),
    .open = open_storage,
    .close = close_storage,
    .serve = serve,
    .command = obey,
    .describe = describe,
    .fingerprint = fingerprint,
};
