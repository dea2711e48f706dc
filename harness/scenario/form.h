/* How the values of a scenario are written. The parser takes each map's keys from these tables, and
 * the JSON Schema is made from them, so the two cannot disagree on what a key is called. */
#pragma once

#include "base/yaml/tree.h"

struct option_spec;
struct protocol;

enum form_kind {
    FORM_ANY,
    FORM_NOTHING,
    FORM_TEXT, /* which matches `pattern`, if there is one */
    FORM_TRUTH,
    FORM_MODE,
    FORM_WORD,  /* one of `words` */
    FORM_COUNT, /* from `least` to `most` */
    /* As in base/units.h. */
    FORM_NUMBER,
    FORM_SHARE,
    FORM_DURATION,
    FORM_OFFSET,
    FORM_SIZE,
    FORM_BANDWIDTH,
    /* These have from `least` to `most` items. */
    FORM_LIST,   /* each an `item` */
    FORM_TUPLE,  /* the `parts` in order */
    FORM_MAP,    /* with `keys` */
    FORM_TABLE,  /* a map from any names, each to an `item` */
    FORM_SOME,   /* an `item` alone, or a list of them */
    FORM_EITHER, /* any of the `parts` */
    FORM_BUILT,  /* whatever `build` gives, from other tables */
};

struct form {
    enum form_kind kind;
    const char *name; /* for one that is used often, or within itself; or NULL */
    const char *pattern, *hint;
    const char *const *words; /* `word_count` of them or, if that is 0, up to a NULL */
    size_t word_count;
    const char *const *word_helps; /* or NULL */
    const struct form *item;
    const struct form *const *parts; /* ends with NULL */
    const struct key *keys;          /* ends with one that has no name */
    uint64_t least, most;            /* a most of 0 is none */
    const struct form *(*build)(const struct protocol *protocol, struct arena *arena);
};

struct key {
    const char *name;
    const struct form *form;
    const char *help;
    bool required;
    const char *default_text; /* or NULL */
};

// clang-format off
#define KEY(key, key_form, key_help) {.name = (key), .form = (key_form), .help = (key_help)}
#define NEEDED_KEY(key, key_form, key_help) \
    {.name = (key), .form = (key_form), .help = (key_help), .required = true}

/* These last as long as the scope in which they are written. */
#define FORM(form_kind, ...) (&(const struct form){.kind = FORM_##form_kind, __VA_ARGS__})
#define FORM_PARTS(...) .parts = (const struct form *const[]){__VA_ARGS__, NULL}
#define EITHER(...) FORM(EITHER, FORM_PARTS(__VA_ARGS__))
#define WORD_OF(list) FORM(WORD, .words = (list))
#define LIST_OF(form) FORM(LIST, .item = (form))
#define SOME_OF(form) FORM(SOME, .item = (form))
#define MAP_OF(list) FORM(MAP, .keys = (list))
#define BUILT_BY(function) FORM(BUILT, .build = (function))
// clang-format on

extern const struct form form_any, form_nothing, form_text, form_truth, form_mode, form_count,
    form_number, form_share, form_duration, form_offset, form_size, form_bandwidth, form_path,
    form_node, form_nodes;

/* A copy in the arena, with its list of parts. */
const struct form *form_keep(const struct form *form, struct arena *arena);

/* For a `build`. It always ends with a key that has no name. */
struct key_list {
    struct key *items;
    size_t count, capacity;
};

void key_list_add(struct key_list *list, struct key key, struct arena *arena);
void key_list_add_all(struct key_list *list, const struct key *keys, struct arena *arena);
void key_list_add_options(struct key_list *list, const struct option_spec *specs, size_t count,
                          struct arena *arena);
const struct form *key_list_form(const struct key_list *list, struct arena *arena);

/* NULL if there is none of that name. */
const struct key *key_table_find(const struct key *keys, const char *name);
/* Ends with NULL. */
const char **key_table_names(const struct key *keys, struct arena *arena);
/* As yaml_check_keys. */
bool key_table_check(const struct yaml *map, const char *what, const struct key *keys,
                     struct error *error);
/* As yaml_require, for each that is required. */
bool key_table_require(const struct yaml *map, const char *what, const struct key *keys,
                       struct error *error);
