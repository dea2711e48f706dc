/* Turns a stream of bytes into a tree of chunks, and back, in bounded memory. */
#pragma once

#include "node/store/chunks.h"

struct content_builder {
    struct chunks *chunks;
    /* The caller appends the file's next bytes here, and then calls content_builder_cut. */
    struct buffer input;
    ARRAY(struct buffer) indexes; /* for each level, the rows that no index lists yet */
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

/* Appends the chunk of level 0 that starts at `offset`. False if one on the way is absent or
 * damaged. */
bool content_read(struct chunks *chunks, const struct content *content, uint64_t offset,
                  struct buffer *to);
