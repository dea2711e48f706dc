/* The virtual disk must pass the cases that the real directory passes. */
#include "harness/cluster/sim/disk_files.h"
#include "tests/support/files_suite.h"

static struct disk disk;
static struct fuse fuse;
static int64_t clock_ns = SECOND;

static int set_up(void **state)
{
    struct disk_settings settings = {
        .has_birth = true,
        .unprivileged = true,
        .stamp_grain_ns = 1,
        .journal_capacity = 16384,
        .watch_limit = 1024,
    };
    disk_init(&disk, NULL, &settings, &clock_ns);
    *state = disk_files_open(&disk, &fuse);
    return 0;
}

static int tear_down(void **state)
{
    disk_files_close(*state);
    disk_free(&disk);
    return 0;
}

int main(void)
{
    return files_suite_run("disk", set_up, tear_down);
}
