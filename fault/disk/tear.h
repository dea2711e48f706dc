/* What a power cut does to one file's content. Each sector is left as it was at some moment since
 * the last flush, and so is the size. What never reached the disk reads as zeros. */
#pragma once

#include "base/random.h"
#include "fault/disk/undo_log.h"

/* `changes` are all of the file's pending ones of content, the oldest first. Gives 0 or an errno
 * value. The file keeps its time. */
int tear_content(const struct undo_log *undo_log, int file, const struct pending *changes,
                 size_t count, struct random *random);
