/* The calls that flush. Each makes durable what was done before it began, and only if it succeeds.
 */
#include <fcntl.h>
#include <time.h>

#include "base/system/clock.h"
#include "fault/disk/shim/shim.h"

/* A slow flush looks this often whether the disk is still slow. */
#define NAP_NS (10 * MILLISECOND)

struct flush {
    uint64_t through;
    struct file_id id; /* zeroed for all files */
};

static void be_slow(const struct disk_panel *panel)
{
    int64_t began_ns = clock_steady_ns(), left_ns;
    while (panel->state == DISK_SLOW &&
           (left_ns = panel->delay_ns - (clock_steady_ns() - began_ns)) > 0) {
        struct timespec nap = clock_to_timespec(MIN(left_ns, NAP_NS));
        nanosleep(&nap, NULL);
    }
}

static bool begin_flush(struct flush *flush)
{
    const struct disk_panel *panel = shim_enter()->panel;
    *flush = (struct flush){.through = panel->last_number};
    bool is_admitted = shim_admit(false);
    shim_leave();
    if (is_admitted)
        be_slow(panel);
    return is_admitted;
}

static int end_flush(const struct flush *flush, unsigned parts, int result)
{
    if (result != 0)
        return result;
    struct undo_log *undo_log = shim_enter();
    shim_note_failure(undo_log_flush(undo_log, flush->id, parts, flush->through));
    shim_note_failure(undo_log_tidy(undo_log));
    shim_leave();
    return 0;
}

static int flush_file(int file, unsigned parts, int (*call)(int file))
{
    struct flush flush;
    struct sighting seen;
    if (!shim_area_of(file) || !sighting_take(file, "", &seen))
        return call(file);
    if (!begin_flush(&flush))
        return -1;
    flush.id = seen.id;
    return end_flush(&flush, parts, call(file));
}

INTERPOSE(int, fsync, (int file))
{
    return flush_file(file, PARTS_OF_FSYNC, NEXT(fsync));
}

INTERPOSE(int, fdatasync, (int file))
{
    return flush_file(file, PARTS_OF_FDATASYNC, NEXT(fdatasync));
}

/* Any file of the file system will do, even one that is no longer in the node's directories. */
INTERPOSE(int, syncfs, (int file))
{
    struct flush flush;
    if (!shim_shares_device(file))
        return NEXT(syncfs)(file);
    return begin_flush(&flush) ? end_flush(&flush, ALL_PARTS, NEXT(syncfs)(file)) : -1;
}

/* It has no way to tell of a failure. */
INTERPOSE(void, sync, (void))
{
    struct flush flush;
    bool is_ours = shim_is_active();
    if (is_ours && !begin_flush(&flush))
        return;
    NEXT(sync)();
    if (is_ours)
        end_flush(&flush, ALL_PARTS, 0);
}

/* It promises nothing, so it is neither counted nor recorded. */
INTERPOSE(int, sync_file_range, (int file, off_t offset, off_t size, unsigned flags))
{
    return shim_fails_reads(file) ? -1 : NEXT(sync_file_range)(file, offset, size, flags);
}
