#include "base/system/shared_memory.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/system/file.h"

#define LABEL "replibed-%016" PRIx64

static uint8_t *map(int descriptor, size_t size)
{
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, descriptor, 0);
    return memory == MAP_FAILED ? NULL : memory;
}

uint8_t *shared_memory_make(size_t size, uint64_t token, struct shared_memory_name *name,
                            struct error *error)
{
    char label[32];
    snprintf(label, sizeof label, LABEL, token);
    int descriptor = memfd_create(label, MFD_CLOEXEC | MFD_ALLOW_SEALING);
    uint8_t *memory = NULL;
    if (descriptor >= 0 && ftruncate(descriptor, (off_t)size) == 0 &&
        fcntl(descriptor, F_ADD_SEALS, F_SEAL_SHRINK) == 0)
        memory = map(descriptor, size);
    if (memory) {
        *name = (struct shared_memory_name){(uint32_t)getpid(), (uint32_t)descriptor, token};
        return memory;
    }
    error_errno(error, errno, "make shared memory");
    descriptor_close(&descriptor);
    return NULL;
}

uint8_t *shared_memory_join(struct shared_memory_name name, size_t *size, struct error *error)
{
    char path[64], wanted[64], found[64] = "";
    snprintf(path, sizeof path, "/proc/%" PRIu32 "/fd/%" PRIu32, name.process, name.descriptor);
    snprintf(wanted, sizeof wanted, "/memfd:" LABEL " (deleted)", name.token);
    /* Opening something else, such as a device, might do harm by itself. */
    if (readlink(path, found, sizeof found - 1) < 0 || strcmp(found, wanted) != 0) {
        error_set(error, "the shared memory cannot be seen from here");
        return NULL;
    }
    int descriptor = open(path, O_RDWR | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
    int seals = descriptor < 0 ? -1 : fcntl(descriptor, F_GET_SEALS);
    struct stat status;
    uint8_t *memory = NULL;
    if (seals >= 0 && !(seals & F_SEAL_SHRINK)) {
        errno = EINVAL;
    } else if (seals >= 0 && fstat(descriptor, &status) == 0) {
        *size = (size_t)status.st_size;
        memory = map(descriptor, *size);
    }
    if (!memory)
        error_errno(error, errno, "join the shared memory");
    descriptor_close(&descriptor);
    return memory;
}

void shared_memory_unmap(uint8_t *memory, size_t size)
{
    if (memory)
        munmap(memory, size);
}
