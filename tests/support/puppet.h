/* Scripts of file operations, for a process under the disk shim to play. Commands are separated by
 * semicolons, and paths start at the working directory. See the table in puppet.c.
 *
 *   put f text; fsync .; user put g mine; ENOSPC mkdir d
 *
 * After `user`, a process that is not under the shim does it. After the name of an errno value, it
 * must fail so. A command that ends otherwise than it should aborts the process. */
#pragma once

#include "base/buffer.h"

void puppet_play(const char *script);
/* Appends what is below the directory, sorted: "d/ d/f=text l->target". A zero byte shows as 0, and
 * a mode other than 644 or 755 follows a colon, as a time before 1971 follows an at sign. */
void puppet_describe(const char *directory, struct buffer *to);
