#include "fault/disk/change.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include "base/system/clock.h"
#include "base/table.h"
#include "fault/disk/panel.h"

static int64_t time_of(struct statx_timestamp time)
{
    return clock_from_timespec((struct timespec){time.tv_sec, time.tv_nsec});
}

bool sighting_take(int descriptor, const char *name, struct sighting *sighting)
{
    struct statx found;
    *sighting = (struct sighting){0};
    if (statx(descriptor, name, AT_SYMLINK_NOFOLLOW | AT_EMPTY_PATH | AT_NO_AUTOMOUNT,
              STATX_BASIC_STATS | STATX_BTIME, &found))
        return false;
    *sighting = (struct sighting){
        .id = {makedev(found.stx_dev_major, found.stx_dev_minor), found.stx_ino,
               found.stx_mask & STATX_BTIME ? time_of(found.stx_btime) : 0},
        .ctime_ns = time_of(found.stx_ctime),
        .mtime_ns = time_of(found.stx_mtime),
        .size = found.stx_size,
        .mode = found.stx_mode,
        .links = found.stx_nlink,
    };
    return true;
}

bool sightings_equal(const struct sighting *one, const struct sighting *other)
{
    return memcmp(one, other, sizeof *one) == 0;
}

bool file_ids_equal(struct file_id one, struct file_id other)
{
    return one.device == other.device && one.inode == other.inode && one.birth_ns == other.birth_ns;
}

uint64_t file_id_hash(struct file_id id)
{
    return hash_u64(id.device, id.inode);
}

struct kept_path change_kept_path(uint64_t number)
{
    struct kept_path path;
    snprintf(path.text, sizeof path.text, DISK_KEPT "/%" PRIu64, number);
    return path;
}
