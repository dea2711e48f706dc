/* Splits the calls on one path into their effects on one of its chunks.
 *
 * A whole write or a delete replaces every chunk. A write at an offset creates the file, pads the
 * chunks before, and patches each that it touches. An append creates the file, finds no room in the
 * chunks before, and finds its own ending just where the answer puts the record. A read sees each
 * chunk at one instant, by its bytes or its SHA-256. */
#pragma once

#include "harness/chunk/inquiry.h"

/* Their times are indexes of events, and each one's `data` is a struct chunk_effect. */
struct effect_list {
    struct linear_operation *items;
    size_t count, capacity;
};

struct chunk_past {
    const char *path;
    uint64_t index;
    struct effect_list changes, reads;
};

/* Whether it is a whole write or a delete that had its effect, or may have. */
bool effects_replace_file(const struct paired_call *call);
/* How many chunks of the path are known from the answers to have had bytes; at least 1. */
uint64_t effects_chunk_count(const struct inquiry *inquiry, const struct path_calls *calls);
/* Whether it would take too long to go through so many chunks. If so, the findings say it. */
bool effects_are_too_many(const struct path_calls *calls, uint64_t chunk_count,
                          struct findings *findings, struct arena *arena);
struct chunk_past effects_on_chunk(struct inquiry *inquiry, const struct path_calls *calls,
                                   uint64_t index, struct arena *arena);
/* Adds a fault for each answer that contradicts its call or itself. Such a read has no effects. */
void effects_check_answers(const struct inquiry *inquiry, const struct path_calls *calls,
                           struct findings *findings);

/* Copies the effect. */
void effect_list_add(struct effect_list *list, const char *who, int64_t start, int64_t end,
                     struct chunk_effect effect, struct arena *arena);
