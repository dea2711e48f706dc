#include "harness/cluster/sim/drive.h"

#include <errno.h>

static void spring(struct drive *drive, struct fuse *fuse)
{
    drive->reading.has_sprung = true;
    if (trap_ends_process(drive->fault.trap))
        drive->has_killed = fuse->blown = true;
    else
        drive->fault.state = drive->fault.trap == TRAP_FULL ? DISK_FULL : DISK_EIO;
}

static bool needs_room(struct drive *drive, enum drive_call call)
{
    return call == DRIVE_GROW || (call == DRIVE_RENAME && random_below(&drive->random, 2));
}

int drive_admit(struct drive *drive, struct fuse *fuse, enum drive_call call)
{
    /* A kill just before a flush is the same as one just after it, so the fuse counts none. */
    if (call == DRIVE_FLUSH ? fuse->blown : !fuse_allows(fuse))
        return EIO;
    if (++drive->reading.writes == drive->fault.trap_at && drive->fault.trap != TRAP_NONE)
        spring(drive, fuse);
    if (fuse->blown || drive->fault.state == DISK_EIO)
        return EIO;
    if (drive->fault.state == DISK_FULL && needs_room(drive, call))
        return ENOSPC;
    if (drive->fault.state == DISK_SLOW && call == DRIVE_FLUSH)
        drive->stalled_ns += drive->fault.delay_ns;
    return 0;
}
