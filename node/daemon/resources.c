#include "node/daemon/resources.h"

#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/system/clock.h"
#include "base/system/file.h"

#define FRESH_NS (200 * MILLISECOND)

enum {
    LISTING_DESCRIPTORS = 2, /* ours, and descriptor_list's own */
};

/* Pages of the database's map are the kernel's to drop, so only the anonymous ones count. */
static void read_memory(uint64_t *bytes)
{
    char text[128] = "", *rest = text;
    int file = open("/proc/self/statm", O_RDONLY | O_CLOEXEC);
    if (file >= 0 && descriptor_read(file, text, &(size_t){sizeof text - 1}) == 0) {
        uint64_t pages[3]; /* mapped, resident, and those of them that belong to files */
        for (size_t i = 0; i < COUNT_OF(pages); i++)
            pages[i] = strtoull(rest, &rest, 10);
        *bytes = (pages[1] - pages[2]) * (uint64_t)sysconf(_SC_PAGESIZE);
    }
    descriptor_close(&file);
}

static void count_name(void *count, const char *name)
{
    (void)name;
    ++*(uint64_t *)count;
}

static void read_descriptors(uint64_t *descriptors)
{
    uint64_t count = 0;
    int directory = open("/proc/self/fd", O_PATH | O_DIRECTORY | O_CLOEXEC);
    if (directory >= 0 && descriptor_list(directory, count_name, &count) == 0)
        *descriptors = count - LISTING_DESCRIPTORS;
    descriptor_close(&directory);
}

static void read_database(const char *directory, uint64_t *bytes)
{
    char path[PATH_MAX];
    struct stat status;
    snprintf(path, sizeof path, "%s/db/data.mdb", directory);
    if (stat(path, &status) == 0)
        *bytes = (uint64_t)status.st_size;
}

void resource_meter_init(struct resource_meter *meter)
{
    int64_t now_ns = clock_steady_ns();
    *meter = (struct resource_meter){now_ns, now_ns - FRESH_NS, CONTROL__RESOURCES__INIT};
}

Control__Resources *resource_meter_read(struct resource_meter *meter, const char *directory)
{
    Control__Resources *reading = &meter->reading;
    int64_t now_ns = clock_steady_ns();
    reading->uptime_ns = now_ns - meter->started_ns;
    if (now_ns - meter->read_ns >= FRESH_NS) {
        meter->read_ns = now_ns;
        read_memory(&reading->memory_bytes);
        read_descriptors(&reading->descriptors);
        read_database(directory, &reading->database_bytes);
    }
    return reading;
}
