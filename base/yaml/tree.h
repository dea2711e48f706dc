/* A YAML document as a small tree that knows where each value was written.
 *
 * Every scalar is text: the reader of a key says what it must mean (see access.h). Bytes that are
 * not UTF-8 are written as `!!binary`. An alias shares its anchor's node. Trees live in an arena,
 * and every failure to load one is an input error of the form "file:line:column: cause". */
#pragma once

#include "base/arena.h"
#include "base/position.h"

enum {
    YAML_MAX_BYTES = 16 << 20,
    YAML_MAX_DEPTH = 64,
    YAML_MAX_VALUES = 1000000, /* with every alias counted as what it stands for */
};

enum yaml_kind {
    YAML_NOTHING, /* an empty value, or a bare ~ or null */
    YAML_TEXT,
    YAML_LIST,
    YAML_MAP,
};

struct yaml_item {
    struct yaml *key; /* text, in a map; NULL in a list */
    struct yaml *value;
};

struct yaml {
    enum yaml_kind kind;
    struct position position;
    const char *text; /* never NULL; has a NUL after its `size` bytes, and maybe among them */
    size_t size;
    struct yaml_item *items; /* in the order written */
    size_t count, capacity;
};

/* Takes UTF-8 or UTF-16, with any line ends. Refuses duplicate keys, and a second document. */
struct yaml *yaml_load(struct arena *arena, const char *name, struct bytes source,
                       struct error *error);
struct yaml *yaml_load_file(struct arena *arena, const char *path, struct error *error);

/* The text is copied. */
struct yaml *yaml_new_bytes(struct arena *arena, struct bytes text);
struct yaml *yaml_new_text(struct arena *arena, const char *text);
struct yaml *yaml_new(struct arena *arena, enum yaml_kind kind);
void yaml_append(struct arena *arena, struct yaml *list, struct yaml *value);
/* Replaces the key's value, or adds the key at the end. */
void yaml_put(struct arena *arena, struct yaml *map, const char *key, struct yaml *value);
/* NULL if the key is absent, or `map` is NULL or not a map. */
struct yaml *yaml_get(const struct yaml *map, const char *key);
