/* A cache's lines: one for each key that it holds, has a job for, or that its policy remembers. */
#pragma once

#include "base/buffer.h"
#include "base/list.h"
#include "base/table.h"

/* Lines in an order that a policy keeps, oldest first. A line is in at most one. */
struct ranking {
    struct list lines;
    size_t count;
};

struct cache_line {
    struct table_link by_key;
    struct list link;
    struct bytes key;

    struct buffer state;
    bool is_known;    /* the state is the truth about the key */
    bool is_held;     /* it counts against the capacity; otherwise it is known only to a job */
    bool is_pending;  /* it has changes that the node below lacks, and a row in the store */
    bool is_in_doubt; /* an earlier start may have written it back, so no change cancels out */
    bool is_busy;     /* it is being written back or demoted, and its jobs wait */
    bool is_leaving;  /* and then it is dropped */

    struct list claims; /* the job manager's */

    struct ranking *ranking; /* the policy's, like the next two */
    struct list rank;
    uint64_t note;

    struct buffer key_room;
};

struct cache_lines {
    struct allocator *allocator;
    struct table by_key;
    struct list all, spare;
    size_t held_count, leaving_count, pending_count;
};

void cache_lines_init(struct cache_lines *lines, struct allocator *allocator);
void cache_lines_free(struct cache_lines *lines);
/* Makes the line if there is none. */
struct cache_line *cache_lines_get(struct cache_lines *lines, struct bytes key);
/* Frees the line if it is not held, claimed or ranked. */
void cache_lines_release(struct cache_lines *lines, struct cache_line *line);

/* These take the line out of the ranking that it was in. */
void ranking_put_newest(struct ranking *ranking, struct cache_line *line);
void ranking_put_oldest(struct ranking *ranking, struct cache_line *line);
void ranking_remove(struct cache_line *line);

static inline struct cache_line *ranking_oldest(const struct ranking *ranking)
{
    return LIST_FIRST(&ranking->lines, struct cache_line, rank);
}
