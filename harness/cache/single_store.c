#include "harness/cache/single_store.h"

#include "harness/cache/wording.h"
#include "harness/linearize/register.h"
#include "node/cache/actor/script.h"

/* After all that has an end. */
#define FINAL_NS (LINEAR_OPEN - 1)
#define ALONE UINT32_MAX

/* The `data` of an operation. The register's model reads the first field. */
struct compared {
    struct register_call call;
    const struct past_requests *past;
    const struct past_request *request; /* NULL for a look at the end */
    const struct past_key *key;
    struct bytes view;
};

struct comparer {
    const struct past_requests *past;
    const struct bytes *views;
    struct store_comparison result;
    struct linear_model plain_model, tied_model;
    struct arena scratch; /* for one search */
    /* For tied keys: one that stands for all, and a list through them. Otherwise ALONE. */
    uint32_t *leaders, *followers;
};

static bool counts(const struct comparer *comparer, const struct past_request *request)
{
    if (request->outcome == CACHE__OUTCOME__FAILED)
        return false;
    if (comparer->views || request->outcome == CACHE__OUTCOME__UNKNOWN)
        return past_changes(request) && request->outcome != CACHE__OUTCOME__REFUSED;
    return true;
}

static struct register_call call_of(const struct past_request *request)
{
    static const enum register_verb verbs[VERB_ACTOR_COUNT] = {[VERB_READ] = REGISTER_READ,
                                                               [VERB_WRITE] = REGISTER_UPDATE,
                                                               [VERB_CREATE] = REGISTER_CREATE,
                                                               [VERB_DELETE] = REGISTER_DELETE,
                                                               [VERB_PUT] = REGISTER_WRITE};
    bool is_refused = request->outcome == CACHE__OUTCOME__REFUSED;
    if (request->verb == VERB_READ)
        return (struct register_call){REGISTER_READ,
                                      .value = is_refused ? REGISTER_NIL : request->value};
    return (struct register_call){verbs[request->verb], is_refused, .value = request->value};
}

/* A view that a register cannot hold matches no value. */
static struct register_call look_at(const struct past_key *key, struct bytes view)
{
    struct bytes value = {0}, rest = view;
    struct fact first;
    if (!state_next(&rest, &first))
        return (struct register_call){REGISTER_READ, .value = REGISTER_NIL};
    bool is_plain = rest.size == 0 && state_find(view, key->name, &value);
    return (struct register_call){REGISTER_READ, .value = cache_value_identity(value) + !is_plain};
}

static bool register_takes(struct register_call call, struct linear_state *state)
{
    return register_model.step(&register_model, &(struct linear_operation){.data = &call}, state);
}

/* Most keys' requests took effect in the order in which they were made, and need no search. */
static bool passes_in_order(struct comparer *comparer, const struct past_key *key)
{
    struct linear_state state = {.number = REGISTER_NIL};
    int64_t latest_start_ns = INT64_MIN;
    size_t count = 0;
    for (size_t i = 0; i < key->request_count; i++) {
        const struct past_request *request = &comparer->past->requests.items[key->requests[i]];
        if (!counts(comparer, request))
            continue;
        /* An order is legal if no request in it ended before an earlier one started. */
        if (!past_is_answered(request) || request->end_ns < latest_start_ns ||
            !register_takes(call_of(request), &state))
            return false;
        latest_start_ns = MAX(latest_start_ns, request->start_ns);
        count += request->origin != ORIGIN_STOCK;
    }
    if (comparer->views && !register_takes(look_at(key, comparer->views[key->number]), &state))
        return false;
    comparer->result.request_count += count;
    return true;
}

/* In the model's states, a value's identity stands for it. */
static void identify_values(struct buffer *to, struct bytes state)
{
    struct bytes key, value;
    for (struct fact fact; state_next(&state, &fact);) {
        uint8_t identity[8];
        if (!fact_as_mapping(fact, &key, &value)) {
            state_add(to, fact);
            continue;
        }
        bytes_put_u64(identity, cache_value_identity(value));
        state_add_mapping(to, fact.sets, key, bytes_of(identity, sizeof identity));
    }
}

enum {
    ROOM_STATE,
    ROOM_OTHER_STATE,
    ROOM_RESULT,
    ROOM_PROJECTED,
    ROOM_COUNT,
};

static bool apply_request(const struct past_requests *past, const struct past_request *request,
                          struct buffer *state, struct buffer *rooms)
{
    const struct cache_operation *operation = &cache_operations[request->verb];
    uint8_t identity[8];
    bytes_put_u64(identity, request->value);
    struct binding binding = {request->verb, operation->key_count, .value = {identity, 8}};
    struct bytes states[CACHE_MAX_KEYS];
    for (size_t i = 0; i < binding.key_count; i++) {
        binding.keys[i] = past->keys.items[request->keys[i]]->name;
        state_about(&rooms[ROOM_STATE + i], buffer_bytes(state), binding.keys[i]);
        states[i] = buffer_bytes(&rooms[ROOM_STATE + i]);
    }
    bool is_refused = operation->guard(&binding, states) != NULL;
    if (is_refused || request->outcome == CACHE__OUTCOME__REFUSED)
        return is_refused && request->outcome != CACHE__OUTCOME__SUCCESS;
    if (operation->output) {
        struct bytes output = operation->output(&rooms[ROOM_RESULT], &binding, states);
        return request->value == (request->verb == VERB_READ ? bytes_get_u64(output.data)
                                                             : cache_value_identity(output));
    }
    binding_effect(&rooms[ROOM_RESULT], &binding, states);
    state_project(&rooms[ROOM_PROJECTED], buffer_bytes(&rooms[ROOM_RESULT]), buffer_bytes(state));
    state_keep_sets(state, buffer_bytes(&rooms[ROOM_PROJECTED]), IN_CONTENT);
    return true;
}

static bool step_tied(const struct linear_model *model, const struct linear_operation *operation,
                      struct linear_state *state)
{
    (void)model;
    const struct compared *compared = operation->data;
    struct buffer rooms[ROOM_COUNT] = {0};
    bool ok;
    if (compared->request) {
        ok = apply_request(compared->past, compared->request, &state->bytes, rooms);
    } else {
        state_about(&rooms[ROOM_STATE], buffer_bytes(&state->bytes), compared->key->name);
        identify_values(&rooms[ROOM_RESULT], compared->view);
        ok = !bytes_compare(buffer_bytes(&rooms[ROOM_STATE]), buffer_bytes(&rooms[ROOM_RESULT]));
    }
    for (size_t i = 0; i < ROOM_COUNT; i++)
        buffer_free(&rooms[i]);
    return ok;
}

static bool only_reads_tied(const struct linear_operation *operation)
{
    const struct past_request *request = ((const struct compared *)operation->data)->request;
    return !request || !past_changes(request) || request->outcome == CACHE__OUTCOME__REFUSED;
}

static void show_compared(struct buffer *to, const struct linear_operation *operation)
{
    const struct compared *compared = operation->data;
    if (compared->request) {
        past_show(to, compared->past, compared->request);
        return;
    }
    buffer_append_text(to, "the view ");
    state_show(to, compared->view);
}

typedef ARRAY(struct linear_operation) operation_list;

static void add_operation(operation_list *list, struct arena *arena, struct compared compared,
                          const char *search_key)
{
    const struct past_request *request = compared.request;
    *ARRAY_ADD(&arena->allocator, list) = (struct linear_operation){
        .key = search_key,
        .client = request ? compared.past->hierarchy.tiers[request->node].name : "at the end",
        .start = request ? request->start_ns : FINAL_NS,
        .end = !request                    ? FINAL_NS
               : past_is_answered(request) ? request->end_ns
                                           : LINEAR_OPEN,
        .data = memory_copy(&arena->allocator, &compared, sizeof compared)};
}

static struct linear_result search(struct comparer *comparer, const struct past_key *first,
                                   struct arena *arena, size_t *request_count)
{
    const struct past_requests *past = comparer->past;
    bool is_tied = comparer->leaders[first->number] != ALONE;
    const char *name = (const char *)first->name.data;
    operation_list list = {0};
    *request_count = 0;
    for (uint32_t number = first->number; number != ALONE; number = comparer->followers[number]) {
        const struct past_key *key = past->keys.items[number];
        for (size_t i = 0; i < key->request_count; i++) {
            const struct past_request *request = &past->requests.items[key->requests[i]];
            if (!counts(comparer, request))
                continue;
            add_operation(&list, arena,
                          (struct compared){call_of(request), past, request, key, {0}}, name);
            *request_count += request->origin != ORIGIN_STOCK;
        }
        if (comparer->views) {
            struct bytes view = comparer->views[number];
            add_operation(&list, arena,
                          (struct compared){look_at(key, view), past, NULL, key, view}, name);
        }
    }
    const struct linear_model *model = is_tied ? &comparer->tied_model : &comparer->plain_model;
    return linear_check(memory_copy(&arena->allocator, model, sizeof *model), list.items,
                        list.count, (struct linear_bounds){0}, arena);
}

static uint32_t find_leader(uint32_t *leaders, uint32_t key)
{
    if (leaders[key] == ALONE)
        leaders[key] = key;
    while (leaders[key] != key)
        key = leaders[key] = leaders[leaders[key]];
    return key;
}

static void tie_keys(struct comparer *comparer)
{
    const struct past_requests *past = comparer->past;
    uint32_t *leaders = comparer->leaders, *followers = comparer->followers;
    for (size_t key = 0; key < past->keys.count; key++)
        leaders[key] = followers[key] = ALONE;
    ARRAY_EACH (request, &past->requests) {
        if (request->verb < VERB_MKROOT || request->outcome == CACHE__OUTCOME__FAILED)
            continue;
        uint32_t leader = find_leader(leaders, request->keys[0]);
        if (cache_operations[request->verb].key_count > 1)
            leaders[find_leader(leaders, request->keys[1])] = leader;
    }
    for (uint32_t key = 0; key < past->keys.count; key++) {
        uint32_t leader = leaders[key] == ALONE ? key : find_leader(leaders, key);
        if (leader != key) {
            followers[key] = followers[leader];
            followers[leader] = key;
        }
    }
}

static void compare_key(struct comparer *comparer, const struct past_key *key)
{
    struct store_comparison *result = &comparer->result;
    uint32_t leader = comparer->leaders[key->number];
    if (leader == ALONE ? passes_in_order(comparer, key) : leader != key->number)
        return;
    size_t count;
    struct linear_result found = search(comparer, key, &comparer->scratch, &count);
    result->request_count += count;
    result->open_count += found.open_count;
    if (found.verdict > result->verdict) {
        result->verdict = found.verdict;
        result->key = key;
        /* Again, in memory that lasts. */
        result->search = search(comparer, key, comparer->past->arena, &count);
    }
    arena_clear(&comparer->scratch);
}

struct store_comparison single_store_compare(const struct past_requests *past,
                                             const struct bytes *views)
{
    struct comparer comparer = {
        .past = past,
        .views = views,
        .plain_model = register_model,
        .tied_model = {.step = step_tied,
                       .only_reads = only_reads_tied,
                       .show_operation = show_compared},
        .leaders = arena_new(past->arena, past->keys.count, sizeof(uint32_t)),
        .followers = arena_new(past->arena, past->keys.count, sizeof(uint32_t))};
    comparer.plain_model.show_operation = show_compared;
    comparer.plain_model.show_state = NULL;
    arena_init(&comparer.scratch, NULL);
    tie_keys(&comparer);
    for (size_t i = 0; i < past->keys.count && comparer.result.verdict != LINEAR_FAIL; i++)
        compare_key(&comparer, past->keys.items[i]);
    return comparer.result;
}
