/* An allocator whose blocks, and its own books, lie in one stretch of memory. Copying the stretch
 * out saves whatever lives in it, and copying it back undoes all that happened since. Nothing
 * moves, so pointers stay valid. What lives in a region must own nothing outside it. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

struct region;

struct region *region_open(struct error *error);
/* Releases every block with it. */
void region_close(struct region *region);
struct allocator *region_allocator(struct region *region);

/* Replaces the content of `image`, whose memory must lie elsewhere. An image is about as large as
 * the blocks in use, and fits only the region that it was taken from. */
void region_save(const struct region *region, struct buffer *image);
void region_restore(struct region *region, const struct buffer *image);
