#include "node/cache/actor/actor.h"

#include "node/cache/actor/calls.h"
#include "node/cache/actor/player.h"
#include "node/core/status.h"

static struct actor_node *actor_of(struct cache_node *node)
{
    return CONTAINER_OF(node, struct actor_node, node);
}

int64_t actor_stamp_ns(struct actor_node *actor)
{
    return actor->last_stamp_ns = MAX(actor->node.now_ns, actor->last_stamp_ns + 1);
}

static void answered(struct cache_node *node, struct cache_errand *errand,
                     const struct cache_response *response)
{
    struct actor_node *actor = actor_of(node);
    struct open_request *request = CONTAINER_OF(errand, struct open_request, errand);
    actor->failure_count += response->outcome > CACHE__OUTCOME__REFUSED;
    node_count_event(node);
    request->ended(actor, request, response);
    /* First in line, so that few lanes are used. */
    list_remove(&request->link);
    list_append(actor->spare.next, &request->link);
}

struct open_request *actor_request(struct actor_node *actor, const struct binding *binding,
                                   bool is_async)
{
    struct cache_node *node = &actor->node;
    struct open_request *request = LIST_FIRST(&actor->spare, struct open_request, link);
    if (!request) {
        request = NEW(node->allocator, struct open_request);
        request->room.allocator = node->allocator;
        request->lane = node->env->random(node->env);
    }
    request->began_ns = actor_stamp_ns(actor);
    struct cache_errand *errand = &request->errand;
    binding_copy(&errand->request.binding, &request->room, binding);
    errand->request.lane = binding_changes(binding) ? request->lane : 0;
    errand->request.sequence = binding_changes(binding) ? ++request->sequence : 0;
    errand->request.is_repeat = false;
    errand->is_async = is_async || node->options[CACHE_FRAMES] == FRAMES_ASYNC;
    errand->answered = answered;
    actor->request_count++;
    node_count_event(node);

    size_t below = hierarchy_route(&node->hierarchy, node->me, binding);
    /* One that has nowhere to go is the next to be given up. */
    list_remove(&request->link);
    list_append(below == NOWHERE ? actor->open.next : &actor->open, &request->link);
    if (below != NOWHERE)
        errand_start(node, errand, below);
    return request;
}

static int64_t deadline_ns(const struct actor_node *actor)
{
    const struct open_request *oldest = LIST_FIRST(&actor->open, struct open_request, link);
    if (!oldest)
        return NEVER;
    return list_linked(&oldest->errand.link) ? oldest->began_ns + actor->node.timeout_ns : 0;
}

static void give_up_oldest(struct actor_node *actor)
{
    struct cache_errand *errand = &LIST_FIRST(&actor->open, struct open_request, link)->errand;
    struct cache_response response = {.outcome = CACHE__OUTCOME__FAILED,
                                      .output = bytes_of_text(KEYS_APART_TEXT)};
    if (list_linked(&errand->link)) {
        response.outcome = errand_withdraw(errand);
        response.output = actor->node.timeout_text;
    }
    answered(&actor->node, errand, &response);
}

static int64_t work(struct cache_node *node)
{
    struct actor_node *actor = actor_of(node);
    while (deadline_ns(actor) <= node->now_ns)
        give_up_oldest(actor);
    int64_t wake_ns = player_work(actor), due_ns = deadline_ns(actor);
    return MIN(wake_ns, due_ns);
}

static bool open_actor(struct cache_node *node, struct error *error)
{
    (void)error;
    list_init(&actor_of(node)->open);
    list_init(&actor_of(node)->spare);
    list_init(&actor_of(node)->runs);
    return true;
}

static void close_actor(struct cache_node *node)
{
    struct actor_node *actor = actor_of(node);
    player_free(actor);
    list_splice(&actor->open, &actor->spare);
    LIST_EACH (request, &actor->open, struct open_request, link) {
        buffer_free(&request->room);
        memory_free(node->allocator, request);
    }
}

static bool is_light(struct cache_node *node, const struct binding *binding)
{
    (void)node, (void)binding; /* an actor stores nothing */
    return true;
}

static bool obey(struct cache_node *node, const Control__Request *request, struct error *error)
{
    switch (request->command_case) {
    case CONTROL__REQUEST__COMMAND_CALL:
        return actor_take_call(actor_of(node), request->call, error);
    case CONTROL__REQUEST__COMMAND_OWN:
        return player_feed(actor_of(node), bytes_of(request->own.data, request->own.len), error);
    case CONTROL__REQUEST__COMMAND_SETTLE:
    case CONTROL__REQUEST__COMMAND_COLLECT:
        return true;
    default:
        return error_set(error, "an actor does not know that command");
    }
}

static void describe(struct cache_node *node, Control__Status *status, struct arena *arena)
{
    const struct actor_node *actor = actor_of(node);
    status->backlog = list_count(&actor->open);
    status_count(status, "requests", actor->request_count, arena);
    status_count(status, "failures", actor->failure_count, arena);
}

static uint64_t fingerprint(struct cache_node *node)
{
    const struct actor_node *actor = actor_of(node);
    uint64_t hash = list_count(&actor->runs);
    LIST_EACH (request, &actor->open, struct open_request, link) {
        const uint64_t numbers[] = {request->lane,        request->sequence,
                                    request->read_offset, request->read_size,
                                    request->wants_data,  (uint64_t)request->began_ns};
        hash = hash_bytes(binding_hash(hash, &request->errand.request.binding), numbers,
                          sizeof numbers);
    }
    LIST_EACH (request, &actor->spare, struct open_request, link)
        hash = hash_u64(hash_u64(hash, request->lane), request->sequence);
    return hash;
}

const struct node_role actor_role = {
    .size = sizeof(struct actor_node),
    .open = open_actor,
    .close = close_actor,
    .is_light = is_light,
    .command = obey,
    .work = work,
    .describe = describe,
    .fingerprint = fingerprint,
};
