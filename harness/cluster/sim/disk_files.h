/* A virtual disk as a core sees it: node/core/files.h, with the errors that Linux gives. */
#pragma once

#include "harness/cluster/sim/disk.h"
#include "harness/cluster/sim/fuse.h"

/* One at a time for a disk. Every change asks the fuse and the drive first. As on a real
 * directory, the first flush covers the whole disk. */
struct files *disk_files_open(struct disk *disk, struct fuse *fuse);
/* Closes its handles and ends its watches. NULL is allowed. */
void disk_files_close(struct files *files);
