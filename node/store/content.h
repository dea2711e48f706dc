/* Turns a stream of bytes into a tree of chunks, and back, in bounded memory. */
#pragma once

#include "node/store/chunks.h"

struct content_builder {
    struct chunks *chunks;
    /* The caller appends the file's next bytes here, and then calls content_builder_cut. */
    struct buffer input;
    ARRAY(struct buffer) indexes; /* for each level, the rows that no index lists yet */
    struct buffer parts;          /* the rows of the indexes of level 1 so far, in order */
    bool has_news;                /* a chunk was not in the store before */
    bool broken;                  /* a chunk was swept before its index was complete */
};

void content_builder_init(struct content_builder *builder, struct chunks *chunks);
/* Stores the whole chunks that `input` holds. */
void content_builder_cut(struct content_builder *builder);
/* Stores the rest, and frees the builder. The result is loose until the caller retains it. False
 * if a part was swept meanwhile, in which case the caller starts again. */
bool content_builder_finish(struct content_builder *builder, struct content *content);
/* Frees the builder. What it stored can be swept, if `abandon`; otherwise it stays awaited. */
void content_builder_drop(struct content_builder *builder, bool abandon);

/* Finds the chunk of this level that starts at `offset`. False if there is none, or if one on the
 * way is absent or damaged. */
bool content_find(struct chunks *chunks, const struct content *content, uint64_t offset,
                  uint8_t level, struct content *found);
/* Appends whole chunks of level 0, from the one that starts at `offset`, until it has added
 * `least_bytes` or the content ends. False as above. */
bool content_read(struct chunks *chunks, const struct content *content, uint64_t offset,
                  size_t least_bytes, struct buffer *to);
