/* Whole trees of files. No link is followed, depth has no limit, and what its owner has made
 * read-only or unreadable is no obstacle. Nothing else may move the tree's directories meanwhile.
 */
#pragma once

#include "base/error.h"

/* Like `rm -rf`: a path that is absent is no failure. It fails at a mount point, unentered. */
bool tree_remove(const char *path, struct error *error);
/* Copies directories, files, links and pipes, with their modes and times to the nanosecond. `to`
 * must be absent. Sockets and devices are left out, and hard links become separate files. */
bool tree_copy(const char *from, const char *to, struct error *error);
