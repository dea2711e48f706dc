/* As much of EDN, Clojure's data notation, as it takes to find the parts of a value and to step
 * over the rest. Tags are dropped, and nothing is interpreted. */
#pragma once

#include "base/arena.h"
#include "base/buffer.h"
#include "base/error.h"

enum edn_kind {
    EDN_ATOM,     /* a number, keyword, symbol, character or string */
    EDN_SEQUENCE, /* a vector, list or set */
    EDN_MAP,      /* keys and values take turns */
};

struct edn {
    enum edn_kind kind;
    const char *start, *end; /* in the text */
    const struct edn *first, *next;
    size_t count;
};

struct edn_reader {
    const char *path, *text; /* the whole file, for the place of an error */
    const char *at, *end;
    struct arena *arena;
    size_t part_count; /* of the value that is being read */
};

/* Steps over spaces, commas and comments. False if nothing follows them. */
bool edn_has_more(struct edn_reader *reader);
/* NULL after an error. */
const struct edn *edn_read(struct edn_reader *reader, struct error *error);
/* An input error that starts with the file, line and column of `at`. Gives false. */
bool edn_refuse(const struct edn_reader *reader, const char *at, struct error *error,
                const char *format, ...) PRINTF_LIKE(4);

/* Whether it is spelled so. It may be NULL. */
bool edn_is(const struct edn *value, const char *spelling);
/* NULL if the map lacks the key. */
const struct edn *edn_get(const struct edn *map, const char *key);
/* Its spelling, printable and cut short, for a message. */
const char *edn_quote(const struct edn_reader *reader, const struct edn *value);
