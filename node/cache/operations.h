/* Operations: a guard, an effect and parameters each. They are pure functions of states.
 *
 * A node keeps a state for each key, with every fact that involves the key. So a relation is kept
 * with each of its keys, and whoever holds a key can tell what is not true of it either. */
#pragma once

#include "node/cache/state.h"

enum {
    CACHE_MAX_KEYS = 2, /* of one request */
    /* A directory is full at this size, so that any key's state fits a frame. */
    CACHE_MAX_STATE_BYTES = 3 << 20,
};

#define NO_SUCH_KEY_TEXT "there is no such key"

/* These numbers are sent and recorded. */
enum cache_verb {
    VERB_READ,
    VERB_WRITE,
    VERB_CREATE,
    VERB_DELETE,
    VERB_PUT,
    /* The file system. A key is an inode, and its value a name. The second key is a directory. */
    VERB_MKROOT,
    VERB_MKDIR,
    VERB_MKFILE,
    VERB_REMOVE,
    VERB_LIST,
    /* Between nodes. */
    VERB_FETCH,  /* asks for the keys' states */
    VERB_STORE,  /* writes a key back: the value is its whole content */
    VERB_DEMOTE, /* offers a cache an unchanged key: likewise */
    VERB_COUNT,
    VERB_ACTOR_COUNT = VERB_FETCH,
};

/* An operation with its input parameters. */
struct binding {
    enum cache_verb verb;
    size_t key_count;
    struct bytes keys[CACHE_MAX_KEYS];
    struct bytes value;
};

/* Each function gets the state of each key. The last two may be NULL, and rely on the guard. */
struct cache_operation {
    const char *name;
    size_t key_count;
    bool has_value;
    /* Gives NULL if it holds, and otherwise why not. */
    const char *(*guard)(const struct binding *binding, const struct bytes *states);
    /* Adds what the operation adds and removes to an empty state. */
    void (*effect)(struct buffer *to, const struct binding *binding, const struct bytes *states);
    /* Gives the output parameter, which lies in a state or in `room`. */
    struct bytes (*output)(struct buffer *room, const struct binding *binding,
                           const struct bytes *states);
};

extern const struct cache_operation cache_operations[VERB_COUNT];

/* Whether parameters from outside suit their operation. */
bool binding_is_valid(const struct binding *binding);
/* Replaces `to` with the operation's effect. */
void binding_effect(struct buffer *to, const struct binding *binding, const struct bytes *states);

static inline bool binding_changes(const struct binding *binding)
{
    return cache_operations[binding->verb].effect != NULL;
}

/* Whether it comes from an actor, or a cache makes it in an actor's stead. */
static inline bool binding_is_demand(const struct binding *binding)
{
    return binding->verb <= VERB_FETCH;
}

/* Points `to` at a copy of the parameters, which replaces what is in `room`. */
void binding_copy(struct binding *to, struct buffer *room, const struct binding *from);
uint64_t binding_hash(uint64_t seed, const struct binding *binding);
