/* The tests behind the `expect` step. Each says whether it holds and, if not, appends what it found
 * instead to `found`, as printable text. */
#pragma once

#include "node/volume/volume.h"

/* A regular file with exactly this content is at the path, in the folder. */
bool expect_text(struct volume *volume, const char *path, struct bytes text, struct buffer *found);
bool expect_absent(struct volume *volume, const char *path, struct buffer *found);
/* Some file in this node's folder or among its conflicts has this content. */
bool expect_kept(struct volume *volume, struct bytes text);
