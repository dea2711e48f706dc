#include "node/cache/state.h"

#include <assert.h>
#include <string.h>

#include "base/text.h"

enum {
    HEADER_BYTES = 5,
    TAG_MAPPING = 0,
    TAG_RELATION = 1,
    SHOWN_VALUE_BYTES = 40,
};

static size_t body_size(const uint8_t *header)
{
    return header[1] | (size_t)header[2] << 8 | (size_t)header[3] << 16 | (size_t)header[4] << 24;
}

static void skip(struct bytes *rest, size_t size)
{
    *rest = bytes_of(rest->data + size, rest->size - size);
}

bool state_next(struct bytes *rest, struct fact *fact)
{
    if (rest->size < HEADER_BYTES || body_size(rest->data) > rest->size - HEADER_BYTES)
        return false;
    *fact = (struct fact){rest->data[0], {rest->data + HEADER_BYTES, body_size(rest->data)}};
    skip(rest, HEADER_BYTES + fact->body.size);
    return true;
}

static bool take_name(struct bytes *rest, struct bytes *name)
{
    if (rest->size == 0 || rest->data[0] == 0 || rest->data[0] >= rest->size)
        return false;
    *name = bytes_of(rest->data + 1, rest->data[0]);
    skip(rest, 1 + name->size);
    return true;
}

static bool take_tag(struct bytes *rest, uint8_t tag)
{
    if (rest->size == 0 || rest->data[0] != tag)
        return false;
    skip(rest, 1);
    return true;
}

static bool take_key_set(struct bytes *rest, struct key_set *set)
{
    if (rest->size == 0)
        return false;
    set->count = rest->data[0];
    skip(rest, 1);
    set->encoded = *rest;
    struct bytes key;
    for (size_t i = 0; i < set->count; i++) {
        if (!take_name(rest, &key))
            return false;
    }
    set->encoded.size -= rest->size;
    return true;
}

bool fact_as_mapping(struct fact fact, struct bytes *key, struct bytes *value)
{
    *value = fact.body;
    return take_tag(value, TAG_MAPPING) && take_name(value, key);
}

bool fact_as_relation(struct fact fact, struct relation *relation)
{
    struct bytes rest = fact.body;
    return take_tag(&rest, TAG_RELATION) && take_name(&rest, &relation->label) &&
           take_key_set(&rest, &relation->from) && take_key_set(&rest, &relation->to) &&
           rest.size == 0;
}

bool key_set_next(struct key_set *rest, struct bytes *key)
{
    if (!take_name(&rest->encoded, key))
        return false;
    rest->count--;
    return true;
}

bool key_set_has(struct key_set set, struct bytes key)
{
    for (struct bytes member; key_set_next(&set, &member);) {
        if (bytes_compare(member, key) == 0)
            return true;
    }
    return false;
}

bool fact_involves(struct fact fact, struct bytes key)
{
    struct bytes mapped, value;
    struct relation relation;
    if (fact_as_mapping(fact, &mapped, &value))
        return bytes_compare(mapped, key) == 0;
    return fact_as_relation(fact, &relation) &&
           (key_set_has(relation.from, key) || key_set_has(relation.to, key));
}

/* Gives the room for its body. */
static uint8_t *append_header(struct buffer *to, unsigned sets, size_t size)
{
    uint8_t *header = buffer_extend(to, HEADER_BYTES + size);
    header[0] = (uint8_t)sets;
    for (size_t i = 0; i < 4; i++)
        header[1 + i] = (uint8_t)(size >> 8 * i);
    return header + HEADER_BYTES;
}

static void append_fact(struct buffer *to, unsigned sets, struct bytes body)
{
    if (sets)
        memcpy(append_header(to, sets, body.size), body.data, body.size);
}

static uint8_t *put_name(uint8_t *to, struct bytes name)
{
    assert(name.size > 0 && name.size <= CACHE_MAX_KEY_BYTES);
    *to = (uint8_t)name.size;
    memcpy(to + 1, name.data, name.size);
    return to + 1 + name.size;
}

/* Moves the last fact, which starts at `sorted_size`, to its place among those before it. */
static void sort_in_last(struct buffer *state, size_t sorted_size)
{
    size_t size = state->size - sorted_size;
    struct bytes body = bytes_of(state->data + sorted_size + HEADER_BYTES, size - HEADER_BYTES);
    struct bytes rest = bytes_of(state->data, sorted_size);
    for (struct fact fact; state_next(&rest, &fact);) {
        int order = bytes_compare(fact.body, body);
        if (order < 0)
            continue;
        size_t place = (size_t)(fact.body.data - state->data) - HEADER_BYTES;
        if (order == 0) {
            state->data[place] |= state->data[sorted_size];
        } else {
            buffer_extend(state, size);
            memmove(state->data + place + size, state->data + place, sorted_size + size - place);
            memcpy(state->data + place, state->data + sorted_size + size, size);
        }
        state->size -= size;
        return;
    }
}

void state_add(struct buffer *state, struct fact fact)
{
    size_t sorted_size = state->size;
    assert(fact.sets);
    append_fact(state, fact.sets, fact.body);
    sort_in_last(state, sorted_size);
}

void state_add_mapping(struct buffer *state, unsigned sets, struct bytes key, struct bytes value)
{
    size_t sorted_size = state->size;
    uint8_t *at = append_header(state, sets, 2 + key.size + value.size);
    *at = TAG_MAPPING;
    at = put_name(at + 1, key);
    if (value.size)
        memcpy(at, value.data, value.size);
    sort_in_last(state, sorted_size);
}

static size_t size_of_keys(const struct bytes *keys, size_t count)
{
    size_t size = 1;
    for (size_t i = 0; i < count; i++)
        size += 1 + keys[i].size;
    return size;
}

static uint8_t *put_keys(uint8_t *to, const struct bytes *keys, size_t count)
{
    assert(count <= UINT8_MAX);
    *to++ = (uint8_t)count;
    for (size_t i = 0; i < count; i++) {
        assert(i == 0 || bytes_compare(keys[i - 1], keys[i]) < 0); /* a set has one encoding */
        to = put_name(to, keys[i]);
    }
    return to;
}

void state_add_relation(struct buffer *state, unsigned sets, const char *label,
                        const struct bytes *from, size_t from_count, const struct bytes *to,
                        size_t to_count)
{
    size_t sorted_size = state->size;
    size_t size = 2 + strlen(label) + size_of_keys(from, from_count) + size_of_keys(to, to_count);
    uint8_t *at = append_header(state, sets, size);
    *at = TAG_RELATION;
    put_keys(put_keys(put_name(at + 1, bytes_of_text(label)), from, from_count), to, to_count);
    sort_in_last(state, sorted_size);
}

/* The definition of projection, for one fact. */
static unsigned project_sets(unsigned upper, unsigned lower)
{
    bool content = ((upper | lower) & IN_CONTENT && !(upper & IN_MINUS)) || upper & IN_PLUS;
    bool plus =
        (upper & IN_PLUS && !(lower & IN_MINUS)) || (lower & IN_PLUS && !(upper & IN_MINUS));
    bool minus =
        (upper & IN_MINUS && !(lower & IN_PLUS)) || (lower & IN_MINUS && !(upper & IN_PLUS));
    return (content ? IN_CONTENT : 0U) | (plus ? IN_PLUS : 0U) | (minus ? IN_MINUS : 0U);
}

void state_project(struct buffer *to, struct bytes upper, struct bytes lower)
{
    struct fact above = {0}, below = {0};
    bool has_above = state_next(&upper, &above), has_below = state_next(&lower, &below);
    to->size = 0;
    while (has_above || has_below) {
        int order = !has_below ? -1 : !has_above ? 1 : bytes_compare(above.body, below.body);
        append_fact(to, project_sets(order <= 0 ? above.sets : 0, order >= 0 ? below.sets : 0),
                    order <= 0 ? above.body : below.body);
        if (order <= 0)
            has_above = state_next(&upper, &above);
        if (order >= 0)
            has_below = state_next(&lower, &below);
    }
}

void state_keep_sets(struct buffer *to, struct bytes state, unsigned sets)
{
    to->size = 0;
    for (struct fact fact; state_next(&state, &fact);)
        append_fact(to, fact.sets & sets, fact.body);
}

void state_about(struct buffer *to, struct bytes state, struct bytes key)
{
    to->size = 0;
    for (struct fact fact; state_next(&state, &fact);) {
        if (fact_involves(fact, key))
            append_fact(to, fact.sets, fact.body);
    }
}

bool state_find(struct bytes state, struct bytes key, struct bytes *value)
{
    struct bytes mapped, found;
    /* Mappings sort before relations. */
    for (struct fact fact; state_next(&state, &fact) && fact_as_mapping(fact, &mapped, &found);) {
        if (fact.sets & IN_CONTENT && bytes_compare(mapped, key) == 0) {
            if (value)
                *value = found;
            return true;
        }
    }
    return false;
}

bool state_has_any(struct bytes state, unsigned sets)
{
    for (struct fact fact; state_next(&state, &fact);) {
        if (fact.sets & sets)
            return true;
    }
    return false;
}

bool state_is_readable(struct bytes state)
{
    struct bytes key, value, previous = {0};
    struct relation relation;
    for (struct fact fact; state_next(&state, &fact); previous = fact.body) {
        if (fact.sets == 0 || fact.sets > IN_ANY || bytes_compare(previous, fact.body) >= 0 ||
            !(fact_as_mapping(fact, &key, &value) || fact_as_relation(fact, &relation)))
            return false;
    }
    return state.size == 0;
}

static void show_keys(struct buffer *to, struct key_set keys)
{
    for (struct bytes key; key_set_next(&keys, &key);) {
        text_escape(to, key);
        buffer_append_text(to, keys.count ? ", " : "");
    }
}

void state_show(struct buffer *to, struct bytes state)
{
    struct bytes key, value;
    struct relation relation;
    buffer_append_text(to, state.size ? "" : "nothing");
    for (struct fact fact; state_next(&state, &fact);) {
        buffer_append_text(to, fact.sets & IN_PLUS ? "+" : fact.sets & IN_MINUS ? "-" : "");
        if (fact_as_mapping(fact, &key, &value)) {
            text_escape(to, key);
            buffer_append_text(to, "=\"");
            text_escape(to, bytes_of(value.data, MIN(value.size, SHOWN_VALUE_BYTES)));
            buffer_append_text(to, value.size > SHOWN_VALUE_BYTES ? "...\"" : "\"");
        } else if (fact_as_relation(fact, &relation)) {
            text_escape(to, relation.label);
            buffer_append_text(to, "(");
            show_keys(to, relation.from);
            buffer_append_text(to, relation.to.count ? "; " : "");
            show_keys(to, relation.to);
            buffer_append_text(to, ")");
        }
        buffer_append_text(to, state.size ? " " : "");
    }
}
