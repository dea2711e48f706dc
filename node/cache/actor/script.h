/* Series of requests in the compact form that actors are fed and histories keep. */
#pragma once

#include "base/arena.h"
#include "base/array.h"
#include "node/cache/operations.h"
#include "proto/cache.pb-c.h"

enum {
    SCRIPT_LEAST_VALUE_BYTES = 16, /* of a value that is made from a number */
    /* In a report's results. */
    RESULT_OUTCOME_MASK = 3,
    RESULT_HAS_OUTPUT = 4,
    RESULT_TRAIL_SHIFT = 3,
};

/* Set `script`, and leave the rest zero. */
struct script_reader {
    const Cache__Script *script;
    size_t request, size, text; /* how far it has come in each column */
    struct buffer value;        /* for a value that is made; the caller frees it */
};

/* The binding is valid until the next call. False at the end, or where the script is cut short. */
bool script_next(struct script_reader *reader, struct binding *binding);
/* Whether it is whole, and has only valid requests of an actor. */
bool script_is_valid(const Cache__Script *script);

/* Set the first three, and leave the rest zero. */
struct script_writer {
    struct arena *arena;
    uint32_t value_bytes; /* if not 0, the bindings' values are left out, and made by the reader */
    uint64_t first_value;
    struct buffer operations, text;
    ARRAY(uint32_t) sizes;
};

void script_add(struct script_writer *writer, const struct binding *binding);
/* Points into the writer. */
Cache__Script script_written(const struct script_writer *writer);
/* Empties it. The values that are made from now on differ from those so far. */
void script_restart(struct script_writer *writer);

/* Stands for a value or an output in a history. A long one's is the start of its SHA-256, which is
 * all that an answer to a call tells of it. */
uint64_t cache_value_identity(struct bytes value);
