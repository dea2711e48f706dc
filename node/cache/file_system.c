#include "node/cache/file_system.h"

enum {
    SELF,
    PARENT,
    /* Leaves room for a name of any size, and for one more child. */
    FULL_DIRECTORY_BYTES = CACHE_MAX_STATE_BYTES - CACHE_MAX_VALUE_BYTES - 2048,
};

static bool next_relation(struct bytes *rest, struct relation *relation)
{
    for (struct fact fact; state_next(rest, &fact);) {
        if (fact.sets & IN_CONTENT && fact_as_relation(fact, relation))
            return true;
    }
    return false;
}

static bool has_label(const struct relation *relation, const char *label)
{
    return bytes_compare(relation->label, bytes_of_text(label)) == 0;
}

static bool is_directory(struct bytes state, struct bytes key)
{
    for (struct relation relation; next_relation(&state, &relation);) {
        if (has_label(&relation, "root") ||
            (has_label(&relation, "dir") && key_set_has(relation.to, key)))
            return true;
    }
    return false;
}

static bool is_full(struct bytes state)
{
    size_t size = 0;
    struct relation relation;
    for (struct fact fact; state_next(&state, &fact);) {
        if (fact.sets & IN_CONTENT && fact_as_relation(fact, &relation))
            size += (size_t)(state.data - fact.body.data) + sizeof(uint64_t);
    }
    return size >= FULL_DIRECTORY_BYTES;
}

const char *file_system_may_add(const struct binding *binding, const struct bytes *states)
{
    if (!is_directory(states[PARENT], binding->keys[PARENT]))
        return "the parent is no directory";
    if (state_find(states[SELF], binding->keys[SELF], NULL))
        return "the key exists";
    return is_full(states[PARENT]) ? "the directory is full" : NULL;
}

const char *file_system_may_remove(const struct binding *binding, const struct bytes *states)
{
    bool is_child = false, has_children = false;
    struct bytes rest = states[SELF];
    for (struct relation relation; next_relation(&rest, &relation);) {
        is_child |= key_set_has(relation.from, binding->keys[PARENT]);
        has_children |= key_set_has(relation.from, binding->keys[SELF]);
    }
    if (!is_child)
        return "the key is not in that directory";
    return has_children ? "the directory is not empty" : NULL;
}

const char *file_system_may_list(const struct binding *binding, const struct bytes *states)
{
    return is_directory(states[SELF], binding->keys[SELF]) ? NULL : "the key is no directory";
}

void file_system_add_root(struct buffer *to, const struct binding *binding,
                          const struct bytes *states)
{
    (void)states;
    state_add_mapping(to, IN_PLUS, binding->keys[SELF], binding->value);
    state_add_relation(to, IN_PLUS, "root", &binding->keys[SELF], 1, NULL, 0);
}

void file_system_add(struct buffer *to, const struct binding *binding, const struct bytes *states)
{
    (void)states;
    state_add_mapping(to, IN_PLUS, binding->keys[SELF], binding->value);
    state_add_relation(to, IN_PLUS, binding->verb == VERB_MKDIR ? "dir" : "file",
                       &binding->keys[PARENT], 1, &binding->keys[SELF], 1);
}

struct bytes file_system_list(struct buffer *room, const struct binding *binding,
                              const struct bytes *states)
{
    struct bytes rest = states[SELF], child;
    room->size = 0;
    for (struct relation relation; next_relation(&rest, &relation);) {
        if (!key_set_has(relation.from, binding->keys[SELF]) || !key_set_next(&relation.to, &child))
            continue;
        buffer_append_text(room, room->size ? ", " : "");
        buffer_append(room, relation.label.data, relation.label.size);
        buffer_append_text(room, " ");
        buffer_append(room, child.data, child.size);
    }
    return buffer_bytes(room);
}
