/* A virtual disk as its user reaches it. No permission bit binds the user. */
#pragma once

#include "harness/cluster/sim/disk.h"
#include "node/volume/volume.h"

struct disk_volume {
    struct volume volume;
    struct disk *disk;
    struct inode *open; /* a volume has one file open at a time */
    bool for_writing;
    int64_t counted_mtime_ns; /* the last one given out; they go up by seconds */
};

void disk_volume_init(struct disk_volume *view, struct disk *disk);
