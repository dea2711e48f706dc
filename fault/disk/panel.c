#include "fault/disk/panel.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/mman.h>

#include "base/system/file.h"

struct disk_panel *disk_panel_map(int directory)
{
    int file = openat(directory, "panel", O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    if (file < 0)
        return NULL;
    /* Takes its room now, since a store to a hole on a full disk would be a SIGBUS. */
    errno = posix_fallocate(file, 0, sizeof(struct disk_panel));
    void *page =
        errno ? MAP_FAILED
              : mmap(NULL, sizeof(struct disk_panel), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    descriptor_close(&file);
    return page == MAP_FAILED ? NULL : page;
}

void disk_panel_unmap(struct disk_panel *panel)
{
    if (panel)
        munmap(panel, sizeof *panel);
}
