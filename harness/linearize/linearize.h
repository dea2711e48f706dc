/* Linearizability: is there one order of all operations that a sequential model accepts, and in
 * which none comes before another that had ended when it started?
 *
 * The caller brings the operations and the model; register.h is one. The answer is the same on
 * every machine, since the bounds count steps and bytes. explain.h puts a result into words, and
 * drawing/drawing.h into a picture. */
#pragma once

#include "base/arena.h"
#include "base/buffer.h"

/* The end of an operation that got no answer. It may take effect at any time after its start, or
 * never. One that is known to have had no effect, and to say nothing, is simply left out. */
#define LINEAR_OPEN INT64_MAX

struct linear_operation {
    const char *key;    /* each key has a state of its own. NULL is a key too */
    const char *client; /* its row in a picture */
    /* In any unit. Operations that share an instant overlap, so if the clock can stand still from
     * one event to the next, as the simulator's can, number the events instead. */
    int64_t start, end;
    const char *label; /* as in "read 3"; if NULL, the model's `show_operation` makes it */
    const void *data;  /* what was asked and answered, for the model */
};

/* A model uses either part, or both. Every distinct state is kept, so the bytes should be few:
 * where contents are long, let a byte or a number stand for each piece that is written whole. */
struct linear_state {
    uint64_t number;
    struct buffer bytes;
};

/* What a model can tell about an open operation. A wrong hint can fail a correct history, but
 * never passes a wrong one. */
struct linear_hint {
    /* If it took effect later than this, it might as well never have: the end of the last operation
     * that may have seen it, or INT64_MIN if none can have. At first LINEAR_OPEN. */
    int64_t matters_until;
    /* Open operations that share a likeness other than 0 can stand in for each other. */
    uint64_t likeness;
};

struct linear_model {
    uint64_t initial_number;
    struct bytes initial_bytes;
    /* Whether the operation can give its answer in this state, which is a copy. If so, it changes
     * the state as the operation does. An open operation has no answer to match. */
    bool (*step)(const struct linear_model *model, const struct linear_operation *operation,
                 struct linear_state *state);

    /* The rest may be NULL. These three make the search much shorter. */

    /* Whether it leaves every state as it is, like a read, or a request that was refused. */
    bool (*only_reads)(const struct linear_operation *operation);
    /* Whether it need not be tried later once it would leave the state's number as it is, as when
     * it creates what is there. A wrong yes can fail a correct history. */
    bool (*is_idempotent)(const struct linear_operation *operation);
    /* Given all operations of one key, fills hints[i] for each operations[i] that is open. Without
     * it, n open operations whose effects add up can cost 2^n steps. */
    void (*review)(const struct linear_model *model,
                   const struct linear_operation *const *operations, size_t count,
                   struct linear_hint *hints);

    void (*show_operation)(struct buffer *to, const struct linear_operation *operation);
    void (*show_state)(struct buffer *to, const struct linear_model *model,
                       const struct linear_state *state);
    const void *context; /* the model's own */
};

/* About ten seconds. */
#define LINEAR_DEFAULT_STEPS UINT64_C(1000000000)
#define LINEAR_DEFAULT_MEMORY_BYTES (UINT64_C(1) << 30)

/* For all keys together. 0 means the default. */
struct linear_bounds {
    uint64_t steps, memory_bytes;
};

/* From best to worst, so the verdict on several histories is the greatest. */
enum linear_verdict {
    LINEAR_PASS,
    LINEAR_UNKNOWN,
    LINEAR_FAIL
};

struct linear_result {
    enum linear_verdict verdict;
    const struct linear_model *model;
    size_t operation_count, open_count, key_count;
    uint64_t steps;
    bool lacked_memory; /* why it is unknown; otherwise it lacked steps */

    /* The rest is about one key: the first that fails, or else the first that is undecided, or else
     * the last. It points into the caller's operations. */
    const char *key;
    const struct linear_operation **operations; /* all of that key's */
    size_t count;
    const struct linear_operation **order; /* the longest legal order that was found */
    size_t order_count;
    /* After a failure: no order of what had started by the end of this one has a place for it. */
    const struct linear_operation *stuck;
};

/* The operations may be in any order, and of any number of keys. None ends before it starts. The
 * result's arrays are in the arena. */
struct linear_result linear_check(const struct linear_model *model,
                                  const struct linear_operation *operations, size_t count,
                                  struct linear_bounds bounds, struct arena *arena);
