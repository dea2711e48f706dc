/* A part of a job whose items are numbered: one of N shards, or one worker's part of a shard. */
#pragma once

#include <stdint.h>

#include "base/error.h"

/* It has the items whose number leaves `index` when divided by `count`. */
struct share {
    uint64_t index, count;
};

#define SHARE_WHOLE ((struct share){0, 1})

static inline bool share_has(struct share share, uint64_t number)
{
    return number % share.count == share.index;
}

/* The parts of a share have no item in common, and together have all of its items. */
static inline struct share share_part(struct share share, uint64_t part, uint64_t part_count)
{
    return (struct share){share.index + part * share.count, share.count * part_count};
}

/* Reads "I/N". Shard N is shard 0, so they may be counted from 0 or from 1. */
bool share_parse(const char *text, struct share *share, struct error *error);
