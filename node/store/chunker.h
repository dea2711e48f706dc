/* Content-defined chunking with a gear hash. A cut depends only on the bytes just before it, so an
 * insertion changes the chunks around it and no others. The cuts are part of the stored format:
 * equal files must get equal chunks on every node and in every release. */
#pragma once

#include "base/buffer.h"

enum {
    CHUNK_MIN_BYTES = 16 * 1024, /* and about twice this on average */
    CHUNK_MAX_BYTES = 128 * 1024,
};

/* The length of the first chunk of `data`, or 0 if more bytes are needed to tell. */
size_t chunker_cut(struct bytes data, bool is_end);
