/* A text file that a user has named, read whole. It may be a pipe, as from `<(...)`. A directory, a
 * device, a pipe that no program writes to, a binary file and one past its limit are input errors,
 * and none of them is read to its end. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

/* Appends the bytes as they are. `most_bytes` is a whole number of MiB. */
bool input_read(const char *path, size_t most_bytes, struct buffer *to, struct error *error);
