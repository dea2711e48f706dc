/* The data model. A fact maps a key to a value, or relates two sets of keys under a label. A state
 * is three sets of facts: its content, what was added to get there, and what was removed.
 *
 * A state is plain bytes, the same in memory, on a bus and in the store, so projection is one
 * merge. It is a series of facts in ascending order of their bodies:
 *
 *     fact      its sets in one byte, its body's size in four (little-endian), its body
 *     mapping   0, key, value to the end
 *     relation  1, label, a count and that many keys, a count and that many keys
 *
 * A key or a label is its size in one byte, and then its bytes. */
#pragma once

#include "base/buffer.h"

enum {
    CACHE_MAX_KEY_BYTES = 255,
    CACHE_MAX_VALUE_BYTES = 1 << 20,
};

enum fact_set {
    IN_CONTENT = 1,
    IN_PLUS = 2,
    IN_MINUS = 4,
    IN_ANY = 7,
};

struct fact {
    unsigned sets;
    struct bytes body;
};

/* Takes the first fact off a state. False at its end. */
bool state_next(struct bytes *rest, struct fact *fact);

/* False if it is a relation. */
bool fact_as_mapping(struct fact fact, struct bytes *key, struct bytes *value);

struct key_set {
    size_t count;
    struct bytes encoded;
};

struct relation {
    struct bytes label;
    struct key_set from, to;
};

/* False if it is a mapping. */
bool fact_as_relation(struct fact fact, struct relation *relation);
/* Takes the first key off a set. False at its end. */
bool key_set_next(struct key_set *rest, struct bytes *key);
bool key_set_has(struct key_set set, struct bytes key);
bool fact_involves(struct fact fact, struct bytes key);

/* These put a fact into more sets of a state. What they are given must lie outside it. */
void state_add(struct buffer *state, struct fact fact);
void state_add_mapping(struct buffer *state, unsigned sets, struct bytes key, struct bytes value);
void state_add_relation(struct buffer *state, unsigned sets, const char *label,
                        const struct bytes *from, size_t from_count, const struct bytes *to,
                        size_t to_count);

/* The next three replace what is in `to`. */

/* upper >> lower: what `lower` becomes under the changes of `upper`. Those that cancel vanish. */
void state_project(struct buffer *to, struct bytes upper, struct bytes lower);
/* Empties the other sets. */
void state_keep_sets(struct buffer *to, struct bytes state, unsigned sets);
/* The facts that involve the key. */
void state_about(struct buffer *to, struct bytes state, struct bytes key);

/* Whether the content maps the key. `value` may be NULL. */
bool state_find(struct bytes state, struct bytes key, struct bytes *value);
/* Whether any of these sets has a fact. */
bool state_has_any(struct bytes state, unsigned sets);

/* Whether bytes from outside are a state at all. All other functions rely on that. */
bool state_is_readable(struct bytes state);

/* For people: `k="v" +dir(a; b) -k="old"`. It is printable, and cuts long values short. */
void state_show(struct buffer *to, struct bytes state);
