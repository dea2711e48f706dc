#include "node/cache/operations.h"

#include <string.h>

#include "base/table.h"
#include "node/cache/file_system.h"

static const char *always(const struct binding *binding, const struct bytes *states)
{
    (void)binding, (void)states;
    return NULL;
}

static const char *exists(const struct binding *binding, const struct bytes *states)
{
    return state_find(states[0], binding->keys[0], NULL) ? NULL : NO_SUCH_KEY_TEXT;
}

static const char *is_free(const struct binding *binding, const struct bytes *states)
{
    return state_find(states[0], binding->keys[0], NULL) ? "the key exists" : NULL;
}

/* Without its mapping, a relation of the key would leave the state ill-formed. */
static const char *stands_alone(const struct binding *binding, const struct bytes *states)
{
    struct bytes rest = states[0];
    struct relation relation;
    for (struct fact fact; state_next(&rest, &fact);) {
        if (fact.sets & IN_CONTENT && fact_as_relation(fact, &relation))
            return "the key is in a relation";
    }
    return exists(binding, states);
}

static struct bytes value_of_key(struct buffer *room, const struct binding *binding,
                                 const struct bytes *states)
{
    (void)room;
    struct bytes value = {0};
    state_find(states[0], binding->keys[0], &value);
    return value;
}

static void set_value(struct buffer *to, const struct binding *binding, const struct bytes *states)
{
    struct bytes old;
    bool existed = state_find(states[0], binding->keys[0], &old);
    if (existed && bytes_compare(old, binding->value) == 0)
        return;
    if (existed)
        state_add_mapping(to, IN_MINUS, binding->keys[0], old);
    state_add_mapping(to, IN_PLUS, binding->keys[0], binding->value);
}

/* The difference between the key's content and `content`. */
static void change_content(struct buffer *to, struct bytes state, struct bytes content)
{
    struct fact old = {0}, fresh = {0};
    bool has_old = state_next(&state, &old), has_fresh = state_next(&content, &fresh);
    while (has_old || has_fresh) {
        int order = !has_fresh ? -1 : !has_old ? 1 : bytes_compare(old.body, fresh.body);
        bool was_there = order <= 0 && old.sets & IN_CONTENT, is_there = order >= 0;
        if (was_there != is_there)
            state_add(to, is_there ? (struct fact){IN_PLUS, fresh.body}
                                   : (struct fact){IN_MINUS, old.body});
        if (order <= 0)
            has_old = state_next(&state, &old);
        if (order >= 0)
            has_fresh = state_next(&content, &fresh);
    }
}

static void remove_all(struct buffer *to, const struct binding *binding, const struct bytes *states)
{
    (void)binding;
    change_content(to, states[0], (struct bytes){0});
}

static void replace_all(struct buffer *to, const struct binding *binding,
                        const struct bytes *states)
{
    change_content(to, states[0], binding->value);
}

const struct cache_operation cache_operations[VERB_COUNT] = {
    [VERB_READ] = {"read", 1, false, exists, NULL, value_of_key},
    [VERB_WRITE] = {"write", 1, true, exists, set_value, NULL},
    [VERB_CREATE] = {"create", 1, true, is_free, set_value, NULL},
    [VERB_DELETE] = {"delete", 1, false, stands_alone, remove_all, NULL},
    [VERB_PUT] = {"put", 1, true, always, set_value, NULL},
    [VERB_MKROOT] = {"mkroot", 1, true, is_free, file_system_add_root, NULL},
    [VERB_MKDIR] = {"mkdir", 2, true, file_system_may_add, file_system_add, NULL},
    [VERB_MKFILE] = {"mkfile", 2, true, file_system_may_add, file_system_add, NULL},
    [VERB_REMOVE] = {"remove", 2, false, file_system_may_remove, remove_all, NULL},
    [VERB_LIST] = {"list", 1, false, file_system_may_list, NULL, file_system_list},
    [VERB_FETCH] = {"fetch", 1, false, always, NULL, NULL},
    [VERB_STORE] = {"store", 1, true, always, replace_all, NULL},
    [VERB_DEMOTE] = {"demote", 1, true, always, NULL, NULL},
};

static bool is_content_of(struct bytes state, struct bytes key)
{
    if (state.size > CACHE_MAX_STATE_BYTES || !state_is_readable(state))
        return false;
    for (struct fact fact; state_next(&state, &fact);) {
        if (fact.sets != IN_CONTENT || !fact_involves(fact, key))
            return false;
    }
    return true;
}

bool binding_is_valid(const struct binding *binding)
{
    if (binding->verb >= VERB_COUNT)
        return false;
    const struct cache_operation *operation = &cache_operations[binding->verb];
    bool is_wide_fetch = binding->verb == VERB_FETCH && binding->key_count == CACHE_MAX_KEYS;
    if (binding->key_count != operation->key_count && !is_wide_fetch)
        return false;
    for (size_t i = 0; i < binding->key_count; i++) {
        if (binding->keys[i].size == 0 || binding->keys[i].size > CACHE_MAX_KEY_BYTES ||
            (i > 0 && bytes_compare(binding->keys[0], binding->keys[i]) == 0))
            return false;
    }
    if (!binding_is_demand(binding))
        return is_content_of(binding->value, binding->keys[0]);
    return binding->value.size <= (operation->has_value ? CACHE_MAX_VALUE_BYTES : 0);
}

void binding_effect(struct buffer *to, const struct binding *binding, const struct bytes *states)
{
    to->size = 0;
    cache_operations[binding->verb].effect(to, binding, states);
}

static uint8_t *copy_part(uint8_t *at, struct bytes *to, struct bytes from)
{
    if (from.size)
        memcpy(at, from.data, from.size);
    *to = bytes_of(at, from.size);
    return at + from.size;
}

void binding_copy(struct binding *to, struct buffer *room, const struct binding *from)
{
    size_t size = from->value.size;
    for (size_t i = 0; i < from->key_count; i++)
        size += from->keys[i].size;
    room->size = 0;
    uint8_t *at = buffer_extend(room, size);
    *to = (struct binding){.verb = from->verb, .key_count = from->key_count};
    for (size_t i = 0; i < from->key_count; i++)
        at = copy_part(at, &to->keys[i], from->keys[i]);
    copy_part(at, &to->value, from->value);
}

uint64_t binding_hash(uint64_t seed, const struct binding *binding)
{
    uint64_t hash = hash_u64(seed, binding->verb);
    for (size_t i = 0; i < binding->key_count; i++)
        hash = hash_bytes(hash, binding->keys[i].data, binding->keys[i].size);
    return hash_bytes(hash, binding->value.data, binding->value.size);
}
